"""Lay tiles out as a result's dask arrays: a matrix of all pairs, or a list of some."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from math import prod

import dask.array as da
import numpy as np
from dask.task_spec import List

from tailgrid._array_types import Ints
from tailgrid.grid import partial_tiles
from tailgrid.grid.chunking import Chunking, choose_chunks
from tailgrid.grid.graph import CLASSIFY, COUNT, GATHER, Chunks, Graph
from tailgrid.grid.request import Request
from tailgrid.grid.tasks import Place
from tailgrid.grid.variables import cell_type
from tailgrid.stats.arrays import positions_by_key

_PAIRS_IN_A_CHUNK = 2**15
_WIDE_VALUES = 2**22
"""Values in one block of series of a wide tile: 32 MiB."""
_NARROWEST, _WIDEST = 256, 1024


def matrix_variables(request: Request) -> dict[str, da.Array]:
    """Give each variable as (mapped..., k, x..., y...)."""
    options = request.settings.options
    counts = partial_tiles.is_counted(request.record.names, options)
    layout, x_chunks, y_chunks = chunked(request, wide=counts)
    graph = Graph(request, layout)
    if counts and graph.has_whole_series:
        step, tile_at, record = COUNT, graph.counted, request.record
    else:
        step, tile_at, record = CLASSIFY, graph.classified, cell_type(options.method)
    is_grid = len(x_chunks + y_chunks) > 2
    for outer, (i, x_place, x_shape), (j, y_place, y_shape) in product(
        graph.outer_places(), blocks(x_chunks), blocks(y_chunks)
    ):
        tile = tile_at((*outer, i, j))
        if is_grid:
            shape = (*[1] * len(outer), *x_shape, *y_shape)
            graph.tasks.add(GATHER, (*outer, *x_place, *y_place), np.reshape, tile, shape)
    return graph.variables(GATHER if is_grid else step, x_chunks + y_chunks, record)


def listed_variables(request: Request, pairs: Ints) -> dict[str, da.Array]:
    """Give each variable of some pairs (side, pair) as (mapped..., k, pair)."""
    # 1. Keep only the series that are used.
    used = [np.unique(pairs)] * 2 if request.y is request.x else [np.unique(s) for s in pairs]
    pairs = np.stack([np.searchsorted(u, side) for u, side in zip(used, pairs, strict=True)])
    request = request.of_series(*used)
    layout, (x_sizes,), (y_sizes,) = chunked(request, wide=True)
    graph = Graph(request, layout, pairs.tolist())

    # 2. Each chunk of the list gathers its pairs from the tiles that they lie in.
    (i, in_x), (j, in_y) = in_blocks(pairs[0], x_sizes), in_blocks(pairs[1], y_sizes)
    starts = range(0, i.size, _PAIRS_IN_A_CHUNK)
    sizes = tuple(min(_PAIRS_IN_A_CHUNK, i.size - start) for start in starts)
    for outer, (number, start) in product(graph.outer_places(), enumerate(starts)):
        chunk, parts = slice(start, start + sizes[number]), []
        for slots in positions_by_key(i[chunk], j[chunk]):
            at = start + slots
            chosen = partial_tiles.Chosen(np.stack([in_x[at], in_y[at]]), slots)
            parts.append(graph.listed((*outer, int(i[at[0]]), int(j[at[0]])), (number,), chosen))
        shape = (*[1] * len(outer), sizes[number])
        job = (partial_tiles.gather, shape, request.record, List(*parts))
        graph.tasks.add(GATHER, (*outer, number), *job)
    return graph.variables(GATHER, (sizes,), request.record)


def chunked(request: Request, *, wide: bool) -> tuple[Chunking, Chunks, Chunks]:
    """Chunk the inputs, and give the chunks of x's and of y's series dimensions.

    A `wide` tile is for work that takes so little time for each pair that tasks should be few.
    """
    x, y, tile = request.x, request.y, request.tile
    fitting = _WIDE_VALUES // x.array.sizes[x.dim]
    if wide and tile is None and fitting >= _NARROWEST:
        n_series = max(table.array.sizes[table.series] for table in (x, y))
        tile = min(max(-(-n_series // 4), _NARROWEST), _WIDEST, fitting)
    layout = choose_chunks(x, y, request.settings, tile)
    values_x, x_chunks = _in_slabs(layout.x, [*x.series_sizes.values()])
    values_y, y_chunks = _in_slabs(layout.y, [*y.series_sizes.values()])
    return replace(layout, x=values_x, y=values_x if y is x else values_y), x_chunks, y_chunks


def blocks(chunks: Chunks) -> list[tuple[int, Place, Place]]:
    """Give the number, the place and the shape of each block, in C order."""
    places = product(*(range(len(sizes)) for sizes in chunks))
    return [(i, *block) for i, block in enumerate(zip(places, product(*chunks), strict=True))]


def in_blocks(positions: Ints, sizes: Sequence[int]) -> tuple[Ints, Ints]:
    """Give the block that holds each position, and the position within it."""
    starts = np.cumsum([0, *sizes])
    block = np.searchsorted(starts, positions, side="right") - 1
    return block, positions - starts[block]


def _in_slabs(values: da.Array, shape: list[int]) -> tuple[da.Array, Chunks]:
    """Rechunk the stacked series of a grid so that each block is a box of it, such as some rows."""
    if len(shape) == 1:
        return values, (values.chunks[-2],)
    side = max(values.chunks[-2])
    steps = [min(max(side // prod(shape[axis + 1 :]), 1), n) for axis, n in enumerate(shape)]
    chunks = da.core.normalize_chunks(tuple(steps), tuple(shape))
    sizes = tuple(prod(box) for box in product(*chunks))
    return values.rechunk({values.ndim - 2: sizes}, method="tasks"), chunks
