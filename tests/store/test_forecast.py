"""A forecast of χ is saved as a result is, and answers the same questions once it is loaded."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from xarray.testing import assert_identical

import tailgrid as tg


def forecast():
    return tg.forecast_chi(tg.simulate.market(8, 600, group_size=2))


@pytest.mark.parametrize("lazy", [False, True])
@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_it_comes_back_as_it_was(name, lazy, tmp_path):
    tg.save(forecast(), tmp_path / name)
    expected = forecast().compute()
    assert_identical(tg.load(tmp_path / name), expected)
    for ask in (tg.to_frame, tg.distance_matrix):
        assert_frame_equal(ask(tg.load(tmp_path / name, lazy=lazy)), ask(expected))
    chosen = tg.diversifiers(tg.load(tmp_path / name, lazy=lazy), size=3)
    assert chosen == tg.diversifiers(expected, size=3)


@pytest.mark.parametrize(("name", "read"), [("a.csv", pd.read_csv), ("a.parquet", pd.read_parquet)])
def test_it_is_saved_as_a_table(name, read, tmp_path):
    tg.save(forecast(), tmp_path / name)
    table, expected = read(tmp_path / name), tg.to_frame(forecast())
    assert (list(table), len(table)) == (list(expected), 28)
    np.testing.assert_allclose(table.chi, expected.chi)
