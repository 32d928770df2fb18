"""Groups of series, by class and by χ."""

from itertools import combinations

import numpy as np
import pytest
from scipy.spatial.distance import squareform

import tailgrid as tg
from tests.made import classified, random_classes, with_chi, written
from tests.result.made import planted


def test_clusters_recover_the_planted_groups():
    returns, result = planted()
    groups = returns.asset.to_series().groupby(returns.group.values).agg(list)
    expected = [members for name, members in groups.items() if "independent" not in name]
    assert sorted(tg.clusters(result, min_chi=0.25)) == sorted(expected)
    # An unrelated series can share a few of its largest days by chance, but no groups may mix.
    by_default, by_class = tg.clusters(result), tg.clusters(result, at_least="weak")
    for found in (by_default, by_class):
        without_strays = [[name for name in group if name[0] != "I"] for group in found]
        assert sorted(filter(None, without_strays)) == sorted(expected)
    assert sum(map(len, by_default)) < sum(map(len, by_class))
    everyone = np.concatenate(tg.clusters(result, min_size=1))
    assert sorted(everyone) == sorted(returns.asset.values)


def test_one_stray_link_does_not_chain_and_one_gap_does_not_split():
    classes = 1 + np.kron(np.eye(2, dtype=int), np.ones((4, 4), dtype=int))
    classes[3, 4] = classes[4, 3] = 2
    classes[0, 1] = classes[1, 0] = 1
    np.fill_diagonal(classes, 4)
    chi = np.where(classes > 1, 0.6, 0.1)
    chi[3, 4] = chi[4, 3] = 0.3
    assert tg.clusters(written(classes, chi=chi)) == [list("abcd"), list("efgh")]


@pytest.mark.parametrize("min_share", [0.5, 0.8, 1])
def test_clusters_hold_their_share_of_links_and_no_two_could_merge(min_share):
    classes = random_classes(40, seed=1)
    found = tg.clusters(written(classes, list(range(40))), min_share=min_share, min_size=1)
    linked = classes >= 2
    assert len(found[0]) > 2
    for group in (group for group in found if len(group) > 1):
        assert squareform(linked[np.ix_(group, group)], checks=False).mean() >= min_share
    assert all(linked[np.ix_(a, b)].mean() < min_share for a, b in combinations(found, 2))


def test_clusters_form_on_chi_when_every_pair_is_weak():
    sector = np.repeat([0, 1, 2, 3, 4], [4, 3, 1, 1, 1])
    chi = squareform(np.where(sector[:, None] == sector, 0.6 - 0.1 * sector, 0.25), checks=False)
    result = with_chi(chi, chi_se=np.full((10, 10), 0.03))
    assert tg.clusters(result) == [list("abcd"), list("efg")]
    assert tg.clusters(result, min_chi=0.6) == [list("abcd")]
    assert tg.clusters(result, at_least="weak") == [list("abcdefghij")]
    assert tg.clusters(result.isel(asset_x=[0, 1, 2], asset_y=[0, 1, 2])) == [list("abc")]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda r: tg.clusters(r.isel(asset_x=[0, 1])), "rectangle"),
        (lambda r: tg.clusters(r, at_least="independent"), "choose weak, strong or full"),
        (lambda r: tg.clusters(r, min_share=0), "above 0"),
        (lambda r: tg.clusters(r, min_chi=0.5, at_least="weak"), "one kind"),
        (lambda r: tg.clusters(r, min_chi=50), "from 0 to 1"),
    ],
)
def test_bad_input_is_named(ask, message):
    with pytest.raises(tg.TailgridError, match=message):
        ask(classified())
