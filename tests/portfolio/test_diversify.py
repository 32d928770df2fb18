"""``diversifiers``, by class and by χ."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import squareform

import tailgrid as tg
from tailgrid.portfolio.diversify import NoDiversifiersError
from tests.made import (
    classified,
    factor_returns,
    market,
    numbered,
    random_classes,
    with_chi,
    written,
)
from tests.result.made import planted


def assert_valid_and_maximal(result, chosen, below):
    classes = result.dependence.to_pandas()
    safe = (classes > 0) & (classes < below)
    assert all(safe.loc[x, y] for x, y in combinations(chosen, 2))
    assert not safe.loc[chosen].drop(columns=chosen).all().any()


def random_chi(n, seed=0):
    return np.random.default_rng(seed).uniform(0.1, 0.6, n * (n - 1) // 2)


def total(chi, members):
    return chi[np.ix_(members, members)].sum()


@pytest.mark.filterwarnings("ignore:.*may well be weak")
def test_diversifiers_take_one_of_each_planted_group():
    returns, result = planted()
    expected = {g: 6 if "independent" in g else 1 for g in returns.group.values}
    chosen = tg.diversifiers(result, keep="W1-4", size=18)
    assert "W1-4" in chosen
    assert returns.group.sel(asset=chosen).to_series().value_counts().to_dict() == expected
    by_class = tg.diversifiers(result, keep="W1-4")
    assert_valid_and_maximal(result, by_class, tg.Dependence.WEAK)
    taken = returns.group.sel(asset=by_class).to_series().value_counts()
    assert all(count <= expected[group] for group, count in taken.items())


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("below", [tg.Dependence.WEAK, tg.Dependence.STRONG])
def test_few_series_give_the_largest_set(seed, below):
    classes = random_classes(11, seed)
    safe = (classes > 0) & (classes < below)
    largest = max(
        size
        for size in range(1, 12)
        for subset in combinations(range(11), size)
        if all(safe[pair] for pair in combinations(subset, 2))
    )
    chosen = tg.diversifiers(written(classes), below=below)
    assert len(chosen) == largest
    assert_valid_and_maximal(written(classes), chosen, below)


@pytest.mark.parametrize("seed", range(3))
def test_many_series_give_a_maximal_set_whatever_their_order(seed):
    result = written(random_classes(150, seed), numbered(150))
    chosen = tg.diversifiers(result, keep=["s0007"])
    assert_valid_and_maximal(result, chosen, tg.Dependence.WEAK)
    rng = np.random.default_rng(seed)
    shuffled = result.isel(asset_x=rng.permutation(150), asset_y=rng.permutation(150))
    assert sorted(tg.diversifiers(shuffled, keep=["s0007"])) == chosen
    assert sorted(map(sorted, tg.clusters(shuffled))) == sorted(tg.clusters(result))


def test_weak_pairs_of_the_automatic_method_do_not_pass_for_diversifiers_in_silence():
    result = tg.classify(tg.simulate.market(8, 2000, group_size=2), method="wang-resnick-auto")
    with pytest.warns(tg.TailgridWarning, match="may well crash together"):
        chosen = tg.diversifiers(result)
    assert tg.diversifiers(result, below="strong") == chosen


@pytest.mark.parametrize(("size", "keep"), [(1, [4]), (2, []), (5, []), (5, [0, 3]), (10, [])])
def test_a_small_choice_is_the_best_of_all(size, keep):
    chi = random_chi(10)
    sets = [s for s in combinations(range(10), size) if set(keep) <= set(s)]
    best = min(sets, key=lambda members: total(squareform(chi), members))
    assert tg.diversifiers(with_chi(chi, labels=range(10)), size=size, keep=keep) == list(best)


def test_no_exchange_improves_a_large_choice_whatever_the_order():
    chi, labels = random_chi(60), numbered(60)
    result = with_chi(chi, labels=labels)
    chosen = tg.diversifiers(result, size=8, keep=labels[:2])
    members = [labels.index(name) for name in chosen]
    assert (len(members), members[:2]) == (8, [0, 1])
    chi = squareform(chi)
    for leaving in members[2:]:
        others = [member for member in members if member != leaving]
        rivals = [total(chi, [*others, new]) for new in range(60) if new not in members]
        assert min(rivals) >= total(chi, members)
    order = np.random.default_rng(0).permutation(60)
    assert sorted(tg.diversifiers(result.isel(asset_x=order), size=8, keep=labels[:2])) == chosen


def test_with_returns_the_choice_has_the_least_chi_weighted_by_shortfalls():
    chi, frame = random_chi(9), factor_returns(9, 400) * np.linspace(1, 1.5, 9)
    own = np.array([-np.expm1(frame[name]).nsmallest(10).mean() for name in frame])
    risk = (squareform(chi) + np.eye(9)) * np.outer(own, own)
    sets = [s for s in combinations(range(9), 4) if 8 in s]
    best = frame.columns[list(min(sets, key=lambda members: total(risk, members)))].tolist()
    result, options = with_chi(chi, labels=numbered(9)), {"size": 4, "keep": "s0008"}
    assert tg.diversifiers(result, returns=frame, **options) == best
    assert tg.diversifiers(result, **options) != best


@pytest.mark.parametrize(
    ("rows", "value", "reason"),
    [
        (slice(200), np.nan, "too short"),
        (slice(-9, None), np.nan, "ended"),
        (slice(None, None, 3), 0, "stale"),
    ],
)
def test_a_series_whose_losses_would_look_small_is_not_added(rows, value, reason):
    frame, result = factor_returns(4, 400) * [0.1, 1, 1, 1], with_chi([0.3] * 6, labels=numbered(4))
    frame.iloc[rows, 0] = value
    with pytest.warns(tg.TailgridWarning, match=f"{reason}.*'s0000'"):
        assert "s0000" not in tg.diversifiers(result, size=2, returns=frame)
    assert "s0000" in tg.diversifiers(result, size=2, returns=frame, keep="s0000")


def test_a_short_history_does_not_pass_as_independent():
    rows = np.array([400, 4000, 4000, 4000])
    result = with_chi([0.1] * 6, classes=[1] * 6, n_obs=np.minimum.outer(rows, rows))
    with pytest.warns(tg.TailgridWarning, match="too short.*'a'"):
        assert tg.diversifiers(result) == list("bcd")
    assert tg.diversifiers(result, keep="a") == list("abcd")


def test_a_real_book_is_kept_however_close_its_holdings_are():
    chosen = tg.diversifiers(classified(), size=5, keep=["F1-1", "F1-2"])
    assert len(chosen) == 5
    assert [name for name in chosen if name.startswith("F")] == ["F1-1", "F1-2"]


def test_an_undetermined_or_forbidden_pair_is_never_added():
    result = with_chi([0.1, 0.2, 0.9, 0.8, 0.8, 0.7], classes=[0, 3, 2, 2, 2, 2])
    assert tg.diversifiers(result, size=2) == ["a", "c"]
    assert tg.diversifiers(result, size=2, below="strong") == ["c", "d"]
    with pytest.raises(tg.TailgridError, match="found no 4 series"):
        tg.diversifiers(result, size=4)
    result.dependence[0] = result.dependence[:, 0] = 0
    with pytest.warns(tg.TailgridWarning, match="kept 'a'"):
        assert tg.diversifiers(result, size=3, keep="a") == ["a", "c", "d"]


@pytest.mark.parametrize("size", [3, 4])
def test_a_search_that_fails_gives_its_cause_apart_from_the_remedy(size):
    with pytest.raises(NoDiversifiersError) as caught:
        tg.diversifiers(with_chi([0.1, 0.2, 0.3], classes=[0, 2, 2]), size=size)
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == str(caught.value)
    assert str(error).startswith(f"{error.cause}; lower ")


def test_a_stale_series_is_not_passed_off_as_a_diversifier():
    returns = market().sel(asset=["F1-1", "F1-2", "F1-3"]).copy()
    returns[np.random.default_rng(0).random(1500) < 0.6, 2] = 0
    with pytest.warns(tg.TailgridWarning, match="stale prices; check .*'F1-3'"):
        tg.diversifiers(tg.classify(returns, tail="lower"), size=2)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.diversifiers(r.expand_dims(k=[1, 2])), r"isel\(k=-1\)"),
        (lambda r: tg.diversifiers(r, keep=["F1-1", "F1-2"]), "keep only one"),
        (lambda r: tg.diversifiers(r, size=13), "more than the 12"),
        (lambda r: tg.diversifiers(r, size=1, keep=["F1-1", "F1-2"]), "less than the 2"),
        (lambda r: tg.diversifiers(r, size=2, returns=market()[:, 1:]), "lack the series 'F1-1'"),
        (lambda r: tg.diversifiers(r, size=2.5), "size="),
        (lambda r: tg.diversifiers(r, size=2, min_confidence=0.9), "give below="),
        (lambda r: tg.diversifiers(classified("wang-resnick"), size=2), "method='calibrated'"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(classified())


def test_twins_are_not_added_even_if_the_size_needs_them():
    # a and b are twins, yet with c they have the least χ of any three.
    result = with_chi([0.85, 0.05, 0.4, 0.05, 0.5, 0.79])
    assert tg.diversifiers(result, size=3) == ["a", "c", "d"]
    with pytest.warns(tg.TailgridWarning, match="only 3 series and not 4, .* twins"):
        assert tg.diversifiers(result, size=4) == ["a", "c", "d"]
    with pytest.warns(tg.TailgridWarning, match="only 3 series and not 4"):
        assert tg.diversifiers(result, size=4, keep=["b", "c", "d"]) == ["b", "c", "d"]
    assert tg.diversifiers(result, size=4, keep=["a", "b"]) == list("abcd")


@pytest.mark.filterwarnings("ignore:.*may well be weak")
@pytest.mark.parametrize("size", [None, 3])
def test_a_fund_and_its_inverse_are_twins(size):
    frame = factor_returns(4, 1500, correlation=0)
    frame["inverse"] = 0.1 * frame.pop("s0003") - frame["s0000"]
    result = tg.classify(frame, tail="lower", n_boot=50).compute()
    with pytest.warns(tg.TailgridWarning, match="'inverse', 's0000', χ is 0"):
        assert {"inverse", "s0000"} < set(tg.diversifiers(result, size=size))
    chosen = tg.diversifiers(result, size=size, returns=frame)
    assert len(chosen) == 3
    assert squareform(frame[chosen].corr("spearman").abs(), checks=False).max() < 0.95
