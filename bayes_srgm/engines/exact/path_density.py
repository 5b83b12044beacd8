"""The density of a wandering model's parameters, with its path and multiplier integrated out."""

from __future__ import annotations

import functools
from math import lgamma, log, pi
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.exact.marginal_density import CHUNK, Block, Target
from bayes_srgm.models.wandering import NO_LEVEL, Wandering
from bayes_srgm.priors import Gamma, LogNormal
from bayes_srgm.runtime.numerics import HUGE, Array

#: A stage of a sweep ends when the observations, the time or the failures grow by these factors.
_ROWS, _LONGER, _MORE = 1.15, 1.2, 1.5


def _stages(obs: Observations) -> list[int]:
    """The number of observations before each stage, and then their total.

    Those that go by the number of observations are fixed, so no one failure moves later stages.
    """
    clock, seen, rows = obs.clock[:, 0], obs.seen[:, 0], [0]
    fixed = set(np.round(_ROWS ** np.arange(200.0)))
    for row in range(1, len(obs)):
        grown = clock[row] > _LONGER * clock[rows[-1]] or seen[row] > _MORE * seen[rows[-1]]
        if grown or row in fixed:
            rows.append(row)
    return [*rows, len(obs)]


def _level(prior: Any) -> tuple[tuple[float, float, float], float]:
    """A multiplier's prior as `laplace` takes it, and the log of its normalising constant."""
    if isinstance(prior, LogNormal):
        mu, variance = prior.mu, prior.sigma**2
        return (mu / variance, 0.0, 1 / variance), -(mu**2 / variance + log(2 * pi * variance)) / 2
    if isinstance(prior, Gamma) and not prior.hyperprior:
        return (prior.shape, prior.rate, 0.0), prior.shape * log(prior.rate) - lgamma(prior.shape)
    return NO_LEVEL, 0.0


class PathTarget(Target):
    """Left-out priors are set, and the spans laid out, afresh whenever the record has grown."""

    model: Wandering

    def __init__(self, model: Wandering, obs: Observations, row: int) -> None:
        self.model, self.obs = model if model.left_out else model.scaled_to(obs), obs
        self._stages, self._scaled = _stages(obs), functools.lru_cache(2)(self._scale)
        priors, scale = self._in_force(row), model.trend.multiplier_for(obs)
        self.conjugate = scale if _level(priors.get(str(scale)))[0] != NO_LEVEL else None
        self.axes = {name: prior for name, prior in priors.items() if name != self.conjugate}

    def _scale(self, row: int) -> Wandering:
        return self.model.scaled_to(self.obs.rows(0, row))

    def _in_force(self, row: int) -> dict[str, Any]:
        return self._scaled(row).priors

    def longest_block(self, nodes: int) -> int:
        return max(CHUNK // nodes, 1)

    def state(self, points: Array, row: int) -> Array:
        return np.zeros((0, points.shape[1]))

    def _bound(self, points: Array, row: int) -> tuple[Wandering, Any, Array, float]:
        """After ``row`` observations: the model at the points, its level, and the prior's parts."""
        model = self._scaled(row)
        priors, density = model.priors, np.zeros(points.shape[1])
        for name, u in zip(self.axes, points, strict=True):
            density += priors[name].log_density(u)
        level, constant = _level(priors.get(str(self.conjugate)))
        unit = {self.conjugate: np.ones(len(density))} if self.conjugate else {}
        wander = {"wander": model.wander + 0 * density} if "wander" not in priors else {}
        return model.at(**self.values(points), **unit, **wander), level, density, constant

    def draw(
        self, points: Array, rng: np.random.Generator | None
    ) -> tuple[Array, dict[str, Array]]:
        """`log_joint` and, with ``rng``, an unbiased one with the path drawn at each point."""
        model, level, density, constant = self._bound(points, len(self.obs))
        total, drawn = model.integrated(model.prepare(self.obs), level, rng)
        if drawn:
            log_level = drawn.pop("level")
            if self.conjugate:
                drawn[self.conjugate] = np.exp(log_level)
        return np.fmax(density + constant + total, -HUGE), drawn

    def log_joint(self, points: Array) -> Array:
        return self.draw(points, None)[0]

    def advance(self, points: Array, state: Array, first: int, last: int) -> Block:
        """As for `Target`, but it stops short where the next stage begins."""
        stage = first
        if self.model.left_out:
            number = np.searchsorted(self._stages, first, side="right")
            stage, last = self._stages[number - 1], min(last, self._stages[number])
        model, level, density, constant = self._bound(points, stage)
        found = model.prefixes(model.prepare(self.obs.rows(first, last)), level)
        joint = np.fmax(density + constant + found.running, -HUGE)
        if not first:
            joint[0] = density
        states = np.zeros((0, last - first, len(density)))
        return Block(joint[:-1], joint[1:], found.prob_fewer, states)
