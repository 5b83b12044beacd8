"""The future of a failure process, for many parameter values at once."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.errors import ModelError
from bayes_srgm.numerics import Array

#: The most failures that one simulated record may hold.
MOST_SIMULATED = 5_000_000


class Process:
    """How failures go on after time ``now``, given what was seen up to it.

    Parameters are rows with one value for each of the draws. Times are columns, or have a
    column for each draw. Results have a row for each time and a column for each draw.
    """

    now: float

    def mean_value(self, t: Array) -> Array:
        """The expected number of failures by time t."""
        raise NotImplementedError

    def intensity(self, t: Array) -> Array:
        """The derivative of `mean_value`."""
        raise NotImplementedError

    def reliability(self, wait: Array, mission: Any) -> Array:
        """The chance of no failure in a mission that starts after ``wait`` more testing."""
        raise NotImplementedError

    def counts(self, horizon: Array, rng: np.random.Generator) -> Array:
        """One simulated future for each draw: its failures within each of the rising horizons."""
        raise NotImplementedError

    def waits(self, k: Array, rng: np.random.Generator) -> Array:
        """One simulated future for each draw: the time to its k-th failure, for rising k."""
        raise NotImplementedError

    def remaining(self, rng: np.random.Generator) -> Array:
        """The faults left for each draw; only finite models have them."""
        raise NotImplementedError

    def times_until(self, end: float, rng: np.random.Generator) -> Array:
        """The failure times up to ``end`` of one future, for a process with a single draw."""
        seed = rng.integers(2**63)
        for most in (64, 1024, 16_384, 262_144, MOST_SIMULATED):
            # The same stream each time makes a longer attempt continue the shorter one.
            times = self.waits(np.arange(1, most + 1)[:, None], np.random.default_rng(seed))[:, 0]
            if times[-1] > end:
                return times[times <= end]
        raise ModelError(
            f"the simulated record has over {MOST_SIMULATED:,} failures. Use an earlier end, or "
            "priors that expect fewer."
        )


def steps(rising: Array) -> Array:
    """The increments down the first axis, the first being from zero."""
    return np.diff(rising, axis=0, prepend=0)
