"""How the time changes with a second worker."""

import multiprocessing

import tailgrid as tg
from tests.benchmarks.timing import METHODS, best_times, classifying, workers

SERIES = {"calibrated": 1000, "wang-resnick": 300}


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
    yield "two workers", [two_workers(method) for method in METHODS]
