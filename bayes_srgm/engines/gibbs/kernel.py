"""The Gibbs sampler for JM and GO, compiled by Numba.

With n failures by time T, and the faults' total exposure A(N, z) given by `_exposure`, the model is

    L = phi^n  N (N - z) ... (N - z (n - 1))  exp(-phi A(N, z))

    N     ~ Poisson(theta), NegativeBinomial(a, p), Logarithmic(p), Flat or LogFlat
    z     ~ Beta                    (JM has z = 1)
    phi   ~ Gamma(gamma, delta)     (Flat is gamma = 1 and LogFlat gamma = 0, with delta = 0)
    theta ~ Gamma(alpha, beta)
    p     ~ Beta(u, v)              (the fit calls the logarithmic's p "theta")
    delta ~ Gamma(zeta, eta)

Any of the six may be a fixed number, and is then skipped. A sweep of `run_chains` takes these
steps in order:

    _impute_times       times | phi     exponential within their periods (for counts only)
    _draw_N_given_phi   N     | phi     n + Poisson or negative binomial (JM's odd sweeps)
    _draw_N_collapsed   N     | z       slice step on the collapsed posterior (all other sweeps)
    _draw_z             z     | N       slice step on the collapsed posterior
    _draw_N_and_z       N, z  | N / z   slice step on the collapsed posterior
    _draw_phi           phi   | N, z    Gamma(gamma + n, delta + A(N, z))
    _draw_theta         theta | N       Gamma(alpha + N, beta + 1)
    _draw_p             p     | N, s    Beta(u + a, v + N), or for the logarithmic
                                        Beta(u + N - 1, v + s)
    _draw_s             s     | p       density (1 - p)^s between 0 and 1 (logarithmic only)
    _draw_delta         delta | phi     Gamma(zeta + gamma, eta + phi)

The logarithmic's constant, 1 / -log(1 - p), is not conjugate to a Beta prior. But it is the
integral of (1 - p)^s / p over s from 0 to 1, so that p is conjugate given the auxiliary variable s.

The collapsed posterior has phi, theta and p integrated out. Under weak priors N and phi lie on a
narrow ridge, along which drawing each given the other would crawl, while one collapsed step can
cross all of it. N and z lie on a ridge too, because the likelihood sees only N / z and phi z.

The same models are written in PyMC in ``../pymc/jm_go.py``.

All the compiled code stays in this file, since Numba's cache does not notice changes to others.
Only `inlined` functions draw anything but uniforms, or Numba would compile a generator twice.
"""

from __future__ import annotations

from collections.abc import Callable
from math import exp, expm1, floor, inf, isnan, lgamma, log, log1p
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bayes_srgm.engines.gibbs.inputs import (
    FIXED,
    FLAT,
    LOG_FLAT,
    LOGARITHMIC,
    NEGATIVE_BINOMIAL,
    POISSON,
    CountPrior,
    Priors,
    Statistics,
)
from bayes_srgm.models.futures.removal import ROUNDING
from bayes_srgm.runtime.jit import compiled, inlined, internal
from bayes_srgm.runtime.numerics import Array

#: The width of a slice step's first interval for log N. It is wider than any posterior, so the
#: step needs neither tuning nor stepping out.
_LOG_WINDOW = 16.0
#: A slice step stays where it is after this many rejected proposals.
_MAX_SHRINKS = 200
#: Above exp(36), a float can no longer hold every whole number.
_MAX_LOG_COUNT = 36.0
_MAX_COUNT = exp(_MAX_LOG_COUNT)
#: The collapsed density is cached for this many of the smallest values of N.
_CACHE_SIZE = 8192
#: Where z n / N is below this, a series replaces a difference of log gammas that would cancel.
_SERIES_BELOW = 1e-6
#: This stands in for a Gamma variate that underflows.
_TINY = 1e-300


class Trace(NamedTuple):
    """The draws, by chain and draw. The array of a fixed parameter is left unwritten."""

    N: Array
    z: Array
    phi: Array
    theta: Array
    p: Array
    delta: Array


@compiled
def run_chains(
    rng: Generator, data: Statistics, periods: Array, priors: Priors, tune: int, trace: Trace
) -> None:
    """Fill ``trace`` with one chain after another, discarding the first ``tune`` sweeps of each.

    For counts, ``periods`` has the start, width and count of each period that saw a failure.
    """
    N_is_free = priors.N.family != FIXED
    N_is_conjugate = N_is_free and not priors.z.free and priors.z.value == 1 and data.n > 0
    has_s = priors.N.family == LOGARITHMIC and priors.p.free
    cache = np.full(0 if priors.z.free or has_s else _CACHE_SIZE, np.nan)
    observed = data
    chains, draws = trace.N.shape

    for chain in range(chains):
        data = observed
        N, z = _dispersed_start(rng, data, priors)
        phi = _draw_phi(rng, data, priors, N, z, priors.delta.value)
        theta = _draw_theta(rng, priors, N)
        p = _draw_p(rng, priors, N)
        delta = _draw_delta(rng, priors, phi)

        for sweep in range(-tune, draws):
            if not data.timed:
                data = _impute_times(rng, data, periods, phi)

            # JM alternates the cheap conjugate draw of N with the better-mixing collapsed one.
            conjugate_turn = sweep % 2 == 1
            if N_is_conjugate and conjugate_turn:
                N = _draw_N_given_phi(rng, data, priors, N, phi, theta, p)
            elif N_is_free:
                N = _draw_N_collapsed(rng, data, priors, N, z, delta, cache)

            if priors.z.free:
                z = _draw_z(rng, data, priors, N, z, delta)
                if N_is_free and data.n > 0:
                    N, z = _draw_N_and_z(rng, data, priors, N, z, delta)

            phi = _draw_phi(rng, data, priors, N, z, delta)
            theta = _draw_theta(rng, priors, N)
            p = _draw_p(rng, priors, N)
            if has_s:
                priors = _draw_s(rng, priors, p)
            delta = _draw_delta(rng, priors, phi)

            if sweep >= 0:
                if N_is_free:
                    trace.N[chain, sweep] = N
                if priors.z.free:
                    trace.z[chain, sweep] = z
                if priors.phi.free:
                    trace.phi[chain, sweep] = phi
                if priors.theta.free:
                    trace.theta[chain, sweep] = theta
                if priors.p.free:
                    trace.p[chain, sweep] = p
                if priors.delta.free:
                    trace.delta[chain, sweep] = delta


@inlined
def _dispersed_start(rng: Generator, data: Statistics, priors: Priors) -> tuple[float, float]:
    """N and z, from no fault left up to several times what the data and the prior suggest."""
    N, z = priors.N.value, priors.z.value
    if priors.z.free:
        highest = min(1.0, N / data.n) if priors.N.family == FIXED else 1.0
        z = (0.02 + 0.96 * rng.random()) * highest
    if priors.N.family != FIXED:
        spread = max(4 * (data.n + priors.N.value), 1.0)
        N = _fewest_faults(data, priors, z) + floor(spread ** rng.random()) - 1
    return N, z


# The conditionals that have a standard form


@internal
def _impute_times(rng: Generator, data: Statistics, periods: Array, phi: float) -> Statistics:
    """Each unrecorded failure time | phi ~ Exponential(phi), truncated to its period."""
    time_sum = 0.0
    for start, width, count in periods:
        chance_in_period = -expm1(-phi * width)
        for _ in range(int(count)):
            time_sum += start - log1p(-rng.random() * chance_in_period) / phi
    return Statistics(data.n, time_sum, data.last, data.tail, data.timed)


@inlined
def _draw_N_given_phi(
    rng: Generator, data: Statistics, priors: Priors, N: float, phi: float, theta: float, p: float
) -> float:
    """JM's N | phi. With q = exp(-phi T), the chance that a fault is still unfound, N - n is

    Poisson(theta q)                          if N ~ Poisson(theta)
    NegativeBinomial(a + n, 1 - (1 - p) q)    if N ~ NegativeBinomial(a, p)
    NegativeBinomial(n, 1 - p q)              if N ~ Logarithmic(p)
    NegativeBinomial(n + 1, 1 - q)            if N ~ Flat
    NegativeBinomial(n, 1 - q)                if N ~ LogFlat
    """
    family, q = priors.N.family, exp(-phi * (data.last + data.tail))
    if family == POISSON:
        mean = theta * q
    else:
        if family == NEGATIVE_BINOMIAL:
            size, ratio = priors.N.a + data.n, (1 - p) * q
        elif family == LOGARITHMIC:
            size, ratio = data.n, p * q
        else:
            size, ratio = data.n + (family == FLAT), q
        # NegativeBinomial(size, 1 - ratio) is a Poisson whose mean has this Gamma distribution.
        mean = rng.standard_gamma(size) * ratio / (1 - ratio)
    # A count too large to hold is rejected. The posterior has been checked to be negligible there.
    return data.n + rng.poisson(mean) if mean < _MAX_COUNT else N


@inlined
def _draw_phi(
    rng: Generator, data: Statistics, priors: Priors, N: float, z: float, delta: float
) -> float:
    """Draw phi | N, z, delta ~ Gamma(gamma + n, delta + A(N, z))."""
    if not priors.phi.free:
        return priors.phi.value
    return rng.standard_gamma(priors.phi.shape + data.n) / (delta + _exposure(data, N, z))


@inlined
def _draw_theta(rng: Generator, priors: Priors, N: float) -> float:
    """Draw theta | N ~ Gamma(alpha + N, beta + 1)."""
    if not priors.theta.free:
        return priors.theta.value
    return rng.standard_gamma(priors.theta.shape + N) / (priors.theta.rate + 1)


@inlined
def _draw_p(rng: Generator, priors: Priors, N: float) -> float:
    """Draw p | N, s ~ Beta(u + a, v + N), or Beta(u + N - 1, v + s) for the logarithmic."""
    if not priors.p.free:
        return priors.p.value
    if priors.N.family == NEGATIVE_BINOMIAL:
        first, second = priors.p.a + priors.N.a, priors.p.b + N
    else:
        first, second = priors.p.a + N - 1, priors.p.b + priors.N.s
    share = max(rng.standard_gamma(first), _TINY)
    return share / (share + rng.standard_gamma(second))


@internal
def _draw_s(rng: Generator, priors: Priors, p: float) -> Priors:
    """Draw s | p, whose density is (1 - p)^s between 0 and 1, and return the priors given it."""
    s = log1p(-rng.random() * p) / log1p(-p)
    N = CountPrior(priors.N.family, priors.N.value, priors.N.a, s)
    return Priors(N, priors.z, priors.phi, priors.theta, priors.p, priors.delta)


@inlined
def _draw_delta(rng: Generator, priors: Priors, phi: float) -> float:
    """Draw delta | phi ~ Gamma(zeta + gamma, eta + phi)."""
    if not priors.delta.free:
        return priors.delta.value
    return rng.standard_gamma(priors.delta.shape + priors.phi.shape) / (priors.delta.rate + phi)


# The collapsed posterior of N and z. Log densities are up to a constant.


@inlined
def _exposure(data: Statistics, N: float, z: float) -> float:
    """A(N, z), the total time for which the faults were exposed to testing."""
    left = N - z * data.n
    return left * data.last + z * data.time_sum + max(left, 0.0) * data.tail


@inlined
def _fewest_faults(data: Statistics, priors: Priors, z: float) -> float:
    """The lower end of N's support: the least whole number above z (n - 1)."""
    if data.n == 0:
        return 1.0 if priors.N.family in (LOGARITHMIC, LOG_FLAT) else 0.0
    return floor(z * (data.n - 1) + ROUNDING) + 1.0


@internal
def _log_gamma_ratio(N: float, a: float, b: float) -> float:
    """The log of Gamma(N + a) / Gamma(N + b), even where N is so large that the two cancel."""
    if a + b + 1 < _SERIES_BELOW * N:
        return (a - b) * log(N + (a + b - 1) / 2)
    return lgamma(N + a) - lgamma(N + b)


@internal
def _log_prior_and_product(data: Statistics, priors: Priors, N: float, z: float) -> float:
    """The log of p(N) N (N - z) ... (N - z (n - 1)), with a free theta or p integrated out."""
    family, theta, p, n = priors.N.family, priors.theta, priors.p, data.n
    if family == POISSON and theta.free:
        log_prior = lgamma(N + theta.shape) - lgamma(N + 1) - N * log1p(theta.rate)
    elif family == POISSON:
        log_prior = N * log(theta.value) - lgamma(N + 1)
    elif family == NEGATIVE_BINOMIAL and p.free:
        a = priors.N.a
        log_prior = _log_gamma_ratio(N, a, 1.0) + _log_gamma_ratio(N, p.b, p.a + p.b + a)
    elif family == NEGATIVE_BINOMIAL:
        log_prior = lgamma(N + priors.N.a) - lgamma(N + 1) + N * log1p(-p.value)
    elif family == LOGARITHMIC and p.free:
        log_prior = _log_gamma_ratio(N - 1, p.a, p.a + p.b + priors.N.s) - log(N)
    elif family == LOGARITHMIC:
        log_prior = N * log(p.value) - log(N)
    elif family == LOG_FLAT:
        log_prior = -log(N)
    else:
        log_prior = 0.0

    if n == 0:
        return log_prior
    if z * n < _SERIES_BELOW * N:
        return log_prior + n * log(N) - z / N * n * (n - 1) / 2
    return log_prior + n * log(z) + lgamma(N / z + 1) - lgamma(N / z - n + 1)


@inlined
def _log_exposure_term(data: Statistics, priors: Priors, N: float, z: float, delta: float) -> float:
    """The log of phi^n exp(-phi A(N, z)), integrated over the prior of phi if phi is free."""
    exposure = _exposure(data, N, z)
    if priors.phi.free:
        return -(data.n + priors.phi.shape) * log(delta + exposure)
    return -priors.phi.value * exposure


@internal
def _log_collapsed(data: Statistics, priors: Priors, N: float, z: float, delta: float) -> float:
    """The log of p(N, z | delta, data) when z is free."""
    if not 0 < z < 1 or _fewest_faults(data, priors, z) > N:
        return -inf
    log_prior_z = (priors.z.a - 1) * log(z) + (priors.z.b - 1) * log1p(-z)
    return (
        log_prior_z
        + _log_prior_and_product(data, priors, N, z)
        + _log_exposure_term(data, priors, N, z, delta)
    )


@inlined
def _log_mass_given_z(
    K: int, data: Statistics, priors: Priors, fewest: float, z: float, delta: float, cache: Array
) -> float:
    """The log of p(N | z, delta, data) at N = fewest + K.

    ``cache`` keeps, for each K that has been met, the terms that no sweep changes.
    """
    N = fewest + K
    exposure_term_varies = priors.delta.free or not data.timed
    constant = cache[K] if len(cache) > K else np.nan
    if isnan(constant):
        constant = _log_prior_and_product(data, priors, N, z)
        if not exposure_term_varies:
            constant += _log_exposure_term(data, priors, N, z, delta)
        if len(cache) > K:
            cache[K] = constant
    if exposure_term_varies:
        return constant + _log_exposure_term(data, priors, N, z, delta)
    return constant


@inlined
def _log_mass_given_ratio(
    K: int, data: Statistics, priors: Priors, ratio: float, delta: float
) -> float:
    """The log of p(N | N / z, delta, data) at N = 1 + K. Replacing z adds the Jacobian N."""
    N = 1.0 + K
    return log(N) + _log_collapsed(data, priors, N, N / ratio, delta)


# Slice steps with shrinkage (Neal, 2003) on the collapsed posterior


def _count_slice_sampler(log_mass: Callable[..., float]) -> Any:
    """Make a slice step for a count K >= 0 whose log mass is ``log_mass(K, *given)``.

    The step moves the continuous y = log(K + 1 + U), where U is uniform on (0, 1), so that one
    window suits counts of any size. The density of y is K's mass times the Jacobian exp(y).
    """

    @inlined
    def step(rng: Generator, K: int, given: tuple[Any, ...]) -> int:
        y = log(K + 1 + rng.random())
        height = y + log_mass(K, *given) - rng.standard_exponential()
        left = y - _LOG_WINDOW * rng.random()
        low, high = max(left, 0.0), left + _LOG_WINDOW
        for _ in range(_MAX_SHRINKS):
            proposal = low + (high - low) * rng.random()
            if proposal < _MAX_LOG_COUNT:
                proposed_K = floor(exp(proposal)) - 1
                if proposal + log_mass(proposed_K, *given) > height:
                    return proposed_K
            low, high = (proposal, high) if proposal < y else (low, proposal)
        return K

    return step


_slice_given_z = _count_slice_sampler(_log_mass_given_z)
_slice_given_ratio = _count_slice_sampler(_log_mass_given_ratio)


@inlined
def _draw_N_collapsed(
    rng: Generator, data: Statistics, priors: Priors, N: float, z: float, delta: float, cache: Array
) -> float:
    """Update N | z, delta."""
    fewest = _fewest_faults(data, priors, z)
    return fewest + _slice_given_z(rng, int(N - fewest), (data, priors, fewest, z, delta, cache))


@inlined
def _draw_z(
    rng: Generator, data: Statistics, priors: Priors, N: float, z: float, delta: float
) -> float:
    """Update z | N, delta, shrinking from the whole unit interval."""
    height = _log_collapsed(data, priors, N, z, delta) - rng.standard_exponential()
    low, high = 0.0, 1.0
    for _ in range(_MAX_SHRINKS):
        proposal = low + (high - low) * rng.random()
        if _log_collapsed(data, priors, N, proposal, delta) > height:
            return proposal
        low, high = (proposal, high) if proposal < z else (low, proposal)
    return z


@inlined
def _draw_N_and_z(
    rng: Generator, data: Statistics, priors: Priors, N: float, z: float, delta: float
) -> tuple[float, float]:
    """Update N, z | N / z, delta. N may fall as low as 1, since z falls with it."""
    ratio = N / z
    N = 1.0 + _slice_given_ratio(rng, int(N - 1), (data, priors, ratio, delta))
    return N, N / ratio
