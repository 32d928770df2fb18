"""The figures that Wang and Resnick report for their stocks, and the script that reruns them."""

import runpy
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]


def tables_in(text):
    """Give {title: {row: [the paper's, as printed, the variant's]}}."""
    tables = {}
    for title, _, _, _, *lines in (part.strip().splitlines() for part in text.split("### ")[1:]):
        rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
        tables[title.partition(",")[0]] = {name: cells for name, *cells in rows}
    return tables


def test_the_variant_matches_the_stocks_and_the_manual_shows_it(capsys):
    runpy.run_path(str(ROOT / "examples" / "reproduce_paper.py"))["main"]()
    tables = tables_in(capsys.readouterr().out)
    manual = tables_in((ROOT / "docs" / "paper.md").read_text("utf-8"))
    assert {t: list(rows) for t, rows in manual.items()} == {t: list(r) for t, r in tables.items()}

    for title, h, a, b in [
        ("CVX and XOM", "0.342", "0.336", "0.853"),
        ("CVX and AAPL", "0.294", "0.182", "0.928"),
    ]:
        table = tables[title]
        assert (table["H"], table["b̂"]) == ([h] * 3, [b] * 3)
        paper, printed, variant = table["â"]
        assert paper == variant == a != printed
        assert all(manual[title][name] == table[name] for name in ("H", "mean angle", "â", "b̂"))
    assert tables["CVX and XOM"]["mean angle"] == ["0.482"] * 3

    for name in ("`cone_reject_rate`", "`full_variance_ratio`", "`full_reject_rate`"):
        paper, *ours = tables["CVX and XOM"][name]
        spreads = (map(float, cell.split("±")) for cell in ours)
        printed, variant = (abs(float(paper) - mean) / deviation for mean, deviation in spreads)
        assert variant < 2 < printed, name
