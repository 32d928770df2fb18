import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tests.helpers import each_method
from tests.made import CRASH_DAY, market, one_crash

COLUMNS = ["dependence", "episode", "dependence_without", "chi_first", "chi_second", "holds"]


def class_name(cell):
    return tg.Dependence(int(cell.dependence)).name.lower()


def plain_recheck(x, y, **options):
    pair = pd.concat([x, y], axis=1, keys=["x", "y"]).dropna()

    def classified(rows, **changes):
        return tg.classify_pair(rows.x, rows.y, **options | changes)

    whole = classified(pair)
    joint = tg.joint_extremes(pair.x, pair.y, tail=options["tail"], k=int(whole.n_extremes))
    if joint.empty:
        joint = (pair.x.rank() + pair.y.rank(ascending=False, method="max")).nsmallest(1)
    peak, half = pair.index.get_loc(joint.index[0]), len(pair) // 2
    without = classified(pair.drop(pair.index[max(peak - 20, 0) : peak + 21]))
    chi = [float(classified(p, method="calibrated").chi) for p in (pair[:half], pair[half:])]
    names = class_name(whole), class_name(without)
    return [names[0], joint.index[0], names[1], *chi, names[0] == names[1]]


def test_a_class_that_rests_on_one_crash():
    table = tg.recheck(one_crash(), [("a", "b"), ("c", "d"), ("a", "b")], tail="lower")
    assert list(table) == ["asset_x", "asset_y", *COLUMNS]
    assert table.asset_x.tolist() == ["a", "c", "a"]
    assert table.holds.tolist() == [False, True, False]
    first = table.iloc[0]
    assert (first.dependence, first.dependence_without) == ("weak", "independent")
    assert first.episode == CRASH_DAY
    assert first.chi_second > first.chi_first


@each_method
@pytest.mark.parametrize("tail", ["lower", "abs", "lower-upper"])
def test_against_a_plain_calculation(method, tail):
    frame = one_crash()
    frame.iloc[:300, 1] = frame.iloc[::11, 2] = np.nan
    pairs, options = [("a", "b"), ("c", "b"), ("c", "d")], {"method": method, "tail": tail}
    found = tg.recheck(frame, pairs, **options)[COLUMNS].to_numpy().tolist()
    assert found == [plain_recheck(frame[x], frame[y], **options) for x, y in pairs]


def test_any_form_of_the_data_gives_the_same_table(monkeypatch):
    frame, pairs = one_crash(), [("b", "a"), ("c", "d"), ("a", "d")]
    expected = tg.recheck(frame, pairs, tail="lower", k=90)
    array = frame.rename_axis(columns="asset").stack().to_xarray()
    like = tg.classify(frame, tail="lower", k=[60, 90]).sel(k=90)
    monkeypatch.setattr("tailgrid.portfolio.episodes._VALUES_AT_ONCE", 1)
    for found in [
        tg.recheck(frame[::-1], pd.DataFrame(pairs), tail="lower", k=90),
        tg.recheck(array.T.chunk(time=500, asset=2), pairs, like=like),
        tg.recheck(frame[["a", "b", "c"]], pairs, other=frame[["a", "d"]], like=like),
    ]:
        pd.testing.assert_frame_equal(found, expected)


def test_undated_rows_give_the_label_of_the_row():
    frame = one_crash()
    table = tg.recheck(frame.reset_index(drop=True), [("a", "b")], tail="lower")
    assert table.episode[0] == frame.index.get_loc(CRASH_DAY)


def test_monthly_rows_lose_only_the_months_next_to_the_episode():
    frame = market()[:52, :2].to_pandas().set_axis(pd.date_range("2000", periods=52, freq="MS"))
    frame.iloc[30] = -1
    pair = [tuple(frame)]
    # A pair needs 50 rows.
    assert tg.recheck(frame, pair).dependence_without[0] == "undetermined"
    frame.loc[pd.Timestamp("2005")] = 0.001
    assert tg.recheck(frame, pair).dependence_without[0] != "undetermined"


def test_a_bad_series_does_not_hold_and_stops_no_other_pair():
    table = tg.recheck(one_crash().assign(flat=0.0), [("a", "flat"), ("c", "d")], tail="lower")
    assert table.dependence.tolist()[0] == "undetermined"
    assert table.holds.tolist() == [False, True]
    assert table.iloc[0][["episode", "chi_first", "chi_second"]].isna().all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (None, {"pairs": [("a", "e")]}, "names 'e', which data lacks"),
        (None, {"pairs": ("a", "b")}, "must be a list of pairs"),
        (None, {"pairs": pd.DataFrame([["a", "b", 0.3]])}, "has 3 columns; give just the two"),
        (tg.classify, {}, "needs the series that were classified"),
        (None, {"k": [50, 100]}, "give k= a single value"),
        (None, {"tial": "lower"}, "'tial' is not an option"),
        (lambda f: f.reset_index(drop=True).rename_axis("node"), {}, "nodes have no order"),
        (lambda f: tg.rolling_windows(f[:2000], 500), {}, "choose one step along 'window'"),
    ],
)
def test_bad_input(change, options, message):
    data = change(one_crash()) if change else one_crash()
    with pytest.raises(tg.TailgridError, match=message):
        tg.recheck(data, **{"pairs": [("a", "b")]} | options)
