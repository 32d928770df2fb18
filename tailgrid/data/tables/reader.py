"""``read_table``: from paths to one DataArray."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.data import text
from tailgrid.data.messages import counted, listed, warn
from tailgrid.data.provenance import with_sources
from tailgrid.data.tables import names
from tailgrid.data.tables.options import ReadOptions
from tailgrid.data.tables.series import Piece, join, read_series
from tailgrid.data.tables.sheets import read_sheets
from tailgrid.data.tables.stores import array_pieces, parquet_table
from tailgrid.data.tables.structure import find_table

_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls"}
    | {".parquet", ".pq", ".nc", ".nc4", ".zarr"}
)


def read_table(
    paths: text.Paths,
    field: str | None = None,
    *,
    layout: Literal["wide", "undated"] | None = None,
    columns: str | Sequence[str] | None = None,
    date_column: str | None = None,
    asset_column: str | None = None,
    sheet: str | None = None,
    table: int | None = None,
    header: int | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    date_format: str | None = None,
    timezone: str | None = None,
    encoding: str | None = None,
) -> xr.DataArray:
    """Read prices, returns or other series from files.

    Reads wide tables, long tables, tables with several header rows and files of one series
    each, from delimited text (also compressed), Excel, Parquet, netCDF and Zarr. The options
    are only needed where a file is ambiguous, and the error then names the one to pass.

    Parameters
    ----------
    paths : path or sequence of paths
        Files, folders, zip archives or glob patterns. Their series are joined on their dates.
    field : str, optional
        The column or variable of values. By default the adjusted close, then the close.
    layout : {"wide", "undated"}, optional
        Take every column of numbers as a series, whatever its name. ``"undated"`` also ignores
        any dates, as for claims of which several fall on one day.
    columns : str or sequence of str, optional
        Take just these columns as the series. One string may list several, with commas.
    date_column, asset_column : str, optional
        The column of dates, and the column that names the series in a long table. Like
        ``columns``, they take a name or a position from ``"1"``.
    sheet : str, optional
        The name of a workbook's sheet, or ``"*"`` for all. By default the first.
    table : int, optional
        Which of several stacked tables to read, from 1. By default the first.
    header : int, optional
        The line that names the columns, from 1, or 0 if there is none.
    separator : str, optional
        One character, ``"tab"``, or ``"space"`` for any run of blanks.
    decimal : {".", ","}, optional
        The decimal mark.
    missing : str, float or sequence of them, optional
        Further codes for no data, such as ``"-99"`` or ``"halted"``.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year in dates like 01/02/2024.
    date_format : str, optional
        A :meth:`~datetime.datetime.strptime` format, for a spelling that is not recognised.
    timezone : str, optional
        A zone such as ``"Asia/Tokyo"``, to which times that carry a zone are converted.
    encoding : str, optional
        The code page of a text file that is neither UTF-8 nor UTF-16.

    Returns
    -------
    xarray.DataArray
        float64 in memory, NaN where missing, with the dimensions ``(time, asset)`` and the
        oldest row first, or ``(observation, asset)`` if there are no dates. Where a field was
        taken, ``attrs["field"]`` is its name.

    Raises
    ------
    TailgridError
        If a file is missing, damaged or ambiguous, or gives two values for a series and date.

    Warns
    -----
    TailgridWarning
        If rows, columns, sheets or tables are left out.
    """
    options = ReadOptions(
        field=field,
        layout=layout,
        columns=_strings(columns),
        date_column=date_column,
        asset_column=asset_column,
        sheet=sheet,
        table=table,
        header=header,
        separator=separator,
        decimal=decimal,
        missing=_strings(missing),
        date_order=date_order,
        date_format=date_format,
        timezone=timezone,
        encoding=encoding,
    )
    files = text.expand_paths(paths, suffixes=_SUFFIXES)
    pieces = [piece for path in files for piece in _read_path(path, options)]
    return with_sources(_assemble(pieces), files)


def _strings(given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    is_many = isinstance(given, Iterable) and not isinstance(given, str)
    return tuple(map(str, given)) if is_many else (str(given),)  # type: ignore[call-overload]


def _read_path(path: Path, options: ReadOptions) -> Iterator[Piece]:
    if text.is_zarr(path):
        yield from array_pieces(path, str(path), path.stem, options)
    elif text.compression(path) == "zip":
        members = text.zip_members(path)
        tables = [member for member in members if text.split_name(member)[1] in _SUFFIXES]
        for member in tables or members:
            data = text.read_bytes(path, member=member)
            yield from _read_bytes(data, f"{path}/{member}", member, options)
    else:
        yield from _read_bytes(text.read_bytes(path), str(path), path.name, options)


def _read_bytes(data: bytes, source: str, file_name: str, options: ReadOptions) -> Iterator[Piece]:
    name, suffix = text.split_name(file_name)
    if suffix not in _SUFFIXES:
        name = Path(file_name).name.removesuffix(".gz")
    if data.startswith(b"PAR1") and (suffix in (".parquet", ".pq") or data.endswith(b"PAR1")):
        yield from read_series(parquet_table(data, source, name), options)
    elif data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        yield from array_pieces(data, source, name, options)
    else:
        for sheet in read_sheets(data, source, name, options):
            yield from read_series(find_table(sheet, options), options)


def _assemble(pieces: list[Piece]) -> xr.DataArray:
    frame = join(pieces)
    values = frame.to_numpy(dtype=np.float64)
    # pandas locks its view, but the frame is ours alone and a copy would double the memory.
    values.flags.writeable = True
    assets = np.array(frame.columns, dtype=object)
    empty = np.isnan(values).all(axis=0)
    if empty.all():
        raise TailgridError(f"{pieces[0].source}: every value is missing")
    if empty.any():
        warn(f"no values at all in {counted(empty.sum(), 'series')}: {listed(assets[empty])}")

    dim = "time" if isinstance(frame.index, pd.DatetimeIndex) else "observation"
    result = xr.DataArray(values, {"asset": assets.astype(str)}, (dim, "asset"))
    if not isinstance(frame.index, pd.RangeIndex):
        result.coords[dim] = frame.index.to_numpy(dtype="M8[ns]" if dim == "time" else str)
    if len(pieces) == 1:
        for name, coord in pieces[0].coords.items():
            result.coords[name] = ("asset", coord[~coord.index.duplicated()][assets].to_numpy())

    fields = {names.key(piece.field): piece for piece in pieces[::-1] if piece.field}
    taken = sorted(str(piece.field) for piece in fields.values())
    if len(fields) > 1:
        examples = ", ".join(f"{p.field!r} from {p.source}" for p in list(fields.values())[:3])
        warn(f"took different fields ({examples}); to take the same from all, pass field=NAME")
    if taken:
        result.attrs["field"] = ", ".join(taken)
    return result
