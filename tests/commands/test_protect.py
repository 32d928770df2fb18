"""No command writes over one of its own inputs."""

from pathlib import Path

import pytest

import tailgrid as tg
from tests.commands.conftest import write_prices


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def _inputs():
    """The refusal comes before anything is read, so the files need hold nothing real."""
    for folder in ("data", "in.zarr", "keys", "keys/layer=a"):
        Path(folder).mkdir()
    for name in ("p.csv", "g.csv", "r.nc", "page.html", "data/a.csv", "in.zarr/.zgroup"):
        Path(name).write_text(name)
    Path("keys/layer=a/part.csv").write_text("edges")
    Path("link.csv").symlink_to("p.csv")
    Path("link.html").symlink_to("p.csv")
    Path("r.html").symlink_to("r.nc")
    Path("shortcut").symlink_to("data")
    Path("hard.csv").hardlink_to("p.csv")


@pytest.mark.usefixtures("_inputs")
@pytest.mark.parametrize(
    "line",
    [
        "screen p.csv -o p.csv",
        "screen p.csv -o data/../p.csv",
        "screen p.csv -o link.csv",
        "screen link.csv -o p.csv",
        "screen p.csv -o hard.csv",
        "screen p.csv -o file://HERE/p.csv",
        "screen p.csv --report link.html",
        "screen page.html --report page.html",
        "screen data -o shortcut/a.csv",
        "screen */*.csv -o data/a.csv",
        "screen in.zarr -o in.zarr",
        "screen in.zarr -o in.zarr/out.nc",
        "screen p.csv --groups g.csv -o g.csv",
        "screen p.csv --holdings g.csv -o g.csv",
        "network g.csv data -o data/a.csv",
        "network keys -o keys/layer=a/part.csv",
        "screen simplecache::file://HERE/p.csv -o p.csv",
        "report r.nc -o r.html",
        "report r.nc",
    ],
)
def test_an_output_that_is_an_input_is_refused(line, run):
    before = contents()
    status, _, said = run(f"{line.replace('HERE', str(Path.cwd()))} --overwrite")
    assert status == 1
    assert "would replace the input" in said
    assert contents() == before


@pytest.mark.slow
def test_a_report_beside_the_inputs_is_replaced_and_stays_a_link(run):
    write_prices(3, 500)
    Path("far").mkdir()
    Path("far/r.html").write_text("an earlier report")
    Path("r.html").symlink_to("far/r.html")
    assert run("screen . -o far/out.nc --report r.html --overwrite")[0] == 0
    assert Path("r.html").is_symlink()
    assert "<html" in Path("far/r.html").read_text("utf-8")
    assert tg.load("far/out.nc").sizes["asset_x"] == 3
