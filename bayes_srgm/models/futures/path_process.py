"""The future of a wandering rate. Each draw has one path, past and future, and is Poisson on it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_srgm.data.design import Spans
from bayes_srgm.data.observations import Observations
from bayes_srgm.models import spans
from bayes_srgm.models.futures.factors import Factors
from bayes_srgm.models.futures.poisson_process import PoissonProcess
from bayes_srgm.ops import TINY
from bayes_srgm.runtime.numerics import Array, poisson

#: Stands in for the end of time.
_EVER = 1e250


class PathProcess(PoissonProcess):
    """The curve ``model`` times a factor for each span and draw.

    ``noise`` is the memory, dispersion and wander. ``counts`` are the failures in the spans of
    the record, and ``path`` draws the log rate in those. Later log rates, and all bursts, are drawn
    here.
    """

    def __init__(
        self,
        model: Any,
        obs: Observations,
        anchor: float,
        noise: tuple[Any, Any, Any],
        counts: Array,
        path: Callable[[np.random.Generator], Array],
        rng: np.random.Generator,
    ) -> None:
        super().__init__(model, obs.end, obs.earliest)
        self._curve = PoissonProcess(model, obs.end, obs.earliest)
        self._anchor, self._path = anchor, path
        self._memory, self._dispersion, self._wander = noise
        known = Spans.of(obs).edges[:, 0]
        self._edges = np.append(known, spans.later_edges(anchor, known[-1]))
        self._counts = np.pad(counts, ((0, len(self._edges) - len(known)), (0, 0)))
        #: The pieces of time: the spans, cut at now, and one that never ends.
        self._starts = np.union1d(self._edges, self.now)
        self._first = int(np.searchsorted(self._starts, self.now))
        self._curve_values = model.curve_value_from_zero(self._starts[:, None])
        self._expected = model.rise(self._curve_values[:-1], self._curve_values[1:])
        self._draw(rng)

    @property
    def size(self) -> int:
        return max(super().size, np.size(self._dispersion))

    def _draw(self, rng: np.random.Generator) -> None:
        edges, wander, past = self._edges, self._wander, self._path(rng)
        clock = spans.wander_clock((edges[1:] + edges[:-1]) / 2, self._anchor)
        rho = np.exp(-np.diff(clock, prepend=-np.inf)[:, None] / self._memory)
        path = wander * np.sqrt(1 - rho**2) * rng.standard_normal((len(clock), self.size))
        path[: len(past)] = past
        for j in range(max(len(past), 1), len(path)):
            path[j] += rho[j] * path[j - 1]
        multiplier = np.exp(path - wander**2 / 2)

        span = np.searchsorted(edges, self._starts, side="right") - 1
        passed = np.zeros(multiplier.shape)  # What the curve expected of each span, up to now.
        passed[: self._first] = self._expected[: self._first]
        size = np.diff(edges)[:, None] / (self._dispersion * spans.BURST_SHARE * self._anchor)
        burst = rng.standard_gamma(size + self._counts + 0 * multiplier) / (
            size + multiplier * passed
        )
        self._factors = np.vstack([np.maximum(multiplier * burst, TINY), np.ones(self.size)])[span]

        rises, zero = self._factors[:-1] * self._expected, np.zeros((1, self.size))
        self._before = np.vstack([zero, rises]).cumsum(axis=0)
        rises[: self._first] = 0
        self._since_now = np.vstack([zero, rises]).cumsum(axis=0)
        latest = max(self._first - 1, 0)
        self._latest = clock[latest], path[latest], rng.standard_normal(self.size)

    def _pick(self, table: Array, piece: Array) -> Array:
        if piece.ndim < 2 or piece.shape[1] == 1:
            return table[piece.ravel()]
        return np.take_along_axis(np.broadcast_to(table, (len(table), self.size)), piece, 0)

    def _total(self, running: Array, t: Array) -> Array:
        piece = np.searchsorted(self._starts, t, side="right") - 1
        within = self.model.rise(
            self._pick(self._curve_values, piece), self.model.curve_value_from_zero(t)
        )
        return self._pick(running, piece) + self._pick(self._factors, piece) * within

    def mean_value(self, t: Array) -> Array:
        return self._total(self._before, t)

    def intensity(self, t: Array) -> Array:
        piece = np.maximum(np.searchsorted(self._starts, t) - 1, 0)
        return self._pick(self._factors, piece) * super().intensity(t)

    @property
    def coming_factors(self) -> Factors:
        return Factors(self._starts[self._first :] - self.now, self._factors[self._first :])

    def ahead(self, horizon: Any) -> Array:
        return self._total(self._since_now, np.asarray(self.now + horizon))

    def time_for(self, expected: Array) -> Array:
        piece = np.full(expected.shape, self._first)
        for total in self._since_now[self._first + 1 :]:
            piece += total <= expected
        later = self._expected[self._first :] + np.zeros(self.size)
        curve = np.vstack([np.zeros((self._first + 1, self.size)), later.cumsum(axis=0)])
        within = (expected - self._pick(self._since_now, piece)) / self._pick(self._factors, piece)
        return self._curve.time_for(self._pick(curve, piece) + within)

    def reliability(self, wait: Array, mission: Any) -> Array:
        """A mission that starts now follows the draw's own path; a later one does not.

        Along its own path, every draw would sooner or later meet any target during a lull, which
        no tester could foresee. So for a later mission the log rate is averaged over the mission
        and taken at one quantile of its forecast distribution, the same for the draw at every
        wait, and the bursts are integrated out.
        """
        at_once = np.exp(-self.ahead(mission + np.zeros((1, 1))))
        if not np.any(wait):
            return at_once + 0 * wait
        start, (since, latest, quantile) = self.now + wait, self._latest
        first, last = (spans.wander_clock(t, self._anchor) for t in (start, start + mission))
        rho = np.exp(-np.maximum((first + last) / 2 - since, 0) / self._memory)
        length = np.maximum((last - first) / self._memory, 1e-5)
        variance = self._wander**2 * (1 - rho**2) * 2 * (length + np.expm1(-length)) / length**2
        log_rate = rho * latest - (self._wander * rho) ** 2 / 2 + np.sqrt(variance) * quantile
        mean = np.exp(log_rate - variance / 2) * self.during(wait, mission)
        span = np.clip(np.searchsorted(self._edges, start), 1, len(self._edges) - 1)
        width = np.maximum(np.diff(self._edges)[span - 1], mission)
        size = width / (self._dispersion * spans.BURST_SHARE * self._anchor)
        return np.where(wait > 0, np.exp(-size * np.log1p(mean / size)), at_once)

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        if not self.now:  # Each simulated record has a path of its own.
            self._draw(rng)
        return super().counts(horizon, rng)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        if not self.now:
            self._draw(rng)
        return super().waits(k, rng)

    def remaining(self, rng: np.random.Generator) -> Array:
        if not self.model.has_fault_content:
            return poisson(self.ahead(_EVER)[0], rng)
        # The path scales the faults left as it does the failures, until the curve has found them.
        left = self._curve.after(0.0) + np.zeros((1, self.size))
        wait = np.minimum(self._curve.time_for(left), _EVER)
        return poisson((self.ahead(wait) + self._curve.after(wait))[0], rng)
