"""Results saved by each release open whole. The archives are never written again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import tailgrid as tg
from tests.store.archive import RESULTS, as_text
from tests.store.test_checksums import flip_a_bit
from tests.store.test_shapes import nearest, stacked

F1FF072 = Path(__file__).parent / "f1ff072"
NUMBERED = sorted(F1FF072.parent.glob("[0-9]*/*.zip"))


def test_this_release_has_its_archives():
    names = {path.stem for path in NUMBERED if path.parent.name == tg.__version__}
    assert names == RESULTS.keys(), "run python -m tests.store.archive"


@pytest.mark.parametrize("archive", NUMBERED, ids=lambda path: f"{path.parent.name}-{path.stem}")
@pytest.mark.parametrize("suffix", ["zarr", "nc"])
def test_what_a_numbered_release_saved_loads_whole(archive, suffix, tmp_path):
    shutil.unpack_archive(archive, tmp_path)
    loaded = tg.load(tmp_path / f"result.{suffix}")
    for name, text in as_text(loaded).items():
        assert text == (tmp_path / name).read_text("utf-8")
    assert len(tg.to_frame(loaded)) > 0


@pytest.mark.parametrize("name", ["calibrated", "wang-resnick", "layers", "windows"])
@pytest.mark.parametrize("suffix", ["zarr", "nc"])
def test_what_f1ff072_saved_loads_whole(name, suffix, tmp_path):
    """The CSV in each archive holds the values that the stores were written from."""
    shutil.unpack_archive(F1FF072 / f"{name}.zip", tmp_path)
    loaded = tg.load(tmp_path / f"result.{suffix}")
    table = loaded.reset_coords(drop=True).to_dataframe(loaded.dependence.dims)
    values = pd.read_csv(tmp_path / "values.csv")
    found = table.reset_index().astype(dict.fromkeys(table.index.names, str))
    pd.testing.assert_frame_equal(
        found,
        values.astype(dict.fromkeys(table.index.names, str)),
        check_dtype=False,
        rtol=1e-12,
        atol=1e-15,
        check_like=True,
    )
    assert len(tg.to_frame(loaded)) > 0


@pytest.mark.parametrize("chunk", ["chi/0.0", "asset_x/0"])
@pytest.mark.parametrize("damage", ["flipped", "lost"])
def test_damage_to_what_f1ff072_saved_is_noticed(chunk, damage, tmp_path):
    shutil.unpack_archive(F1FF072 / "calibrated.zip", tmp_path)
    file = min((tmp_path / "result.zarr").glob(f"{chunk}*"))
    flip_a_bit(file) if damage == "flipped" else file.unlink()
    with pytest.raises(tg.TailgridError, match=f"(is damaged|has lost parts).*{chunk}"):
        tg.load(tmp_path / "result.zarr")


def test_a_chunk_lost_from_what_b5c9101_saved_is_noticed(tmp_path):
    shutil.unpack_archive(F1FF072.with_name("format-1") / "calibrated.zip", tmp_path)
    min((tmp_path / "result.zarr").glob("chi/0*")).unlink()
    with pytest.raises(tg.TailgridError, match="lost parts of 'chi'"):
        tg.load(tmp_path / "result.zarr")


def test_what_f1ff072_saved_loads_with_an_added_variable_and_saves_again(tmp_path):
    shutil.unpack_archive(F1FF072 / "layers.zip", tmp_path)
    added = xr.open_zarr(tmp_path / "result.zarr").assign(flag=lambda r: r.n_obs < 0)
    added[["flag"]].to_zarr(tmp_path / "result.zarr", mode="a")
    loaded = tg.load(tmp_path / "result.zarr")[["chi", "flag"]]
    assert loaded.flag.equals(added.flag)
    tg.save(loaded, tmp_path / "again.zarr")
    assert tg.load(tmp_path / "again.zarr").identical(loaded)


@pytest.mark.parametrize("make", [nearest, stacked])
@pytest.mark.parametrize("suffix", ["zarr", "nc"])
def test_the_kept_files_of_format_2_load_whole(make, suffix, tmp_path):
    shutil.unpack_archive(F1FF072.with_name("format-2.zip"), tmp_path)
    loaded = tg.load(tmp_path / f"{make.__name__}.{suffix}")
    added_since = ["tail_index_x_se", "tail_index_y_se"]
    expected = make().drop_vars(added_since, errors="ignore")
    assert loaded.identical(expected.assign_attrs(format_version=2))
