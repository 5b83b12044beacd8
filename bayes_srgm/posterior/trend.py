"""Whether a record shows reliability growth, once its spikes and any jump are allowed for."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_srgm.data.laplace_factor import CRITICAL, running_factor
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.posterior.anomalies import Jump, Periods, jump, spikes


def _laplace_factor(data: Data) -> float:
    return float(running_factor(Observations.of(data))[-1])


@dataclass(frozen=True)
class Trend:
    """What a record says of growth without any model.

    Attributes
    ----------
    periods, spikes, rest
        The record in periods, the positions of any that dwarf the others, and those others.
    jump
        Any step in the rate among the ``rest``.
    whole, factor
        The Laplace factor of the whole record, and that of the ``rest``.
    since_jump
        The Laplace factor since the rate jumped up; None if it did not.
    """

    periods: Periods
    spikes: list[int]
    rest: Periods
    jump: Jump | None
    whole: float
    factor: float
    since_jump: float | None

    @classmethod
    def of(cls, data: Data) -> Trend:
        """The trend of a record."""
        periods, whole = Periods.of(data), _laplace_factor(data)
        rest = periods.without(found := spikes(periods))
        factor = _laplace_factor(rest.record()) if found else whole
        step, since = jump(rest), None
        if step and step.factor > 1:
            since = _laplace_factor(rest[np.arange(step.position, len(rest))].record())
        return cls(periods, found, rest, step, whole, factor, since)

    @property
    def growing(self) -> bool:
        """Whether failures are slowing down, at the 5% level, overall and since any jump up."""
        return all(x < -CRITICAL for x in (self.factor, self.since_jump) if x is not None)
