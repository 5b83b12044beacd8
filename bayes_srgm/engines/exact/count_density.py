"""The joint density of any model, with its whole-number parameters summed out."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.count_sum import CountNodes, counted
from bayes_srgm.engines.exact.marginal_density import Block, FaultTarget, Target
from bayes_srgm.engines.fault_sum import is_summed
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.numerics import Array, normalise

#: Nodes with less than this share of the posterior are dropped before it is sampled.
_NEGLIGIBLE_MASS = 1e-13


class _GivenCounts(Target):
    """The density before the sum. Its points have a further row for each count."""

    def __init__(self, model: Model, obs: Observations, row: int, nodes: CountNodes) -> None:
        super().__init__(model, obs, row)
        self.nodes = nodes

    def values(self, points: Array) -> dict[str, Array]:
        axes, counts = np.split(points, [len(self.axes)])
        return super().values(axes) | dict(zip(self.nodes.names, counts, strict=True))

    def _priors(self, points: Array, rows: slice) -> tuple[dict[str, Any], Array]:
        axes, counts = np.split(points, [len(self.axes)])
        priors, density = super()._priors(axes, rows)
        return priors, density + self.nodes.log_prior(priors, counts)


class CountTarget(Target):
    """A `Target` that pairs each point with every node of the counts, and sums over those.

    A point's state holds the running totals for all of its nodes.
    """

    def __init__(self, model: Model, obs: Observations, row: int) -> None:
        super().__init__(model, obs, row)
        self.nodes = CountNodes.of(model, obs)
        self.given = _GivenCounts(model, obs, row, self.nodes)
        self.cost = len(self.nodes)

    def _paired(self, points: Array) -> Array:
        nodes = np.tile(self.nodes.values, points.shape[1])
        return np.vstack([points.repeat(len(self.nodes), axis=1), nodes])

    def _summed(self, log_density: Array) -> tuple[Array, Array]:
        """For densities at paired points: the sum at each point, and each node's share of it."""
        by_node = log_density.reshape(*log_density.shape[:-1], -1, len(self.nodes))
        total, shares = normalise(by_node + self.nodes.log_weights.sum(axis=0))
        return np.maximum(total, by_node.max(axis=-1)), shares

    def _by_point(self, states: Array) -> Array:
        """States of paired points, rearranged to have one column for each point."""
        by_node = np.moveaxis(states.reshape(*states.shape[:-1], -1, len(self.nodes)), -1, 1)
        return by_node.reshape(-1, *by_node.shape[2:])

    def state(self, points: Array, row: int) -> Array:
        return self._by_point(self.given.state(self._paired(points), row))

    def log_joint(self, points: Array) -> Array:
        parts = (self.given.log_joint(self._paired(x)) for x in self._chunks(points, self.cost))
        return np.concatenate([self._summed(part)[0] for part in parts])

    def advance(self, points: Array, state: Array, first: int, last: int) -> Block:
        paired_state = state.reshape(2, len(self.nodes), -1).swapaxes(1, 2).reshape(2, -1)
        block = self.given.advance(self._paired(points), paired_state, first, last)
        (before, shares), (after, _) = self._summed(block.before), self._summed(block.after)

        def prob_fewer() -> Array:
            chances = np.nan_to_num(block.prob_fewer() + np.zeros(block.before.shape), nan=0.0)
            return (shares * chances.reshape(shares.shape)).sum(axis=-1)

        return Block(before, after, prob_fewer, self._by_point(block.states))

    def focus(self, points: Array, weights: Array) -> None:
        mass, first = np.zeros(len(self.nodes)), 0
        for chunk in self._chunks(points, self.cost):
            shares = self._summed(self.given.log_joint(self._paired(chunk)))[1]
            mass += weights[first : first + len(shares)] @ shares
            first += len(shares)
        self.nodes = self.nodes.only(mass > _NEGLIGIBLE_MASS)

    def complete(self, points: Array, rng: np.random.Generator) -> dict[str, Array]:
        def log_posterior(counts: Array, draws: Array) -> Array:
            return self.given.log_joint(np.vstack([points[:, draws], counts]))

        counts = self.nodes.sample(log_posterior, points.shape[1], rng)
        return self.given.complete(np.vstack([points, *counts.values()]), rng) | counts


def target_for(model: Model, obs: Observations, row: int) -> Target:
    """The target for a model, with its axes chosen by the priors after ``row`` observations."""
    kind = FaultTarget if is_summed(model) else CountTarget if counted(model) else Target
    return kind(model, obs, row)
