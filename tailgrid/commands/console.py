"""What the commands say: results on standard output, all else on standard error."""

import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid._messages import in_full, spelled_out
from tailgrid.commands.keywords import names_a_keyword, with_flags

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Console:
    """Prints, and words the library's messages in terms of the command's `flags`.

    `find_paths` lists the files of the command, whose names are printed as they are.
    """

    def __init__(
        self, flags: set[str], *, quiet: bool, find_paths: Callable[[], Iterable[str]] = list
    ) -> None:
        self._find_paths = find_paths
        self._flags, self._prefix, self.is_quiet = flags, "", quiet
        self.shows_progress = not quiet and sys.stderr.isatty()
        self.notes: list[str] = []
        """The warnings so far, each with the whole of its list, for the result and the report."""
        self.has_cut_a_list = False

    def say(self, *lines: str) -> None:
        """Print results. A label can neither steer the terminal nor defeat its encoding."""
        encoding = sys.stdout.encoding or "utf-8"
        if self.is_quiet:
            return
        for line in lines:
            text = _CONTROL.sub(" ", line if "χ".encode(encoding, "ignore") else spelled_out(line))
            print(text.encode(encoding, "replace").decode(encoding), flush=True)

    def error(self, message: str) -> None:
        """Print why the command failed."""
        print(f"tailgrid: error: {self._worded(message)}", file=sys.stderr)

    @contextmanager
    def showing_warnings(self) -> Iterator[None]:
        """Print each warning as one line."""

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            text = self._worded(str(message))
            if isinstance(message, TailgridWarning):
                self.notes.append(in_full(text, list(map(self._worded, message.concerns))))
                self.has_cut_a_list |= self.notes[-1] != text
            print(f"tailgrid: warning: {text}", file=sys.stderr)

        with warnings.catch_warnings():
            warnings.simplefilter("always", TailgridWarning)
            # A table is read by the command itself, so there is no other way to send it. dask's
            # warning has no type of its own, so it is known by its text.
            warnings.filterwarnings("ignore", "Sending large graph")
            warnings.showwarning = show
            yield

    @contextmanager
    def flags_starting(self, prefix: str) -> Iterator[None]:
        """Word the messages of a function whose flags have a prefix."""
        self._prefix = prefix
        try:
            yield
        except TailgridError as error:
            raise TailgridError(self._worded(str(error))) from error
        finally:
            self._prefix = ""

    def _worded(self, message: str) -> str:
        if names_a_keyword(message):
            message = with_flags(message, self._flags, self._prefix, self._paths)
        return _CONTROL.sub(" ", message)

    @cached_property
    def _paths(self) -> list[str]:
        return list(self._find_paths())
