"""The tasks that give a tile: prepare each block of series, then classify or count its pairs."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import TaskRef

from tailgrid._version import __version__
from tailgrid.grid import partial_tiles, tiles
from tailgrid.grid.chunking import Chunking
from tailgrid.grid.origin import Origin, record_origin
from tailgrid.grid.partial_tiles import Chosen, Record
from tailgrid.grid.request import Request
from tailgrid.grid.sources import find_sources
from tailgrid.grid.tasks import Place, Tasks, split_variables
from tailgrid.grid.variables import Variable
from tailgrid.stats import reduction
from tailgrid.stats.calibrated.weights import weights_id

CLASSIFY, COUNT, GATHER = "bootstrap-pairs", "count-pairs", "gather-pairs"
"""The steps that give a tile of all variables, one of counts, and a chunk of listed pairs."""

Chunks = tuple[tuple[int, ...], ...]


class Graph:
    """The tasks of one result, which are added as they are asked for.

    A tile's place is (mapped..., listed..., x, y), with an entry for each option that is a list.
    `choice` is whatever else decides the values, such as the list of pairs, in Python's own types.
    """

    def __init__(self, request: Request, layout: Chunking, choice: Any = None) -> None:
        self.request, self.layout = request, layout
        self._choice = choice and hashlib.sha256(repr(choice).encode()).hexdigest()
        x, y, settings = layout.x, layout.y, request.settings
        self._inputs: list[Any] = [x] if y is x else [x, y]
        self._sources = find_sources(self._inputs)
        code = (__version__, weights_id())
        asked = (repr(settings), [variable.name for variable in request.variables], self._choice)
        token = tokenize(x.name, y.name, layout.depth, asked, code)
        self.tasks = Tasks(token, self._sources.zarr_folders)
        self.outer_chunks: Chunks = (*x.chunks[:-2], *((1,) * size for size in settings.shape))
        self._same_series = y is x and len(set(settings.options.sides)) == 1
        self._runs = settings.runs()

    @property
    def has_whole_series(self) -> bool:
        """Whether a task sees all rows. If not, a tile costs the same whatever is asked of it."""
        return self.layout.depth is None

    def outer_places(self) -> Iterator[Place]:
        """Give each place along the mapped dimensions and the listed options."""
        return product(*(range(len(sizes)) for sizes in self.outer_chunks))

    def classified(self, place: Place) -> TaskRef:
        """Give a tile of all the variables."""
        if known := self.tasks.find(CLASSIFY, place):
            return known
        tile, depth, sizes = self._tile(place), self.layout.depth, self.layout.x.chunks[-1]
        if across := self._across(place):
            job: Any = (tiles.mirror_tile, self.classified(across), tile.options.method)
            return self.tasks.add(CLASSIFY, place, *job)
        sides = [self._prepared(place, side) for side in range(1 if tile.on_diagonal else 2)]
        # Each chunk's rows are numbered from the start of a 64-bit word.
        first_bits = accumulate((-(-size // 64) * 64 for size in sizes[:-1]), initial=0)
        by_chunk = list(zip(first_bits, *sides, strict=True))
        if depth is None:
            job = (tiles.classify_tile, tile, len(place) - 2, *by_chunk[0][1:])
        else:
            reduced = _reduced_sample(self.tasks, place, tile, by_chunk, depth, sizes)
            job = (tiles.classify_reduced, tile, len(place) - 2, reduced)
        return self.tasks.add(CLASSIFY, place, *job)

    def counted(self, place: Place) -> TaskRef:
        """Give a tile of the variables that were asked for, if all of them are counts."""
        if known := self.tasks.find(COUNT, place):
            return known
        if across := self._across(place):
            return self.tasks.add(COUNT, place, partial_tiles.mirror_counts, self.counted(across))
        return self.tasks.add(COUNT, place, *self.counting(place, self.request.record))

    def counting(self, place: Place, record: Record) -> tuple[Any, ...]:
        """Give the function that counts a tile, and its arguments."""
        tile, chunks = self._tile(place), [self._chunk(place, side) for side in (0, 1)]
        extremes = [
            self._once(
                "find-extremes",
                (self._side(side), *place[:-2], place[side - 2]),
                partial_tiles.find_extremes,
                chunks[side],
                tile.options.sides[side],
                tile.options,
            )
            for side in (0, 1)
        ]
        return partial_tiles.count_tile, tile, record, len(place) - 2, *chunks, *extremes

    def listed(self, place: Place, part: Place, chosen: Chosen | Any) -> TaskRef:
        """Give the slots and the records of some pairs of a tile. `part` tells lists apart."""
        if self.has_whole_series:
            chunks = [self._chunk(place, side) for side in (0, 1)]
            job: Any = (self._tile(place).options, self.request.record, chosen, *chunks)
            job = (partial_tiles.classify_chosen, *job)
        else:
            job = (partial_tiles.pick_chosen, chosen, self.classified(place))
        return self.tasks.add("classify-chosen", (*place, *part), *job)

    def variables(
        self, step: str, chunks: Chunks, record: Record, more: Sequence[Variable] = ()
    ) -> dict[str, da.Array]:
        """Give the variables as dask arrays, from the records that `step` gives. They share it."""
        name, chunks = f"{step}-{self.tasks.token}", (*self.outer_chunks, *chunks)
        graph = HighLevelGraph.from_collections(name, self.tasks.by_key, dependencies=self._inputs)
        cells = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), record))
        request, settings = self.request, self.request.settings
        variables = [*more, *request.variables]
        arrays = split_variables(cells, variables, self.tasks.token, settings.options.tail)
        recipe: tuple[Any, ...] = (settings.attrs(), settings.listed)
        recipe += (settings.options.time_ordered, self._choice)
        origin = Origin(self._inputs, recipe, self._sources, cells, request.was_in_memory)
        if self._choice is None:
            origin = replace(origin, request=request.on(self.layout))
        record_origin(arrays, origin)
        return arrays

    def _tile(self, place: Place) -> tiles.Tile:
        i, j = place[-2:]
        shape = (self.layout.x.chunks[-2][i], self.layout.y.chunks[-2][j])
        options = self._runs[place[self.layout.x.ndim - 2 : -2]]
        return tiles.Tile(shape, self._same_series and i == j, options)

    def _across(self, place: Place) -> Place | None:
        """Give the place of the tile that this one mirrors, if it does."""
        *outer, i, j = place
        mirrors = self._same_series and self.request.settings.options.symmetric and i > j
        return (*outer, j, i) if mirrors else None

    def _side(self, side: int) -> int:
        return 0 if self._same_series else side

    def _block(self, place: Place, side: int) -> Place:
        """Give the place of a tile's x (side 0) or y among the blocks of its input."""
        return (*place[: self.layout.x.ndim - 2], place[side - 2])

    def _chunk(self, place: Place, side: int, rows: int = 0) -> TaskRef:
        array = self.layout.y if side else self.layout.x
        return TaskRef((array.name, *self._block(place, side), rows))

    def _prepared(self, place: Place, side: int) -> list[TaskRef]:
        return [
            self._once(
                "prepare-series",
                (self._side(side), *self._block(place, side), rows),
                tiles.prepare_series,
                self._chunk(place, side, rows),
                self.request.settings.options.sides[side],
                self.layout.depth,
            )
            for rows in range(self.layout.x.numblocks[-1])
        ]

    def _once(self, step: str, place: Place, job: Callable[..., Any], *args: Any) -> TaskRef:
        return self.tasks.find(step, place) or self.tasks.add(step, place, job, *args)


def _reduced_sample(
    tasks: Tasks,
    place: Place,
    tile: tiles.Tile,
    by_chunk: list[tuple[Any, ...]],
    depth: int,
    sizes: tuple[int, ...],
) -> TaskRef:
    scans = [
        tasks.add("scan-rows", (*place, i), tiles.scan_chunk, tile, depth, *chunk)
        for i, chunk in enumerate(by_chunk)
    ]
    sample = tasks.merge("merge-rows", place, reduction.merge_samples, scans, depth)
    # A sketch takes a fair share from each chunk. That sets a floor, below which the exact search
    # need not look.
    for what, exact in product(tile.options.method.searches, (False, True)):
        step, stage = ("scan" if exact else "sketch"), (*place, int(exact))
        job: Any = (reduction.plan_searches, sample, tile.options, max(sizes))
        plan = tasks.add(f"plan-{what}", stage, *job, in_cone=what == "cone")
        shares = [1 if exact else size / sum(sizes) for size in sizes]
        found = [
            tasks.add(f"{step}-{what}", (*place, i), tiles.search_chunk, plan, shares[i], *chunk)
            for i, chunk in enumerate(by_chunk)
        ]
        rows = tasks.merge(f"merge-{what}", stage, reduction.search_rows, found, plan)
        sample = tasks.add(f"keep-{what}", stage, reduction.add_rows, sample, rows)
    return sample
