"""Summing any model's likelihood over its whole-number parameters, and drawing them.

JM and GO have a faster sum of their own, in `fault_sum`. Here nothing is known of the formula, so
it is evaluated at every node. Values up to a little over the number of failures, where the formula
may have an edge, are all nodes. Beyond them the formula is taken to be smooth, and the nodes are
those of `fault_sum.rule`, which spread out and need not be whole.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.fault_sum import WHOLE, is_summed, most_faults, one_by_one, resolve, rule
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.priors import Prior
from bayes_srgm.runtime.numerics import CHUNK, HUGE, Array, normalise

#: The most combinations of whole numbers that are summed.
_MOST_NODES = 50_000
#: A count that was drawn from nodes more than one apart is corrected by so many Metropolis steps.
_METROPOLIS_STEPS = 12
#: The posterior may put at most this share on the last node, beyond which nothing is summed.
_MOST_AT_THE_END = 1e-6

#: The log posterior, up to a constant, at columns of counts that belong to the numbered draws.
LogPosterior = Callable[[Array, Array], Array]


def counted(model: Model) -> list[str]:
    """The model's free whole-number parameters, unless `fault_sum` sums over them."""
    if is_summed(model):
        return []
    return [
        name
        for name, given in model.arguments.items()
        if model.parameters[name].support == "count" and not isinstance(given, float)
    ]


def require_summable(model: Model) -> None:
    """Refuse a free whole-number parameter in a model with a latent path."""
    if model.noise is Noise.PATH and (names := counted(model)):
        raise ModelError(f"{names[0]} cannot be summed over beside a wandering rate.", "Fix it.")


def _nodes_of(prior: Prior, n: int) -> tuple[Array, Array]:
    """One parameter's nodes and their log weights, for a record of n failures."""
    top = most_faults(prior, n)
    whole = one_by_one(prior, top, WHOLE + n)
    # The nodes must resolve the prior and the likelihood, whose relative width is 1 / sqrt(n).
    sharpness = resolve(lambda K: [prior.logpdf(K)], whole, top).resolution
    values, log_weight = rule(sharpness + int(np.sqrt(n)), whole, top)
    allowed = (prior.bounds[0] <= values) & (values <= prior.bounds[1])
    return values[allowed], log_weight[allowed]


@dataclass(frozen=True)
class CountNodes:
    """Every combination of the nodes of a model's whole-number parameters.

    Attributes
    ----------
    names
        The parameters.
    values, log_weights
        A row for each parameter and a column for each combination. A weight is the number of
        integers that the node stands for.
    cut_at
        For each parameter its last node, or infinity if the prior itself ends there.
    """

    names: list[str]
    values: Array
    log_weights: Array
    cut_at: Array

    @classmethod
    def of(cls, model: Model, obs: Observations) -> Self:
        """The nodes for these observations, and for any prefix of them."""
        names, priors = counted(model), model.with_defaults(obs.n, obs.end).priors
        each = [_nodes_of(priors[name], obs.n) for name in names]
        if np.prod([float(len(values)) for values, _ in each]) > _MOST_NODES:
            raise ModelError(
                f"the priors on {' and '.join(names)} allow too many whole numbers to sum over.",
                "Narrow them, or hold one of the parameters fixed.",
            )
        values, log_weights = (
            np.reshape(np.meshgrid(*columns), (len(names), -1))
            for columns in zip(*each, strict=True)
        )
        last, ends = values.max(axis=1), np.array([priors[name].bounds[1] for name in names])
        return cls(names, values, log_weights, np.where(last < ends, last, np.inf))

    def __len__(self) -> int:
        return self.values.shape[1]

    def only(self, kept: Array) -> Self:
        """Some of the nodes."""
        return type(self)(self.names, self.values[:, kept], self.log_weights[:, kept], self.cut_at)

    def log_prior(self, priors: dict[str, Any], counts: Array) -> Array:
        """The log prior mass at columns of counts."""
        masses = (priors[name].logpdf(x) for name, x in zip(self.names, counts, strict=True))
        return sum(masses, np.zeros(()))

    def sample(
        self, log_posterior: LogPosterior, size: int, rng: np.random.Generator
    ) -> dict[str, Array]:
        """The counts for each of ``size`` draws of the other parameters."""
        picked, modes, mass = np.empty(size, int), np.empty(size, int), np.zeros(len(self))
        for draws in np.array_split(np.arange(size), min(size, size * len(self) // CHUNK + 1)):
            heights = log_posterior(np.tile(self.values, len(draws)), draws.repeat(len(self)))
            heights = np.fmax(heights, -HUGE).reshape(len(draws), -1)
            shares = normalise(heights + self.log_weights.sum(axis=0))[1]
            chosen = (shares.cumsum(axis=1)[:, :-1] < rng.random((len(draws), 1))).sum(axis=1)
            picked[draws], modes[draws] = chosen, shares.argmax(axis=1)
            mass += shares.sum(axis=0) / size
        self._require_all_summed(mass)

        widths = np.exp(self.log_weights)
        within_cell = (rng.random((len(self.names), size)) - 0.5) * widths[:, picked]
        counts = np.round(self.values[:, picked] + within_cell)
        if (mass[(widths > 1 + 1e-6).any(axis=0)]).sum() > _MOST_AT_THE_END:
            counts = _metropolis(log_posterior, counts, 2 * widths[:, modes], rng)
        return dict(zip(self.names, counts.astype(np.int64), strict=True))

    def _require_all_summed(self, mass: Array) -> None:
        for name, values, cut_at in zip(self.names, self.values, self.cut_at, strict=True):
            if mass[values == cut_at].sum() > _MOST_AT_THE_END:
                raise ModelError(
                    f"the data want {name} above {cut_at:,.0f}, far beyond what its prior allows.",
                    "Widen that prior.",
                )


def _metropolis(
    log_posterior: LogPosterior, counts: Array, scales: Array, rng: np.random.Generator
) -> Array:
    """Random-walk steps among the integers, which undo the error of drawing from spaced nodes."""
    draws = np.arange(counts.shape[1])
    heights = log_posterior(counts, draws)
    for _ in range(_METROPOLIS_STEPS):
        proposal = counts + np.round(scales * rng.standard_normal(counts.shape))
        proposed = log_posterior(np.maximum(proposal, 0), draws)
        higher = proposed > heights - rng.standard_exponential(len(draws))
        accepted = higher & (proposal >= 0).all(axis=0)
        counts, heights = (
            np.where(accepted, proposal, counts),
            np.where(accepted, proposed, heights),
        )
    return counts
