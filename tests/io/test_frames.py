"""Data in memory: any library's frame, with its dates spelled in any way and in any place."""

import datetime
from decimal import Decimal

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid.series.table import as_table, pair_values, paired_tables
from tests.io.helpers import mostly_slow, refused, warned

DAYS = pd.DatetimeIndex(["2024-01-19", "2024-01-18", "2024-01-17", "2024-01-16"])
NEWEST_FIRST = pd.DataFrame({"AAA": [8.0, 10.0, 10.1, 10.0], "BBB": [20.4, 20.2, 20.1, 20.0]}, DAYS)
RETURNS = np.log([[10.1 / 10, 20.1 / 20], [10 / 10.1, 20.2 / 20.1], [8 / 10, 20.4 / 20.2]])
SECONDS = DAYS.as_unit("s").astype("int64")
SPELLED = {
    "digits as text": DAYS.strftime("%Y%m%d"),
    "digits": DAYS.strftime("%Y%m%d").astype(int),
    "digits as floats": DAYS.strftime("%Y%m%d").astype(float),
    "nullable digits": DAYS.strftime("%Y%m%d").astype("Int64"),
    "minutes": DAYS.strftime("%Y%m%d1600").astype(int),
    "month first": DAYS.strftime("%m/%d/%Y"),
    "bytes": pd.Index([day.encode() for day in DAYS.strftime("%Y-%m-%d")]),
    "words": DAYS.strftime("%d %b %Y"),
    "offsets": DAYS.strftime("%Y-%m-%d 00:00:00-05:00"),
    "categories": pd.CategoricalIndex(DAYS.strftime("%Y-%m-%d")),
    "date objects": pd.Index(DAYS.date),
    "datetime objects": DAYS.astype(object),
    "Arrow dates": pd.Index(DAYS.date, dtype=pd.ArrowDtype(pa.date32())),
    "Arrow times": DAYS.astype(pd.ArrowDtype(pa.timestamp("ms"))),
    "periods": DAYS.to_period("D"),
    "zoned": DAYS.tz_localize("Asia/Tokyo"),
    "Unix seconds": SECONDS,
    "Unix milliseconds": SECONDS * 1000,
    "Excel": SECONDS // 86_400 + 25_569,
}


@pytest.mark.parametrize("labels", SPELLED.values(), ids=SPELLED)
def test_newest_first_is_put_in_order_however_the_dates_are_held(labels):
    frame = NEWEST_FIRST.set_axis(labels.rename("trade_date"))
    returns = tg.log_returns(frame)
    np.testing.assert_allclose(returns, RETURNS)
    assert returns.index.tolist() == labels[2::-1].tolist()
    in_column = tg.log_returns(frame.reset_index()[["AAA", "trade_date", "BBB"]])
    assert in_column.columns.tolist() == ["AAA", "trade_date", "BBB"]
    np.testing.assert_allclose(in_column[["AAA", "BBB"]], RETURNS)
    days = as_table(frame).array.get_index("trade_date").tz_localize(None).normalize()
    assert days.tolist() == DAYS.tolist()


LIBRARIES = {
    "polars": lambda frame: pl.from_pandas(frame),
    "polars dates": lambda frame: pl.from_pandas(frame).with_columns(pl.col("day").cast(pl.Date)),
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "pyarrow": lambda frame: pa.Table.from_pandas(frame),
    "pyarrow with an index": lambda frame: pa.Table.from_pandas(frame.set_index("day")),
    "dask": lambda frame: dd.from_pandas(frame, 2),
    "dask with an index": lambda frame: dd.from_pandas(frame.set_index("day"), 2, sort=False),
}


@pytest.mark.parametrize("convert", mostly_slow(LIBRARIES, ["polars", "pyarrow", "dask"]))
def test_frames_of_other_libraries(convert):
    prices = convert(NEWEST_FIRST.reset_index(names="day"))
    returns = tg.log_returns(prices)
    assert type(returns) is type(prices) or isinstance(returns, dd.DataFrame)
    grouped = tg.add_groups(returns, pl.DataFrame({"ticker": ["AAA", "BBB"], "kind": ["x", "y"]}))
    assert grouped.dims == ("time", "asset")
    assert grouped.group.values.tolist() == ["x", "y"]
    np.testing.assert_allclose(grouped, RETURNS)
    assert grouped.get_index("time").tolist() == DAYS[2::-1].tolist()

    frame = tg.simulate.market(2, 120).to_pandas().rename_axis(index="day", columns=None)
    given = convert(frame.reset_index())
    np.testing.assert_array_equal(as_table(given).array, frame)
    np.testing.assert_array_equal(as_table(tg.devolatilize(given)).array, tg.devolatilize(frame))
    windows, expected = (tg.rolling_windows(each, 60) for each in (given, frame))
    np.testing.assert_array_equal(windows, expected)
    assert windows.get_index("window").tolist() == expected.get_index("window").tolist()
    assert tg.classify(given).sizes == {"asset_x": 2, "asset_y": 2}


def test_a_polars_frame_keeps_its_schema_and_a_series_stays_one():
    prices = LIBRARIES["polars dates"](NEWEST_FIRST.reset_index(names="day"))
    assert tg.log_returns(prices).schema == prices.schema
    assert tg.log_returns(prices)["day"][-1] == datetime.date(2024, 1, 19)
    assert tg.log_returns(prices.drop("day")).columns == ["AAA", "BBB"]
    assert tg.log_returns(prices["AAA"]).to_list() == pytest.approx(-RETURNS[::-1, 0])
    values, _ = pair_values(pl.Series([1.0, None]), pa.chunked_array([[2, 3]]))
    np.testing.assert_array_equal(values, [[1, np.nan], [2, 3]])


def test_numbers_in_a_column_of_objects():
    cells = {"a": [1.234, None, 999], "b": [Decimal("0.5"), pd.NA, 2], "c": ["1,5", "N/A", 1.234]}
    expected = [[1.234, 0.5, 1.5], [np.nan] * 3, [999, 2, 1.234]]
    np.testing.assert_array_equal(as_table(pd.DataFrame(cells, dtype=object)).array, expected)
    np.testing.assert_allclose(tg.log_returns(NEWEST_FIRST.astype(object)), RETURNS)
    array = xr.DataArray(NEWEST_FIRST.astype(object), dims=("time", "asset"))
    np.testing.assert_allclose(tg.log_returns(array), RETURNS)


@pytest.mark.parametrize(
    "labels",
    [
        ["19 janv. 2024", "18 janv. 2024", "17 janv. 2024", "16 janv. 2024"],
        ["2024-01-19", "2024-01-18", "2024-01-17", "Total"],
        ["01/02/2024", "02/01/2024", "03/01/2024", "04/01/2024"],
        [40, 30, 20, 10],
    ],
    ids=str,
)
def test_an_order_that_cannot_be_established_is_a_warning(labels):
    with warned("order in time is unknown.*took the rows to be oldest first"):
        returns = tg.log_returns(NEWEST_FIRST.set_axis(labels))
    np.testing.assert_allclose(returns, -RETURNS[::-1])


def test_months_as_numbers_are_put_in_order():
    returns = tg.log_returns(NEWEST_FIRST.set_axis([202402, 202401, 202312, 202311]))
    np.testing.assert_allclose(returns, RETURNS)


def test_ambiguous_dates_are_sorted_if_every_reading_agrees():
    frame = NEWEST_FIRST.set_axis(["1/9/2020", "1/8/2020", "1/7/2020", "1/6/2020"])
    with warned("can be 2020-09-01 or 2020-01-09.*counted in rows"):
        np.testing.assert_allclose(tg.log_returns(frame), RETURNS)
    assert as_table(frame).array.time.values.tolist() == frame.index.tolist()


@pytest.mark.parametrize("labels", [range(4), [1, 2, 5, 9], ["8", "9", "10", "11"]], ids=str)
def test_steps_that_rise_are_in_order(labels):
    np.testing.assert_allclose(tg.log_returns(NEWEST_FIRST[::-1].set_axis(labels)), RETURNS)


@pytest.mark.parametrize(
    ("dims", "coords"),
    [
        (("asset", "obs"), {}),
        (("ticker", "step"), {}),
        (("p", "q"), {"q": pd.date_range("2020", periods=30)}),
        (("p", "q"), {"q": pd.date_range("2020", periods=30).strftime("%d.%m.%Y")}),
        (("p", "q"), {"p": [f"s{i}" for i in range(40)]}),
        (("p", "timestamp"), {}),
    ],
    ids=range(6),
)
def test_one_rule_for_dimensions(dims, coords):
    values = np.random.default_rng(0).normal(0, 0.01, (40, 30))
    data, by_column = xr.DataArray(values, coords, dims), pd.DataFrame(values.T)
    table = as_table(data)
    assert (table.series, table.dim) == dims
    np.testing.assert_array_equal(tg.devolatilize(data).T, tg.devolatilize(by_column))
    np.testing.assert_allclose(tg.log_returns(np.exp(data.cumsum(dims[1]))), values[:, 1:])
    groups = dict.fromkeys(data[dims[0]].values.tolist(), "all")
    assert tg.add_groups(data, groups).group.dims == dims[:1]


def test_dimensions_that_nothing_shows_are_not_taken_in_silence():
    with warned("took 'dim_0' .* dim="):
        assert tg.log_returns(xr.DataArray(np.ones((3, 5)))).shape == (2, 5)


def daily(zone, seed=0):
    days = pd.bdate_range("2024-01-01", periods=60, tz=zone)
    return pd.Series(np.random.default_rng(seed).normal(0, 0.01, 60), days, name=str(zone))


@pytest.mark.parametrize("zone", [None, "America/New_York", "Europe/London"])
def test_daily_series_are_paired_by_date_whatever_their_zones(zone):
    x, y = daily("Asia/Tokyo"), daily(zone, 1)
    np.testing.assert_array_equal(pair_values(x, y)[0], [x, y])
    np.testing.assert_array_equal(pair_values(x, y.set_axis(y.index.strftime("%Y%m%d")))[0], [x, y])
    first, second = paired_tables(x, y, None, None)
    np.testing.assert_array_equal([first.array.squeeze(), second.array.squeeze()], [x, y])


def test_one_instant_in_two_zones_is_one_row():
    x = daily("Asia/Tokyo")
    np.testing.assert_array_equal(pair_values(x, x.tz_convert("UTC"))[0], [x, x])


def test_times_of_day_with_and_without_a_zone_are_not_paired():
    x = daily(None).set_axis(pd.date_range("2024", periods=60, freq="h"))
    for classify in (tg.classify_pair, tg.classify):
        with refused("time zone Asia/Tokyo and the other has none"):
            classify(x, x.tz_localize("Asia/Tokyo"))


def test_a_frame_of_daily_series_in_several_zones_has_one_row_a_date():
    markets = [daily("America/New_York"), daily("Europe/London", 1)]
    frame = pd.concat([market.tz_convert("UTC") for market in markets], axis=1, sort=True)
    assert len(frame) == 120
    np.testing.assert_array_equal(as_table(frame).array.T, markets)
    np.testing.assert_allclose(tg.log_returns(np.exp(frame.cumsum())).T, np.array(markets)[:, 1:])

    markets.append(daily("Asia/Tokyo", 2))
    frame = pd.concat([market.tz_convert("UTC") for market in markets], axis=1, sort=True)
    with warned("'Asia/Tokyo' are in UTC.*a day early.*tz_convert"):
        as_table(frame)
    np.testing.assert_array_equal(as_table(frame.tz_convert("Asia/Tokyo")).array.T, markets)


def test_intraday_rows_are_never_merged():
    frame = pd.DataFrame(np.eye(30)[:, :20], pd.date_range("2024", periods=30, freq="6h"))
    assert as_table(frame).array.shape == (30, 20)


@pytest.mark.parametrize("spelling", ["digits", "digits as floats", "nullable digits", "minutes"])
def test_digits_of_dates_in_the_first_column_need_no_known_name(spelling):
    frame = NEWEST_FIRST.set_axis(SPELLED[spelling].rename("tradingDay")).reset_index()
    returns = tg.log_returns(frame)
    np.testing.assert_allclose(returns[["AAA", "BBB"]], RETURNS)
    assert returns["tradingDay"].tolist() == frame["tradingDay"].tolist()[2::-1]


@pytest.mark.parametrize(
    ("name", "labels"),
    [("ts", SECONDS), ("when", SPELLED["Excel"]), ("time", [4, 3, 2, 1]), ("Unnamed: 0", range(4))],
)
def test_a_first_column_that_may_label_the_rows_is_not_a_series_in_silence(name, labels):
    with warned(f"took the column '{name}' for a series"):
        as_table(NEWEST_FIRST.set_axis(pd.Index(labels, name=name)).reset_index())


def test_the_whole_frame_settles_the_decimal_mark():
    frame = pd.DataFrame({"a": ["9.990", "10.012"], "b": ["999", "1.012"], "c": ["1,5", "2"]})
    np.testing.assert_array_equal(as_table(frame).array, [[9990, 999, 1.5], [10012, 1012, 2]])
    with refused("'1.012' can hold a decimal mark.*convert the columns"):
        as_table(pd.DataFrame({"a": ["95", "999", "1.012"]}))


def test_a_warning_points_at_the_callers_line():
    with warned("zero, negative") as caught:
        tg.log_returns(pd.Series([1.0, 0.0, 2.0]))
    assert caught[0].filename == __file__


def test_a_batch_of_records_is_read_as_a_table():
    batch = pa.RecordBatch.from_pandas(NEWEST_FIRST.reset_index(names="day"))
    np.testing.assert_allclose(tg.log_returns(batch)["AAA"], RETURNS[:, 0])


def test_a_pandas_frame_keeps_the_steps_that_were_applied():
    prices = np.exp(tg.simulate.market(24, 300).cumsum("time"))
    steps = [
        tg.classify(tg.devolatilize(tg.remove_factors(tg.log_returns(given)))).attrs["steps"]
        for given in (prices, prices.to_pandas(), prices.to_pandas().reset_index())
    ]
    assert len(steps[0].splitlines()) == 3
    assert steps[1:] == steps[:1] * 2


def test_whole_numbers_with_a_gap_stay_whole():
    days = DAYS.strftime("%Y%m%d").astype(int).tolist()
    prices = pl.DataFrame({"date": days, "7203": [80, 100, None, 90], "6758": [20, 21, 22, 23]})
    returns = tg.log_returns(prices, check=False)
    assert returns["date"].to_list() == days[2::-1]
    assert returns["7203"].to_list() == pytest.approx([None, np.log(100 / 90), np.log(0.8)])
    sectors = pl.DataFrame({"code": [7203, None, 6758], "sector": [25, 45, None]})
    with warned("no group for 1 of 2"):
        assert tg.add_groups(returns, sectors).group.values.tolist() == ["25", ""]


@pytest.mark.parametrize("spelling", ["digits", "month first", "zoned"])
@pytest.mark.parametrize("index", [{}, {"obs": [0, 1, 2, 3]}])
def test_dates_in_a_coordinate_that_is_not_the_index(spelling, index):
    coords = {"note": ("obs", list("abcd")), "day": ("obs", SPELLED[spelling]), **index}
    returns = tg.log_returns(xr.DataArray(NEWEST_FIRST.to_numpy(), coords, ("obs", "asset")))
    np.testing.assert_allclose(returns, RETURNS)
    assert returns.note.values.tolist() == ["c", "b", "a"]
