"""Split text whose columns are set by position, where a name may hold blanks or a cell be empty."""

import re
from itertools import pairwise

import numpy as np

_DATA_LINE = re.compile(r"\s*(?:\d|[A-Za-z]{3}[-. ]+\d)")
_RULE = re.compile(r"[-=_+\s]*")


def split_by_position(data: bytes) -> bytes | None:
    """Give UTF-8 text with tabs between its columns, if they line up and blanks would not do.

    The split is believed only if every column after the first has a name and single words below it.
    """
    if b"  " not in data[: 1 << 16] or b'"' in data:
        return None
    lines = data.decode().expandtabs().splitlines()
    rows = [i for i, line in enumerate(lines) if _DATA_LINE.match(line)]
    above = [i for i in range(min(rows, default=0)) if not _RULE.fullmatch(lines[i])]
    if not above:
        return None
    table = [lines[i] for i in (above[-1], *rows)]
    if len(table) * max(map(len, table)) > 4 * len(data):
        return None

    # A rule such as "----- -----" shows the columns' whole widths.
    rules = [line for line in lines[above[-1] + 1 : rows[0]] if len(line.split()) > 1]
    columns = [slice(*ends) for ends in pairwise([*_column_starts([*table, *rules]), None])]
    if len(columns) < 2:
        return None
    header, *body = cells = [[line[column].strip() for column in columns] for line in table]
    if not all(header[1:]) or any(" " in cell for row in body for cell in row[1:]):
        return None
    if all(row == line.split() for row, line in zip(cells, table, strict=True)):
        return None
    for position, row in zip((above[-1], *rows), cells, strict=True):
        lines[position] = "\t".join(row)
    return "\n".join("" if _RULE.fullmatch(line) else line for line in lines).encode()


def _column_starts(lines: list[str]) -> list[int]:
    """Give the position at which each column begins, or none if a word could belong to two.

    The first line is the header. Columns are divided by two positions that are blank in all lines,
    or by one such position with values on both sides.
    """
    # (line, position): where there is a character.
    filled = np.array(lines).view(np.uint32).reshape(len(lines), -1) > ord(" ")
    edges = np.flatnonzero(np.diff(filled.any(axis=0), prepend=False, append=False))
    starts: list[int] = []
    end, column_has_values, previous_has_values = -2, False, False
    for start, stop in edges.reshape(-1, 2).tolist():
        has_values = bool(filled[1:, start:stop].any())
        if start - end > 1 or (has_values and previous_has_values):
            starts.append(start)
            column_has_values = False
        elif has_values and column_has_values:
            return []
        end, previous_has_values = stop, has_values
        column_has_values |= has_values
    return starts
