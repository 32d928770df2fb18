"""Results that an earlier release saved still work in every figure and in the report."""

import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure

import tailgrid as tg
from tests.helpers import each_method_of_format_1
from tests.report.made import embedded, findings

pytestmark = [each_method_of_format_1]


@pytest.fixture
def saved(method, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "store/format-1" / f"{method}.zip", tmp_path)
    return tg.load(tmp_path / "result.zarr")


def test_the_matrix_and_the_report(saved, tmp_path):
    counts = tg.summary(saved).loc[40]
    legend = tg.plot.matrix(saved.sel(k=40)).get_legend().get_texts()
    assert any(text.get_text().startswith(f"full: {counts['full']}") for text in legend)
    tg.write_report(saved, tmp_path / "report.html")
    assert embedded(tmp_path / "report.html", "content")["steps"][1]["counts"] == counts.tolist()
    assert findings(tmp_path / "report.html")["Studied"].endswith("on 300 observations.")


@pytest.mark.slow
def test_every_variable_and_every_view_of_a_pair(saved):
    saved = saved.sel(k=40)
    for name in set(saved) - {"status", "cautions"}:
        assert tg.plot.matrix(saved, variable=name, ax=Figure().subplots()).images
    x, y = tg.simulate.market(3, 300, group_size=2)[:, :2].T
    page = tg.plot.pair(x, y, like=saved)
    assert all(ax.has_data() for ax in page.axes)
    name = tg.Dependence(saved.dependence[0, 1].item()).name.lower()
    assert tg.plot.explain(x, y, like=saved).startswith(f"F1-1 and F1-2: {name}, because")
