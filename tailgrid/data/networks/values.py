"""The type of each column, settled on a sample and then held to, value by value.

A lazy frame has to declare its types before it is read. A later value that does not fit them
stops the read; it is never bent to fit.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailgrid._errors import TailgridError
from tailgrid.data.messages import counted, warn
from tailgrid.data.networks import times
from tailgrid.data.networks.inputs import whole_ids
from tailgrid.data.networks.roles import ENDS, MIRRORED, ROLES, TEXT
from tailgrid.data.tables.cells import MISSING

_INTEGER = r"(0|-?[1-9]\d*)"
# Integers as programs write them from floats, with no digit lost: pandas, R and numpy.savetxt.
_WHOLE_FLOAT = rf"{_INTEGER}\.0+|[1-9]e\+\d\d|-?\d\.\d{{15,}}e\+\d\d"
_NUMBER = r"[-+]?([1-9]\d{{0,2}}([{0}]\d{{3}})+|\d*)([{1}]\d*)?([eE][-+]?\d+)?"
_NUMBERS = {".": _NUMBER.format(",", "."), ",": _NUMBER.format(".", ",")}
_NO_TEXT = pa.scalar(None, pa.string())


@dataclass(frozen=True)
class Types:
    """The dtype of each role, and how numbers and times are spelled."""

    dtypes: dict[str, Any]
    decimal: str | None
    time_format: str | None

    def empty(self) -> pd.DataFrame:
        """A frame of these types with no rows."""
        return pd.DataFrame({role: pd.Series(dtype=dtype) for role, dtype in self.dtypes.items()})


@dataclass(frozen=True)
class ValueSample:
    """The first rows of a file, with columns named by role."""

    file: object
    table: pa.Table
    separator: str | None = None  # None for a format that has types of its own
    gaps: frozenset[str] = frozenset()  # roles known to have missing values further on


def settle_types(
    samples: list[ValueSample], *, string_ids: bool, decimal: str | None, time_format: str | None
) -> Types:
    """Choose the types that hold the samples of all files."""
    present = samples[0].table.column_names
    dtypes: dict[str, Any] = {}
    for roles in (ENDS, ["layer"]):
        if roles[0] in present:
            dtypes |= dict.fromkeys(roles, TEXT if string_ids else _label_type(samples, roles))
    if "weight" in present:
        dtypes["weight"] = "float64"
        decimal = decimal or _find_decimal(samples)
    if "time" in present:
        dtypes["time"], time_format = _time_type(samples, decimal, time_format)
    return Types({role: dtypes[role] for role in ROLES if role in dtypes}, decimal, time_format)


def convert(table: pa.Table, types: Types, file: object) -> pd.DataFrame:
    """Give the columns of a table their settled types."""
    columns = {}
    for role, dtype in types.dtypes.items():
        values = table[role]
        if role == "time" and dtype == times.DATETIME:
            columns[role] = _to_times(values, types, file)
        elif role in ("weight", "time"):
            columns[role] = _to_numbers(values, types.decimal, role, file).to_pandas()
        else:
            columns[role] = _to_labels(values, dtype, role, file)
    if MIRRORED in table.column_names:
        marks = pc.utf8_lower(table[MIRRORED].cast(pa.string()))
        columns[MIRRORED] = pc.is_in(marks, pa.array(["true", "1"])).to_pandas()
    return pd.DataFrame(columns, copy=False)


def _is_text(values: Any) -> bool:
    return bool(pa.types.is_string(values.type))


def _matches(values: Any, pattern: str) -> Any:
    return pc.match_substring_regex(values, f"^(?:{pattern})$").fill_null(True)


def _first_misfit(values: Any, pattern: str) -> str | None:
    misfits = values.filter(pc.invert(_matches(values, pattern)))
    return str(misfits[0].as_py()) if len(misfits) else None


def _without_missing(values: Any) -> Any:
    return pc.if_else(pc.match_substring_regex(values, MISSING), _NO_TEXT, values)


def _integers(values: Any, where: object) -> Any:
    """Convert to int64, or give None where that would change a name such as 007."""
    with suppress(pa.ArrowInvalid):
        if pa.types.is_floating(values.type):
            return pa.chunked_array([pa.array(whole_ids(values.to_pandas(), where))])
        if pa.types.is_integer(values.type) or pa.types.is_null(values.type):
            return values.cast(pa.int64())
        if _is_text(values):
            with suppress(pa.ArrowInvalid):
                numbers = values.cast(pa.int64())
                return numbers if numbers.cast(pa.string()).equals(values) else None
            if _first_misfit(values, f"{_INTEGER}|{_WHOLE_FLOAT}") is None:
                floats = values.cast(pa.float64())
                if pc.max(pc.abs(floats)).as_py() < 2**53:
                    return floats.cast(pa.int64())
    return None


def _label_type(samples: list[ValueSample], roles: list[str]) -> Any:
    dtype: Any = "int64"
    for sample in samples:
        for role in roles:
            values = sample.table[role]
            if sample.separator is None and not _is_number_type(values):
                return TEXT
            if role == "layer" and pa.types.is_floating(values.type):
                return TEXT
            if _integers(values, sample.file) is None:
                if role in ENDS and sample.separator:
                    _refuse_measurements(sample)
                    _warn_of_strays(sample)
                return TEXT
            if values.null_count or role in sample.gaps or pa.types.is_floating(values.type):
                dtype = "Int64"
    return dtype


def _is_number_type(values: Any) -> bool:
    # Unsigned ids may outgrow int64 anywhere, and that is then reported like any late misfit.
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_null)
    return any(kind(values.type) for kind in kinds)


def _refuse_measurements(sample: ValueSample) -> None:
    for role in ENDS:
        values = sample.table[role]
        numeric = _first_misfit(values, r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?") is None
        if numeric and (odd := _first_misfit(values, r"[-+]?\d+|\d+[eE]\d+")):
            raise TailgridError(
                f"{sample.file}: the {role} {odd} is a measurement or a rounded id; choose other "
                "columns, as in columns=_,source,target, or pass string_ids=True if it is a name"
            )


def _warn_of_strays(sample: ValueSample) -> None:
    """Among numbers, NA or Total is likelier a gap or a footer than a name, and a false node."""
    ids = pa.chunked_array([chunk for role in ENDS for chunk in sample.table[role].chunks])
    names = ids.filter(pc.invert(_matches(ids, rf"[-+]?\d+|{_WHOLE_FLOAT}")))
    n_numbers = len(ids) - ids.null_count - len(names)
    if len(names) and n_numbers >= max(5, len(names)):
        warn(
            f"{sample.file}: read {counted(len(names), 'id')} such as {names[0].as_py()!r}, among "
            "integers, as nodes; empty or correct these fields, or confirm with string_ids=True"
        )


def _to_labels(values: Any, dtype: Any, role: str, file: object) -> pd.Series:
    if dtype == TEXT:
        if pa.types.is_floating(values.type):
            values = (
                _integers(values, file)
                if role in ENDS
                else pc.if_else(pc.is_nan(values), None, values)
            )
        try:
            return pd.Series(pd.array(values.cast(pa.large_string()), dtype=TEXT))
        except pa.ArrowException:
            raise TailgridError(
                f"{file}: the {role} is of type {values.type}; store integers or strings"
            ) from None
    numbers = _integers(values, file)
    if numbers is None:
        texts = values.cast(pa.string())
        odd = _first_misfit(texts, rf"-?[1-9]\d{{0,17}}|0|{_WHOLE_FLOAT}") or pc.max(texts).as_py()
        problem = f"{odd!r} comes later"
    elif numbers.null_count and dtype == "int64":
        problem = "a later one is missing"
    else:
        nullable = {pa.int64(): pd.Int64Dtype()} if dtype == "Int64" else {}
        return numbers.to_pandas(types_mapper=nullable.get)
    raise TailgridError(
        f"{file}: each {role} near the top is an integer, but {problem}; pass string_ids=True"
    )


def _plain_digits(values: Any) -> Any:
    """Blank out missing values, and drop the spaces and apostrophes that group digits."""
    values = pc.utf8_normalize(_without_missing(values), "NFKC")
    values = pc.replace_substring(values, "\u2212", "-")
    return pc.replace_substring_regex(values, "\\b[ '\u2019](\\d{3})", r"\1")


def _find_decimal(samples: list[ValueSample]) -> str | None:
    """The decimal mark of the weights, or None where they are as any program writes them."""
    texts = [sample for sample in samples if _is_text(sample.table["weight"])]
    chunks = [chunk for sample in texts for chunk in sample.table["weight"].chunks]
    values = _plain_digits(pa.chunked_array(chunks, pa.string()).unique())
    # Where semicolons divide the columns, 1.234 may well be a thousand and more.
    marks = "[.,]" if any(sample.separator == ";" for sample in texts) else ","
    marked = values.filter(pc.match_substring_regex(values, marks))
    if not len(marked):
        return None
    fitting = [mark for mark, number in _NUMBERS.items() if _first_misfit(marked, number) is None]
    if len(fitting) > 1:
        raise TailgridError(
            f"{texts[0].file}: the weight {marked[0].as_py()} may have decimals or thousands; pass "
            "decimal='.' or decimal=','"
        )
    return fitting[0] if fitting else None


def _to_numbers(values: Any, decimal: str | None, role: str, file: object) -> Any:
    if not _is_text(values):
        with suppress(pa.ArrowException):
            return values.cast(pa.float64(), safe=False)
        raise TailgridError(f"{file}: the {role} is of type {values.type}, and not a number")
    if decimal != ",":
        with suppress(pa.ArrowInvalid):
            return values.cast(pa.float64())
    values = _plain_digits(values)
    odd = _first_misfit(values, _NUMBERS[decimal] if decimal else _NUMBER.format(" ", "."))
    if odd is None:
        values = pc.replace_substring(values, "." if decimal == "," else ",", "")
        with suppress(pa.ArrowInvalid):
            return pc.replace_substring(values, ",", ".").cast(pa.float64())
    odd = odd or _first_misfit(values, r"[-+]?\.?\d.*")
    raise TailgridError(
        f"{file}: the {role} {odd!r} is not a number; give its decimal mark, as in decimal=',', "
        "or leave the column out, as in columns=source,target"
    )


def _time_type(
    samples: list[ValueSample], decimal: str | None, time_format: str | None
) -> tuple[str, str | None]:
    if time_format:
        return times.DATETIME, time_format
    untyped = [s for s in samples if not pa.types.is_temporal(s.table["time"].type)]
    if not untyped:
        return times.DATETIME, None
    try:
        numbers = [
            _to_numbers(s.table["time"], decimal, "time", s.file).to_pandas() for s in untyped
        ]
    except TailgridError:
        texts = [_without_missing(s.table["time"].cast(pa.string())).to_pandas() for s in untyped]
        return times.DATETIME, times.text_format(pd.concat(texts).dropna(), untyped[0].file)
    time_format = times.number_format(pd.concat(numbers))
    return times.DATETIME if time_format else "float64", time_format


def _to_times(values: Any, types: Types, file: object) -> pd.Series:
    if pa.types.is_timestamp(values.type) or pa.types.is_date(values.type):
        # Arrow stores zoned times in UTC, so dropping the zone gives UTC.
        return values.cast(pa.timestamp("us"), safe=False).to_pandas()
    if types.time_format is None:
        raise TailgridError(f"{file}: the time is of type {values.type}; store timestamps")
    if types.time_format in times.UNITS:
        given = _to_numbers(values, types.decimal, "time", file).to_pandas()
    else:
        given = _without_missing(values.cast(pa.string())).to_pandas()
    parsed = times.to_datetimes(given, types.time_format)
    if (unread := parsed.isna() & given.notna()).any():
        raise TailgridError(
            f"{file}: the time {given[unread].iloc[0]} does not fit "
            f"time_format={types.time_format!r}; correct the one or the other"
        )
    return parsed
