"""How the time changes with gaps in the data and with a second worker."""

import multiprocessing

import numpy as np

import tailgrid as tg
from tests.benchmarks.stocks import sp500_returns
from tests.benchmarks.timing import best_time, workers
from tests.conftest import SHARED_DATA

METHODS = ("calibrated", "wang-resnick")


def seconds(data, method, repeats=2, **scheduler):
    return best_time(lambda: tg.classify(data, method=method).compute(**scheduler), repeats)


def filled(returns):
    """The same shape, with each gap filled from the series' own returns."""
    rng, values = np.random.default_rng(0), returns.values.copy()
    for column in values.T:
        gaps = np.isnan(column)
        column[gaps] = rng.choice(column[~gaps], gaps.sum())
    return returns.copy(data=values)


def gaps():
    returns = sp500_returns()
    for method in METHODS:
        without, real = (
            seconds(d, method, 1, scheduler="sync") for d in (filled(returns), returns)
        )
        yield {
            "method": method,
            "without gaps": f"{without:.1f} s",
            "with gaps": f"{real:.1f} s",
            "ratio": f"{real / without:.2f}",
            "target": "at most 2",
        }


def share_of_work(method):
    return seconds(tg.simulate.market(256, 880), method, scheduler="sync")


def ceiling(method):
    """What the machine allows: two copies of one job that share nothing, against one copy."""
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        alone = pool.apply(share_of_work, [method])
        return 2 * alone / np.mean(pool.map(share_of_work, [method] * 2))


def two_workers():
    data = tg.simulate.market(512, 880)
    for method in METHODS:
        threads = [seconds(data, method, scheduler="threads", num_workers=n) for n in (1, 2)]
        processes = []
        for n in (1, 2):
            with workers(n):
                processes.append(seconds(data, method))
        yield {
            "method": method,
            "threads": f"{threads[0] / threads[1]:.2f}",
            "processes": f"{processes[0] / processes[1]:.2f}",
            "two separate programs": f"{ceiling(method):.2f}",
            "target": "1.7",
        }


def tables():
    if SHARED_DATA.is_dir():
        yield "gaps", list(gaps())
    else:
        print("gaps: skipped, since the real data is absent\n")
    yield "two workers", list(two_workers())
