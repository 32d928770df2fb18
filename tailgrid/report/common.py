"""What every kind of report has: its provenance, its cautions, and tables to download."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from tailgrid._array_types import Bools
from tailgrid._errors import TailgridWarning
from tailgrid._messages import counted, in_words, joined, sentence
from tailgrid.findings import wording
from tailgrid.io.provenance import entries
from tailgrid.result.classes import BOOK_RULE, SURE, by_probability, method_of, rule_of
from tailgrid.result.recorded import settings_of
from tailgrid.stats.codes import Caution
from tailgrid.store.export import _FORMULA

_PROVENANCE = ("sources", "steps", "first_observation", "last_observation")
_INTERNAL = ("x_dim", "y_dim", "symmetric", "format_version", "tailgrid_fingerprint")


def period(result: xr.Dataset) -> str:
    """Give the first and the last observation, if the result records them."""
    ends = [result.attrs.get(f"{end}_observation") for end in ("first", "last")]
    return " to ".join(str(end) for end in ends if end)


def provenance(result: xr.Dataset) -> dict[str, str]:
    """Give the files, the period and the steps, as far as the result records them."""
    facts = {
        "Files": joined(entries(result.attrs, "sources"), 20),
        "Period": period(result),
        "Steps": "; then ".join(entries(result.attrs, "steps")),
    }
    return {name: fact for name, fact in facts.items() if fact}


def origin(result: xr.Dataset) -> str:
    """Say which files and steps gave the data."""
    sources, steps = (entries(result.attrs, name) for name in ("sources", "steps"))
    parts = [f"The data come from {joined(sources, 2)}."] * bool(sources)
    parts += [f"Steps applied: {'; then '.join(steps)}."] * bool(steps)
    return " ".join(parts)


def settings(result: xr.Dataset) -> dict[str, str]:
    """Give the result's other attributes as text."""
    return {
        str(name): str(np.asarray(value).tolist())
        for name, value in settings_of(result).items()
        if name not in (*_INTERNAL, *_PROVENANCE)
    }


def meaning_of_sure(result: xr.Dataset) -> str:
    """Say what makes a class sure, which depends on how it was decided."""
    if "confidence" not in result:
        return ""
    if by_probability(settings_of(result)):
        return (
            f"A class is sure if its probability is {SURE:.0%} or more; a question mark follows "
            "the others. The probabilities were learnt from simulated data."
        )
    if method_of(result).finds_independence:
        return (
            f"A class is sure if {SURE:.0%} of resamples agree; a question mark follows the others."
        )
    return (
        f"A class is sure if its confidence is {SURE:.0%} or more; a question mark follows the "
        "others. The confidence estimates how often new data would give the same class."
    )


def note_on_rule(result: xr.Dataset, *, has_book: bool) -> str:
    """Say which rule gave the classes, unless it is the default."""
    note = rule_of(result).note
    return f"{note} {BOOK_RULE}" if note and has_book else note


def doubts(status: Any, cautions: Any) -> Iterator[tuple[str, str, Bools]]:
    """Yield the name and the meaning of each status and caution, and where it holds."""
    for code, text in wording.STATUS_MEANINGS.items():
        yield "undetermined", f"{text.capitalize()}.", np.asarray(status == code)
    bits = np.nan_to_num(cautions).astype(np.int16)
    for name, flag in Caution.__members__.items():
        yield spaced(name), wording.caution_meaning(name.lower()), bits & int(flag) > 0


def caution_finding(found: list[dict[str, Any]], total: int, noun: str, n_notes: int) -> str:
    """Give the share of the pairs or layers that has each caution."""
    shares = [
        doubt["name"] + f" ({wording.share_of(doubt['count'], total)} of {noun}s)" * (total > 1)
        for doubt in sorted(found, key=lambda doubt: -doubt["count"])
        if doubt["name"] != "undetermined"
    ]
    text = sentence(in_words(shares) or f"no {noun} that was judged has a caution")
    below = ["the details"] * bool(found) + [counted(n_notes, "note")] * bool(n_notes)
    return text + f" See {' and '.join(below)} at the end." * bool(below)


def spaced(name: str) -> str:
    """Spell the name of a code."""
    return name.lower().replace("_", " ")


def figure(value: float, form: str = ".2f") -> str:
    """Spell an estimate, or the lack of one."""
    return "–" if pd.isna(value) else format(value, form)


def inert(text: str) -> str:
    """Keep a spreadsheet from running text as a formula, by the rule of `save`."""
    return _FORMULA.sub("'", text)


def csv_link(table: pd.DataFrame) -> str:
    """Give a table as the address of a CSV file that a spreadsheet opens safely."""
    texts = [name for name, column in table.items() if column.dtype.kind not in "fiub"]
    table = table.assign(**{name: table[name].astype(str).map(inert) for name in texts})
    text = table.rename(columns=lambda name: inert(str(name))).to_csv(
        index=False, lineterminator="\r\n"
    )
    # Excel needs the byte order mark to read UTF-8.
    return "data:text/csv;base64," + base64.b64encode(text.encode("utf-8-sig", "replace")).decode()


def image_link(drawn: Figure) -> str:
    """Give a figure as the address of an image."""
    image = io.BytesIO()
    drawn.savefig(image, format="png", dpi=160)
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Turn the package's warnings into notes, since they concern the reader of the page."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TailgridWarning)
        yield notes
    for each in caught:
        if issubclass(each.category, TailgridWarning):
            notes.append(sentence(str(each.message)))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
