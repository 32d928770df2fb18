"""Edge lists in Parquet, read a few row groups at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from tailgrid._errors import TailgridError
from tailgrid.io.edges import inputs
from tailgrid.io.edges.conventions import EdgeFormat, find_format
from tailgrid.io.edges.values import ValueSample, naming
from tailgrid.io.files import Location, open_bytes
from tailgrid.io.text.cells import is_text


@dataclass(frozen=True)
class ParquetFile:
    """A Parquet file of edges, and the column of each role."""

    path: Location
    columns: dict[str, str]
    edge_format: EdgeFormat

    def spans(self, blocksize: int) -> list[range]:
        """Divide the row groups into partitions by their rows. A `blocksize` of 0 gives one."""
        starts, rows = [0], 0
        with _opened(self.path) as file:
            for group in range(file.num_row_groups):
                if blocksize and rows >= inputs.PARTITION_ROWS:
                    starts.append(group)
                    rows = 0
                rows += file.metadata.row_group(group).num_rows
            return list(map(range, starts, [*starts[1:], file.num_row_groups]))

    def tables(self, span: range) -> Iterator[pa.Table]:
        """Read some row groups, with columns named by role."""
        with _opened(self.path) as file:
            names = list(self.columns.values())
            table = file.read_row_groups(list(span), names, use_threads=False)
            table.validate(full=True)  # Reading does not check that text is UTF-8.
        yield self.by_role(table)

    def by_role(self, table: pa.Table) -> pa.Table:
        """Rename the columns, and make text of all that is neither a number nor a time."""
        columns = {}
        for role, name in self.columns.items():
            try:
                columns[role] = _as_plain_type(table[name])
            except pa.ArrowException:
                raise TailgridError(
                    f"{self.path}: the {role} is of type {table[name].type}; store numbers, dates "
                    "or UTF-8 strings"
                ) from None
        return pa.table(columns)


def is_parquet(path: Location) -> bool:
    """Whether a file begins as Parquet does."""
    with open_bytes(path) as file:
        head = file.read(5)
    # A first edge may begin with these letters, but no control character would follow.
    return head[:4] == b"PAR1" and (head[4:] == b"\x15" or ".p" in path.name.lower())


def open_parquet(
    path: Location, sample_rows: int, columns: list[str] | None, directed: bool | None
) -> tuple[ParquetFile, ValueSample]:
    """Learn how to read a file from its schema and its first rows."""
    with _opened(path) as file:
        schema = file.schema_arrow
        batch = next(file.iter_batches(sample_rows, use_threads=False), None)
        head = schema.empty_table() if batch is None else pa.Table.from_batches([batch])
        with_gaps = _columns_with_nulls(file.metadata)
        head.validate(full=True)
    rows = list(map(list, zip(*(_as_words(column[:100]) for column in head.columns), strict=True)))
    with naming(path):
        edge_format = find_format(path.name, schema.names, rows, [], columns, directed)
    names = {role: schema.names[i] for role, i in edge_format.roles.items()}
    if twice := [name for name in names.values() if schema.names.count(name) > 1]:
        raise TailgridError(f"{path}: two columns are named {twice[0]!r}; rename one")
    opened = ParquetFile(path, names, edge_format)
    gaps = frozenset(role for role, name in names.items() if name in with_gaps)
    return opened, ValueSample(path, opened.by_role(head), gaps=gaps)


@contextmanager
def _opened(path: Location) -> Iterator[pq.ParquetFile]:
    try:
        with path.open() as stored, pq.ParquetFile(stored) as file:
            yield file
    except (OSError, UnicodeError, pa.ArrowException) as error:
        reason = str(error).strip().splitlines()[0]
        raise TailgridError(
            f"{path}: cannot be read as Parquet ({reason}); write or copy it again"
        ) from None


def _columns_with_nulls(metadata: pq.FileMetaData) -> set[str]:
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = (group.column(i) for group in groups for i in range(group.num_columns))
    return {c.path_in_schema for c in chunks if c.statistics and c.statistics.null_count}


def _as_plain_type(values: Any) -> Any:
    values = _as_plain_strings(values)
    kinds = (pa.types.is_primitive, pa.types.is_decimal, pa.types.is_null)
    return values if any(kind(values.type) for kind in kinds) else values.cast(pa.string())


def _as_words(values: Any) -> list[str]:
    """Give text as it is, and else its type's name, since not every time fits a Python object."""
    values = _as_plain_strings(values)
    return list(map(str, values.to_pylist() if is_text(values) else [values.type] * len(values)))


def _as_plain_strings(values: Any) -> Any:
    """Decode a dictionary, and give every kind of string Arrow's plain type."""
    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    is_string = pa.types.is_large_string(values.type) or pa.types.is_string_view(values.type)
    return values.cast(pa.string()) if is_string else values
