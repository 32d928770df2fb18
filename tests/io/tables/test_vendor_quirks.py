"""What vendors put among prices and returns: codes, filled prices, better fields, odd stamps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import tailgrid as tg
from tailgrid.series.checks import without_placeholders
from tailgrid.series.returns import differences, log_returns
from tests.io.helpers import BOTH, DAYS, A, B, assert_table, lines, refused, warned


@pytest.fixture
def returns():
    values = np.random.default_rng(0).normal(0, 0.02, (300, 3)).round(5)
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=300, name="Date"), [*"ABC"])


@pytest.fixture
def prices(returns):
    return 100 * np.exp(returns.cumsum())


def as_array(frame):
    return xr.DataArray(frame, dims=("time", "asset"))


@pytest.mark.parametrize(
    ("unit", "code"), [(1, -66), (1, -9.99), (1, -2), (100, -99.99), (100, -999)]
)
def test_a_return_below_minus_100_percent_is_missing(read, returns, unit, code):
    returns *= unit
    returns.iloc[[0, 50], 1] = code
    expected = returns.replace(code, np.nan)
    with warned(f"took 2 returns of {code} for a code"):
        np.testing.assert_allclose(read(returns.stack().rename("RET").to_csv()), expected)
    with warned(f"'B': took 2 returns of {code} for a code"):
        np.testing.assert_array_equal(without_placeholders(as_array(returns)), expected)


@pytest.mark.parametrize(("unit", "crash"), [(1, -1), (1, -1.23456), (100, -66), (10, -5.8)])
def test_a_true_crash_is_no_code(returns, unit, crash):
    returns = (returns * unit).round(5 if unit == 1 else 2)
    returns.iloc[50, 1] = crash
    np.testing.assert_array_equal(without_placeholders(as_array(returns)), returns)


def test_codes_in_a_table_of_unknown_kind_are_named(read, returns):
    returns.iloc[50, 1] = -66
    with warned("kept 1 value of -66.*missing='-66'"):
        assert read(returns.to_csv()).min() == -66


def test_filled_prices_are_named_and_left_out(prices):
    expected = np.log(prices).diff()[1:]
    expected.iloc[:40, 0] = expected.iloc[200:, 2] = np.nan
    prices.iloc[:40, 0], prices.iloc[200:, 2] = prices.iat[40, 0], prices.iat[200, 2]
    places = "'A' before 2020-02-26, 'C' after 2020-10-07"
    with warned(f"left out 139 prices .*{places}"):
        pd.testing.assert_frame_equal(log_returns(prices), expected, check_freq=False)
    with warned("left out 139 returns of zero.*'A' before 2020-02-27, 'C' after 2020-10-07"):
        np.testing.assert_array_equal(without_placeholders(as_array(expected.fillna(0))), expected)


def test_a_price_that_seldom_moves_is_not_filled(prices):
    prices["A"] = prices["A"][::20].reindex(prices.index).ffill()
    prices["B"] = 1.9558
    assert log_returns(prices).notna().all(axis=None)


@pytest.mark.parametrize("other", ["RET", "Total Return", "CFACPR", "adj_factor", "Adj. NAV"])
def test_a_field_that_may_be_better_is_named(read, other):
    text = lines(f"Date,Ticker,PRC,{other}", "{d},A,{a},0.{n}\n{d},B,{b},1")
    with warned(f"took 'PRC'.*left out '{other}'"):
        assert_table(read(text), BOTH, field="PRC")
    assert_table(read(text, field="PRC"), BOTH, field="PRC")
    assert_table(read(text.replace("PRC", "AdjPrc")), BOTH, field="AdjPrc")


@pytest.mark.parametrize("other", ["Benchmark", "Index", "High Yield", "S&P 500 Close"])
def test_a_column_that_may_be_a_series_is_named(read, other):
    text = lines(f"Date,NAV,{other}", "{d},{a},40{n}7")
    with warned(f"'{other}'"):
        assert_table(read(text), {"prices": A}, field="NAV")


@pytest.mark.parametrize(
    "cells",
    [
        ["Jan 11", "Jan 12", "Jan 15"],
        ["Jan 31", "Feb 28", "Mar 31"],
        ["11-Jan", "12-Jan", "15-Jan"],
        ["1/11", "1/12", "1/15"],
    ],
)
def test_dates_without_a_year(read, cells):
    with refused("line 2.*has no year"):
        read(lines("Date,A,B", "{d},{a},{b}", cells))


def test_months_with_a_short_year(read):
    text = lines("Date,A,B", "{d},{a},{b}", ["Nov-23", "Dec-23", "Jan-24"])
    assert_table(read(text), BOTH, ["2023-11", "2023-12", "2024-01"])
    annual = lines("Date,A,B", "{d},{a},{b}", ["Dec 21", "Dec 22", "Dec 23"])
    assert_table(read(annual, date_format="%b %y"), BOTH, ["2021-12", "2022-12", "2023-12"])
    with refused("has no year"):
        read(annual, date_format="%b %d")


@pytest.mark.parametrize(
    "text",
    [
        lines("Date,A,B", "{d} 00:00:00,{a},{b}") + "2024-01-15 14:03:11,9,19\n",
        lines("Date,A,B", "{d} 16:00:00,{a},{b}") + "2024-01-15 14:03:11,9,19\n",
        lines("Date,Ticker,Close", "{d} 00:00,A,{a}\n{d} 00:00,B,{b}")
        + "2024-01-15 14:03:11,B,9\n",
    ],
)
def test_a_live_row_beside_the_last_day(read, text):
    with warned("left out that of 2024-01-15 14:03:11"):
        found = read(text)
    assert_table(found, BOTH, field=found.attrs.get("field"))


@pytest.mark.parametrize(
    "stamps",
    [
        ["2024-01-11 00:00:02", "2024-01-11 23:59:58", "2024-01-15 00:00:00"],
        ["2024-01-10 23:59:57", "2024-01-12 00:01:10", "2024-01-14 23:59:59"],
        [f"{day} 23:59:59" for day in DAYS],
    ],
)
def test_stamps_that_miss_midnight_by_seconds(read, stamps):
    assert_table(read(lines("Date,A,B", "{d},{a},{b}", stamps)), BOTH)


def test_cents_among_dollars(read):
    text = "Date,A,B\n2024-01-11,$1.05,95¢\n2024-01-12,95¢,97¢\n2024-01-15,$1.10,99¢\n"
    assert_table(read(text), {"A": [1.05, 0.95, 1.1], "B": [95, 97, 99]})


def test_spreads_get_differences(read, returns):
    spreads = returns.cumsum() - returns.cumsum().median()
    with refused("drift below zero.*differences"):
        log_returns(spreads)
    pd.testing.assert_frame_equal(differences(spreads), spreads.diff()[1:], check_freq=False)
    lazy = differences(as_array(spreads).chunk(asset=1), 5)
    np.testing.assert_allclose(lazy, spreads[::5].diff()[1:])
    assert lazy.attrs["steps"] == "differences over 5 rows"


def test_one_spread_among_prices_is_named_and_has_no_splits(prices):
    prices["C"] -= prices["C"].median()
    with warned("'C'") as caught:
        log_returns(prices)
    said = " ".join(str(warning.message) for warning in caught)
    assert "need differences" in said
    assert "adjusted" not in said


def test_a_holiday_of_the_exchange_keeps_the_crash_after_it(prices):
    prices = prices.drop(prices["2020-01-24":"2020-02-02"].index)
    prices.loc["2020-02-03":] *= 0.92
    crash = np.log(prices.loc["2020-02-03"] / prices.loc["2020-01-23"])
    np.testing.assert_allclose(log_returns(prices).loc["2020-02-03"], crash)


@pytest.fixture
def with_weekends(prices):
    """The prices, and a copy of A that also moves on weekends."""
    every_day = prices.asfreq("D")
    return every_day.assign(A7=every_day["A"].interpolate())


def test_series_on_other_calendars_are_named_with_the_remedy(with_weekends):
    with warned(r"of 'A', 'B', 'C' span .* \('A7'\).*common_dates=True"):
        returns = log_returns(with_weekends)
    assert (returns["A"] - returns["A7"]).abs().max() > 0.01


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("change", [log_returns, differences])
def test_common_dates(with_weekends, change, step):
    expected = change(with_weekends.dropna(), step)
    pd.testing.assert_frame_equal(change(with_weekends, step, common_dates=True), expected)
    lazy = change(as_array(with_weekends).chunk(asset=1), step, common_dates=True)
    np.testing.assert_array_equal(lazy, expected)
    np.testing.assert_allclose(expected["A"], expected["A7"])


def test_a_young_or_suspended_series_costs_the_others_no_dates(prices):
    prices.iloc[:100, 0] = prices.iloc[150:200, 1] = prices.iloc[250:, 1] = np.nan
    returns = log_returns(prices, common_dates=True, check=False)
    np.testing.assert_allclose(returns["C"], np.log(prices["C"]).diff()[1:])


@pytest.mark.parametrize(
    ("names", "taken"),
    [
        (["{} - PRICE", "{} - TOT RETURN IND", "{} - MARKET VALUE"], "TOT RETURN IND"),
        (["{}(P)", "{}(RI)", "{}(MV)"], "RI"),
        (["{} - MARKET VALUE", "{} - PRICE", "{} - DIVIDEND YIELD"], "PRICE"),
        (["{}(MV)~U$", "{}(P#T)~U$", "{}(UP)~U$"], "P"),
        (["{}_pe", "{}_close", "{}_beta"], "close"),
    ],
)
def test_unknown_fields_within_the_names_of_series(names, taken, write):
    header = ",".join(["Name", *(name.format(series) for series in "AB" for name in names)])
    path = write(lines(header, "{d},1.5,{a},7.5,2.5,{b},8.5"))
    assert_table(tg.read_table(path), BOTH, field=taken)
    first = names[0].removeprefix("{}").removesuffix("~U$").strip(" -_()")
    assert_table(tg.read_table(path, first), {"A": [1.5] * 3, "B": [2.5] * 3}, field=first)


@pytest.mark.parametrize(
    "names",
    [
        ["Gold Price", "Gold Miners", "Oil"],
        ["US 2Y", "US 10Y", "DE 2Y"],
        ["US Total Return Index", "EU Total Return Index", "JP Total Return Index"],
    ],
)
def test_names_that_only_begin_alike_stay_series(names, write):
    found = tg.read_table(write(lines(",".join(["Date", *names]), "{d},{a},{b},{n}.5")))
    assert found.asset.values.tolist() == names


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date        Alpha Inc   Beta Corp", "{d}  {a:9}   {b:9}"),
        ("Date        Alpha Inc   Beta Corp", "{d}  {a:<9}   {b:<9}"),
        ("            Alpha Inc  Beta Corp", "{d}  {a:9}  {b:9}"),
        (
            "Prices\n\nTrade Date Alpha Inc Beta Corp\n---------- --------- ---------",
            "{d} {a:9} {b:9}",
        ),
    ],
)
def test_columns_that_are_set_by_position(header, row, write):
    text = lines(header, row)
    assert_table(tg.read_table(write(text, "prices.txt")), {"Alpha Inc": A, "Beta Corp": B})
    with_hole = tg.read_table(write(text.replace("11.25", "     "), "prices.txt"))
    assert_table(with_hole, {"Alpha Inc": [A[0], np.nan, A[2]], "Beta Corp": B})


@pytest.mark.parametrize("row", ["{d} {a} {b}", "{d} {a:3.0f} {b:9.0f}"])
def test_names_with_blanks_that_do_not_line_up_are_named_as_the_cause(row, write):
    with refused("the header has 5 words above 3 columns; line the names up"):
        tg.read_table(write(lines("Date Alpha Inc Beta Corp", row), "prices.txt"))


def test_a_bare_name_in_a_datastream_file_is_the_price(write):
    path = write(lines("Name,A,A - MARKET VALUE,B,B - MARKET VALUE", "{d},{a},7.5,{b},8.5"))
    assert_table(tg.read_table(path), BOTH, field="PRICE")


@pytest.mark.parametrize("missing", ["", "NaN"])
@pytest.mark.parametrize("index_name", [None, "Date"])
@pytest.mark.parametrize("form", ["{:.2f}", "{:,.2f}"])
def test_a_frame_as_pandas_prints_it(missing, index_name, form, write):
    series = {"Alpha Inc": [1210.5, np.nan, 1310.75], "Beta Corp": B, "C": [np.nan, 1.5, 2.5]}
    frame = pd.DataFrame(series, pd.to_datetime(DAYS)).rename_axis(index_name)
    text = frame.to_string(na_rep=missing, float_format=form.format)
    assert_table(tg.read_table(write(text, "prices.txt")), series)


def test_a_date_with_blanks_in_a_column_set_by_position(write):
    text = lines("Date         Alpha Inc  Beta Corp", "{t:%d %b %Y}  {a:9}  {b:9}")
    assert_table(tg.read_table(write(text, "prices.txt")), {"Alpha Inc": A, "Beta Corp": B})


def test_names_that_do_not_line_up_are_refused_also_above_a_line_with_date(write):
    with refused("the header has 4 words above 3 columns"):
        tg.read_table(write(lines("Alpha Inc Beta Corp\nDate", "{d} {a} {b}"), "prices.txt"))
