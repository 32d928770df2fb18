"""The finding on groups of series, such as sectors: which are tight, and which are close."""

import numpy as np
import pandas as pd

from tailgrid._messages import in_words
from tailgrid.findings.finding import Finding, TextTable
from tailgrid.findings.survey import Survey
from tailgrid.findings.wording import Terms, figure, share_of
from tailgrid.portfolio.significance import errors_needed
from tailgrid.result.classes import CLASS_NAMES
from tailgrid.result.view import ResultView

_NAMED = 3
_MOST_LISTED = 20


def group_finding(view: ResultView, terms: Terms, survey: Survey) -> Finding | None:
    """Name the groups that stand out beyond chance, and list each group's mean.

    The mean is that of χ or, for a result without χ, the share of pairs that are dependent.
    """
    if survey.groups is None or view.extra or len(blocks := survey.groups.blocks()) < 2:
        return None
    by_chi = "chi" in view.variables
    # Without the error of χ, nothing can be said to stand out, or not to.
    has_no_error = by_chi and "chi_se" not in view.variables
    text = (
        "" if terms.hedge or has_no_error else _those_that_stand_out(blocks, survey, by_chi=by_chi)
    )
    if not view.square:
        return Finding("Groups", text)
    measure = "mean chi" if by_chi else f"share of pairs at least {CLASS_NAMES[survey.linked]}"
    return Finding("Groups", text, [_table(survey.groups.by_group(), measure)])


def _those_that_stand_out(blocks: pd.DataFrame, survey: Survey, *, by_chi: bool) -> str:
    """Word the table of `GroupMeans.blocks`, whose highest value comes first."""
    is_within = blocks["group_x"] == blocks["group_y"]
    within, between = blocks[is_within], blocks[~is_within]
    # Only pairs with no series in common count as new evidence, which bounds the error of a mean.
    n_disjoint = np.sqrt(blocks["pairs"] / np.where(is_within, 2, 1)).clip(1)
    # A share of pairs has a standard deviation of at most a half.
    errors = survey.typical_error(otherwise=0.5) / np.sqrt(n_disjoint)
    usual = (between if len(between) else within)["value"].median()
    excess, needed = (blocks["value"] - usual) / errors, errors_needed(len(blocks))

    def spelled(value: float, *, is_first: bool) -> str:
        """Only the first value that is given says what it measures."""
        if by_chi:
            return f"(mean χ = {value:.2f})" if is_first else f"({value:.2f})"
        share = share_of(value, 1)
        linked = CLASS_NAMES[survey.linked]
        return f"({share} of pairs at least {linked})" if is_first else f"({share})"

    sentences = []
    tight = within[excess[is_within] > needed].head(min(_NAMED, max(len(within) // 2, 1)))
    if len(tight):
        named = [
            f"{block.group_x} {spelled(block.value, is_first=number == 0)}"
            for number, block in enumerate(tight.itertuples())
        ]
        sentences.append(f"Series are closest within {in_words(named)}.")
    close, far = between[excess[~is_within] > needed], between[excess[~is_within] < -needed]
    for relation, found in [("closest to", close), ("furthest from", far[::-1])]:
        if len(found):
            block = found.iloc[0]
            value = spelled(block["value"], is_first=not sentences)
            sentences.append(
                f"Between groups, {block['group_x']} is {relation} {block['group_y']} {value}."
            )
    return " ".join(sentences) or "No group stands out beyond chance."


def _table(groups: pd.DataFrame, measure: str) -> TextTable:
    rows = [
        (str(row.Index), row.closest, f"{row.series:,}", figure(row.within), figure(row.outside))
        for row in groups.head(_MOST_LISTED).itertuples()
    ]
    return TextTable(
        ("group", "closest other group", "series", "within", "outside"),
        rows,
        text_columns=2,
        title=f"By group ({measure})",
        footnote=f"and {len(groups) - len(rows):,} more" if len(groups) > len(rows) else "",
    )
