import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tailgrid.commands.parser import build_parser
from tests import reference

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    names = {"__name__": "__main__"}
    try:
        for block in blocks(page, "python"):
            exec(compile(block, page.name, "exec"), names)
    finally:
        plt.close("all")
    assert "tg" in names


def test_the_commands_shown_have_real_flags():
    shown = [block for page in PAGES for block in blocks(page, "sh")]
    lines = re.findall(r"^tailgrid (.*)", "".join(shown), re.MULTILINE)
    parsed = {build_parser().parse_args(shlex.split(line, comments=True)).command for line in lines}
    assert parsed == {"demo", "screen", "network", "report"}


def test_the_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text("utf-8").lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in slugs, f"{page.name}: {target}#{anchor}"


def test_the_reference_is_up_to_date():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for text in reference.sections().values():
        assert text in page, "run python -m tests.reference"
