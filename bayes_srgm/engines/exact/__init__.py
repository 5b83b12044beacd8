"""The exact engine: independent draws and the evidence, by adaptive quadrature.

Conjugate parameters and the number of faults are integrated out in `marginal_density`. The rest are
integrated on a `Lattice`, which estimates its own error.
"""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings, Sweep
from bayes_srgm.engines.exact.cloud import evenly
from bayes_srgm.engines.exact.count_density import target_for
from bayes_srgm.engines.exact.marginal_density import LOG_POSSIBLE, Target
from bayes_srgm.engines.exact.quadrature import UNWIELDY, Lattice
from bayes_srgm.errors import ModelError, engine_option
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.numerics import Array, normalise, quiet

#: The most parameters that quadrature can handle. Each is one axis of the lattice.
MOST_AXES = 4
#: The relative error aimed at, indexed by the number of axes. Accuracy costs more in more
#: dimensions.
_TOLERANCE = (1e-9, 1e-9, 1e-6, 2e-4, 1e-3)
_SWEEP_TOLERANCE = (1e-7, 1e-7, 1e-4, 2e-3, 4e-3)
#: The trapezoid rule converges slowly across a kink, so the aim is never tighter than this there.
_KINKED_TOLERANCE = 2e-4
_ROUGH_TOLERANCE = 0.02
#: If an observation raises the current lattice's error above this, it has moved the posterior so
#: far that the posteriors before and after it each get a lattice of their own.
_SEPARATE_ERROR = 0.5
#: Such an observation's predictive CDF is nearly a step function of the parameters. Unless it is
#: within `_CDF_TAIL` of 0 or 1, it is averaged over up to `_SHIFTS` shifted copies of the lattice.
_CDF_TAIL, _SHIFTS = 1e-3, 8
#: A lattice over a density with kinks cannot be coarsened. It is rebuilt once the record has grown
#: by `_REBUILD_GROWTH` of its length, or once `_REBUILD_COST` array elements have been computed.
_REBUILD_GROWTH, _REBUILD_COST = 0.5, 1_500_000


def refusal(model: Model, obs: Observations) -> str | None:
    """The engine takes a model if few parameters remain after integrating out conjugate ones."""
    if (axes := len(target_for(model, obs, len(obs)).axes)) <= MOST_AXES:
        return None
    return (
        f"the exact engine integrates over at most {MOST_AXES} parameters, and this "
        f"{model.name} has {axes}. Hold one fixed, or use {engine_option('pymc')}."
    )


def require_possible(log_total: float, model: Model) -> None:
    """Refuse data whose log evidence is not finite."""
    if not log_total > LOG_POSSIBLE:
        raise ModelError(
            f"the data are impossible, or too unlikely to compute, under {model}. Widen the "
            "priors, free a fixed parameter, or check the unit of time."
        )


def _tolerance(lattice: Lattice, usual: tuple[float, ...]) -> float:
    return max(usual[len(lattice.step)], _KINKED_TOLERANCE * lattice.kinked.any())


@quiet
def sample(model: Model, obs: Observations, settings: Settings, rough: bool = False) -> Draws:
    """Independent draws, arranged as chains, and the log evidence.

    If ``rough``, the lattice is coarse and the draws are resampled from its nodes.
    """
    target = target_for(model, obs, len(obs))
    lattice = target.lattice()
    tolerance = _ROUGH_TOLERANCE if rough else _tolerance(lattice, _TOLERANCE)
    lattice.adapt(lambda u: target.log_joint(u)[None], 1, tolerance)
    log_evidence, error = lattice.integral()
    require_possible(log_evidence, model)

    target.focus(lattice.points, normalise(lattice.table[0])[1])
    rng, size = np.random.default_rng(settings.seed), settings.chains * settings.draws
    if rough:
        points = rng.choice(lattice.points, size, p=normalise(lattice.table[0])[1], axis=1)
    else:
        points = lattice.sample(target.log_joint, size, rng)
    draws = model.with_hyperparameters(target.complete(points, rng), rng)
    values = {name: x.reshape(settings.chains, -1) for name, x in draws.items()}
    return Draws(values, {}, log_evidence, error)


def _row_on_two_lattices(target: Target, lattice: Lattice, row: int, tolerance: float) -> Array:
    """The log PCPO, CDF and error of an observation that moves or narrows the posterior a lot.

    The posteriors before and after it are integrated separately, because one lattice for both would
    have to be as wide as the two together and as fine as the narrower.
    """

    def density_and_cdf(points: Array) -> Array:
        block = target.alone(points, row)
        return np.vstack([block.before, block.prob_fewer() + np.zeros_like(block.before)])

    lattice_after = target.lattice()
    lattice.adapt(density_and_cdf, 1, tolerance / 2)
    lattice_after.adapt(lambda points: target.alone(points, row).after, 1, tolerance / 2)
    (before, before_error), (after, after_error) = lattice.integral(), lattice_after.integral()
    require_possible(after, target.model)

    def mean_cdf(table: Array) -> float:
        return float(normalise(table[0])[1] @ np.nan_to_num(table[1], nan=0.0))

    prob_fewer, copies = mean_cdf(lattice.table), min(_SHIFTS, 2 * UNWIELDY // len(lattice.index))
    if _CDF_TAIL < prob_fewer < 1 - _CDF_TAIL and copies > 1 and len(lattice.step):
        shifts = lattice.basis @ (evenly(len(lattice.step), copies, 0.5) - 0.5)
        prob_fewer = mean_cdf(
            np.hstack([density_and_cdf(lattice.points + shift[:, None]) for shift in shifts.T])
        )
    return np.array([after - before, prob_fewer, before_error + after_error])


@quiet
def sweep(model: Model, obs: Observations, first: int, settings: Settings) -> Sweep:
    """Predict each observation from ``first`` on, counted from zero, given those before it.

    One lattice is reused for as many observations as pass its error check, and is adapted at the
    first that fails. No result depends on a later observation.
    """
    result = np.empty((3, len(obs)))
    target = target_for(model, obs, first)
    lattice = target.lattice()
    tolerance, row, block_length = _tolerance(lattice, _SWEEP_TOLERANCE), first, 4
    table: Array | None = None

    def densities_and_state(points: Array) -> Array:
        state = target.state(points, row)
        block = target.advance(points, state, row, row + 1)
        return np.vstack([block.before, block.after, state])

    while row < len(obs):
        if len(lattice.index) > UNWIELDY:
            lattice, table = target_for(model, obs, row).lattice(), None
        one_lattice_suffices = lattice.adapt(densities_and_state, 2, tolerance / 4, table)
        points, state, allowed_error = lattice.points, lattice.table[2:], None
        longest = target.longest_block(points.shape[1])
        row_cost = type(target).cost * points.shape[1]
        rows_to_rebuild = 3 + int(min(_REBUILD_GROWTH * row, _REBUILD_COST / row_cost))
        rebuild_at = min(row + rows_to_rebuild, len(obs)) if lattice.kinked.any() else len(obs)
        while one_lattice_suffices and row < rebuild_at:
            last = min(row + min(block_length, longest), rebuild_at)
            block = target.advance(points, state, row, last)
            (before, weights), (after, shares) = normalise(block.before), normalise(block.after)
            error = lattice.error(block.after, shares) + lattice.spill(weights)
            # The lattice was just adapted to this row, so its error here is the least it can reach.
            if allowed_error is None:
                require_possible(after[0], model)
                allowed_error = max(tolerance, 2 * error[0])
            # Keep the rows up to the first that fails the error check.
            passed = (error <= allowed_error) & (after > LOG_POSSIBLE)
            accepted = int(np.argmin(np.append(passed, False)))
            prob_fewer = block.mean_prob_fewer(weights)
            rows = np.array([after - before, prob_fewer, error])
            result[:, row : row + accepted] = rows[:, :accepted]
            row += accepted
            if row < last:
                block_length = max(accepted + block_length // 4, 2)
                one_lattice_suffices = not error[accepted] > _SEPARATE_ERROR
                state = block.states[:, accepted - 1] if accepted else state
                table = np.vstack([block.before[accepted], block.after[accepted], state])
                break
            state, block_length = block.states[:, -1], min(block_length * 2, longest)
        if not one_lattice_suffices:
            result[:, row] = _row_on_two_lattices(target, lattice, row, tolerance)
            row += 1
        if not one_lattice_suffices or row == rebuild_at:
            lattice, table = target_for(model, obs, row).lattice(), None
    return Sweep(*result[:, first:])
