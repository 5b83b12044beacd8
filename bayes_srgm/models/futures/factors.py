"""Random factors on the failure rate that change from one piece of time to the next."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_srgm.runtime.numerics import Array


@dataclass(frozen=True)
class Factors:
    """The factor, such as a burst, on each draw's rate in each piece of the time to come.

    Attributes
    ----------
    starts
        When each piece begins, counted from now. The first begins now and the last never ends.
    values
        A row for each piece and a column for each draw.
    """

    starts: Array
    values: Array

    def _piece(self, wait: Array) -> Array:
        return np.searchsorted(self.starts, wait[:, 0], side="right") - 1

    def _running_total(self, curve: Array) -> Array:
        """The integral of the factor along a curve, from that curve's value at each start."""
        increases = self.values[:-1] * np.diff(curve, axis=0)
        return np.vstack([np.zeros(self.values.shape[1]), increases]).cumsum(axis=0)

    def expected(self, curve: Callable[[Array], Array], wait: Array) -> Array:
        """The failures expected within each wait, where ``curve`` gives them without factors."""
        at_starts, piece = curve(self.starts[:, None]), self._piece(wait)
        within = self.values[piece] * np.maximum(curve(wait) - at_starts[piece], 0)
        return self._running_total(at_starts)[piece] + within

    def rate_until_failure(self, rate: Array, wait: Array) -> Array:
        """One over the time in which one failure is expected, starting after each wait.

        The curve is held at ``rate`` while the factors go on changing. So a lull that is too
        short to hold a failure does not pass for the software's failure rate.
        """
        totals, first = self._running_total(self.starts[:, None]), self._piece(wait)
        passed = totals[first] + self.values[first] * (wait - self.starts[first, None])
        due = passed + 1 / rate

        # A binary search for the last piece that starts before the failure is due.
        last = np.broadcast_to(first[:, None], due.shape)
        for step in 2 ** np.arange(len(totals).bit_length())[::-1]:
            further = np.minimum(last + step, len(totals) - 1)
            last = np.where(np.take_along_axis(totals, further, 0) < due, further, last)

        total, factor = (np.take_along_axis(x, last, 0) for x in (totals, self.values))
        time = self.starts[last] - wait + (due - total) / factor
        return np.where(last == first[:, None], rate * factor, 1 / time)
