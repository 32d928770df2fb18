import json

import pytest

import tailgrid as tg
from tests.notebooks import NOTEBOOKS, outputs, run

EXPECTED = {
    "cluster": "of the cells have their planted class",
    "network": "in:replies and out:replies: full",
    "portfolio": "in the selection",
}
each_notebook = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def assert_shows_its_results(notebook, name):
    found = outputs(notebook)
    assert EXPECTED[name] in "".join("".join(output.get("text", "")) for output in found)
    assert any("image/png" in output.get("data", {}) for output in found)
    for cell in notebook["cells"]:
        figures = [each for each in cell.get("outputs", []) if "image/png" in each.get("data", {})]
        assert len(figures) <= 1, "a figure is drawn twice"


@each_notebook
def test_a_notebook_is_small_and_can_be_read_without_running(path):
    stored = json.loads(path.read_bytes())
    assert_shows_its_results(stored, path.stem)
    assert not any(output.get("name") == "stderr" for output in outputs(stored))
    assert path.stat().st_size < 250_000


@pytest.mark.slow
@each_notebook
def test_a_notebook_runs_and_leaves_nothing_behind(path, tmp_path):
    pytest.importorskip("nbclient")
    assert_shows_its_results(run(path, tmp_path), path.stem)
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
def test_every_figure_shows_once_in_a_notebook(tmp_path):
    nbformat = pytest.importorskip("nbformat")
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
    cells = [nbformat.v4.new_code_cell(source) for source in (setup, *calls)]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "plots.ipynb")
    shown = [
        sum("image/png" in output.get("data", {}) for output in cell["outputs"])
        for cell in run(tmp_path / "plots.ipynb", tmp_path)["cells"][1:]
    ]
    assert dict(zip(names, shown, strict=True)) == dict.fromkeys(names, 1)
