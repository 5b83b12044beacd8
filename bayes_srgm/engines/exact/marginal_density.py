"""The joint density that remains once conjugate parameters and N are integrated out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.conjugate import is_conjugate, log_marginal
from bayes_srgm.engines.exact.quadrature import Lattice
from bayes_srgm.engines.fault_sum import (
    FaultSum,
    most_faults,
    one_by_one,
    resolve,
)
from bayes_srgm.engines.search import STRETCH, limits, start, stretched
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.priors.families import LOG_EXTREME
from bayes_srgm.runtime.numerics import Array, fewer_than, normalise

#: Elements in one array operation: few enough to stay in the processor's cache.
CHUNK = 40_000
#: The weight of the error check for a kink in a prior. A likelihood's kinks have the weight 1,
#: because there are many and their errors partly cancel.
_PRIOR_KINK_WEIGHT = 4.0
#: A finite stand-in for the log density of an impossible point.
_IMPOSSIBLE = -1e300
#: A log evidence at or below this means that every point was impossible.
LOG_POSSIBLE = -1e299
#: The fewest nodes in one array operation.
_MIN_NODES = 32
#: Nodes with less than this share of the mass are left out of a predictive CDF.
_NEGLIGIBLE_MASS = 1e-10


@dataclass(frozen=True)
class Block:
    """Results for consecutive observations, with a row for each and a column for each node.

    Attributes
    ----------
    before, after
        The log joint density of the prefix without and with the observation. Both use the priors
        in force before it, so that their difference is its log predictive density.
    prob_fewer
        Computes `Model.prob_fewer_failures`. It is a function because it is slow and often unused.
    states
        The running totals of the likelihood after each observation.
    """

    before: Array
    after: Array
    prob_fewer: Callable[[], Array]
    states: Array

    def mean_prob_fewer(self, weights: Array) -> Array:
        """Each observation's ``prob_fewer`` averaged over the nodes, counting a NaN as 0."""
        prob_fewer = self.prob_fewer()
        mean = (weights * prob_fewer).sum(axis=1)
        if (overflowed := ~np.isfinite(mean)).any():
            mean[overflowed] = (weights * np.nan_to_num(prob_fewer, nan=0.0))[overflowed].sum(
                axis=1
            )
        return mean


def _finite(values: Array) -> Array:
    """Treat what overflowed as impossible."""
    return np.fmax(values, _IMPOSSIBLE)


class Target:
    """A model's joint density with its conjugate multiplier, if it has one, integrated out.

    The remaining parameters are the ``axes``. A point gives their unconstrained coordinates, and
    arrays of points have a row for each axis. Left-out priors are set from each prefix of the data.
    A point's ``state`` holds the running totals of the two `Model.terms`, so that one more
    observation costs O(1).
    """

    #: The cost of one observation at one node, in array elements.
    cost = 1
    #: The rows and priors of the last call to `_priors`, which a growing lattice repeats many
    #: times.
    _cached_priors: tuple[Any, dict[str, Any]] = (None, {})

    def __init__(self, model: Model, obs: Observations, row: int) -> None:
        self.model, self.obs = model, obs
        priors, multiplier = self._priors_after(row), model.multiplier_for(obs)
        self.conjugate = multiplier if is_conjugate(priors.get(str(multiplier))) else None
        self._choose_axes(priors, row)

    def _choose_axes(self, priors: dict[str, Any], row: int) -> None:
        """Set the axes, where the search starts on those whose prior was given, and any stretch."""
        self.axes = {
            name: prior
            for name, prior in priors.items()
            if name != self.conjugate and prior.support != "count"
        }
        self._row = row
        scale = self.obs.seen[row, 0], self.obs.clock[min(row + 1, len(self.obs)), 0]
        self._starts = {
            k: start(self.model, k, *scale) for k in self.axes if k in self.model.priors
        }
        #: The centre and width of each axis whose nodes spread out away from that centre.
        self._stretches = {
            name: (found.centre, STRETCH * found.step)
            for name, found in self._starts.items()
            if found.vague
        }
        #: For each axis, whether its prior is so vague that the posterior may have a long tail.
        self.vague = np.array([name in self._stretches for name in self.axes], dtype=bool)
        # A left-out prior on a location widens as the record grows, and would keep outgrowing
        # evenly spaced nodes. Importance sampling has no such trouble.
        if not self.model.uses_importance_sampling:
            left_out = {name: priors[name] for name in self.model.left_out}
            self._stretches |= {k: p.spread() for k, p in left_out.items() if p.support == "real"}

    def spreads(self, row: int) -> Array:
        """The centre and the spread from which to search each axis, after ``row`` observations."""
        priors = self._priors_after(row)
        found = {name: priors[name].spread() for name in self.axes}
        for name, given in self._starts.items():
            found[name] = given.centre, given.step if given.vague else found[name][1]
        return np.reshape([*found.values()], (-1, 2)).T

    def _priors_after(self, row: int) -> dict[str, Any]:
        """The priors in force after ``row`` observations."""
        return self.model.with_defaults(self.obs.seen[row, 0], self.obs.clock[row, 0]).priors

    def lattice(self) -> Lattice:
        """A coarse lattice around the start of the search."""
        centre, spread = self.spreads(self._row)
        widest = [np.inf if prior.support == "real" else 1.0 for prior in self.axes.values()]
        kinks = [
            k in self.model.unidentified if p.smooth else _PRIOR_KINK_WEIGHT
            for k, p in self.axes.items()
        ]
        return Lattice(centre, np.minimum(spread, widest), np.array(kinks, float))

    def longest_block(self, nodes: int) -> int:
        """The most observations to `advance` by at once, on a lattice of this size."""
        # A path or covariates make a model reread the history for every block, however short.
        rereads = self.model.noise is Noise.PATH or self.model.covariates
        return max((5 if rereads else 1) * CHUNK // (nodes * self.cost), 1)

    def _coordinates(self, points: Array) -> tuple[dict[str, Array], Array]:
        """Each prior's own coordinate at these points, and the log Jacobian of the transform."""
        coordinates, log_jacobian = (
            dict(zip(self.axes, points, strict=True)),
            np.zeros((1, points.shape[1])),
        )
        for name, (centre, width) in self._stretches.items():
            coordinates[name], log_slope = stretched(coordinates[name], centre, width)
            log_jacobian = log_jacobian + log_slope
        return coordinates, log_jacobian

    def values(self, points: Array) -> dict[str, Array]:
        """The parameters at these points."""
        coordinates = self._coordinates(points)[0]
        for name in self._stretches:
            coordinates[name] = np.clip(coordinates[name], *limits(self.axes[name]))
        return {name: self.axes[name].value(u) for name, u in coordinates.items()}

    def _at(self, points: Array) -> Any:
        """The model at these points, with a conjugate multiplier set to 1."""
        unit = {self.conjugate: 1.0} if self.conjugate else {}
        return self.model.at(**self.values(points), **unit)

    def _priors(self, points: Array, rows: slice) -> tuple[dict[str, Any], Array]:
        """The priors in force for each prefix length in ``rows``, and their log density."""
        if (key := (rows.start, rows.stop)) != self._cached_priors[0]:
            scaled = self.model.with_defaults(self.obs.seen[rows], self.obs.clock[rows])
            self._cached_priors = key, scaled.priors
        priors, (coordinates, log_jacobian) = self._cached_priors[1], self._coordinates(points)
        parts = [priors[name].log_density(u) for name, u in coordinates.items()]
        return priors, sum(sorted(parts, key=np.ndim), log_jacobian)

    def _chunks(self, points: Array, cost: int) -> list[Array]:
        width = max(CHUNK // max(cost, 1), _MIN_NODES)
        return [points[:, first : first + width] for first in range(0, points.shape[1], width)]

    def _totals(self, model: Any, obs: Observations) -> tuple[Any, ...]:
        return model.totals(obs)

    def state(self, points: Array, row: int) -> Array:
        """The state after ``row`` observations."""
        states, height = [], CHUNK // _MIN_NODES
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
        """Add the observations from ``first`` up to ``last``, given the state before them."""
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
        """`advance` by the one observation ``row``, computing the state before it from scratch."""
        return self.advance(points, self.state(points, row), row, row + 1)

    def focus(self, points: Array, weights: Array) -> None:
        """Take note that only the posterior that these weighted points cover will be sampled."""

    def complete(self, points: Array, rng: np.random.Generator) -> dict[str, Array]:
        """Given draws of the axes, add draws of the parameters that were integrated out."""
        draws = self.values(points)
        if self.conjugate:
            model = self._at(points)
            draws[self.conjugate] = self._multiplier(model.exposed(self.obs), points.shape[1], rng)
        return draws

    def _multiplier(self, exposure: Array, size: int, rng: np.random.Generator) -> Array:
        """Draws from the multiplier's conditional Gamma posterior."""
        prior = self.model.priors[str(self.conjugate)]
        draws = rng.standard_gamma(prior.shape + self.obs.n, size) / (prior.rate + exposure)
        return np.where(draws > 0, draws, np.exp(-LOG_EXTREME))  # A vague prior can underflow.


def _accumulate(state: Array, terms: tuple[Any, ...], rows: int) -> Array:
    """Running totals of the terms: the given state, then the state after each row."""
    states = np.empty((2, rows + 1, state.shape[1]))
    states[:, 0], (states[0, 1:], states[1, 1:]) = state, terms
    if state.shape[1] < 2 * _MIN_NODES:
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

        # A period's count is impossible with fewer faults than this. Starting the sum here keeps
        # that discontinuity out of the summand.
        least = faults.fewest + (0 if obs.timed else obs.count)
        # The observation's exposure over phi's posterior rate, at the K last given to `summands`.
        scaled_exposure = np.empty(0)

        def summands(K: Array) -> list[Array]:
            nonlocal scaled_exposure
            N = least + K
            mass = faults.log_mass(N)
            if faults.phi is None:
                return [mass, mass + faults.model.at(N=N).pointwise(obs)]
            events, exposure = faults.model.at(N=N).terms(obs)
            rate = faults.phi.rate + faults.exposure(N)
            log_predictive = log_marginal(faults.phi.shape + obs.before, rate, obs.count, exposure)
            scaled_exposure = exposure / rate
            return [mass, mass + events + log_predictive]

        top = most_faults(faults.prior, obs.before + obs.count)
        nodes = resolve(summands, one_by_one(faults.prior, top), top)
        log_enough_faults, log_with_row = nodes.log_totals
        log_any_faults = (
            log_enough_faults
            if obs.timed
            else np.where(obs.count, faults.nodes().log_totals[0], log_enough_faults)
        )
        before, after = (
            _finite(density + states[0, :-1] + total) for total in (log_any_faults, log_with_row)
        )

        def prob_fewer() -> Array:
            if faults.phi is None:
                N = least + nodes.K[:, None, None]
                # The binomial CDF is slow, so skip the values of N with negligible mass.
                matters = nodes.shares[0] * normalise(before)[1] > _NEGLIGIBLE_MASS
                given_N = faults.model.at(N=np.where(matters, N, 0.0)).prob_fewer_failures(obs)
            else:
                size = faults.phi.shape + obs.before
                given_N = fewer_than(obs.threshold, size * scaled_exposure, size)
            prob_too_few_faults = -np.expm1(np.minimum(log_enough_faults - log_any_faults, 0.0))
            return prob_too_few_faults + (1 - prob_too_few_faults) * (
                nodes.shares[0] * given_N
            ).sum(axis=0)

        return Block(before, after, prob_fewer, states[:, 1:])

    def complete(self, points: Array, rng: np.random.Generator) -> dict[str, Array]:
        size, faults = points.shape[1], self._sum(points, self.model.priors, slice(-1, None))
        draws = self.values(points) | {"N": faults.sample(size, rng)}
        if self.conjugate:
            draws["phi"] = self._multiplier(faults.exposure(draws["N"])[0], size, rng)
        return draws
