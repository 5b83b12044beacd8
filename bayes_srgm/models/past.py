"""What a hazard may depend on: the failures so far."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.ops import exp, is_tensor, maximum, where
from bayes_srgm.runtime.numerics import Array


class Past:
    """The failures so far, as a `HazardModel`'s formulas see them. Values are arrays or tensors.

    Attributes
    ----------
    n
        How many there have been.
    time
        When the last of them came, or zero before the first.
    """

    n: Any
    time: Any

    def decayed(self, rate: Any) -> Any:
        """The sum of exp(-rate (time - t)) over their times t.

        The ``rate`` may depend on the model's parameters, but not on the past or the wait.
        """
        raise NotImplementedError


class RecordedPast(Past):
    """The past at the start of each gap of a record, with a row for each."""

    def __init__(self, obs: Observations) -> None:
        self.obs, self.n, self.time = obs, obs.before, obs.start
        self._latest: tuple[Any, Any] = (None, None)

    def decayed(self, rate: Any) -> Any:
        if rate is not self._latest[0]:  # A formula is called several times for one likelihood.
            self._latest = rate, self._decayed(rate)[self.obs.first :]
        return self._latest[1]

    def _decayed(self, rate: Any) -> Any:
        starts, seen = self.obs.clock[:-1], self.obs.seen[:-1]
        if is_tensor(rate, starts):
            earlier = where(seen >= seen.T, 1.0, 0.0) * where(seen.T > 0, 1.0, 0.0)
            lag = maximum(starts - starts.T, 0.0)
            return (earlier[:, :, None] * exp(-lag[:, :, None] * rate)).sum(axis=1)
        fading = np.exp(-rate * np.diff(starts, axis=0))
        sums = np.zeros((len(starts), fading.shape[1]))
        for row in range(1, len(starts)):
            sums[row] = 1 + fading[row - 1] * sums[row - 1]
        return sums


class SimulatedPast(Past):
    """The past of each of many simulated paths, all of which began with the same failures.

    Only the sums that the formulas have asked for are carried forward, so each must be asked for
    before the first failure is simulated.
    """

    def __init__(self, failures: Array, paths: int) -> None:
        self.n = np.full(paths, float(len(failures)))
        self.time = np.full(paths, failures.max(initial=0.0))
        #: The times of the real failures, until a simulated one has been added.
        self._failures: Array | None = failures
        #: Each rate that was asked about, with its sum.
        self._sums: list[tuple[Array, Array]] = []

    def decayed(self, rate: Any) -> Array:
        rates = rate + np.zeros(len(self.n))
        for known, total in self._sums:
            if np.array_equal(known, rates) or np.allclose(known, rates, 1e-12, 0, equal_nan=True):
                return total
        if self._failures is None or rates.ndim > 1:
            raise ModelError(
                "past.decayed was given a rate that changes with the past or the wait.",
                "Give it one that depends only on the model's parameters.",
            )
        total = np.zeros(len(self.n))
        for gap in np.diff(self._failures, prepend=self._failures[:1]):
            total = 1 + np.exp(-rates * gap) * total
        self._sums.append((rates, total))
        return total

    def _changed(self, n: Array, time: Array, sums: list[tuple[Array, Array]]) -> SimulatedPast:
        other = SimulatedPast(np.empty(0), 0)
        other.n, other.time, other._sums, other._failures = n, time, sums, None
        return other

    def only(self, kept: Array) -> SimulatedPast:
        """The past of some of the paths."""
        sums = [(rates[kept], total[kept]) for rates, total in self._sums]
        return self._changed(self.n[kept], self.time[kept], sums)

    def after(self, gap: Array) -> SimulatedPast:
        """The past after one more failure on each path."""
        sums = [(rates, 1 + np.exp(-rates * gap) * total) for rates, total in self._sums]
        return self._changed(self.n + 1, self.time + gap, sums)

    def with_more(self, failures: Any) -> SimulatedPast:
        """The same past but for a higher `n`."""
        return self._changed(self.n + failures, self.time, self._sums)
