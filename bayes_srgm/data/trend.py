"""The Laplace test for a trend in the failure rate."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.numerics import Array, quiet

if TYPE_CHECKING:
    import pandas as pd

#: The two-sided 5% point of the normal distribution.
CRITICAL = 1.96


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


@quiet
def running_factor(obs: Observations) -> Array:
    """The Laplace factor of every prefix of the observations."""
    start, end, width = (values[:, 0] / obs.end for values in (obs.start, obs.stop, obs.width))
    count = obs.count[:, 0]
    if obs.timed:  # A failure that ends the observation tells nothing of where failures fall.
        n = obs.before[:, 0]
        total = np.cumsum(count * end) - count * end
        variance = end**2 / 12
    else:  # Under a constant rate a failure falls in each period in proportion to its length.
        n = np.cumsum(count)
        total = np.cumsum(count * (start + end) / 2)
        variance = (end**3 - np.cumsum(width**3)) / (12 * end)
    spread = np.sqrt(n * variance)
    return np.where(spread > 0, (total - n * end / 2) / spread, 0.0)


def laplace(data: Data) -> Laplace:
    """Test whether failures come earlier or later than under a constant rate.

    For times the factor is (mean of t_i - T/2) / (T sqrt(1 / (12 n))), without a last failure
    that ends the observation. For counts each failure stands at the middle of its period, and
    the variance is that of those midpoints, so periods may be unequal.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.laplace(bs.dataset("ntds"))
    Laplace factor -2.447 (p = 0.014): growth
    """
    import pandas as pd

    obs = Observations.of(data)
    factor = running_factor(obs)
    running = pd.Series(factor, pd.Index(obs.stop[:, 0], name="time"), name="laplace")
    return Laplace(float(factor[-1]), running)
