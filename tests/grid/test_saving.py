import shutil
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import awkward, computed, each_method, table

each_store = pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
each_format = pytest.mark.parametrize("name", ["out.zarr", "out.nc", "out.csv", "out.parquet"])


def small(**options):
    return tg.classify(awkward()[:, :5], **{"n_boot": 20, "tile": 3, **options})


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@each_store
@each_method
def test_a_result_comes_back_as_it_was(name, method, tmp_path):
    data = awkward()[:, :5].assign_coords(
        asset=["NA", "000001", "Ørsted/東京", "=1+1", ""],
        sector=("asset", np.array(["a", "b", "a", "", "c"], dtype=object)),
    )
    data = data.expand_dims(window=pd.to_datetime(["2020-01-01", "2021-06-30"]))
    lazy = tg.classify(data, dim="time", method=method, k=[30, 60], support=(0.2, 0.8), tile=3)
    tg.save(lazy, tmp_path / name)
    loaded, expected = tg.load(tmp_path / name), lazy.compute()
    assert_identical(loaded, expected)
    assert loaded.attrs == expected.attrs
    assert list(loaded.dtypes.items()) == list(expected.dtypes.items())
    assert loaded.dependence.flag_values.dtype == np.int8
    assert [path.name for path in tmp_path.iterdir()] == [name]


@each_store
@pytest.mark.parametrize(
    "make",
    [
        lambda: small().compute(),
        lambda: small().isel(asset_x=slice(2, None), asset_y=[4, 0, 3]),
        lambda: small().isel(asset_x=1),
        lambda: small().assign(most=lambda r: r.chi.max("asset_y")),
        lambda: tg.classify_pair(*awkward()[:, :2].values.T),
        lambda: tg.classify(awkward()[:, :3].drop_vars("asset")),
    ],
    ids=["in memory", "sliced", "one row", "added to", "one pair", "numbered"],
)
def test_what_users_make_of_a_result_is_saved_too(name, make, tmp_path):
    tg.save(make(), tmp_path / name)
    assert_identical(tg.load(tmp_path / name), make().compute())


@each_store
def test_a_lazy_load_saves_again(name, tmp_path):
    tg.save(small(), tmp_path / name)
    with tg.load(tmp_path / name, lazy=True) as lazy:
        assert isinstance(lazy.chi.data, da.Array)
        for again in ("again.zarr", "again.nc"):
            tg.save(lazy, tmp_path / again)
            assert_identical(tg.load(tmp_path / again), small().compute())


def test_xarray_alone_opens_a_store(tmp_path):
    tg.save(small(), tmp_path / "out.zarr")
    assert xr.open_zarr(tmp_path / "out.zarr").equals(small())


@pytest.mark.parametrize(("name", "read"), [("p.csv", pd.read_csv), ("p.parquet", pd.read_parquet)])
def test_a_table_of_pairs(name, read, tmp_path):
    tg.save(small(), tmp_path / name)
    assert read(tmp_path / name).chi.tolist() == pytest.approx(tg.to_frame(small()).chi.tolist())
    with pytest.raises(tg.TailgridError, match="table of pairs"):
        tg.load(tmp_path / name)


@each_format
def test_nothing_is_overwritten_unless_asked(name, tmp_path):
    tg.save(small(), tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(tg.TailgridError, match="overwrite=True"):
        tg.save(small(k=20), tmp_path / name)
    assert contents(tmp_path) == before
    tg.save(small(k=20), tmp_path / name, overwrite=True)
    assert contents(tmp_path) != before


@each_format
def test_a_failed_write_leaves_the_old_result_whole(name, tmp_path):
    def fail(block):
        raise RuntimeError("no luck")

    tg.save(small(), tmp_path / name)
    before, broken = contents(tmp_path), small()
    broken["chi"] = broken.chi.copy(data=broken.chi.data.map_blocks(fail, meta=np.empty((0, 0))))
    with pytest.raises(RuntimeError, match="no luck"):
        tg.save(broken, tmp_path / name, overwrite=True)
    assert contents(tmp_path) == before


def test_a_folder_of_other_files_is_never_replaced(tmp_path):
    (tmp_path / "out.zarr").mkdir()
    (tmp_path / "out.zarr" / "thesis.tex").write_text("years of work")
    with pytest.raises(tg.TailgridError, match="other files"):
        tg.save(small(), tmp_path / "out.zarr", overwrite=True)


@pytest.mark.parametrize("name", ["out.nc", "out.csv"])
def test_a_result_too_large_for_memory_is_refused_at_once(name, tmp_path):
    huge = tg.classify(table(da.zeros((100, 400_000))), tile=100_000)
    with pytest.raises(tg.TailgridError, match=r"about [\d.]+ TiB.*stream it to Zarr"):
        tg.save(huge, tmp_path / name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("path", "options", "words"),
    [
        ("out.xlsx", {}, "must end in"),
        ("no/out.nc", {}, "does not exist"),
        ("out.nc", {"resume": True}, "ends in .zarr"),
    ],
)
def test_a_bad_path_is_explained(path, options, words, tmp_path):
    with pytest.raises(tg.TailgridError, match=words):
        tg.save(small(), tmp_path / path, **options)


def test_load_refuses_what_is_missing_damaged_foreign_or_later(tmp_path):
    result = computed(awkward()[:, :3])
    tg.save(small(), tmp_path / "lost.zarr")
    (tmp_path / "lost.zarr" / "dependence" / "1.0").unlink()
    tg.save(result, tmp_path / "cut.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "cut.nc").read_bytes()[:3000])
    tg.save(result.assign_attrs(format_version=99), tmp_path / "later.nc")
    awkward().to_netcdf(tmp_path / "prices.nc", engine="h5netcdf")
    (tmp_path / "empty.zarr").mkdir()
    for name, words in {
        "absent.zarr": "no such file",
        "lost.zarr": "lost parts of 'dependence'",
        "cut.nc": "not a readable",
        "empty.zarr": "not a readable",
        "later.nc": "upgrade tailgrid",
        "prices.nc": "not a tailgrid result",
    }.items():
        with pytest.raises(tg.TailgridError, match=words):
            tg.load(tmp_path / name)


FORMAT_1 = Path(__file__).parent / "format-1"


def format_1_example(method):
    data = tg.simulate.market(3, 300, group_size=2)
    return computed(data, method=method, k=[30, 40])


@each_method
@pytest.mark.parametrize("suffix", ["zarr", "nc"])
def test_the_kept_files_of_format_1_load_whole(method, suffix, tmp_path):
    """The files never change. The CSV beside them holds the values that they were written from."""
    shutil.unpack_archive(FORMAT_1 / f"{method}.zip", tmp_path)
    loaded = tg.load(tmp_path / f"result.{suffix}")
    values = pd.read_csv(tmp_path / "values.csv", index_col=[0, 1, 2])
    pd.testing.assert_frame_equal(
        loaded.to_dataframe()[values.columns], values, check_dtype=False, rtol=1e-12, atol=0
    )
    assert (loaded.attrs["format_version"], loaded.attrs["method"]) == (1, method)
    assert len(tg.to_frame(loaded)) == (6 if method == "calibrated" else 12)


@each_method
def test_what_is_written_today_has_all_of_format_1(method, tmp_path):
    shutil.unpack_archive(FORMAT_1 / f"{method}.zip", tmp_path)
    tg.save(format_1_example(method), tmp_path / "today.zarr")
    kept, today = (xr.open_zarr(tmp_path / name) for name in ("result.zarr", "today.zarr"))
    assert kept.attrs.keys() <= today.attrs.keys()
    for name, variable in kept.variables.items():
        assert (today[name].dims, today[name].dtype) == (variable.dims, variable.dtype)
        assert (
            today[name]
            .attrs.get("flag_meanings", "")
            .startswith(variable.attrs.get("flag_meanings", ""))
        )
