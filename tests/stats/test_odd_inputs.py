"""Every kernel on odd inputs with bounds checking on, and values near a double's limits."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tailgrid as tg
from tests.helpers import METHODS, computed, each_method, rule_may_change, table


@pytest.mark.parametrize(
    ("first_seed", "count"),
    [(0, 90), *(pytest.param(first, 450, marks=pytest.mark.slow) for first in (90, 540))],
)
def test_no_index_is_out_of_bounds_and_every_cell_is_sound(first_seed, count):
    # Numba reads the setting as it is imported, so this needs a process of its own.
    done = subprocess.run(
        [sys.executable, "-m", "tests.stats.odd_inputs", str(first_seed), str(count)],
        cwd=Path(__file__).parents[2],
        env=os.environ | {"NUMBA_BOUNDSCHECK": "1"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    tally = json.loads(done.stdout)
    assert all(tally[f"panels classified by {method}"] > count / 4 for method in METHODS)
    assert tally["pairs with the status OK"] > 3 * count


@each_method
@pytest.mark.parametrize("margins", ["none", "scale", "power", "rank"])
@pytest.mark.parametrize(("unit", "wild"), [(1, 1.79e308), (1, -1e301), (1e-200, 1e200)])
@rule_may_change
def test_a_value_that_would_overflow_gives_a_status_and_spares_other_pairs(
    method, margins, unit, wild
):
    values = tg.simulate.market(3, 400).to_numpy() * unit
    options = {"method": method, "margins": margins}
    spared = computed(table(values[:, :2]), **options)
    values[7, 2] = wild
    result = computed(table(values), **options)
    assert result.isel(asset_x=[0, 1], asset_y=[0, 1]).identical(spared)
    if (method, margins, unit) == ("wang-resnick", "rank", 1e-200):
        # Only here does nothing but its rank matter.
        values[7, 2] = unit * 1e6
        assert result.dependence.equals(computed(table(values), **options).dependence)
    else:
        assert (result.status[2] == tg.Status.INFINITE_VALUES).all()


@each_method
@pytest.mark.parametrize("unit", [2.0**-1017, 2.0**990])
def test_the_largest_and_smallest_units_change_no_class(method, unit):
    data = tg.simulate.market(6, 400, group_size=2)
    usual, scaled = computed(data, method=method), computed(data * unit, method=method)
    assert scaled.dependence.equals(usual.dependence)
    np.testing.assert_allclose(scaled.tail_index, usual.tail_index, rtol=1e-5)


@pytest.mark.parametrize("rows", ["time", "node"])
def test_such_a_value_is_named_and_left_out_of_figures(rows, tmp_path):
    data = abs(tg.simulate.market(2, 400)).drop_vars("time").rename({"time": rows})
    data[7, 0] = 1.79e308
    tg.plot.pair(data[:, 0], data[:, 1]).savefig(tmp_path / "pair.png", dpi=30)
    result = tg.classify(data).compute()
    tg.write_report(result, tmp_path / "page.html", data=data)
    said = "too large to compute with (1.79e+308)" if rows == "node" else "infinite or too large"
    assert said in (tmp_path / "page.html").read_text("utf-8")
