"""The linked pairs: those of one series, or all of them as a graph."""

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._array_types import Ints
from tailgrid._errors import TailgridError
from tailgrid._messages import listed
from tailgrid.result.classes import SURE, ClassName, linking_class, rule_of
from tailgrid.result.tables import closest_first, table_of_cells
from tailgrid.result.view import ResultView
from tailgrid.stats.codes import Dependence

if TYPE_CHECKING:
    import networkx as nx


def neighbors(
    result: xr.Dataset,
    name: Hashable,
    *,
    at_least: ClassName | None = None,
    undetermined: bool = True,
    unsure: bool = False,
) -> pd.DataFrame:
    """List the series that are extreme together with one series, the closest first.

    Parameters
    ----------
    result : xarray.Dataset
        From `classify`. Of a large lazy one, only this series' pairs are computed.
    name : label
        The series.
    at_least : {"weak", "strong", "full"}, optional
        The lowest class to list: "weak" by default, or "strong" for the paper's method.
    undetermined : bool
        Also list the undetermined pairs, last, since they are not known to be safe.
    unsure : bool
        Also list the pairs whose class is lower, but with a probability of less than 0.9.

    Returns
    -------
    pandas.DataFrame
        Rows as in `to_frame`, indexed by the other series. A directed result may give it a row
        for each direction, and a further dimension a row for each step.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2))
    >>> tg.neighbors(result, "S1-1").index[0]
    'S1-2'
    """
    view = ResultView(result)
    floor = linking_class("at_least", at_least, result)
    view.need_label(name)
    where = _linked(view, _cells_of(view, name), floor, undetermined, unsure)
    table = table_of_cells(view, closest_first(view, where))
    x, y = table[view.x_dim], table[view.y_dim]
    others = [second if first == name else first for first, second in zip(x, y, strict=True)]
    return table.set_index(pd.Index(others, name="neighbor", tupleize_cols=False))


def _cells_of(view: ResultView, name: Hashable) -> tuple[Ints, ...]:
    """Give the cells that set one series against the others, without mirror images."""
    n_x, n_y = view.shape[-2:]
    self_x, self_y = view.self_pairs
    # Each is empty if the series is not on that side.
    row = np.flatnonzero(view.x.isin([name]))
    column = np.flatnonzero(view.y.isin([name]))
    partners_along_x: Ints = np.arange(n_x)
    if view.symmetric and row.size:
        # The series that are on both sides are in its row already.
        partners_along_x = np.setdiff1d(partners_along_x, self_x)
    # Cell (i, j) has the number i n_y + j.
    in_row = np.add.outer(row * n_y, np.arange(n_y))
    in_column = np.add.outer(partners_along_x * n_y, column)
    cells = np.setdiff1d(np.append(in_row, in_column), self_x * n_y + self_y)
    return view.at_every_step(*np.divmod(cells, n_y))


def to_networkx(
    result: xr.Dataset,
    *,
    at_least: ClassName | None = None,
    undetermined: bool = True,
    unsure: bool = False,
) -> "nx.Graph":
    """Give the series as nodes and the linked pairs as edges.

    Parameters
    ----------
    result : xarray.Dataset
        One matrix from `classify`. A lazy one is computed in place.
    at_least : {"weak", "strong", "full"}, optional
        The lowest class that makes an edge: "weak" by default, or "strong" for the paper's method.
    undetermined : bool
        Also join the undetermined pairs, since a missing edge reads as safe.
    unsure : bool
        Also join the pairs whose class is lower, but with a probability of less than 0.9.

    Returns
    -------
    networkx.Graph
        A ``DiGraph`` from x to y if the result is directed. Nodes carry the series' coordinates,
        such as ``group``. Edges carry the variables of `to_frame`, and as ``x`` the label that
        the angles refer to.

    Examples
    --------
    >>> import tailgrid as tg
    >>> result = tg.classify(tg.simulate.market(8, 2000, group_size=2))
    >>> graph = tg.to_networkx(result, at_least="strong")
    >>> list(graph["F1-1"]), graph.edges["F1-1", "F1-2"]["dependence"]
    (['F1-2'], 'full')
    """
    import networkx as nx

    view = ResultView(result)
    floor = linking_class("at_least", at_least, result)
    view.need_one_matrix("a graph")
    if (shared := view.x.intersection(view.y)).size > view.self_pairs[0].size:
        raise TailgridError(
            f"the labels {listed(shared)} name different series along {view.x_dim!r} and "
            f"{view.y_dim!r}, and a node needs a name of its own; relabel one side"
        )
    graph = nx.Graph() if view.symmetric else nx.DiGraph()
    if note := rule_of(result).note:
        graph.graph["rule"] = note
    for labels, known in [(view.x, view.coordinates("x")), (view.y, view.coordinates("y"))]:
        nodes = pd.DataFrame(known, index=labels)
        graph.add_nodes_from(nodes.to_dict("index").items())
    distinct = view.at_every_step(*np.nonzero(view.distinct))
    table = table_of_cells(view, _linked(view, distinct, floor, undetermined, unsure))
    x, y = table[view.x_dim], table[view.y_dim]
    edges = table[view.variables].assign(x=x).to_dict("records")
    graph.add_edges_from(zip(x, y, edges, strict=True))
    return graph


def _linked(
    view: ResultView, where: tuple[Ints, ...], floor: Dependence, undetermined: bool, unsure: bool
) -> tuple[Ints, ...]:
    """Keep those of some cells whose class is `floor` or higher.

    With `unsure`, keep also those that are not surely below it, and with `undetermined` those that
    have no class.
    """
    if unsure:
        view.need_variable("confidence", "unsure=True")
    classes = np.nan_to_num(view.pick("dependence", where))
    linked = classes >= floor
    if unsure:
        linked |= view.chance_below(floor, where) < SURE
    linked = np.where(classes == Dependence.UNDETERMINED, bool(undetermined), linked)
    return tuple(at[linked] for at in where)
