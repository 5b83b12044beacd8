"""The state of a drifting level within one span of time, and where the spans fall."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_srgm.numerics import Array
from bayes_srgm.ops import log, log1p, log_rising

#: The length of a span in log time. Round numbers never tie with its exponential.
SPAN = 0.1


def span_starts(stops: Array, timed: bool) -> Array:
    """When each span starts, given when the observations stop; no span depends on later data.

    The first span ends with the first observation that takes any time. For counts, each later
    one ends with the first period that makes it long enough.
    """
    stops = stops[stops > 0]
    if not len(stops):
        return np.zeros(1)
    if timed:
        later = np.arange(np.ceil(np.log(stops[-1] / stops[0]) / SPAN))
        return np.append(0.0, stops[0] * np.exp(SPAN * later))
    starts = [0.0]
    while (row := np.searchsorted(stops, starts[-1] * np.exp(SPAN))) < len(stops) - 1:
        starts.append(stops[row])
    return np.array(starts)


@dataclass(frozen=True)
class Level:
    """What is known of a span's factor on the rate.

    ``a`` and ``b`` are the discounted failures seen and expected before the span; ``count`` and
    ``expected`` are those within it so far.
    """

    a: Any
    b: Any
    count: Any
    expected: Any
    dispersion: Any

    @property
    def _prior(self) -> tuple[Any, Any]:
        """The factor's mean and squared coefficient of variation as the span opens."""
        return (1 + self.a) / (1 + self.b), 1 / (1 + self.a) + self.dispersion

    @property
    def shape(self) -> Any:
        """The shape of the factor's Gamma distribution now."""
        return 1 / self._prior[1] + self.count

    @property
    def mean(self) -> Any:
        """The factor's mean now."""
        mean, spread = self._prior
        return mean * (1 + spread * self.count) / (1 + spread * mean * self.expected)

    def log_factor(self) -> Any:
        """The log of the prior mean of factor^count exp(-factor expected)."""
        mean, spread = self._prior
        stretch = log1p(spread * mean * self.expected)
        return (
            log_rising(spread, self.count) + self.count * (log(mean) - stretch) - stretch / spread
        )

    def after(self, count: Any, expected: Any) -> Level:
        """Later in the same span."""
        return replace(self, count=self.count + count, expected=self.expected + expected)

    def closed(self, fade: Any) -> Level:
        """At the start of the next span, older ones having faded by this factor."""
        a, b = self.a * fade + self.count, self.b * fade + self.expected
        return Level(a, b, 0.0, 0.0, self.dispersion)
