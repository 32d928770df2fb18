"""Run every kernel on small, odd inputs, and hold what comes out to plain calculations.

    NUMBA_BOUNDSCHECK=1 python -m tests.stats.odd_inputs FIRST_SEED COUNT

Each seed gives one panel with its options, and one network. A failure names its seed.
"""

import json
import sys
import traceback
import warnings
from collections import Counter
from unittest.mock import patch

import dask
import numpy as np
import pytest
import xarray as xr
from xarray.testing import assert_identical

import tailgrid as tg
from tailgrid.grid import chunking
from tailgrid.networks.network import Network
from tailgrid.stats.calibrated import kernel
from tests.helpers import METHODS

LARGEST, SMALLEST = np.finfo(float).max, np.finfo(float).smallest_subnormal
WILD = [LARGEST, 1.79e308, 9e307, 1e300, 1e200, 3.4e38, 1e-200, 1e-308, SMALLEST, np.inf, -0.0]
UNITS = [1e-320, 1e-300, 1e-160, 1e-40, 1e40, 1e160, 1e295, 1e306]
# Around the least number of observations, and the ends of words of 32 and 64 bits.
LENGTHS = [50, 51, 63, 64, 65, 95, 96, 97, 127, 128, 129, 200, 256, 333, 512, 1100]


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def some_rows(rng, n):
    """One row, a run, the start, the end, every other row, or a random share of them."""
    a, b = np.sort(rng.integers(n + 1, size=2))
    scattered = rng.random(n) < pick(rng, 0.02, 0.2, 0.6, 0.95)
    return pick(rng, [a % n], slice(a, b), slice(a), slice(b, n), slice(a % 2, n, 2), scattered)


def make_odd(rng, x):
    """Give a series ties, zeros, gaps, a constant run, or huge or tiny values."""
    rows, order = some_rows(rng, x.size), np.argsort(-np.abs(np.nan_to_num(x)))
    largest = order[: rng.integers(1, x.size // 2)]
    match rng.integers(13):
        case 0:
            x[:] = np.round(x * pick(rng, 0.3, 1, 3))
        case 1:
            x[largest] = x[largest[-1]] * (1 + pick(rng, 0, 2e-16, 1e-9) * rng.random(largest.size))
        case 2:
            x[rows] = 0
        case 3 | 4:
            x[rows] = np.nan
        case 5:
            x[rows] = x[pick(rng, order[0], rng.integers(x.size))]
        case 6:
            x[rng.integers(x.size, size=pick(rng, 1, 2, 9))] = pick(rng, *WILD) * pick(rng, 1, -1)
        case 7:
            x *= pick(rng, *UNITS)
        case 8:
            x[pick(rng, rows, largest)] *= pick(rng, *UNITS)
        case 9:
            x[:] = np.sign(x) * np.abs(x) ** pick(rng, 1e-15, 1e-8, 0.01, 30, 150)
        case 10:
            x[:] = pick(rng, np.abs, np.negative, np.sort)(x)
        case 11:
            x[:] = np.roll(x, 1)
        case 12:
            x[:] = np.floor(np.abs(x) ** 2)


def odd_panel(rng):
    n, n_series = pick(rng, *LENGTHS), pick(rng, 2, 3, 3, 4, 6)
    common = rng.standard_t(2, n)
    series = [common + pick(rng, 0, 0.1, 1, 10) * rng.standard_t(2, n) for _ in range(n_series)]
    with np.errstate(all="ignore"):
        for x in series:
            for _ in range(pick(rng, 0, 1, 1, 2, 3)):
                make_odd(rng, x)
    names = [f"s{i}" for i in range(n_series)]
    dims = (pick(rng, "time", "time", "node", "row"), "asset")
    return xr.DataArray(np.transpose(series), dims=dims, coords={"asset": names})


def odd_options(rng, method, data):
    """Options at their limits. Some are refused, which is an answer too."""
    n = len(data)
    choices = {
        "tail": ["lower", "upper", "lower-upper"],
        "k": [5, 6, n - 1, n - 2, n // 2, n // 3, int(rng.integers(5, n)), "min-distance"],
        "margins": ["none", "scale", "power", "rank"],
        "support": [(0, 0), (1, 1), (0, 1), (0.5, 0.5), (0.2, 0.7)],
        "penalty": [1e-9, 0.12, 1e9],
        "level": [1e-12, 0.499],
    }
    if method == "calibrated":
        choices |= {"decide": ["tests", "probability"], "edge_width": [1e-9, 0.499]}
        if data.dims[0] != "node":
            choices["block"] = [1, 2, 3, n // 4]
    else:
        choices |= {"m": [4, 5, n // 2, n], "k_m": [2, 3, n // 4]}
    if method == "wang-resnick":
        choices |= {"replace": [False], "distance": ["angle"]}
    chances = {"tail": 0.6, "k": 0.6, "margins": 0.4}
    given = [name for name in choices if rng.random() < chances.get(name, 0.2)]
    options = {name: pick(rng, *choices[name]) for name in given}
    return options | {"method": method, "n_boot": pick(rng, 2, 3, 33)}


def plain_chi(x, y, k, tail):
    sides = tail.split("-") * 2
    in_tail = {"abs": np.abs, "upper": np.positive, "lower": np.negative}
    x, y = in_tail[sides[0]](x), in_tail[sides[1]](y)
    a, b = x > np.sort(x)[-k - 1], y > np.sort(y)[-k - 1]
    return (a & b).sum() / ((a.sum() + b.sum()) / 2)


def check_cells(data, result, tally):
    """Every pair has a class or a reason, and what can be counted plainly is right."""
    cells = {name: variable.to_numpy() for name, variable in result.items()}
    for i, j in np.ndindex(cells["status"].shape):
        cell = {name: values[i, j] for name, values in cells.items()}
        x, y = data.to_numpy()[:, [i, j]].T
        both = ~np.isnan(x) & ~np.isnan(y)
        tally[f"pairs with the status {tg.Status(cell['status']).name}"] += 1
        assert cell["n_obs"] == both.sum()
        assert (cell["status"] == tg.Status.OK) == (1 <= cell["dependence"] <= 4), cell
        if cell["status"] != tg.Status.OK:
            continue
        assert 0 <= cell["support_lower"] <= cell["support_upper"] <= 1, cell
        assert 0 <= cell["angle_mean"] <= 1, cell
        assert 0 <= cell.get("confidence", 1) <= 1, cell
        assert 0 < cell["tail_index"] < np.inf, cell
        if "chi" in cell:
            assert all(np.isfinite(cell[name]) for name in cell.keys() - {"same_sign"}), cell
            chi = plain_chi(x[both], y[both], cell["n_extremes"], result.attrs["tail"])
            assert abs(cell["chi"] - chi) < 1e-12, (cell["chi"], chi)


def check_panel(rng, method, tally):
    data = odd_panel(rng)
    options = odd_options(rng, method, data)
    try:
        lazy = tg.classify(data, **options)
    except tg.TailgridError:
        tally["panels refused"] += 1
        return
    result = lazy.compute()
    tally[f"panels classified by {method}"] += 1
    check_cells(data, result, tally)

    # A read of stale or unset memory shows as a cell that depends on its neighbours.
    if rng.random() < 0.5:
        assert_identical(tg.classify(data, tile=1, **options).compute(), result)
    else:
        chunked = data.chunk({data.dims[0]: rng.integers(len(data) // 4, len(data))})
        with patch.object(chunking, "_ALWAYS_WHOLE", 0):
            assert_identical(tg.classify(chunked, **options).compute(), result)
    if method == "calibrated":
        counted = tg.classify(data, variables=["chi", "status"], **options).compute()
        for name in counted:
            np.testing.assert_array_equal(counted[name], result[name], err_msg=name)
        chi = tg.forecast_chi(data, 0.05).chi.to_numpy()
        assert not ((chi < 0) | (chi > 1)).any()


def check_network(rng, tally):
    """Count the degrees of any edges, with loops and repeats, and grow a small network."""
    n_nodes = pick(rng, 1, 2, 3, 40)
    ends = rng.integers(n_nodes, size=(pick(rng, 0, 1, 2, 300), 2))
    edges = {(a, b) for a, b in ends.tolist() if a != b}
    plain = np.zeros((3, n_nodes), int)
    for a, b in edges:
        plain[:, a] += [0, 1, (b, a) in edges]
        plain[0, b] += 1
    np.testing.assert_array_equal(Network.of_edges(ends, n_nodes).degrees, plain)

    p_between = pick(rng, 0, 0.5, 0.99)
    grown = tg.simulate.preferential_attachment(
        n_nodes + 1,
        p_new_source=(1 - p_between) * pick(rng, 0, 0.5, 1),
        reciprocity=pick(rng, (0, 1), (1, 1), (0, 0), (0.1, 0.7)),
        p_between=p_between,
        offsets=tuple(rng.choice([1e-300, 1e-9, 1, 1e9, 1e308], 2)),
        seed=rng,
    )
    assert set(grown.to_numpy().ravel()) == set(range(n_nodes + 1))
    tally["networks"] += 1


def only_finite(classify_pairs):
    """Hold the default kernel's input to the promise on which it is compiled."""

    def checked(pairs, values, raw, ranked, options, *rest):
        given = ranked._asdict() | options._asdict() | {"values": values}
        del given["log_rank_by_row"]  # The kernel fills it.
        assert [name for name, array in given.items() if not np.isfinite(array).all()] == []
        classify_pairs(pairs, values, raw, ranked, options, *rest)

    return checked


def main(first_seed, count):
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", tg.TailgridWarning)
    dask.config.set(scheduler="sync")
    kernel.classify_pairs = only_finite(kernel.classify_pairs)
    with pytest.raises(IndexError):
        # Node 9 of 2 shows that bounds are checked.
        Network.of_edges(np.array([[0, 9]]), 2)
    tally = Counter()
    for seed in range(first_seed, first_seed + count):
        rng = np.random.default_rng(seed)
        try:
            check_panel(rng, METHODS[seed % 3], tally)
            check_network(rng, tally)
        except Exception:
            tally["failures"] += 1
            print(f"seed {seed} failed:\n{traceback.format_exc()}", file=sys.stderr)
    print(json.dumps(tally, indent=0, sort_keys=True))
    return 1 if tally["failures"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
