import time

import dask
import pytest

from tailgrid.commands.compute import progress
from tailgrid.commands.console import Console


def on_screen(written):
    """Give what one line of a terminal shows after each return of the carriage."""
    line = ""
    for text in written.split("\r"):
        line = text + line[len(text) :]
        yield text.rstrip(), line.rstrip()


@pytest.mark.parametrize("where", ["threads", pytest.param("cluster", marks=pytest.mark.slow)])
def test_the_bar_has_its_label_and_leaves_nothing_behind(where, request, capsys):
    client = request.getfixturevalue("client") if where == "cluster" else None
    console = Console(set(), quiet=False)
    console.shows_progress = True
    with progress(client, console, "Counting degrees"):
        assert dask.compute(dask.delayed(time.sleep)(0.25), dask.delayed(abs)(-1)) == (None, 1)
    out, err = capsys.readouterr()
    frames = list(on_screen(err))
    assert (out, frames[-1][1]) == ("", "")
    assert "\n" not in err
    shown = [line for text, line in frames if text]
    assert shown == [text for text, _ in frames if text]
    assert all(line.startswith("Counting degrees [") for line in shown)
    assert "100% Completed" in shown[-1]
