import doctest
import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tailgrid.commands.parser import build_parser
from tailgrid.grid.variables import VARIABLES
from tests import reference, tutorials
from tests.helpers import METHODS

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
GUIDES = [page for page in PAGES if page not in map(tutorials.page, tutorials.NAMES)]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in GUIDES if blocks(p, "python")], ids=lambda p: p.name)
@pytest.mark.slow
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


def has_example(name):
    return ">>>" in reference.functions()[name].__doc__


def test_each_main_function_has_an_example():
    main = [name for name in reference.functions() if name.count(".") == 1]
    assert "tailgrid.classify" in main
    assert [name for name in main if not has_example(name)] == []


@pytest.mark.parametrize("name", [*filter(has_example, reference.functions())])
@pytest.mark.slow
def test_a_docstring_prints_what_it_says(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    text = reference.functions()[name].__doc__
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    try:
        assert not runner.run(doctest.DocTestParser().get_doctest(text, {}, name, None, 0)).failed
    finally:
        plt.close("all")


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


def test_every_table_has_been_filled():
    assert [page.name for page in PAGES if "-->\n<!-- end" in page.read_text("utf-8")] == []


def test_the_reference_lists_every_function_variable_and_code():
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    main = [name.split(".")[1] for name in reference.functions() if name.count(".") == 1]
    assert [name for name in main if f"`{name}`" not in page] == []
    for variable in VARIABLES:
        methods = "all" if len(variable.methods) == len(METHODS) else ", ".join(variable.methods)
        assert f"| `{variable.name}` | {variable.dtype} | {methods} |" in page
        for code in variable.codes or []:
            assert f"{code.value} `{code.name}`" in page
