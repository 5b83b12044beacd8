"""The density that is left for the lattice once all that can be is integrated or summed out."""

from __future__ import annotations

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.conjugate import log_marginal
from bayes_srgm.engines.exact.quadrature import Lattice
from bayes_srgm.engines.fault_sum import (
    FaultSum,
    is_summed,
    most_faults,
    one_by_one,
    resolve,
)
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.priors import Gamma
from bayes_srgm.runtime.numerics import Array, fewer_than, normalise

#: Elements in one array operation: few enough to stay in the processor's cache.
CHUNK = 40_000
#: The errors from a likelihood's many kinks partly cancel. A prior's one counts this much more.
_LONE_KINK = 4.0
#: The log density of what is impossible, and the fewest nodes in one array operation.
_IMPOSSIBLE, _NARROWEST = -1e300, 32
#: Nodes with less than this share of the mass are left out of a predictive CDF.
_WEIGHTLESS = 1e-10


@dataclass(frozen=True)
class Block:
    """Some consecutive observations, a row each, at every node, a column each.

    ``before`` and ``after`` are the log joint densities without and with the observation, both
    under the priors in force before it. ``prob_fewer`` computes `Model.prob_fewer_failures`,
    which is slow and often
    not wanted, and ``states`` is what must be remembered after each.
    """

    before: Array
    after: Array
    prob_fewer: Callable[[], Array]
    states: Array

    def mean_prob_fewer(self, weights: Array) -> Array:
        """For each observation, ``prob_fewer`` averaged over the nodes; an overflow is 0."""
        prob_fewer = self.prob_fewer()
        mean = (weights * prob_fewer).sum(axis=1)
        if (lost := ~np.isfinite(mean)).any():
            mean[lost] = (weights * np.nan_to_num(prob_fewer, nan=0.0))[lost].sum(axis=1)
        return mean


def _finite(values: Array) -> Array:
    """Treat what overflowed as impossible."""
    return np.fmax(values, _IMPOSSIBLE)


class Target:
    """A model's joint density with its conjugate multiplier, if it has one, integrated out.

    Left-out priors are set from each prefix of the data. The lattice carries each node's
    ``state``, the running totals of the likelihood, so that a further observation costs O(1).
    """

    #: The array elements that one observation at one node costs.
    cost = 1
    #: The rows last asked of `_priors`, and their priors: a growing lattice asks again and again.
    _latest: tuple[Any, dict[str, Any]] = (None, {})
    #: The axes whose nodes lie ever further apart, away from the first prior's centre. A left-out
    #: prior on a location widens with the record, and would keep outgrowing an even lattice.
    _stretched: Collection[str] = ()

    def __init__(self, model: Model, obs: Observations, row: int) -> None:
        self.model, self.obs = model, obs
        start = self._in_force(row)
        scale = model.multiplier_for(obs)
        prior = start.get(str(scale))
        self.conjugate = scale if isinstance(prior, Gamma) and not prior.hyperprior else None
        self.axes = {
            name: prior
            for name, prior in start.items()
            if name != self.conjugate and prior.support != "count"
        }
        if not model.uses_importance_sampling:  # A cloud of points follows the prior as it is.
            self._stretched = [k for k in model.left_out if start[k].support == "real"]

    def spreads(self, row: int) -> Array:
        """The centres and the spreads of the axes' priors after ``row`` observations."""
        priors = self._in_force(row)
        return np.reshape([priors[name].spread() for name in self.axes], (-1, 2)).T

    def _in_force(self, row: int) -> dict[str, Any]:
        return self.model.with_defaults(self.obs.seen[row, 0], self.obs.clock[row, 0]).priors

    def lattice(self) -> Lattice:
        """A coarse lattice over the bulk of the priors."""
        spreads = np.array([prior.spread() for prior in self.axes.values()]).reshape(-1, 2)
        widest = [np.inf if prior.support == "real" else 1.0 for prior in self.axes.values()]
        kinks = [
            k in self.model.unidentified if p.smooth else _LONE_KINK for k, p in self.axes.items()
        ]
        return Lattice(spreads[:, 0], np.minimum(spreads[:, 1], widest), np.array(kinks, float))

    def longest_block(self, nodes: int) -> int:
        """The most observations to `advance` by at once, on a lattice of this size."""
        # A path or covariates make a model reread the history for every block, however short.
        rereads = self.model.noise is Noise.PATH or self.model.covariates
        return max((5 if rereads else 1) * CHUNK // (nodes * self.cost), 1)

    def _coordinates(self, points: Array) -> tuple[dict[str, Array], Array]:
        """Each prior's own coordinate at these points, and the log of the volume's stretch."""
        found, stretch = dict(zip(self.axes, points, strict=True)), np.zeros((1, points.shape[1]))
        for name in self._stretched:
            centre, spread = self.axes[name].spread()
            x = (found[name] - centre) / spread
            found[name], stretch = centre + spread * np.sinh(x), stretch + np.log(np.cosh(x))
        return found, stretch

    def values(self, points: Array) -> dict[str, Array]:
        """The parameters at these points."""
        return {name: self.axes[name].value(u) for name, u in self._coordinates(points)[0].items()}

    def _at(self, points: Array) -> Any:
        unit = {self.conjugate: 1.0} if self.conjugate else {}
        return self.model.at(**self.values(points), **unit)

    def _priors(self, points: Array, rows: slice) -> tuple[dict[str, Any], Array]:
        """The priors in force after each of these numbers of observations, and their density."""
        if (key := (rows.start, rows.stop)) != self._latest[0]:
            scaled = self.model.with_defaults(self.obs.seen[rows], self.obs.clock[rows])
            self._latest = key, scaled.priors
        priors, (coordinates, stretch) = self._latest[1], self._coordinates(points)
        parts = [priors[name].log_density(u) for name, u in coordinates.items()]
        return priors, sum(sorted(parts, key=np.ndim), stretch)

    def _chunks(self, points: Array, cost: int) -> list[Array]:
        width = max(CHUNK // max(cost, 1), _NARROWEST)
        return [points[:, first : first + width] for first in range(0, points.shape[1], width)]

    def _totals(self, model: Any, obs: Observations) -> tuple[Any, ...]:
        return model.totals(obs)

    def state(self, points: Array, row: int) -> Array:
        """The state after ``row`` observations."""
        states, height = [], CHUNK // _NARROWEST
        for chunk in self._chunks(points, row):
            model, total = self._at(chunk), np.zeros((2, chunk.shape[1]))
            for first in range(0, row, height):
                events, exposure = self._totals(
                    model, self.obs.rows(first, min(first + height, row))
                )
                total[0] += events
                total[1] += exposure
            states.append(total)
        return np.hstack(states)

    def _likelihood(self, priors: dict[str, Any], n: Any, events: Array, exposure: Array) -> Array:
        if self.conjugate is None:
            return events - exposure
        prior = priors[self.conjugate]
        return events + log_marginal(prior.shape, prior.rate, n, exposure)

    def log_joint(self, points: Array) -> Array:
        """The log joint density with all the observations."""
        row = len(self.obs)
        priors, density = self._priors(points, slice(row, row + 1))
        return _finite(density + self._likelihood(priors, self.obs.n, *self.state(points, row)))[0]

    def advance(self, points: Array, state: Array, first: int, last: int) -> Block:
        """Take in observations ``first`` up to ``last``, from the state before them."""
        obs, model = self.obs.rows(first, last), self._at(points)
        priors, density = self._priors(points, slice(first, last))
        terms = model.terms(obs)
        states = _accumulate(state, terms, len(obs))
        before = _finite(density + self._likelihood(priors, obs.before, *states[:, :-1]))
        after = _finite(density + self._likelihood(priors, obs.before + obs.count, *states[:, 1:]))

        def prob_fewer() -> Array:
            if self.conjugate is None:
                return model.prob_fewer_failures(obs)
            prior = priors[self.conjugate]
            size = prior.shape + obs.before
            return fewer_than(obs.threshold, size * terms[1] / (prior.rate + states[1, :-1]), size)

        return Block(before, after, prob_fewer, states[:, 1:])

    def alone(self, points: Array, row: int) -> Block:
        """`advance` by one observation, at points whose state is not known."""
        return self.advance(points, self.state(points, row), row, row + 1)

    def complete(self, points: Array, rng: np.random.Generator) -> dict[str, Array]:
        """Given draws on the lattice's axes, draw what was integrated out."""
        draws = self.values(points)
        if self.conjugate:
            model = self._at(points)
            draws[self.conjugate] = self._multiplier(model.exposed(self.obs), points.shape[1], rng)
        return draws

    def _multiplier(self, exposure: Array, size: int, rng: np.random.Generator) -> Array:
        prior = self.model.priors[str(self.conjugate)]
        return rng.standard_gamma(prior.shape + self.obs.n, size) / (prior.rate + exposure)


def _accumulate(state: Array, terms: tuple[Any, ...], rows: int) -> Array:
    """The state, then the state after each row of terms."""
    states = np.empty((2, rows + 1, state.shape[1]))
    states[:, 0], (states[0, 1:], states[1, 1:]) = state, terms
    if state.shape[1] < 2 * _NARROWEST:
        return states.cumsum(axis=1)
    for row in range(rows):  # Far faster than cumsum down the columns of a wide array.
        states[:, row + 1] += states[:, row]
    return states


class FaultTarget(Target):
    """JM or GO with N summed out as well."""

    model: FaultCountModel
    cost = 60

    def __init__(self, model: Model, obs: Observations, row: int) -> None:
        super().__init__(model, obs, row)
        self.statistics = FaultCountModel.statistics(obs)
        if (prior := model.priors.get("N")) and not prior.smooth:
            self.cost += int(most_faults(prior, obs.n))

    def _totals(self, model: Any, obs: Observations) -> tuple[Any, ...]:
        return model.rate_terms(obs).sum(axis=0), 0.0

    def _sum(self, points: Array, priors: dict[str, Any], rows: slice) -> FaultSum:
        statistics = tuple(values[rows] for values in self.statistics)
        phi = priors["phi"] if self.conjugate else None
        return FaultSum(self._at(points), priors["N"], statistics, phi)

    def log_joint(self, points: Array) -> Array:
        rows, parts = slice(len(self.obs), None), []
        for chunk in self._chunks(points, self.cost):
            priors, density = self._priors(chunk, rows)
            summed = self._sum(chunk, priors, rows).nodes().log_totals[0]
            parts.append((density + summed)[0] + self.state(chunk, len(self.obs))[0])
        return _finite(np.concatenate(parts))

    def advance(self, points: Array, state: Array, first: int, last: int) -> Block:
        obs = self.obs.rows(first, last)
        priors, density = self._priors(points, slice(first, last))
        faults = self._sum(points, priors, slice(first, last))
        states = _accumulate(state, (faults.model.rate_terms(obs), 0.0), len(obs))

        # The sum starts at the fewest faults that a period's failures need, where it has an edge.
        least = faults.fewest + (0 if obs.timed else obs.count)
        stretch = np.empty(0)  # For the latest K: the next exposure over phi's posterior rate.

        def summands(K: Array) -> list[Array]:
            nonlocal stretch
            N = least + K
            mass = faults.log_mass(N)
            if faults.phi is None:
                return [mass, mass + faults.model.at(N=N).pointwise(obs)]
            events, exposure = faults.model.at(N=N).terms(obs)
            rate = faults.phi.rate + faults.exposure(N)
            step = log_marginal(faults.phi.shape + obs.before, rate, obs.count, exposure)
            stretch = exposure / rate
            return [mass, mass + events + step]

        top = most_faults(faults.prior, obs.before + obs.count)
        nodes = resolve(summands, one_by_one(faults.prior, top), top)
        enough, seen = nodes.log_totals
        every = enough if obs.timed else np.where(obs.count, faults.nodes().log_totals[0], enough)
        before, after = (_finite(density + states[0, :-1] + total) for total in (every, seen))

        def prob_fewer() -> Array:
            if faults.phi is None:
                N = least + nodes.K[:, None, None]
                # The binomial CDF is dear, so it is skipped where it would carry no weight.
                weighty = nodes.shares[0] * normalise(before)[1] > _WEIGHTLESS
                given_N = faults.model.at(N=np.where(weighty, N, 0.0)).prob_fewer_failures(obs)
            else:
                size = faults.phi.shape + obs.before
                given_N = fewer_than(obs.threshold, size * stretch, size)
            too_few = -np.expm1(np.minimum(enough - every, 0.0))
            return too_few + (1 - too_few) * (nodes.shares[0] * given_N).sum(axis=0)

        return Block(before, after, prob_fewer, states[:, 1:])

    def complete(self, points: Array, rng: np.random.Generator) -> dict[str, Array]:
        size, faults = points.shape[1], self._sum(points, self.model.priors, slice(-1, None))
        draws = self.values(points) | {"N": faults.sample(size, rng)}
        if self.conjugate:
            draws["phi"] = self._multiplier(faults.exposure(draws["N"])[0], size, rng)
        return draws


def target_for(model: Model, obs: Observations, row: int) -> Target:
    """The target for a model whose first prefix of interest has ``row`` observations."""
    return (FaultTarget if is_summed(model) else Target)(model, obs, row)
