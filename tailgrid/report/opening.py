"""What the report of a matrix says from the data and the book, and not from the result."""

from typing import Any

import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid.findings import wording
from tailgrid.findings.book import BookFindings
from tailgrid.findings.market import JointCrashes, Trend
from tailgrid.report.book import book_findings, book_section, book_subtitle
from tailgrid.report.common import period
from tailgrid.report.extremes import Table, frame_of
from tailgrid.report.headline import headline
from tailgrid.result.view import ResultView

_MOST_SERIES, _MOST_VALUES = 1000, 5_000_000
"""Above these, the Gaussian model of all series would take longer than the rest of the report."""


def opening_of(
    view: ResultView, data: Table | None, book: BookFindings | None, window: int | None
) -> dict[str, Any]:
    """Give the subtitle, the headline and the first findings: on the book, or on all series."""
    if book is None:
        crashes, trend = _of_all_series(view, data, window)
        subtitle, findings = [wording.subject(view), period(view.result)], {}
    else:
        crashes, trend, rows = book.crashes, book.trend, book.book.rows
        subtitle, findings = [book_subtitle(book)], book_findings(book)
        if isinstance(rows, pd.DatetimeIndex):
            subtitle.append(" to ".join(map(wording.step_label, (rows.min(), rows.max()))))
    if crashes:
        findings[crashes.title] = crashes.finding
    if trend:
        findings["Trend"] = trend.finding
    return {
        "subtitle": " · ".join(filter(None, subtitle)),
        "headline": headline(crashes, trend, book),
        "findings": findings,
        "book": book and book_section(book),
    }


def _of_all_series(
    view: ResultView, data: Table | None, window: int | None
) -> tuple[JointCrashes | None, Trend | None]:
    terms = wording.Terms.of_result(view.result)
    is_dated = "first_observation" in view.result.attrs
    frame = None
    if data is not None and not (terms.hedge or terms.network) and (is_dated or window):
        frame = frame_of(view, data, _MOST_VALUES if window is None else None)
    if frame is None:
        if window is not None:
            raise TailgridError(
                "window= follows one table of series, all in the same tail; give it as data="
            )
        return None, None
    crashes = None
    if frame.shape[1] <= _MOST_SERIES and frame.size <= _MOST_VALUES:
        crashes = JointCrashes.of(frame, "series", terms.tails[0])
    return crashes, Trend.of(frame, "series", window, terms.tails[0])
