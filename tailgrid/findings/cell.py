"""What a notebook's cell says of a result: its findings or, if it is lazy, what it will cost."""

from math import prod

import xarray as xr
from dask.utils import format_bytes

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, in_words, sentence
from tailgrid.findings.finding import Section
from tailgrid.findings.pair import describe_cell
from tailgrid.findings.run import RunFindings, pairs_in_words
from tailgrid.findings.survey import _n_distinct
from tailgrid.grid.origin import is_pending
from tailgrid.grid.variables import is_counted
from tailgrid.result.classes import method_of
from tailgrid.result.layouts import with_pair_labels
from tailgrid.result.lazy import Shortcuts
from tailgrid.result.view import ResultView

_TOP = 5
_SECONDS_TO_CLASSIFY, _SECONDS_TO_COUNT = 2e-5, 1e-7
"""For a pair on one core, with the default method, at 1,000 rows and without gaps."""


def sections_for_a_cell(result: xr.Dataset) -> list[Section]:
    """Give the findings on a result, or one paragraph for one pair. Nothing lazy is computed."""
    result = with_pair_labels(result)
    try:
        run = RunFindings(result, top=_TOP)
    except TailgridError as error:
        return [Section(sentence(f"there is nothing to summarise: {error}"), [])]
    view = run.view
    if any(variable.chunks for variable in result.data_vars.values()):
        return [Section(_what_it_costs(result, view), [])]
    if not prod(view.shape):
        return [Section(f"{pairs_in_words(view, _n_distinct(view))}.", [])]
    is_one_pair = prod(view.shape) == 1 or _n_distinct(view) * prod(view.shape[:-2]) == 1
    if not is_one_pair or run.is_network_alone:
        return run.sections(pooled=True)
    text = describe_cell(view)
    doubts = run.matrices[0].survey.doubts
    if cautions := [doubt.name for doubt in doubts if doubt.is_caution]:
        text += f" Cautions: {in_words(cautions)}."
    return [Section(text, [], [run.rule])]


def _what_it_costs(result: xr.Dataset, view: ResultView) -> str:
    n_pairs = len(view.x) * len(view.y)
    if view.layout == "matrix" and view.x.equals(view.y):
        n_pairs = (n_pairs - len(view.x)) // (2 if view.symmetric else 1)
    subject = pairs_in_words(view, n_pairs)
    size = f"{counted(len(result), 'variable')}, {format_bytes(result.nbytes)} in all"
    if not is_pending(result):
        return f"Not in memory: {subject}; {size}. Call .compute() for a summary."
    cost = f"It is computed in {counted(next(iter(result.values())).data.npartitions, 'chunk')}"
    request = Shortcuts(result).request
    if request and "chi" in method_of(result).own_variables:
        thousands_of_rows = request.x.array.sizes[request.x.dim] / 1000
        # The kernel works on the extremes, whose number grows as the root of the rows.
        each = _SECONDS_TO_CLASSIFY * thousands_of_rows**0.5
        if is_counted(request.record.names, request.settings.options):
            each = _SECONDS_TO_COUNT * thousands_of_rows
        seconds = each * n_pairs * prod(view.shape[:-2])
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
