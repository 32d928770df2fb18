"""Families that the classifier is never trained on. Each draws its parameters at random.

A family gives a pair (2, n) whose upper tail is to be classified. Keep them out of the mixture.
"""

import numpy as np
from scipy import signal, special, stats

from tailgrid.simulate.models import correlated_normals, pareto

UNSEEN = {}


def family(dependence):
    def register(draw):
        UNSEEN[draw.__name__.replace("_", "-")] = (dependence, draw)
        return draw

    return register


def either_tail(rng, returns):
    return np.abs(returns) if rng.random() < 0.5 else returns


def with_margins(rng, uniforms):
    """Log-logistic margins, or those of a skewed return. Large uniforms are the extreme ones."""
    odds = (uniforms / (1 - uniforms).clip(1e-15)).clip(1e-15) ** (1 / rng.uniform(2, 4, (2, 1)))
    return odds if rng.random() < 0.5 else odds - odds**-0.8


def ar1(rng, shape, memory):
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(shape))


def jumps(rng, shape, alpha, chance):
    sizes = 2 * pareto(rng, alpha, shape) * rng.choice([-1, 1], shape)
    return sizes * (rng.random(shape) < chance)


def positive_stable(rng, index, shape):
    """Kanter's representation."""
    u, e = np.pi * rng.random(shape), rng.exponential(size=shape)
    tail = (np.sin((1 - index) * u) / e) ** ((1 - index) / index)
    return np.sin(index * u) / np.sin(u) ** (1 / index) * tail


def max_stable(rng, shares):
    """Uniform margins, from the shares (storm, n) of x in each of the 30 largest storms."""
    sizes = 2 / rng.exponential(size=shares.shape).cumsum(axis=0)
    return np.exp(-1 / (sizes * np.stack([shares, 1 - shares])).max(axis=1))


def husler_reiss_uniforms(rng, n, a):
    log_ratio = rng.choice([-0.5, 0.5], (30, n)) * a**2 + a * rng.standard_normal((30, n))
    return max_stable(rng, special.expit(log_ratio))


def joe_uniforms(rng, n, theta):
    # Sibuya's frailty is geometric with a beta chance.
    chance = rng.beta(1 / theta, 1 - 1 / theta, n).clip(1e-200, 1 - 1e-12)
    frailty = np.ceil(rng.exponential(size=n) / -np.log1p(-chance))
    return 1 - (-np.expm1(-rng.exponential(size=(2, n)) / frailty)) ** (1 / theta)


def zipf(rng, n):
    return np.minimum(rng.zipf(rng.uniform(2.1, 2.8), n) + rng.integers(4), 10**9)


@family("independent")
def frank(rng, n):
    """Frank's copula, θ from 1 to 10"""
    theta, (u, w) = rng.uniform(1, 10), rng.random((2, n))
    v = -np.log1p(w * np.expm1(-theta) / (w + (1 - w) * np.exp(-theta * u))) / theta
    return with_margins(rng, np.stack([u, v]))


@family("independent")
def inverted_husler_reiss(rng, n):
    """Hüsler and Reiss's model turned over, a from 1 to 3"""
    return with_margins(rng, 1 - husler_reiss_uniforms(rng, n, rng.uniform(1, 3)))


@family("independent")
def own_jumps(rng, n):
    """Correlated normal returns, with Pareto jumps of each series' own"""
    own = jumps(rng, (2, n), rng.uniform(2, 3.5), rng.uniform(0.02, 0.1))
    return either_tail(rng, correlated_normals(rng, n, rng.uniform(0.1, 0.7)) + own)


@family("independent")
def normal_inverse_gaussian(rng, n):
    """Correlated normals times a shared inverse Gaussian scale, whose tail is light"""
    scale = np.sqrt(rng.wald(1, rng.uniform(1, 5), n))
    return either_tail(rng, correlated_normals(rng, n, rng.uniform(0, 0.6)) * scale)


@family("independent")
def switching_volatility(rng, n):
    """Unrelated t returns that share calm and stormy spells"""
    stormy = ar1(rng, n, 0.98) > 0.8
    returns = rng.standard_t(rng.uniform(2.5, 4), (2, n)) * (1 + rng.uniform(0.3, 1.2) * stormy)
    return either_tail(rng, returns)


@family("independent")
def separate_zipf(rng, n):
    """Two Zipf counts, each zero for half the nodes that are inactive"""
    inactive = rng.random(n) < rng.uniform(0, 0.6)
    return np.stack([zipf(rng, n), zipf(rng, n)]) * ~(inactive & (rng.random((2, n)) < 0.5))


@family("weak")
def husler_reiss(rng, n):
    """Hüsler and Reiss's max-stable model, a from 1.6 to 2.6"""
    return with_margins(rng, husler_reiss_uniforms(rng, n, rng.uniform(1.6, 2.6)))


@family("weak")
def joe(rng, n):
    """Joe's copula, θ from 1.25 to 1.9"""
    return with_margins(rng, joe_uniforms(rng, n, rng.uniform(1.25, 1.9)))


@family("weak")
def skew_t(rng, n):
    """Azzalini's skew t, with 3 to 5 degrees of freedom"""
    freedom, skew = rng.uniform(3, 5), rng.uniform(-0.6, 0.6) * np.abs(rng.standard_normal(n))
    normals = correlated_normals(rng, n, rng.uniform(0.3, 0.7)) + skew
    return either_tail(rng, normals / np.sqrt(rng.chisquare(freedom, n) / freedom))


@family("weak")
def stable(rng, n):
    """Sub-Gaussian stable returns, index 1.3 to 1.8"""
    scale = np.sqrt(positive_stable(rng, rng.uniform(0.65, 0.9), n))
    return either_tail(rng, correlated_normals(rng, n, rng.uniform(0, 0.7)) * scale)


@family("weak")
def shared_and_own_jumps(rng, n):
    """Normal returns with Pareto jumps, some shared and some not"""
    shocks = jumps(rng, (3, n), rng.uniform(2, 3.5), rng.uniform(0.03, 0.1, (3, 1)))
    return either_tail(rng, correlated_normals(rng, n, 0.3) + shocks[0] + shocks[1:])


@family("weak")
def overdispersed_counts(rng, n):
    """Negative binomial counts around one Zipf activity"""
    shape = rng.uniform(0.7, 2)
    return rng.negative_binomial(shape, shape / (shape + 2 * zipf(rng, n)), (2, n))


@family("strong")
def drifting_exposure(rng, n):
    """One t factor, with exposures that drift slowly within bounds"""
    drift = rng.uniform(0.18, 0.3) * np.tanh(2 * ar1(rng, n, 0.9))
    returns = np.stack([1 + drift, 1 - drift]) * rng.standard_t(rng.uniform(2.5, 3.5), n)
    return either_tail(rng, returns + 0.1 * rng.laplace(size=(2, n)))


@family("strong")
def overlapping_baskets(rng, n):
    """Two baskets of the same six assets with stable returns, in other weights"""
    index, tilt = rng.uniform(1.3, 1.7), rng.uniform(0.4, 0.6) * np.linspace(-1, 1, 6)
    assets = np.sqrt(positive_stable(rng, index / 2, (6, n))) * rng.standard_normal((6, n))
    return either_tail(rng, np.stack([1 + tilt, 1 - tilt]) @ assets)


@family("strong")
def downside_beta(rng, n):
    """Sizes of returns, one of which follows falls more than rises"""
    market = rng.standard_t(rng.uniform(2.5, 3.5), n)
    follower = market * np.where(market < 0, rng.uniform(1.7, 3), 1)
    return np.abs(np.stack([market, follower]) + 0.15 * rng.logistic(size=(2, n)))


@family("strong")
def triangular_angles(rng, n):
    """A log-logistic size at triangular angles, with Weibull noise"""
    reach = rng.uniform(0.2, 0.3)
    angle = rng.triangular(0.5 - reach, rng.uniform(0.4, 0.6), 0.5 + reach, n)
    size = stats.fisk.rvs(rng.uniform(2, 2.5), size=n, random_state=rng)
    return size * np.stack([angle, 1 - angle]) + 0.1 * rng.weibull(1.5, (2, n))


@family("strong")
def split_activity(rng, n):
    """A Zipf number of edges, split into in and out by the node's community"""
    total, lean = 6 * zipf(rng, n), rng.uniform(0.17, 0.25)
    sent = rng.binomial(total, 0.5 + lean * rng.choice([-1, 0, 1], n))
    return np.stack([sent, total - sent])


@family("strong")
def bounded_dirichlet(rng, n):
    """A max-stable model whose storms are shared in bounded proportions"""
    least = rng.uniform(0.08, 0.22)
    return with_margins(rng, max_stable(rng, least + (1 - 2 * least) * rng.beta(0.7, 0.7, (30, n))))


@family("full")
def leveraged_fund(rng, n):
    """An index with jumps and shifting volatility, and a fund at a multiple of it"""
    index = (rng.standard_normal(n) + jumps(rng, n, 3, 0.1)) * np.exp(0.4 * ar1(rng, n, 0.97))
    fund = rng.uniform(2, 3) * (index + rng.uniform(0.02, 0.25) * rng.laplace(size=n))
    return either_tail(rng, np.stack([index, fund]))


@family("full")
def two_listings(rng, n):
    """One stable return on two exchanges, each with its bounce between bid and ask"""
    value = np.sqrt(positive_stable(rng, rng.uniform(0.7, 0.9), n)) * rng.standard_normal(n)
    bounce = np.diff(rng.choice([-1, 1], (2, n + 1)))
    return either_tail(rng, value + rng.uniform(0.02, 0.15) * bounce)


@family("full")
def shared_jumps(rng, n):
    """Correlated normal returns whose Pareto jumps are all shared"""
    shocks = rng.uniform(1, 2, (2, 1)) * jumps(rng, n, rng.uniform(2, 3), rng.uniform(0.1, 0.3))
    return either_tail(rng, correlated_normals(rng, n, rng.uniform(0.3, 0.8)) + shocks)


@family("full")
def compound_counts(rng, n):
    """A Zipf number of threads, each with a geometric number of posts sent and received"""
    return rng.negative_binomial(2 * zipf(rng, n), rng.uniform(0.25, 0.6, (2, 1)), (2, n))


@family("full")
def option_on_a_stock(rng, n):
    """A t return, and a smooth call option on it"""
    stock = rng.standard_t(rng.uniform(2.5, 4), n)
    option = np.logaddexp(0, 2 * (stock - rng.uniform(-1, 1))) * (1 + 0.03 * rng.uniform(-1, 1, n))
    return np.stack([stock, option + rng.uniform(0.05, 0.5) * rng.standard_normal(n)])


@family("full")
def tight_joe(rng, n):
    """Joe's copula, θ from 9 to 20"""
    return with_margins(rng, joe_uniforms(rng, n, rng.uniform(9, 20)))
