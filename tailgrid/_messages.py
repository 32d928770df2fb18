"""Helpers that word an error, a warning or a sentence, and that issue and collect warnings."""

import inspect
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from tailgrid._errors import TailgridWarning

_NAMED = 5
"""How many items of a list a message names."""
_SPELLED = str.maketrans(
    {"χ": "chi", "η": "eta", "θ": "theta", "λ": "lambda", "√": "sqrt ", "−": "-", "≤": "<="}
)
_held: ContextVar[list[TailgridWarning] | None] = ContextVar("held_warnings", default=None)


def warn(
    message: str,
    category: type[TailgridWarning] = TailgridWarning,
    *,
    concerns: Iterable[object] = (),
) -> None:
    """Issue a TailgridWarning that points at the user's own line.

    `concerns` is the whole of a list that the message may cut short.
    """
    warning = category(message)
    warning.concerns = tuple(map(str, concerns))
    if (held := _held.get()) is not None:
        held.append(warning)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("tailgrid.", "xarray.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[TailgridWarning]]:
    """Keep this thread's warnings in a list, for a task whose caller will issue them in order."""
    held: list[TailgridWarning] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def in_full(message: str, concerns: Sequence[str]) -> str:
    """Add to a warning the whole list of what it `concerns`, unless it already names them all."""
    if len(concerns) <= _NAMED and all(each in message for each in concerns):
        return message
    return f"{message}. All {len(concerns):,}: {'; '.join(concerns)}"


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Collect the package's warnings as sentences. The list is filled when the block ends."""
    notes: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TailgridWarning)
        yield notes
    for each in caught:
        if issubclass(each.category, TailgridWarning):
            notes.append(sentence(str(each.message)))
        else:
            warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)


def counted(count: int, noun: str) -> str:
    """Give ``1 row`` or ``1,200 rows``."""
    return f"{count:,} {noun}{'' if count == 1 or noun.endswith('s') else 's'}"


def joined(items: Iterable[str], limit: int = _NAMED) -> str:
    """Join the first few items and count the rest."""
    items = list(items)
    rest = f" and {len(items) - limit:,} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + rest


def shown(label: object) -> str:
    """Give a row's label, and of midnight only the date."""
    return str(label).removesuffix(" 00:00:00")


def listed(names: Iterable[object], limit: int = _NAMED) -> str:
    """Quote the first few names, which also keeps a line break in a name out of the message."""
    return joined((repr(str(name)[:60]) for name in names), limit)


def nearest_labels(name: Hashable, labels: list[Hashable]) -> str:
    """Ask whether one of the labels spelled most like a name was meant, if there are any."""
    spelled = {str(label).lower(): label for label in labels}
    near = [spelled[match] for match in get_close_matches(str(name).lower(), spelled)]
    return "did you mean " + " or ".join(map(repr, near)) + "?" if near else ""


def in_words(items: list[str]) -> str:
    """Join items as in a sentence: "a, b and c"."""
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def spelled_out(text: str) -> str:
    """Spell out the symbols that Windows' usual encoding lacks, so that text can be printed."""
    return text.translate(_SPELLED)


def sentence(text: str) -> str:
    """Give a message a capital and a full stop. A Greek letter keeps its case."""
    first = text[:1].upper() if text[:1].isascii() else text[:1]
    return f"{first}{text[1:].removesuffix('.')}."
