"""One trial for each seed: write mutated files, read them, and say what came of it."""

import random
import traceback
import warnings
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pandas as pd

import tailgrid as tg
from tailgrid.io.tables.known_layouts import Layout
from tests.io.fuzzing import samples
from tests.io.fuzzing.formats import save
from tests.io.fuzzing.mutations import mutate_values

RETURNS = pd.DataFrame(np.ones((2, 4)), columns=samples.LABELS)
FOLDERS = "folders"
"""The name, beside those of the readers, of the comparison of the quick path and the careful."""


def _degrees(path, **options):
    edges = tg.read_edges(path, **options)
    edges.compute()
    by = "layer" if "layer" in edges else None
    freq = "M" if "time" in edges and edges["time"].dtype.kind == "M" else None
    count = "weights" if "weight" in edges else "distinct"
    return tg.degrees(edges, by, freq, count=count).compute()


READERS = {
    "read_table": tg.read_table,
    "read_holdings": lambda path, **options: tg.read_holdings(path, RETURNS, **options),
    "add_groups": lambda path, **options: tg.add_groups(RETURNS, path, **options),
    "read_edges": _degrees,
}
_SAMPLES = {reader: samples.SAMPLES[reader] | samples.shared_samples(reader) for reader in READERS}


@dataclass
class Outcome:
    """What a reader gave or raised, and all that it said."""

    result: object
    error: str | None
    warnings: list
    fault: str | None


def attempt(reader, path, options):
    result = error = fault = None
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            result = READERS[reader](path, **options)
        except Exception as raised:
            error = str(raised)
            # A reader words a lack of memory as its own error, but no sample is that large.
            if not isinstance(raised, tg.TailgridError) or _is_lack_of_memory(raised):
                fault = "".join(traceback.format_exception(raised))
    for each in caught:
        if not issubclass(each.category, tg.TailgridWarning):
            fault = fault or f"{each.filename}:{each.lineno}: {each.message!r}"
    said = [(str(each.message), getattr(each.message, "concerns", ())) for each in caught]
    return Outcome(result, error, said, fault)


def _is_lack_of_memory(error):
    return bool(error) and (isinstance(error, MemoryError) or _is_lack_of_memory(error.__context__))


def write_sample(sample, folder, rng=None):
    """Write a sample, with one of its files mutated if there is an `rng`, and give its path."""
    mutated = rng and rng.choice(list(sample.files))
    for name, content in sample.files.items():
        save(folder / name, content, rng if name == mutated else None)
    return folder if len(sample.files) > 1 else folder / name


def _some_options(reader, rng):
    chosen = rng.sample(samples.OPTIONS[reader], rng.choice([0, 0, 0, 1, 1, 2]))
    return {name: value for options in chosen for name, value in options.items()}


class Trial:
    """A mutated sample in `folder`, for one reader."""

    def __init__(self, reader, seed, folder):
        rng = random.Random(f"{reader} {seed}")
        self.reader, self.sample = reader, rng.choice(list(_SAMPLES[reader]))
        sample = _SAMPLES[reader][self.sample]
        self.options = _some_options(reader, rng) | sample.options
        self.path = write_sample(sample, folder, rng)

    def run(self):
        outcome = attempt(self.reader, self.path, self.options)
        return {"is_read": outcome.error is None, "fault": outcome.fault}


class FolderTrial:
    """Three files of one layout in `folder`, with either the first or the later ones mutated."""

    def __init__(self, seed, folder):
        rng = random.Random(f"{FOLDERS} {seed}")
        layouts = samples.FOLDER_LAYOUTS
        self.path, self.sample = folder, rng.choice(list(layouts))
        self.options = _some_options("read_table", rng) | {"skip_unreadable": rng.random() < 0.5}
        # The quick path puts a file's name in the header, where it may look like something else.
        names = [
            "A",
            rng.choice(["B"] * 9 + ["NA", "Close", "Date", "Jan2024", "INF", "USD5"]),
            "Z",
        ]
        self.mutated = rng.choice([names[:1], names[1:2], names[1:2], names[1:]])
        for number, name in enumerate(names):
            n_rows = rng.choice([2, 6, 30, 30, 200])
            text = samples.dated(*layouts[self.sample], n_rows=n_rows, seed=number, name=name)
            if name in self.mutated and rng.random() < 0.6:
                save(folder / f"{name}.csv", mutate_values(text, rng))
            else:
                save(folder / f"{name}.csv", text, rng if name in self.mutated else None)

    def run(self):
        quick_names, read = set(), Layout.read

        def noting(layout, data, source, name):
            table = read(layout, data, source, name)
            if table and source != layout.model.source:
                quick_names.add(name)
            return table

        with mock.patch.object(Layout, "read", noting):
            quick = attempt("read_table", self.path, self.options)
        with mock.patch.object(Layout, "of", return_value=None):
            careful = attempt("read_table", self.path, self.options)
        return {
            "is_read": quick.error is None,
            "fault": quick.fault or careful.fault or _difference(quick, careful),
            "n_quick": len(quick_names),
            "n_quick_mutated": len(quick_names & set(self.mutated)),
        }


def _difference(quick, careful):
    for part in ("error", "warnings", "result"):
        one, other = (getattr(outcome, part) for outcome in (quick, careful))
        if part == "result" and one is not None:
            # As text, NaN equals NaN, and -0.0 differs from 0.0.
            one, other = repr(one.to_dict()), repr(other.to_dict())
        if one != other:
            return f"The paths differ in their {part}.\nquick:   {one}\ncareful: {other}"
    return None


def make_trial(reader, seed, folder):
    return FolderTrial(seed, folder) if reader == FOLDERS else Trial(reader, seed, folder)
