"""Choose the size of a tile, and whether a task sees whole series or chunks of their rows."""

from dataclasses import dataclass
from itertools import product
from math import isqrt, prod
from typing import Any

import dask.array as da
import numpy as np

from tailgrid._arguments import whole_number
from tailgrid._array_types import Ints
from tailgrid._dask import require_task_graphs
from tailgrid._errors import TailgridError
from tailgrid.grid.request import Request
from tailgrid.grid.tasks import Place
from tailgrid.stats.pair_groups import top_depth

Chunks = tuple[tuple[int, ...], ...]

_BLOCK_VALUES = 2**22
"""Values in one block of series: 32 MiB."""
_NARROWEST, _WIDEST = 256, 1024
"""The limits on the side of a wide tile."""
_ALWAYS_WHOLE = 20_000
"""Up to this many rows, the largest values of a few series already cover most rows."""
_NEVER_WHOLE = 500_000
_MANY_SERIES = 64
_MAX_TILE_TASKS = 250_000


@dataclass(frozen=True)
class Chunking:
    """The inputs as dask arrays (mapped..., series, observation), chunked for the tiles."""

    x: da.Array
    y: da.Array
    x_chunks: Chunks
    """The chunks of x's series as the result has them: along one dimension, or each of a grid."""
    y_chunks: Chunks
    depth: int | None
    """How many top rows of each series are merged across chunks. None for whole series."""

    @property
    def has_whole_series(self) -> bool:
        """Whether a task sees all rows. If not, a tile costs the same whatever is asked of it."""
        return self.depth is None


def choose_chunks(request: Request, *, wide: bool, pairs: Ints | None = None) -> Chunking:
    """Chunk the inputs. Nothing is computed.

    A `wide` tile is for work that takes so little time for each pair that tasks should be few.
    With `pairs` (side, pair), only the tiles that hold one of them will be computed.
    """
    require_task_graphs()
    x, y, settings = request.x, request.y, request.settings
    n_rows = x.array.sizes[x.dim]
    n_series = max(x.array.sizes[x.series], y.array.sizes[y.series])
    raw_x, raw_y = (t.array.variable.transpose(*x.mapped, t.series, t.dim).data for t in (x, y))
    row_chunks = max(
        (raw.chunks[-1] if isinstance(raw, da.Array) else (n_rows,) for raw in (raw_x, raw_y)),
        key=len,
    )
    worth_merging = len(row_chunks) > 1 and n_rows > _ALWAYS_WHOLE and n_series <= _MANY_SERIES
    depth = None
    if worth_merging or n_rows > _NEVER_WHOLE:
        depth = max(top_depth(options, n_rows) for options in settings.runs().values())
    side = request.tile
    if side is None:
        side = _automatic_side(n_series, n_rows, depth, wide=wide)
    side = min(whole_number("tile", side, least=1), n_series)
    rows = (n_rows,) if depth is None else _split(row_chunks, max(_BLOCK_VALUES // side, 2**16))
    shape = [-(-table.array.sizes[table.series] // side) for table in (x, y)]
    n_tiles = prod(shape)
    if pairs is not None:
        n_tiles = np.unique(np.ravel_multi_index(tuple(pairs // side), shape)).size
    _require_few_tasks(
        {
            "tiles": n_tiles,
            "windows or other slices": prod(raw_x.shape[:-2]),
            **{f"values of {name}": len(values) for name, values in settings.listed.items()},
            "chunks of rows": len(rows),
        }
    )
    values_x, x_chunks = _in_boxes(_chunked(raw_x, side, rows), [*x.series_sizes.values()])
    if y is x:
        return Chunking(values_x, values_x, x_chunks, x_chunks, depth)
    values_y, y_chunks = _in_boxes(_chunked(raw_y, side, rows), [*y.series_sizes.values()])
    return Chunking(values_x, values_y, x_chunks, y_chunks, depth)


def blocks(chunks: Chunks) -> list[tuple[int, Place, Place]]:
    """Give the number, the place and the shape of each block, in C order."""
    places = product(*(range(len(sizes)) for sizes in chunks))
    return [(i, *block) for i, block in enumerate(zip(places, product(*chunks), strict=True))]


def _require_few_tasks(factors: dict[str, int]) -> None:
    """Refuse a graph that would take minutes to build and gigabytes to hold."""
    if (count := prod(factors.values())) > _MAX_TILE_TASKS:
        causes = " × ".join(f"{size:,} {name}" for name, size in factors.items() if size > 1)
        largest = max(factors, key=factors.__getitem__)
        remedy = {"tiles": "give a larger tile=", "chunks of rows": "rechunk into longer chunks"}
        raise TailgridError(
            f"{causes} make {count:,} tasks, past the limit of {_MAX_TILE_TASKS:,}; "
            + remedy.get(largest, f"take fewer {largest} at a time")
        )


def _automatic_side(n_series: int, n_rows: int, depth: int | None, *, wide: bool) -> int:
    """Give the number of series on a side of a tile, for a user who gave no ``tile=``."""
    fitting = _BLOCK_VALUES // n_rows
    if wide and fitting >= _NARROWEST:
        return min(max(-(-n_series // 4), _NARROWEST), _WIDEST, fitting)
    if depth is not None:
        # A reduced sample holds `depth` rows for each of its 2 × side series.
        largest = isqrt(_BLOCK_VALUES // depth) // 2
    else:
        # Enough tiles to share out among a few workers; few enough for a small graph.
        least = 128 if n_rows < _ALWAYS_WHOLE else 32
        wanted = max(min(n_series // 5, 256), min(n_series // 40, 1024), least)
        largest = min(wanted, fitting)
    n_tiles = -(-n_series // max(largest, 1))
    return -(-n_series // n_tiles)


def _split(chunks: tuple[int, ...], limit: int) -> tuple[int, ...]:
    """Cut each chunk into the fewest even pieces of at most `limit` rows."""
    pieces: list[int] = []
    for size in filter(None, chunks):
        count = -(-size // limit)
        pieces += [size // count + (i < size % count) for i in range(count)]
    return tuple(pieces)


def _chunked(raw: Any, side: int, rows: tuple[int, ...]) -> da.Array:
    chunks: Any = (1,) * (raw.ndim - 2) + (side, rows)
    is_lazy = isinstance(raw, da.Array)
    array: da.Array = raw.rechunk(chunks, method="tasks") if is_lazy else da.from_array(raw, chunks)
    return array


def _in_boxes(values: da.Array, shape: list[int]) -> tuple[da.Array, Chunks]:
    """Rechunk series that were stacked from a grid of `shape`, so that each block is a box of it.

    Give the values, and the boxes' sizes along each dimension of the grid.
    """
    if len(shape) == 1:
        return values, (values.chunks[-2],)
    side = max(values.chunks[-2])
    steps = [min(max(side // prod(shape[axis + 1 :]), 1), n) for axis, n in enumerate(shape)]
    chunks = da.core.normalize_chunks(tuple(steps), tuple(shape))
    sizes = tuple(prod(box) for box in product(*chunks))
    return values.rechunk({values.ndim - 2: sizes}, method="tasks"), chunks
