import json
import os
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
EXPECTED = {
    "cluster": "of the cells have their planted class",
    "network": "in:replies and out:replies: full",
    "portfolio": "in the selection",
}


def test_every_notebook_is_run_and_has_no_saved_output():
    assert sorted(path.stem for path in EXAMPLES.glob("*.ipynb")) == list(EXPECTED)
    for path in EXAMPLES.glob("*.ipynb"):
        assert not any(cell.get("outputs") for cell in json.loads(path.read_bytes())["cells"])


@pytest.mark.skipif(
    os.environ.get("TAILGRID_NOTEBOOKS") != "1", reason="set TAILGRID_NOTEBOOKS=1 to run them"
)
@pytest.mark.parametrize("name", EXPECTED)
def test_a_notebook_runs(name, tmp_path, monkeypatch):
    import nbclient
    import nbformat

    # The figures are captured only by the kernel's own backend.
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(EXAMPLES / f"{name}.ipynb", as_version=4)
    nbclient.execute(notebook, cwd=str(tmp_path), timeout=600)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert EXPECTED[name] in "".join(output.get("text", "") for output in outputs)
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any(tmp_path.iterdir())
