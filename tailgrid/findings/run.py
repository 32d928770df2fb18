"""Which findings a run has. The terminal, the page and the notebook all start here."""

from dataclasses import replace
from functools import cached_property
from math import prod

import numpy as np
import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from tailgrid._errors import TailgridError
from tailgrid._messages import collected_warnings, counted, in_words, sentence
from tailgrid.findings.book import BookFindings
from tailgrid.findings.data import Data, labels_for, read_series, table_for
from tailgrid.findings.episodes import Rechecks
from tailgrid.findings.finding import Finding, Section, worth_saying
from tailgrid.findings.layers import layer_places
from tailgrid.findings.market import JointCrashes, Trend, findings_through_time
from tailgrid.findings.matrix import MatrixFindings
from tailgrid.findings.network import NetworkFindings, has_layers
from tailgrid.findings.pair import describe_cell
from tailgrid.findings.wording import Terms, settings_in_words, step_label
from tailgrid.grid.origin import is_pending
from tailgrid.grid.settings import LISTABLE
from tailgrid.grid.variables import is_counted
from tailgrid.result.classes import BOOK_RULE, method_of, rule_of
from tailgrid.result.lazy import Shortcuts
from tailgrid.result.recorded import run_label, with_pair_labels
from tailgrid.result.view import ResultView
from tailgrid.series.table import SeriesTable

_MOST_VALUES = 50_000_000
"""Larger data are not copied into a table unless a finding cannot do without them."""
_MOST_SERIES_TO_SIMULATE, _MOST_VALUES_THROUGH_TIME = 1000, 5_000_000
"""Above these, the Gaussian model of all series would take longer than all else that is said."""
_TOP_IN_A_CELL = 5
_SECONDS_TO_CLASSIFY, _SECONDS_TO_COUNT = 2e-5, 1e-7
"""For a pair on one core, with the default method, at 1,000 rows and without gaps."""
_SECONDS_A_CHUNK = 0.01
"""The cost of a chunk's tasks, which outweighs that of its pairs in many small windows."""


class RunFindings:
    """All that there is to say about a result. Each part is worked out once, when first asked for.

    Parameters
    ----------
    result : xarray.Dataset
        A result of any shape.
    data : xarray.DataArray or pandas.DataFrame, optional
        What was classified. Without it there are fewer findings, and some say what went unchecked.
    book : BookFindings, optional
        The findings on a book of holdings.
    window : int, optional
        Rows in a window of the trend, which is then given with its table.
    through_time : bool
        Give the joint crashes and the trend of dated data. The first needs a simulation that
        takes seconds, so a command asks for them only if it also writes a report.
    diversifiers : bool
        Give a set of series that are seldom extreme together.
    top : int
        How many pairs, holdings or layers a table lists.
    tallies : pandas.DataFrame, optional
        For a network, the counts of each layer's nodes and edges, as in `layer_table`.
    """

    def __init__(
        self,
        result: xr.Dataset,
        data: Data | None = None,
        *,
        book: BookFindings | None = None,
        window: int | None = None,
        through_time: bool = False,
        diversifiers: bool = False,
        top: int = 10,
        tallies: pd.DataFrame | None = None,
    ) -> None:
        self.result, self.data, self.book = result, data, book
        self._window, self._through_time = window, through_time
        self._top, self._tallies, self._diversify = top, tallies, diversifiers
        self.view = ResultView(result, or_lists=True, or_numbers=True)

    @cached_property
    def terms(self) -> Terms:
        """The words that suit the result."""
        self.view.compute()
        return Terms.of_result(self.view.result)

    @cached_property
    def network(self) -> NetworkFindings | None:
        """The findings on the layers, if the result is of a network."""
        if not has_layers(self.view):
            return None
        return NetworkFindings.of(self.result, self.view, self.data, self._top, self._tallies)

    @property
    def is_network_alone(self) -> bool:
        """Whether the findings on the layers say all, since there are no pairs across layers."""
        if self.book or not has_layers(self.view):
            return False
        return self.view.layout == "layers" or len(layer_places(self.view)) == 1

    @cached_property
    def matrices(self) -> list[MatrixFindings]:
        """The findings on each matrix, in the order of the further dimensions."""
        return [self._on_pairs(self._step(at)) for at in np.ndindex(self.view.shape[:-2])]

    def step_name(self, matrix: MatrixFindings) -> str:
        """Say which of the `matrices` one is, as in "window 2020-03-31, k 50"."""
        coords = matrix.view.result.coords
        return ", ".join(f"{d} {step_label(coords[d].to_numpy()[()])}" for d in self.view.extra)

    def sections(self, *, pooled: bool = False) -> list[Section]:
        """Give all the findings: on each matrix, then on the layers or the book.

        With `pooled`, several matrices are described as one, which keeps it short.
        """
        sections = []
        if not self.is_network_alone:
            matrices = [self._on_pairs(self.view)] if pooled and self.view.extra else self.matrices
            sections += [Section(self._title(each), self.of_matrix(each)) for each in matrices]
        if self.network:
            sections += self.network.sections()
        if self.book:
            notes = self.book.candidate_notes(self._top) if self._top else []
            sections.append(Section(f"{self.book.title}.", self.of_book(self.matrices[-1]), notes))
        return [*sections, Section("", [], [self.rule])] if self.rule else sections

    def of_matrix(self, matrix: MatrixFindings) -> list[Finding]:
        """Give the findings on one of the `matrices`."""
        crashes, trend, notes = self.market
        of_market = findings_through_time(crashes, trend, with_windows=self._window is not None)
        of_market = _with_depths(of_market, trend, matrix)
        if self.book:
            of_market = [replace(each, heading=f"{each.heading}, all series") for each in of_market]
        if of_market:
            of_market[-1] = replace(of_market[-1], details=[*of_market[-1].details, *notes])
        elif notes:
            of_market = [Finding("Trend, all series" if self.book else "Trend", " ".join(notes))]
        findings = matrix.findings(of_market)
        # An all-clear on the pairs would belie a caution on the layers, which have their own.
        if self.network and not matrix.survey.doubts:
            return [finding for finding in findings if not finding.is_caution]
        return findings

    def of_book(self, matrix: MatrixFindings) -> list[Finding]:
        """Give the findings on the book, with those on its pairs in one of the `matrices`."""
        if self.book is None:
            return []
        findings = _with_depths(self.book.findings(self._top), self.book.trend, matrix)
        return worth_saying(*findings, matrix.pairs_of_book())

    @property
    def rule(self) -> str:
        """Which rule gave the classes, unless it is the default."""
        note = rule_of(self.result).note
        return f"{note} {BOOK_RULE}" if note and self.book else note

    @cached_property
    def market(self) -> tuple[JointCrashes | None, Trend | None, list[str]]:
        """The joint crashes and the trend of all the series, with the warnings that they gave.

        A book has its own, so beside one the trend is given only if a `window` was chosen.
        """
        is_dated = "first_observation" in self.result.attrs
        is_wanted = self._through_time and is_dated and self.book is None
        if self._window is None and not is_wanted:
            return None, None, []
        frame = None if self.terms.hedge else self._frame
        if frame is None and self._window is not None and self.book is None:
            raise TailgridError(
                "window= follows one table of series, all in the same tail; give it as data="
            )
        is_large = frame is None or frame.size > _MOST_VALUES_THROUGH_TIME
        if frame is None or (is_large and self._window is None):
            return None, None, []
        crashes, trend, tail = None, None, self.terms.tails[0]
        with collected_warnings() as notes:
            wants_crashes = self._through_time and self.book is None
            if wants_crashes and not is_large and frame.shape[1] <= _MOST_SERIES_TO_SIMULATE:
                crashes = JointCrashes.of(frame, "series", tail, are_levels=self.terms.are_levels)
            trend = Trend.of(frame, "series", self._window, tail)
        return crashes, trend, notes

    @cached_property
    def _table(self) -> SeriesTable | None:
        """The data, unless they are of a network or are several tables."""
        if self.data is None or self.terms.network:
            return None
        table = table_for(self.view, self.data)
        return None if table.mapped else table

    @cached_property
    def _frame(self) -> pd.DataFrame | None:
        """The `_table` in memory as (row, series), unless it is too large."""
        if (table := self._table) is None:
            return None
        labels = labels_for(self.view, table)
        n_values = table.array.sizes[table.dim] * len(labels)
        is_needed = self._window is not None or (self.terms.hedge and not table.array.chunks)
        if n_values > _MOST_VALUES and not is_needed:
            return None
        return read_series(table, labels, "data")

    def _on_pairs(self, view: ResultView) -> MatrixFindings:
        """Study the pairs of the whole result, or those of one of its matrices."""
        # The matrices of windows or of joined results did not all come from the same rows.
        has_same_rows = set(self.view.extra) <= set(LISTABLE)
        is_matrix = view.layout == "matrix"
        # A list of pairs has no diversifiers, so only its hedges would draw on the data.
        uses_data = has_same_rows and (is_matrix or self.terms.hedge)
        return MatrixFindings(
            view,
            self.terms,
            self._top,
            data=self._frame if uses_data else None,
            rechecks=Rechecks(view, self._table if has_same_rows else None),
            held=self.book.larger_side if self.book and is_matrix else None,
            diversify=self._diversify,
        )

    def _step(self, at: tuple[int, ...]) -> ResultView:
        """View the matrix at one position along the further dimensions."""
        whole = self.view
        if not whole.extra:
            return whole
        whole.compute()
        # A dimension without labels is labelled by position.
        labelled = self.result.assign_coords({dim: self.result[dim] for dim in whole.extra})
        part = labelled.isel(dict(zip(whole.extra, at, strict=True)))
        step = ResultView(part, or_lists=True, or_numbers=True)
        # Whether two labels name one series is settled once, from all the matrices.
        step.self_pairs = whole.self_pairs
        return step

    def _title(self, matrix: MatrixFindings) -> str:
        view = matrix.view
        title = _pairs_in_words(view, view.n_distinct)
        listed = [dim for dim in self.view.extra if dim in LISTABLE and dim not in view.extra]
        run = run_label({dim: view.result[dim].item() for dim in listed})
        return f"{title} ({run})." if run else f"{title}."


def _with_depths(
    findings: list[Finding], trend: Trend | None, matrix: MatrixFindings
) -> list[Finding]:
    """Add to the finding on the trend how its χ relates to that of the pairs."""
    if trend is None:
        return findings
    shares = matrix.survey.chance
    depths = trend.beside_pairs(shares.median if shares.count else np.nan)
    return [
        replace(each, text=f"{each.text} {depths}") if each.heading == "Trend" else each
        for each in findings
    ]


def _pairs_in_words(view: ResultView, n_pairs: int) -> str:
    """Say how many pairs each matrix of a result has, and how they were classified."""
    text = counted(n_pairs, "pair")
    if view.layout == "nearest":
        text += f" (the nearest {len(view.y):,} for each of {len(view.x):,} series)"
    if steps := [f"{dim} ({size:,})" for dim, size in zip(view.extra, view.shape, strict=False)]:
        text += f" for each {' and '.join(steps)}"
    return ", ".join([text, *settings_in_words(view.result)])


def sections_for_a_cell(result: xr.Dataset) -> list[Section]:
    """Give the findings on a result, or one paragraph for one pair. Nothing lazy is computed."""
    result = with_pair_labels(result)
    try:
        run = RunFindings(result, top=_TOP_IN_A_CELL)
    except TailgridError as error:
        return [Section(sentence(f"there is nothing to summarise: {error}"), [])]
    view = run.view
    if any(variable.chunks for variable in result.data_vars.values()):
        return [Section(_what_it_costs(result, view), [])]
    if not prod(view.shape):
        return [Section(f"{_pairs_in_words(view, view.n_distinct)}.", [])]
    is_one_pair = prod(view.shape) == 1 or view.n_distinct * view.n_matrices == 1
    if not is_one_pair or run.is_network_alone:
        return run.sections(pooled=True)
    text = describe_cell(view)
    doubts = run.matrices[0].survey.doubts
    if cautions := [doubt.name for doubt in doubts if doubt.is_caution]:
        text += f" Cautions: {in_words(cautions)}."
    return [Section(text, [], [run.rule])]


def _what_it_costs(result: xr.Dataset, view: ResultView) -> str:
    """Describe a lazy result: its size and, if it has yet to be classified, a rough time."""
    n_pairs = len(view.x) * len(view.y)
    if view.layout == "matrix" and view.x.equals(view.y):
        n_pairs = (n_pairs - len(view.x)) // (2 if view.symmetric else 1)
    subject = _pairs_in_words(view, n_pairs)
    size = f"{counted(len(result), 'variable')}, {format_bytes(result.nbytes)} in all"
    if not is_pending(result):
        return f"Not in memory: {subject}; {size}. Call .compute() for a summary."
    n_chunks = next(iter(result.values())).data.npartitions
    cost = f"It is computed in {counted(n_chunks, 'chunk')}"
    request = Shortcuts(result).request
    if request and "chi" in method_of(result).own_variables:
        thousands_of_rows = request.x.array.sizes[request.x.dim] / 1000
        # The kernel works on the extremes, whose number grows as the root of the rows.
        each = _SECONDS_TO_CLASSIFY * thousands_of_rows**0.5
        if is_counted(request.record.names, request.settings.options):
            each = _SECONDS_TO_COUNT * thousands_of_rows
        seconds = each * n_pairs * view.n_matrices + _SECONDS_A_CHUNK * n_chunks
        cost += f", which without gaps takes {_duration(seconds)} of one core"
    text = f"Not computed yet: {subject}; {size}. {cost}."
    if n_pairs > 10**6:
        text += " To ask for less, see variables=, pairs= and nearest."
    return text


def _duration(seconds: float) -> str:
    for unit, length in [("hour", 3600), ("minute", 60), ("second", 1)]:
        if seconds >= 2 * length:
            one_digit = int(float(f"{seconds / length:.1g}"))
            return f"roughly {counted(one_digit, unit)}"
    return "a second or so"
