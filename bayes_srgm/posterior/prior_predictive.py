"""What a model's priors say about the testing, before any failure is seen."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import on_its_clock
from bayes_srgm.data.records import Data, FailureTimes
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.models.futures.process import Process
from bayes_srgm.posterior.answers import Answers, Question
from bayes_srgm.posterior.binding import bind
from bayes_srgm.posterior.estimate import Estimate, percent
from bayes_srgm.runtime.numerics import Array, Seed, quiet, seed_of, whole

#: A record cannot end at time zero, so the one known at the start lasts this share of the real.
_INSTANT = 1e-9
#: Failure times are followed in this many equal steps.
_STEPS = 40


@dataclass(frozen=True, eq=False, repr=False)
class PriorPredictive(Answers):
    """The result of `prior_predictive`. It has the methods of `Answers`, with "now" at time zero.

    Attributes
    ----------
    model
        The model with every prior set.
    record
        The failures that were then seen.
    defaults
        The parameters whose priors were left out, and so were scaled to that record.
    size, seed
        The number of draws, and what repeats them.
    """

    model: Model
    record: Data
    defaults: tuple[str, ...]
    size: int
    seed: int

    @cached_property
    def _observations(self) -> Observations:
        return self.model.prepare(Observations.of(self.record))

    @cached_property
    def data(self) -> Data:  # type: ignore[override]
        """The record as testing starts."""
        labels = on_its_clock(self.record).labels | {"note": ""}
        return FailureTimes([], _INSTANT * self._observations.end, **labels)

    @cached_property
    def draws(self) -> dict[str, Array]:
        """Each free parameter's draws from its prior."""
        return self.model.sample_prior(self._rng("prior", None), self.size)

    @cached_property
    @quiet
    def _process(self) -> Process:
        obs = self._observations
        start = replace(obs.rows(0, 0), period=float(np.median(obs.width)))
        return bind(self.model, self.draws, self.size).process(start)

    @property
    def caveats(self) -> tuple[str, ...]:
        return tuple(self.model.sources)

    def ask(self, question: Question) -> Array:
        return question(self._process).reshape(-1, 1, self.size)

    def draw_remaining(self, rng: np.random.Generator) -> tuple[Array, str]:
        self.model.require_finite()
        return self.ask(lambda process: process.remaining(rng))[0], self.model.faults_left_caveat

    def cumulative(self) -> Estimate:
        """Predictive draws of the running number of failures over the time that `record` covers."""
        obs = self._observations
        times = np.linspace(0, obs.end, _STEPS + 1) if obs.timed else obs.clock[:, 0]
        running = self.forecast(times).draws.rename(horizon="t")
        if obs.own_time is not None:
            running = running.assign_coords(t=obs.own_time)
        return Estimate(running, "failures by time t")

    def __repr__(self) -> str:
        total = self.cumulative().draws[..., -1]
        reached = percent(float((total >= self.record.n).mean()))
        note = f"{self.record.n} were seen; the chance of that many or more was {reached}."
        answer = Estimate(total, "failures in the whole record", note)
        priors = (
            f"{name}: {prior}{' (default, scaled to the record)' * (name in self.defaults)}"
            for name, prior in self.model.priors.items()
        )
        return "\n".join([f"{self.model.name} under its priors", *priors, repr(answer)])


def prior_predictive(
    model: Any, data: Data, *, draws: int = 4000, seed: Seed = None
) -> PriorPredictive:
    """The usual answers from the priors alone, as at the start of testing.

    Parameters
    ----------
    model
        A model, a model class or a name such as "jm".
    data
        The record, which gives the periods and the unit. Its failures only scale left-out priors.
        If it has effort, the answers count time in that.
    draws
        How many to draw from the priors.
    seed
        If left out, one is chosen and kept in the result.

    Returns
    -------
    PriorPredictive
        Ask it what you would ask a fit, or draw it with `plots.prior_predictive`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.JelinskiMoranda(N=bs.NegativeBinomial.between(20, 80))
    >>> 40 < prior_predictive(model, bs.dataset("ntds"), seed=1).remaining().median < 50
    True
    """
    model, obs = as_model(model), Observations.of(data)
    full = model.scaled_to(obs)
    full.prepare(obs)
    full.require_proper()
    return PriorPredictive(full, data, tuple(model.left_out), whole(draws, "draws"), seed_of(seed))
