"""``read_table``: find the files, have each one read, and join the results."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from tailgrid._errors import TailgridError
from tailgrid.io.files import (
    PathLike,
    Paths,
    expand,
    read_bytes,
)
from tailgrid.io.limits import TOO_LARGE
from tailgrid.io.tables.each_file import SUFFIXES, read_each
from tailgrid.io.tables.joins import JoinedFrames
from tailgrid.io.tables.options import ReadOptions
from tailgrid.io.tables.parsed_table import ParsedTable
from tailgrid.io.tables.sheets import read_sheets
from tailgrid.io.tables.typed_formats import read_parquet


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
    skip_unreadable: bool = False,
) -> xr.DataArray:
    r"""Read prices, returns or other series from files.

    Reads wide tables, long tables, tables with several header rows and files of one series or one
    day each, from delimited text (also compressed), Excel, Parquet, netCDF and Zarr. The options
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
    skip_unreadable : bool, default False
        Of several files, leave out those that cannot be read. A warning gives each one's cause.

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
        If rows, columns, sheets, tables or files are left out.

    Examples
    --------
    >>> import tailgrid as tg
    >>> from pathlib import Path
    >>> _ = Path("prices.csv").write_text("Date;CVX;XOM\n16.01.2024;143,69;97,69\n")
    >>> tg.read_table("prices.csv").sel(time="2024-01-16").values.tolist()
    [143.69, 97.69]
    """
    return read_files(**locals()).as_array()


def read_files(paths: Paths, **given: Any) -> JoinedFrames:
    """Read files with the options of `read_table`, and leave the making of the array for later."""
    given |= {name: as_strings(given.get(name)) for name in ("columns", "missing")}
    options, files = ReadOptions(**given), expand(paths, suffixes=SUFFIXES)
    try:
        return JoinedFrames(*read_each(files, options))
    except MemoryError:
        raise TailgridError(f"{files[0]}: the table does not fit in memory; {TOO_LARGE}") from None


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
