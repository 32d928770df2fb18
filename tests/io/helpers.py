"""A table of two series and three days, and assertions about what a reader gives and says."""

from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest

from tailgrid._errors import TailgridError, TailgridWarning

DAYS = ["2024-01-11", "2024-01-12", "2024-01-15"]
A, B = [10.5, 11.25, 10.75], [20.5, 19.5, 21.0]
BOTH = {"A": A, "B": B}
NAN = np.nan
WIDE = "Date,A,B\n2024-01-11,10.5,20.5\n2024-01-12,11.25,19.5\n2024-01-15,10.75,21\n"


def lines(header, row, days=DAYS):
    """A file with three rows, in which {d}, {n}, {a} and {b} are date, row number, A and B."""
    rows = [
        row.format(d=day, n=n, a=a, b=b, t=pd.Timestamp(iso))
        for n, (day, iso, a, b) in enumerate(zip(days, DAYS, A, B, strict=True), 1)
    ]
    return "\n".join([header, *rows] if header else rows) + "\n"


def assert_table(found, series, times=DAYS, field=None):
    assert found.dims == ("observation" if times is None else "time", "asset")
    assert found.dtype == np.float64
    assert found.values.flags.writeable
    assert found.asset.values.tolist() == list(series)
    np.testing.assert_allclose(found.values.T, list(series.values()), rtol=1e-14)
    if times is not None:
        np.testing.assert_array_equal(found.time.values, np.array(times, "M8[ns]"))
    assert found.attrs.get("field") == field


@contextmanager
def refused(pattern):
    with pytest.raises(TailgridError, match=pattern) as caught:
        yield
    assert "\n" not in str(caught.value)


def mostly_slow(cases, quick):
    """Give named cases as parameters, of which only the quick ones run by default."""
    slow = pytest.mark.slow
    return [pytest.param(c, id=n, marks=() if n in quick else slow) for n, c in cases.items()]


def warned(pattern):
    return pytest.warns(TailgridWarning, match=pattern)


def netcdf_bytes(data, engine):
    """The oldest xarray that we allow writes netCDF-4 only to a file."""
    with TemporaryDirectory() as folder:
        data.to_netcdf(path := Path(folder, "data.nc"), engine=engine)
        return path.read_bytes()
