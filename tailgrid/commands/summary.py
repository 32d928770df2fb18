"""The text that ends a run. It reads a result in bands, so any size fits in memory."""

import textwrap
from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from tailgrid._messages import counted, joined
from tailgrid.findings.wording import (
    CLASS_MEANINGS,
    CRASH_MEANINGS,
    MOVES,
    aligned,
    hedges_in_words,
)
from tailgrid.io.provenance import entries
from tailgrid.portfolio.inputs import columns_of
from tailgrid.portfolio.significance import (
    CHI_EVIDENCE,
    are_hedges,
    errors_needed,
    share_beyond_chance,
)
from tailgrid.result.classes import (
    DIRECTION,
    SURE,
    by_probability,
    class_in_words,
    has_opposite_tails,
    is_opposite,
    is_sure,
    linking_class,
    method_of,
    rule_of,
    tails_of,
)
from tailgrid.result.recorded import each_run
from tailgrid.result.tables import closeness
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import PROBABILITIES, Caution, Dependence, Status

_BAND_CELLS = 2**20
_MOST_BYTES_OF_A_PART = 2**29
"""Of a larger one only the size is given, since a part is not read in bands."""
_MOST_GROUPS = 20
_NAMED = 3


def extent(data: xr.DataArray) -> str:
    """Describe the size of a table (row, series)."""
    labels = data[data.dims[0]].to_index()
    span = (
        f" from {labels[0]:%Y-%m-%d} to {labels[-1]:%Y-%m-%d}" if labels.dtype.kind == "M" else ""
    )
    return f"{data.shape[1]:,} series of {data.shape[0]:,} rows{span}"


def of_pairs(result: xr.Dataset, top: int, data: xr.DataArray | None = None) -> list[str]:
    """Say what was studied; then count the classes and list the closest pairs of each matrix.

    The `data` that were classified tell a hedge from a pair that is only turbulent together.
    """
    frame = columns_of(data) if data is not None and has_opposite_tails(result) else None
    found = [line for run, matrix in each_run(result) for line in _pairs(run, matrix, top, frame)]
    return [*provenance(result), *found]


def of_part(result: xr.Dataset, top: int) -> list[str]:
    """Do the like for a result that holds only some variables or some pairs."""
    from tailgrid.report import notebook

    if result.nbytes > _MOST_BYTES_OF_A_PART:
        text = f"The result takes {format_bytes(result.nbytes)}, which is too much to summarise."
    else:
        text = notebook.as_text(notebook.findings(result.compute(), top))
    return [*provenance(result), "", *text.splitlines()]


def provenance(result: xr.Dataset) -> list[str]:
    """Give the files, the period and the steps, as far as the result records them."""
    period = [result.attrs.get(f"{end}_observation") for end in ("first", "last")]
    facts = {
        "Files": joined(entries(result.attrs, "sources")),
        "Period": " to ".join(filter(None, period)),
        "Steps": "; ".join(entries(result.attrs, "steps")),
    }
    lines = [f"{name}: {fact}" for name, fact in facts.items() if fact]
    return ["", *lines] if lines else []


def _pairs(heading: str, matrix: xr.Dataset, top: int, data: pd.DataFrame | None) -> list[str]:
    figures = ["chi"] if "chi" in matrix else ["support_lower", "support_upper"]
    figures += ["confidence"] * ("confidence" in matrix)
    optional = [name for name in (*PROBABILITIES, *DIRECTION, *CHI_EVIDENCE) if name in matrix]
    view, floor = ResultView(matrix), linking_class("at_least", None, matrix)
    groups = view.groups("group")[0] if "group" in view.coordinates("x") else None

    n_pairs = len(view.x) * (len(view.x) - 1) // (2 if view.symmetric else 1)
    can_test, seeks_hedges = set(CHI_EVIDENCE) <= set(optional), has_opposite_tails(matrix)

    tallies, closest, group_sums, n_found = [], [], [], 0
    for band in _bands(matrix, list({"dependence", "status", "cautions", *figures, *optional})):
        band["sure"] = is_sure(band.get("confidence", np.nan))
        band["opposite"] = is_opposite(band, errors_needed(n_pairs))
        tallies.append(band.value_counts(["dependence", "status", "cautions", "sure", "opposite"]))
        band = band[band["dependence"] != Dependence.UNDETERMINED]
        if groups is not None:
            measure = band["chi"] if "chi" in band else band["dependence"] >= floor
            group_sums.append(_sums_between_groups(measure, band, groups))
        if can_test and seeks_hedges:
            labelled = band.assign(x=view.x[band["x"]], y=view.y[band["y"]])
            band = band[are_hedges(labelled, tails_of(matrix), data, n_pairs)]
        elif can_test:
            band = band[share_beyond_chance(band, n_pairs)]
        n_found += len(band)
        closest.append(_closest(band, max(top, _NAMED)))

    lines = _counts(heading, matrix, pd.concat(tallies).reset_index(name="pairs"))
    found = _closest(pd.concat(closest), max(top, _NAMED))
    if can_test and seeks_hedges:
        x, y = (MOVES[tail] for tail in tails_of(matrix))
        named = [f"{view.y[j]} {y} when {view.x[i]} {x}" for i, j in found[["x", "y"]].values]
        text = hedges_in_words(named[:_NAMED], n_found, tails_of(matrix), data is not None)
        lines += ["", *wrapped(text)]
    elif can_test and not n_found:
        lines += ["", "No pair was found to share more extremes than chance would give."]
    lines += _listing(found.head(top), view.x, figures)
    if groups is not None:
        title = "mean chi" if "chi" in matrix else f"share of pairs at least {words(floor)}"
        lines += _by_group(title, pd.concat(group_sums), groups)
    return lines


def _bands(matrix: xr.Dataset, names: list[str]) -> Iterator[pd.DataFrame]:
    """Yield the distinct pairs of a square matrix, by position, some rows at a time."""
    side = matrix.sizes[matrix.attrs["x_dim"]]
    height = max(_BAND_CELLS // side, 1)
    for start in range(0, side, height):
        band = matrix[names].isel({matrix.attrs["x_dim"]: slice(start, start + height)}).compute()
        x, y = np.indices(band["dependence"].shape)
        x += start
        kept = x < y if matrix.attrs["symmetric"] else x != y
        yield pd.DataFrame({"x": x[kept], "y": y[kept], **{n: band[n].values[kept] for n in names}})


def _counts(heading: str, matrix: xr.Dataset, tally: pd.DataFrame) -> list[str]:
    """Word a `tally`, which has the number of ``pairs`` for each mix of codes."""

    def count(chosen: pd.Series) -> int:
        return int(tally["pairs"][chosen].sum())

    total, has_confidence = int(tally["pairs"].sum()), "confidence" in matrix
    kind = "pair" if matrix.attrs["symmetric"] else "ordered pair"
    settings = f"method {matrix.attrs['method']}, tail {matrix.attrs['tail']}"
    if has_opposite_tails(matrix):
        settings += ": x {} while y {}".format(*(MOVES[tail] for tail in tails_of(matrix)))
    rows = []
    for found in reversed(Dependence):
        if found == Dependence.INDEPENDENT and not method_of(matrix).finds_independence:
            continue
        in_class = tally["dependence"] == found
        sure = f"{count(in_class & tally['sure']):,} sure" if found and has_confidence else ""
        rows.append((words(found), f"{count(in_class):,}", f"{count(in_class) / total:.1%}", sure))
    lines = ["", f"{counted(total, kind)} ({', '.join(filter(None, [settings, heading]))})"]
    most = Dependence(tally.groupby("dependence")["pairs"].sum().idxmax())
    if most and "chi" in matrix:
        are_losses = matrix.attrs["tail"] == "lower" and "first_observation" in matrix.attrs
        meaning = (CRASH_MEANINGS if are_losses else CLASS_MEANINGS)[most]
        lines.append(f"The most common pattern: {meaning} ({words(most)}).")
    lines += aligned(rows, text_columns=1)

    if by_probability(matrix.attrs):
        lines.append(f"Sure means a probability of {SURE} or more. A ? marks the other classes.")
    elif method_of(matrix).finds_independence:
        lines.append(f"Sure means that {SURE:.0%} of the resamples agree. A ? marks the others.")
    elif has_confidence:
        lines.append(f"Sure means a confidence of {SURE} or more. A ? marks the other classes.")
    lines += wrapped(rule_of(matrix).note)
    if opposite := count(tally["opposite"]):
        lines.append(f"Extreme in opposite directions: {counted(opposite, 'dependent pair')}")
    return lines + remarks(tally, "Pairs")


def remarks(tally: pd.DataFrame, subject: str) -> list[str]:
    """Count the reasons for no class, and the cautions, in a `tally` as in `_counts`."""
    found: dict[str, dict[str, pd.Series]] = {
        "Undetermined": {words(code): tally["status"] == code for code in Status if code},
        f"{subject} with cautions": {words(c): tally["cautions"] & int(c) > 0 for c in Caution},
    }
    lines = []
    for title, hits in found.items():
        counts = {name: tally["pairs"][hit].sum() for name, hit in hits.items() if hit.any()}
        if counts:
            lines.append(f"{title}: {', '.join(f'{name} {n:,}' for name, n in counts.items())}")
    return lines


def _closest(pairs: pd.DataFrame, top: int) -> pd.DataFrame:
    score = pd.Series(closeness(pairs.get, pairs.columns, len(pairs)))
    return pairs.iloc[score.nlargest(top).index]


def _listing(pairs: pd.DataFrame, labels: pd.Index, figures: list[str]) -> list[str]:
    rows = [
        (
            str(labels[pair["x"]]),
            str(labels[pair["y"]]),
            class_in_words(pair) + ", opposite" * pair["opposite"],
            *((rounded_down if name == "confidence" else figure)(pair[name]) for name in figures),
        )
        for pair in pairs.to_dict("records")
    ]
    table = aligned([("x", "y", "class", *figures), *rows], text_columns=3)
    return ["", "Most dependent pairs", *table] if rows else []


def _sums_between_groups(
    measure: pd.Series, band: pd.DataFrame, groups: np.ndarray
) -> pd.DataFrame:
    """Give the sum and the count of a measure for each two groups, by their numbers."""
    numbers = np.unique(groups, return_inverse=True)[1]
    return measure.groupby([numbers[band["x"]], numbers[band["y"]]]).agg(["sum", "count"])


def _by_group(title: str, sums: pd.DataFrame, groups: np.ndarray) -> list[str]:
    """Give each group's mean within itself and with the rest, and the group closest to it."""
    names, sizes = np.unique(groups, return_counts=True)
    if len(names) < 2 or sums.empty:
        return []
    # (group, group), with both orders of a pair counted together.
    total, count = np.zeros((2, len(names), len(names)))
    x, y = (sums.index.get_level_values(side).to_numpy() for side in (0, 1))
    for matrix, name in [(total, "sum"), (count, "count")]:
        np.add.at(matrix, (x, y), sums[name].to_numpy())
        matrix += matrix.T
    with np.errstate(invalid="ignore"):
        mean = total / count
        outside = (total.sum(axis=1) - total.diagonal()) / (count.sum(axis=1) - count.diagonal())
    within = mean.diagonal().copy()
    np.fill_diagonal(mean, np.nan)
    nearest = np.nan_to_num(mean, nan=-1).argmax(axis=1)

    shown = [group_in_words(name) for name in names]
    rows = [
        (
            shown[g],
            shown[nearest[g]] if outside[g] > 0 else "",
            f"{sizes[g]:,}",
            *(figure(value) for value in (within[g], outside[g])),
        )
        for g in np.argsort(-within, kind="stable")[:_MOST_GROUPS]
    ]
    header = ("group", "closest other group", "series", "within", "outside")
    lines = ["", f"By group ({title})", *aligned([header, *rows], text_columns=2)]
    if len(names) > len(rows):
        lines.append(f"  and {len(names) - len(rows):,} more")
    return lines


def words(code: Dependence | Status | Caution) -> str:
    """Spell a code."""
    return str(code.name).lower().replace("_", " ")


def group_in_words(name: object) -> str:
    """Spell a group, or the lack of one."""
    return str(name) or "(no group)"


def figure(value: float) -> str:
    """Spell an estimate, or the lack of one."""
    return "-" if np.isnan(value) else f"{value:.2f}"


def rounded_down(probability: float) -> str:
    """Spell a probability, so that a class that is not sure never shows 0.90."""
    return figure(np.floor(100 * probability + 1e-9) / 100)


def wrapped(*paragraphs: str) -> list[str]:
    """Break sentences into lines, at spaces only."""
    wrapper = textwrap.TextWrapper(100, break_long_words=False, break_on_hyphens=False)
    return [line for text in paragraphs for line in wrapper.wrap(text)]
