"""The future of a failure process, for many parameter values at once."""

from __future__ import annotations

import zlib
from typing import Any

import numpy as np

from bayes_srgm.data.plan import Plan
from bayes_srgm.errors import ModelError
from bayes_srgm.runtime.numerics import Array

#: The most failures that one simulated record may hold.
MOST_SIMULATED = 5_000_000


class Process:
    """How failures go on after time ``now``, given what was seen up to it.

    Parameters are rows with one value for each of the draws. Times are columns, or have a
    column for each draw. Results have a row for each time and a column for each draw.
    """

    now: float
    #: Whether a draw's failures to come are taken to leave its rate as it is.
    poisson = False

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

    def intensity_after(self, wait: Array) -> Array:
        """The failure rate after a further ``wait`` with no failure, at the recent pace of testing.

        It is the hazard of the next failure. Where bursts change that from one moment to the next,
        it is averaged over the time in which one failure is expected.
        """
        raise NotImplementedError

    def intensity_now(self) -> Array:
        """The failure rate now, given all that was seen. The MTBF is one over it."""
        return self.intensity_after(np.zeros((1, 1)))

    def cumulative_hazard(self, wait: Array) -> Array:
        """Minus the log of the chance of no failure in a ``wait``, at the recent pace."""
        return -np.log(self.reliability(np.zeros((1, 1)), wait))

    def survival(self, x: Array) -> Array:
        """The chance of no failure in the next ``x`` of testing."""
        return self.reliability(np.zeros((1, 1)), x)

    def released(self, t: Array, life: float) -> Array:
        """The `mean_value` at each time of release, then that at the end of each one's life."""
        return self.mean_value(np.vstack([t, t + life]))

    def following(self, plan: Plan) -> Process:
        """The process under a plan of effort and covariates."""
        return self

    def times_until(self, end: float, rng: np.random.Generator) -> Array:
        """The failure times up to ``end`` of one future, for a process with a single draw."""
        seed = rng.integers(2**63)
        for most in (64, 1024, 16_384, 262_144, MOST_SIMULATED):
            # Every attempt uses the same seed, so a longer one continues the shorter one.
            times = self.waits(np.arange(1, most + 1)[:, None], np.random.default_rng(seed))[:, 0]
            if times[-1] > end:
                return times[times <= end]
        raise too_many_failures(MOST_SIMULATED)


def too_many_failures(most: int) -> ModelError:
    """The error for a simulated record that is too long."""
    return ModelError(
        f"the simulated record has over {most:,} failures. Use an earlier end, or priors that "
        "expect fewer."
    )


def generator_for(*values: Any) -> np.random.Generator:
    """A generator seeded by the first few entries of each value, so that answers are repeatable.

    Pass values that have no unit, so that the unit of time does not change the random numbers.
    """
    leading = (np.round(np.ravel(x)[:8].astype(float), 3) + 0.0 for x in values if x is not None)
    return np.random.default_rng([zlib.crc32(x.tobytes()) for x in leading])


def steps(rising: Array) -> Array:
    """The increments down the first axis, the first being from zero."""
    return np.diff(rising, axis=0, prepend=0)
