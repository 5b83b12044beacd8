"""The future of any `HazardModel`. The gap under way has a closed form; the rest is simulated."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import warn
from bayes_srgm.models.futures.hazard_paths import Paths
from bayes_srgm.models.futures.process import Process, too_many_failures
from bayes_srgm.runtime.numerics import MOST_EXPECTED, Array

#: A curve is averaged over simulated paths: so many in all, and at least so many for each draw.
_PATHS, _FEWEST_PATHS = 16_384, 8
#: The most failures in a simulated record.
_MOST_SINGLY = 100_000


class _Reach(NamedTuple):
    """How far paths are followed before they are extrapolated.

    Attributes
    ----------
    steps, per_failure
        For this many failures, or so many for each that was seen if that is more.
    told_within
        An answer that was extrapolated says so if it is within this many times the testing so
        far. Longer horizons are asked about in searches, and as a cap on the faults left.
    """

    steps: int
    per_failure: int
    told_within: float


#: A curve has several paths for each draw, so it is not followed as far as a forecast is.
_FORECAST, _CURVE = _Reach(1000, 5, 20.0), _Reach(200, 3, 2.0)


class _Gap(NamedTuple):
    """The next gap of the paths that are still going.

    Attributes
    ----------
    numbers, paths
        Which paths those are, and their state as the gap begins.
    start, stop
        When it begins and ends, counted from the start of the simulation.
    hazard
        The cumulative hazard of all the gaps before it.
    """

    numbers: Array
    paths: Paths
    start: Array
    stop: Array
    hazard: Array


def _gaps(paths: Paths, until: Array, scale: float, rng: np.random.Generator) -> Iterator[_Gap]:
    """One gap after another, for each path until it has passed its own time ``until``.

    Every step draws a variate for every path, so that no path depends on how far others go.
    """
    size = len(paths)
    numbers, start, hazard = np.arange(size), np.zeros(size), np.zeros(size)
    mean_gap = np.full(size, scale)
    while len(numbers):
        variates = rng.standard_exponential(size)[numbers]
        wait = paths.wait_for(variates, mean_gap * variates)
        yield _Gap(numbers, paths, start, start + wait, hazard)
        start, hazard, mean_gap = start + wait, hazard + variates, wait / variates
        going = np.flatnonzero(np.isfinite(start) & (start <= until[numbers]))
        paths = paths.after(wait) if len(going) == len(numbers) else paths.after(wait).only(going)
        numbers, start = numbers[going], start[going]
        hazard, mean_gap = hazard[going], mean_gap[going]


class HazardProcess(Process):
    """The failures to come under a `HazardModel`.

    A path is followed for a bounded number of failures. If it has not reached a horizon by then,
    it goes on at the mean rate of its second half, or that of all its draw's paths.
    """

    def __init__(self, model: Any, obs: Observations) -> None:
        self.model, self.now, self.n = model, obs.end, obs.n
        self.failures = obs.clock[1 : obs.n + 1, 0]
        self.scale = obs.end / max(obs.n, 1) or 1.0

    @cached_property
    def _now(self) -> Paths:
        """One path for each draw."""
        return Paths.start(self.model, self.failures, self.now, 1)

    def _follow(
        self,
        paths: Paths,
        horizons: Array,
        value: Callable[[Paths, Array, Array, Array], Array],
        beyond: Callable[[Array, Array, Array], Array],
        reach: _Reach,
        rng: np.random.Generator,
    ) -> Array:
        """A quantity on every path at its horizons, which have a column for each path.

        ``value`` takes the paths, the wait into their gap, their hazard before it, and which
        entries of ``horizons`` those are. For paths that were not followed so far, ``beyond``
        takes their failures by then, their rate, and the entries. Horizons of NaN are skipped.
        """
        result, halfway = np.zeros(horizons.size), np.zeros(len(paths))
        most_steps = max(reach.steps, reach.per_failure * self.n)
        order = np.argsort(horizons, axis=0)
        rising = np.take_along_axis(horizons, order, 0)
        rising = np.vstack([rising, np.full(len(paths), np.nan)])
        pending = np.zeros(len(paths), dtype=int)  # Each path's first horizon that is yet to come.
        until = np.fmax.reduce(horizons, axis=0, initial=-1.0)

        def passed(gap: _Gap, stop: Array) -> tuple[Array, Array, Array]:
            """The horizons before ``stop``: their place in the gap's arrays, entry and time."""
            places, rows, place = [], [], np.arange(len(stop))
            while len(place):
                numbers = gap.numbers[place]
                place = place[rising[pending[numbers], numbers] < stop[place]]
                places.append(place)
                rows.append(pending[gap.numbers[place]])
                pending[gap.numbers[place]] += 1
            place, row = np.concatenate(places), np.concatenate(rows)
            path = gap.numbers[place]
            return place, order[row, path] * len(paths) + path, rising[row, path]

        for step, gap in enumerate(_gaps(paths, until, self.scale, rng), start=1):
            place, entry, time = passed(gap, gap.stop)
            if len(place):
                within = time - gap.start[place]
                result[entry] = value(gap.paths.only(place), within, gap.hazard[place], entry)
            if step == most_steps // 2:
                halfway[gap.numbers] = gap.stop
            if step == most_steps:
                draw = gap.numbers // (len(paths) // len(self._now))
                taken = np.bincount(draw, gap.stop - halfway[gap.numbers]) / np.bincount(draw)
                rate = (step - step // 2) / taken[draw]
                left = self._left(gap.paths, failures=True) - 1
                place, entry, time = passed(gap, np.full(len(rate), np.inf))
                more = np.minimum(rate[place] * (time - gap.stop[place]), MOST_EXPECTED)
                going = more < left[place]
                total = step + np.minimum(more, left[place])
                result[entry] = beyond(total, rate[place] * going, entry)
                if (time <= reach.told_within * self.now).sum() > 0.01 * horizons.size:
                    warn(
                        f"{self.model.name} is simulated for {step:,} failures, and some draws "
                        "expect more. Those go on at their latest rate, so high counts are rough."
                    )
                break
        return result.reshape(horizons.shape)

    def _averaged(self, horizon: Array, value: Any, beyond: Any, afresh: bool = False) -> Array:
        """`_follow` on several paths for each draw, from now or ``afresh`` from time zero."""
        draws = len(self._now)
        each = max(_PATHS // draws, _FEWEST_PATHS)
        horizons = (horizon + np.zeros(draws)).repeat(each, axis=1)
        if np.isnan(horizons).all():
            return np.zeros((len(horizons), draws))
        start = (self.failures[:0], 0.0) if afresh else (self.failures, self.now)
        paths = Paths.start(self.model, *start, each)
        found = self._follow(paths, horizons, value, beyond, _CURVE, np.random.default_rng(0))
        return found.reshape(len(horizons), draws, each).mean(axis=2)

    def _curve(self, t: Array, value: Any, beyond: Any, seen: int) -> Array:
        past = t <= self.now
        before = self._averaged(np.where(past, t, np.nan), value, beyond, afresh=True)
        after = self._averaged(np.where(past, np.nan, t - self.now), value, beyond)
        return np.where(past, before, seen + after)

    def mean_value(self, t: Array) -> Array:
        """The cumulative hazard along a path has the count's mean, and is a smooth curve."""

        def hazard(paths: Paths, wait: Array, before: Array, _: Array) -> Array:
            return before + paths.hazard_within(0.0, wait)

        return self._curve(t, hazard, lambda total, *_: total, self.n)

    def intensity(self, t: Array) -> Array:
        def hazard(paths: Paths, wait: Array, *_: Array) -> Array:
            since = np.maximum(paths.age + wait, 1e-6 * self.scale)
            return np.maximum(paths.model.hazard(since, paths.past), 0)

        return self._curve(t, hazard, lambda _, rate, entry: rate, 0)

    def intensity_after(self, wait: Array) -> Array:
        """The hazard may change within a gap, so it is averaged until one failure is expected."""
        now = self._now
        rates = [
            1 / Paths(now.model, now.past, now.age + x).wait_for(np.ones(1), self.scale + x)
            for x in wait
        ]
        return np.array(rates)

    def cumulative_hazard(self, wait: Array) -> Array:
        return self._now.hazard_within(0.0, wait)

    def reliability(self, wait: Array, mission: Any) -> Array:
        at_once = np.exp(-self.cumulative_hazard(mission + 0 * wait))
        if not np.any(wait):
            return at_once
        missions = (mission + 0 * at_once).ravel()
        each = max(_PATHS // len(self._now), _FEWEST_PATHS)

        def survival(paths: Paths, within: Array, _: Array, entry: Array) -> Array:
            return np.exp(-paths.hazard_within(within, missions[entry // each]))

        def steady(_: Array, rate: Array, entry: Array) -> Array:
            return np.exp(-rate * missions[entry // each])

        later = self._averaged(np.where(wait > 0, wait, np.nan) + 0 * at_once, survival, steady)
        return np.where(wait > 0, later, at_once)

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        horizons = horizon + np.zeros(len(self._now))

        def count(paths: Paths, *_: Array) -> Array:
            return paths.past.n - self.n

        return self._follow(
            self._now, horizons, count, lambda total, *_: total, _FORECAST, rng
        ).astype(np.int64)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        result = np.full((len(k), len(self._now)), np.inf)
        rows = {rank: row for row, rank in enumerate(k[:, 0].tolist())}
        gaps = _gaps(self._now, result[0].copy(), self.scale, rng)
        for rank, gap in zip(range(1, int(k.max()) + 1), gaps, strict=False):
            if rank in rows:
                result[rows[rank], gap.numbers] = gap.stop
        return result

    def times_until(self, end: float, rng: np.random.Generator) -> Array:
        gaps = _gaps(self._now, np.array([end]), end, rng)
        times = np.array([gap.stop[0] for _, gap in zip(range(_MOST_SINGLY), gaps, strict=False)])
        if times[-1] <= end:
            raise too_many_failures(_MOST_SINGLY)
        return times[:-1]

    def _left(self, paths: Paths, failures: bool = False) -> Array:
        """The faults left on each path or, if asked for, the failures, which may be more."""
        if self.model.has_fault_content and not failures:
            content = paths.model.fault_content(paths.past)
            return np.maximum(content - paths.past.n, 0)
        return paths.failures_left(self.now or self.scale)

    def remaining(self, rng: np.random.Generator) -> Array:
        return self._left(self._now)
