"""A date or a number means the same in a table, an edge list and a frame.

The values are drawn first and then spelled by Python, so each reader is held to the truth.
"""

import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.io.text import dates
from tailgrid.series.table import as_table
from tests.io.helpers import mostly_slow

SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2, 3))]
DAYS = ["%Y-%m-%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y"]
MINUTES = ["%Y-%m-%dT%H:%M", "%Y%m%d%H%M", "%Y%m%d%H%M%S", "%m/%d/%Y %I:%M %p", "%c", "s", "ms"]
ZONED = ["%Y-%m-%d %H:%M%z", "%a, %d %b %Y %H:%M:%S %z", "%a %b %d %H:%M:%S %z %Y"]
FORMS = {form: form for form in [*DAYS, *MINUTES, *ZONED]}


def draw_times(form, rng):
    """Give 40 distinct times, oldest first, and their spelling."""
    if form in DAYS:
        # Years of two digits from either side of every pivot in use.
        start = pd.Timestamp(rng.choice([1950, 1968, 1999, 2020]), 1, 1)
        times = start + pd.to_timedelta(np.sort(rng.choice(400, 40, replace=False)), "D")
    else:
        start = pd.Timestamp(rng.integers(1980, 2025), 3, 24)
        times = start + pd.to_timedelta(np.sort(rng.choice(20_000, 40, replace=False)), "min")
    if form in ("s", "ms"):
        return times, times.as_unit(form).astype("int64").astype(str)
    shown = times.tz_localize("UTC").tz_convert("Europe/Berlin") if form in ZONED else times
    return times, shown.strftime(form)


@pytest.mark.parametrize("form", mostly_slow(FORMS, ["%d.%m.%y", "%Y%m%d%H%M", "ms", ZONED[0]]))
@pytest.mark.parametrize("seed", SEEDS)
def test_dates(write, form, seed):
    rng = np.random.default_rng([seed, *form.encode()])
    times, cells = draw_times(form, rng)
    order = rng.permutation(len(times))
    rows = "".join(f"{i};{i + 50};{cells[i]}\n" for i in order)
    path = write("source;target;time\n" + rows)

    table = tg.read_table(path, date_column="time", columns="source")
    assert table.get_index("time").tolist() == times.tolist()
    edges = tg.read_edges(path, blocksize=400).compute(scheduler="sync")
    assert edges["time"].tolist() == times[order].tolist()
    frame = pd.DataFrame({"time": cells[order], "source": order})
    for given in (frame, frame.set_index("time")):
        found = as_table(given).array.get_index("time").tz_localize(None)
        assert found.tolist() == times[order].tolist()


NUMBERS = {
    "plain": lambda value: f"{value:.2f}",
    "exponent": lambda value: f"{value:.10e}",
    "grouped": lambda value: f"{value:,.2f}",
    "dollars": lambda value: f"${value:,.2f}",
    "Swiss": lambda value: f"{value:,.2f}".replace(",", "'"),
    "German": lambda value: f"{value:,.2f}".translate(str.maketrans(",.", ".,")),
    "French": lambda value: f"{value:,.2f} €".translate(str.maketrans(",.", "\u202f,")),
    "percent": lambda value: f"{value * 100:.1f}%",
}


@pytest.mark.parametrize("spell", NUMBERS.values(), ids=NUMBERS)
@pytest.mark.parametrize("seed", SEEDS)
def test_numbers(write, spell, seed):
    rng = np.random.default_rng(seed)
    values = (10 ** rng.uniform(-1, 7, 40)).round(2)
    cells = list(map(spell, values))
    values[7], cells[7] = np.nan, rng.choice(["NA", "null", "#N/A", ""])
    path = write("source;target;weight\n" + "".join(f"7;9;{cell}\n" for cell in cells))
    for found in (
        tg.read_table(path, columns="weight")[:, 0],
        tg.read_edges(path, blocksize=300).compute(scheduler="sync")["weight"],
        as_table(pd.DataFrame({"weight": cells})).array[:, 0],
    ):
        np.testing.assert_allclose(found, values, rtol=1e-14)


def test_a_year_of_two_digits_has_one_rule(write):
    path = write("source,target,time\n5,7,13/01/68\n")
    for found in (
        tg.read_table(path, columns="source").time[0],
        tg.read_table(path, columns="source", date_format="%d/%m/%y").time[0],
        tg.read_edges(path).compute()["time"][0],
        tg.read_edges(path, time_format="%d/%m/%y").compute()["time"][0],
    ):
        assert found == np.datetime64("1968-01-13")


def test_unix_times_that_begin_like_a_year_are_not_digits_of_a_date():
    assert dates.number_form(np.arange(2_024_010_100, 2_024_090_000, 977)) == "s"
    assert dates.number_form([2024011309, 2024011310]) == "hour"
