"""Turn what other libraries raise or warn of, as they parse a binary file, into our own words."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tailgrid._errors import TailgridError

# Threads share the filters of warnings, so two that changed them at once could leave them changed.
_FILTERS = threading.Lock()


@contextmanager
def failing_as(message: str) -> Iterator[None]:
    """Raise `message` in place of a parser's error, which for damaged bytes may be of any type."""
    try:
        yield
    except (TailgridError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise TailgridError(message) from error


@contextmanager
def caught_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Keep a parser's warnings about the data in a list."""
    with _FILTERS, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        yield caught
