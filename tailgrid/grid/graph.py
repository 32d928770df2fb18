"""Build the dask graph: prepare each block of series, then one task a tile."""

from itertools import accumulate, product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import TaskRef

from tailgrid._version import __version__
from tailgrid.grid import tiles
from tailgrid.grid.chunking import Chunking
from tailgrid.grid.origin import Origin, record_origin
from tailgrid.grid.settings import Settings
from tailgrid.grid.sources import find_sources
from tailgrid.grid.tasks import Place, Tasks, split_variables
from tailgrid.grid.variables import cell_type, variables_of
from tailgrid.stats import reduction
from tailgrid.stats.calibrated.weights import weights_id


def lazy_variables(
    layout: Chunking, settings: Settings, *, warned_of_missing: bool = False
) -> dict[str, da.Array]:
    """Give each variable as a dask array (mapped..., k, x, y). All share one pass."""
    x, y, options = layout.x, layout.y, settings.options
    inputs: list[Any] = [x] if y is x else [x, y]
    sources = find_sources(inputs)
    token = tokenize(x.name, y.name, repr(settings), layout.depth, __version__, weights_id())
    tasks = Tasks(token, sources.zarr_folders)
    same_series = y is x and options.sides[0] == options.sides[1]
    x_blocks = _prepare(tasks, x, 0, layout, settings)
    y_blocks = x_blocks if same_series else _prepare(tasks, y, 1, layout, settings)
    # Each chunk's rows are numbered from the start of a 64-bit word.
    first_bits = list(accumulate((-(-size // 64) * 64 for size in x.chunks[-1][:-1]), initial=0))

    k_chunks = [] if settings.listed_k is None else [(1,) * len(settings.listed_k)]
    chunks = (*x.chunks[:-2], *k_chunks, x.chunks[-2], y.chunks[-2])
    runs = settings.each_k()
    for place in product(*(range(len(sizes)) for sizes in chunks)):
        mapped, (i, j) = place[: x.ndim - 2], place[-2:]
        run = runs[place[-3] if k_chunks else 0]
        if same_series and options.symmetric and i > j:
            across = TaskRef((f"bootstrap-pairs-{tasks.token}", *place[:-2], j, i))
            tasks.add("bootstrap-pairs", place, tiles.mirror_tile, across, options.method)
            continue
        tile = tiles.Tile((chunks[-2][i], chunks[-1][j]), same_series and i == j, run)
        sides = [x_blocks[*mapped, i], y_blocks[*mapped, j]][: 1 if tile.on_diagonal else 2]
        by_chunk = list(zip(first_bits, *sides, strict=True))
        if layout.depth is None:
            job: Any = (tiles.classify_tile, tile, len(place) - 2, *by_chunk[0][1:])
        else:
            reduced = _reduced_sample(tasks, place, tile, by_chunk, layout.depth, x.chunks[-1])
            job = (tiles.classify_reduced, tile, len(place) - 2, reduced)
        tasks.add("bootstrap-pairs", place, *job)

    name = f"bootstrap-pairs-{tasks.token}"
    graph = HighLevelGraph.from_collections(name, tasks.by_key, dependencies=inputs)
    cells = da.Array(
        graph, name, chunks, meta=np.empty((0,) * len(chunks), cell_type(options.method))
    )
    variables = split_variables(cells, variables_of(options.method), token)
    recipe = (settings.attrs(), settings.listed_k, options.time_ordered)
    record_origin(variables, Origin(inputs, recipe, sources, cells, warned_of_missing))
    return variables


def _prepare(
    tasks: Tasks, array: da.Array, side: int, layout: Chunking, settings: Settings
) -> dict[Place, list[TaskRef]]:
    return {
        place: [
            tasks.add(
                "prepare-series",
                (side, *place, chunk),
                tiles.prepare_series,
                TaskRef((array.name, *place, chunk)),
                settings.options.sides[side],
                layout.depth,
            )
            for chunk in range(array.numblocks[-1])
        ]
        for place in np.ndindex(*array.numblocks[:-1])
    }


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
    if not tile.options.method.searches_radii:
        return sample
    # A sketch takes a fair share from each chunk. That sets a floor, below which the exact search
    # need not look.
    for what, exact in product(("radii", "cone"), (False, True)):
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
