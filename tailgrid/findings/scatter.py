"""The words that go with a pair's scatter plot on the page, or say why it has none."""

from typing import Any

from tailgrid.findings.wording import Terms

MOST_VALUES = 4_000_000
"""Series × rows that a page holds for its plots, once the middle of long series is thinned."""
MOST_PAIRS = 1_000_000
"""With more pairs, their figures need the room."""

NO_DATA = (
    "this page was written without the data. Give them to write_report as data=, or add --report "
    "to the command that reads them"
)
TOO_LARGE = (
    f"a page has room for the plots of up to {MOST_PAIRS:,} pairs and {MOST_VALUES:,} values, such "
    "as 1,000 series of 4,000 days. Report on a part of the series, or use tailgrid.plot.pair"
)
OTHER_ROWS = (
    "the data are not one table for each matrix. Give as data= exactly what was classified, such "
    "as the rolling windows"
)
TOO_MANY_GAPS = (
    "too many series have gaps of their own. Report on a part of the series, or use "
    "tailgrid.plot.pair"
)


def why_no_plot(reason: str) -> str:
    """Make a sentence of one of the reasons above."""
    return f"There is no scatter plot, because {reason}."


def scatter_words(terms: Terms, *, one_in: int, ranks_other_values: bool) -> dict[str, Any]:
    """Give the plot's key and its notes. Of the rows in the middle, one in `one_in` is drawn."""
    notes = []
    if one_in > 1:
        notes.append(
            f"Of the other {terms.rows}, one in {one_in:,} is drawn, and all in which some series "
            "is far out on either side."
        )
    if terms.network:
        notes.append("The axes are logarithmic, but for 0.")
    if ranks_other_values:
        notes.append("The plot is of the data as classified. The table gives the plain returns.")
    return {
        "key": {"both": "extreme in both", "one": "in only one", "rest": f"other {terms.rows}"},
        "notes": " ".join(notes),
    }
