import shutil
from collections import Counter
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dask.callbacks import Callback
from dask.utils import key_split
from xarray.testing import assert_identical

import tailgrid as tg
from tests.helpers import (
    awkward,
    computed,
    each_method_of_format_1,
    rule_may_change,
    table,
)

each_store = pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
each_format = pytest.mark.parametrize("name", ["out.zarr", "out.nc", "out.csv", "out.parquet"])


def small(**options):
    return tg.classify(awkward()[:, :5], **{"n_boot": 20, "tile": 3, **options})


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("out.zarr", "calibrated"),
        ("out.nc", "wang-resnick"),
        pytest.param("out.zarr", "wang-resnick", marks=pytest.mark.slow),
        pytest.param("out.nc", "calibrated", marks=pytest.mark.slow),
    ],
)
@rule_may_change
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
@pytest.mark.slow
def test_what_users_make_of_a_result_is_saved_too(name, make, tmp_path):
    tg.save(make(), tmp_path / name)
    assert_identical(tg.load(tmp_path / name), make().compute())


@pytest.mark.slow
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


@pytest.mark.slow
@each_format
@pytest.mark.parametrize("is_there", [True, False], ids=["to a result", "to nothing yet"])
def test_an_output_that_is_a_link_stays_a_link(name, is_there, tmp_path):
    (tmp_path / "far").mkdir()
    link, real = tmp_path / name, tmp_path / "far" / name
    if is_there:
        tg.save(small(k=20), real)
    before = contents(real.parent)
    link.symlink_to(real)
    tg.save(small(), link, overwrite=is_there)
    assert link.readlink() == real
    assert list(real.parent.iterdir()) == [real]
    assert contents(real.parent) != before


@pytest.mark.parametrize("inline_array", [False, True])
@pytest.mark.parametrize("prefix", ["", "file://", "memory://"])
def test_a_result_never_replaces_the_store_that_it_is_computed_from(prefix, inline_array, tmp_path):
    path = f"{prefix}{tmp_path}/in.zarr"
    awkward().to_dataset(name="returns").to_zarr(path.removeprefix("file://"), zarr_format=2)
    opened = xr.open_dataset(path, engine="zarr", chunks={}, inline_array=inline_array)
    lazy = tg.classify(2 * opened.returns.rename(time="day"))
    for result, words in [(lazy, "is the input"), (lazy.isel(asset_x=[1]), "may be the input")]:
        with pytest.raises(tg.TailgridError, match=words):
            tg.save(result, path, overwrite=True)
    assert_identical(xr.open_zarr(path).returns, awkward().rename("returns"))


def test_other_data_that_is_no_input_is_replaced_when_asked(tmp_path):
    for name in ("in.zarr", "in.zarr.zarr"):
        awkward()[:, :2].to_dataset(name="returns").to_zarr(tmp_path / name, zarr_format=2)
    lazy = tg.classify(xr.open_zarr(tmp_path / "in.zarr.zarr").returns)[["n_obs"]]
    tg.save(lazy, tmp_path / "in.zarr", overwrite=True)
    tg.save(tg.load(tmp_path / "in.zarr", lazy=True), tmp_path / "in.zarr", overwrite=True)
    assert_identical(tg.load(tmp_path / "in.zarr"), lazy.compute())


OPENERS = {
    "lazy": lambda path: xr.open_dataarray(path, chunks={}),
    "lazy formula": lambda path: 2 * xr.open_dataarray(path, chunks={}) - 1,
    "several files": lambda path: xr.open_mfdataset([path]).prices,
}


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize("opener", OPENERS)
def test_a_result_never_replaces_the_netcdf_file_of_its_input(opener, engine, tmp_path):
    path, link = tmp_path / "in.nc", tmp_path / "link.nc"
    prices = 100 * np.exp(tg.simulate.market(2, 200).cumsum("time"))
    prices.rename("prices").reset_coords(drop=True).to_netcdf(path, engine=engine)
    link.symlink_to(path)
    before = path.read_bytes()
    lazy = tg.classify(tg.log_returns(OPENERS[opener](path)), n_boot=20)
    for target in (path, link):
        with pytest.raises(tg.TailgridError, match="is the input"):
            tg.save(lazy, target, overwrite=True)
    assert path.read_bytes() == before


@each_format
def test_series_that_are_wholly_missing_are_named(name, tmp_path):
    data = awkward()[:, :4].chunk(asset=1).to_dataset(name="returns")
    data.to_zarr(tmp_path / "in.zarr", zarr_format=2)
    (tmp_path / "in.zarr/returns/0.2").unlink()
    lazy = tg.classify(xr.open_zarr(tmp_path / "in.zarr").returns, n_boot=20)
    with pytest.warns(tg.TailgridWarning, match=r"1 series \('s2'\).*a worker cannot see"):
        tg.save(lazy, tmp_path / name)


def test_a_series_that_is_missing_in_memory_is_named_once(tmp_path):
    data = awkward()[:, :3]
    data[:, 2] = np.nan
    with pytest.warns(tg.TailgridWarning, match="no values at all") as warnings:
        tg.save(tg.classify(data, n_boot=20), tmp_path / "out.nc")
    assert len(warnings) == 1


@each_format
def test_a_result_along_layers(name, tmp_path):
    edges = tg.simulate.preferential_attachment(1000, reciprocity=0.5)
    edges["layer"] = np.where(edges.index % 2, "odd", "even")
    lazy = tg.classify_layers(tg.degrees(edges, by="layer"), n_boot=20)
    lazy = lazy.assign_coords(reciprocity=("layer", [0.25, 0.5]))
    tg.save(lazy, tmp_path / name, resume=name == "out.zarr")
    if name in ("out.zarr", "out.nc"):
        assert_identical(tg.load(tmp_path / name), lazy.compute())
    else:
        table = (pd.read_csv if name == "out.csv" else pd.read_parquet)(tmp_path / name)
        assert table.layer.tolist() == lazy.layer.values.tolist()
        assert table.chi.tolist() == pytest.approx(lazy.chi.values)


@pytest.mark.parametrize("name", ["out.zarr", "out.nc"])
def test_a_save_runs_no_task_for_each_variable(name, tmp_path):
    steps, plain_steps = Counter(), set()
    with Callback(pretask=lambda key, *_: steps.update([key_split(key)])):
        tg.save(small(), tmp_path / name)
    assert sum(count for step, count in steps.items() if "bootstrap" in step) == 4
    assert not [step for step in steps if "take" in step]
    with Callback(pretask=lambda key, *_: plain_steps.add(key_split(key))):
        small().compute()
    assert [step for step in plain_steps if "take" in step] == ["take-variables"]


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


@each_method_of_format_1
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


@pytest.mark.parametrize(
    ("suffix", "lazy"), [pytest.param("zarr", True, marks=pytest.mark.slow), ("nc", False)]
)
def test_format_1_answers_every_screening_question(suffix, lazy, tmp_path):
    """In values.csv, F1-1 and F1-2 are fully dependent, and S1-1 is independent of both."""
    shutil.unpack_archive(FORMAT_1 / "calibrated.zip", tmp_path)
    both_k = tg.load(tmp_path / f"result.{suffix}", lazy=lazy)
    old = both_k.sel(k=40)
    chi = pd.read_csv(tmp_path / "values.csv", index_col=[0, 1, 2]).chi[40].unstack()
    assert tg.to_frame(old).dependence.tolist() == ["full", "independent", "independent"]
    assert tg.summary(old).loc["all", ["independent", "full"]].tolist() == [2, 1]
    assert tg.clusters(old) == [["F1-1", "F1-2"]]
    for chosen in (tg.diversifiers(old), tg.diversifiers(old, size=2)):
        assert (len(chosen), chosen[-1]) == (2, "S1-1")
    assert tg.neighbors(old, "F1-1").index.tolist() == ["F1-2"]
    assert list(tg.to_networkx(old).edges) == [("F1-1", "F1-2")]
    assert tg.distance_matrix(old).to_numpy() == pytest.approx(1 - chi.to_numpy())
    assert tg.control_fdr(old).discovery_independent[0, 1:].values.tolist() == [True, False]
    assert tg.changes(both_k, dim="k").empty
    both_k.close()


def test_format_1_of_the_papers_method_answers_them_too(tmp_path):
    """In values.csv, two of the six ordered pairs change their class from k = 30 to 40."""
    shutil.unpack_archive(FORMAT_1 / "wang-resnick.zip", tmp_path)
    both_k = tg.load(tmp_path / "result.nc")
    old = both_k.sel(k=40)
    assert tg.changes(both_k, dim="k").dependence.tolist() == ["full", "strong"]
    assert tg.summary(old).loc["all", ["weak", "strong", "full"]].tolist() == [1, 3, 2]
    assert tg.clusters(old) == [["F1-1", "F1-2", "S1-1"]]
    assert len(tg.diversifiers(old)) == 1
    assert set(tg.neighbors(old, "F1-1").index) == {"F1-2", "S1-1"}
    assert tg.to_networkx(old).number_of_edges() == 5
    assert tg.distance_matrix(old).loc["F1-2", "S1-1"] == pytest.approx(1 / 3)


@each_method_of_format_1
def test_what_is_written_today_has_all_of_format_1(method, tmp_path):
    shutil.unpack_archive(FORMAT_1 / f"{method}.zip", tmp_path)
    tg.save(format_1_example(method), tmp_path / "today.zarr")
    kept, today = (xr.open_zarr(tmp_path / name) for name in ("result.zarr", "today.zarr"))
    assert kept.attrs.keys() - {"tailgrid_fingerprint"} <= today.attrs.keys()
    for name, variable in kept.variables.items():
        assert (today[name].dims, today[name].dtype) == (variable.dims, variable.dtype)
        assert (
            today[name]
            .attrs.get("flag_meanings", "")
            .startswith(variable.attrs.get("flag_meanings", ""))
        )
