import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

import tailgrid as tg
from tailgrid.simulate.attachment import grow_unevenly

grow = tg.simulate.preferential_attachment


def test_one_group_grows_as_one_reciprocity_does():
    def figures(reciprocity, seed):
        edges = grow(300, 0.1, reciprocity, offsets=(0.4, 3), seed=seed).to_numpy()
        outs, ins = (np.bincount(ends, minlength=300) for ends in edges.T)
        return len(edges), np.mean(ins == 0), np.mean(outs == 0), ins.max(), outs.max()

    plain = np.array([figures(0.3, seed) for seed in range(200)])
    looped = np.array([figures([0.3], seed) for seed in range(200, 400)])
    assert ks_2samp(plain, looped).pvalue.min() > 0.001


def test_an_edge_is_answered_with_the_chance_of_the_node_that_it_reaches():
    p_reply = np.arange(500) % 2.0
    edges = iter(grow_unevenly(np.random.default_rng(0), p_reply, 0.15, 0.7, (1, 1)).tolist()[1:])
    answered = [next(edges) == [to, source] for source, to in edges if p_reply[to]]
    assert len(answered) > 100
    assert all(answered)


def test_the_groups_have_their_shares_and_the_seed_settles_the_network():
    options = {"reciprocity": (0, 1), "shares": (0.8, 0.2), "p_between": 0, "p_new_source": 0}
    edges = grow(5000, **options)
    # Every step brings a new target, so each node is asked once.
    assert (len(edges) - 5000) / 5000 == pytest.approx(0.2, abs=0.02)
    pd.testing.assert_frame_equal(edges, grow(5000, **options))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"reciprocity": (0.1, 1.2)}, "reciprocity from 0 to 1"),
        ({"reciprocity": ()}, "reciprocity from 0 to 1"),
        ({"reciprocity": (0.1, 0.2), "shares": (0.5, 0.6)}, "add up to 1"),
        ({"reciprocity": 0.1, "shares": (0.5, 0.5)}, "one share for each"),
    ],
)
def test_bad_groups_are_refused(options, message):
    with pytest.raises(tg.TailgridError, match=message):
        grow(100, **options)
