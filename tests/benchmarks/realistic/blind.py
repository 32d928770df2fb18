"""The realistic families that serve only to measure. Never let their errors guide the mixture."""

import numpy as np
from scipy import signal, special

from tests.benchmarks.realistic.parts import (
    BURN,
    GRID,
    MID,
    ar,
    clock,
    garch,
    garch_volatility,
    is_strong,
    is_weak,
    is_weak_elliptical,
    logistic_scores,
    normals,
    pair,
    pareto,
    regimes,
    skew,
    student,
    volatility,
    yule,
)


def citations_and_mentions(rng, n):
    """Citations and online mentions of papers from a bivariate Poisson-lognormal model."""
    # The rates have a Gaussian copula and the Poisson noise fades.
    z = rng.uniform(1, 1.5, (2, 1)) * normals(rng, n, rng.uniform(0.2, 0.7))
    return pair(*rng.poisson(np.exp(z + rng.uniform([[1], [-0.5]], [[2.5], [1]]))))


def earnings_jumps(rng, n):
    """Two stocks on a Gaussian market factor with their own heavy-tailed company news."""
    # Only the independent jumps have power tails.
    diffusion = volatility(rng, n) * normals(rng, n, rng.uniform(0.3, 0.6))
    jump = rng.uniform(2, 4) * rng.standard_t(rng.uniform(2.5, 3.5), (2, n))
    return 0.012 * (diffusion + jump * (rng.random((2, n)) < rng.uniform(0.03, 0.1)))


def frank_degrees(rng, n):
    """Sampled in- and out-degrees with discrete Pareto margins and a Frank copula."""
    # The Frank copula has a bounded density.
    theta = rng.uniform(1.5, 7)
    survival = (
        -np.log1p(
            np.expm1(-theta) * rng.random((2, n)) ** (1 / rng.logseries(-np.expm1(-theta), n))
        )
        / theta
    )
    level = np.clip(survival, 1e-12, 1) ** (-1 / rng.uniform(1.4, 2.6, (2, 1))) - 1
    return pair(*rng.binomial((rng.uniform(4, 15) * level).astype(int), rng.uniform(0.3, 0.9)))


def moving_correlation(rng, n):
    """Two assets with Student margins and a Gaussian copula whose correlation drifts."""
    # The correlation never exceeds 0.8.
    rho = rng.uniform(0.2, 0.6) + 0.2 * np.tanh(ar(rng, n, 0.98))
    z = normals(rng, n, rho)
    return -0.01 * np.sign(z) * special.stdtrit(rng.uniform(3, 6, (2, 1)), special.ndtr(-abs(z)))


def shared_calm_and_storm(rng, n):
    """Two stocks with a common lognormal volatility and independent skewed Student shocks."""
    # A volatility with all moments cannot tie independent power-tailed shocks.
    z = skew(student(rng, rng.uniform(3, 5), (2, n)), rng.uniform(0.9, 1.2))
    return 0.015 * volatility(rng, n) * z


def waves_and_surge(rng, n):
    """Wave height and surge with Weibull margins and an inverted logistic copula."""
    # The coefficient of tail dependence is 2 ** -index, which is below one.
    scores = logistic_scores(rng, n, rng.uniform(0.4, 0.8))
    return [[2.5], [0.3]] * scores ** (1 / rng.uniform(1.1, 2, (2, 1)))


def directed_attachment(rng, n):
    """In- and out-degrees from the limit law of directed preferential attachment."""
    # Powers of one Pareto age times independent gamma variables (Samorodnitsky and others).
    while True:
        inner, send, offset = rng.uniform(0.5, 0.85), rng.uniform(0.3, 0.7), rng.uniform(1, 3, 2)
        rate = (inner + (1 - inner) * np.array([send, 1 - send])) / (1 + offset * (1 - inner))
        a, b = (
            special.gammaincinv([[d], [d + 1]], MID) ** (1 / c)
            for d, c in zip(offset, rate, strict=True)
        )
        p = np.array([send, 1 - send])[:, None, None]
        if is_weak(a[:, :, None], b[::-1, None, :], 1, p):
            break
    sender = rng.random(n) < send
    start = pair(~sender, sender)
    chance = np.exp(-rate[:, None] * rng.exponential(size=n))
    return start + rng.negative_binomial(offset[:, None] + start, chance)


def mailbox_roles(rng, n):
    """Sampled mail sent and received, with a beta-distributed sending share for each account."""
    # The share has mass near zero and one, and is independent of the Yule total.
    while True:
        tail, a, b = rng.uniform(1.3, 2.4), rng.uniform(0.6, 2.5), rng.uniform(0.8, 2.5)
        share = special.betaincinv(a, b, MID)
        if is_weak(share, 1 - share, tail):
            break
    total = rng.poisson(rng.uniform(1, 6) * yule(rng, tail, n))
    sent = rng.binomial(total, rng.beta(a, b, n))
    return pair(sent, total - sent)


def overdispersed_posts(rng, n):
    """Negative binomial posts and comments of users with one heavy-tailed activity level."""
    # The gamma multipliers do not fade and reach down to zero.
    while True:
        tail, shape = rng.uniform(1.4, 2.6), rng.uniform(0.6, 2.2)
        g = special.gammaincinv(shape, MID)
        if is_weak(g[:, None], g, tail):
            break
    level = rng.uniform(2, 10, (2, 1)) * rng.pareto(tail, n)
    return pair(*rng.poisson(level * rng.gamma(shape, 1 / shape, (2, n))))


def shared_garch(rng, n):
    """Losses on two indices with correlated Gaussian shocks and one GJR-GARCH volatility."""
    # A power-tailed volatility times an independent Gaussian pair is elliptical.
    while True:
        tail, rho = rng.uniform(3, 5), rng.uniform(0.4, 0.85)
        if is_weak_elliptical(rho, tail):
            break
    z = normals(rng, n + BURN, rho)
    return -0.01 * garch_volatility(rng, z.sum(axis=0) / np.sqrt(2 + 2 * rho), tail) * z[:, BURN:]


def student_stocks(rng, n):
    """Two stocks with skewed bivariate Student shocks and common stochastic volatility."""
    # The upper tail is that of an elliptical law with a power-tailed radius.
    while True:
        tail, rho = rng.uniform(3, 5.5), rng.uniform(0.3, 0.8)
        if is_weak_elliptical(rho, tail):
            break
    z = normals(rng, n, rho) / np.sqrt(rng.chisquare(tail, n) / tail)
    return 0.01 * volatility(rng, n) * skew(z, rng.uniform(1, 1.25))


def two_platforms(rng, n):
    """Contacts of a person on two platforms, each of which the person may not use."""
    # Chi is the smaller chance of use, and people on one platform lie on the axes.
    level = rng.uniform(2, 10, (2, 1)) * rng.pareto(rng.uniform(1.4, 2.6), n)
    return pair(*rng.poisson(level * (rng.random((2, n)) < rng.uniform(0.5, 0.9, (2, 1)))))


def citation_ageing(rng, n):
    """Early and late citations of papers that age at different rates, many never cited."""
    # The early share exceeds zero and falls short of one by fixed amounts.
    while True:
        tail, slow, fast = rng.uniform(1.8, 3), rng.uniform(0.25, 0.55), rng.uniform(0.8, 1.5)
        early = -np.expm1(-slow - (fast - slow) * GRID)
        if is_strong(early, 1 - early, tail):
            break
    level = rng.uniform(10, 40) * rng.pareto(tail, n) * (rng.random(n) < rng.uniform(0.6, 0.95))
    total = rng.poisson(level)
    x = rng.binomial(total, -np.expm1(-rng.uniform(slow, fast, n)))
    return pair(x, total - x)


def downside_beta(rng, n):
    """Absolute returns of an index and of a covered-call fund that follows falls more closely."""
    # One interior ray for rises and one for falls.
    while True:
        tail, down = rng.uniform(2.8, 4.2), rng.uniform(1, 1.25)
        rise, fall = rng.uniform(0.4, 0.7), rng.uniform(0.8, 1)
        if is_strong([1, down], [rise, fall * down], tail):
            break
    x = volatility(rng, n) * skew(student(rng, tail, n), down)
    y = np.where(x > 0, rise, fall) * x + rng.uniform(0.05, 0.2) * rng.normal(size=n)
    return 0.01 * np.abs(pair(x, y))


def follow_back_groups(rng, n):
    """Followers and followees of accounts in a few groups with different follow-back rates."""
    # One interior ray per group.
    while True:
        groups, tail = rng.integers(2, 5), rng.uniform(1.4, 2.4)
        rate, p = rng.uniform(0.15, 0.95, groups), rng.dirichlet(np.full(groups, 5))
        if is_strong(1, rate, tail, p):
            break
    x = rng.negative_binomial(rng.uniform(2, 10), 1 / pareto(rng, tail, n))
    return pair(x, rng.binomial(x, rng.choice(rate, n, p=p)) + rng.poisson(rng.uniform(0.3, 2), n))


def overlapping_portfolios(rng, n):
    """Two long portfolios that hold the same few heavy-tailed assets in different weights."""
    # One interior ray per asset; the market term has all moments.
    while True:
        tail, weights = rng.uniform(2.6, 4), rng.dirichlet(np.full(rng.integers(3, 7), 6), 2)
        if is_strong(*weights, tail):
            break
    assets = student(rng, tail, (weights.shape[1], n)) + rng.uniform(0.2, 0.5) * rng.normal(size=n)
    return 0.02 * volatility(rng, n) * (weights @ assets)


def sampled_layers(rng, n):
    """Sampled degrees in two layers of a finite network with bounded layer affinities."""
    # The ratio of the two affinities is bounded; the cap grows with n.
    while True:
        tail, low = rng.uniform(1.6, 2.8), rng.uniform(0.15, 0.5)
        affinity = low + (1 - low) * GRID[::4]
        if is_strong(affinity[:, None], affinity, tail):
            break
    level = rng.uniform(8, 30) * rng.pareto(tail, n) * rng.uniform(low, 1, (2, n))
    degree = rng.binomial(n, -np.expm1(-level / n))
    return pair(*rng.binomial(degree, rng.uniform(0.3, 0.9, (2, 1))))


def switching_exposure(rng, n):
    """A GJR-GARCH index and a fund that switches between defensive and aggressive exposure."""
    # Two interior rays, chosen independently of the index.
    while True:
        tail, share = rng.uniform(3, 4.5), rng.uniform(0.3, 0.7)
        beta, p = rng.uniform([0.55, 1], [0.85, 1.35]), np.array([share, 1 - share])
        if is_strong(1, beta, tail, p):
            break
    x = garch(rng, n, tail)
    y = beta[regimes(rng, n, p, rng.uniform(10, 50))] * x
    return 0.01 * pair(x, y + rng.uniform(0.08, 0.25) * rng.normal(size=n))


def claim_fees(rng, n):
    """Insurance claims and handling fees that are a power of the claim plus a lognormal cost."""
    # The fee is an increasing power of the claim plus a term that has all moments.
    claim = rng.pareto(rng.uniform(1.2, 2.5), n)
    cost = rng.uniform(0.1, 0.4) * rng.lognormal(0, rng.uniform(0.4, 0.8), n)
    return pair(1e4 * claim, 1e3 * (claim ** rng.uniform(0.75, 1) + cost))


def crypto_venues(rng, n):
    """Absolute intraday returns of one coin on two venues with a fluctuating premium."""
    # The premium has all moments, while the coin has a power tail.
    vol = volatility(rng, n) * clock(rng, n)[1]
    x = vol * student(rng, rng.uniform(2.6, 3.8), n)
    premium = rng.uniform(0.1, 0.4) * np.sqrt(vol) * np.diff(ar(rng, n + 1, 0.8))
    return 0.002 * np.abs(pair(x, x + premium))


def index_tracker(rng, n):
    """A GJR-GARCH index and a fund that tracks it with a mean-reverting pricing error."""
    # The index has a power tail and the error is Gaussian.
    x = garch(rng, n, rng.uniform(3, 4.5))
    error = rng.uniform(0.05, 0.25) * np.diff(ar(rng, n + 1, rng.uniform(0.2, 0.8)))
    return 0.01 * pair(x, rng.uniform(0.9, 1.05) * x + error)


def message_activity(rng, n):
    """Messages sent and received by users with one heavy-tailed activity level, some dormant."""
    # Poisson noise is of the order of the square root of the activity.
    level = rng.uniform(2, 12) * rng.pareto(rng.uniform(1.3, 2.5), n)
    level *= rng.random(n) < rng.uniform(0.5, 1)
    return pair(rng.poisson(level), rng.poisson(rng.uniform(0.6, 1.4) * level))


def reciprocal_network(rng, n):
    """Out- and in-degrees in a preferential attachment network with one reciprocation rate."""
    # Degrees align with the leading eigenvector of a branching process (Wang and Resnick).
    send, back, offset = rng.uniform(0.35, 0.65), rng.uniform(0.5, 0.9), rng.uniform(0.2, 1.2)
    source, target = [0], [0]
    for new, (u, v, w, r) in enumerate(rng.random((n - 1, 4)).tolist(), 1):
        near, far = (source, target) if u < send else (target, source)
        edges = len(far)
        old = far[int(w * edges)] if v * (edges + offset * new) < edges else int(w * new)
        near.append(new)
        far.append(old)
        if r < back:
            near.append(old)
            far.append(new)
    return pair(np.bincount(source, minlength=n), np.bincount(target, minlength=n))


def sector_funds(rng, n):
    """Two diversified funds on one autocorrelated market factor, with milder own shocks."""
    # The factor's tail index is at most 3.5, and that of the own shocks at least 7.
    market = signal.lfilter([1], [1, -rng.uniform(0, 0.15)], student(rng, rng.uniform(2.7, 3.5), n))
    own = rng.uniform(0.15, 0.4, (2, 1)) * student(rng, rng.uniform(7, 12), (2, n))
    return 0.01 * volatility(rng, n) * (rng.uniform(0.8, 1.3, (2, 1)) * market + own)


FAMILIES = {
    "independent": [
        citations_and_mentions,
        earnings_jumps,
        frank_degrees,
        moving_correlation,
        shared_calm_and_storm,
        waves_and_surge,
    ],
    "weak": [
        directed_attachment,
        mailbox_roles,
        overdispersed_posts,
        shared_garch,
        student_stocks,
        two_platforms,
    ],
    "strong": [
        citation_ageing,
        downside_beta,
        follow_back_groups,
        overlapping_portfolios,
        sampled_layers,
        switching_exposure,
    ],
    "full": [
        claim_fees,
        crypto_venues,
        index_tracker,
        message_activity,
        reciprocal_network,
        sector_funds,
    ],
}
