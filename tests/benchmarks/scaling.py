"""How the time changes with gaps in the data and with a second worker."""

import multiprocessing

import numpy as np

import tailgrid as tg
from tests.benchmarks.stocks import sp500_returns
from tests.benchmarks.timing import METHODS, best_times, classifying, workers
from tests.conftest import SHARED_DATA

SERIES = {"calibrated": 800, "wang-resnick": 300}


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
        jobs = (classifying(data, method, scheduler="sync") for data in (filled(returns), returns))
        without, real = best_times(*jobs, repeats=2)
        yield {
            "method": method,
            "without gaps": f"{without:.1f} s",
            "with gaps": f"{real:.1f} s",
            "ratio": f"{real / without:.2f}",
        }


def half_of_the_work(method):
    classifying(tg.simulate.market(round(SERIES[method] / 2**0.5), 880), method, scheduler="sync")()


def two_workers(method):
    data = tg.simulate.market(SERIES[method], 880)
    # Two programs that share nothing show what the machine allows.
    with workers(1) as one, workers(2) as two, multiprocessing.get_context("spawn").Pool(2) as pool:
        times = best_times(
            *(classifying(data, method, scheduler="threads", num_workers=n) for n in (1, 2)),
            *(classifying(data, method, scheduler=client) for client in (one, two)),
            lambda: [pool.apply(half_of_the_work, [method]) for _ in range(2)],
            lambda: pool.map(half_of_the_work, [method] * 2),
        )
    gains = [f"{slow / fast:.2f}" for slow, fast in zip(times[::2], times[1::2], strict=True)]
    kinds = ["threads", "processes", "two separate programs"]
    return {"method": method, **dict(zip(kinds, gains, strict=True))}


def tables():
    if SHARED_DATA.is_dir():
        yield "gaps", list(gaps())
    else:
        print("gaps: skipped, since the real data is absent\n")
    yield "two workers", [two_workers(method) for method in METHODS]
