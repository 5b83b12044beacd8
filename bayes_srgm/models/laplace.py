"""Integrating a wandering path out of the likelihood, compiled by Numba.

Span j has y_j failures, negative binomial with size k_j and mean mu_j exp(eta_j). Here
eta_j = level + x_j, and x is a Gaussian chain: x_j = rho_j x_(j-1) + noise, with a standard
deviation sd throughout. The level has the log density a level - b exp(level) - c level^2 / 2,
which covers a Gamma and a log-normal prior on a multiplier, or else is zero.

The log posterior is concave and its Hessian is tridiagonal but for the level's row, so a Newton
step takes time in proportion to the number of spans, whatever the counts. The integral is
Laplace's, with the next term of its expansion (Shun and McCullagh, 1995).

The compiled functions hold only loops over numbers: array expressions take Numba seconds.
"""

from __future__ import annotations

import functools
from math import exp, lgamma, log, log1p, pi

import numpy as np

from bayes_srgm.runtime.jit import compiled, internal
from bayes_srgm.runtime.numerics import Array, normalise, quiet

#: Newton's method converges on such a likelihood from anywhere if no step is longer than this.
_LONGEST_STEP = 1.5
#: After a step this short the mode is right to about its square.
_SETTLED = 2e-3
_MOST_STEPS = 80
#: The expansion's next term is held to this size. It is larger only far from the posterior.
_MOST_CORRECTION = 0.5
#: The parameter values that are worked on together, so that their spans stay in the cache.
_WIDTH = 256

_FIELDS = (
    *("y", "k", "mu", "rho", "x"),
    "p",  # The precision of x, given the one before.
    "rising",  # `_log_rising` of y and k.
    "odds",  # The mean so far over k, at eta = 0.
    "ratio",  # The same at eta.
    *("h", "q"),  # The likelihood's curvature, and ratio / (1 + ratio).
    *("s", "g"),  # Given the level and later x: x's variance, and its pull on the x before.
    *("v", "w"),  # How x falls as the level rises, and its Newton step.
    *("own", "spread"),  # The variance of x given the level, and that of eta.
    "shift",  # The mean of eta less its mode.
)
_SPAN = np.dtype([(name, float) for name in _FIELDS], align=True)


@internal
def _log_rising(y: float, k: float) -> float:
    """The log of (1 + 1 / k) (1 + 2 / k) ... (1 + (y - 1) / k)."""
    if y < 2:
        return 0.0
    if y < 16:
        product = 1.0
        while y > 1:
            y -= 1
            product *= 1 + y / k
        return log(product)
    if y < 1e-4 * k:
        return y * (y - 1) / (2 * k) * (1 - (2 * y - 1) / (6 * k))
    return lgamma(k + y) - lgamma(k) - y * log(k)


@internal
def _climb(
    spans: Array, size: int, level: float, a: float, b: float, c: float
) -> tuple[float, float]:
    """Move the first ``size`` spans' x to the mode; return the level there and its variance."""
    settled, variance = False, 0.0
    for _ in range(_MOST_STEPS):
        tilt = b * exp(level)
        slope, curvature = a - tilt - c * level, tilt + c
        x = s = v = w = 0.0
        for j in range(size):
            it = spans[j]
            ratio = it.odds * exp(level + it.x)
            it.ratio = 1e300 if ratio > 1e300 else ratio
            rest = 1 / (1 + it.ratio)
            it.q = it.ratio * rest
            it.h = (it.y + it.k) * it.q * rest
            pull = it.y - (it.y + it.k) * it.q
            slope, curvature = slope + pull, curvature + it.h
            precision, pull = it.h + it.p, pull - it.p * (it.x - it.rho * x)
            if j + 1 < size:
                later = spans[j + 1]
                precision += later.rho * later.rho * later.p
                pull += later.rho * later.p * (later.x - later.rho * it.x)
            it.g = g = it.rho * it.p * s
            x, s, v, w = it.x, 1 / (precision - it.rho * it.p * g), it.h + g * v, pull + g * w
            it.s, it.v, it.w = s, v, w
        g = 0.0
        for j in range(size):
            it = spans[size - 1 - j]
            it.v = v = it.v * it.s + g * v
            it.w = w = it.w * it.s + g * w
            g, slope, curvature = it.g, slope - it.h * w, curvature - it.h * v
        variance = 1 / curvature if b + c > 0 else 0.0
        if settled:
            break
        rise = slope * variance
        longest = abs(rise)
        for j in range(size):
            it = spans[j]
            it.w -= it.v * rise
            longest = abs(it.w + rise) if abs(it.w + rise) > longest else longest
        share = _LONGEST_STEP / longest if longest > _LONGEST_STEP else 1.0
        for j in range(size):
            spans[j].x += share * spans[j].w
        level, settled = level + share * rise, not longest > _SETTLED
    return level, variance


@internal
def _expand(spans: Array, size: int, variance: float, tilt: float) -> tuple[float, float]:
    """The expansion's next term and the level's mean less its mode. Sets spread and shift.

    The level counts as one more eta, whose third and fourth derivatives are both -``tilt``.
    Two etas have the covariance S + variance (1 - v) (1 - v'), and S falls by a factor g with
    each span between them. So the sums over pairs, of the cube's four parts, are running sums.
    """
    own = g = 0.0
    for j in range(size):
        it = spans[size - 1 - j]
        it.own = own = it.s + g * g * own
        it.spread, g = own + variance * (1 - it.v) * (1 - it.v), it.g
    fourth, lean, common = -tilt * variance * variance, -tilt * variance, -tilt
    cubes = once = twice = thrice = skew = 0.0
    for j in range(size):
        it = spans[j]
        third, u, g, own = -it.h * (1 - 2 * it.q), 1 - it.v, it.g, it.own
        fourth -= it.h * (1 - 6 * it.q * (1 - it.q)) * it.spread * it.spread
        it.shift = skew = third * it.spread + g * skew
        lean, common = lean + third * it.spread * u, common + third * u * u * u
        once, twice, thrice = g * once, g * g * twice, g * g * g * thrice
        pairs = 3 * variance * variance * u * u * (third * u * u + 2 * once)
        pairs += own * (3 * variance * u * (third * u + 2 * twice) + own * (third + 2 * thrice))
        cubes += third * own * pairs
        once, twice, thrice = once + third * u * u, twice + third * u, thrice + third
    cubes += variance * variance * variance * common * common
    lift, squares, skew, g = variance * lean / 2, variance * lean * lean, 0.0, 0.0
    for j in range(size):
        it = spans[size - 1 - j]
        squares += it.shift * it.shift * it.s
        skew, g = it.shift * it.s + g * skew, it.g
        it.shift = skew / 2 + (1 - it.v) * lift
    return (fourth + squares) / 8 + cubes / 12, lift


@compiled
def _follow(
    table: Array, prior: Array, y: Array, share: Array, watch: Array, reached: Array, found: Array
) -> None:
    """Take each row of spans through the prefixes, each from the mode of the one before.

    ``found`` starts with the first levels. By prefix and row it is left with the log integral's
    three parts, the watched eta's mean and variance, and the level's variance, shift and mode.
    """
    a, b, c = prior[0], prior[1], prior[2]
    for n in range(len(table)):
        spans, level = table[n], found[0, 0, n]
        for row in range(len(y)):
            size = reached[row]
            for j in range(size):
                it = spans[j]
                it.odds = it.mu * share[row, j] / it.k
                if it.y != y[row, j]:
                    it.y, it.rising = y[row, j], _log_rising(y[row, j], it.k)
            level, variance = _climb(spans, size, level, a, b, c)
            tilt = b * exp(level)
            term, lift = _expand(spans, size, variance, tilt)
            peak, constant, x = a * level - tilt - c * level * level / 2, 0.0, 0.0
            volume = 2 * pi * variance if b + c > 0 else 1.0
            for j in range(size):
                it = spans[j]
                x = it.x - it.rho * x
                peak += it.y * (level + it.x) - (it.y + it.k) * log1p(it.ratio) - it.p * x * x / 2
                constant, volume, x = constant + it.rising, volume * it.s * it.p, it.x
                if volume < 1e-200:
                    constant, volume = constant + log(volume) / 2, 1.0
            it = spans[watch[row]]
            found[0, row, n], found[1, row, n] = constant + log(volume) / 2, peak
            found[2, row, n], found[3, row, n] = term, level + it.x + it.shift
            found[4, row, n], found[5, row, n], found[6, row, n] = it.spread, variance, lift
            found[7, row, n] = level


def _start(
    mu: Array, k: Array, rho: Array, sd: Array, prior: Array, y: Array, share: Array
) -> tuple[Array, Array]:
    """The table of spans and the level, both near the mode for one prefix."""
    (a, b, c), level, trust = prior, np.zeros(len(mu)), sd[:, None] ** -2.0
    if b + c > 0:
        centre = log(a / b) if b > 0 else a / c
        level = np.log((y.sum() + 0.5) / (mu @ share)).clip(centre - 8, centre + 8)
    table = np.zeros(mu.shape, _SPAN)
    table["mu"], table["k"], table["rho"], table["p"] = mu, k, rho, trust / (1 - rho**2)
    mean = mu * share * np.exp(level)[:, None]
    table["x"] = np.maximum(0.7 * np.log((y + trust) / (mean + trust)), -8.0)
    return table, level


def _draw(
    table: Array, found: Array, prior: Array, tries: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The log of the mean weight of some Gaussian paths, and one of them picked by weight."""
    used = ("y", "k", "rho", "x", "p", "odds", "s", "g", "v", "shift")
    it = {name: np.ascontiguousarray(table[name].T)[:, None] for name in used}
    (variance, lift, mode), (a, b, c) = found, prior
    paths = rng.standard_normal((table.shape[1] + 1, tries, len(table)))
    paths[-1] *= b + c > 0
    total = functools.partial(np.einsum, "jtn,jtn->tn")
    log_weight = total(paths, paths) / 2
    x, rise = paths[:-1], np.sqrt(variance) * paths[-1]
    x *= np.sqrt(it["s"])
    for j in range(len(x) - 1, 0, -1):
        x[j - 1] += it["g"][j] * x[j]
    x += it["x"] + it["shift"] - lift - it["v"] * rise
    paths[-1] = level = mode + lift + rise
    eta, steps = x + level, x.copy()
    steps[1:] -= it["rho"][1:] * x[:-1]
    log_weight += total(it["y"], eta) - total(it["p"] / 2, steps * steps)
    log_weight -= total(it["y"] + it["k"], np.log1p(it["odds"] * np.exp(eta)))
    log_weight += a * level - b * np.exp(level) - c * level**2 / 2
    log_total, shares = normalise(np.fmax(log_weight, -np.inf), axis=0)
    picks = (shares.cumsum(axis=0)[:-1] < rng.random(len(table))).sum(axis=0)
    return log_total - log(tries), paths[:, picks, np.arange(len(table))].T


@quiet
def integrate(
    mu: Array,
    k: Array,
    rho: Array,
    sd: Array,
    prior: Array,
    y: Array,
    share: Array,
    watch: Array,
    tries: int,
    rng: np.random.Generator | None,
) -> tuple[Array, Array]:
    """Integrate the path and the level out, for many parameter values and several prefixes.

    Parameters
    ----------
    mu, k, rho, sd
        A row for each parameter value; the first three have a column for each span.
    prior
        The level's a, b and c. Its normalising constant is left to the caller.
    y, share, watch
        A row for each prefix: the failures in each span, the share of each span that has
        passed, and the span whose eta is wanted.
    tries, rng
        With any tries, the last prefix's path is drawn by importance sampling from that many
        Gaussian ones, and their mean weight takes the place of the expansion.

    Returns
    -------
    found
        By prefix and parameter value: the log integral, without the terms y log mu, and the
        posterior mean and variance of the watched eta.
    paths
        For each parameter value, a draw of x and then the level, given the last prefix.
    """
    count, spans = mu.shape
    found, paths = np.empty((3, len(y), count)), np.zeros((count * (tries > 0), spans + 1))
    # Spans that a prefix has not reached integrate to one, and are passed over.
    reached = np.maximum((share > 0).sum(axis=1), watch + 1) if not tries else 0 * watch + spans
    for first in range(0, count, _WIDTH):
        some = slice(first, first + _WIDTH)
        table, level = _start(mu[some], k[some], rho[some], sd[some], prior, y[0], share[0])
        parts = np.empty((8, len(y), len(table)))
        parts[0, 0] = level
        _follow(table, prior, y, share, watch, reached, parts)
        constant, peak, term = parts[:3]
        peak += term.clip(-_MOST_CORRECTION, _MOST_CORRECTION)
        if tries and rng:
            peak[-1], paths[some] = _draw(table, parts[5:, -1], prior, tries, rng)
        found[0, :, some], found[1:, :, some] = constant + peak, parts[3:5]
    found[0, ~(found[0] < np.inf)] = -np.inf
    return found, paths
