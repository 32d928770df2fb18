"""The report of one network, and of its layers."""

import pandas as pd
import pytest

import tailgrid as tg
from tests.made import three_layers
from tests.report.made import findings


@pytest.mark.slow
def test_the_report_of_one_network_speaks_of_hubs_and_draws_its_degrees(tmp_path):
    degrees = tg.degrees(tg.simulate.preferential_attachment(2000, reciprocity=0.5)).compute()
    degrees = degrees.assign_coords(reciprocity=("degree", [0.62, 0.62]))
    tg.write_report(tg.classify(degrees), tmp_path / "report.html", data=degrees)
    said = findings(tmp_path / "report.html")
    pair = tg.classify_pair(*degrees.T)
    assert "hubs by in-degree and by out-degree, among 2,000 nodes" in said["Studied"]
    assert f"χ = {pair.chi:.2f}" in said["Shared hubs"]
    assert f"[{pair.core_lower:.2f}, {pair.core_upper:.2f}]" in said["Where they lie"]
    assert f"{pair.n_near_axes:.0f} of the k largest are within 0.15" in said["Where they lie"]
    assert "62% are returned" in said["Reciprocity"]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert '<img id="degrees"' in page
    assert 'id="search"' not in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "heading"),
    [
        ({"k": [30, 60]}, "Class, k = 60"),
        ({"k": 700}, "Class"),
        ({"method": "wang-resnick", "n_boot": 50}, "Where they lie"),
    ],
)
def test_the_report_of_two_other_measures_of_nodes(tmp_path, options, heading):
    degrees = tg.degrees(tg.simulate.preferential_attachment(800)).to_pandas()
    measures = pd.DataFrame({"<b>$\\x$": degrees["in"], "rank": degrees.sum(axis=1) / 1e4})
    tg.write_report(tg.classify(measures, **options), tmp_path / "report.html", data=measures)
    said = findings(tmp_path / "report.html")
    assert heading in said
    assert "by <b>$\\x$ and by rank" in said["Studied"]
    assert "by <b>" not in (tmp_path / "report.html").read_text("utf-8")


def test_the_findings_on_layers(tmp_path):
    tg.write_report(three_layers(), tmp_path / "report.html")
    said = findings(tmp_path / "report.html")
    for part in ("1 is weak (0 sure)", "1 is strong (1 sure)", "1 is undetermined"):
        assert part in said["Classes"]
    assert "from 0.30 (layer May) to 0.80 (layer July)" in said["Shared hubs"]
    assert said["Cautions"].startswith("Few extremes (33% of layers).")
