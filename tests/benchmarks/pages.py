"""Markdown tables, and the marked places in the docs that hold them."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[2] / "docs"


def markdown(rows):
    """A table of dicts that share their keys."""
    lines = [rows[0], ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def fill(name, text):
    """Replace what stands between the comments `<!-- name -->` and `<!-- end -->`."""
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    pages = [page for page in DOCS.glob("*.md") if place.search(page.read_text("utf-8"))]
    assert len(pages) == 1, f"{name} must have one place in the docs, not {len(pages)}"
    filled = place.sub(lambda old: f"{old[1]}{text}\n{old[2]}", pages[0].read_text("utf-8"))
    pages[0].write_text(filled, "utf-8")
