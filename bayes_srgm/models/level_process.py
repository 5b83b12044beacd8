"""The future of an NHPP with a drifting level, span by span."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.level import SPAN, Level, span_starts
from bayes_srgm.models.nhpp import PoissonProcess
from bayes_srgm.numerics import Array, poisson
from bayes_srgm.ops import TINY

#: Spans are followed to 10^13 times the testing so far; the last one never ends.
_SPANS = 300


def _span_ends(first: float, period: float | None) -> Array:
    """The ends of the spans to come, given the first, and the length of a period of counts."""
    ends = first * np.exp(SPAN * np.arange(_SPANS))
    for i in range(1, _SPANS) if period else ():
        ends[i] = ends[i - 1] + period * np.ceil(ends[i - 1] * np.expm1(SPAN) / period)
    return np.append(ends, np.inf)


class LevelProcess(PoissonProcess):
    """Further periods of counts are taken to be as long as the median one so far.

    Up to now, the mean value is the base's with each span's factor at its posterior mean.
    """

    def __init__(self, model: Any, obs: Observations) -> None:
        super().__init__(model.base, obs.end, obs.earliest)
        self.memory, self.draws = model.memory, np.zeros(self.size)
        opened, closed, height = model.spans(obs)
        span = len(height) - 1
        self.starts = obs.design["span_start"][: span + 1, 0]
        count = obs.n - obs.design["span_seen"][span, 0]
        expected = self.model.rise(height[span], self._level)
        self.level = Level(opened.a[span], opened.b[span], count, expected, model.dispersion)
        self.past_factors = closed.mean[1:]

        period = None if obs.timed or not len(obs) else float(np.median(obs.width))
        #: Whether nothing is known yet of counts, so that the periods are those asked about.
        self.unplanned = not obs.timed and not len(obs)
        due = self.starts[-1] * np.exp(SPAN) if span else 2 * obs.earliest
        if period:
            due = self.now + period * np.ceil((due - self.now) / period) * (due > self.now)
        self.ends = _span_ends(due, period)

    def _expected(self, start: Any, stop: Any) -> Array:
        """The base's expected failures between two times."""
        level = self.model.level_from_zero
        return self.model.rise(level(np.asarray(start)), level(np.minimum(stop, 1e250)))

    def _spans(self, ends: Array) -> Iterator[tuple[float, float, Array]]:
        """The rest of this span and each later one: its start, its end, and the fade over it."""
        start, opened = self.now, self.starts[-1]
        for end in ends:
            yield start, end, (opened / end) ** (1 / self.memory)
            start = opened = end

    def _path(self, reach: float) -> tuple[Array, list[Level], Array]:
        """From now to ``reach``: when each piece starts, the mean level, and the variance of ``a``.

        The level is linear in the counts, so its mean follows the same rule as it does.
        """
        starts, levels, variances = [], [self.level], [self.draws]
        for start, end, fade in self._spans(self.ends):
            starts.append(start)
            if end >= reach:
                break
            level, variance, expected = levels[-1], variances[-1], self._expected(start, end)
            count, gain = level.mean * expected, expected / (1 + level.b)
            noise = count + count**2 / level.shape + gain**2 * variance * level.dispersion
            variances.append((fade + gain) ** 2 * variance + noise)
            levels.append(level.after(count, expected).closed(fade))
        return np.array(starts), levels, np.array(variances)

    def _pieces(self, t: Array) -> tuple[Array, Array, Array]:
        """Every piece's start and mean factor from time zero on, and the piece that holds t."""
        later, levels, _ = self._path(float(t.max()))
        starts = np.append(self.starts, later[1:])
        factors = np.vstack([*self.past_factors, *(x.mean for x in levels)]) + self.draws
        piece = np.maximum(np.searchsorted(starts, t) - 1, 0) + self.draws.astype(int)
        return starts, factors, piece

    def mean_value(self, t: Array) -> Array:
        starts, factors, piece = self._pieces(t)
        whole = factors[:-1] * self._expected(starts[:-1, None], starts[1:, None])
        before = np.vstack([self.draws, whole]).cumsum(axis=0)
        within = np.take_along_axis(factors, piece, 0) * self._expected(starts[piece], t)
        return np.take_along_axis(before, piece, 0) + within

    def intensity(self, t: Array) -> Array:
        _, factors, piece = self._pieces(t)
        return np.take_along_axis(factors, piece, 0) * super().intensity(t)

    def reliability(self, wait: Array, mission: Any) -> Array:
        """Exact from now. After a wait ``a`` is not yet known, and is averaged over.

        That takes the two-point Gauss rule of a Gamma with its true mean and variance.
        """
        time = self.now + wait + self.draws + 0 * mission
        starts, levels, variances = self._path(float(time.max()))
        span = np.maximum(np.searchsorted(starts, time) - 1, 0)
        table = np.array([[x + self.draws for x in vars(level).values()] for level in levels])
        level = Level(*(np.take_along_axis(column, span, 0) for column in table.swapaxes(0, 1)))
        waited = self._expected(starts[span], time)
        if not span.any():
            return self._silence(level, waited, span, time, time + mission)
        cv = np.sqrt(np.take_along_axis(variances, span, 0)) / np.maximum(level.a, TINY)
        root = np.hypot(1, cv)
        low, high = (
            self._silence(replace(level, a=a), waited, span, time, time + mission)
            for a in (level.a * root / (root + cv), level.a * root * (root + cv))
        )
        return (low + high) / 2 + (low - high) * cv / (2 * root)

    def _silence(self, level: Level, waited: Any, span: Array, time: Array, stop: Array) -> Array:
        """The chance of no failure from ``time`` to ``stop``, given the level earlier in its span.

        The base expects ``waited`` failures in between.
        """
        opened, log_chance = np.append(self.starts[-1], self.ends), np.zeros(time.shape)
        while (time < stop).any():
            end = self.ends[span]
            expected = self._expected(time, np.maximum(np.minimum(end, stop), time))
            log_chance -= level.shape * np.log1p(level.mean * expected / level.shape)
            level = level.after(0.0, expected)
            level = level.after(level.mean * waited, waited)
            level, waited = level.closed((opened[span] / end) ** (1 / self.memory)), 0.0
            time, span = np.minimum(end, stop), np.minimum(span + 1, len(self.ends) - 1)
        return np.exp(log_chance)

    def _spent(self, level: Level, time: float) -> bool:
        """Whether no draw has any real chance of another failure."""
        most = np.maximum(level.mean, 1 + level.a) * self._expected(time, np.inf)
        return bool(np.all(most < 1e-7))

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        stops, ends = self.now + horizon[:, 0], self.ends
        if self.unplanned:
            ends = np.append(span_starts(stops, timed=False)[1:], np.inf)
        result, found = np.empty((len(stops), self.size), dtype=np.int64), self.draws.astype(int)
        level, row = self.level, 0
        for time, end, fade in self._spans(ends):
            spent = self._spent(level, time)
            while row < len(stops):
                until = min(stops[row], end)
                expected = self._expected(time, until)
                factor = level.mean * rng.standard_gamma(level.shape + self.draws) / level.shape
                count = poisson(factor * expected, rng)
                level, found, time = level.after(count, expected), found + count, until
                if stops[row] > end and not spent:
                    break
                result[row], row = found, row + 1
            else:
                break
            level = level.closed(fade)
        return result

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        arrivals, factors = rng.spawn(2)
        due = arrivals.standard_exponential((int(k.max()), self.size)).cumsum(axis=0)
        asked = due[k[:, 0] - 1]
        # For each failure asked about: the failures that the base expects from now until it.
        clock, base, total = np.full(asked.shape, np.inf), self.draws, self.draws
        level, found = self.level, self.draws
        for start, end, fade in self._spans(self.ends):
            if (total >= due[-1]).all() or self._spent(level, start):
                break
            expected = self._expected(start, end)
            factor = level.mean * factors.standard_gamma(level.shape + self.draws) / level.shape
            inside = (total < asked) & (asked <= total + factor * expected)
            clock = np.where(inside, base + (asked - total) / factor, clock)
            base, total = base + expected, total + factor * expected
            count = (due <= total).sum(axis=0) - found
            level, found = level.after(count, expected).closed(fade), found + count
        return self.time_for(clock)

    def remaining(self, rng: np.random.Generator) -> Array:
        return self.counts(np.array([[1e250]]), rng)[0]


class UnstartedProcess(PoissonProcess):
    """Failure times from scratch. The first failure sets the spans, so each draw goes alone."""

    def __init__(self, model: Any, obs: Observations) -> None:
        super().__init__(model.base, 0.0, obs.earliest)
        self.whole = model

    def _restart(self, rng: np.random.Generator) -> Iterator[tuple[float, LevelProcess | None]]:
        """For each draw, its first failure time and the process from then on."""
        shape = 1 / (1 + self.whole.dispersion) + np.zeros(self.size)
        due = rng.standard_exponential(self.size) * shape / rng.standard_gamma(shape)
        for draw, time in enumerate(self.time_for(due)):
            one = self.whole.at(**{k: x[draw : draw + 1] for k, x in self.whole.arguments.items()})
            obs = Observations(np.array([[0], [time]]), np.array([[0.0], [1.0]]), True, time / 2)
            yield time, LevelProcess(one, one.prepare(obs)) if time < np.inf else None

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        columns = [
            (horizon >= time) * (1 + rest.counts(np.maximum(horizon - time, 0), rng) if rest else 0)
            for time, rest in self._restart(rng)
        ]
        return np.hstack(columns)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        columns = [
            time + np.where(k > 1, rest.waits(np.maximum(k - 1, 1), rng) if rest else 0.0, 0.0)
            for time, rest in self._restart(rng)
        ]
        return np.hstack(columns)
