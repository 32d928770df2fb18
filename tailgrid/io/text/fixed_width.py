"""Split text whose columns are set by position, where a name may hold blanks or a cell be empty."""

import re
from itertools import pairwise

import numpy as np

_DATA_LINE = re.compile(r"\s*(?:\d|[A-Za-z]{3}[-. ]+\d)")
# "3 Jan 2024", "Jan 3, 2024" and "2024-01-03 09:30" do not match.
_TWO_NUMBERS = re.compile(r"(?:\d|NaN?|null) +(?:[-+$]?[\d.,]+%?|NaN?|null)(?![^\s])")
_RULE = re.compile(r"[-=_+\s]*")


def split_by_position(data: bytes) -> bytes | None:
    """Give UTF-8 text with tabs between its columns, if they line up below a header.

    That is believed only if no cell holds two numbers, and no name a comma, as in padded CSV.
    """
    if data[: 1 << 16].count(b"  ") < data[: 1 << 16].count(b"\n") / 2 or re.search(b'["\t]', data):
        return None
    lines = data.decode().splitlines()
    rows = [i for i, line in enumerate(lines) if _DATA_LINE.match(line)]
    # pandas puts the name of the first column on a line of its own, below the other names.
    first_column = re.match(r"\s*\S+", lines[rows[0]]) if rows else None
    above = [
        i
        for i in range(min(rows, default=0))
        if first_column and len(lines[i].rstrip()) > first_column.end() + 1
    ]
    header = next((i for i in reversed(above) if not _RULE.fullmatch(lines[i])), None)
    if header is None or "," in lines[header]:
        return None
    # A rule such as "----- -----" shows the columns' whole widths.
    rules = [lines[i] for i in above if i > header and len(lines[i].split()) > 1]
    table = [lines[header], *rules, *(lines[i] for i in rows)]
    if len(table) * max(map(len, table)) > 4 * len(data):
        return None
    starts = _column_starts(table)
    columns = [slice(*ends) for ends in pairwise([*starts, None])]

    def with_tabs(line: str) -> str:
        """Leave whole a title or a note, whose words run across the columns."""
        if _RULE.fullmatch(line):
            return ""
        runs_across = any(
            re.fullmatch(r"\S\S", line[start - 1 : start + 1]) for start in starts[1:]
        )
        return line if runs_across else "\t".join(line[column].strip() for column in columns)

    split = list(map(with_tabs, lines))
    if len(columns) < 2 or any(_TWO_NUMBERS.search(split[i]) for i in rows):
        return None
    return "\n".join(split).encode()


def _column_starts(lines: list[str]) -> list[int]:
    """Give the position at which each column begins, or none if a word could belong to two.

    The first line is the header. A column begins where a name does, after two positions that are
    blank in all lines, or after one such position with values on both sides.
    """
    # (line, position): where there is a character.
    filled = np.array(lines).view(np.uint32).reshape(len(lines), -1) > ord(" ")
    edges = np.flatnonzero(np.diff(filled.any(axis=0), prepend=False, append=False))
    starts, end, column_has_values, previous_has_values = [0], None, False, False
    for start, stop in edges.reshape(-1, 2).tolist():
        has_values = bool(filled[1:, start:stop].any())
        if end is not None and filled[0, start:stop].any():
            if start - end > 1 or (has_values and previous_has_values):
                starts.append(start)
                column_has_values = False
            elif has_values and column_has_values:
                return []
        end, previous_has_values = stop, has_values
        column_has_values |= has_values
    return starts
