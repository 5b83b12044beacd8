"""Jelinski-Moranda and Goel-Okumoto imperfect debugging: N faults, each with hazard phi."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.special import betainc

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.falling_factorial import log_falling
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.futures.removal import ROUNDING, RemovalProcess, faults_left
from bayes_srgm.models.parameters import Param, parameter
from bayes_srgm.ops import gammaln, log, log1mexp, maximum, where
from bayes_srgm.priors import Beta, Gamma, NegativeBinomial, Prior
from bayes_srgm.runtime.numerics import Array

__all__ = [
    "FaultCountModel",
    "GoelOkumotoImperfect",
    "JelinskiMoranda",
    "fewest_faults",
    "log_falling",
]


class FaultCountModel(Model):
    """There are N faults at first, and after k failures the hazard is phi max(N - z k, 0).

    The log-likelihood is ``log_falling(N, z, n) + sum(rate_terms) - phi A(N)``, where A is the
    `exposure`. Its cost for each N does not grow with n, which lets the engines sum over N.
    """

    multiplier = "phi"
    finite = True

    N: Param = parameter(lambda n, T: NegativeBinomial(1, 1 / (1 + 4 * n)), "count")
    phi: Param = parameter(lambda n, T: Gamma(0.5, T / 10))
    if TYPE_CHECKING:
        z: ClassVar[Any]

    @property
    def takes_counts(self) -> bool:  # type: ignore[override]
        """Only perfect debugging has a likelihood for counts."""
        return isinstance(self.z, float) and self.z == 1

    def prepare(self, obs: Observations) -> Observations:
        if not obs.timed and not self.takes_counts:
            raise ModelError(
                f"{self.name} needs failure times and cannot take counts per period unless z = 1. "
                "Use jm, or an NHPP such as go-nhpp."
            )
        fewest = fewest_faults(self.z, obs.n) if isinstance(self.z, float) else 0
        most = self.N.bounds[1] if isinstance(self.N, Prior) else self.N
        if isinstance(most, float) and fewest > most:
            stated = (
                f"the prior {self.N} rules out more than" if "N" in self.priors else "N is fixed at"
            )
            raise ModelError(
                f"{stated} {most:g}, but {obs.n} failures need at least {fewest:g} faults.",
                "Raise N or give it a wider prior.",
            )
        return obs

    def multiplier_for(self, obs: Observations) -> str | None:
        return "phi" if obs.timed else None

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        left = faults_left(self.N, self.z, obs.before)
        if obs.timed:
            hazard = self.phi * left
            return log(where(obs.count > 0, hazard, 1.0)), hazard * obs.width
        # Each fault still there is found in the period with chance 1 - exp(-phi width).
        missed = maximum(left - obs.count, 0.0)
        log_orderings = where(
            left > obs.count - ROUNDING, log_falling(missed + obs.count, 1.0, obs.count), -np.inf
        )
        return log_orderings + self.rate_terms(obs), self.phi * obs.width * missed

    def prob_fewer_failures(self, obs: Observations) -> Array:
        if obs.timed:
            return super().prob_fewer_failures(obs)
        # The count is binomial, and its CDF is an incomplete beta function.
        missed = self.N - obs.before - obs.count + 1
        a, b, q = np.broadcast_arrays(missed, obs.count, np.exp(-self.phi * obs.width))
        result = ((a <= 0) & (b > 0)).astype(float)
        inside = (a > 0) & (b > 0)
        result[inside] = betainc(a[inside], b[inside], q[inside])
        return result

    def rate_terms(self, obs: Observations) -> Any:
        """Each observation's part of the log-likelihood that does not involve N."""
        if obs.timed:
            return obs.count * log(self.phi)
        return obs.count * log1mexp(-self.phi * obs.width) - gammaln(obs.count + 1)

    def exposure(self, n: Any, lived: Any, last: Any, tail: Any) -> Any:
        """A(N), the total time for which the faults were exposed to testing. See `statistics`."""
        return (self.N - self.z * n) * last + self.z * lived + faults_left(self.N, self.z, n) * tail

    @staticmethod
    def statistics(obs: Observations) -> tuple[Array, Array, Array, Array]:
        """The sufficient statistics of each prefix of the data, from the empty one on.

        Returns
        -------
        n
            The number of failures.
        lived
            The sum of their times or, for counts, of the starts of their periods.
        last
            The end of the last observation that had a failure.
        tail
            The failure-free time since then.
        """
        count = np.diff(obs.seen, axis=0, prepend=0.0)
        moment = obs.clock if obs.timed else np.concatenate([obs.clock[:1], obs.clock[:-1]])
        last = np.maximum.accumulate(obs.clock * (count > 0), axis=0)
        return obs.seen, np.cumsum(count * moment, axis=0), last, obs.clock - last

    def floor(self, name: str, obs: Observations) -> float:
        return self.z * obs.n

    def process(self, obs: Observations) -> Process:
        return RemovalProcess(self.N, self.phi, self.z, obs.n, obs.end)


class JelinskiMoranda(FaultCountModel):
    """Jelinski and Moranda's model: after k failures the hazard is phi (N - k).

    It suits faults that are all equally easy to hit, each removed when it fails.

    Parameters
    ----------
    N
        The faults at the start of testing.
    phi
        The hazard of each fault.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(1, 1e-4))
    JelinskiMoranda(N=Poisson(30), phi=Gamma(1, 0.0001))
    """

    name = "jm"
    z: ClassVar[float] = 1.0


class GoelOkumotoImperfect(FaultCountModel):
    """Goel and Okumoto's imperfect debugging: after k failures the hazard is phi max(N - z k, 0).

    It suits repairs that can fail. Failures may then outnumber faults: N is any whole number above
    z (n - 1). It takes counts only at z = 1.

    Parameters
    ----------
    N, phi
        As for `JelinskiMoranda`.
    z
        The chance that a repair works. The likelihood sees only N / z and phi z, so data alone
        cannot tell z: whatever is learnt of it comes through the priors on N and phi.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.GoelOkumotoImperfect(N=bs.Poisson(30), z=0.7)
    """

    name = "go-imperfect"
    unidentified = ("z",)
    z: Param = parameter(lambda n, T: Beta(4, 2), "unit", edges=(0, 1))  # type: ignore[misc]

    def caveats(self, obs: Observations) -> list[str]:
        if not isinstance(self.z, float):
            return [
                "Data alone cannot tell z: the likelihood sees only N/z and phi*z, so the "
                "posterior of z comes from its prior and from the priors on N and phi."
            ]
        if self.z == 0:
            return ["At z = 0 the data see only N*phi; the priors alone separate N from phi."]
        return []


def fewest_faults(z: Any, n: Any) -> Any:
    """The fewest faults that can give n failures: the least whole number above z (n - 1)."""
    return np.where(n > 0, np.floor(z * (n - 1) + ROUNDING) + 1, 0.0)
