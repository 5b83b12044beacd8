"""The exact engine for posteriors that no lattice suits: importance sampling, with its error."""

from __future__ import annotations

from collections.abc import Callable
from copy import copy

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import SAMPLING_BOUND, Draws, Settings, Sweep
from bayes_srgm.engines.exact import require_possible
from bayes_srgm.engines.exact.cloud import Cloud, effective_size
from bayes_srgm.engines.exact.marginal_density import Block, Target, target_for
from bayes_srgm.engines.exact.path_density import PathTarget
from bayes_srgm.models.base import Model
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.runtime.numerics import Array, normalise, quiet

#: The points that follow a posterior. A path makes each dear, but the posterior smooth.
_PATH_POINTS_AN_AXIS, _POINTS = 80, 2048
#: Draws are picked from batches of points, until those are worth this share of the draws.
_BATCH, _WORTH, _MOST_BATCHES = 2048, 0.75, 64
#: The cloud is moved once its effective size has fallen to this share.
_WORN = 0.7
#: A row with a larger Monte Carlo error is done again, with a cloud for the posterior after it.
_SURPRISE = 0.1
#: If its error is still above this, each posterior gets a cloud of its own, so many times larger.
_STUBBORN, _LARGER = 0.15, (2, 4, 8, 16, 32, 64)
#: Two clouds' log integrals may differ by this much through chance alone.
_NOISE = 0.3
#: Past this, a cloud had missed most of the posterior, and the difference counts as an error.
_MISSED = 2.0


def refusal(model: Model, obs: Observations) -> str | None:
    """It takes the models that say they need it."""
    return None if model.uses_importance_sampling else f"{model.name} is integrated on a lattice."


def _start(model: Model, obs: Observations, row: int) -> tuple[Target, Cloud]:
    wanders = isinstance(model, Wandering)
    target = (PathTarget if wanders else target_for)(model, obs, row)  # type: ignore[arg-type]
    centre, spread = target.spreads(row)
    size = _PATH_POINTS_AN_AXIS * max(len(centre), 2) if wanders else _POINTS
    return target, Cloud(centre, spread, size)


@quiet
def sample(model: Model, obs: Observations, settings: Settings, rough: bool = False) -> Draws:
    """Draws resampled from weighted points, and the evidence with its standard error.

    A point that is picked twice stands twice in a row, so effective sample sizes allow for it.
    """
    target, cloud = _start(model, obs, len(obs))
    cloud.settle(target.log_joint)
    rng, size = np.random.default_rng(settings.seed), settings.chains * settings.draws
    wanted = max(_WORTH * size, (1 if rough else 4) * SAMPLING_BOUND**-2)
    batches, weights = list[dict[str, Array]](), list[Array]()
    batch = _BATCH // 2 if rough else _BATCH
    while len(batches) < _MOST_BATCHES + 4 * size // batch:
        cloud.resize(batch, rng)
        if isinstance(target, PathTarget):
            joint, drawn = target.draw(cloud.points, rng)
        else:
            joint, drawn = target.log_joint(cloud.points), {}
        batches.append(drawn | {"points": cloud.points.T})
        weights.append(joint + cloud.log_volume)
        total, shares = normalise(np.concatenate(weights))
        require_possible(float(total), model)
        if effective_size(shares) >= wanted:
            break
        if len(batches) < 3:  # So many points place the cloud better than its first few did.
            cloud.move(joint)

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
    return Draws(values, {}, float(total - np.log(len(batches))), error, latent)


def _weigh(block: Block, cloud: Cloud) -> tuple[Array, Array, Array, Array]:
    """By row: the log integrals before and after, and the points' shares of each."""
    before, weights = normalise(block.before + cloud.log_volume)
    after, shares = normalise(block.after + cloud.log_volume)
    return before, after, weights, shares


def _integral(cloud: Cloud, log_density: Callable[[Array], Array]) -> tuple[float, float]:
    """The log of a density's integral and its error, with more points until that is small."""
    usual = len(cloud.log_volume)
    for factor in _LARGER:
        cloud.resize(factor * usual)
        values = log_density(cloud.points)
        total, shares = normalise(values + cloud.log_volume)
        if (error := float(np.linalg.norm(shares - shares.mean()))) < _SURPRISE:
            break
        cloud.move(values)
    cloud.resize(usual)
    return float(total), error


def _again(
    target: Target, cloud: Cloud, row: int, before: float, size: float
) -> tuple[float, float]:
    """A surprising row's log PCPO and error. The old cloud's integral ``before`` may serve."""
    old = copy(cloud)
    cloud.settle(lambda points: target.alone(points, row).after[0])
    (anew,), (after,), weights, shares = _weigh(target.alone(cloud.points, row), cloud)
    require_possible(after, target.model)
    together = np.linalg.norm(shares - weights)
    apart = np.sqrt(1 / size + 1 / effective_size(shares[0]) - 2 / shares.size)
    if (error := min(float(together), float(apart))) <= _STUBBORN:
        return after - (anew if together < apart else before), error
    before, first = _integral(old, lambda points: target.alone(points, row).before[0])
    after, second = _integral(cloud, lambda points: target.alone(points, row).after[0])
    return after - before, float(np.hypot(first, second))


def _reconciled(target: Target, cloud: Cloud, row: int, known: float) -> tuple[Array, float]:
    """The state after a row, and what a moved cloud adds to the log integral that was ``known``."""
    if isinstance(target, PathTarget):  # Its one mode is never lost.
        return target.state(cloud.points, row + 1), 0.0
    block = target.alone(cloud.points, row)
    gap = float(_weigh(block, cloud)[1][0] - known)
    return block.states[:, 0], gap if np.isfinite(gap) else 0.0


def _credited(log_pcpo: Array, late: Array, ceiling: Array) -> Array:
    """The rows with what was found late, so that their sum is right. None passes its ceiling."""
    result, owed = log_pcpo.copy(), 0.0
    for row, more in enumerate(late):
        if abs(owed := owed + more) > _NOISE:
            paid = min(owed, np.fmax(ceiling[row] - result[row], 0.0))
            result[row], owed = result[row] + paid, owed - paid
    return result


@quiet
def sweep(model: Model, obs: Observations, first: int, settings: Settings) -> Sweep:
    """Predict each observation from ``first`` on. The same points serve before and after each."""
    result, row, length = np.empty((3, len(obs))), first, 4
    target, cloud = _start(model, obs, first)
    cloud.settle(lambda u: target.alone(u, row).before[0])
    state, fresh, late = target.state(cloud.points, row), None, np.zeros(len(obs))
    while row < len(obs):
        last = min(row + min(length, target.longest_block(len(cloud.log_volume))), len(obs))
        block = target.advance(cloud.points, state, row, last)
        before, after, weights, shares = _weigh(block, cloud)
        fresh = fresh or effective_size(weights[0])
        mcse = np.linalg.norm(shares - weights, axis=1)
        worn = (effective_size(shares) < _WORN * fresh) | (mcse > _SURPRISE) | ~(after > -1e299)
        done = int(np.append(worn[:-1], True).argmax())
        prob_fewer = block.mean_prob_fewer(weights)
        result[:, row : row + done + 1] = np.array([after - before, prob_fewer, mcse])[
            :, : done + 1
        ]
        row, state, length = row + done + 1, block.states[:, done], max(2 * done + 2, 8)
        if worn[done]:
            cloud.follow(*target.spreads(row - 1))  # A left-out prior moves as the record grows.
            if mcse[done] > _SURPRISE or not after[done] > -1e299:
                size = float(effective_size(weights[done]))
                result[::2, row - 1] = _again(target, cloud, row - 1, before[done], size)
            else:
                cloud.move(block.after[done])
            known, fresh = before[done] + result[0, row - 1], None
            state, late[row - 1] = _reconciled(target, cloud, row - 1, known)
    log_pcpo, prob_fewer, mcse = result[:, first:]
    ceiling = (
        np.where(obs.count[first:, 0] > 0, np.inf, 0.0) if obs.timed else np.log1p(-prob_fewer)
    )
    mcse = np.hypot(mcse, late[first:] * (np.abs(late[first:]) > _MISSED))
    return Sweep(_credited(log_pcpo, late[first:], ceiling), prob_fewer, np.zeros(len(mcse)), mcse)
