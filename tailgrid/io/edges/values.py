"""The type of each column, settled on a sample and then held to, value by value.

A lazy frame has to declare its types before it is read. A later value that does not fit them
stops the read; it is never bent to fit.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from tailgrid._errors import TailgridError
from tailgrid._messages import counted, warn
from tailgrid.io.edges.inputs import whole_ids
from tailgrid.io.edges.roles import ENDS, MIRRORED, ROLES, TEXT
from tailgrid.io.text import dates, numbers
from tailgrid.io.text.cells import CellError, bad_cell, is_text, tidy

_INTEGER = r"(0|-?[1-9]\d*)"
# Integers as programs write them from floats, with no digit lost: pandas, R and numpy.savetxt.
_WHOLE_FLOAT = rf"{_INTEGER}\.0+|[1-9]e\+\d\d|-?\d\.\d{{15,}}e\+\d\d"
_DATETIME = "datetime64[us]"


@dataclass(frozen=True)
class ColumnTypes:
    """The dtype of each role, and how numbers and times are spelled."""

    dtypes: dict[str, Any]
    decimal: str | None  # None if no comma was seen, and then none may follow
    time_form: str | None


@dataclass(frozen=True)
class ValueSample:
    """The first rows of a file, with columns named by role."""

    file: object
    table: pa.Table
    separator: str | None = None  # None for a format that has types of its own
    gaps: frozenset[str] = frozenset()  # roles known to have missing values further on


@contextmanager
def naming(file: object) -> Iterator[None]:
    """Put the file's name before the message of any error raised within.

    This is for code that sees only lines or values. Code that is given the file names it itself.
    """
    try:
        yield
    except TailgridError as error:
        raise TailgridError(f"{file}: {error}") from None


def settle_types(
    samples: Sequence[ValueSample],
    *,
    string_ids: bool,
    decimal: str | None,
    time_format: str | None,
) -> ColumnTypes:
    """Choose the types that hold the samples of all files."""
    present = samples[0].table.column_names
    dtypes: dict[str, Any] = {}
    dtypes["source"] = dtypes["target"] = TEXT if string_ids else _label_type(samples, ENDS)
    if "layer" in present:
        dtypes["layer"] = TEXT if string_ids else _label_type(samples, ["layer"])
    if "weight" in present:
        dtypes["weight"] = "float64"
        decimal = decimal or _find_decimal(samples)
    if "time" in present:
        dtypes["time"], time_format = _time_type(samples, decimal, time_format)
    return ColumnTypes(
        {role: dtypes[role] for role in ROLES if role in dtypes}, decimal, time_format
    )


def convert(table: pa.Table, types: ColumnTypes, file: object) -> pd.DataFrame:
    """Give the columns of a table their settled types. An error names the `file`."""
    columns: dict[str, Any] = {}
    with naming(file):
        for role, dtype in types.dtypes.items():
            values = table[role]
            if dtype == _DATETIME:
                columns[role] = _to_times(values, types.time_form).utc
            elif dtype == "float64":
                columns[role] = _to_numbers(values, types.decimal, role)
            else:
                columns[role] = _to_labels(values, dtype, role)
    if MIRRORED in table.column_names:
        marks = pc.utf8_lower(table[MIRRORED].cast(pa.string()))
        columns[MIRRORED] = pc.is_in(marks, pa.array(["true", "1"])).to_pandas()
    return pd.DataFrame(columns, copy=False)


def _misfits(values: Any, pattern: str) -> Any:
    """Keep the strings that do not match a pattern as a whole."""
    return values.filter(pc.invert(pc.match_substring_regex(values, f"^(?:{pattern})$")))


def _first_misfit(values: Any, pattern: str) -> str | None:
    """Give the first string that does not match a pattern as a whole, or None if all do."""
    return next((misfit.as_py() for misfit in _misfits(values, pattern)), None)


def _column_of_all(samples: Sequence[ValueSample], role: str) -> Any:
    """Join the column with one role from the samples of all files."""
    return pa.concat_arrays([tidy(sample.table[role]) for sample in samples])


def _as_integers(values: Any) -> Any:
    """Convert to int64, or give None where that would change a name such as 007."""
    with suppress(pa.ArrowInvalid):
        if pa.types.is_floating(values.type):
            return pa.chunked_array([pa.array(whole_ids(values.to_pandas()))])
        if pa.types.is_integer(values.type) or pa.types.is_null(values.type):
            return values.cast(pa.int64())
        if is_text(values):
            with suppress(pa.ArrowInvalid):
                whole = values.cast(pa.int64())
                return whole if whole.cast(pa.string()).equals(values) else None
            if _first_misfit(values, f"{_INTEGER}|{_WHOLE_FLOAT}") is None:
                floats = values.cast(pa.float64())
                if pc.max(pc.abs(floats)).as_py() < 2**53:
                    return floats.cast(pa.int64())
    return None


def _label_type(samples: Sequence[ValueSample], roles: list[str]) -> Any:
    """Give the one type for these labels of all files: integers, nullable ones, or text."""
    dtype: Any = "int64"
    for sample, role in product(samples, roles):
        values, is_typed = sample.table[role], sample.separator is None
        is_float = pa.types.is_floating(values.type)
        # Text that is stored as such stays text, and a layer may be called 0.5.
        if (is_typed and is_text(values)) or (role == "layer" and is_float):
            return TEXT
        with naming(sample.file):
            if _as_integers(values) is None:
                if role in ENDS and not is_typed:
                    _refuse_measurements(sample)
                    _warn_of_words_among_ids(sample)
                return TEXT
        if values.null_count or role in sample.gaps or is_float:
            dtype = "Int64"
    return dtype


def _refuse_measurements(sample: ValueSample) -> None:
    """Refuse sources or targets that are all numbers, but not all whole ones."""
    for role in ENDS:
        values = sample.table[role]
        numeric = _first_misfit(values, r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?") is None
        if numeric and (odd := _first_misfit(values, r"[-+]?\d+|\d+[eE]\d+")):
            raise TailgridError(
                f"the {role} {odd} is a measurement or a rounded id; choose other "
                "columns, as in columns=_,source,target, or pass string_ids=True if it is a name"
            )


def _warn_of_words_among_ids(sample: ValueSample) -> None:
    """Warn of a few words among integer ids. NA or Total is likelier a gap or a footer."""
    ids = pa.chunked_array([chunk for role in ENDS for chunk in sample.table[role].chunks])
    names = _misfits(ids, rf"[-+]?\d+|{_WHOLE_FLOAT}")
    n_numbers = len(ids) - ids.null_count - len(names)
    if len(names) and n_numbers >= max(5, len(names)):
        warn(
            f"{sample.file}: read {counted(len(names), 'id')} such as {names[0].as_py()!r}, among "
            "integers, as nodes; empty or correct these fields, or confirm with string_ids=True"
        )


def _to_labels(values: Any, dtype: Any, role: str) -> pd.Series:
    """Convert ids or layers to text or to integers, as `dtype` says."""
    if dtype == TEXT:
        if pa.types.is_floating(values.type):
            values = _as_integers(values) if role in ENDS else pa.array(values.to_pandas())
        try:
            return pd.Series(pd.array(values.cast(pa.large_string()), dtype=TEXT))
        except pa.ArrowException:
            raise TailgridError(
                f"the {role} is of type {values.type}; store integers or strings"
            ) from None
    whole = _as_integers(values)
    if whole is None:
        texts = values.cast(pa.string())
        odd = _first_misfit(texts, rf"-?[1-9]\d{{0,17}}|0|{_WHOLE_FLOAT}") or pc.max(texts).as_py()
        problem = f"{odd!r} comes later"
    elif whole.null_count and dtype == "int64":
        problem = "a later one is missing"
    else:
        nullable = {pa.int64(): pd.Int64Dtype()} if dtype == "Int64" else {}
        return whole.to_pandas(types_mapper=nullable.get)
    raise TailgridError(
        f"each {role} near the top is an integer, but {problem}; pass string_ids=True"
    )


def _find_decimal(samples: Sequence[ValueSample]) -> str | None:
    """Give the decimal mark of the weights, or None if no comma occurs in them."""
    texts = [sample for sample in samples if is_text(sample.table["weight"])]
    if not texts:
        return None
    weights = _column_of_all(texts, "weight")
    try:
        mark = numbers.decimal_mark([weights[:1000], weights], separator=texts[0].separator)
    except CellError as error:
        raise TailgridError(
            f"{texts[0].file}: the weight {error}; pass decimal='.' or decimal=','"
        ) from None
    return mark if pc.any(pc.match_substring(weights, ",")).as_py() else None


def _to_numbers(values: Any, decimal: str | None, role: str) -> Any:
    """Convert weights or numeric times to floats. With no `decimal` mark, a comma is an error."""
    try:
        if decimal is None and is_text(values):
            commas = np.asarray(pc.match_substring(values, ",").fill_null(False))
            if commas.any():
                raise bad_cell(values, commas, "has a comma, unlike those near the top", (",", "."))
        return numbers.to_floats(values, decimal or ".")
    except CellError as error:
        options = " or ".join(f"decimal={mark!r}" for mark in error.choices)
        remedy = f"pass {options}" if options else "correct it"
        raise TailgridError(
            f"the {role} {error}; {remedy}, or leave the column out, as in columns=source,target"
        ) from None
    except pa.ArrowException:
        raise TailgridError(f"the {role} is of type {values.type}, not a number") from None


def _time_type(
    samples: Sequence[ValueSample], decimal: str | None, time_format: str | None
) -> tuple[str, str | None]:
    """Tell whether the times are dates or plain numbers: give their dtype, and any dates' form."""
    untyped = [s for s in samples if not pa.types.is_temporal(s.table["time"].type)]
    if time_format or not untyped:
        return _DATETIME, time_format
    with suppress(CellError, pa.ArrowException):
        numbers.to_floats(untyped[0].table["time"][:100], decimal or ".")  # dates fail early
        steps = [numbers.to_floats(sample.table["time"], decimal or ".") for sample in untyped]
        form = dates.sure_number_form(np.concatenate(steps))
        return _DATETIME if form else "float64", form
    with naming(untyped[0].file):
        return _DATETIME, _to_times(_column_of_all(untyped, "time"), None).form


def _to_times(values: Any, form: str | None) -> dates.Stamps:
    """Parse dates in the given `form`, or else in the one that they show."""
    if pa.types.is_timestamp(values.type):
        # Arrow holds them in UTC, so their zone need not be known.
        values = values.cast(pa.timestamp(values.type.unit))
    try:
        return dates.parse(values, form)
    except CellError as error:
        remedy = " or ".join(f"time_format={order}" for order in error.choices)
        remedy = remedy or "its format, as in time_format='%d/%m/%Y %H:%M', or correct it"
        raise TailgridError(f"the time {error}; pass {remedy}") from None
