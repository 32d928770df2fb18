"""The realistic families whose errors may be studied to find holes in the mixture."""

import numpy as np
from scipy import signal, special

from tests.benchmarks.realistic.parts import (
    BURN,
    GRID,
    ar,
    clock,
    garch_volatility,
    is_strong,
    is_weak,
    logistic_scores,
    normals,
    pair,
    pareto,
    regimes,
    skew,
    student,
    volatility,
)


def account_tenure(rng, n):
    """Questions and answers of users, both accumulated over the same account lifetime."""
    # A bounded common exposure multiplies independent power-tailed rates.
    tenure = rng.uniform(3, 15) * rng.beta(rng.uniform(0.5, 1.5), 2, n)
    tenure *= rng.random(n) < rng.uniform(0.5, 0.9)
    return pair(*rng.poisson(tenure * rng.pareto(rng.uniform(1.4, 2.5, (2, 1)), (2, n))))


def clayton_lines(rng, n):
    """Losses in two lines of insurance with Burr and lognormal margins and a Clayton copula."""
    # The Clayton copula is dependent in the lower tail only.
    theta = rng.uniform(0.5, 3)
    u = (1 + rng.exponential(size=(2, n)) / rng.gamma(1 / theta, 1, n)) ** (-1 / theta)
    u = np.clip(u, 1e-12, 1 - 1e-12)
    burr = ((1 - u[0]) ** (-1 / rng.uniform(0.9, 1.5)) - 1) ** (1 / rng.uniform(1.3, 2))
    return 1e4 * pair(burr, np.exp(rng.uniform(0.9, 1.6) * special.ndtri(u[1])))


def fame_and_effort(rng, n):
    """In- and out-degrees with independent heavy-tailed drivers and a few mutual friends."""
    # The shared friends have a geometric tail.
    level = rng.uniform(2, 8) * rng.pareto(rng.uniform(1.4, 2.8, (2, 1)), (2, n))
    return pair(*(rng.poisson(level) + rng.geometric(rng.uniform(0.2, 0.6), n) - 1))


def intraday_ticks(rng, n):
    """Intraday returns in whole ticks, with seasonality and correlated lognormal volatilities."""
    # Log volatilities are Gaussian with correlation below one; the other factors are lighter.
    phi = rng.uniform(0.9, 0.99)
    state = signal.lfilter([np.sqrt(1 - phi**2)], [1, -phi], normals(rng, n, rng.uniform(0.3, 0.8)))
    vol = clock(rng, n)[1] * np.exp(rng.uniform(0.35, 0.65) * state)
    return np.round(rng.uniform(3, 15) * vol * normals(rng, n, rng.uniform(0.1, 0.55)))


def separate_garch(rng, n):
    """Two assets with their own GJR-GARCH volatilities and a constant shock correlation."""
    # The growth factors are not proportional, so Holder's inequality gives a lighter joint tail.
    z = normals(rng, n + BURN, rng.uniform(0.1, 0.6))
    return 0.01 * pair(*(garch_volatility(rng, e, rng.uniform(3, 5)) * e[BURN:] for e in z))


def stocks_and_gold(rng, n):
    """Stock losses and gold gains from a Gaussian model with calm, nervous and crisis regimes."""
    # A finite mixture of Gaussian laws with correlations below one.
    state = regimes(rng, n, [0.65, 0.28, 0.07], rng.uniform(15, 60))
    rho = rng.uniform([-0.2, 0, 0.2], [0.1, 0.3, 0.55])
    scale = rng.uniform([0.6, 1.1, 1.8], [0.9, 1.6, 3.2], (2, 3))
    return 0.01 * scale[:, state] * normals(rng, n, rho[state])


def coin_jumps(rng, n):
    """Two coins with diffusive returns and bursts of jumps that hit one of them or both."""
    # Lone jumps put 40% or more of each margin's tail on its axis; joint jumps give chi > 0.15.
    tail, both = rng.uniform(2.3, 3.3), rng.uniform(0.25, 0.42)
    kind = rng.choice(3, n, p=[both, (1 - both) / 2, (1 - both) / 2])
    rate = np.array([0.06, rng.uniform(0.2, 0.5)])[regimes(rng, n, [0.75, 0.25], 30)]
    jump = (rng.random(n) < rate) * rng.uniform(2, 4) * rng.standard_t(tail, n)
    size = pair(kind != 1, kind != 2) * rng.lognormal(0, rng.uniform(0.1, 0.3), (2, n))
    return 0.02 * (volatility(rng, n) * normals(rng, n, rng.uniform(0.5, 0.8)) + jump * size)


def loss_and_expense(rng, n):
    """Liability losses and legal expenses with Lomax margins and a Gumbel copula."""
    # Chi is from 0.28 to 0.54, and the logistic law has over 7% of its mass near the axes.
    survival = -np.expm1(-logistic_scores(rng, n, rng.uniform(0.55, 0.78)))
    return [[2e4], [8e3]] * (survival ** (-1 / rng.uniform([[1.1], [1.6]], [[2], [2.8]])) - 1)


def market_and_firm_news(rng, n):
    """Two stocks with a market factor and firm news that are equally heavy-tailed."""
    # The market gives an interior ray and the firm news gives mass on both axes.
    while True:
        tail, beta, own = rng.uniform(2.8, 4.2), rng.uniform(0.7, 1.4, 2), rng.uniform(0.6, 1.4, 2)
        if is_weak([beta[0], own[0], 0], [beta[1], 0, own[1]], tail):
            break
    z = student(rng, tail, (3, n))
    return 0.01 * volatility(rng, n) * (beta[:, None] * z[0] + own[:, None] * z[1:])


def regional_catastrophes(rng, n):
    """Losses in two regions from one Pareto event with lognormal local damage factors."""
    # The Husler-Reiss limit has chi from 0.19 to 0.46 and over 7% of its mass near the axes.
    tail, gap = rng.uniform(1.2, 2.5), rng.uniform(1.5, 2.6)
    damage = rng.lognormal(0, gap / (tail * np.sqrt(2)), (2, n))
    return 1e6 * (pareto(rng, tail, n) * damage + rng.gamma(2, 0.3, (2, n)))


def stale_prices(rng, n):
    """An index and an illiquid stock that catches up only on the days when it trades."""
    # With trading chance q, chi = q and the rest of the mass lies on the axes.
    q = rng.uniform(0.55, 0.88)
    x = student(rng, rng.uniform(2.8, 4), n)
    value = np.cumsum(rng.uniform(0.7, 1.3) * x + rng.uniform(0.3, 0.8) * rng.normal(size=n))
    last = np.maximum.accumulate(np.arange(n) * (rng.random(n) < q))
    return 0.01 * pair(x, np.diff(value[last], prepend=0))


def time_zones(rng, n):
    """Two markets on one global factor, the second taking in part of each move a day late."""
    # The same-day response is an interior ray and the late response lies on an axis.
    while True:
        tail, share = rng.uniform(2.8, 4.2), rng.uniform(0.4, 0.7)
        if is_weak([1, 0], [share, 1 - share], tail):
            break
    x = volatility(rng, n) * skew(student(rng, tail, n), rng.uniform(1, 1.2))
    y = signal.lfilter([share, 1 - share], [1], x)
    return 0.01 * (pair(x, y) + rng.uniform(0.15, 0.4) * rng.normal(size=(2, n)))


def building_and_contents(rng, n):
    """Building and contents losses from one fire, each net of a deductible."""
    # The contents ratio is bounded and the deductible fades.
    while True:
        tail, low, high = rng.uniform(1.2, 2.2), rng.uniform(0.08, 0.3), rng.uniform(0.6, 1.2)
        if is_strong(1, low * (high / low) ** GRID, tail):
            break
    loss = rng.pareto(tail, n) + rng.gamma(2, 0.1, n)
    gross = pair(loss, loss * low * (high / low) ** rng.random(n))
    return 1e5 * np.maximum(gross - rng.uniform(0.01, 0.1), 0)


def currency_news(rng, n):
    """Intraday returns of two currencies that share news jumps in varying proportions."""
    # Jumps carry the tail, and each is split within fixed bounds.
    while True:
        tail, width, shape = rng.uniform(2.5, 3.8), rng.uniform(0.12, 0.26), rng.uniform(1, 2)
        split = 0.5 + width * (2 * GRID - 1)
        if is_strong(split, 1 - split, tail, (GRID * (1 - GRID) + 1e-9) ** (shape - 1)):
            break
    split = 0.5 + width * (2 * rng.beta(shape, shape, n) - 1)
    jump = (rng.random(n) < rng.uniform(0.05, 0.2)) * rng.standard_t(tail, n) * rng.uniform(4, 8)
    diffusion = normals(rng, n, rng.uniform(0.6, 0.9))
    return 5e-4 * clock(rng, n)[1] * (diffusion + jump * pair(split, 1 - split))


def drifting_beta(rng, n):
    """A market with stochastic volatility and a fund whose beta drifts within a mandate."""
    # The loading is bounded, positive and independent of the market; the noise is Gaussian.
    while True:
        tail, low, high = rng.uniform(3, 4.5), rng.uniform(0.45, 0.8), rng.uniform(1.1, 1.6)
        if is_strong(1, low + (high - low) * GRID, tail):
            break
    beta = low + (high - low) * special.ndtr(ar(rng, n, rng.uniform(0.9, 0.99)))
    x = volatility(rng, n) * skew(student(rng, tail, n), rng.uniform(1, 1.2))
    return 0.01 * pair(x, beta * x + rng.uniform(0.08, 0.3) * rng.normal(size=n))


def futures_curve(rng, n):
    """Spot and futures returns of a commodity, the future reacting more as it nears expiry."""
    # The Samuelson loading cycles through a bounded positive range.
    while True:
        tail, decay, days = rng.uniform(2.8, 4.2), rng.uniform(0.5, 1.2), rng.choice([21, 63, 126])
        loading = np.exp(-decay * np.arange(days, 0, -1) / days)
        if is_strong(1, loading, tail):
            break
    x = volatility(rng, n) * skew(student(rng, tail, n), rng.uniform(0.8, 1))
    noise = rng.uniform(0.05, 0.18) * rng.normal(size=(2, n))
    return 0.02 * (pair(x, np.resize(loading, n) * x) + noise)


def reply_habits(rng, n):
    """Messages received and sent by users who each have their own bounded reply ratio."""
    # Poisson noise fades and leaves the bounded ratio.
    while True:
        tail, low, high = rng.uniform(1.4, 2.6), rng.uniform(0.2, 0.6), rng.uniform(1, 2)
        if is_strong(1, low + (high - low) * GRID, tail):
            break
    level = rng.uniform(3, 15) * rng.pareto(tail, n)
    return pair(rng.poisson(level), rng.poisson(level * rng.uniform(low, high, n)))


def storm_tracks(rng, n):
    """Peak rainfall at two nearby sites, as the maximum over a few storm types."""
    # A max-linear model with positive weights has one interior ray per storm type.
    while True:
        tail, weights = rng.uniform(3, 5), rng.uniform(0.5, 1, (2, rng.integers(3, 8)))
        if is_strong(*weights, tail):
            break
    storms = rng.exponential(size=(weights.shape[1], n)) ** (-1 / tail)
    peak = (weights[:, :, None] * storms).max(axis=1)
    return 20 * peak + rng.uniform(0.3, 1.5) * rng.normal(size=(2, n))


def citation_databases(rng, n):
    """Citations of a paper in two databases that each find a fixed share of them."""
    # Binomial thinning obeys the law of large numbers.
    total = rng.negative_binomial(rng.uniform(2, 8), 1 / pareto(rng, rng.uniform(1.8, 3), n))
    found = rng.binomial(total, rng.uniform(0.5, 0.95, (2, 1)))
    return pair(*(found + rng.poisson(rng.uniform(0, 0.6), (2, n))))


def contacts_and_calls(rng, n):
    """Sampled contacts in a finite population, and the overdispersed calls made to them."""
    # Calls are a sum of light-tailed terms, one per contact; the cap grows with n.
    level = rng.uniform(3, 10) * pareto(rng, rng.uniform(1.5, 2.6), n)
    seen = rng.binomial(rng.binomial(n, -np.expm1(-level / n)), rng.uniform(0.2, 0.7))
    more = rng.poisson(rng.gamma(rng.uniform(0.4, 1.5) * seen, rng.uniform(1, 4)))
    return pair(seen, seen + more)


def dual_listing(rng, n):
    """One share on two exchanges, with stochastic volatility, currency noise and price bounce."""
    # Only the shared shock has a power tail.
    x = volatility(rng, n) * skew(student(rng, rng.uniform(3, 4.5), n), rng.uniform(1, 1.25))
    currency = rng.uniform(0.1, 0.3) * volatility(rng, n) * rng.normal(size=n)
    bounce = rng.uniform(0.02, 0.12) * np.diff(rng.choice([-1, 1], (2, n + 1)))
    return 0.015 * (pair(x, x + currency) + bounce)


def leveraged_fund(rng, n):
    """Losses on a commodity and on a leveraged fund whose slippage grows with the move."""
    # Slippage is of the order of the square root of the move.
    x = volatility(rng, n) * skew(student(rng, rng.uniform(2.8, 4.5), n), rng.uniform(0.75, 1))
    slip = rng.uniform(0.05, 0.2) * np.sqrt(0.3 + np.abs(x)) * rng.normal(size=n)
    return 0.015 * pair(x, rng.choice([1.5, 2, 3]) * (x + slip) + 0.005)


def pegged_currency(rng, n):
    """Dollar returns of a jumpy anchor currency and of one held in a band around it."""
    # The band is bounded and the jumps are shared.
    level = np.array([1, rng.uniform(1.5, 2.5)])[regimes(rng, n, [0.8, 0.2], 60)]
    jump = (rng.random(n) < rng.uniform(0.03, 0.1)) * rng.standard_t(rng.uniform(2.5, 4), n)
    x = level * rng.normal(size=n) + rng.uniform(1.5, 3) * jump
    band = rng.uniform(0.5, 2) * np.tanh(ar(rng, n + 1, rng.uniform(0.9, 0.98)))
    return 0.004 * pair(x, x + np.diff(band))


def river_gauges(rng, n):
    """Seasonal daily flows at two gauges on one river, with a small inflow between them."""
    # Both gauges see the same flood wave and the inflow has an exponential tail.
    season = 1 + rng.uniform(0.2, 0.6) * np.sin(2 * np.pi * np.arange(n) / 365)
    rain = season * (rng.random(n) < 0.35) * rng.pareto(rng.uniform(2.5, 4), n)
    flow = signal.lfilter([10], [1, -rng.uniform(0.4, 0.8)], rain)
    inflow = signal.lfilter([1], [1, -0.6], rng.gamma(0.6, rng.uniform(0.5, 2), n))
    return pair(2 + flow, 3 + rng.uniform(1.1, 1.6) * flow + inflow)


FAMILIES = {
    "independent": [
        account_tenure,
        clayton_lines,
        fame_and_effort,
        intraday_ticks,
        separate_garch,
        stocks_and_gold,
    ],
    "weak": [
        coin_jumps,
        loss_and_expense,
        market_and_firm_news,
        regional_catastrophes,
        stale_prices,
        time_zones,
    ],
    "strong": [
        building_and_contents,
        currency_news,
        drifting_beta,
        futures_curve,
        reply_habits,
        storm_tracks,
    ],
    "full": [
        citation_databases,
        contacts_and_calls,
        dual_listing,
        leveraged_fund,
        pegged_currency,
        river_gauges,
    ],
}
