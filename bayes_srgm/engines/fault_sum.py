"""Summing over the number of faults N in JM and GO, and drawing it.

The sum runs over K, which is N minus its lowest possible value. Small K are summed term by term.
Further out the summand is smooth over many integers, so its sum equals its integral, which is taken
by the trapezoid rule on geometrically spaced nodes. A smooth map joins the two parts, so the error
falls exponentially with the ``resolution``, the number of nodes per unit of log K.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, TypeGuard

import numpy as np
from scipy.special import ndtr

from bayes_srgm.engines.conjugate import log_marginal
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import FaultCountModel, fewest_faults, log_falling
from bayes_srgm.priors import Gamma, Improper, Prior
from bayes_srgm.priors.families import MOST_COUNT
from bayes_srgm.runtime.numerics import Array, aliasing, normalise

#: Terms this many nats below the largest are dropped.
_NEGLIGIBLE = 45.0
_TOLERANCE = 1e-8
_FINEST = 2**19
#: How many values of K are always summed term by term, and the most that ever are.
WHOLE, _MOST_WHOLE = 16, 2**17


def is_summed(model: Model) -> TypeGuard[FaultCountModel]:
    """Whether the model has an unknown number of faults N."""
    return isinstance(model, FaultCountModel) and not isinstance(model.N, float)


@lru_cache(maxsize=32)
def rule(resolution: int, whole: int, top: float) -> tuple[Array, Array]:
    """Quadrature nodes for K from 0 to beyond ``top``, and their log weights.

    The first ``whole`` nodes are the integers. The weights are the slope of the map from a node's
    index s to its value, which blends K = s into exponential growth around the ``knee``.
    """
    knee = whole + 28 + resolution
    s = np.arange(min(knee + resolution * np.log1p(top / resolution) + 28, top + 2))
    y = (s - knee) / 4
    growth = resolution * np.expm1((s - knee) / resolution)
    nodes = s + ndtr(y) * growth
    extra = ndtr(y) * (1 + growth / resolution) + np.exp(-(y**2) / 2) / np.sqrt(32 * np.pi) * growth
    kept = np.searchsorted(nodes, top) + 1
    return np.where(y < -7, s, nodes)[:kept], np.log1p(extra)[:kept]


def most_faults(prior: Prior, n: Any) -> float:
    """A value of N beyond which the posterior is negligible, whatever phi, z and the times are.

    The posterior is p(N) N! / (N - n)! times a factor that decreases with N, so the tail of that
    product bounds the posterior's tail. If the prior falls only as a power of N there is no such
    bound, and the sum runs to the largest count. `propriety` checks that the rest is negligible.
    """
    if prior.tail_power < np.inf:
        return MOST_COUNT
    N = np.clip(np.max(n) + 2.0 ** np.arange(53)[:, None, None], *prior.bounds)
    tilted = prior.logpdf(N) + log_falling(N, 1.0, np.minimum(n, N))
    matters = (tilted >= tilted.max(axis=0) - _NEGLIGIBLE).any(axis=(1, 2))
    beyond = np.append(N, prior.bounds[1])[np.flatnonzero(matters)[-1] + 1]
    if not prior.smooth and beyond > _MOST_WHOLE:
        raise ModelError(
            f"the prior {prior} on N is summed term by term, and allows over "
            f"{_MOST_WHOLE:,} faults.",
            "Truncate it, or use NegativeBinomial.",
        )
    if beyond == np.inf:
        raise ModelError(f"the prior {prior} on N allows over 10^15 faults. Use a narrower one.")
    return float(2 ** np.ceil(np.log2(beyond)) if prior.smooth else beyond)


def one_by_one(prior: Prior, top: float, least: int = WHOLE) -> int:
    """How many values of K to sum term by term: all of them, unless the prior is smooth."""
    return least if prior.smooth else int(top)


@dataclass(frozen=True)
class Nodes:
    """The nodes of a `rule` that carry the mass.

    For each summand, ``log_totals`` has the log of its sum and ``shares`` each node's share of it.
    """

    K: Array
    resolution: int
    log_totals: list[Array]
    shares: list[Array]


def resolve(summands: Callable[[Array], list[Array]], whole: int, top: float) -> Nodes:
    """Refine the `rule` until it sums every summand accurately.

    ``summands(K)`` gives their logs, with K on the first axis.
    """
    low, high, resolution = 0.0, top, 8
    while True:
        K, log_weight = rule(resolution, whole, top)
        window = slice(max(np.searchsorted(K, low) - 1, 0), np.searchsorted(K, high) + 1)
        K, log_weight = K[window], log_weight[window, None, None]
        terms = [np.fmax(term + log_weight, -1e300) for term in summands(K[:, None, None])]
        totals, shares = zip(*(normalise(term, axis=0) for term in terms), strict=True)
        is_quadrature = np.abs(log_weight[1:-1]) > 1e-7
        error, matters = 0.0, np.zeros(len(K), dtype=bool)
        for term, total, share in zip(terms, totals, shares, strict=True):
            possible = total > -1e299
            relative_error = (share[1:-1] * is_quadrature * aliasing(np.diff(term, 2, axis=0))).sum(
                axis=0
            )
            error = max(error, (relative_error * possible).max())
            matters |= ((share > np.exp(-_NEGLIGIBLE)) & possible).any(axis=(1, 2))
        if error < _TOLERANCE:
            return Nodes(K, resolution, list(totals), list(shares))
        if resolution >= _FINEST:
            raise ModelError(
                "the prior on N is too sharp for its size to be summed. Fix N instead."
            )
        first, last = np.flatnonzero(matters)[[0, -1]]
        low, high = K[max(first - 1, 0)], K[min(last + 1, len(K) - 1)]
        resolution *= 4 if error > 0.02 else 2


@dataclass(frozen=True)
class FaultSum:
    """The summand for N: p(N) times the part of the likelihood that involves N.

    ``model`` has z and phi set to arrays of values, and ``statistics`` has a row for each prefix of
    the data. If ``phi`` is given, phi is integrated out over that prior.
    """

    model: FaultCountModel
    prior: Prior
    statistics: tuple[Array, ...]
    phi: Gamma | Improper | None = None

    @property
    def fewest(self) -> Array:
        """The lowest possible N, at which K is zero."""
        return fewest_faults(self.model.z, self.statistics[0])

    def exposure(self, N: Array) -> Array:
        """A(N), the total time for which the faults were exposed to testing."""
        return self.model.at(N=N).exposure(*self.statistics)

    def log_mass(self, N: Array) -> Array:
        """The log of the summand."""
        n = self.statistics[0]
        log_prior_and_product = self.prior.logpdf(N) + log_falling(N, self.model.z, n)
        if self.phi is None:
            return log_prior_and_product - self.model.phi * self.exposure(N)
        return log_prior_and_product + log_marginal(
            self.phi.shape, self.phi.rate, n, self.exposure(N)
        )

    def nodes(self) -> Nodes:
        """The nodes on which the sum over N is accurate."""
        top = most_faults(self.prior, self.statistics[0])
        return resolve(lambda K: [self.log_mass(self.fewest + K)], one_by_one(self.prior, top), top)

    def sample(self, size: int, rng: np.random.Generator) -> Array:
        """Exact draws of N: one for each value of z and phi, or ``size`` if there is one value."""
        varied = {k: v for k in ("z", "phi") if np.size(v := getattr(self.model, k)) > 1}
        if not varied:
            return self._sample(np.zeros(size, dtype=int), 4096, rng)
        parts = []
        for first in range(0, size, 512):
            model = self.model.at(**{k: v[first : first + 512] for k, v in varied.items()})
            columns = np.arange(min(512, size - first))
            parts.append(replace(self, model=model)._sample(columns, 16, rng))
        return np.concatenate(parts)

    def _sample(self, columns: Array, least_resolution: int, rng: np.random.Generator) -> Array:
        """Rejection sampling, with an envelope that is constant over blocks of integers."""
        nodes, fewest = self.nodes(), self.fewest
        inside = np.flatnonzero((nodes.shares[0] > 1e-18).any(axis=(1, 2)))
        low, high = nodes.K[np.clip([inside[0] - 1, inside[-1] + 1], 0, len(nodes.K) - 1)]
        top, resolution = float(np.ceil(high) + 1), max(2 * nodes.resolution, least_resolution)
        K, _ = rule(resolution, one_by_one(self.prior, top), top)
        edges = np.unique(np.round(K[max(np.searchsorted(K, low) - 1, 0) :]))
        width = np.diff(edges)
        at_edges = np.fmax(self.log_mass(fewest + edges[:, None, None])[:, 0], -1e300)
        # A block is at most one standard deviation wide, so the log summand inside it exceeds the
        # higher of its ends by at most 1/8.
        envelope = np.maximum(at_edges[:-1], at_edges[1:]) + 0.15
        envelope = np.where(width[:, None] > 1, envelope, at_edges[:-1])
        cumulative = normalise(envelope + np.log(width)[:, None], axis=0)[1].cumsum(axis=0)
        # Offset each column's CDF by its number, so that one search serves all the columns.
        cumulative = (cumulative / cumulative[-1] + np.arange(cumulative.shape[1])).T.ravel()

        result, pending = np.zeros(len(columns)), np.ones(len(columns), dtype=bool)
        while pending.any():
            position = np.searchsorted(cumulative, columns + rng.random(len(columns)), side="right")
            block = np.minimum(position - columns * len(width), len(width) - 1)
            N, accept = fewest[0] + edges[block], pending
            if (wide := width[block] > 1).any():
                N = N + np.floor(rng.random(len(N)) * width[block])
                ratio = np.exp(self.log_mass(N)[0] - envelope[block, columns])
                accept = pending & (~wide | (rng.random(len(N)) < ratio))
            result, pending = np.where(accept, N, result), pending & ~accept
        return result.astype(np.int64)
