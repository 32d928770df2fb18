"""Small inputs that many tests share."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import tailgrid as tg

METHODS = ("calibrated", "wang-resnick", "wang-resnick-auto")
each_method = pytest.mark.parametrize("method", METHODS)
each_method_of_format_1 = pytest.mark.parametrize("method", METHODS[:2])
# For a test of options that hand the class to the three tests, which warns unless decide= is given.
rule_may_change = pytest.mark.filterwarnings("ignore:with .* the three tests give the class")


def copy_of_package(site):
    """Install the package in another folder, with nothing compiled, and give the copy."""
    skipped = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(tg.__file__).parent, site / "tailgrid", ignore=skipped)


def pair(model, n, seed=0):
    return tuple(tg.simulate.sample(model, n, seed=seed).to_numpy().T)


def table(values, names=None):
    names = names or [f"s{i}" for i in range(np.shape(values)[1])]
    return xr.DataArray(values, dims=("time", "asset"), coords={"asset": list(names)})


def awkward(n=500, seed=0):
    """Ten series: returns of every class, two with gaps, and two of counts with ties and zeros."""
    rng = np.random.default_rng(seed)
    values = tg.simulate.market(8, n, group_size=2, seed=rng).to_numpy()
    values[: n // 4, 1] = np.nan
    values[rng.random(n) < 0.1, 4] = np.nan
    counts = tg.simulate.sample("beta-counts", n, seed=rng).to_numpy()
    return table(np.hstack([values, counts]))


def computed(data, other=None, **options):
    return tg.classify(data, other, **{"n_boot": 200, **options}).compute(scheduler="sync")


def apart_from_time_order(result):
    """Leave out what may follow the order of the rows."""
    caution = tg.Caution
    about_time = np.int16(
        caution.CLUSTERED_EXTREMES | caution.LAGGED_EXTREMES | caution.UNEQUAL_PERIODS
    )
    if result.attrs.get("block", 1) != 1:
        errors = [name for name in result if name.endswith("_se") or name.startswith("p_")]
        result = result.drop_vars([*errors, "dependence_by_tests"])
    return result.assign(cautions=result["cautions"] & ~about_time)
