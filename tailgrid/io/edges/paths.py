"""Columns that come from a file's path: its name, and the keys in ``layer=a/part.parquet``."""

import os
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import pandas as pd

from tailgrid._errors import TailgridError
from tailgrid._messages import warn
from tailgrid.io.edges.roles import ENDS, TEXT
from tailgrid.io.locations import Location, PathLike, Paths, expand, is_data, locate

_KEY = re.compile(r"(\w[^=]*)=(.*)")
_MISSING = "__HIVE_DEFAULT_PARTITION__"


def find_files(paths: Paths) -> list[Location]:
    """List the files, going down into the folders that are named as keys."""
    if not isinstance(paths, str | os.PathLike | list | tuple):
        return expand(paths)
    given: Any = [paths] if isinstance(paths, str | os.PathLike) else paths
    return expand([folder for path in given for folder in _partitions(path)])


def _partitions(path: PathLike) -> list[PathLike]:
    try:
        top = locate(path)
        kinds = {PurePath(e["name"]).name: e["type"] for e in top.fs.ls(top.path, detail=True)}
    except Exception:  # expand says what is wrong with the path
        return [path]
    keys = sorted(name for name in kinds if kinds[name] == "directory" and _KEY.fullmatch(name))
    has_files = any(kinds[name] != "directory" and is_data(name) for name in kinds)
    below = [found for key in keys for found in _partitions(f"{os.fspath(path).rstrip('/')}/{key}")]
    return [path, *below] if has_files or not below else below


def folder_keys(
    paths: list[Location], columns: list[str] | None
) -> tuple[pd.DataFrame, list[str] | None]:
    """Give the keys in the folders just above each file, and the other items of ``columns``.

    A key keeps its name, unless ``columns`` gives it a role, as in ``layer:year``.
    """
    rows = []
    for path in paths:
        folders = reversed(PurePath(path.path).parts[:-1])
        matches = takewhile(bool, map(_KEY.fullmatch, folders))
        rows.append({unquote(m[1]): unquote(m[2]) for m in matches if m and m[2] != _MISSING})
    keys = pd.DataFrame(rows, dtype=TEXT).iloc[:, ::-1]
    whole = [key for key in keys if keys[key].str.fullmatch(r"(?:0|-?[1-9]\d{0,17})").all()]
    keys = keys.astype(dict.fromkeys(whole, "Int64"))
    for item in columns or []:
        role, _, name = item.partition(":")
        if name in keys and role not in ENDS:
            keys = keys.rename(columns={name: role})
            columns = [other for other in columns or [] if other != item]
    return keys, columns


def added_columns(
    paths: list[Location], keys: pd.DataFrame, file_column: str | None, taken: Sequence[str]
) -> pd.DataFrame:
    """Give a row for each file, of the values that all its edges get beside the ``taken``."""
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
