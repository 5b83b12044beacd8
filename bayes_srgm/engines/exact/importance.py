"""The exact engine for posteriors that quadrature does not suit: adaptive importance sampling.

The proposal is a `Cloud` of quasi-random points that is fitted to the posterior. Every result comes
with its Monte Carlo standard error.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import SAMPLING_BOUND, Draws, Settings, Sweep
from bayes_srgm.engines.count_sum import require_summable
from bayes_srgm.engines.exact import require_possible
from bayes_srgm.engines.exact.cloud import Cloud, effective_size
from bayes_srgm.engines.exact.count_density import target_for
from bayes_srgm.engines.exact.marginal_density import LOG_POSSIBLE, Block, Target
from bayes_srgm.engines.exact.path_density import PathTarget
from bayes_srgm.models.base import Model
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.runtime.numerics import Array, normalise, quiet

#: The number of points in a cloud.
_POINTS = 2048
#: With a latent path each point needs a Laplace solve, and the posterior is smooth, so use fewer.
_PATH_POINTS_PER_AXIS = 80
#: `sample` adds batches of points until their effective size is this share of the draws wanted.
_ESS_PER_DRAW = 0.75
_BATCH, _MAX_BATCHES = 2048, 64
#: `sweep` refits the cloud once its effective size has fallen to this share of what it was.
_REFIT_ESS_SHARE = 0.7
#: A PCPO row with a larger Monte Carlo error is recomputed, on a cloud fitted to the posterior
#: that includes the row's observation.
_RECOMPUTE_MCSE = 0.1
#: If the error is still above this, the evidences before and after the observation are estimated
#: separately, on clouds that are enlarged by each of these factors in turn.
_ENLARGE_MCSE, _ENLARGEMENTS = 0.15, (2, 4, 8, 16, 32, 64)
#: Two clouds' estimates of one log evidence may differ by this much through Monte Carlo noise.
_EVIDENCE_NOISE = 0.3
#: A larger difference means that the earlier cloud missed a mode, and is added to the row's error.
_MISSED_MODE = 2.0


def refusal(model: Model, obs: Observations) -> str | None:
    """The engine takes only the models that ask for importance sampling."""
    return None if model.uses_importance_sampling else f"{model.name} is integrated on a lattice."


def _start(model: Model, obs: Observations, row: int) -> tuple[Target, Cloud]:
    """The target, and a cloud spread over the priors in force after ``row`` observations."""
    wanders = isinstance(model, Wandering)
    require_summable(model)
    target = (PathTarget if wanders else target_for)(model, obs, row)  # type: ignore[arg-type]
    centre, spread = target.spreads(row)
    size = _PATH_POINTS_PER_AXIS * max(len(centre), 2) if wanders else _POINTS
    return target, Cloud(centre, spread, size * (1 + int(target.vague.sum())), target.vague)


@quiet
def sample(model: Model, obs: Observations, settings: Settings, rough: bool = False) -> Draws:
    """Draws by importance resampling, and the log evidence with its standard error.

    Copies of a resampled point are kept next to each other, so that they show as autocorrelation
    and lower the reported effective sample size.
    """
    target, cloud = _start(model, obs, len(obs))
    cloud.settle(target.log_joint)
    rng, size = np.random.default_rng(settings.seed), settings.chains * settings.draws
    # The effective size must also bring the evidence's standard error well within its bound.
    wanted_ess = max(_ESS_PER_DRAW * size, (1 if rough else 4) * SAMPLING_BOUND**-2)
    batches, log_weights = list[dict[str, Array]](), list[Array]()
    batch = _BATCH // 2 if rough else _BATCH
    while len(batches) < _MAX_BATCHES + 4 * size // batch:
        cloud.resize(batch, rng)
        if isinstance(target, PathTarget):
            log_joint, drawn = target.draw(cloud.points, rng)
        else:
            log_joint, drawn = target.log_joint(cloud.points), {}
        batches.append(drawn | {"points": cloud.points.T})
        log_weights.append(log_joint + cloud.log_volume)
        log_total, shares = normalise(np.concatenate(log_weights))
        require_possible(float(log_total), model)
        if effective_size(shares) >= wanted_ess:
            break
        # A batch is larger than the first cloud, so it fits the proposal better.
        if len(batches) < 3:
            cloud.move(log_joint)

    # Systematic resampling, with the points in random order.
    order = rng.permutation(len(shares))
    picks = np.searchsorted(shares[order].cumsum(), (rng.random() + np.arange(size)) / size)
    chosen = order[picks.clip(max=len(order) - 1)]
    drawn = {name: np.concatenate([one[name] for one in batches])[chosen] for name in batches[0]}
    points = drawn.pop("points").T
    latent = {
        k: drawn.pop(k).reshape(settings.chains, settings.draws, -1) for k in model.latent(obs)
    }
    drawn |= target.values(points) if latent else target.complete(points, rng)
    values = {
        k: x.reshape(settings.chains, -1) for k, x in model.with_hyperparameters(drawn, rng).items()
    }
    error = float(np.sqrt(((shares - shares.mean()) ** 2).sum()))
    return Draws(values, {}, float(log_total - np.log(len(batches))), error, latent)


def _weigh(block: Block, cloud: Cloud) -> tuple[Array, Array, Array, Array]:
    """For each row: the log evidence before and after it, then the importance weights of each."""
    before, weights = normalise(block.before + cloud.log_volume)
    after, shares = normalise(block.after + cloud.log_volume)
    return before, after, weights, shares


def _log_integral(cloud: Cloud, log_density: Callable[[Array], Array]) -> tuple[float, float]:
    """A density's log integral and its standard error, enlarging the cloud until that is small."""
    usual = len(cloud.log_volume)
    for factor in _ENLARGEMENTS:
        cloud.resize(factor * usual)
        values = log_density(cloud.points)
        total, shares = normalise(values + cloud.log_volume)
        if (error := float(np.linalg.norm(shares - shares.mean()))) < _RECOMPUTE_MCSE:
            break
        cloud.move(values)
    cloud.resize(usual)
    return float(total), error


def _recompute_row(
    target: Target, cloud: Cloud, row: int, before: float, old_ess: float
) -> tuple[float, float]:
    """The log PCPO and error of a poorly estimated row, after refitting the cloud to include it.

    The log PCPO is the log evidence after the row less that before it. The latter comes from the
    refitted cloud or from the old one, whichever gives the smaller error. ``before`` and
    ``old_ess`` are the old cloud's estimate and effective size.
    """
    old_cloud = copy(cloud)
    cloud.settle(lambda points: target.alone(points, row).after[0])
    (new_before,), (after,), weights, shares = _weigh(target.alone(cloud.points, row), cloud)
    require_possible(after, target.model)
    same_cloud_error = np.linalg.norm(shares - weights)
    two_cloud_error = np.sqrt(1 / old_ess + 1 / effective_size(shares[0]) - 2 / shares.size)
    if (error := min(float(same_cloud_error), float(two_cloud_error))) <= _ENLARGE_MCSE:
        return after - (new_before if same_cloud_error < two_cloud_error else before), error
    before, before_error = _log_integral(
        old_cloud, lambda points: target.alone(points, row).before[0]
    )
    after, after_error = _log_integral(cloud, lambda points: target.alone(points, row).after[0])
    return after - before, float(np.hypot(before_error, after_error))


def _state_and_correction(
    target: Target, cloud: Cloud, row: int, known: float
) -> tuple[Array, float]:
    """The state after ``row`` at a refitted cloud's points, and a correction to the log evidence.

    The correction is the new cloud's estimate less the ``known`` one. It is large if the old cloud
    had missed a mode, as can happen with a change point.
    """
    # This posterior has a single mode, so none can be missed.
    if isinstance(target, PathTarget):
        return target.state(cloud.points, row + 1), 0.0
    block = target.alone(cloud.points, row)
    correction = float(_weigh(block, cloud)[1][0] - known)
    return block.states[:, 0], correction if np.isfinite(correction) else 0.0


def _apply_corrections(log_pcpo: Array, corrections: Array, ceiling: Array) -> Array:
    """Add the corrections to the PCPO rows, so that the rows sum to the log evidence.

    Corrections build up until they exceed the noise. No row may rise above its ``ceiling``, so any
    excess is carried on to the next row.
    """
    result, pending = log_pcpo.copy(), 0.0
    for row, correction in enumerate(corrections):
        if abs(pending := pending + correction) > _EVIDENCE_NOISE:
            applied = min(pending, np.fmax(ceiling[row] - result[row], 0.0))
            result[row], pending = result[row] + applied, pending - applied
    return result


@quiet
def sweep(model: Model, obs: Observations, first: int, settings: Settings) -> Sweep:
    """Predict each observation from ``first`` on, given those before it.

    A row's PCPO is the ratio of two evidences. Both are estimated on the same points, so most of
    their error cancels. Observations are taken in blocks, up to the first after which the weights
    have degenerated; the cloud is then refitted.
    """
    result, row, block_length = np.empty((3, len(obs))), first, 4
    target, cloud = _start(model, obs, first)
    cloud.settle(lambda u: target.alone(u, row).before[0])
    state, fitted_ess, corrections = target.state(cloud.points, row), None, np.zeros(len(obs))
    while row < len(obs):
        last = min(row + min(block_length, target.longest_block(len(cloud.log_volume))), len(obs))
        block = target.advance(cloud.points, state, row, last)
        before, after, weights, shares = _weigh(block, cloud)
        fitted_ess = fitted_ess or effective_size(weights[0])
        mcse = np.linalg.norm(shares - weights, axis=1)
        degenerate = (
            (effective_size(shares) < _REFIT_ESS_SHARE * fitted_ess)
            | (mcse > _RECOMPUTE_MCSE)
            | ~(after > LOG_POSSIBLE)
        )
        # The first row with degenerate weights, or else the last row, ends the block.
        final = int(np.append(degenerate[:-1], True).argmax())
        prob_fewer = block.mean_prob_fewer(weights)
        rows = np.array([after - before, prob_fewer, mcse])
        result[:, row : row + final + 1] = rows[:, : final + 1]
        row, state, block_length = row + final + 1, block.states[:, final], max(2 * final + 2, 8)
        if degenerate[final]:
            cloud.follow(*target.spreads(row - 1))  # A left-out prior moves as the record grows.
            if mcse[final] > _RECOMPUTE_MCSE or not after[final] > LOG_POSSIBLE:
                ess = float(effective_size(weights[final]))
                result[::2, row - 1] = _recompute_row(target, cloud, row - 1, before[final], ess)
            else:
                cloud.move(block.after[final])
            known, fitted_ess = before[final] + result[0, row - 1], None
            state, corrections[row - 1] = _state_and_correction(target, cloud, row - 1, known)
    log_pcpo, prob_fewer, mcse = result[:, first:]
    # A probability is bounded by what the CDF leaves for it, but a density has no bound.
    if obs.timed:
        ceiling = np.where(obs.count[first:, 0] > 0, np.inf, 0.0)
    else:
        ceiling = np.log1p(-prob_fewer)
    corrections = corrections[first:]
    mcse = np.hypot(mcse, corrections * (np.abs(corrections) > _MISSED_MODE))
    log_pcpo = _apply_corrections(log_pcpo, corrections, ceiling)
    return Sweep(log_pcpo, prob_fewer, np.zeros(len(mcse)), mcse)
