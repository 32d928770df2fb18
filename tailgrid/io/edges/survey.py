"""One pass over the edges, to learn their number, their layers and the spread of their ids."""

import re
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid.io.edges import inputs
from tailgrid.io.edges.inputs import TimeWindows
from tailgrid.io.edges.roles import DIRECTED, ENDS, FILE, INCOMPLETE, MIRRORED

_MAX_LAYERS = 10_000
_SAMPLES_A_PARTITION = 200


@dataclass(frozen=True)
class SurveyedEdges:
    """Complete edges, and what is known of them.

    ``edges`` has a source, a target, the position of the layer in ``layers`` and perhaps a
    weight. ``cuts`` are ids that divide the nodes into ranges with about as many edges each.
    ``mirrored`` says that the edges are known to be undirected, and ``declared`` that they are
    known to be directed.
    """

    edges: dd.DataFrame
    layers: list[str] | None
    cuts: pd.Index
    n_edges: int
    n_negative: int
    mirrored: bool
    declared: bool
    files: list[str]

    @property
    def n_layers(self) -> int:
        """The number of layers, of which a network that is not divided has one."""
        return len(self.layers) if self.layers else 1


class _PartitionSurvey(NamedTuple):
    """What one partition of the edges shows."""

    rows: int
    negative: int  # the number of negative weights
    mirrored: bool
    attrs: dict[Any, Any]
    layers: pd.DataFrame  # the distinct values of the layer and the time window
    ids: pd.Series  # a random sample of sources and targets


def survey(edges: dd.DataFrame, windows: TimeWindows | None) -> SurveyedEdges:
    """Go through the edges from `as_network` once, and warn of what was found."""
    keys = [name for name in ("layer", "time") if name in edges.columns]
    edges_a_sample = max(1, inputs.PARTITION_ROWS // _SAMPLES_A_PARTITION)
    survey_partition = dask.delayed(_survey_partition, pure=True)
    seen: tuple[_PartitionSurvey, ...] = dask.compute(
        *(survey_partition(part, keys, edges_a_sample) for part in edges.to_delayed())
    )
    n_edges = sum(part.rows for part in seen)
    needed = " or ".join(name for name in edges.columns if name != MIRRORED)
    if not n_edges:
        raise TailgridError(f"there are no edges, or each lacks a {needed}")
    if incomplete := sum(part.attrs[INCOMPLETE] for part in seen):
        warn(f"dropped {incomplete:,} of {n_edges + incomplete:,} edges that lack a {needed}")
    if mirrored := any(part.mirrored for part in seen):
        warn(
            "the network is undirected: every edge counts in both directions, so in- and "
            "out-degree are equal and the reciprocity is 1"
        )

    seen_layers = [part.layers for part in seen if part.rows]
    layers, labels = _name_layers(seen_layers, windows) if keys else (None, None)
    ids = pd.Index(pd.concat([part.ids for part in seen if part.rows])).sort_values()
    n_ranges = -(-n_edges // inputs.PARTITION_ROWS)
    cuts = ids[np.arange(1, n_ranges) * len(ids) // n_ranges].unique()

    coded = inputs.map_partitions(edges, partial(_with_layer_codes, layers=layers))
    # A compressed file is one partition, however large. What follows takes several times its size.
    if (excess := max(part.rows for part in seen) // (2 * inputs.PARTITION_ROWS)) > 1:
        coded = coded.repartition(npartitions=2 * excess * coded.npartitions)
    n_negative = sum(part.negative for part in seen)
    declared = all(part.attrs.get(DIRECTED) for part in seen if part.rows)
    files = dict.fromkeys(part.attrs[FILE] for part in seen if part.rows and FILE in part.attrs)
    return SurveyedEdges(coded, labels, cuts, n_edges, n_negative, mirrored, declared, list(files))


def _survey_partition(
    edges: pd.DataFrame, keys: list[str], edges_a_sample: int
) -> _PartitionSurvey:
    # Drawn at random, since a fixed stride could fall in step with the order of the file.
    drawn = edges.sample(-(-len(edges) // edges_a_sample), random_state=np.random.default_rng(0))
    return _PartitionSurvey(
        rows=len(edges),
        negative=int((edges["weight"] < 0).sum()) if "weight" in edges else 0,
        mirrored=MIRRORED in edges and bool(edges[MIRRORED].any()),
        attrs=edges.attrs,
        layers=edges[keys].drop_duplicates().head(_MAX_LAYERS + 1) if keys else pd.DataFrame(),
        ids=pd.concat([drawn["source"], drawn["target"]]),
    )


def _name_layers(
    seen: list[pd.DataFrame], windows: TimeWindows | None
) -> tuple[pd.DataFrame, list[str]]:
    """Give the distinct layers of all partitions in order, and a label for each."""
    found = pd.concat(seen).drop_duplicates()
    if len(found) > _MAX_LAYERS:
        raise TailgridError(
            f"the edges fall into more than {_MAX_LAYERS:,} layers, each of which would be two "
            "series; group by a column with fewer values, or by longer windows"
        )
    keys = list(found.itertuples(index=False, name=None))
    order = sorted(range(len(keys)), key=lambda i: [_natural_order(value) for value in keys[i]])
    labels = [
        ":".join(
            windows.label(value) if windows and name == "time" else _label(value)
            for name, value in zip(found.columns, keys[i], strict=True)
        )
        for i in order
    ]
    return found.iloc[order], labels


def _natural_order(value: Any) -> Any:
    """Give a key for sorting by which "day2" comes before "day10"."""
    if not isinstance(value, str):
        return value
    pieces = re.split(r"([0-9]+)", value)  # text and digits by turns
    # Unlike `int`, Decimal takes any number of digits.
    return [Decimal(piece) if i % 2 else piece for i, piece in enumerate(pieces)], value


def _label(value: Any) -> str:
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def _with_layer_codes(edges: pd.DataFrame, layers: pd.DataFrame | None) -> pd.DataFrame:
    """Replace each edge's layer and time by their position among `layers`."""
    codes = np.zeros(len(edges), np.int16)
    if layers is not None and len(edges):
        # Each task builds its own index, since threads cannot safely share one.
        known = pd.MultiIndex.from_frame(layers)
        codes[:] = known.get_indexer(pd.MultiIndex.from_frame(edges[known.names]))
    return edges[[name for name in (*ENDS, "weight") if name in edges]].assign(layer=codes)
