"""The exact engine: sums and integrals to a checked error, independent draws and the evidence."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.engines.exact.lattice import Lattice
from bayes_srgm.engines.exact.targets import Block, Target, target_for
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Array, normalise, quiet

#: An estimated error in the log evidence above this is reported, or handed over to PyMC.
ERROR_BOUND = 5e-3
#: The most parameters that the lattice takes on.
MOST_AXES = 4
#: The error aimed at, by the number of axes: each further digit costs more in more dimensions.
_TOLERANCE = (1e-9, 1e-9, 1e-6, 2e-4, 1e-3)
_SWEEP_TOLERANCE = (1e-7, 1e-7, 1e-4, 2e-3, 4e-3)
_KINKED_TOLERANCE = 2e-4
#: An observation whose error on the lattice so far is above this has moved the posterior far.
_SURPRISE = 0.5
#: Past this many nodes it is quicker to start again from a coarse lattice than to adapt one.
_UNWIELDY = 40_000


def applies(model: Model, obs: Observations) -> bool:
    """Whether few enough parameters are left once the conjugate ones are integrated out."""
    return len(target_for(model, obs, len(obs)).axes) <= MOST_AXES


def _target(model: Model, obs: Observations, row: int) -> Target:
    target = target_for(model, obs, row)
    if len(target.axes) > MOST_AXES:
        raise ModelError(
            f"the exact engine integrates over at most {MOST_AXES} parameters, and this "
            f'{model.name} has {len(target.axes)}. Hold one fixed, or use engine="pymc".'
        )
    return target


def _require_possible(log_total: float, model: Model) -> None:
    if not log_total > -1e299:
        raise ModelError(
            f"the data are impossible, or too unlikely to compute, under {model}. Widen the "
            "priors, free a fixed parameter, or check the unit of time."
        )


def _tolerance(lattice: Lattice, usual: tuple[float, ...]) -> float:
    return max(usual[len(lattice.step)], _KINKED_TOLERANCE * lattice.kinked.any())


class Posterior:
    """A posterior laid on a lattice, with its log evidence and that figure's estimated error.

    A ``rough`` lattice is good to about 1%, and its draws are nodes. It is much quicker.
    """

    @quiet
    def __init__(self, model: Model, obs: Observations, rough: bool = False) -> None:
        self._rough = rough
        self._target = target = _target(model, obs, len(obs))
        self._lattice = lattice = target.lattice()
        tolerance = 0.02 if rough else _tolerance(lattice, _TOLERANCE)
        lattice.adapt(lambda u: target.log_joint(u)[None], 1, tolerance)
        self.log_evidence, self.error = lattice.integral()
        _require_possible(self.log_evidence, model)

    @quiet
    def sample(self, settings: Settings) -> Draws:
        """Independent draws, laid out as chains."""
        rng, target = np.random.default_rng(settings.seed), self._target
        lattice, size = self._lattice, settings.chains * settings.draws
        if self._rough:
            points = rng.choice(lattice.points, size, p=normalise(lattice.table[0])[1], axis=1)
        else:
            points = lattice.sample(target.log_joint, size, rng)
        draws = target.model.with_hyperparameters(target.complete(points, rng), rng)
        values = {name: x.reshape(settings.chains, -1) for name, x in draws.items()}
        return Draws(values, {}, self.log_evidence, self.error)


def sample(model: Model, obs: Observations, settings: Settings) -> Draws:
    """Independent posterior draws and the evidence."""
    return Posterior(model, obs).sample(settings)


@dataclass(frozen=True)
class Sweep:
    """For each observation: its log predictive density, `Model.below`, and the former's error."""

    log_pcpo: Array
    below: Array
    error: Array


def _leap(target: Target, lattice: Lattice, row: int, tolerance: float) -> Array:
    """The result for a surprising observation, with a new lattice for the posterior after it.

    One lattice over both posteriors would have to be as wide as both and as fine as either.
    """

    def block(points: Array) -> Block:
        return target.advance(points, target.state(points, row), row, row + 1)

    def earlier(points: Array) -> Array:
        found = block(points)
        return np.vstack([found.before, found.below + np.zeros_like(found.before)])

    fresh = target.lattice()
    lattice.adapt(earlier, 1, tolerance / 2)
    fresh.adapt(lambda points: block(points).after, 1, tolerance / 2)
    (before, first), (after, second) = lattice.integral(), fresh.integral()
    _require_possible(after, target.model)
    below = normalise(lattice.table[0])[1] @ np.nan_to_num(lattice.table[1], nan=0.0)
    return np.array([after - before, below, first + second])


@quiet
def sweep(model: Model, obs: Observations, first: int) -> Sweep:
    """Predict each observation from ``first`` on, counted from zero, from those before it.

    One lattice serves for as many observations as pass its error check, and is adapted at the
    first that fails. Nothing later than an observation has any part in its result.
    """
    result = np.empty((3, len(obs)))
    target = _target(model, obs, first)
    lattice = target.lattice()
    tolerance, row, length = _tolerance(lattice, _SWEEP_TOLERANCE), first, 4

    def probe(points: Array) -> Array:
        state = target.state(points, row)
        block = target.advance(points, state, row, row + 1)
        return np.vstack([block.before, block.after, state])

    while row < len(obs):
        if len(lattice.index) > _UNWIELDY:
            lattice = _target(model, obs, row).lattice()
        lattice.adapt(probe, 2, tolerance / 4)
        points, state, allowed = lattice.points, lattice.table[2:], None
        longest = target.longest_block(points.shape[1])
        while row < len(obs):
            last = min(row + min(length, longest), len(obs))
            block = target.advance(points, state, row, last)
            (before, weights), (after, shares) = normalise(block.before), normalise(block.after)
            error = lattice.error(block.after, shares) + lattice.spill(weights)
            if allowed is None:  # The lattice was just made for this row, and can do no better.
                _require_possible(after[0], model)
                allowed = max(tolerance, 2 * error[0])
            good = int(np.argmin(np.append((error <= allowed) & (after > -1e299), False)))
            below = (weights * np.nan_to_num(block.below, nan=0.0)).sum(axis=1)
            result[:, row : row + good] = np.array([after - before, below, error])[:, :good]
            row += good
            if row < last:
                length = max(good + length // 4, 2)
                if error[good] > _SURPRISE:
                    result[:, row] = _leap(target, lattice, row, tolerance)
                    row += 1
                    lattice = _target(model, obs, row).lattice()
                break
            state, length = block.states[:, -1], min(length * 2, longest)
    return Sweep(*result[:, first:])
