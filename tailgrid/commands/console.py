"""What the commands say: results on standard output, all else on standard error."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tailgrid._errors import TailgridError, TailgridWarning
from tailgrid.commands.flags import spelled

_KEYWORD = re.compile(r"(?<![\w/'\"-])([a-z_]+)=(True\b|False\b)?")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Console:
    """Prints, and words the library's messages in terms of flags."""

    def __init__(self, flags: set[str], *, quiet: bool) -> None:
        self._flags, self._prefix, self._quiet = flags, "", quiet
        self.shows_progress = not quiet and sys.stderr.isatty()
        self.notes: list[str] = []
        """The warnings so far, for the report."""

    def say(self, *lines: str) -> None:
        """Print results. A label can neither steer the terminal nor defeat its encoding."""
        encoding = sys.stdout.encoding or "utf-8"
        for line in [] if self._quiet else lines:
            print(_CONTROL.sub(" ", line).encode(encoding, "replace").decode(encoding), flush=True)

    def error(self, message: str) -> None:
        """Print why the command failed."""
        print(f"tailgrid: error: {self._worded(message)}", file=sys.stderr)

    @contextmanager
    def showing_warnings(self) -> Iterator[None]:
        """Print each warning as one line."""

        def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
            text = self._worded(str(message))
            if issubclass(category, TailgridWarning):
                self.notes.append(text)
            print(f"tailgrid: warning: {text}", file=sys.stderr)

        with warnings.catch_warnings():
            warnings.simplefilter("always", TailgridWarning)
            # A table is read by the command itself, so there is no other way to send it.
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
        def as_flag(match: re.Match[str]) -> str:
            name, value = self._prefix + match[1], match[2]
            if name not in self._flags:
                name = match[1]
            if name not in self._flags:
                return match[0]
            has_value_next = not value and message[match.end() :][:1] != " "
            return spelled(f"no_{name}" if value == "False" else name) + " " * has_value_next

        return _CONTROL.sub(" ", _KEYWORD.sub(as_flag, message))
