"""Lines with more or fewer fields than the header."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tailgrid._errors import TailgridError
from tailgrid.data import names
from tailgrid.data.messages import counted, warn
from tailgrid.data.tables.cells import Kind, kinds
from tailgrid.data.tables.table import ParsedTable


def check_widths(table: ParsedTable, widths: NDArray[np.intp], named: int) -> ParsedTable:
    """Compare the number of fields on each line with the header's, since a slip shifts cells."""
    if named and (widths == named + 1).all() and table.kinds[named] != Kind.MISSING:
        # R's write.table gives its row names no header cell.
        first = table.numbers(0) if table.kinds[0] == Kind.NUMBER else None
        is_label = first is None or bool((first == np.arange(1, len(first) + 1)).all())
        if is_label and not (table.kinds[0] == Kind.DATE and names.is_date_name(table.names[0])):
            return replace(table, header=[["", *row[:-1]] for row in table.header])
    expected = named or int(np.bincount(widths).argmax())
    for column in table.columns[expected:]:
        if len(over := np.flatnonzero(kinds(column) != Kind.MISSING)):
            raise TailgridError(
                f"{table.source}, line {table.lines[over[0]]}: {widths[over[0]]} fields where "
                f"{expected} are expected; quote numbers that hold the separator, or name "
                "another, as in separator=';'"
            )
    if table.header:
        expected = max((i for i, name in enumerate(table.names) if name), default=0) + 1
    short = np.flatnonzero(widths < expected)
    if len(short):
        where = f"{table.source}, line {table.lines[short[0]]}"
        problem = f"{widths[short[0]]} fields where {expected} are expected"
        if short[0] == len(widths) - 1:
            raise TailgridError(f"{where}: {problem}; the file looks cut off, so get it again")
        if table.separator == " ":
            raise TailgridError(f"{where}: {problem}; write NA where a value is missing")
        warn(f"{where}: {problem}; took the end of {counted(len(short), 'short line')} as missing")
    return table
