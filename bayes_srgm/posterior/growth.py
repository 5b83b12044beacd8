"""Whether testing is lowering the failure rate, which several answers take for granted."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import Schedule
from bayes_srgm.data.records import Data
from bayes_srgm.models.futures.process import Process
from bayes_srgm.posterior.trend import Trend
from bayes_srgm.runtime.numerics import HUGE, Array, quiet

GROWTH_UNSHOWN = "This counts on growth that the data do not show."
END_UNSHOWN = (
    "This rests on the priors and on the shape of the curve, since the record does not show the "
    "failures running out."
)
NO_LIMIT = "The data cannot set an upper limit."
#: `Answers.ask`: it puts a question to every draw, and answers by point, chain and draw.
Ask = Callable[[Callable[[Process], Array]], Array]
#: Rates are compared over stretches of this share of the testing so far.
_STRETCH = 0.25
#: A rate has fallen if it is below this share of what it was.
_FALLEN = 0.75
#: The posterior chance from which a fall is taken as shown.
_SURE = 0.8


def growth_shown(data: Data) -> bool:
    """Whether the record shows that failures have been slowing down; see `Trend.growing`."""
    return bool(data.n) and Trend.of(data).growing


def _has_fallen(ask: Ask, data: Data) -> bool:
    """Whether the rate in the record's last stretch is probably well below that in its busiest.

    The stretches hold equal effort, so that testing less does not pass for failing less. A
    curve may fall from one period that dwarfs the rest, which is no fall of the others, unless
    the second half of the testing found no failure at all.
    """
    trend, obs = Trend.of(data), Observations.of(data)
    ended_silent = obs.tail >= obs.end / 2
    if trend.spikes and not trend.growing and not ended_silent:
        return False
    clock = Schedule.past(data)
    shares = np.arange(_STRETCH, 1 + _STRETCH / 2, _STRETCH)
    edges = np.minimum(clock.time_for(shares * clock.within(data.end)), data.end)
    expected = np.diff(ask(lambda process: process.mean_value(edges[:, None])), axis=0, prepend=0)
    return bool((expected[-1] < _FALLEN * expected[:-1].max(axis=0)).mean() >= _SURE)


@quiet
def rate_not_falling(ask: Ask, data: Data, floor: float) -> bool:
    """Whether the posterior denies, or does not show, that testing is lowering the rate.

    That is so if the rate has not fallen over the record. It is also so on a plateau: the rate is
    above ``floor``, and as much testing again is not expected to bring it well down.
    """
    if data.n and not _has_fallen(ask, data):
        return True
    length = _STRETCH * data.end
    starts = np.nextafter(data.end, np.inf) * np.array([[1.0], [2.0]])
    before, after = np.split(ask(lambda process: process.released(starts, length)), 2)
    coming, later = np.fmin(after - before, HUGE).mean(axis=(1, 2)) / length
    return bool(coming > floor and later >= _FALLEN * coming)
