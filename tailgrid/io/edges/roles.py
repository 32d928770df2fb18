"""What the columns of an edge list mean: their roles, and the names that stand for them."""

import re
from collections.abc import Iterable, Sequence

import pandas as pd

from tailgrid._errors import TailgridError

ROLES = ("source", "target", "weight", "time", "layer")
ENDS = ["source", "target"]
# Only an undirected network has this column. It is True in the reversed copy of each edge.
MIRRORED = "mirrored"
# A partition's attrs: its file, whether that is declared directed, and the number of edges dropped.
FILE, DIRECTED, INCOMPLETE = "file", "directed", "incomplete"
SKIP = "_"
TEXT = pd.StringDtype("pyarrow")

_END_NAMES = {
    "source": "source|src|from|start|origin|sender|follower|citing|u|i|(node|id|user|vertex)1",
    "target": "target|tgt|trg|dst|dest|destination|to|end|receiver|recipient|followee|followed"
    "|cited|v|j|(node|id|user|vertex)2",
}
_NAMES = {
    **{
        role: f"(numeric)?({names})(node|user|vertex)?(id|name)?"
        for role, names in _END_NAMES.items()
    },
    "weight": "(edge)?weights?|w",
    "time": "(unix)?(time|timestamp|ts)|date|datetime|t|createdat",
    "layer": "layer(id|name)?",
}
# Words that make a pair of two names that are otherwise alike, such as from_bank and to_bank.
_END_WORDS = {
    "source": {"source", "src", "from", "origin", "sender", "citing"},
    "target": {"target", "tgt", "dst", "dest", "destination", "to", "receiver", "cited"},
}
_NOT_NODES = {"date", "time", "year", "port", "type"}


def roles_by_name(names: Sequence[str]) -> dict[str, int]:
    """Map each role to the position of the one column whose name stands for it."""
    plain = [re.sub(r"[\W_]", "", name).lower() for name in names]
    found = {}
    for role, pattern in _NAMES.items():
        matches = [i for i, name in enumerate(plain) if name == role] or [
            i for i, name in enumerate(plain) if re.fullmatch(pattern, name)
        ]
        if len(matches) == 1:
            found[role] = matches[0]
    if set(ENDS).isdisjoint(found):
        return _paired_ends(names) | found
    return found


def _paired_ends(names: Sequence[str]) -> dict[str, int]:
    """Find the source and the target as the one pair of names like from_bank and to_bank."""
    stems: dict[tuple[str, ...], dict[str, int]] = {}
    for i, name in enumerate(names):
        words = [word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+|\d+", name)]
        for role, marks in _END_WORDS.items():
            stem = tuple(word for word in words if word not in marks)
            if stem and len(stem) == len(words) - 1 and _NOT_NODES.isdisjoint(stem):
                stems.setdefault(stem, {})[role] = i
    pairs = [pair for pair in stems.values() if len(pair) == 2]
    return pairs[0] if len(pairs) == 1 else {}


def names_both_ends(names: Sequence[str]) -> bool:
    """Whether these column names say which is the source and which the target."""
    return set(ENDS) <= set(roles_by_name(names))


def is_row_index(name: str) -> bool:
    """Whether a column name is one that pandas or R gives to saved row numbers."""
    return bool(re.fullmatch(r"|index|Unnamed: 0|__index_level_\d+__|__null_dask_index__", name))


def split_columns(columns: str | Iterable[str]) -> list[str]:
    """Check the ``columns`` option, and give its items."""
    given = columns.split(",") if isinstance(columns, str) else columns
    if isinstance(given, dict) or not isinstance(given, Iterable):
        raise TailgridError("pass a list of roles, as in columns=source,target,time")
    items = [str(item).strip() for item in given]
    roles = [item.partition(":")[0] for item in items if item != SKIP]
    for role in roles:
        if role not in ROLES:
            raise TailgridError(
                f"{role!r} is not a role ({', '.join(ROLES)}, or {SKIP} to skip a column); give "
                "roles in order, as in columns=source,target,time, or with the header's names, "
                "as in columns=source:NAME,target:NAME"
            )
    spelled = f"columns={','.join(items)}"
    if len(set(roles)) < len(roles) or not set(ENDS) <= set(roles):
        raise TailgridError(f"{spelled} needs a source and a target, and no role twice")
    if len({":" in item for item in items}) > 1:
        raise TailgridError(f"{spelled} must name the column of every role, or of none")
    return items


def roles_by_option(
    items: Sequence[str], names: Sequence[str] | None, width: int
) -> dict[str, int]:
    """Map each role in the ``columns`` option to a position in a file."""
    spelled = f"columns={','.join(items)}"
    if ":" not in items[0]:
        if len(items) > width:
            raise TailgridError(f"has {width} columns, but {spelled} lists {len(items)}")
        return {role: i for i, role in enumerate(items) if role != SKIP}
    if names is None:
        raise TailgridError(
            f"{spelled} uses names, but no header was found; pass header=True, or give "
            "the roles in order, as in columns=source,target"
        )
    found = {}
    for role, _, name in (item.partition(":") for item in items):
        if names.count(name) != 1:
            raise TailgridError(
                f"{spelled} needs one column called {name!r}; the file has {list(names)}"
            )
        found[role] = names.index(name)
    if len(set(found.values())) < len(found):
        raise TailgridError(f"{spelled} gives one column two roles")
    return found


def mirror(edges: pd.DataFrame) -> pd.DataFrame:
    """Add the reverse of every edge but a loop, and the column that marks these copies."""
    is_loop = (edges["source"] == edges["target"]).fillna(True).to_numpy(bool)
    reverse = edges[~is_loop].rename(columns={"source": "target", "target": "source"})
    halves = [edges.assign(**{MIRRORED: False}), reverse.assign(**{MIRRORED: True})]
    return pd.concat(halves, ignore_index=True)
