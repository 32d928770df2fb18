"""Guard other libraries as they parse a binary file: their errors, warnings and endless loops."""

import re
import struct
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from mmap import mmap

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


def has_endless_heap(data: bytes | mmap) -> bool:
    """Whether HDF5 would loop for ever, deaf to Ctrl-C, in one of a file's heaps of strings.

    A heap has no checksum. HDF5 steps through it by the sizes of its objects, even by a size of 0.
    """
    for heap in re.finditer(rb"(?s)GCOL\x01\0\0\0(.{8})", data):
        position, end = heap.end(), heap.start() + int.from_bytes(heap[1], "little")
        while position + 16 <= end <= len(data):
            number, size = struct.unpack_from("<H6xQ", data, position)
            # Object 0 is the free space, whose size alone includes its header and its padding.
            step = (16 + (size + 7) // 8 * 8) % 2**64 if number else size
            if not step:
                return True
            position += step
    return False
