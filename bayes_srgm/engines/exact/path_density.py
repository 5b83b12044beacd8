"""The density of a wandering model's parameters, with its path and multiplier integrated out."""

from __future__ import annotations

import functools
from math import lgamma, log, pi
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.exact.marginal_density import CHUNK, Block, Target
from bayes_srgm.models.wandering import NO_MULTIPLIER, Wandering
from bayes_srgm.priors import Gamma, LogNormal
from bayes_srgm.runtime.numerics import HUGE, Array

#: A sweep keeps its left-out priors and its spans for one stage. A stage ends when the number of
#: observations, the time or the number of failures has grown by its factor here.
_ROW_GROWTH, _TIME_GROWTH, _FAILURE_GROWTH = 1.15, 1.2, 1.5


def _stages(obs: Observations) -> list[int]:
    """The number of observations before each stage, followed by the total.

    The boundaries that depend on the number of observations are fixed in advance, so that one
    failure cannot shift all the later stages.
    """
    clock, seen, rows = obs.clock[:, 0], obs.seen[:, 0], [0]
    fixed = set(np.round(_ROW_GROWTH ** np.arange(200.0)))
    for row in range(1, len(obs)):
        grown = (
            clock[row] > _TIME_GROWTH * clock[rows[-1]]
            or seen[row] > _FAILURE_GROWTH * seen[rows[-1]]
        )
        if grown or row in fixed:
            rows.append(row)
    return [*rows, len(obs)]


def _multiplier_prior(prior: Any) -> tuple[tuple[float, float, float], float]:
    """The coefficients (a, b, c) of `laplace` for a prior, and its log normalising constant."""
    if isinstance(prior, LogNormal):
        mu, variance = prior.mu, prior.sigma**2
        return (mu / variance, 0.0, 1 / variance), -(mu**2 / variance + log(2 * pi * variance)) / 2
    if isinstance(prior, Gamma) and not prior.hyperprior:
        return (prior.shape, prior.rate, 0.0), prior.shape * log(prior.rate) - lgamma(prior.shape)
    return NO_MULTIPLIER, 0.0


class PathTarget(Target):
    """A wandering model's target. Its left-out priors and spans are set anew at each stage."""

    model: Wandering

    def __init__(self, model: Wandering, obs: Observations, row: int) -> None:
        self.model, self.obs = model if model.left_out else model.scaled_to(obs), obs
        self._stages, self._scaled = _stages(obs), functools.lru_cache(2)(self._scale)
        priors, multiplier = self._priors_after(row), model.trend.multiplier_for(obs)
        self.conjugate = (
            multiplier
            if _multiplier_prior(priors.get(str(multiplier)))[0] != NO_MULTIPLIER
            else None
        )
        self._choose_axes(priors, row)

    def _scale(self, row: int) -> Wandering:
        return self.model.scaled_to(self.obs.rows(0, row))

    def _priors_after(self, row: int) -> dict[str, Any]:
        return self._scaled(row).priors

    def longest_block(self, nodes: int) -> int:
        return max(CHUNK // nodes, 1)

    def state(self, points: Array, row: int) -> Array:
        """The state is empty, since each prefix needs a Laplace approximation of its own."""
        return np.zeros((0, points.shape[1]))

    def _model_at(self, points: Array, row: int) -> tuple[Wandering, Any, Array, float]:
        """The model at these points, under the priors in force after ``row`` observations.

        Also returns the coefficients of the multiplier's prior, the log prior density of the
        points, and the log normalising constant of the multiplier's prior.
        """
        model = self._scaled(row)
        priors, (coordinates, (log_prior,)) = model.priors, self._coordinates(points)
        for name, u in coordinates.items():
            log_prior += priors[name].log_density(u)
        multiplier_prior, log_constant = _multiplier_prior(priors.get(str(self.conjugate)))
        unit = {self.conjugate: np.ones(len(log_prior))} if self.conjugate else {}
        wander = {"wander": model.wander + 0 * log_prior} if "wander" not in priors else {}
        return (
            model.at(**self.values(points), **unit, **wander),
            multiplier_prior,
            log_prior,
            log_constant,
        )

    def draw(
        self, points: Array, rng: np.random.Generator | None
    ) -> tuple[Array, dict[str, Array]]:
        """The log joint density at each point and, given ``rng``, a draw of the path there.

        Without ``rng`` the density is a Laplace approximation. With it, the density is an unbiased
        importance sampling estimate.
        """
        model, multiplier_prior, log_prior, log_constant = self._model_at(points, len(self.obs))
        total, drawn = model.integrated(model.prepare(self.obs), multiplier_prior, rng)
        if drawn:
            log_multiplier = drawn.pop("log_multiplier")
            if self.conjugate:
                drawn[self.conjugate] = np.exp(log_multiplier)
        return np.fmax(log_prior + log_constant + total, -HUGE), drawn

    def log_joint(self, points: Array) -> Array:
        return self.draw(points, None)[0]

    def advance(self, points: Array, state: Array, first: int, last: int) -> Block:
        """As for `Target`, but the block ends early if the next stage begins within it."""
        stage = first
        if self.model.left_out:
            number = np.searchsorted(self._stages, first, side="right")
            stage, last = self._stages[number - 1], min(last, self._stages[number])
        model, multiplier_prior, log_prior, log_constant = self._model_at(points, stage)
        prefixes = model.prefixes(model.prepare(self.obs.rows(first, last)), multiplier_prior)
        joint = np.fmax(log_prior + log_constant + prefixes.running, -HUGE)
        if not first:
            joint[0] = log_prior
        states = np.zeros((0, last - first, len(log_prior)))
        return Block(joint[:-1], joint[1:], prefixes.prob_fewer, states)
