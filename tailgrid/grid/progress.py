"""The progress bar: one labelled line, which is wiped when its work is done.

dask's two bars do the counting. Only their drawing is replaced, since they take no label, wrap on
a narrow terminal and leave their line behind.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import dask
from dask.diagnostics.progress import ProgressBar

_BAR_WIDTH = 30
_USUAL_COLUMNS = 80


@contextmanager
def progress_bar(label: str, *, on_cluster: bool) -> Iterator[None]:
    """Show a bar on standard error while dask computes, on a cluster or in this process."""
    if on_cluster:
        with dask.config.set(scheduler=partial(_get_with_bar, label)):
            yield
    else:
        with _ThreadsBar(label):
            yield


class _Line:
    """A line of standard error that is drawn over and over."""

    def __init__(self, label: str) -> None:
        self._label, self._width = label, 0

    def draw(self, done: float, seconds: float) -> None:
        """Show the share that is done."""
        figures = f"{int(100 * done):3}% Completed, {seconds:.0f} s"
        # A line that wraps cannot be drawn over, so the bar gives way on a narrow terminal.
        room = _columns() - 1
        width = max(min(_BAR_WIDTH, room - len(f"{self._label} [] {figures}")), 0)
        text = f"{self._label} [{'#' * int(width * done):{width}}] {figures}"[:room]
        print("\r" + text.ljust(min(self._width, room)), end="", file=sys.stderr, flush=True)
        self._width = max(self._width, len(text))

    def wipe(self) -> None:
        """Leave the line empty, for whatever is printed next."""
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = 0


def _columns() -> int:
    with suppress(OSError, ValueError):
        return os.get_terminal_size(sys.stderr.fileno()).columns or _USUAL_COLUMNS
    return _USUAL_COLUMNS


class _ThreadsBar(ProgressBar):
    """Dask's bar for its local schedulers, drawn on a `_Line`."""

    def __init__(self, label: str) -> None:
        super().__init__(minimum=0.1)  # type: ignore[no-untyped-call]
        # Without a file, dask does not end the line.
        self._file, self._line = None, _Line(label)

    def _draw_bar(self, frac: float, elapsed: float) -> None:
        self._line.draw(frac, elapsed)

    def _finish(self, dsk: Any, state: Any, errored: bool) -> None:
        super()._finish(dsk, state, errored)  # type: ignore[no-untyped-call]
        self._line.wipe()


def _get_with_bar(label: str, graph: Any, keys: Any, **settings: Any) -> Any:
    """Compute `keys` on the default cluster, as a dask scheduler does, and show a bar meanwhile.

    It is no closure over the client, since the config is pickled for each worker that restarts.
    """
    from distributed import default_client, futures_of
    from distributed.diagnostics.progressbar import TextProgressBar

    line = _Line(label)

    class ClusterBar(TextProgressBar):
        def _draw_bar(self, remaining: int, all: int, **_: Any) -> None:
            line.draw(1 - remaining / all if all else 1, self.elapsed)

        def _draw_stop(self, **_: Any) -> None:
            """Leave the wiping to the caller, which an interrupt reaches too."""

    client = default_client()
    futures = client.get(graph, keys, sync=False, **settings)
    try:
        ClusterBar(futures_of(futures))  # type: ignore[no-untyped-call]
    finally:
        line.wipe()
    return client.gather(futures)
