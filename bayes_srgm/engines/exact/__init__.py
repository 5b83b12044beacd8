"""The exact engine: sums and integrals to a checked error, independent draws and the evidence."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings, Sweep
from bayes_srgm.engines.exact.cloud import evenly
from bayes_srgm.engines.exact.marginal_density import Target, target_for
from bayes_srgm.engines.exact.quadrature import UNWIELDY, Lattice
from bayes_srgm.errors import ModelError, engine_option
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.numerics import Array, normalise, quiet

#: The most parameters that the lattice takes on.
MOST_AXES = 4
#: The error aimed at, by the number of axes: each further digit costs more in more dimensions.
_TOLERANCE = (1e-9, 1e-9, 1e-6, 2e-4, 1e-3)
_SWEEP_TOLERANCE = (1e-7, 1e-7, 1e-4, 2e-3, 4e-3)
_KINKED_TOLERANCE = 2e-4
_ROUGH_TOLERANCE = 0.02
#: An observation whose error on the lattice so far is above this has moved the posterior far.
_SURPRISE = 0.5
#: Its CDF is a sharp step, so unless that lies this far out it is averaged over shifted lattices.
_FAR_OUT, _SHIFTS = 1e-3, 8
#: A lattice with kinks cannot coarsen itself. It is laid afresh when the record has grown by this
#: share, or when it has cost this many array elements.
_OUTGROWN, _WORN = 0.5, 1_500_000


def refusal(model: Model, obs: Observations) -> str | None:
    """It takes a model if few parameters are left once the conjugate ones are integrated out."""
    if (axes := len(target_for(model, obs, len(obs)).axes)) <= MOST_AXES:
        return None
    return (
        f"the exact engine integrates over at most {MOST_AXES} parameters, and this "
        f"{model.name} has {axes}. Hold one fixed, or use {engine_option('pymc')}."
    )


def require_possible(log_total: float, model: Model) -> None:
    """Refuse data whose log evidence is not finite."""
    if not log_total > -1e299:
        raise ModelError(
            f"the data are impossible, or too unlikely to compute, under {model}. Widen the "
            "priors, free a fixed parameter, or check the unit of time."
        )


def _tolerance(lattice: Lattice, usual: tuple[float, ...]) -> float:
    return max(usual[len(lattice.step)], _KINKED_TOLERANCE * lattice.kinked.any())


@quiet
def sample(model: Model, obs: Observations, settings: Settings, rough: bool = False) -> Draws:
    """Independent draws, laid out as chains, and the evidence. ``rough`` draws are nodes."""
    target = target_for(model, obs, len(obs))
    lattice = target.lattice()
    tolerance = _ROUGH_TOLERANCE if rough else _tolerance(lattice, _TOLERANCE)
    lattice.adapt(lambda u: target.log_joint(u)[None], 1, tolerance)
    log_evidence, error = lattice.integral()
    require_possible(log_evidence, model)

    rng, size = np.random.default_rng(settings.seed), settings.chains * settings.draws
    if rough:
        points = rng.choice(lattice.points, size, p=normalise(lattice.table[0])[1], axis=1)
    else:
        points = lattice.sample(target.log_joint, size, rng)
    draws = model.with_hyperparameters(target.complete(points, rng), rng)
    values = {name: x.reshape(settings.chains, -1) for name, x in draws.items()}
    return Draws(values, {}, log_evidence, error)


def _leap(target: Target, lattice: Lattice, row: int, tolerance: float) -> Array:
    """The result for a surprising or very telling observation, with a lattice on either side.

    One lattice over both posteriors would have to be as wide as both and as fine as either.
    """

    def earlier(points: Array) -> Array:
        found = target.alone(points, row)
        return np.vstack([found.before, found.prob_fewer() + np.zeros_like(found.before)])

    fresh = target.lattice()
    lattice.adapt(earlier, 1, tolerance / 2)
    fresh.adapt(lambda points: target.alone(points, row).after, 1, tolerance / 2)
    (before, first), (after, second) = lattice.integral(), fresh.integral()
    require_possible(after, target.model)

    def mean(table: Array) -> float:
        return float(normalise(table[0])[1] @ np.nan_to_num(table[1], nan=0.0))

    prob_fewer, copies = mean(lattice.table), min(_SHIFTS, 2 * UNWIELDY // len(lattice.index))
    if _FAR_OUT < prob_fewer < 1 - _FAR_OUT and copies > 1 and len(lattice.step):
        shifts = lattice.basis @ (evenly(len(lattice.step), copies, 0.5) - 0.5)
        prob_fewer = mean(
            np.hstack([earlier(lattice.points + shift[:, None]) for shift in shifts.T])
        )
    return np.array([after - before, prob_fewer, first + second])


@quiet
def sweep(model: Model, obs: Observations, first: int, settings: Settings) -> Sweep:
    """Predict each observation from ``first`` on, counted from zero, from those before it.

    One lattice serves for as many observations as pass its error check, and is adapted at the
    first that fails. Nothing later than an observation has any part in its result.
    """
    result = np.empty((3, len(obs)))
    target = target_for(model, obs, first)
    lattice = target.lattice()
    tolerance, row, length = _tolerance(lattice, _SWEEP_TOLERANCE), first, 4
    table: Array | None = None

    def probe(points: Array) -> Array:
        state = target.state(points, row)
        block = target.advance(points, state, row, row + 1)
        return np.vstack([block.before, block.after, state])

    while row < len(obs):
        if len(lattice.index) > UNWIELDY:
            lattice, table = target_for(model, obs, row).lattice(), None
        shared = lattice.adapt(probe, 2, tolerance / 4, table)
        points, state, allowed = lattice.points, lattice.table[2:], None
        longest = target.longest_block(points.shape[1])
        life = 3 + int(min(_OUTGROWN * row, _WORN / (type(target).cost * points.shape[1])))
        due = min(row + life, len(obs)) if lattice.kinked.any() else len(obs)
        while shared and row < due:
            last = min(row + min(length, longest), due)
            block = target.advance(points, state, row, last)
            (before, weights), (after, shares) = normalise(block.before), normalise(block.after)
            error = lattice.error(block.after, shares) + lattice.spill(weights)
            if allowed is None:  # The lattice was just made for this row, and can do no better.
                require_possible(after[0], model)
                allowed = max(tolerance, 2 * error[0])
            good = int(np.argmin(np.append((error <= allowed) & (after > -1e299), False)))
            prob_fewer = block.mean_prob_fewer(weights)
            result[:, row : row + good] = np.array([after - before, prob_fewer, error])[:, :good]
            row += good
            if row < last:
                length = max(good + length // 4, 2)
                shared = not error[good] > _SURPRISE
                state = block.states[:, good - 1] if good else state
                table = np.vstack([block.before[good], block.after[good], state])
                break
            state, length = block.states[:, -1], min(length * 2, longest)
        if not shared:
            result[:, row] = _leap(target, lattice, row, tolerance)
            row += 1
        if not shared or row == due:
            lattice, table = target_for(model, obs, row).lattice(), None
    return Sweep(*result[:, first:])
