import numpy as np
import pandas as pd
import pytest

import tailgrid as tg
from tailgrid.portfolio.book import Book
from tests.made import market

WEIGHTS = pd.Series({"S1-1": 0.5, "F1-1": 0.6, "S1-2": 0.2, "F1-2": -0.3})


@pytest.fixture
def frame():
    return market().to_pandas().copy()


@pytest.mark.parametrize(("share", "n_worst"), [(0.025, 38), (0.07, 105), (1, 1500)])
def test_contributions_equal_plain_pandas_and_sum_to_the_shortfall(frame, share, n_worst):
    gains = np.expm1(frame[WEIGHTS.index]) * WEIGHTS
    worst = gains.sum(axis=1).nsmallest(n_worst)
    risk = tg.exposure(frame, WEIGHTS.to_dict(), share)
    assert risk.weight.to_dict() == WEIGHTS.to_dict()
    np.testing.assert_allclose(risk.contribution, -gains.loc[worst.index].mean(), rtol=1e-10)
    assert risk.contribution.sum() == pytest.approx(-worst.mean(), rel=1e-10)
    assert list(risk)[:5] == ["weight", "contribution", "chi", "dependence", "confidence"]


def test_each_position_is_set_against_the_rest(frame):
    gains = np.expm1(frame[WEIGHTS.index]) * WEIGHTS
    for name, row in tg.exposure(market().chunk(time=400), WEIGHTS).iterrows():
        pair = tg.classify_pair(gains[name], gains.drop(columns=name).sum(axis=1), tail="lower")
        assert row.chi == pair.chi
        assert row.dependence == tg.Dependence(int(pair.dependence)).name.lower()
        assert row.group == market().group.sel(asset=name)


def test_a_short_crashes_with_the_book_when_it_rises_as_the_book_falls(frame):
    frame["mirror"] = -frame["F1-1"]
    assert tg.exposure(frame, {"F1-1": 1, "mirror": -1}).chi.tolist() == [1, 1]
    hedged = tg.exposure(frame, {"F1-1": 1, "mirror": 0.5})
    assert hedged.chi.tolist() == [0, 0]
    assert hedged.contribution["mirror"] < 0
    assert hedged.offsets["mirror"]
    assert hedged.chi_offset["mirror"] == 1


def test_a_steady_gain_is_no_hedge(frame):
    frame["interest"] = np.random.default_rng(0).normal(1e-4, 1e-4, 1500)
    assert not tg.exposure(frame, {"F1-1": 0.5, "interest": 0.5}).offsets.any()


def test_a_lone_holding_has_no_rest_and_an_idle_one_costs_no_rows(frame):
    frame.iloc[:500, frame.columns.get_loc("S1-1")] = np.nan
    risk = tg.exposure(frame, {"F1-1": 1, "S1-1": 0})
    assert risk.dependence["F1-1"] == "undetermined"
    assert risk.contribution.tolist() == pytest.approx(
        [-np.expm1(frame["F1-1"].nsmallest(38)).mean(), 0]
    )


def test_rows_without_any_holding_are_left_out_aloud(frame):
    frame = frame[WEIGHTS.index].copy()
    frame.iloc[:500] = np.nan
    with pytest.warns(tg.TailgridWarning, match="1,000 of 1,500 rows"):
        risk = tg.exposure(frame, WEIGHTS)
    pd.testing.assert_frame_equal(risk, tg.exposure(frame[500:], WEIGHTS))
    with pytest.raises(tg.TailgridError, match="'S1-1' has no return at all"):
        tg.exposure(frame.assign(**{"S1-1": np.nan}), WEIGHTS)


@pytest.mark.parametrize("move", [-0.02, 0.02])
def test_stress_equals_plain_pandas(frame, move):
    frame.iloc[:300, frame.columns.get_loc("F1-3")] = np.nan
    simple = np.expm1(frame)
    moves, book = simple["F1-3"], simple[WEIGHTS.index] @ WEIGHTS
    beta = book.cov(moves) / moves.var()
    line = book[300:].mean() + beta * (moves - moves.mean())
    expected = pd.DataFrame({"move": moves, "book": book, "by_beta": line})
    expected = expected[moves <= move if move < 0 else moves >= move]
    assert len(expected) > 10
    pd.testing.assert_frame_equal(tg.stress(frame, WEIGHTS, "F1-3", move), expected)


def test_a_stress_that_never_came_or_cannot_is_named(frame):
    with pytest.warns(tg.TailgridWarning, match="never moved by -90.0%"):
        assert tg.stress(frame, WEIGHTS, "F1-3", -0.9).empty
    with pytest.raises(tg.TailgridError, match=r"such as -0\.07"):
        tg.stress(frame, WEIGHTS, "F1-3", -7)
    with pytest.raises(tg.TailgridError, match="did you mean 'F1-3'"):
        tg.stress(frame, WEIGHTS, "f1-3", -0.07)


def test_groups_add_up():
    book = Book(market(), WEIGHTS)
    assert sorted(book.by_group().weight) == pytest.approx([0.3, 0.7])
    assert book.by_group().contribution.sum() == pytest.approx(book.shortfall)


def test_candidates_add_what_a_small_purchase_does_and_none_is_safe_for_lack_of_data(frame):
    worst = (np.expm1(frame[WEIGHTS.index]) @ WEIGHTS).nsmallest(38).index
    frame["hedge"], frame["stale"] = -frame["F1-1"], frame["I1-1"].mask(frame["I1-2"] > 0, 0)
    frame["absent"] = frame["hedge"].drop(worst[0])
    frame["ended"] = frame["hedge"].mask((frame.index > frame.index[-8]) & ~frame.index.isin(worst))
    book = Book(frame, WEIGHTS)
    found = book.candidates(3)
    assert found.index[0] == "hedge"
    assert found.attrs["left_out"] == ["stale", "absent", "ended"]
    for name, loss in found.loss.items():
        larger = Book(frame, {**WEIGHTS, name: 1e-6})
        assert loss == pytest.approx((larger.shortfall - book.shortfall) / 1e-6, rel=1e-5)
    assert Book(frame[WEIGHTS.index], WEIGHTS).candidates().empty


def test_returns_in_other_units_are_noticed(frame):
    with pytest.warns(tg.TailgridWarning, match="too large for log returns"):
        tg.exposure(100 * frame, WEIGHTS)
    with pytest.raises(tg.TailgridError, match="prices"):
        tg.exposure(100 * np.exp(frame.cumsum()), WEIGHTS)


@pytest.mark.parametrize("step", [tg.remove_factors, tg.devolatilize])
def test_a_book_is_not_measured_on_filtered_returns(step):
    with pytest.raises(tg.TailgridError, match="further step"):
        tg.exposure(step(market()), WEIGHTS)


@pytest.mark.parametrize(
    ("weights", "options", "message"),
    [
        ({"F1-1": 1, "F1-9": 1, "cash": 1}, {}, "'F1-9', 'cash'; did you mean"),
        ({"F1-1": 1, "f1.1": 1}, {}, "'F1-1' is repeated"),
        (pd.Series([1, 1], ["S1-1", "S1-1"]), {}, "'S1-1' is repeated"),
        ({"F1-1": np.nan}, {}, "weight of 'F1-1'"),
        ({"F1-1": "40%"}, {}, "weight of 'F1-1'"),
        ({}, {}, "empty"),
        ([0.5, 0.5], {}, "map each holding"),
        ({"F1-1": 1}, {"share": 0}, "above 0"),
        ({"F1-1": 1}, {"share": 2.5}, "from 0 to 1"),
    ],
)
def test_a_bad_book_is_named(weights, options, message):
    with pytest.raises(tg.TailgridError, match=message):
        tg.exposure(market(), weights, **options)
