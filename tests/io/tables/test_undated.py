"""Tables with no dates, such as degrees and claims."""

import pytest

from tests.io.helpers import BOTH, NAN, A, B, assert_table, lines, refused, warned


@pytest.mark.parametrize(
    ("header", "row", "labels"),
    [
        ("A,B", "{a},{b}", None),
        ("# A B", "{a:e} {b:e}", None),
        (",A,B", "{n}0,{a},{b}", ["10", "20", "30"]),
        ("node,A,B", "{n}5,{a},{b}", ["15", "25", "35"]),
        ("claim_id,A,B", "0{n},{a},{b}", ["01", "02", "03"]),
        ("authorId,A,B", "{n}5,{a},{b}", ["15", "25", "35"]),
        ("PolicyNo,A,B", "{n}5,{a},{b}", ["15", "25", "35"]),
        ("name,A,B", "{n}5,{a},{b}", ["15", "25", "35"]),
        ("Id,Label,A,B", "{n}5,{n}5,{a},{b}", ["15", "25", "35"]),
        ("who,A,B", "u{n},{a},{b}", ["u1", "u2", "u3"]),
        ("time,A,B", "{n},{a},{b}", ["1", "2", "3"]),
    ],
)
def test_no_dates(read, header, row, labels):
    found = read(lines(header, row))
    assert_table(found, BOTH, times=None)
    assert labels == (found.observation.values.tolist() if "observation" in found.coords else None)


def test_no_dates_and_numbers_for_names(read):
    assert_table(read(lines(",0,1", "{n},{a},{b}")), {"0": A, "1": B}, times=None)
    assert_table(read(lines("7203,6758", "{a},{b}"), header=1), {"7203": A, "6758": B}, times=None)
    with warned("no header.*header=1"):
        assert_table(read(lines("", "{a},{b}")), {"1": A, "2": B}, times=None)


def test_sorted_counts_are_a_series_and_not_an_index(read):
    assert_table(read("in,out\n1,5\n2,3\n9,4\n"), {"in": [1, 2, 9], "out": [5, 3, 4]}, times=None)


def test_claims_on_the_same_day(read):
    text = lines("Date,A,B", "2024-01-11,{a},{b}")
    with refused("layout='undated'"):
        read(text)
    assert_table(read(text, layout="undated"), BOTH, times=None)


def test_long_table_with_no_dates(read):
    with refused("date_column="):
        read(lines("ticker,value", "A,{a}\nB,{b}"))


def test_a_row_of_missing_values_keeps_its_place(read):
    found = read("A,B\n3,1\nNA,NA\n,\n2,5\n")
    assert_table(found, {"A": [3, NAN, 2], "B": [1, NAN, 5]}, times=None)


def test_years_for_names(read):
    assert_table(read(lines("Firm,2019,2020", "f{n},{a},{b}")), {"2019": A, "2020": B}, times=None)


def test_whole_numbers_between_blanks_are_columns_and_not_thousands(read):
    found = read("# Degrees\n# node in out\n70 3 0\n12 10 4\n95 1 1\n")
    assert_table(found, {"in": [3, 10, 1], "out": [0, 4, 1]}, times=None)
    assert_table(read("claim\n12 345\n1 200\n3 000\n"), {"claim": [12345, 1200, 3000]}, times=None)


def test_pandas_meaning_of_header_zero_is_refused(read):
    with refused("lines count from 1, so pass header=1"):
        read(lines("A,B", "{a},{b}"), header=0)
