"""`read_edges`: find the files of a network, open each, and read them as one lazy frame."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, takewhile
from pathlib import PurePath
from typing import Any, Literal
from urllib.parse import unquote

import dask.dataframe as dd
import numpy as np
import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, listed, warn
from tailgrid.io.edges.delimited import TextFile, open_text
from tailgrid.io.edges.inputs import empty_frame
from tailgrid.io.edges.parquet import ParquetFile, is_parquet, open_parquet
from tailgrid.io.edges.roles import DIRECTED, ENDS, FILE, MIRRORED, TEXT, mirror, split_columns
from tailgrid.io.edges.values import ColumnTypes, ValueSample, convert, settle_types
from tailgrid.io.files import Location, PathLike, Paths, expand, is_data, locate
from tailgrid.io.text import dates
from tailgrid.io.text.separators import separator_character

# Types are settled on this much text, shared among the files, so small files are seen whole.
SAMPLE_BYTES = 2**23
LEAST_SAMPLE_BYTES = 2**16
# A sample of Parquet is measured in rows.
_BYTES_A_ROW = 128

# Hive, Spark and pandas keep a column in the names of folders, as in layer=a/part.parquet.
_FOLDER_KEY = re.compile(r"(\w[^=]*)=(.*)")
_MISSING_KEY = "__HIVE_DEFAULT_PARTITION__"

_File = TextFile | ParquetFile


@dataclass(frozen=True)
class _Partition:
    """All that a task needs to read one part of one file."""

    file: _File
    span: Any  # one of `file.spans()`
    types: ColumnTypes
    added: pd.DataFrame  # one row, which every edge of the file gets
    version: str  # changes the task's name when the file is rewritten


def read_edges(
    paths: Paths,
    *,
    columns: str | Iterable[str] | None = None,
    directed: bool | None = None,
    string_ids: bool = False,
    header: bool | None = None,
    separator: str | None = None,
    comments: bool = True,
    decimal: Literal[".", ","] | None = None,
    time_format: str | None = None,
    encoding: str | None = None,
    blocksize: int = 16_000_000,
    file_column: str | None = None,
) -> dd.DataFrame:
    """Read edge lists lazily: SNAP, KONECT, Matrix Market, multiplex, CSV or Parquet.

    Only the top of each file is read at once. Text may be compressed.

    Parameters
    ----------
    paths : path, URL, glob pattern, folder or list of these
        Files that are parts of one network, or with `file_column` a network each. Values in the
        names of folders, as in ``layer=a/part.parquet``, become columns.
    columns : list of str, or str with commas, optional
        The role of each column in order, among ``source``, ``target``, ``weight``, ``time``,
        ``layer`` and ``_`` to skip one; or each role with its name in the header, as in
        ``["source:payer", "target:payee"]``. Other columns are left out. By default the roles
        come from the header or the format; more than two unnamed columns need this option.
    directed : bool, optional
        By default edges are directed unless the file says otherwise. True also silences the
        warning that a list looks undirected.
    string_ids : bool, default False
        Read nodes and layers as strings, even where those at the top are all integers.
    header : bool, optional
        Whether the first row holds names. Detected by default.
    separator : str, optional
        One character, ``"tab"``, or ``"space"`` for any run of blanks. Detected by default.
    comments : bool, default True
        Whether lines that begin with ``#`` or ``%`` are comments. Among words, ``#tag`` is a node.
    decimal : {".", ","}, optional
        The decimal mark. Detected by default.
    time_format : str, optional
        ``"s"``, ``"ms"``, ``"us"`` or ``"ns"`` for Unix times, ``"excel"`` for a spreadsheet's
        count of days, ``"dmy"``, ``"mdy"`` or ``"ymd"`` for the order within a date, or a format
        for ``strptime``. All but ``"excel"`` are detected, unless the order is ambiguous.
    encoding : str, optional
        The code page of text that is not Unicode; by default Windows-1252, with a warning.
    blocksize : int, default 16_000_000
        Bytes of uncompressed text in a partition; 0 for a whole file.
    file_column : str, optional
        Add a column of this name with each edge's file, to give to `degrees` as ``by``. It holds
        the file's path below the folder that all the files share.

    Returns
    -------
    dask.dataframe.DataFrame
        The columns ``source`` and ``target``, and any of ``weight``, ``time`` and ``layer``. An
        undirected edge appears in both directions, and then a column ``mirrored`` is True in
        the added copy.

    Raises
    ------
    TailgridError
        If a file is ambiguous or damaged. Where that shows only further into a large file, the
        error comes when the frame is computed.

    Examples
    --------
    >>> import tailgrid as tg
    >>> from pathlib import Path
    >>> _ = Path("calls.txt").write_text("ann bob 2024-01-05")
    >>> tg.read_edges("calls.txt", columns="source,target,time", file_column="file").compute()
      source target       time       file
    0    ann    bob 2024-01-05  calls.txt
    """
    items = None if columns is None else split_columns(columns)
    separator = None if separator is None else separator_character(separator)
    _check_options(decimal, time_format, blocksize)
    found = find_files(paths)
    keys, items = _folder_keys(found, items)
    sample_bytes = max(SAMPLE_BYTES // len(found), LEAST_SAMPLE_BYTES)
    opened: list[tuple[_File, ValueSample]] = []
    for path in found:
        if is_parquet(path):
            opened.append(open_parquet(path, sample_bytes // _BYTES_A_ROW, items, directed))
        else:
            text_options = (separator, header, comments, encoding)
            opened.append(open_text(path, sample_bytes, items, directed, *text_options))
    has_edges = np.array([len(sample.table) > 0 for _, sample in opened])
    if not has_edges.any():
        raise TailgridError(f"{found[0]}: the file has no edges")
    files, samples = zip(*compress(opened, has_edges), strict=True)
    _check_alike(files)
    types = settle_types(samples, string_ids=string_ids, decimal=decimal, time_format=time_format)
    for sample in samples:  # what can fail now should not wait for the computation
        convert(sample.table, types, sample.file)
    _warn_of_doubts(files)

    added = _added_columns(found, keys, file_column, taken=[*types.dtypes, MIRRORED])
    if file_column and len(empty := added[file_column][~has_edges]):
        warn(f"left out {counted(len(empty), 'file')} with no edges: {listed(empty)}")
    meta = empty_frame({**types.dtypes, **added.dtypes})
    partitions = []
    for file, row in zip(files, np.flatnonzero(has_edges), strict=True):
        version = file.path.version()
        # All who open a file in memory:// share one position in it.
        for span in file.spans(0 if "memory" in file.path.fs.protocol else blocksize):
            partitions.append(_Partition(file, span, types, added.iloc[[row]], version))
    if files[0].edge_format.directed is False:
        meta = mirror(meta)
    edges: dd.DataFrame = dd.from_map(_read_partition, partitions, meta=meta, label="read_edges")
    return edges


def _read_partition(partition: _Partition) -> pd.DataFrame:
    """Read one part of a file as edges. Their attrs tell `degrees` where they came from."""
    file = partition.file
    frames = [convert(table, partition.types, file.path) for table in file.tables(partition.span)]
    edges = pd.concat(frames, ignore_index=True) if len(frames) > 1 else frames[0]
    for position, (name, value) in enumerate(partition.added.items(), len(partition.types.dtypes)):
        edges.insert(position, name, value.array.repeat(len(edges)))
    if file.edge_format.directed is False and MIRRORED not in edges:
        edges = mirror(edges)
    edges.attrs = {FILE: file.path.name, DIRECTED: bool(file.edge_format.directed)}
    return edges


def _check_options(decimal: str | None, time_format: str | None, blocksize: int) -> None:
    if decimal not in (None, ".", ","):
        raise TailgridError(f"decimal={decimal!r} is neither '.' nor ','")
    if time_format is not None and not dates.is_form(time_format):
        raise TailgridError(
            f"time_format={time_format} is not s, ms, us, ns, excel, dmy, mdy, ymd or a format "
            "such as %d/%m/%Y"
        )
    if not isinstance(blocksize, int) or blocksize < 0:
        raise TailgridError(f"blocksize={blocksize} is not a number of bytes")


def _check_alike(files: Sequence[_File]) -> None:
    """Refuse files that differ in their roles, or in whether they are directed."""
    first = files[0]
    for file in files[1:]:
        ours, theirs = (sorted(set(each.edge_format.roles) - {MIRRORED}) for each in (first, file))
        if ours != theirs:
            raise TailgridError(
                f"{first.path} has {ours}, but {file.path} has {theirs}; read them apart, or "
                "only what they share, as in columns=source,target"
            )
        if (file.edge_format.directed is False) != (first.edge_format.directed is False):
            raise TailgridError(
                f"only one of {first.path} and {file.path} is directed; read them apart, or pass "
                "directed=True or directed=False"
            )


def _warn_of_doubts(files: Sequence[_File]) -> None:
    """Warn once of each doubt, however many files raise it."""
    raised: dict[str, list[_File]] = {}
    for file in files:
        for doubt in file.edge_format.doubts:
            raised.setdefault(doubt, []).append(file)
    for doubt, (first, *others) in raised.items():
        more = f" and {len(others)} more" if others else ""
        warn(f"{first.path}{more}: {doubt}")


def find_files(paths: Paths) -> list[Location]:
    """List the files of edges, going down into folders with names such as ``layer=a``."""
    if not isinstance(paths, str | os.PathLike | list | tuple):
        return expand(paths)
    given: Any = [paths] if isinstance(paths, str | os.PathLike) else paths
    return expand([folder for path in given for folder in _keyed_folders(path)])


def _keyed_folders(path: PathLike) -> list[PathLike]:
    """List a path and the ``key=value`` folders below it, less those with only such folders."""
    try:
        top = locate(path)
        kinds = {PurePath(e["name"]).name: e["type"] for e in top.fs.ls(top.path, detail=True)}
    except Exception:  # expand says what is wrong with the path
        return [path]
    keys = sorted(
        name for name in kinds if kinds[name] == "directory" and _FOLDER_KEY.fullmatch(name)
    )
    has_files = any(kinds[name] != "directory" and is_data(name) for name in kinds)
    below = [
        found for key in keys for found in _keyed_folders(f"{os.fspath(path).rstrip('/')}/{key}")
    ]
    return [path, *below] if has_files or not below else below


def _folder_keys(
    paths: list[Location], columns: list[str] | None
) -> tuple[pd.DataFrame, list[str] | None]:
    """Give the keys in the folders just above each file, and the other items of ``columns``.

    A key keeps its name, unless ``columns`` gives it a role, as in ``layer:year``.
    """
    rows = []
    for path in paths:
        folders = reversed(PurePath(path.path).parts[:-1])
        matches = takewhile(bool, map(_FOLDER_KEY.fullmatch, folders))
        rows.append({unquote(m[1]): unquote(m[2]) for m in matches if m and m[2] != _MISSING_KEY})
    keys = pd.DataFrame(rows, dtype=TEXT).iloc[:, ::-1]
    whole = [key for key in keys if keys[key].str.fullmatch(r"(?:0|-?[1-9]\d{0,17})").all()]
    keys = keys.astype(dict.fromkeys(whole, "Int64"))
    for item in columns or []:
        role, _, name = item.partition(":")
        if name in keys and role not in ENDS:
            keys = keys.rename(columns={name: role})
            columns = [other for other in columns or [] if other != item]
    return keys, columns


def _added_columns(
    paths: list[Location], keys: pd.DataFrame, file_column: str | None, taken: Sequence[str]
) -> pd.DataFrame:
    """Give a row for each file, with the values that all its edges get from its path.

    These are the folders' `keys` and any `file_column`. `taken` names the files' own columns.
    """
    if twice := [key for key in keys if key in taken]:
        warn(f"{paths[0]}: the folders' {twice} are left out, since the files have their own")
        keys = keys.drop(columns=twice)
    if file_column is None:
        return keys
    if not isinstance(file_column, str) or file_column in ["", *taken, *keys]:
        raise TailgridError(f"file_column={file_column} must be a name that no other column has")
    shared = os.path.commonpath([PurePath(path.path).parent for path in paths])
    names = [PurePath(path.path).relative_to(shared).as_posix() for path in paths]
    return keys.assign(**{file_column: pd.array(names, TEXT)})
