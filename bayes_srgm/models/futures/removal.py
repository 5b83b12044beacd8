"""The future of JM and GO, in closed form for any z.

With K faults left, the j-th next failure comes at the rate phi (K - z j) while that is
positive. That is M = K / z "units", each failing at the rate phi z, although M need not be
whole. With p = 1 - exp(-phi z x), the number J of failures within x then has
P(J >= j) = I_p(j, M - j + 1) for j up to ceil(M), and the rest follows from that.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.special import betainc, betaln, xlogy

from bayes_srgm.models.futures.process import Process, steps
from bayes_srgm.ops import where
from bayes_srgm.runtime.numerics import Array

#: N - z k closer to zero than this is zero: 0.7 * 90 falls just short of 63.
ROUNDING = 1e-9
#: z = 0 is taken as its limit. At this z a million failures move the hazard by 1e-6 of a fault's.
_LEAST_Z = 1e-12


def faults_left(N: Any, z: Any, failures: Any) -> Any:
    """max(N - z failures, 0)."""
    left = N - z * failures
    return where(left > ROUNDING, left, 0.0)


def _ceiling(units: Array) -> Array:
    return np.ceil(units - ROUNDING)


def _at_least(j: Array, units: Array, decay: Array) -> Array:
    """P(J >= j), where p = 1 - exp(-decay)."""
    a, b = np.maximum(j, 1), np.maximum(units - j + 1, ROUNDING)
    early = decay < 0.7  # Pass whichever of p and 1 - p is small: the other loses digits.
    small = np.where(early, -np.expm1(-decay), np.exp(-decay))
    chance = betainc(np.where(early, a, b), np.where(early, b, a), small)
    return np.where(j < 1, 1.0, np.where(early, chance, 1 - chance))


def _is_whole(units: Array) -> bool:
    return bool(np.all(np.abs(units - np.round(units)) < ROUNDING))


def _mean(units: Array, decay: Array) -> Array:
    """The expected number of failures."""
    binomial = units * -np.expm1(-decay)
    if _is_whole(units):
        return binomial
    most = _ceiling(units)
    short = 1 - _at_least(most - 1, units - 1, decay)
    return binomial * short + most * _at_least(most, units, decay)


def _active(units: Array, decay: Array) -> Array:
    """The expected number of units still able to fail."""
    binomial = units * np.exp(-decay)
    if _is_whole(units):
        return binomial
    last = np.maximum(_ceiling(units) - 1, 0)
    part = units - last
    log_ways = -np.log1p(units) - betaln(last + 1, part + 1)
    on_last = np.exp(log_ways + xlogy(last, -np.expm1(-decay)) - decay * part)
    return binomial * (1 - _at_least(last, units - 1, decay)) + part * on_last


class RemovalProcess(Process):
    """The failures to come while faults are removed one at a time."""

    def __init__(self, N: Any, phi: Any, z: Any, n: int, now: float) -> None:
        self.n, self.now = n, now
        self.left = faults_left(N, z, n)
        z = np.maximum(z, _LEAST_Z)
        self.rate, self.at_start, self.units = phi * z, N / z, self.left / z

    def _state(self, t: Array) -> tuple[Array, Array, Array]:
        """Counting from time zero up to now, and from now after: failures, units and decay."""
        past = t <= self.now
        decay = self.rate * np.where(past, t, t - self.now)
        return np.where(past, 0, self.n), np.where(past, self.at_start, self.units), decay

    def mean_value(self, t: Array) -> Array:
        seen, units, decay = self._state(t)
        return seen + _mean(units, decay)

    def intensity(self, t: Array) -> Array:
        _, units, decay = self._state(t)
        return self.rate * _active(units, decay)

    def intensity_after(self, wait: Array) -> Array:
        return self.rate * self.units + 0 * wait

    def cumulative_hazard(self, wait: Array) -> Array:
        return self.rate * self.units * wait

    def reliability(self, wait: Array, mission: Any) -> Array:
        decay, extra = self.rate * wait, self.rate * mission
        if not wait.any():
            return np.exp(-self.units * extra) + 0 * wait
        # One unit stays silent in the mission if it failed before, or fails after.
        log_silent = np.log1p(np.exp(-decay) * np.expm1(-extra))
        binomial = np.exp(np.where(self.units > 0, self.units * log_silent, 0.0))
        if _is_whole(self.units):
            return binomial
        most, tilted = _ceiling(self.units), np.where(wait > 0, decay + extra + log_silent, 0.0)
        unfinished = 1 - _at_least(most, self.units, np.maximum(tilted, 0))
        return np.minimum(binomial * unfinished + _at_least(most, self.units, decay), 1)

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        found = np.zeros((len(horizon) + 1, len(self.units)), dtype=np.int64)
        for row, decay in enumerate(self.rate * steps(horizon)):
            units = np.maximum(self.units - found[row], 0)
            found[row + 1] = found[row] + self._count(units, decay, rng)
        return found[1:]

    @staticmethod
    def _count(units: Array, decay: Array, rng: np.random.Generator) -> Array:
        if _is_whole(units):
            return rng.binomial(np.round(units).astype(np.int64), -np.expm1(-decay))
        mean = units * -np.expm1(-decay)
        low = np.zeros_like(units)
        high = np.minimum(_ceiling(units), np.ceil(mean + 12 * np.sqrt(mean) + 40))
        u = rng.random(len(units))
        while (low < high).any():  # Invert the CDF by bisection.
            middle = np.ceil((low + high) / 2)
            reached = u < _at_least(middle, units, decay)
            low, high = np.where(reached, middle, low), np.where(reached, high, middle - 1)
        return low.astype(np.int64)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        # After j more failures, exp(-rate t) has shrunk by a Beta(M - j + 1, j) factor.
        possible = k <= _ceiling(self.units)
        jump, rest = np.broadcast_arrays(steps(k), np.where(possible, self.units - k + 1, 1.0))
        pairs = rng.standard_gamma(np.stack([jump, rest], axis=-1))
        # A Gamma variate with a tiny shape can underflow to zero; the wait is then just very long.
        ratio = pairs[..., 0] / np.maximum(pairs[..., 1], 1e-300)
        return np.where(possible, np.log1p(ratio).cumsum(axis=0) / self.rate, np.inf)

    def remaining(self, rng: np.random.Generator) -> Array:
        return self.left
