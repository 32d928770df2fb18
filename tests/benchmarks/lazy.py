"""What it saves to ask for less: χ alone, chosen pairs, and each series' nearest."""

import tempfile
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

import tailgrid as tg
from tests.benchmarks.timing import best_times, watched, workers

N_ROWS = 1000


def returns(n_series):
    """Lazy heavy-tailed series, each of which follows one of twenty factors."""
    rng = da.random.default_rng(0)
    factors = np.random.default_rng(1).standard_t(3, (N_ROWS, 20))
    own = rng.standard_t(3, (N_ROWS, n_series), chunks=(N_ROWS, 1000))
    values = own.map_blocks(lambda block: block + factors[:, np.arange(block.shape[1]) % 20])
    labels = [f"s{i}" for i in range(n_series)]
    return xr.DataArray(values, {"asset": labels}, ("time", "asset"), name="returns")


def classifying(data, **options):
    return lambda: tg.classify(data, tail="lower", **options).compute(scheduler="sync")


def plain_product(values):
    """χ of series that have no gaps and no ties, as a user would write it."""
    k = round(3 * N_ROWS**0.5)
    extreme = (values < np.partition(values, k, axis=0)[k]).astype(np.float32)
    return extreme.T @ extreme / k


def with_late_starts(data):
    """A sixth of the series begin on days of their own, as in a file of an index's stocks."""
    rng = np.random.default_rng(2)
    first = rng.integers(N_ROWS * 3 // 4, size=data.shape[1]) * (rng.random(data.shape[1]) < 1 / 6)
    return data.where(np.arange(N_ROWS)[:, None] >= first)


def parts(small=1000, large=5000):
    few, many = returns(small).compute(), returns(large).compute()
    gappy = with_late_starts(few)
    pairs = np.random.default_rng(3).choice(few.asset, (50, 2))
    chi = classifying(many, variables="chi")
    np.testing.assert_allclose(chi().chi, plain_product(many.data), rtol=1e-6)
    classifying(few[:, :2])()  # This loads the kernel.
    whole, product = "the whole run", "a NumPy product"
    for asked, job, name, reference in [
        (f"χ of {small:,} series", classifying(few, variables="chi"), whole, classifying(few)),
        ("the same with gaps", classifying(gappy, variables="chi"), whole, classifying(gappy)),
        (f"50 pairs of {small:,} series", classifying(few, pairs=pairs), whole, classifying(few)),
        (f"χ of {large:,} series", chi, product, lambda: plain_product(many.data)),
    ]:
        ours, theirs = best_times(job, reference, repeats=2)
        ratio = (
            f"{theirs / ours:.1f} times as fast"
            if name == whole
            else f"{ours / theirs:.1f} times as long"
        )
        yield {"asked": asked, "time": f"{ours:.2f} s", "against": name, "ratio": ratio}


def nearest(sizes=(5_000, 25_000, 50_000)):
    for n_series in sizes:
        with tempfile.TemporaryDirectory() as folder:
            returns(n_series).to_zarr(path := Path(folder, "returns.zarr"), zarr_format=2)
            with workers(2, "2GiB") as client:
                before = client.run(lambda dask_worker: dask_worker.id)
                with watched() as seen:
                    found = tg.nearest(xr.open_zarr(path).returns, 10, tail="lower").compute()
                assert client.run(lambda dask_worker: dask_worker.id) == before, "a worker died"
        assert (found.status == tg.Status.OK).all()
        factor = found.partner.str.lstrip("s").astype(int) % 20
        assert (factor == np.arange(n_series)[:, None] % 20).mean() > 0.99
        yield {
            "series": f"{n_series:,}",
            "data": f"{n_series * N_ROWS * 8 / 2**20:,.0f} MiB",
            "time": f"{seen['seconds']:.0f} s",
            "worker's peak": f"{seen['worker_mib']:,.0f} MiB",
            "client's peak": f"{seen['client_mib']:,.0f} MiB",
        }


def tables():
    yield "asking for less", list(parts())
    yield "nearest", list(nearest())
