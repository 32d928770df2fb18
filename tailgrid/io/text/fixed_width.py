"""Split text whose columns are set by position, where a name may hold blanks or a cell be empty."""

import re
from itertools import pairwise

import numpy as np

_DATA_LINE = re.compile(r"\s*(?:\d|[A-Za-z]{3}[-. ]+\d)")
_RULE = re.compile(r"[-=_+\s]*")


def split_by_position(data: bytes) -> bytes | None:
    """Give UTF-8 text with tabs between its columns, if they line up and blanks would not do.

    A column is a run of positions in which the header or a row of data has a character. Words of
    the header that are one blank apart stay together, unless each has values of its own. The
    split is believed only if every column after the first has a name and single words below it.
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

    # (line, position): where there is a character. The header is line 0.
    filled = np.array(table).view(np.uint32).reshape(len(table), -1) > ord(" ")
    has_values = np.asarray(filled[1:].any(axis=0))
    edges = np.flatnonzero(np.diff(has_values | filled[0], prepend=False, append=False))
    runs = edges.reshape(-1, 2).tolist()
    starts = [0]
    for (_, end), (start, stop) in pairwise(runs):
        if start - end > 1 or (has_values[starts[-1] : end].any() and has_values[start:stop].any()):
            starts.append(start)
    columns = [slice(*ends) for ends in pairwise([*starts, None])]
    header, *body = cells = [[line[column].strip() for column in columns] for line in table]
    if not all(header[1:]) or any(" " in cell for row in body for cell in row[1:]):
        return None
    if len(columns) < 2 or all(row == line.split() for row, line in zip(cells, table, strict=True)):
        return None
    for position, row in zip((above[-1], *rows), cells, strict=True):
        lines[position] = "\t".join(row)
    return "\n".join("" if _RULE.fullmatch(line) else line for line in lines).encode()
