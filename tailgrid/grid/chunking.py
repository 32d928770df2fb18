"""Choose the size of a tile, and whether a task sees whole series or chunks of their rows."""

from dataclasses import dataclass
from math import isqrt, prod
from typing import Any

import dask.array as da

from tailgrid._arguments import whole_number
from tailgrid._errors import TailgridError
from tailgrid.grid.settings import Settings
from tailgrid.series.table import SeriesTable
from tailgrid.stats.pair_groups import top_depth

_BLOCK_VALUES = 2**22
"""Values in one block of series: 32 MiB."""
_ALWAYS_WHOLE = 20_000
"""Up to this many rows, the largest values of a few series already cover most rows."""
_NEVER_WHOLE = 500_000
_MANY_SERIES = 64
MAX_TILE_TASKS = 250_000


@dataclass(frozen=True)
class Chunking:
    """The inputs as dask arrays (mapped..., series, observation), chunked for the tiles."""

    x: da.Array
    y: da.Array
    depth: int | None
    """How many top rows of each series are merged across chunks. None for whole series."""


def choose_chunks(x: SeriesTable, y: SeriesTable, settings: Settings, tile: int | None) -> Chunking:
    """Chunk the inputs. Nothing is computed."""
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
    side = _automatic_tile(n_series, n_rows, depth) if tile is None else tile
    side = min(whole_number("tile", side, least=1), n_series)
    rows = (n_rows,) if depth is None else _split(row_chunks, max(_BLOCK_VALUES // side, 2**16))
    _require_few_tasks(
        {
            "tiles": prod(-(-table.array.sizes[table.series] // side) for table in (x, y)),
            "windows or other slices": prod(raw_x.shape[:-2]),
            **{f"values of {name}": len(values) for name, values in settings.listed.items()},
            "chunks of rows": len(rows),
        }
    )
    chunked_x = _chunked(raw_x, side, rows)
    return Chunking(chunked_x, chunked_x if y is x else _chunked(raw_y, side, rows), depth)


def _require_few_tasks(factors: dict[str, int]) -> None:
    """Refuse a graph that would take minutes to build and gigabytes to hold."""
    if (count := prod(factors.values())) > MAX_TILE_TASKS:
        causes = " × ".join(f"{size:,} {name}" for name, size in factors.items() if size > 1)
        largest = max(factors, key=factors.__getitem__)
        remedy = {"tiles": "give a larger tile=", "chunks of rows": "rechunk into longer chunks"}
        raise TailgridError(
            f"{causes} make {count:,} tasks, past the limit of {MAX_TILE_TASKS:,}; "
            + remedy.get(largest, f"take fewer {largest} at a time")
        )


def _automatic_tile(n_series: int, n_rows: int, depth: int | None) -> int:
    if depth is not None:
        # A reduced sample holds `depth` rows for each of its 2 × side series.
        largest = isqrt(_BLOCK_VALUES // depth) // 2
    else:
        # Enough tiles to share out among a few workers; few enough for a small graph.
        least = 128 if n_rows < _ALWAYS_WHOLE else 32
        wanted = max(min(n_series // 5, 256), min(n_series // 40, 1024), least)
        largest = min(wanted, _BLOCK_VALUES // n_rows)
    n_tiles = -(-n_series // max(largest, 1))
    return -(-n_series // n_tiles)


def _split(chunks: tuple[int, ...], limit: int) -> tuple[int, ...]:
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
