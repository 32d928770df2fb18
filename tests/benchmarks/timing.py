"""Timing and memory probes that the benchmarks share."""

import logging
import threading
import time
from contextlib import contextmanager, suppress
from inspect import signature

import dask
import numpy as np
import pandas as pd
import psutil
from distributed import Client, LocalCluster

import tailgrid as tg
from tailgrid.grid.settings import check_settings
from tailgrid.grid.tiles import classify_sample
from tailgrid.stats.prepared import prepare
from tailgrid.stats.samples import whole_sample

METHODS = ("calibrated", "wang-resnick")


def best_times(*jobs, repeats=3):
    """Seconds for each job's fastest run. They take turns, so a busy spell slows all alike."""
    times = [[] for _ in jobs]
    for _ in range(repeats):
        for job, seen in zip(jobs, times, strict=True):
            start = time.perf_counter()
            job()
            seen.append(time.perf_counter() - start)
    return [min(seen) for seen in times]


def in_parallel(job, cases, scheduler="processes"):
    """Call `job` on each tuple of arguments."""
    calls = [dask.delayed(job)(*case) for case in cases]
    return list(dask.compute(*calls, scheduler=scheduler, chunksize=1))


def classify_many(pairs, **options):
    """A table with a row for each of some pairs (2, n), all of one length."""
    series = np.concatenate(pairs).astype(float)
    given = {name: p.default for name, p in signature(tg.classify_pair).parameters.items()}
    run = check_settings(given | options, series.shape[1], time_ordered=True).options
    places = np.arange(len(series)).reshape(-1, 2).T
    return pd.DataFrame(classify_sample(whole_sample(prepare(series, run.tail), places, run), run))


def classifying(data, method, **scheduler):
    """A job that builds the graph and computes it."""
    return lambda: tg.classify(data, method=method).compute(**scheduler)


@contextmanager
def workers(count, memory_limit="auto"):
    """Yield the client of a cluster of single-threaded processes."""
    settings = {
        "threads_per_worker": 1,
        "memory_limit": memory_limit,
        "dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=count, silence_logs=logging.ERROR, **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


@contextmanager
def watched():
    """Yield a dict that ends up with the seconds and the peak MiB of this process and a child."""
    seen = {"seconds": 0.0, "client_mib": 0.0, "worker_mib": 0.0}
    done = threading.Event()
    this = psutil.Process()

    def sample():
        while not done.wait(0.1):
            for process in [this, *this.children(recursive=True)]:
                name = "client_mib" if process == this else "worker_mib"
                with suppress(psutil.Error):
                    seen[name] = max(seen[name], process.memory_info().rss / 2**20)

    watcher = threading.Thread(target=sample)
    watcher.start()
    start = time.perf_counter()
    try:
        yield seen
    finally:
        seen["seconds"] = time.perf_counter() - start
        done.set()
        watcher.join()
