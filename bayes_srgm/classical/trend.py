"""The Laplace test for a trend in the failure rate."""

from __future__ import annotations

import math
from dataclasses import dataclass

from bayes_srgm.data.laplace_factor import CRITICAL, running_factor
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.runtime.lazy import pd


@dataclass(frozen=True, eq=False, repr=False)
class Laplace:
    """The result of `laplace`.

    Attributes
    ----------
    statistic
        The Laplace factor: standard normal if the rate is constant, negative if it falls.
    running
        The factor after each observation, indexed by time. It is 0 until there is one to compute.
    """

    statistic: float
    running: pd.Series

    @property
    def p_value(self) -> float:
        """The two-sided p-value against a constant rate."""
        return math.erfc(abs(self.statistic) / math.sqrt(2))

    @property
    def verdict(self) -> str:
        """At the 5% level: "growth", "decay" or "no trend shown"."""
        if abs(self.statistic) <= CRITICAL:
            return "no trend shown"
        return "growth" if self.statistic < 0 else "decay"

    def __repr__(self) -> str:
        return f"Laplace factor {self.statistic:.3f} (p = {self.p_value:.2g}): {self.verdict}"


def laplace(data: Data) -> Laplace:
    """Test whether failures come earlier or later than under a constant rate.

    For times the factor is (mean of t_i - T/2) / (T sqrt(1 / (12 n))), without a last failure
    that ends the observation. For counts each failure stands at the middle of its period, and
    the variance is that of those midpoints, so periods may be unequal.

    The test is against a Poisson process, so bursts of failures make it find trends too readily.

    Parameters
    ----------
    data
        The failures.

    Returns
    -------
    Laplace
        Below -1.96 is growth and above 1.96 decay. In between, no trend is shown, which is no
        evidence of growth.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.laplace(bs.dataset("ntds"))
    Laplace factor -2.447 (p = 0.014): growth
    """
    require_data(data, "the trend test")
    obs = Observations.of(data)
    factor = running_factor(obs)
    running = pd.Series(factor, pd.Index(obs.time, name="time"), name="laplace")
    return Laplace(float(factor[-1]), running)
