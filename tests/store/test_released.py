"""Results saved by each release open whole. The archives are never written again."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import tailgrid as tg

F1FF072 = Path(__file__).parent / "f1ff072"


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
