"""Run the tutorials as notebooks.

python -m tests.notebooks writes their output and figures into the pages, and stores the notebooks.
"""

import base64
import os
import re
import shutil
import tempfile
from io import BytesIO
from unittest.mock import patch

from PIL import Image

from tests import tutorials
from tests.conftest import SHARED_DATA

EXAMPLES = tutorials.DOCS.parent / "examples"
# The network tutorial downloads this file unless it is there.
EMAILS = SHARED_DATA / "networks/email-Eu-core.txt.gz"
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}


def cells_of(name):
    """Yield the kind and the text of each cell, for the tutorial of this name."""
    text, start = tutorials.page(name).read_text("utf-8"), 0
    for step in [*tutorials.steps(name), None]:
        if prose := text[start : step.start() if step else None].strip():
            yield "markdown", re.sub(r"\]\((?!https:|\.\./)", "](../docs/", prose)
        if step:
            yield "code", step["code"].rstrip()
            start = step.end()


def run(cells, folder):
    import nbclient
    from nbformat import v4

    make = {"markdown": v4.new_markdown_cell, "code": v4.new_code_cell}
    made = [make[kind](text, id=f"cell-{i}") for i, (kind, text) in enumerate(cells)]
    with patch.dict(os.environ):
        # The figures are captured only by the kernel's own backend.
        os.environ.pop("MPLBACKEND", None)
        settings = {"timeout": 600, "record_timing": False, "coalesce_streams": True}
        return nbclient.execute(
            v4.new_notebook(cells=made, metadata=KERNEL), str(folder), **settings
        )


def run_tutorial(name, folder):
    if name == "network":
        shutil.copy(EMAILS, folder)
    return run(cells_of(name), folder)


def code_cells(notebook):
    return [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]


def printed(cell):
    """All that a cell printed, without blanks at the ends of lines."""
    text = "".join("".join(output.get("text", "")) for output in cell["outputs"])
    return "".join(f"{line.rstrip()}\n" for line in text.splitlines())


def figures(cell):
    shown = (output.get("data", {}) for output in cell["outputs"])
    return [data for data in shown if "image/png" in data]


def with_few_colours(png):
    smaller = BytesIO()
    # This method keeps rare colours too, such as the end of a colour bar.
    picture = Image.open(BytesIO(png)).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(smaller, "png", optimize=True)
    return smaller.getvalue()


def store(name):
    import nbformat

    with tempfile.TemporaryDirectory() as folder:
        notebook = run_tutorial(name, folder)
    cells = iter(code_cells(notebook))

    def with_output(step):
        cell = next(cells)
        for data in figures(cell):
            png = with_few_colours(base64.b64decode(data["image/png"]))
            data["image/png"] = base64.b64encode(png).decode()
            (tutorials.DOCS / step["figure"]).write_bytes(png)
        output = f"\n```text\n{printed(cell)}```\n" if printed(cell) else ""
        return f"```python\n{step['code']}```\n{output}{step['image'] or ''}"

    page = tutorials.page(name)
    page.write_text(tutorials.STEP.sub(with_output, page.read_text("utf-8")), "utf-8")
    nbformat.write(notebook, EXAMPLES / f"{name}.ipynb")


if __name__ == "__main__":
    for name in tutorials.NAMES:
        store(name)
