"""The tutorials run, show their true output, and are the same as their notebooks."""

import json
import os
import re
import shlex
import subprocess
import sys

import pytest

import tailgrid as tg
from tailgrid.cli import main
from tests import tutorials
from tests.notebooks import (
    EMAILS,
    EXAMPLES,
    cells_of,
    code_cells,
    figures,
    printed,
    run,
    run_tutorial,
)

each_tutorial = pytest.mark.parametrize("name", tutorials.NAMES)


def without_port(text):
    return re.sub(r"127\.0\.0\.1:\d+", "127.0.0.1", text)


def assert_the_page_shows_the_output(name, notebook):
    cells, steps = code_cells(notebook), tutorials.steps(name)
    assert [without_port(printed(cell)) for cell in cells] == [
        without_port(step["printed"] or "") for step in steps
    ]
    assert [len(figures(cell)) for cell in cells] == [int(bool(step["figure"])) for step in steps]
    assert any(map(figures, cells))
    assert not any(output.get("name") == "stderr" for cell in cells for output in cell["outputs"])


@each_tutorial
def test_a_notebook_is_its_page_and_can_be_read_without_running(name):
    path = EXAMPLES / f"{name}.ipynb"
    stored = json.loads(path.read_bytes())
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in stored["cells"]]
    assert cells == list(cells_of(name)), "run python -m tests.notebooks"
    assert_the_page_shows_the_output(name, stored)
    assert path.stat().st_size < 250_000


@pytest.mark.slow
@each_tutorial
def test_a_tutorial_gives_the_output_shown_and_its_commands_run(name, tmp_path, monkeypatch):
    pytest.importorskip("nbclient")
    if name == "network" and not EMAILS.exists():
        pytest.skip("the real network is absent")
    # This compiles both methods, which would otherwise be announced in a cell.
    for method in ("calibrated", "wang-resnick-auto"):
        tg.classify_pair(*tg.simulate.market(2, 500).T, method=method)
    assert_the_page_shows_the_output(name, run_tutorial(name, tmp_path))

    monkeypatch.chdir(tmp_path)
    text = tutorials.page(name).read_text("utf-8")
    for line in re.findall(r"^```sh\ntailgrid (.*)", text, re.MULTILINE):
        assert main(shlex.split(line)) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("portfolio", "tutorial-book.html"),
        ("network", "tutorial-method.txt"),
        ("cluster", "tutorial-windows.zarr"),
    ],
)
def test_a_tutorial_runs_on_simulated_data(name, written, tmp_path):
    code = tutorials.simulated_code(name)
    assert "skfolio" not in code
    assert "https:" not in code
    settings = {"cwd": tmp_path, "env": os.environ | {"MPLBACKEND": "agg"}, "text": True}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, **settings)
    assert done.returncode == 0, done.stderr
    assert "TailgridWarning" not in done.stderr
    assert (tmp_path / written).exists()


@pytest.mark.slow
def test_every_figure_shows_once_in_a_notebook(tmp_path):
    pytest.importorskip("nbclient")
    setup = (
        "import tailgrid as tg; edges = tg.simulate.preferential_attachment(1000); "
        "degrees = tg.degrees(edges).compute(); x, y = degrees.T"
    )
    arguments = {
        "layers": "tg.classify_layers(degrees)",
        "matrix": "tg.classify(degrees)",
        "models": "tg.compare_models(edges, n_simulations=20, progress=False), degrees",
    }
    names = [name for name in tg.plot.__all__ if name != "explain"]
    calls = [f"tg.plot.{name}({arguments.get(name, 'x, y')})" for name in names]
    notebook = run([("code", source) for source in (setup, *calls)], tmp_path)
    shown = [len(figures(cell)) for cell in notebook["cells"][1:]]
    assert dict(zip(names, shown, strict=True)) == dict.fromkeys(names, 1)
