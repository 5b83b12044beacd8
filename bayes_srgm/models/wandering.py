"""A growth curve with a wandering log rate and bursts: the base of `LatentRate` and `Drifting`.

In span j the rate is the curve's times exp(f_j) g_j. The wandering log rate f, or "the path", is an
Ornstein-Uhlenbeck process in log time, with standard deviation ``wander`` and correlation length
``memory``. The burst g_j is Gamma distributed, with variance ``dispersion`` for a span that is a
fiftieth of the record. Both factors have mean 1. The likelihood treats the rate as constant within
a span, so it depends only on each span's total count.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from bayes_srgm.data.design import Spans
from bayes_srgm.data.observations import Observations
from bayes_srgm.models import spans
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Integration, Noise
from bayes_srgm.models.futures.bursty_process import LEAST_DISPERSION
from bayes_srgm.models.futures.path_process import PathProcess
from bayes_srgm.models.futures.process import Process, generator_for
from bayes_srgm.ops import TINY, cumsum, exp, expm1, gammaln, log, log1p, log_rising, maximum, where
from bayes_srgm.priors import Continuous, LogNormal
from bayes_srgm.runtime.numerics import Array, duration, fewer_than

#: A wander of zero is replaced by this, to avoid dividing by zero.
_LEAST_WANDER = 1e-4
#: For an empty record, the anchor is the time by which the curve expects this many failures.
_TYPICAL_FAILURES = 10
#: For each draw of the parameters, the path is resampled from this many Gaussian proposals.
_PROPOSALS = 16
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
#: In a predictive CDF, Gauss-Hermite quadrature covers this share of the log rate's variance. The
#: rest is merged with the burst into one Gamma distribution of the same mean and variance.
_QUADRATURE_SHARE = 0.7
#: The prior coefficients (a, b, c) that tell `laplace` to integrate out no multiplier.
NO_MULTIPLIER = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Prefixes:
    """The log-likelihood of each prefix, and each observation's chance of fewer failures."""

    running: Array
    prob_fewer: Callable[[], Array]


class Wandering(Model):
    """A model whose log rate wanders around its `trend`.

    The path is parametrised by standard normal innovations, the ``shocks``. If they are set, the
    likelihood is conditional on the path. Otherwise the path is integrated out.
    """

    noise = Noise.PATH
    integration = Integration.IMPORTANCE_SAMPLING
    if TYPE_CHECKING:  # Each subclass declares these, in the order that suits it.
        memory: Any = None
        dispersion: Any = None
        wander: Any = None
        anchor: float | None = None
        shocks: ClassVar[Any]

        @property
        def trend(self) -> Any: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        anchor = None if self.anchor is None else duration(self.anchor, "anchor")
        vars(self).update(anchor=anchor, shocks=None)

    def with_defaults(self, n: Any, end: Any) -> Self:
        return super().with_defaults(n, end).at(anchor=self.anchor or float(end) or None)

    def carried_on(self, end: float, later: float) -> Self:
        """Move the anchor to the later end, and rescale the dispersion to mean the same bursts."""
        if self.anchor != end:
            return self
        if isinstance(bursts := self.dispersion, LogNormal):
            bursts = LogNormal(bursts.mu + np.log(end / later), bursts.sigma)
        elif isinstance(bursts, float):
            bursts *= end / later
        return self.at(anchor=later, dispersion=bursts)

    def _anchor(self, obs: Observations) -> float:
        if self.anchor:
            return self.anchor
        if isinstance(obs.design, Spans):
            obs = replace(obs, clock=Spans.of(obs).edges)
        return obs.end or self._typical_time()

    def _typical_time(self) -> float:
        """A time scale for an empty record, from the curve at the centres of the priors."""
        centres = {
            name: arg.value(arg.spread()[0]) if isinstance(arg, Continuous) else np.median(arg)
            for name, arg in self.arguments.items()
        }
        times = np.geomspace(1e-30, 1e30, 601)
        with np.errstate(all="ignore"):
            expected = np.nan_to_num(self.at(**centres).trend.mean_value(times))
        return float(times[np.argmax(expected >= min(_TYPICAL_FAILURES, expected.max() / 2))])

    def prepare(self, obs: Observations) -> Observations:
        # An empty record has no spans, so any anchor will do.
        anchor = self.anchor or obs.end or 1.0
        return replace(obs, design=spans.design(obs, anchor))

    def latent(self, obs: Observations) -> dict[str, int]:
        return {"shocks": Spans.of(obs).clock.shape[0]}

    # The parts of the likelihood, a row for each span

    def _rates(self, obs: Observations) -> Any:
        """The curve's mean rate in each span."""
        edges, curve = Spans.of(obs).edges, self.trend
        curve_values = curve.curve_value_from_zero(edges, obs.earliest)
        return maximum(
            curve.rise(curve_values[:-1], curve_values[1:]) / (edges[1:] - edges[:-1]), TINY
        )

    def _correlations(self, obs: Observations) -> Array:
        """The correlation of each span's log rate with that of the span before."""
        return np.exp(-np.diff(Spans.of(obs).clock, axis=0, prepend=-np.inf) / self.memory)

    def _burst_variances(self, obs: Observations) -> Any:
        """The variance of each span's burst, whose mean is 1."""
        return maximum(self.dispersion, LEAST_DISPERSION) * Spans.of(obs).burst

    def _path(self, obs: Observations) -> Any:
        """The path that the shocks give, centred on zero: f + wander^2 / 2."""
        # For a tensor, which holds one draw, a matrix product replaces the recursion.
        if not isinstance(self.shocks, np.ndarray):
            clock = Spans.of(obs).clock
            lag = clock - clock.T
            step = where(lag > 0, lag, np.inf).min(axis=1)  # The lag from the span before.
            innovation_variance = where(
                step < np.inf, -expm1(-2 * where(step < np.inf, step, 1) / self.memory), 1
            )
            correlation = where(lag >= 0, exp(-maximum(lag, 0.0) / self.memory), 0.0)
            return (
                self.wander
                * (correlation * (innovation_variance**0.5 * self.shocks)).sum(axis=1)[:, None]
            )
        rho = self._correlations(obs)
        path = self.shocks.T * np.sqrt(1 - rho**2)
        for j in range(1, len(path)):
            path[j] += rho[j] * path[j - 1]
        return self.wander * path

    def _given_path(self, obs: Observations) -> Any:
        """Each observation's log-likelihood given the path, with the bursts integrated out."""
        edges, seen, bursts = Spans.of(obs).edges, Spans.of(obs).seen, self._burst_variances(obs)
        log_rate = log(self._rates(obs)) + self._path(obs) - self.wander**2 / 2

        def log_burst_integral(d: Any, count: Any, mean: Any) -> Any:
            return log_rising(d, count) - (count + 1 / d) * log1p(d * mean)

        by_span = log_burst_integral(
            bursts, seen[1:] - seen[:-1], exp(log_rate) * (edges[1:] - edges[:-1])
        )
        span = Spans.of(obs).containing[obs.first : obs.clock.shape[0]]
        mean = exp(log_rate[span]) * (obs.edges - edges[span])
        running = (cumsum(by_span) - by_span)[span]
        running = running + log_burst_integral(
            bursts[span], obs.seen[obs.first :] - seen[span], mean
        )
        return obs.count * log_rate[span[1:]] + _constants(obs) + running[1:] - running[:-1]

    def _integrate(
        self,
        obs: Observations,
        prefixes: tuple[Array, Array, Array],
        multiplier_prior: tuple[float, float, float],
        rng: np.random.Generator | None = None,
    ) -> tuple[Array, Array, Array, Array]:
        """Call `laplace.integrate` for prefixes given by their end time, failures and target span.

        Returns its two results, with the terms y log mu added to the log integral, followed by the
        curve's rate in each span and each prefix's failures in each span.
        """
        from bayes_srgm.models.laplace import integrate

        (clock, seen, target_span), edges = prefixes, Spans.of(obs).edges
        widths, before = np.diff(edges, axis=0), Spans.of(obs).seen
        counts = np.clip(seen - before[:-1].T, 0, np.diff(before, axis=0).T)
        share = np.clip((clock - edges[:-1].T) / widths.T, 0, 1)
        wander = np.maximum(self.wander, _LEAST_WANDER)
        rates = self._rates(obs) * np.exp(-(wander**2) / 2)
        rates, *rest = np.broadcast_arrays(
            rates, 1 / self._burst_variances(obs), self._correlations(obs)
        )
        mu, k, rho = (x.T for x in (rates * widths, *rest))
        results, paths = integrate(
            mu,
            k,
            rho,
            wander + np.zeros(rates.shape[1]),
            np.array(multiplier_prior, dtype=float),
            counts,
            share,
            np.array(target_span, dtype=np.int64),
            0
            if rng is None
            else _PROPOSALS
            if multiplier_prior == NO_MULTIPLIER
            else _PROPOSALS // 4,
            rng,
        )
        results[0] += counts @ np.log(rates)
        return results, paths, rates, counts

    def integrated(
        self, obs: Observations, level: tuple[float, float, float], rng: Any = None
    ) -> tuple[Array, dict[str, Array]]:
        """The log-likelihood of the whole record, with the path and the multiplier integrated out.

        ``level`` holds the coefficients (a, b, c) of the log multiplier's prior, as in `laplace`.
        Given ``rng``, the second result holds a draw of the shocks and of the log multiplier.
        """
        obs = obs.rows(0, len(obs.clock) - 1)
        results, paths = self._integrate(
            obs, (obs.clock[-1:], obs.seen[-1:], np.zeros(1)), level, rng
        )[:2]
        total = results[0, 0] + _constants(obs).sum()
        if rng is None:
            return total, {}
        path, rho = paths[:, :-1].T, self._correlations(obs)
        steps = path - rho * np.roll(path, 1, axis=0)
        shocks = steps / (np.maximum(self.wander, _LEAST_WANDER) * np.sqrt(1 - rho**2))
        return total, {"shocks": shocks.T, "log_multiplier": paths[:, -1]}

    def prefixes(self, obs: Observations, level: tuple[float, float, float]) -> Prefixes:
        """As `integrated`, but for each prefix of the observations, and without draws."""
        span = Spans.of(obs).containing[obs.first : len(obs.clock)]
        target_span = span if obs.timed else np.append(span[1:], 0)
        (log_integral, mean, variance), _, rates, counts = self._integrate(
            obs, (obs.edges, obs.seen[obs.first :], target_span), level
        )
        constants = np.append(0, _constants(obs.rows(0, len(obs.clock) - 1)).cumsum())
        running, span = log_integral + constants[obs.first :, None], span[1:]

        def prob_fewer() -> Array:
            curve_rate, size, span_start = (
                rates[span],
                1 / self._burst_variances(obs)[span],
                Spans.of(obs).edges[span],
            )
            shape = size + counts[np.arange(len(span)), span][:, None]
            # A gap's survival probability is its predictive density over the intensity at its end.
            if obs.timed:
                shape_over_intensity = (
                    size * np.exp(variance[1:] / 2 - mean[1:]) / curve_rate + obs.stop - span_start
                )
                survival = np.exp(np.diff(running, axis=0)) * np.where(
                    obs.count, shape_over_intensity / shape, 1
                )
                return np.minimum(survival, 1)

            predictive_variance = variance[:-1]
            eta = (
                mean[:-1] + np.sqrt(_QUADRATURE_SHARE * predictive_variance) * _NODES[:, None, None]
            )
            gamma_variance = (1 - _QUADRATURE_SHARE) * predictive_variance
            rate = curve_rate * np.exp(eta + gamma_variance / 2)
            burst = shape / (size + rate * (obs.start - span_start))
            at_nodes = fewer_than(
                obs.count,
                rate * burst * obs.width,
                1 / (np.exp(gamma_variance) * (1 + 1 / shape) - 1),
            )
            return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), at_nodes, 1)

        return Prefixes(running, prob_fewer)

    # The interface of `Model`

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        if self.shocks is None:
            pointwise = np.diff(self.prefixes(obs, NO_MULTIPLIER).running, axis=0)
        else:
            pointwise = self._given_path(obs)
        return pointwise, 0 * obs.count

    def totals(self, obs: Observations) -> tuple[Any, Any]:
        if self.shocks is not None or obs.first:
            return super().totals(obs)
        return self.integrated(obs, NO_MULTIPLIER)[0], np.zeros(1)

    def prob_fewer_failures(self, obs: Observations) -> Array:
        return self.prefixes(obs, NO_MULTIPLIER).prob_fewer()

    def process(self, obs: Observations) -> Process:
        edges, seen = Spans.of(obs).edges[:, 0], Spans.of(obs).seen
        size = max(np.size(value) for value in self.arguments.values())

        def path(rng: np.random.Generator) -> Array:
            if len(edges) == 1:
                return np.zeros((0, size))
            if self.shocks is not None:
                return self._path(obs)
            return self.at(**self.integrated(obs, NO_MULTIPLIER, rng)[1])._path(obs)

        counts = np.clip(obs.n - seen[:-1], 0, np.diff(seen, axis=0))
        noise = (self.memory, np.maximum(self.dispersion, LEAST_DISPERSION), self.wander)
        rng = generator_for(self.dispersion, self.shocks, counts[::-1])
        return PathProcess(self.trend, obs, self._anchor(obs), noise, counts, path, rng)


def _constants(obs: Observations) -> Any:
    """The part of each observation's log-likelihood that does not depend on the parameters."""
    return 0 * obs.count if obs.timed else obs.count * log(obs.width) - gammaln(obs.count + 1)
