"""The future of an NHPP whose pace has a factor from each period's covariates."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from bayes_srgm.data.design import Regressors
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import RECENT, Plan
from bayes_srgm.models.formulas.nhpp import FiniteNHPP
from bayes_srgm.models.futures.bursty_process import LEAST_DISPERSION
from bayes_srgm.models.futures.factors import Factors
from bayes_srgm.models.futures.poisson_process import LONGEST_LOG_WAIT, PoissonProcess
from bayes_srgm.models.futures.process import Process, generator_for, steps
from bayes_srgm.ops import TINY
from bayes_srgm.runtime.numerics import MOST_EXPECTED, Array, bisect, poisson

#: This many periods to come, or all those planned, have factors of their own. After them, the mean
#: factor applies.
_PERIODS = 52
#: A finite model's log survival falls by at most this in one piece, since no fault is left by then.
ALL_FOUND = -1e3


class CovariateProcess(PoissonProcess):
    """The base's `curve_value` rises g times as fast in each piece of time.

    The pieces are the record's periods, those to come, and one that never ends. Unplanned
    covariates come from a recent period, chosen at random for each draw. A mission after testing,
    and life in the field, have the mean factor of the recent periods.
    """

    def __init__(self, model: Any, obs: Observations, plan: Plan | None = None) -> None:
        super().__init__(model.base, obs.end, obs.earliest)
        self.whole, self.obs, self.plan = model, obs, plan
        self.draws = np.zeros(self.size)
        self.recorded = [Regressors.of(obs).column(i) for i in range(len(model.names))]
        self.usual = model.factor(z[-RECENT:] for z in self.recorded).mean(axis=0) + self.draws

        edges, (widths, factors) = Regressors.of(obs).period_edges[:, 0], self._to_come()
        self.starts = np.append(edges, edges[-1] + np.cumsum(widths))
        self.factors = np.vstack([model.factor(self.recorded) + self.draws, factors])
        self.first = len(obs.clock) - 1
        self.base_values = self.model.curve_value_from_zero(self.starts[:, None]) + self.draws
        rises = np.maximum(self.factors[:-1] * np.diff(self.base_values, axis=0), ALL_FOUND)
        self.curve_values = np.vstack([self.draws, rises]).cumsum(axis=0)
        self._curve_now = self.curve_values[self.first]

    @property
    def size(self) -> int:
        return max(np.size(value) for value in self.whole.arguments.values())

    def standardised(self, place: int, values: Any) -> Array:
        """The values of the covariate at this place, as the model sees them."""
        return (values - Regressors.of(self.obs).centres[place]) / Regressors.of(self.obs).scales[
            place
        ]

    def _to_come(self) -> tuple[Array, Array]:
        """The widths of the periods to come, and their factors with that of the endless one."""
        plan, recent = self.plan, [z[-RECENT:, 0] for z in self.recorded]
        past = np.diff(Regressors.of(self.obs).period_edges[:, 0])
        widths = np.diff(plan.clock, prepend=0) if plan else past[-RECENT:].mean(keepdims=True)
        rows = np.minimum(np.arange(max(_PERIODS, len(widths))), len(widths) - 1)
        planned = {
            place: self.standardised(place, plan.covariates[name])[rows, None]
            for place, name in enumerate(self.whole.names)
            if plan and name in plan.covariates
        }
        drawn = np.random.default_rng(0).integers(len(recent[0]), size=(len(rows), self.size))
        factors = self.whole.factor(planned.get(i, z[drawn]) for i, z in enumerate(recent))
        last = (planned[i][-1:] if i in planned else z[:, None] for i, z in enumerate(recent))
        endless = self.whole.factor(last).mean(axis=0)
        return widths[rows], np.vstack([factors + self.draws, endless + self.draws])

    def following(self, plan: Plan) -> Process:
        return CovariateProcess(self.whole, self.obs, plan)

    def _pick(self, table: Array, t: Array) -> Array:
        piece = np.maximum(np.searchsorted(self.starts, t) - 1, 0)
        return table[piece, np.arange(self.size)]

    def _curve_at(self, t: Array) -> Array:
        within = self.model.curve_value_from_zero(t) - self._pick(self.base_values, t)
        return self._pick(self.curve_values, t) + np.maximum(
            self._pick(self.factors, t) * within, ALL_FOUND
        )

    def found(self, start: Array, length: Any, factor: Array) -> Array:
        """The expected failures in a stretch that has this factor throughout."""
        curve, base = self._curve_at(start), self.model.curve_value_from_zero
        return self.model.rise(curve, curve + factor * (base(start + length) - base(start)))

    def ahead(self, horizon: Any) -> Array:
        return self.model.rise(self._curve_now, self._curve_at(self.now + horizon))

    def unfound_content(self) -> Array:
        """The base's, scaled by how much likelier the covariates have made a fault to be left."""
        return super().unfound_content() * np.exp(self._curve_now - self.base_values[self.first])

    def during(self, wait: Array, mission: Any) -> Array:
        return self.found(self.now + wait, mission, self.usual)

    def mean_value(self, t: Array) -> Array:
        return self.model.rise(0.0, self._curve_at(t))

    def released(self, t: Array, life: float) -> Array:
        found = self.mean_value(t)
        return np.vstack([found, found + self.found(t, life, self.usual)])

    def _intensity(self, t: Array, factor: Array, curve: Array) -> Array:
        """The rate at t under a factor, where the factors so far have led to this curve value."""
        finite = isinstance(self.model, FiniteNHPP)
        unfound = curve - self.model.curve_value(t) if finite else 0.0
        return factor * np.exp(self.model.log_intensity(t) + unfound)

    def intensity(self, t: Array) -> Array:
        t = np.where(t > 0, t, self.earliest)
        return self._intensity(t, self._pick(self.factors, t), self._curve_at(t))

    def curve_rate(self, wait: Array) -> Array:
        t = np.where(self.now + wait > 0, self.now + wait, self.earliest)
        since_now = self.model.curve_value(t) - self.base_values[self.first]
        return self._intensity(t, self.usual, self._curve_now + self.usual * since_now)

    @cached_property
    def coming_factors(self) -> Factors:
        """Bursts in periods of the recent length, whatever the plan."""
        past = np.diff(Regressors.of(self.obs).period_edges[:, 0])
        rng = generator_for(*self.whole.effects)
        bursts = rng.standard_gamma(self._shape, (_PERIODS, self.size)) / self._shape
        values = np.vstack([np.maximum(bursts, TINY), self.draws + 1])
        return Factors(past[-RECENT:].mean() * np.arange(_PERIODS + 1), values)

    # Bursts: the failures of every period but the endless last have a Gamma factor of their own.

    @cached_property
    def _means(self) -> Array:
        """The expected failures in each piece; none in those that are past."""
        means = self.model.rise(self.curve_values[:-1], self.curve_values[1:])
        return np.where(np.arange(len(means))[:, None] < self.first, 0.0, means)

    @property
    def _shape(self) -> Array:
        return 1 / np.maximum(self.whole.dispersion, LEAST_DISPERSION)

    def _sum(self, whole: Array, horizon: Array) -> tuple[Array, Array]:
        """A quantity over the pieces closed within a horizon, and the failures expected since."""
        t = np.maximum(self.now + horizon, np.nextafter(self.now, np.inf))
        since = self.model.rise(self._pick(self.curve_values, t), self._curve_at(t)) * (horizon > 0)
        return self._pick(np.vstack([self.draws, whole]).cumsum(axis=0), t), since

    def _bursts(self, rng: np.random.Generator) -> Array:
        bursts = rng.standard_gamma(self._shape, self._means.shape) / self._shape
        return np.vstack([bursts, self.draws + 1])

    def _with(self, bursts: Array, horizon: Array) -> Array:
        closed, since = self._sum(bursts[:-1] * self._means, horizon)
        return closed + self._pick(bursts, self.now + horizon) * since

    def survival(self, x: Array) -> Array:
        closed, since = self._sum(self._shape * np.log1p(self._means / self._shape), x)
        endless = self.now + x > self.starts[-1]
        return np.exp(
            -closed - np.where(endless, since, self._shape * np.log1p(since / self._shape))
        )

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        expected = self._with(self._bursts(rng), horizon)
        return poisson(steps(np.minimum(expected, MOST_EXPECTED)), rng).cumsum(axis=0)

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        due = rng.standard_gamma(steps(k), (len(k), self.size)).cumsum(axis=0)
        bursts, top = self._bursts(rng), LONGEST_LOG_WAIT
        wait = bisect(lambda y: ~(self._with(bursts, np.exp(y)) < due), -top, top, steps=40)
        return np.where(wait < top, np.exp(wait), np.inf)
