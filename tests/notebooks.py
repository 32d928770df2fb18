"""Run the notebooks. python -m tests.notebooks stores them with their outputs."""

import base64
import os
import tempfile
from io import BytesIO
from pathlib import Path
from unittest.mock import patch

from PIL import Image

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "examples").glob("*.ipynb"))


def run(path, folder):
    import nbclient
    import nbformat

    notebook = nbformat.read(path, as_version=4)
    with patch.dict(os.environ):
        # The figures are captured only by the kernel's own backend.
        os.environ.pop("MPLBACKEND", None)
        settings = {"timeout": 600, "record_timing": False, "coalesce_streams": True}
        return nbclient.execute(notebook, cwd=str(folder), **settings)


def outputs(notebook):
    return [output for cell in notebook["cells"] for output in cell.get("outputs", [])]


def with_few_colours(png):
    smaller = BytesIO()
    # This method keeps rare colours too, such as the end of a colour bar.
    picture = Image.open(BytesIO(png)).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(smaller, "png", optimize=True)
    return smaller.getvalue()


def store(path):
    import nbformat

    with tempfile.TemporaryDirectory() as folder:
        notebook = run(path, folder)
    for data in (output.get("data", {}) for output in outputs(notebook)):
        # A report takes megabytes, and a dashboard is gone with its cluster.
        if "<iframe" in data.get("text/html", ""):
            del data["text/html"]
            data["text/plain"] = "(An interactive page appears here when this cell is run.)"
        if "image/png" in data:
            png = with_few_colours(base64.b64decode(data["image/png"]))
            data["image/png"] = base64.b64encode(png).decode()
    nbformat.write(notebook, path)


if __name__ == "__main__":
    for path in NOTEBOOKS:
        store(path)
