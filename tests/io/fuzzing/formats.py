"""Save a sample's content in each format, sound or with mutations at any of its levels.

Each function takes the content and a `Damage`, and gives the file's bytes.
"""

import bz2
import datetime
import gzip
import io
import lzma
import re
import tempfile
import warnings
import zipfile
from contextlib import suppress
from itertools import zip_longest
from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

from tests.io.fuzzing import mutations
from tests.io.fuzzing.mutations import (
    mutate_arrow,
    mutate_bytes,
    mutate_markup,
    mutate_text,
    mutate_values,
)
from tests.io.helpers import netcdf_bytes


class Damage:
    """Chooses among the levels of a format, and mutates at them. With no `rng` it does nothing."""

    def __init__(self, rng=None):
        self.rng = rng

    def levels(self, *mutators):
        """Draw one to three mutations. Give for each mutator a function that applies its share."""
        chosen = self.rng.choices(mutators, k=self.rng.choice([1, 1, 2, 3])) if self.rng else []

        def level(mutate):
            def apply(content):
                for _ in range(chosen.count(mutate)):
                    content = mutate(content, self.rng)
                return content

            return apply

        return map(level, dict.fromkeys(mutators))


def as_text(text, damage):
    of_text, of_values, of_bytes = damage.levels(*[mutate_text] * 5, mutate_values, mutate_bytes)
    text, rng = of_text(of_values(text)), damage.rng
    is_odd = rng and rng.random() < 0.2
    return of_bytes(mutations.encode_oddly(text, rng) if is_odd else text.encode())


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _packed_by(pack):
    def as_packed(text, damage):
        of_text, of_bytes = damage.levels(mutate_text, mutate_bytes)
        return of_bytes(pack(of_text(text).encode()))

    return as_packed


def _mutate_member(members, rng):
    # The cells of a workbook deserve more than their share among its styles.
    name = rng.choice([*members, *[name for name in members if "/sheet" in name] * 8])
    mutate = rng.choice([mutate_markup, mutate_markup, mutate_bytes])
    return members | {name: mutate(members[name], rng)}


def as_workbook(text, damage):
    of_text, of_parts, of_bytes = damage.levels(mutate_text, _mutate_member, mutate_bytes)
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in mutations.typed_rows(ILLEGAL_CHARACTERS_RE.sub("", of_text(text))):
        book.active.append(list(map(_fit_for_excel, row)))
    book.save(buffer)
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    # The time of saving would make a seed give other bytes on each run.
    core = "docProps/core.xml"
    parts[core] = re.sub(rb"\d{4}-[-\dT:]+Z", b"2024-01-01T00:00:00Z", parts[core])
    return of_bytes(zipped(of_parts(parts)))


def _fit_for_excel(cell):
    is_zoned = isinstance(cell, datetime.datetime) and cell.tzinfo
    return str(cell) if is_zoned or (isinstance(cell, int) and abs(cell) > 1e300) else cell


def as_parquet(content, damage):
    """Save a frame as pandas does, or text with its first line for the names of the columns."""
    if isinstance(content, pd.DataFrame):
        of_table, of_bytes = damage.levels(mutate_arrow, mutate_bytes)
        table = pa.Table.from_pandas(content)
    else:
        of_text, of_table, of_bytes = damage.levels(mutate_text, mutate_arrow, mutate_bytes)
        columns = list(zip_longest(*mutations.typed_rows(of_text(content)))) or [[""]]
        arrays = [_arrow_column(cells) for _, *cells in columns]
        table = pa.table(arrays, names=[str(name or "") for name, *_ in columns])
    buffer = io.BytesIO()
    pyarrow.parquet.write_table(of_table(table), buffer, row_group_size=20, compression="none")
    return of_bytes(buffer.getvalue())


def _arrow_column(cells):
    with suppress(pa.ArrowException, OverflowError, TypeError):
        return pa.array(cells)
    return pa.array([None if cell is None else str(cell) for cell in cells])


def _netcdf_by(engine):
    def as_netcdf(dataset, damage):
        of_dataset, of_bytes = damage.levels(mutations.mutate_dataset, mutate_bytes)
        return of_bytes(netcdf_bytes(of_dataset(dataset), engine))

    return as_netcdf


def as_zarr(dataset, damage):
    """Give the bytes of each file in the store, by name."""
    of_dataset, of_files = damage.levels(mutations.mutate_dataset, _mutate_member)
    with tempfile.TemporaryDirectory() as folder:
        of_dataset(dataset).to_zarr(folder, consolidated=False)
        paths = sorted(filter(Path.is_file, Path(folder).rglob("*")))
        return of_files({path.relative_to(folder).as_posix(): path.read_bytes() for path in paths})


WRITERS = {
    ".gz": _packed_by(lambda data: gzip.compress(data, mtime=0)),
    ".bz2": _packed_by(bz2.compress),
    ".xz": _packed_by(lambda data: lzma.compress(data, preset=0)),
    ".zip": _packed_by(lambda data: zipped({"A.csv": data})),
    ".xlsx": as_workbook,
    ".parquet": as_parquet,
    ".nc": _netcdf_by("scipy"),
    ".nc4": _netcdf_by("h5netcdf"),
    ".zarr": as_zarr,
}


def _stored(writer, content, rng):
    # A format cannot hold every mutation of a table or a dataset, so another is drawn.
    for _ in range(20 if rng and writer is not as_text else 0):
        with suppress(Exception):
            return writer(content, Damage(rng))
    return writer(content, Damage(rng))


def save(path, content, rng=None):
    """Save content in the format that the path's ending names, mutated if there is an `rng`."""
    with warnings.catch_warnings(action="ignore"):
        stored = _stored(WRITERS.get(path.suffix, as_text), content, rng)
    for name, data in stored.items() if isinstance(stored, dict) else [("", stored)]:
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)
