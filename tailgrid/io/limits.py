"""Limits far above real use, so that a damaged or a bloated file is refused within seconds."""

from tailgrid._errors import TailgridError

MAX_LINE = 16_000_000
MAX_BYTES = 4_000_000_000
MAX_CELLS = MAX_BYTES // 8
MAX_COLUMNS = 200_000
# Only this much of a name or a note is read.
MAX_NAME = 5_000
# Below this size, no sum or product of a few weights or amounts overflows.
MAX_AMOUNT = 1e50
# A packed file may grow to the larger of this size and this multiple. Prices grow about 3 times.
ALWAYS_UNPACKED, MAX_GROWTH = 250_000_000, 100

# The remedy for a table that is too large.
TOO_LARGE = "store it as Zarr, and open that with xarray.open_zarr"


def check_lines(data: bytes, source: object) -> None:
    """Refuse text that has a line of more than MAX_LINE bytes."""
    start = 0
    while (stop := start + MAX_LINE + 1) <= len(data):
        start = data.rfind(b"\n", start, stop) + 1 or data.rfind(b"\r", start, stop) + 1
        if not start:
            raise TailgridError(
                f"{source}: a line is longer than the limit of {MAX_LINE / 1e6:g} MB; check that "
                "this is the right file, and that it has line ends"
            )


def check_size(size: int, packed: int, source: object) -> None:
    """Refuse a table of ``size`` bytes or more, which come from a file of ``packed`` bytes."""
    if size > MAX_BYTES:
        raise TailgridError(
            f"{source}: the table's unpacked size is past the limit of {MAX_BYTES / 1e9:g} GB; "
            f"{TOO_LARGE}"
        )
    if size > max(ALWAYS_UNPACKED, MAX_GROWTH * packed):
        raise TailgridError(
            f"{source}: the unpacked size is past the limit of {ALWAYS_UNPACKED / 1e6:g} MB and "
            f"{MAX_GROWTH} times the file's own; if the file is sound, give it as plain CSV"
        )


def check_shape(rows: int, columns: int, source: object) -> None:
    """Refuse a table with too many columns or cells, empty ones included."""
    if columns > MAX_COLUMNS or rows * columns > MAX_CELLS:
        raise TailgridError(
            f"{source}: {rows:,} by {columns:,} cells are past the limit of "
            f"{MAX_COLUMNS:,} columns or {MAX_CELLS:,} cells; look for stray cells, or {TOO_LARGE}"
        )
