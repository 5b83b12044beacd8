"""The Gibbs sampler for JM and GO, compiled by Numba.

With K = N - n faults left and q = exp(-phi T), one sweep draws

    K     | phi   from the table in `_faults_left`              (JM)
    N     | z     with phi and theta integrated out             (GO, and every other JM sweep)
    z     | N     likewise, and then N and z together           (if z has a prior)
    phi   | N     ~ Gamma(gamma + n, delta + A(N))
    theta | N     ~ Gamma(alpha + N, beta + 1)
    delta | phi   ~ Gamma(zeta + gamma, eta + phi)

Under weak priors N and phi lie on a narrow ridge, along which the table's step alone would
crawl. Integrating phi out lets one slice step cross the whole ridge.
"""

from __future__ import annotations

from math import exp, expm1, floor, inf, lgamma, log, log1p
from typing import NamedTuple

import numpy as np

from bayes_srgm.models.futures.removal import ROUNDING
from bayes_srgm.runtime.jit import compiled, inlined, internal
from bayes_srgm.runtime.numerics import Array

FIXED, POISSON, NEGATIVE_BINOMIAL, LOGARITHMIC = range(4)
#: A slice step looks this far in log K: wider than a posterior, so it need not step out.
_WINDOW = 16.0
_MOST_SHRINKS = 200
#: The log of the largest K that a float holds exactly, and how many values of K are remembered.
_LOG_MOST, _MEMO = 36.0, 8192
#: Where z n is below this share of N, a series takes over from the gamma functions.
_SERIES = 1e-6


class Problem(NamedTuple):
    """The data's sufficient statistics and the priors. A shape of zero means "held fixed"."""

    n: float
    lived: float  # The sum of the failure times.
    last: float
    tail: float
    steady: bool  # Whether delta and ``lived`` stay the same from sweep to sweep.
    family: int  # Of the prior on N.
    N: float = 0.0  # N itself if it is fixed, otherwise the size of its prior, for the starts.
    theta: float = 0.0
    a: float = 0.0
    p: float = 0.0
    alpha: float = 0.0
    beta: float = 0.0
    phi: float = 0.0
    gamma: float = 0.0
    delta: float = 0.0
    zeta: float = 0.0
    eta: float = 0.0
    z: float = 0.0
    z_a: float = 0.0
    z_b: float = 0.0


@inlined
def _gamma(rng: np.random.Generator, shape: float) -> float:
    """Only `inlined` functions draw anything but uniforms, or Numba compiles a generator twice."""
    return rng.standard_gamma(shape)


@inlined
def _faults_left(rng: np.random.Generator, m: Problem, theta: float, q: float) -> float:
    """JM's N - n given phi: Poisson, or a Gamma mixture of Poissons."""
    if m.family == POISSON:
        return float(rng.poisson(theta * q))
    ratio = (theta if m.family == LOGARITHMIC else 1 - m.p) * q
    return float(rng.poisson(_gamma(rng, m.a + m.n) * ratio / (1 - ratio)))


@inlined
def _exposure(m: Problem, N: float, z: float, lived: float) -> float:
    """A(N)."""
    return (N - z * m.n) * m.last + z * lived + max(N - z * m.n, 0.0) * m.tail


@inlined
def _fewest(m: Problem, z: float) -> float:
    if m.n == 0:
        return 1.0 if m.family == LOGARITHMIC else 0.0
    return floor(z * (m.n - 1) + ROUNDING) + 1.0


@internal
def _log_ways(m: Problem, N: float, z: float) -> float:
    """log p(N) + log N (N - z) ... (N - z (n - 1)) up to a constant, with theta integrated out."""
    if m.family == POISSON and m.alpha > 0:
        prior = lgamma(N + m.alpha) - lgamma(N + 1) - N * log1p(m.beta)
    elif m.family == POISSON:
        prior = N * log(m.theta) - lgamma(N + 1)
    elif m.family == NEGATIVE_BINOMIAL:
        prior = lgamma(N + m.a) - lgamma(N + 1) + N * log1p(-m.p)
    elif m.family == LOGARITHMIC:
        prior = N * log(m.theta) - log(N)
    else:
        prior = 0.0
    if m.n == 0:
        return prior
    if z * m.n < _SERIES * N:  # The gamma functions would cancel.
        return prior + m.n * log(N) - z / N * m.n * (m.n - 1) / 2
    return prior + m.n * log(z) + lgamma(N / z + 1) - lgamma(N / z - m.n + 1)


@inlined
def _log_exposed(m: Problem, exposure: float, delta: float) -> float:
    """The rest of the log-likelihood, with phi integrated out unless it is fixed."""
    if m.gamma > 0:
        return -(m.n + m.gamma) * log(delta + exposure)
    return -m.phi * exposure


@internal
def _log_joint(m: Problem, N: float, z: float, delta: float, lived: float) -> float:
    """The collapsed log density of N and a free z."""
    if not 0 < z < 1 or _fewest(m, z) > N:
        return -inf
    prior = (m.z_a - 1) * log(z) + (m.z_b - 1) * log1p(-z)
    return prior + _log_ways(m, N, z) + _log_exposed(m, _exposure(m, N, z, lived), delta)


@inlined
def _log_slice(
    m: Problem,
    y: float,
    fewest: float,
    z: float,
    units: float,
    delta: float,
    lived: float,
    memo: Array,
) -> tuple[float, float]:
    """The N that y stands for, and y's log density. If ``units`` > 0, z moves as N / units.

    ``memo`` keeps, for each K met so far, as much of the density as no sweep changes.
    """
    if y >= _LOG_MOST:
        return 0.0, -inf
    K = floor(exp(y)) - 1
    N = fewest + K
    if units > 0:
        return N, y + log(N) + _log_joint(m, N, N / units, delta, lived)
    known = memo[K] if len(memo) > K else np.nan
    if np.isnan(known):
        known = _log_ways(m, N, z)
        if m.steady:
            known += _log_exposed(m, _exposure(m, N, z, lived), delta)
        if len(memo) > K:
            memo[K] = known
    if m.steady:
        return N, y + known
    return N, y + known + _log_exposed(m, _exposure(m, N, z, lived), delta)


@inlined
def _ridge_step(
    rng: np.random.Generator,
    m: Problem,
    N: float,
    z: float,
    units: float,
    delta: float,
    lived: float,
    memo: Array,
) -> float:
    """A slice step (Neal, 2003) on y = log(K + 1 + U), U uniform: free of any scale to tune."""
    fewest = 1.0 if units > 0 else _fewest(m, z)
    y = log(N - fewest + 1 + rng.random())
    level = _log_slice(m, y, fewest, z, units, delta, lived, memo)[1] - rng.standard_exponential()
    low = y - _WINDOW * rng.random()
    low, high = max(low, 0.0), low + _WINDOW
    for _ in range(_MOST_SHRINKS):
        proposal = low + (high - low) * rng.random()
        new, density = _log_slice(m, proposal, fewest, z, units, delta, lived, memo)
        if density > level:
            return new
        low, high = (proposal, high) if proposal < y else (low, proposal)
    return N


@inlined
def _z_step(
    rng: np.random.Generator, m: Problem, N: float, z: float, delta: float, lived: float
) -> float:
    """A slice step on z given N."""
    level = _log_joint(m, N, z, delta, lived) - rng.standard_exponential()
    low, high = 0.0, 1.0
    for _ in range(_MOST_SHRINKS):
        proposal = low + (high - low) * rng.random()
        if _log_joint(m, N, proposal, delta, lived) > level:
            return proposal
        low, high = (proposal, high) if proposal < z else (low, proposal)
    return z


@internal
def _latent_times(rng: np.random.Generator, periods: Array, phi: float) -> float:
    """For counts: the sum of the unseen failure times, each exponential within its period."""
    total = 0.0
    for start, width, count in periods:
        found = expm1(-phi * width)
        for _ in range(int(count)):
            total += start - log1p(rng.random() * found) / phi
    return total


@compiled
def run_chains(
    rng: np.random.Generator,
    m: Problem,
    periods: Array,
    tune: int,
    faults: Array,
    rest: Array,
    slots: Array,
) -> None:
    """Fill ``faults`` with N by chain and draw, and ``rest`` likewise with the other parameters.

    ``slots`` gives the place of phi, z, theta and delta on the second axis of ``rest``, or -1.
    """
    memo = np.full(0 if m.z_a > 0 else _MEMO, np.nan)
    for chain in range(faults.shape[0]):
        # Start anywhere from no fault left to several times what the data or prior suggest.
        z, N, theta, delta, phi, lived = m.z, m.N, m.theta, m.delta, m.phi, m.lived
        if m.z_a > 0:
            z = (0.02 + 0.96 * rng.random()) * (min(1.0, N / m.n) if m.family == FIXED else 1.0)
        if m.family != FIXED:
            N = _fewest(m, z) + floor(max(4 * (m.n + m.N), 1.0) ** rng.random()) - 1

        for sweep in range(-tune - 1, faults.shape[1]):
            if sweep >= -tune:  # The pass before that only completes the start.
                if len(periods):
                    lived = _latent_times(rng, periods, phi)
                if m.family != FIXED and m.z == 1 and m.n > 0 and sweep % 2:
                    N = m.n + _faults_left(rng, m, theta, exp(-phi * (m.last + m.tail)))
                elif m.family != FIXED:
                    N = _ridge_step(rng, m, N, z, 0.0, delta, lived, memo)
                if m.z_a > 0:
                    z = _z_step(rng, m, N, z, delta, lived)
                if m.z_a > 0 and m.family != FIXED and m.n > 0:
                    units = N / z
                    N = _ridge_step(rng, m, N, z, units, delta, lived, memo)
                    z = N / units
            if m.gamma > 0:
                phi = _gamma(rng, m.gamma + m.n) / (delta + _exposure(m, N, z, lived))
            if m.alpha > 0:
                theta = _gamma(rng, m.alpha + N) / (m.beta + 1)
            if m.zeta > 0:
                delta = _gamma(rng, m.zeta + m.gamma) / (m.eta + phi)

            if sweep >= 0:
                faults[chain, sweep] = N
                for i, value in enumerate((phi, z, theta, delta)):
                    if slots[i] >= 0:
                        rest[chain, slots[i], sweep] = value
