"""Word the library's messages in terms of flags: ``pass overwrite=True`` as ``pass --overwrite``.

This is the one place that reads the text of our own messages. Hundreds of them name a keyword
argument, and are raised far from any command, some on another machine. A plain sentence that is
reworded here is simpler than a mark on each keyword in each of them. What the user wrote is never
reworded: labels stand in quotes, and the paths are passed in.
"""

import re
from collections.abc import Collection, Iterable

from tailgrid.commands.flags import spelled

_KEYWORD = r"(?<![\w/-])(?P<name>[a-z_]+)=(?P<truth>True\b|False\b)?"
_QUOTED = r"""(?<!\w)(?:'[^']*'|"[^"]*")(?!\w)"""


def names_a_keyword(message: str) -> bool:
    """Whether a message holds anything like ``name=``."""
    return re.search(_KEYWORD, message) is not None


def with_flags(message: str, flags: Collection[str], prefix: str, paths: Iterable[str]) -> str:
    """Replace each keyword that is among the `flags`, with the `prefix` or without, by its flag.

    The files and folders in `paths`, such as ``seed=1/prices.csv``, stay as they are.
    """
    names = {name for path in paths for name in re.split(r"[/\\]", path) if "=" in name}
    # A series is named after its file, without the suffixes.
    names |= {name.partition(".")[0] for name in names if "=" in name.partition(".")[0]}
    kept = [rf"{re.escape(name)}(?!\w)" for name in sorted(names, key=len, reverse=True)]

    def as_flag(match: re.Match[str]) -> str:
        if match["name"] is None:
            return match[0]
        name = prefix + match["name"] if prefix + match["name"] in flags else match["name"]
        if name not in flags:
            return match[0]
        if match["truth"]:
            return spelled(name if match["truth"] == "True" else f"no_{name}")
        has_value = not message.startswith(" ", match.end())
        return f"{spelled(name)} " if has_value else spelled(name)

    return re.sub("|".join([*kept, _QUOTED, _KEYWORD]), as_flag, message)
