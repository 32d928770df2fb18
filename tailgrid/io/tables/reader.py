"""``read_table``: open each file, pass it to the reader of its format, and join the results."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.io.files import (
    Location,
    PathLike,
    Paths,
    compression,
    expand,
    read_bytes,
    split_name,
    zip_members,
)
from tailgrid.io.limits import TOO_LARGE, check_size
from tailgrid.io.provenance import with_sources
from tailgrid.io.tables.joins import join_frames
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import ParsedTable
from tailgrid.io.tables.sheets import read_sheets
from tailgrid.io.tables.structure import find_table
from tailgrid.io.tables.typed_formats import read_parquet, read_xarray
from tailgrid.io.tables.wide_frames import SourceFrame, wide_frames

_SUFFIXES = frozenset(
    {".csv", ".tsv", ".txt", ".tab", ".dat", ".xlsx", ".xlsm", ".xls"}
    | {".parquet", ".pq", ".nc", ".nc4", ".zarr"}
)


def read_table(
    paths: Paths,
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
    r"""Read prices, returns or other series from files.

    Reads wide tables, long tables, tables with several header rows and files of one series
    each, from delimited text (also compressed), Excel, Parquet, netCDF and Zarr. The options
    are only needed where a file is ambiguous, and the error then names the one to pass.

    Parameters
    ----------
    paths : path or sequence of paths
        Files, folders, zip archives or glob patterns, local or as URLs such as
        ``s3://bucket/prices.csv``. Their series are joined on their dates.
    field : str, optional
        The column or variable of values, in any case. By default the adjusted close, or the close.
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
        taken, ``attrs["field"]`` is its name. ``attrs["sources"]`` names the files.

    Raises
    ------
    TailgridError
        If a file is missing, damaged or ambiguous, or gives two values for a series and date.

    Warns
    -----
    TailgridWarning
        If rows, columns, sheets or tables are left out.

    Examples
    --------
    >>> import tailgrid as tg
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("Date;CVX;XOM\n16.01.2024;143,69;97,69\n")
    >>> tg.read_table("prices.csv").sel(time="2024-01-16").values.tolist()
    [143.69, 97.69]
    """
    given = {name: value for name, value in locals().items() if name != "paths"}
    given.update(columns=as_strings(columns), missing=as_strings(missing))
    options = ReadOptions(**given)
    files = expand(paths, suffixes=_SUFFIXES)
    try:
        joined = join_frames([frame for file in files for frame in _read_file(file, options)])
    except MemoryError:
        raise TailgridError(f"{files[0]}: the table does not fit in memory; {TOO_LARGE}") from None
    return with_sources(joined, (file.name for file in files))


def read_cells(path: PathLike, options: ReadOptions) -> ParsedTable:
    """Read one small file, such as a list of groups, without looking for its header.

    All rows of text or of a sheet are in the body. Only Parquet gives a header.
    """
    file, *more = expand(path)
    if more:
        raise TailgridError(f"{path}: expected one file, not {len(more) + 1}")
    data = read_bytes(file)
    if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
        return read_parquet(data, str(file), "")
    sheet = read_sheets(data, str(file), "", options)[0]
    lines = np.arange(len(sheet)) + 1
    return ParsedTable(
        sheet.source,
        name="",
        header=[],
        columns=sheet.columns,
        lines=lines,
        separator=sheet.separator,
        widths=sheet.widths,
    )


def as_strings(given: object) -> tuple[str, ...]:
    """Read an option that takes no text, one or several."""
    if given is None:
        return ()
    if isinstance(given, Iterable) and not isinstance(given, str):
        return tuple(map(str, given))
    return (str(given),)


def _read_file(file: Location, options: ReadOptions) -> Iterator[SourceFrame]:
    if file.is_zarr():
        yield from read_xarray(file, str(file), split_name(file.name)[0], options)
    elif compression(file) == "zip":
        members = zip_members(file)
        tables = [member for member in members if split_name(member)[1] in _SUFFIXES] or [*members]
        check_size(sum(members[member] for member in tables), file.size(), file)
        for member in tables:
            data = read_bytes(file, member=member)
            yield from _read_content(data, f"{file}/{member}", member.split("/")[-1], options)
    else:
        yield from _read_content(read_bytes(file), str(file), file.name, options)


def _read_content(
    data: bytes, source: str, file_name: str, options: ReadOptions
) -> Iterator[SourceFrame]:
    """Read the unpacked bytes of one file, whose format they show themselves."""
    name, suffix = split_name(file_name)
    if suffix not in _SUFFIXES:
        name = file_name.removesuffix(".gz")
    if data.startswith(b"PAR1") and (suffix in (".parquet", ".pq") or data.endswith(b"PAR1")):
        yield from wide_frames(read_parquet(data, source, name), options)
    elif data.startswith((b"\x89HDF", b"CDF\x01", b"CDF\x02")):
        yield from read_xarray(data, source, name, options)
    else:
        for sheet in read_sheets(data, source, name, options):
            yield from wide_frames(find_table(sheet, options), options)
