import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

import pandas as pd
import pytest
from dask.callbacks import Callback
from matplotlib.figure import Figure

import tailgrid as tg
from tests.made import classified, market


class Tasks(Callback):
    """Record the tasks that run."""

    def __init__(self):
        self.keys = []

    def _pretask(self, key, *state):
        self.keys.append(key)

    def named(self, step):
        return [key for key in self.keys if step in key[0]]


def lazy(**options):
    return tg.classify(market(), n_boot=200, tile=6, **options)


@pytest.mark.slow
def test_a_figure_a_table_and_a_report_run_the_bootstrap_once(tmp_path):
    with Tasks() as once:
        lazy().compute()
    result = lazy()
    with Tasks() as asked:
        result.tailgrid.plot(ax=Figure().subplots())
        table = result.tailgrid.to_frame()
        result.tailgrid.write_report(tmp_path / "report.html")
    assert len(asked.named("bootstrap-pairs")) == len(once.named("bootstrap-pairs")) > 0
    pd.testing.assert_frame_equal(table, tg.to_frame(classified()))


def test_a_second_run_for_another_slice_is_announced():
    result = lazy(k=[40, 80])
    tg.summary(result.sel(k=40))
    tg.summary(result.sel(k=80))
    with pytest.warns(tg.TailgridWarning, match="runs again on 4 tiles"):
        tg.summary(result.sel(k=40))


def test_a_mistake_is_reported_before_any_work():
    result = lazy(k=[40, 80])
    with Tasks() as asked:
        for ask in (tg.clusters, tg.plot.matrix, lambda r: tg.neighbors(r, "nobody")):
            with pytest.raises(tg.TailgridError):
                ask(result)
    assert not asked.keys


def test_a_stored_result_is_read_only_as_needed(tmp_path):
    tg.save(lazy(), tmp_path / "result.zarr")
    stored = tg.load(tmp_path / "result.zarr", lazy=True)
    with Tasks() as asked:
        pd.testing.assert_frame_equal(tg.summary(stored), tg.summary(classified()))
    assert asked.named("dependence")
    assert not asked.named("confidence")
    assert all(variable.chunks for variable in stored.data_vars.values())
    for name in ("S1-2", "I1-1"):
        pd.testing.assert_frame_equal(tg.neighbors(stored, name), tg.neighbors(classified(), name))


def test_the_accessor_forwards_its_options():
    result = classified().expand_dims(window=[1])
    calls = {
        "to_frame": {"classes": "full"},
        "summary": {"by": "group"},
        "control_fdr": {"test": "full"},
        "clusters": {"min_size": 1},
        "diversifiers": {"keep": "S1-3", "size": 3},
        "neighbors": {"name": "S1-3"},
        "to_networkx": {"at_least": "full"},
        "distance_matrix": {"measure": "class"},
        "changes": {"dim": "window"},
    }
    for name, options in calls.items():
        by_method = getattr(result.tailgrid, name)(**options)
        assert str(by_method) == str(getattr(tg, name)(result, **options))


@pytest.mark.slow
def test_the_heavy_libraries_wait_for_their_first_use():
    heavy = {"matplotlib", "bokeh", "networkx", "scipy.stats", "scipy.cluster", "distributed"}
    heavy |= {"dask.dataframe", "skfolio"}
    code = f"import sys, tailgrid; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.slow
def test_the_live_dashboard_names_the_steps(client):
    result = lazy().persist()
    assert tg.clusters(result) == tg.clusters(classified())
    assert client.dashboard_link.startswith("http://127.0.0.1:")
    fetch = build_opener(ProxyHandler({})).open
    with fetch(client.dashboard_link, timeout=60) as page:
        assert "Bokeh" in page.read().decode()
    steps = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes))
    assert {"bootstrap-pairs", "take-variables"} <= set(steps)
