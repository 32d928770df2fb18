"""The support against known cones, and the standard errors against the scatter between samples."""

from zlib import crc32

import numpy as np
from scipy.signal import lfilter

import tailgrid as tg
from tailgrid.simulate.models import _beta, _counts, _mix, correlated_normals
from tests.benchmarks import designs
from tests.benchmarks.other_models import polar
from tests.benchmarks.timing import classify_many, in_parallel

SAMPLES = 400
STATISTICS = ("chi", "eta", "edge_mass", "angle_spread")
# How the angles are drawn, the tail index, and how noise is put around them.
CONES = {
    "the paper's example 1": (_beta(0.05, 0.1, 0.25, 0.75), 2, lambda a: _mix(a, 0.25, 0.75)),
    "the paper's example 2": (_beta(1, 2, 0.25, 0.75), 2, lambda a: _mix(a, 0.25, 0.75)),
    "[0.2, 0.8], hidden points": (_beta(1, 1, 0.2, 0.8), 2, lambda a: _mix(a, 0.2, 0.8)),
    "[0.2, 0.6], added noise": (_beta(1, 1, 0.2, 0.6), 1.5, lambda a: polar(1.5, a, 0.2)),
    "[0.3, 0.7], Poisson counts": (_beta(1, 1, 0.3, 0.7), 1.5, _counts),
    "a ray, hidden points": (_beta(1, 1, 0.4, 0.4), 2, lambda a: _mix(a, 0.4, 0.4)),
}


def generator(name, sample):
    return np.random.default_rng([2027, crc32(name.encode()), sample])


def record(pair, **options):
    return {name: found.item() for name, found in tg.classify_pair(*pair, **options).items()}


def true_support(name, margins):
    angles, alpha, _ = CONES[name]
    angle = angles(np.random.default_rng(0), 1_000_000)
    x, y = angle, 1 - angle
    if margins == "power":
        x, y = (np.sqrt(each**alpha / np.mean(each**alpha)) for each in (x, y))
    return np.quantile(x / (x + y), [0, 1])


def support_row(name, samples, n=5000):
    angles, _, with_noise = CONES[name]
    pairs = [with_noise(angles)(generator(name, sample), n) for sample in range(samples)]
    row = {"cone": name}
    for margins, heading in [("none", 'margins="none"'), ("power", "default")]:
        found = classify_many(pairs, margins=margins, block=1)
        ends = found[["support_lower", "support_upper"]]
        misses = (ends - true_support(name, margins)).abs().mean()
        row[f"error of each end, {heading}"] = ", ".join(f"{miss:.3f}" for miss in misses)
    usual = found[found.dependence == found.dependence.mode()[0]]
    ratios = (usual[f"{end}_se"].mean() / usual[end].std() for end in ends)
    row["standard error over the scatter"] = ", ".join(f"{ratio:.2f}" for ratio in ratios)
    strong = ends[found.dependence == tg.Dependence.STRONG]
    clear = (strong.support_lower >= 0.05) & (strong.support_upper <= 0.95)
    return row | {"strong calls 0.05 from the axes": f"{clear.sum()} of {len(strong)}"}


def volatility(rng, n, memory, size):
    """Lognormal, with a logarithm that is AR(1) of standard deviation `size`."""
    shocks = rng.standard_normal(n + 500) * size * np.sqrt(1 - memory**2)
    return np.exp(lfilter([1], [1, -memory], shocks)[500:])


def bursty_factor(rng, n, memory=0.95):
    return volatility(rng, n, memory, 0.7) * rng.standard_t(5, n) + rng.standard_t(4, (2, n))


def bursty_scale(rng, n):
    return volatility(rng, n, 0.95, 0.7) * (rng.standard_t(5, n) + rng.standard_t(5, (2, n)))


def rising_correlation(rng, n):
    size = volatility(rng, n, 0.98, 0.5)
    normals = correlated_normals(rng, n, (0.45 + 0.5 * np.log(size)).clip(-0.95, 0.95))
    return size * normals * np.sqrt(6 / rng.chisquare(6, n))


def independent_rows(rng, n):
    return bursty_factor(rng, n, memory=0)


SERIES = {
    "bursts in a shared factor": bursty_factor,
    "bursts in the whole return": bursty_scale,
    "long bursts that raise the correlation": rising_correlation,
    "independent rows": independent_rows,
}


def error_row(name, block, samples, n=2500):
    pairs = [SERIES[name](generator(name, sample), n) for sample in range(samples)]
    found = classify_many(pairs, block=block, tail="lower")
    ratios = {f"`{s}`": f"{found[f'{s}_se'].mean() / found[s].std():.2f}" for s in STATISTICS}
    flagged = (found.cautions & int(tg.Caution.CLUSTERED_EXTREMES) > 0).mean()
    return (
        {"returns": name, "`block`": block or "default"} | ratios | {"cautioned": f"{flagged:.0%}"}
    )


def eta_row(correlation, n, samples=1000):
    """A Gaussian copula has η = (1 + correlation) / 2."""
    pairs = [
        designs.gaussian(correlation, generator(f"{correlation} {n}", i), n)[0]
        for i in range(samples)
    ]
    found = classify_many(pairs)
    miss, reach = found.eta - (1 + correlation) / 2, 1.96 * found.eta_se
    return {
        "correlation": correlation,
        "n": f"{n:,}",
        "bias of η": f"{miss.mean():+.3f}",
        "error over scatter": f"{found.eta_se.mean() / found.eta.std():.2f}",
        "95% intervals that hold the limit": f"{(miss.abs() <= reach).mean():.0%}",
        "`p_independent` below 0.05": f"{(found.p_independent < 0.05).mean():.1%}",
    }


def tables():
    cases = [(0, 1000), (0.5, 250), (0.5, 500), (0.5, 1000), (0.5, 4000), (0.7, 1000), (0.7, 4000)]
    yield "eta", in_parallel(eta_row, cases)
    yield "support", in_parallel(support_row, [(name, SAMPLES // 2) for name in CONES])
    cases = [(name, block, SAMPLES) for name in SERIES for block in (None, 1)]
    yield "standard errors", in_parallel(error_row, cases)
