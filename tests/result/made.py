"""A market with known groups, classified once for the tests that search it."""

from functools import cache

import tailgrid as tg


@cache
def planted():
    returns = tg.simulate.market()
    return returns, tg.classify(returns, n_boot=200).compute()
