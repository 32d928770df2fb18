"""Where data came from and what was done to it, kept in the attributes ``sources`` and ``steps``.

Each is one string with an entry a line, since every format of storage can hold a string.
"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

# A reader's warning opens with the path of its file, and a colon soon follows.
_OPENING_FOLDER = re.compile(
    r"""(?: (?: [/\\~.] | \w+:[/\\] ) [^:]*   # an absolute path or a URL, which may hold anything
          | [^:'" ]+ (?: [/\\] [^:'"]* )?      # a relative one, whose first folder has no space
        )? [/\\]
        (?= [^/\\:]+ \.\w+ [^/\\:]* :\  )    # the file's name""",
    re.VERBOSE,
)


def entries(attrs: Mapping[Any, Any], name: str) -> list[str]:
    """List the entries of ``"sources"``, ``"steps"`` or a result's ``"warnings"``, oldest first."""
    recorded = attrs.get(name)
    return recorded.splitlines() if isinstance(recorded, str) else []


def recorded_in(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """Pick ``sources`` and ``steps`` from attributes, to carry between an array and a frame."""
    return {name: attrs[name] for name in ("sources", "steps") if entries(attrs, name)}


def with_sources(array: xr.DataArray, paths: Iterable[object]) -> xr.DataArray:
    """Record the names of files, each once. Folders are left out, since results get shared."""
    names = [re.split(r"[/\\]", str(path).rstrip("/\\"))[-1] for path in paths]
    return _with_entries(
        array, "sources", dict.fromkeys([*entries(array.attrs, "sources"), *names])
    )


def without_folders(warnings: list[str]) -> list[str]:
    """Cut the paths in the readers' warnings down to the files' names, since pages get shared."""
    folders = {found[0] for text in warnings if (found := _OPENING_FOLDER.match(text))}
    if not folders:
        return warnings
    longest_first = "|".join(map(re.escape, sorted(folders, key=len, reverse=True)))
    pattern = re.compile(rf"(?<![^ '\"(])(?:{longest_first})")
    return [pattern.sub("", text) for text in warnings]


def with_step(array: xr.DataArray, text: str) -> xr.DataArray:
    """Record a step in a plain phrase, such as "log returns"."""
    return _with_entries(array, "steps", [*entries(array.attrs, "steps"), text])


def _with_entries(array: xr.DataArray, name: str, items: Iterable[str]) -> xr.DataArray:
    return array.assign_attrs({name: "\n".join(" ".join(item.splitlines()) for item in items)})
