"""An exact test that ranks are uniform, and the band that goes with it.

At each rank the number of ranks no higher is binomial. The statistic is the least two-sided tail
probability among those numbers (Säilynoja, Bürkner and Vehtari, 2022), which is sensitive in the
tails as well as in the middle. Its distribution comes from a recursion, not from simulation.
"""

from __future__ import annotations

from bisect import bisect_left
from functools import cached_property

import numpy as np
from scipy.stats import binom, poisson

from bayes_srgm.runtime.numerics import Array


class RankTest:
    """The test for ``count`` independent ranks, each among 0 to ``levels - 1``."""

    def __init__(self, count: int, levels: int) -> None:
        self.count, self.levels = count, levels

    @cached_property
    def _tails(self) -> Array:
        """A row for each rank: the two-sided tail probability of each running count."""
        running, share = np.arange(self.count + 1), np.linspace(0, 1, self.levels + 1)[1:, None]
        below, above = (
            binom.cdf(running, self.count, share),
            binom.sf(running - 1, self.count, share),
        )
        return np.minimum(2 * np.minimum(below, above), 1)

    def running(self, ranks: Array) -> Array:
        """For each rank, how many of these are no higher."""
        return np.bincount(ranks, minlength=self.levels).cumsum()

    def _chance_of(self, statistic: float) -> float:
        """The chance that uniform ranks give a statistic this small.

        Independent Poisson counts for each rank are multinomial once their total is given.
        """
        mean = self.count / self.levels
        step = poisson.pmf(np.arange(int(mean + 12 * np.sqrt(mean)) + 20), mean)
        inside = np.eye(1, self.count + 1)[0]
        for tails in self._tails:
            # The margin keeps mirror images, which are equal but for rounding, together.
            inside = np.convolve(inside, step)[: self.count + 1] * (tails > statistic * (1 + 1e-9))
        return float(1 - inside[-1] / poisson.pmf(self.count, self.count))

    def p_value(self, ranks: Array) -> float:
        """The chance of a departure from uniformity as large as that of these ranks."""
        statistic = float(self._tails[np.arange(self.levels), self.running(ranks)].min())
        if statistic < 1e-10:  # The recursion has no digits left; the union bound takes over.
            return statistic * (self.levels - 1)
        return min(self._chance_of(statistic), 1.0)

    def band(self, alpha: float) -> tuple[Array, Array]:
        """The least and greatest running counts of ranks whose p-value is ``alpha`` or more."""
        values = np.unique(self._tails)
        passing = bisect_left(values, True, key=lambda x: self._chance_of(x) >= alpha)
        inside = self._tails >= values[passing]
        return inside.argmax(axis=1), self.count - inside[:, ::-1].argmax(axis=1)
