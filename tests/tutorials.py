"""The steps of the tutorials in docs/, whose pages are also the source of the notebooks.

python tests/tutorials.py NAME prints one tutorial's code, with its simulated data. It needs only
the standard library, so that a bare install of tailgrid can be tried with it.
"""

import re
import sys
from pathlib import Path

DOCS = Path(__file__).resolve().parents[1] / "docs"
NAMES = ["portfolio", "network", "cluster"]
# A block of code, then any text that it prints, then any figure that it draws.
STEP = re.compile(
    r"```python\n(?P<code>.*?)```\n"
    r"(?:\n```text\n(?P<printed>.*?)```\n)?"
    r"(?P<image>\n!\[[^\]]*\]\((?P<figure>[^)]*)\)\n)?",
    re.DOTALL,
)


def page(name):
    return DOCS / f"tutorial-{name}.md"


def steps(name):
    return list(STEP.finditer(page(name).read_text("utf-8")))


def simulated_code(name):
    """The page's code, with its one `py` block in place of the step before, which loads data."""
    (simulated,) = re.finditer(r"```py\n(.*?)```", page(name).read_text("utf-8"), re.DOTALL)
    before = [step["code"] for step in steps(name) if step.start() < simulated.start()]
    after = [step["code"] for step in steps(name) if step.start() > simulated.start()]
    return "\n".join([*before[:-1], simulated[1], *after])


if __name__ == "__main__":
    print(simulated_code(sys.argv[1]))
