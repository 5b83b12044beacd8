"""The future of a process stated gap by gap, which has no closed form and is simulated.

The gap after j failures is ``(first + slope j) growth^j`` times a unit variate whose hazard at
y is 1 / (1 + y / alpha): exponential if alpha is infinite, Lomax otherwise.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bayes_srgm.models.futures.process import Process
from bayes_srgm.runtime.jit import compiled, inlined, internal
from bayes_srgm.runtime.numerics import MOST_EXPECTED, Array

#: A curve is averaged over simulated paths: so many in all, and at least so many for each draw.
_PATHS, _FEWEST_PATHS = 16_384, 8
#: After this many failures a path simulates them in batches, so that long horizons stay fast.
_SINGLE_STEPS = 512
#: After this many mean gaps, the age of the current gap has its equilibrium distribution.
_SETTLING = 8
#: A batch is at most a share of the failures so far, at least so many, and spans at most this
#: change in the log of the gaps' scale.
_BATCH_SHARE, _LEAST_BATCH, _BATCH_DRIFT = 1 / 16, 8, 0.1
#: A mean gap, which may be infinite, counts as at most this many scales.
_LONGEST_MEAN = 10.0
#: Past this alpha a gap is as good as exponential, and the variance still keeps its digits.
_EXPONENTIAL = 1e4
#: Moves an exponent off a removable singularity at zero.
_NUDGE = 1e-30
#: The quantities that a path can report at a horizon. The integrated hazard has the same mean as
#: the count, but is a smooth function of the horizon.
_COUNT, _HAZARD, _SURVIVAL, _INTEGRATED = range(4)


@inlined
def _exponential(state: np.uint64) -> tuple[np.uint64, float]:
    """SplitMix64. Each path has its own stream, so it does not depend on what else is asked."""
    state += np.uint64(0x9E3779B97F4A7C15)
    x = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    x ^= x >> np.uint64(31)
    return state, -math.log(((x >> np.uint64(11)) + 0.5) * 2.0**-53)


@inlined
def _gap(e: float, scale: float, alpha: float, age: float) -> float:
    """The rest of a gap that has lasted ``age``, from an exponential variate."""
    return scale * e if alpha == np.inf else (alpha * scale + age) * math.expm1(e / alpha)


@internal
def _sum_of_units(batch: float, alpha: float, e: float, noise: float) -> float:
    """The sum of many unit variates, from two exponential ones.

    The largest, which rules the sum when the tail is heavy, is drawn exactly. The others get the
    mean and variance that they have below it.
    """
    alpha = min(alpha, _EXPONENTIAL)
    top = -math.log(-math.expm1(-e / batch))
    c, d, mass = 1 - 1 / alpha + _NUDGE, 1 - 2 / alpha + _NUDGE, math.expm1(-top)
    first, second = math.expm1(-top * c) / (c * mass), math.expm1(-top * d) / (d * mass)
    others = (batch - 1) * (first - 1) + math.sqrt((batch - 1) * (second - first**2)) * (noise - 1)
    return alpha * (math.expm1(top / alpha) + (others if others > 0 else 0.0))


@internal
def _spent(x: float, last: float, scale: float, alpha: float) -> float:
    """The hazard of a gap that began at ``last``, integrated from then or from zero up to x."""
    y = (x - max(last, 0.0)) / scale
    if alpha < np.inf:
        y = alpha * math.log1p(y / (alpha - min(last, 0.0) / scale))
    return min(y, MOST_EXPECTED) if y > 0 else 0.0


@internal
def _survival(mission: float, hazard: float, scale: float, alpha: float, settled: float) -> float:
    """The chance that the gap under way outlasts a mission.

    If the process has run for a long time ``settled``, the gap's age, which is most of a path's
    noise, is averaged over its equilibrium distribution in a renewal process.
    """
    if not hazard * mission > 0:
        return 1.0
    if alpha == np.inf:
        return math.exp(-hazard * mission)
    if not settled:
        return math.exp(-alpha * math.log1p(hazard * mission / alpha))
    psi, power = alpha * scale, 1 - alpha + _NUDGE
    longer = math.expm1(power * math.log1p(settled / (psi + mission)))
    share = longer / math.expm1(power * math.log1p(settled / psi))
    return math.exp(power * math.log1p(mission / psi)) * share


@compiled
def _curves(
    law: Array,
    n: float,
    ages: Array,
    horizon: Array,
    missions: Array,
    seeds: Array,
    settled: bool,
    wanted: int,
    result: Array,
) -> None:
    """At rising horizons, add up over paths one of the four quantities named above."""
    for draw in range(horizon.shape[0]):
        first, slope, growth, alpha = law[draw, 0], law[draw, 1], law[draw, 2], law[draw, 3]
        age = ages[draw]
        longest = _BATCH_DRIFT / abs(math.log(growth))
        unit_mean = 1 / max(1 - 1 / alpha, 1 / _LONGEST_MEAN)
        for path in range(0 if math.isnan(horizon[draw, 0]) else seeds.shape[1]):
            done, batch, last, factor = 0.0, 1.0, -age, growth**n
            scale, spent = (first + slope * n) * factor, 0.0
            state, e = _exponential(seeds[draw, path])
            due = _gap(e, scale, alpha, age)
            for i in range(horizon.shape[1]):
                x, mission = horizon[draw, i], missions[draw, i]
                if math.isnan(x):  # NaN marks horizons that are skipped. They sort last.
                    break
                while due <= x and done < MOST_EXPECTED:
                    done, last = done + batch, due
                    spent += e if batch == 1 else batch
                    factor *= growth if batch == 1 else growth**batch
                    scale = (first + slope * (n + done)) * factor
                    state, e = _exponential(state)
                    batch = 1.0
                    if done >= _SINGLE_STEPS:
                        # Go at most halfway, so that single gaps lead up to every horizon.
                        batch = min(
                            done * _BATCH_SHARE, longest, (x - due) / (2 * scale * unit_mean)
                        )
                    if batch >= _LEAST_BATCH:
                        batch = np.floor(batch)
                        half = (batch - 1) / 2
                        middle = (scale + slope * half * factor) * growth**half
                        state, noise = _exponential(state)
                        due += middle * _sum_of_units(batch, alpha, e, noise)
                    else:
                        batch, due = 1.0, due + _gap(e, scale, alpha, 0.0)
                if wanted == _COUNT:
                    value = done
                elif wanted == _INTEGRATED:
                    value = spent + _spent(x, last, scale, alpha)
                else:
                    value = 1 / (scale + (x - last) / alpha)
                    if wanted == _SURVIVAL:
                        value = _survival(mission, value, scale, alpha, x if settled else 0.0)
                result[draw, i] += value


@compiled
def _waits(law: Array, n: int, ages: Array, k: Array, seeds: Array, result: Array) -> None:
    for draw in range(len(law)):
        first, slope, growth, alpha = law[draw, 0], law[draw, 1], law[draw, 2], law[draw, 3]
        age = ages[draw]
        state, time, done = seeds[draw], 0.0, 0
        for i in range(len(k)):
            while done < k[i]:
                state, e = _exponential(state)
                scale = (first + slope * (n + done)) * growth ** (n + done)
                time += _gap(e, scale, alpha, age if done == 0 else 0.0)
                done += 1
            result[i, draw] = time


def _seeds(rng: np.random.Generator, *shape: int) -> Array:
    return rng.integers(2**64, size=shape, dtype=np.uint64)


class GapProcess(Process):
    """The failures to come after ``n``, the last of which was ``age`` ago."""

    def __init__(
        self,
        n: int,
        now: float,
        age: Any,
        *,
        first: Any,
        slope: Any = 0.0,
        growth: Any = 1.0,
        alpha: Any = np.inf,
    ) -> None:
        self.n, self.now, self.age = n, now, age
        self.law = np.column_stack(np.broadcast_arrays(first, slope, growth, alpha)).astype(float)

    def _run(
        self,
        wanted: int,
        horizon: Array,
        seeds: Array,
        n: int,
        age: Any,
        mission: Any = 0.0,
        settled: bool = False,
    ) -> Array:
        *both, _ = np.broadcast_arrays(horizon, mission, self.law[:, 0])
        order = np.argsort(both[0].T, axis=1)
        rising, missions = (
            np.array(np.take_along_axis(x.T, order, 1), float, order="C") for x in both
        )
        result, totals = np.zeros((2, *rising.shape))
        ages = np.full(len(self.law), age, dtype=float)
        _curves(self.law, float(n), ages, rising, missions, seeds, settled, wanted, totals)
        np.put_along_axis(result, order, totals / seeds.shape[1], axis=1)
        return result.T

    def _paths(self, fewest: int) -> Array:
        draws = len(self.law)
        return _seeds(np.random.default_rng(0), draws, max(_PATHS // draws, fewest))

    def _curve(self, t: Array, so_far: int, ahead: int, seen: int) -> Array:
        past, paths = t <= self.now, self._paths(_FEWEST_PATHS)
        before = self._run(so_far, np.where(past, t, np.nan), paths, 0, 0.0)
        after = self._run(ahead, np.where(past, np.nan, t - self.now), paths, self.n, self.age)
        return np.where(past, before, seen + after)

    def mean_value(self, t: Array) -> Array:
        return self._curve(t, _COUNT, _INTEGRATED, self.n)

    def intensity(self, t: Array) -> Array:
        return self._curve(t, _HAZARD, _HAZARD, 0)

    def intensity_after(self, wait: Array) -> Array:
        first, slope, growth, alpha = self.law.T
        return 1 / ((first + slope * self.n) * growth**self.n + (self.age + wait) / alpha)

    def reliability(self, wait: Array, mission: Any) -> Array:
        first, slope, growth, alpha = self.law.T
        gap = (
            (first + slope * self.n) * growth**self.n / np.maximum(1 - 1 / alpha, 1 / _LONGEST_MEAN)
        )
        far = wait > _SETTLING * gap + self.age
        result = np.zeros(())
        # A mission that starts now needs no simulation. Short waits are cheap, so get more paths.
        for asked, paths, settled in (
            (~(wait > 0), np.zeros((len(gap), 1), np.uint64), False),
            ((wait > 0) & ~far, self._paths(8 * _FEWEST_PATHS), False),
            (far, self._paths(_FEWEST_PATHS), True),
        ):
            if asked.any():
                waits = np.where(asked, wait, np.nan)
                found = self._run(_SURVIVAL, waits, paths, self.n, self.age, mission, settled)
                result = result + found
        return result

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        seeds = _seeds(rng, len(self.law), 1)
        return self._run(_COUNT, horizon, seeds, self.n, self.age).astype(np.int64)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        seeds = _seeds(rng, len(self.law))
        ages, result = np.full(len(seeds), self.age, dtype=float), np.empty((len(k), len(seeds)))
        _waits(self.law, self.n, ages, k[:, 0].astype(np.int64), seeds, result)
        return result
