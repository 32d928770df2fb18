"""Build the dask graph of a result: prepare each block of series, then classify or count its pairs.

A tile is the rectangle of pairs between a block of x's series and a block of y's. Its `Place` is
(mapped..., listed..., x, y): its position along each dimension that is mapped over, along each
option that was given as a list, and among the blocks of x and of y.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, product
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import List, Task, TaskRef

from tailgrid._array_types import Ints
from tailgrid._version import __version__
from tailgrid.grid import tiles
from tailgrid.grid.chunking import Chunking, Chunks, blocks, choose_chunks
from tailgrid.grid.origin import Origin, TileLayer, record_origin
from tailgrid.grid.request import Request
from tailgrid.grid.tasks import Place, Tasks, split_variables
from tailgrid.grid.variables import RecordType, Variable, is_counted, record_type, variables_of
from tailgrid.io.lazy_inputs import find_sources
from tailgrid.series.table import SeriesTable
from tailgrid.stats import reduction
from tailgrid.stats.arrays import positions_by_key
from tailgrid.stats.calibrated.weights import weights_id
from tailgrid.stats.pair_groups import largest_k

# The steps that give a tile of all variables, a tile of counts, and a chunk of listed pairs.
_CLASSIFY, _COUNT, GATHER = "bootstrap-pairs", "count-pairs", "gather-pairs"
_PAIRS_IN_A_CHUNK = 2**15


def matrix_variables(request: Request) -> dict[str, da.Array]:
    """Give each variable of all the pairs as (mapped..., listed..., x..., y...)."""
    options = request.settings.options
    only_counts = is_counted(request.record.names, options)
    chunking = choose_chunks(request, wide=only_counts)
    graph = Graph(request, chunking)
    if only_counts and chunking.has_whole_series:
        step, tile_at, record = _COUNT, graph.counted_tile, request.record
    else:
        step, tile_at = _CLASSIFY, graph.classified_tile
        record = record_type(variables_of(options.method))
    chunks = chunking.x_chunks + chunking.y_chunks
    is_grid = len(chunks) > 2
    for outer, (i, x_place, x_shape), (j, y_place, y_shape) in product(
        graph.outer_places(), blocks(chunking.x_chunks), blocks(chunking.y_chunks)
    ):
        tile = tile_at((*outer, i, j))
        if is_grid:
            shape = (1,) * len(outer) + x_shape + y_shape
            graph.tasks.add(GATHER, (*outer, *x_place, *y_place), np.reshape, tile, shape)
    return graph.variables(graph.records(GATHER if is_grid else step, chunks, record))


def listed_variables(request: Request, pairs: Ints) -> dict[str, da.Array]:
    """Give each variable of some pairs (side, pair) as (mapped..., listed..., pair)."""
    graph, records = listed_records(request, pairs, _PAIRS_IN_A_CHUNK)
    return graph.variables(records)


def listed_records(request: Request, pairs: Ints, chunk_size: int) -> tuple["Graph", da.Array]:
    """Give the graph of some pairs (side, pair), and their records (mapped..., listed..., pair)."""
    # 1. Keep only the series that are used.
    used = [np.unique(pairs)] * 2 if request.y is request.x else [np.unique(s) for s in pairs]
    pairs = np.stack([np.searchsorted(u, side) for u, side in zip(used, pairs, strict=True)])
    request = request.of_series(*used)
    chunking = choose_chunks(request, wide=True, pairs=pairs)
    graph = Graph(request, chunking, pairs.tolist())

    # 2. Each chunk of the list gathers its pairs from the tiles that they lie in.
    i, in_x = _in_blocks(pairs[0], *chunking.x_chunks)
    j, in_y = _in_blocks(pairs[1], *chunking.y_chunks)
    starts = range(0, i.size, chunk_size)
    sizes = tuple(min(chunk_size, i.size - start) for start in starts)
    for outer, (number, start) in product(graph.outer_places(), enumerate(starts)):
        chunk, parts = slice(start, start + sizes[number]), []
        for slots in positions_by_key(i[chunk], j[chunk]):
            at = start + slots
            tile = (*outer, int(i[at[0]]), int(j[at[0]]))
            chosen = tiles.ChosenPairs(np.stack([in_x[at], in_y[at]]), slots)
            parts.append(graph.chosen_pairs(tile, (number,), chosen))
        shape = (1,) * len(outer) + (sizes[number],)
        graph.tasks.add(GATHER, (*outer, number), tiles.gather, shape, request.record, List(*parts))
    return graph, graph.records(GATHER, (sizes,), request.record)


def _in_blocks(positions: Ints, sizes: Sequence[int]) -> tuple[Ints, Ints]:
    """Give the block that holds each position, and the position within it."""
    starts = np.cumsum([0, *sizes])
    block = np.searchsorted(starts, positions, side="right") - 1
    return block, positions - starts[block]


class Graph:
    """The tasks of one result, which are added as they are asked for.

    `choice` is None for a whole matrix. Otherwise it is whatever decides which pairs are given,
    such as their list, in Python's own types. A `side` is 0 for x and 1 for y.
    """

    def __init__(self, request: Request, chunking: Chunking, choice: Any = None) -> None:
        self.request, self.chunking = request, chunking
        self._choice = None if choice is None else hashlib.sha256(repr(choice).encode()).hexdigest()
        x, y, settings = chunking.x, chunking.y, request.settings
        self._inputs: list[Any] = [x] if y is x else [x, y]
        code = (__version__, weights_id())
        asked = (repr(settings), [variable.name for variable in request.variables], self._choice)
        token = tokenize(x.name, y.name, chunking.depth, asked, code)
        self.tasks = Tasks(token)
        self._outer_chunks: Chunks = (*x.chunks[:-2], *((1,) * size for size in settings.shape))
        self._sides_are_alike = y is x and len(set(settings.options.sides)) == 1
        self._runs = settings.runs()

    def outer_places(self) -> Iterator[Place]:
        """Give each place along the mapped dimensions and the listed options."""
        return product(*(range(len(sizes)) for sizes in self._outer_chunks))

    def classified_tile(self, place: Place) -> TaskRef:
        """Give a tile of all the variables."""
        if known := self.tasks.find(_CLASSIFY, place):
            return known
        tile, n_outer = self._tile(place), len(place) - 2
        if across := self.mirrored_place(place):
            image, method = self.classified_tile(across), tile.options.method
            return self.tasks.add(_CLASSIFY, place, tiles.mirror_tile, image, method)
        sides = [self._prepared(place, side) for side in range(1 if tile.on_diagonal else 2)]
        if self.chunking.has_whole_series:
            series = [chunks[0] for chunks in sides]
            return self.tasks.add(_CLASSIFY, place, tiles.classify_tile, tile, n_outer, *series)
        reduced = self._reduced_sample(place, tile, sides)
        return self.tasks.add(_CLASSIFY, place, tiles.classify_reduced, tile, n_outer, reduced)

    def counted_tile(self, place: Place) -> TaskRef:
        """Give a tile of the variables that were asked for, if all of them are counts."""
        if known := self.tasks.find(_COUNT, place):
            return known
        if across := self.mirrored_place(place):
            return self.tasks.add(_COUNT, place, tiles.mirror_counts, self.counted_tile(across))
        return self.tasks.add(_COUNT, place, *self.counting_call(place, self.request.record))

    def counting_call(self, place: Place, record: RecordType) -> tuple[Any, ...]:
        """Give the function that counts a tile, and its arguments."""
        tile, chunks = self._tile(place), [self._chunk(place, side) for side in (0, 1)]
        extremes = [
            self.tasks.add_once(
                "find-extremes",
                (self._shared_side(side), *place[:-2], place[side - 2]),
                tiles.find_extremes,
                chunks[side],
                tile.options.sides[side],
                tile.options,
            )
            for side in (0, 1)
        ]
        return tiles.count_tile, tile, record, len(place) - 2, *chunks, *extremes

    def row_counts(self, place: Place, side: int) -> TaskRef:
        """Give the number of rows that each series of a tile's x or y has."""
        block = (self._shared_side(side), *self._block(place, side))
        chunks = [self._chunk(place, side, rows) for rows in range(self.chunking.x.numblocks[-1])]
        counts = [
            self.tasks.add_once("count-rows", (*block, rows), tiles.count_rows, chunk)
            for rows, chunk in enumerate(chunks)
        ]
        return self.tasks.merge("add-rows", block, sum, counts)

    def chosen_pairs(self, place: Place, part: Place, chosen: tiles.ChosenPairs | Task) -> TaskRef:
        """Give the slots and the records of some pairs of the tile at `place`.

        If several chunks of the result take pairs from one tile, each has its own `part`.
        """
        job: tuple[Any, ...]
        if self.chunking.has_whole_series:
            options, record = self._tile(place).options, self.request.record
            x, y = self._chunk(place, 0), self._chunk(place, 1)
            job = (tiles.classify_chosen, options, record, chosen, x, y)
        else:
            job = (tiles.pick_chosen, chosen, self.classified_tile(place))
        return self.tasks.add("classify-chosen", (*place, *part), *job)

    def records(self, step: str, chunks: Chunks, record: RecordType) -> da.Array:
        """Give the tasks of `step` as an array, whose last dimensions have these `chunks`."""
        name, chunks = f"{step}-{self.tasks.token}", (*self._outer_chunks, *chunks)
        graph = HighLevelGraph.from_collections(name, TileLayer(self.tasks.by_key), self._inputs)
        return da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), record))

    def variables(self, records: da.Array, more: Sequence[Variable] = ()) -> dict[str, da.Array]:
        """Split `records` into the variables and any `more`, each of which knows its origin."""
        request, settings = self.request, self.request.settings
        variables = [*more, *request.variables]
        arrays = split_variables(records, variables, self.tasks.token, settings.options.tail)
        origin = Origin(
            self._inputs,
            (settings.attrs(), settings.listed, settings.options.time_ordered, self._choice),
            find_sources(self._inputs),
            records,
            warned_of_missing=request.is_in_memory,
            request=self._request_on_chunks() if self._choice is None else None,
        )
        record_origin(arrays, origin)
        return arrays

    def _request_on_chunks(self) -> Request:
        """Give the request with the chunked inputs, which no later change to the data reaches."""
        request = self.request

        def chunked(table: SeriesTable, values: da.Array) -> SeriesTable:
            dims = (*request.x.mapped, table.series, table.dim)
            return SeriesTable(xr.DataArray(values, dims=dims), table.dim, table.series)

        x = chunked(request.x, self.chunking.x)
        y = x if request.y is request.x else chunked(request.y, self.chunking.y)
        return replace(request, x=x, y=y)

    def _tile(self, place: Place) -> tiles.Tile:
        i, j = place[-2:]
        shape = (self.chunking.x.chunks[-2][i], self.chunking.y.chunks[-2][j])
        options = self._runs[place[self.chunking.x.ndim - 2 : -2]]
        return tiles.Tile(shape, self._sides_are_alike and i == j, options)

    def mirrored_place(self, place: Place) -> Place | None:
        """Give the place of the tile that this one mirrors, if it does."""
        *outer, i, j = place
        mirrors = self._sides_are_alike and self.request.settings.options.symmetric and i > j
        return (*outer, j, i) if mirrors else None

    def _shared_side(self, side: int) -> int:
        """Give the side whose tasks on single series serve `side`: x's serve y, if it is alike."""
        return 0 if self._sides_are_alike else side

    def _block(self, place: Place, side: int) -> Place:
        """Give the place of a tile's x or y among the blocks of its input."""
        return (*place[: self.chunking.x.ndim - 2], place[side - 2])

    def _chunk(self, place: Place, side: int, rows: int = 0) -> TaskRef:
        array = self.chunking.y if side else self.chunking.x
        return TaskRef((array.name, *self._block(place, side), rows))

    def _prepared(self, place: Place, side: int) -> list[TaskRef]:
        """Give the prepared series of a tile's x or y, for each chunk of rows."""
        return [
            self.tasks.add_once(
                "prepare-series",
                (self._shared_side(side), *self._block(place, side), rows),
                tiles.prepare_series,
                self._chunk(place, side, rows),
                self.request.settings.options.sides[side],
                self.chunking.depth,
            )
            for rows in range(self.chunking.x.numblocks[-1])
        ]

    def _reduced_sample(
        self, place: Place, tile: tiles.Tile, sides: list[list[TaskRef]]
    ) -> TaskRef:
        """Reduce a tile's long series, prepared as (side, chunk), to the rows that matter.

        1. Keep each chunk's totals and the top rows of each series, and merge those.
        2. Add the rows that each of the method's searches finds. A sketch first takes a fair share
           from each chunk. That sets a floor, below which the exact search need not look.
        """
        tasks, depth, sizes = self.tasks, self.chunking.depth, self.chunking.x.chunks[-1]
        n_flanked = largest_k(tile.options, sum(sizes)) if tile.options.checks_timing else 0
        # Each chunk's rows are numbered from the start of a 64-bit word.
        first_bits = accumulate((-(-size // 64) * 64 for size in sizes[:-1]), initial=0)
        by_chunk = list(zip(first_bits, *sides, strict=True))
        scans = [
            tasks.add("scan-rows", (*place, i), tiles.scan_chunk, tile, depth, n_flanked, *chunk)
            for i, chunk in enumerate(by_chunk)
        ]
        sample = tasks.merge("merge-rows", place, reduction.merge_samples, scans, depth, n_flanked)
        for what, exact in product(tile.options.method.searches, (False, True)):
            step, stage = ("scan" if exact else "sketch"), (*place, int(exact))
            job: Any = (reduction.plan_searches, sample, tile.options, max(sizes))
            plan = tasks.add(f"plan-{what}", stage, *job, in_cone=what == "cone")
            shares = [1 if exact else size / sum(sizes) for size in sizes]
            found = [
                tasks.add(f"{step}-{what}", (*place, i), tiles.search_chunk, plan, share, *chunk)
                for i, (share, chunk) in enumerate(zip(shares, by_chunk, strict=True))
            ]
            rows = tasks.merge(f"merge-{what}", stage, reduction.search_rows, found, plan)
            sample = tasks.add(f"keep-{what}", stage, reduction.add_rows, sample, rows)
        return sample
