import sys

import numpy as np
import pytest

import tailgrid as tg
from tailgrid.cli import main

COMMAND = [sys.executable, "-m", "tailgrid"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    """Run a command in this process, and give its status, output and errors."""

    def call(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def write_prices(n_series, n_days):
    prices = 100 * np.exp(tg.simulate.market(n_series, n_days, group_size=3).cumsum("time"))
    prices.to_pandas().to_csv("prices.csv")
    return tg.read_table("prices.csv")


@pytest.fixture
def prices():
    return write_prices(6, 900)
