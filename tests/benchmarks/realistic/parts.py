"""What the realistic families share, and the checks that keep each within its class.

Most labels follow from Breiman's lemma or the one-big-jump principle: if the extremes are
R * (a, b), with R regularly varying of index `tail`, the limit law of the angle is explicit
(see `limit`). Where the class bounds depend on the parameters, these are redrawn until
`is_strong` or `is_weak` confirms the bounds on that limit law, with a margin.
"""

import numpy as np
from scipy import optimize, signal

GRID = np.linspace(0, 1, 201)
MID = (np.arange(100) + 0.5) / 100
BURN = 500


def limit(a, b, tail, p):
    """Return the angles, their masses and chi for loadings (a, b) with weights p."""
    a, b, p = (z.ravel() for z in np.broadcast_arrays(a, b, p))
    u, v = np.maximum(a, 0) ** tail, np.maximum(b, 0) ** tail
    u, v = u / (p @ u), v / (p @ v)
    mass = p * np.maximum(u, v)
    angle = np.sqrt(u) / np.maximum(np.sqrt(u) + np.sqrt(v), 1e-300)
    return angle[mass > 0], mass[mass > 0] / mass.sum(), p @ np.minimum(u, v)


def is_strong(a, b, tail, p=1.0):
    angle, mass, _ = limit(a, b, tail, p)
    spread = np.sqrt(mass @ (angle - mass @ angle) ** 2)
    return angle.min() > 0.175 and angle.max() < 0.825 and spread > 0.075


def is_weak(a, b, tail, p=1.0):
    angle, mass, chi = limit(a, b, tail, p)
    return chi > 0.12 and mass[np.abs(angle - 0.5) > 0.35].sum() > 0.07


def is_weak_elliptical(rho, tail):
    turn = 2 * np.pi * GRID[1:]
    return is_weak(np.cos(turn), np.cos(turn - np.arccos(rho)), tail)


def pair(x, y):
    return np.array([x, y], dtype=float)


def pareto(rng, tail, size):
    return 1 + rng.pareto(tail, size)


def student(rng, df, size):
    """Student shocks of unit variance."""
    return rng.standard_t(df, size) * np.sqrt((df - 2) / df)


def skew(z, down):
    return np.where(z < 0, down * z, z)


def ar(rng, n, phi):
    """A stationary Gaussian autoregression of unit variance."""
    e = rng.normal(size=n)
    e[1:] *= np.sqrt(1 - phi**2)
    return signal.lfilter([1], [1, -phi], e)


def volatility(rng, n):
    """Persistent lognormal volatility, which has all moments."""
    return np.exp(rng.uniform(0.2, 0.5) * ar(rng, n, rng.uniform(0.93, 0.99)))


def normals(rng, n, rho):
    z = rng.normal(size=(2, n))
    return pair(z[0], rho * z[0] + np.sqrt(1 - rho**2) * z[1])


def regimes(rng, n, p, stay):
    """A Markov chain of stationary law p, redrawn every `stay` steps on average."""
    return rng.choice(len(p), n + 1, p=p)[np.cumsum(rng.random(n) < 1 / stay)]


def clock(rng, n):
    """Return the time of day in [0, 1] and a U-shaped volatility pattern."""
    bars = rng.choice([13, 26, 39, 78])
    time = np.arange(n) % bars / (bars - 1)
    return time, 1 + rng.uniform(0.5, 1.5) * (2 * time - 1.1) ** 2


def garch_volatility(rng, z, tail):
    """GJR-GARCH volatility of Kesten index `tail`; z is standard normal, burn-in included."""
    arch, lever = rng.uniform(0.04, 0.11), rng.uniform(0, 0.12)
    grid = np.linspace(-9, 9, 601)
    p = np.exp(-(grid**2) / 2)
    p /= p.sum()
    news = (arch + lever * (grid < 0)) * grid**2
    keep = optimize.brentq(lambda b: p @ (b + news) ** (tail / 2) - 1, 0, 1)
    floor, h, out = 1 - keep - arch - lever / 2, 1.0, []
    for growth in (keep + (arch + lever * (z < 0)) * z**2).tolist():
        out.append(h)
        h = floor + growth * h
    return np.sqrt(out[BURN:])


def garch(rng, n, tail):
    z = rng.normal(size=n + BURN)
    return garch_volatility(rng, z, tail) * z[BURN:]


def yule(rng, tail, n):
    return rng.geometric(1 / pareto(rng, tail, n))


def stable(rng, index, n):
    """Positive stable variables, by Kanter's formula."""
    u, e = rng.uniform(1e-9, np.pi, n), rng.exponential(size=n)
    inner = (np.sin((1 - index) * u) / e) ** ((1 - index) / index)
    return np.sin(index * u) / np.sin(u) ** (1 / index) * inner


def logistic_scores(rng, n, index):
    """Unit exponentials e such that exp(-e) has the Gumbel copula with chi = 2 - 2**index."""
    return (rng.exponential(size=(2, n)) / stable(rng, index, n)) ** index
