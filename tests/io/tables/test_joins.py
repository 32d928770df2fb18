"""Several files as one table."""

import pytest

from tailgrid.io.tables import read_table
from tests.io.helpers import BOTH, NAN, WIDE, A, assert_table, lines, refused, warned


def test_files_of_one_series_are_joined_on_their_dates(write, tmp_path):
    write(lines("Date,Open,Close", "{d},1,{a}"), "in/BRK.B.csv")
    write("date;close\n15.01.2024;21,0\n11.01.2024;20,5\n", "in/NA.CSV")
    write("Prices, by hand\n", "in/README.txt")
    write(b"\0", "in/.DS_Store")
    expected = {"BRK.B": A, "NA": [20.5, NAN, 21]}
    for paths in (tmp_path / "in", f"{tmp_path}/in/*.[cC]*", sorted(tmp_path.glob("in/*.[cC]*"))):
        assert_table(read_table(paths), expected, field="Close")


def test_files_of_one_period_each_are_joined(write):
    header, *rows = WIDE.splitlines(keepends=True)
    late, early = write(header + rows[2], "1.csv"), write(header + rows[0] + rows[1], "2.csv")
    assert_table(read_table([late, early]), BOTH)
    with warned("merged 2 values"):
        assert_table(read_table([late, write(WIDE)]), BOTH)
    with refused("1.csv and .*prices.csv: 'B' appears twice.*2024-01-15"):
        read_table([late, write(WIDE.replace(",21", ",22"))])


def test_files_with_different_fields_are_reported(write):
    files = [
        write(lines("Date,Close", "{d},{a}"), "A.csv"),
        write(lines("Date,Adj Close", "{d},{b}"), "B.csv"),
    ]
    with warned("different fields"):
        assert_table(read_table(files), BOTH, field="Adj Close, Close")


def test_files_that_cannot_be_paired(write):
    with refused("c.csv has no dates but .* has dates"):
        read_table([write(WIDE), write("C\n1\n5\n", "c.csv")])
    with refused("no dates or row labels"):
        read_table([write("A\n3\n2\n"), write("C\n1\n5\n", "c.csv")])


def test_undated_files_are_paired_by_their_labels(write):
    files = [write("node,A\nx,1\ny,2\n", "a.csv"), write("node,B\ny,4\nx,3\n", "b.csv")]
    assert_table(read_table(files), {"A": [1, 2], "B": [3, 4]}, times=None)


def test_a_class_of_share_does_not_name_the_series(write):
    files = [
        write(lines("Date,series,close", "{d},EQ,{a}"), "A.csv"),
        write(lines("Date,series,close", "{d},EQ,{b}"), "B.csv"),
    ]
    assert_table(read_table(files), BOTH, field="close")


def test_a_folder_of_folders_gets_a_pattern(write, tmp_path):
    write(WIDE, "nyse/prices.csv")
    with refused(r"subfolders.*/\*/\*"):
        read_table(tmp_path)
    assert_table(read_table(f"{tmp_path}/*/*"), BOTH)


def by_period(write, pattern, periods=("2023-12", "2024-01")):
    """Write the series A and B with one file for each period."""
    return [
        write(f"Date,Close\n{day},{price}\n", pattern.format(name=name, period=period))
        for name, prices in {"AAA": (1, 2), "BBB": (3, 4)}.items()
        for period, day, price in zip(periods, ["2023-12-29", "2024-01-02"], prices, strict=True)
    ]


@pytest.mark.parametrize(
    ("pattern", "periods"),
    [
        ("{name}-{period}.csv", ("2023-12", "2024-01")),
        ("{period}_{name}.csv", ("2023", "2024")),
        ("{name} {period}.csv", ("2023Q4", "2024Q1")),
        ("{name}_{period}.csv", ("20231201_20231231", "20240101_20240131")),
        ("{name}/{period}.csv", ("2023", "2024")),
    ],
)
def test_one_series_split_over_files_is_joined(write, pattern, periods):
    found = read_table(by_period(write, pattern, periods))
    assert_table(found, {"AAA": [1, 2], "BBB": [3, 4]}, ["2023-12-29", "2024-01-02"], "Close")


def test_one_series_in_a_folder_for_each_period_is_joined_without_a_warning(write):
    found = read_table(by_period(write, "{period}/{name}.csv", ("2023", "2024")))
    assert_table(found, {"AAA": [1, 2], "BBB": [3, 4]}, ["2023-12-29", "2024-01-02"], "Close")


def test_files_of_one_name_are_not_told_to_choose_a_field(write):
    paths = [write(lines("Date,Close", f"{{d}},{{{c}}}"), f"{c}/prices.csv") for c in "ab"]
    with refused("conflicting values.*a file names its series, so rename one"):
        read_table(paths)


@pytest.mark.parametrize(
    ("pattern", "periods"),
    [
        ("{name}_{period}.csv", ("old", "new")),
        ("{period}_{name}.csv", ("Dec", "Jan")),
        ("prices_{name} ({period}).csv", ("1", "2")),
    ],
)
def test_files_that_may_be_one_series_are_reported(write, pattern, periods):
    with warned("AAA.*AAA.* follow one another.*NAME-2024-01.csv"):
        assert read_table(by_period(write, pattern, periods)).shape == (2, 4)


@pytest.mark.parametrize("names", [("2002.T", "2004.T"), ("CL-2024-03", "CL-2024-06")])
def test_tickers_and_contracts_that_look_like_periods_stay_apart(write, names):
    files = [write(lines("Date,Close", "{d},{a}"), f"{name}.csv") for name in names]
    assert_table(read_table(files), dict.fromkeys(names, A), field="Close")
