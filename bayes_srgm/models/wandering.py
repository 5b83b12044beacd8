"""A curve whose level wanders, with bursts on top: the mechanism of `LatentRate` and `Drifting`.

In span j the rate is the curve's times exp(f_j) g_j. The path f is an Ornstein-Uhlenbeck process
in log time, with the standard deviation ``wander`` and the correlation length ``memory``. The
burst g_j is Gamma, with a variance of ``dispersion`` over a fiftieth of the record. Both factors
have mean 1. The likelihood takes the rate as flat within a span, so only span totals matter.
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

#: A wander of zero is taken as its limit.
_LEAST_WANDER = 1e-4
#: With no time yet to go by, the anchor is when the curve expects this many failures.
_TYPICAL_FAILURES = 10
#: The Gaussian paths among which one is drawn for each draw of the parameters.
_TRIES = 16
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
#: The nodes carry this share of the level's variance, and a Gamma law the rest.
_AT_NODES = 0.7
#: The a, b and c of `laplace` for a multiplier that is not integrated out.
NO_LEVEL = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class Prefixes:
    """The log-likelihood up to each observation, and the chance of fewer failures."""

    running: Array
    prob_fewer: Callable[[], Array]


class Wandering(Model):
    """A model with a latent path around its `trend`, held as standard normal ``shocks``.

    With shocks bound, the likelihood is conditional on the path. Without, it is integrated out.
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
        """The spans move up to the new end, and the bursts keep their size in units of time."""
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
        centres = {
            name: arg.value(arg.spread()[0]) if isinstance(arg, Continuous) else np.median(arg)
            for name, arg in self.arguments.items()
        }
        times = np.geomspace(1e-30, 1e30, 601)
        with np.errstate(all="ignore"):
            expected = np.nan_to_num(self.at(**centres).trend.mean_value(times))
        return float(times[np.argmax(expected >= min(_TYPICAL_FAILURES, expected.max() / 2))])

    def prepare(self, obs: Observations) -> Observations:
        anchor = self.anchor or obs.end or 1.0  # With no time there is no span to lay out.
        return replace(obs, design=spans.design(obs, anchor))

    def latent(self, obs: Observations) -> dict[str, int]:
        return {"shocks": Spans.of(obs).clock.shape[0]}

    # The parts of the likelihood, a row for each span

    def _rates(self, obs: Observations) -> Any:
        """The curve's mean rate."""
        edges, curve = Spans.of(obs).edges, self.trend
        level = curve.curve_value_from_zero(edges, obs.earliest)
        return maximum(curve.rise(level[:-1], level[1:]) / (edges[1:] - edges[:-1]), TINY)

    def _correlations(self, obs: Observations) -> Array:
        """Each level's correlation with the one before it."""
        return np.exp(-np.diff(Spans.of(obs).clock, axis=0, prepend=-np.inf) / self.memory)

    def _bursts(self, obs: Observations) -> Any:
        """The squared coefficient of variation of the burst."""
        return maximum(self.dispersion, LEAST_DISPERSION) * Spans.of(obs).burst

    def _path(self, obs: Observations) -> Any:
        """The path f, but for its mean, from the shocks."""
        if not isinstance(self.shocks, np.ndarray):  # A tensor, for one draw.
            clock = Spans.of(obs).clock
            lag = clock - clock.T
            step = where(lag > 0, lag, np.inf).min(axis=1)  # Since the span before.
            fresh = where(
                step < np.inf, -expm1(-2 * where(step < np.inf, step, 1) / self.memory), 1
            )
            fade = where(lag >= 0, exp(-maximum(lag, 0.0) / self.memory), 0.0)
            return self.wander * (fade * (fresh**0.5 * self.shocks)).sum(axis=1)[:, None]
        rho = self._correlations(obs)
        path = self.shocks.T * np.sqrt(1 - rho**2)
        for j in range(1, len(path)):
            path[j] += rho[j] * path[j - 1]
        return self.wander * path

    def _given_path(self, obs: Observations) -> Any:
        """The log-likelihood of each observation, with the bursts integrated out."""
        edges, seen, bursts = Spans.of(obs).edges, Spans.of(obs).seen, self._bursts(obs)
        log_rate = log(self._rates(obs)) + self._path(obs) - self.wander**2 / 2

        def factor(d: Any, count: Any, mean: Any) -> Any:
            return log_rising(d, count) - (count + 1 / d) * log1p(d * mean)

        whole = factor(bursts, seen[1:] - seen[:-1], exp(log_rate) * (edges[1:] - edges[:-1]))
        at = Spans.of(obs).containing[obs.first : obs.clock.shape[0]]
        mean = exp(log_rate[at]) * (obs.edges - edges[at])
        running = (cumsum(whole) - whole)[at]
        running = running + factor(bursts[at], obs.seen[obs.first :] - seen[at], mean)
        return obs.count * log_rate[at[1:]] + _constants(obs) + running[1:] - running[:-1]

    def _integrate(
        self,
        obs: Observations,
        prefixes: tuple[Array, Array, Array],
        level: tuple[float, float, float],
        rng: np.random.Generator | None = None,
    ) -> tuple[Array, Array, Array, Array]:
        """`laplace.integrate`, for prefixes given by their time, failures and watched span.

        Returns its two results, with the terms y log mu, then the rates and the failures by span.
        """
        from bayes_srgm.models.laplace import integrate

        (clock, seen, watch), edges = prefixes, Spans.of(obs).edges
        widths, before = np.diff(edges, axis=0), Spans.of(obs).seen
        counts = np.clip(seen - before[:-1].T, 0, np.diff(before, axis=0).T)
        share = np.clip((clock - edges[:-1].T) / widths.T, 0, 1)
        wander = np.maximum(self.wander, _LEAST_WANDER)
        rates = self._rates(obs) * np.exp(-(wander**2) / 2)
        rates, *rest = np.broadcast_arrays(rates, 1 / self._bursts(obs), self._correlations(obs))
        mu, k, rho = (x.T for x in (rates * widths, *rest))
        found, paths = integrate(
            mu,
            k,
            rho,
            wander + np.zeros(rates.shape[1]),
            np.array(level, dtype=float),
            counts,
            share,
            np.array(watch, dtype=np.int64),
            0 if rng is None else _TRIES if level == NO_LEVEL else _TRIES // 4,
            rng,
        )
        found[0] += counts @ np.log(rates)
        return found, paths, rates, counts

    def integrated(
        self, obs: Observations, level: tuple[float, float, float], rng: Any = None
    ) -> tuple[Array, dict[str, Array]]:
        """The log-likelihood from time zero, and with ``rng`` a draw of shocks and of the level."""
        obs = obs.rows(0, len(obs.clock) - 1)
        found, paths = self._integrate(
            obs, (obs.clock[-1:], obs.seen[-1:], np.zeros(1)), level, rng
        )[:2]
        total = found[0, 0] + _constants(obs).sum()
        if rng is None:
            return total, {}
        path, rho = paths[:, :-1].T, self._correlations(obs)
        steps = path - rho * np.roll(path, 1, axis=0)
        shocks = steps / (np.maximum(self.wander, _LEAST_WANDER) * np.sqrt(1 - rho**2))
        return total, {"shocks": shocks.T, "level": paths[:, -1]}

    def prefixes(self, obs: Observations, level: tuple[float, float, float]) -> Prefixes:
        """Take in the observations one at a time, with the path integrated out."""
        at = Spans.of(obs).containing[obs.first : len(obs.clock)]
        watch = at if obs.timed else np.append(at[1:], 0)
        (total, mean, variance), _, rates, counts = self._integrate(
            obs, (obs.edges, obs.seen[obs.first :], watch), level
        )
        constants = np.append(0, _constants(obs.rows(0, len(obs.clock) - 1)).cumsum())
        running, at = total + constants[obs.first :, None], at[1:]

        def prob_fewer() -> Array:
            curve, size, opened = rates[at], 1 / self._bursts(obs)[at], Spans.of(obs).edges[at]
            shape = size + counts[np.arange(len(at)), at][:, None]
            if obs.timed:  # Dividing by the intensity takes the failure off the end of a gap.
                slowness = size * np.exp(variance[1:] / 2 - mean[1:]) / curve + obs.stop - opened
                quiet = np.exp(np.diff(running, axis=0)) * np.where(obs.count, slowness / shape, 1)
                return np.minimum(quiet, 1)

            before = variance[:-1]
            eta = mean[:-1] + np.sqrt(_AT_NODES * before) * _NODES[:, None, None]
            rest = (1 - _AT_NODES) * before
            rate = curve * np.exp(eta + rest / 2)
            burst = shape / (size + rate * (obs.start - opened))
            at_nodes = fewer_than(
                obs.count, rate * burst * obs.width, 1 / (np.exp(rest) * (1 + 1 / shape) - 1)
            )
            return np.tensordot(_WEIGHTS / _WEIGHTS.sum(), at_nodes, 1)

        return Prefixes(running, prob_fewer)

    # What every model has

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        if self.shocks is None:
            pointwise = np.diff(self.prefixes(obs, NO_LEVEL).running, axis=0)
        else:
            pointwise = self._given_path(obs)
        return pointwise, 0 * obs.count

    def totals(self, obs: Observations) -> tuple[Any, Any]:
        if self.shocks is not None or obs.first:
            return super().totals(obs)
        return self.integrated(obs, NO_LEVEL)[0], np.zeros(1)

    def prob_fewer_failures(self, obs: Observations) -> Array:
        return self.prefixes(obs, NO_LEVEL).prob_fewer()

    def process(self, obs: Observations) -> Process:
        edges, seen = Spans.of(obs).edges[:, 0], Spans.of(obs).seen
        size = max(np.size(value) for value in self.arguments.values())

        def path(rng: np.random.Generator) -> Array:
            if len(edges) == 1:
                return np.zeros((0, size))
            if self.shocks is not None:
                return self._path(obs)
            return self.at(**self.integrated(obs, NO_LEVEL, rng)[1])._path(obs)

        counts = np.clip(obs.n - seen[:-1], 0, np.diff(seen, axis=0))
        noise = (self.memory, np.maximum(self.dispersion, LEAST_DISPERSION), self.wander)
        rng = generator_for(self.dispersion, self.shocks, counts[::-1])
        return PathProcess(self.trend, obs, self._anchor(obs), noise, counts, path, rng)


def _constants(obs: Observations) -> Any:
    """The part of each observation's log-likelihood that no parameter enters."""
    return 0 * obs.count if obs.timed else obs.count * log(obs.width) - gammaln(obs.count + 1)
