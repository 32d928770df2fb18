"""Sectors and other groups, from files, frames and mappings."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tailgrid.io.groups import add_groups
from tests.io.helpers import refused, warned

DATA = xr.DataArray(np.ones((2, 3)), {"asset": ["NA", "000001", "BRK-B"]}, ("time", "asset"))
GROUPS = ["Banks", "Banks", "Insurers"]
TEXT = "Symbol,Name,GICS Sector\nZ,Zed,Oil\nBRK.B,Berk,Insurers\nNA,Nat,Banks\n000001,Ping,Banks\n"
FRAME = pd.DataFrame({"ticker": ["na", "1", "BRK/B"], "kind": GROUPS})


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        TEXT.replace(",", "\t").encode("utf-16"),
        "Members\nAs of;2024-01-31\n\n" + TEXT.replace(",", ";") + "\nSource: me\n",
        "NA,Banks\n000001,Banks\nBRK-B,Insurers\n",
        "Branche,Kürzel\nBanks,NA\nBanks,000001\nInsurers,BRK-B\nBanks,NA\n",
        FRAME.to_csv(),
        FRAME.to_parquet(),
    ],
    ids=["plain", "UTF-16", "titles", "no header", "reversed", "row index", "Parquet"],
)
def test_files(write, content):
    grouped = add_groups(DATA, write(content))
    assert grouped.group.dims == ("asset",)
    assert grouped.group.values.tolist() == GROUPS
    assert "group" not in DATA.coords


def test_objects_and_workbooks(tmp_path):
    FRAME.to_excel(tmp_path / "groups.xlsx")
    indexed = FRAME.set_index("ticker")
    for source in (FRAME, indexed, indexed["kind"], dict(FRAME.values), tmp_path / "groups.xlsx"):
        assert add_groups(DATA, source).group.values.tolist() == GROUPS


def test_other_shapes_of_data():
    for data in (DATA.T, DATA.chunk(), DATA.to_pandas(), DATA.rename(asset="stock"), DATA[0]):
        assert add_groups(data, FRAME, name="sector").sector.values.tolist() == GROUPS


def test_choice_of_column(write):
    path = write(TEXT.replace("GICS Sector", "Kind"))
    with refused("'Name', 'Kind'.*column="):
        add_groups(DATA, path)
    with refused("column='Size' is not among"):
        add_groups(DATA, path, "Size")
    assert add_groups(DATA, path, "name").group.values.tolist() == ["Nat", "Ping", "Berk"]


def test_series_with_no_group_are_counted():
    with warned("no group for 2 of 3 series: '000001', 'BRK-B'"):
        grouped = add_groups(DATA, {"NA": "NA", "000001": None})
    assert grouped.group.values.tolist() == ["NA", "", ""]


def test_exact_names_come_first():
    groups = {"na": "Other", "NA": "Banks", "000001": "Banks", "BRK-B": "Insurers"}
    assert add_groups(DATA, groups).group.values.tolist() == GROUPS


def test_a_group_in_another_case_is_the_same_group():
    with warned("took 'BANKS' for 'Banks'"):
        grouped = add_groups(DATA, {"NA": "BANKS", "000001": "Banks", "BRK-B": "Banks"})
    assert set(grouped.group.values) == {"Banks"}


def test_refusals(write):
    with refused("'NA' is in several groups"):
        add_groups(DATA, write(TEXT + "NA,Nat,Oil\n"))
    with refused("line 3: 4 fields"):
        add_groups(DATA, write(TEXT.replace("Berk", "Berk, Inc")))
    with refused("none of the series"):
        add_groups(DATA, {"X": "Oil"})
    with refused("name='asset'"):
        add_groups(DATA, FRAME, name="asset")
