"""When to release: the time with the least posterior expected cost."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from dataclasses import asdict, dataclass
from datetime import datetime
from html import escape

import numpy as np
import pandas as pd

from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError
from bayes_srgm.inference.estimate import Estimate, labelled, number, percent
from bayes_srgm.numerics import Array, duration, quiet

#: Free testing is followed for this many times the testing so far before the answer is "never".
_FURTHEST = 1e6


@dataclass(frozen=True, kw_only=True)
class Costs:
    """Releasing at t costs setup + testing t + fix_in_test m(t) + fix_in_field (m(t + life) - m(t)).

    Attributes
    ----------
    setup
        Paid once.
    testing
        For each unit of testing time.
    fix_in_test, fix_in_field
        For each failure before and after release.
    life
        How long the release is in use, in the data's unit of time.
    """

    setup: float = 0.0
    testing: float
    fix_in_test: float
    fix_in_field: float
    life: float

    def __post_init__(self) -> None:
        duration(self.life, "life")
        for name, value in asdict(self).items():
            if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
                raise ModelError(
                    f"{name} must be a finite cost, zero or more, but it is {value!r}."
                )


@dataclass(frozen=True, eq=False, repr=False)
class Release:
    """A release decision. Times count from the start of testing.

    Attributes
    ----------
    time
        The time with the least expected cost: the end of the data for "release now", and
        infinite if testing is free and always helps.
    cost
        The expected cost then.
    curve
        By ``time``: the expected ``cost`` and its 90% equal-tailed band, ``low`` to ``high``.
    best_times
        The time that would be best under each draw, were it the truth.
    costs, data
        What was asked.
    """

    time: float
    cost: float
    curve: pd.DataFrame
    best_times: Estimate
    costs: Costs
    data: Data

    @property
    def now(self) -> bool:
        """Whether releasing at once is best."""
        return self.time == self.data.end

    @property
    def date(self) -> datetime | None:
        """The best time as a date, for dated data."""
        return self.data.date(self.time)

    def __repr__(self) -> str:
        if self.now:
            advice = "Release now"
        elif self.time == np.inf:
            advice = "No best time: testing is free and more of it always helps"
        else:
            more = f"{number(self.time - self.data.end)} {self.data.unit}".strip()
            date = f" ({self.date:%Y-%m-%d})" if self.date else ""
            advice = f"Release at time {number(self.time)}{date}, after {more} more testing"
        low, high = self.best_times.interval()
        at_once = float((self.best_times.draws == self.data.end).mean())
        return (
            f"{advice}; expected cost {number(self.cost)}. Across draws the best time runs from "
            f"{number(low)} to {number(high)} (90% equal-tailed), and is now in {percent(at_once)}."
        )

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self))}</p>"


def _lowest(wait: Array, cost: Array) -> Array:
    """For each column of costs, the wait at which it is least, by a parabola through the grid."""
    best = cost.argmin(axis=0)
    middle = np.clip(best, 1, len(wait) - 2)
    around = middle + np.array([[-1], [0], [1]])
    (x0, x1, x2), (y0, y1, y2) = wait[around], np.take_along_axis(cost, around, axis=0)
    left, right = (x1 - x0) * (y1 - y2), (x1 - x2) * (y1 - y0)
    vertex = x1 - ((x1 - x0) * left - (x1 - x2) * right) / (2 * (left - right))
    return np.where((best == middle) & np.isfinite(vertex), vertex, wait[best])


@quiet
def best_release(mean_value: Callable[[Array], Array], costs: Costs, data: Data) -> Release:
    """The decision, from m(t) by time, chain and draw."""
    if not isinstance(costs, Costs):
        raise ModelError(f"expected bs.Costs(...) but got {costs!r}.")
    now = np.nextafter(data.end, np.inf)  # Just past the end, m(t) counts the failures seen.

    def price(wait: Array) -> Array:
        found, by_end = np.split(mean_value(np.append(now + wait, now + wait + costs.life)), 2)
        testing = costs.setup + costs.testing * (data.end + wait[:, None, None])
        cost = testing + costs.fix_in_test * found + costs.fix_in_field * (by_end - found)
        return np.fmin(cost, 1e300)

    # No wait can pay if its testing alone costs more than all the field failures of releasing now.
    exposed = costs.fix_in_field * np.diff(mean_value(np.array([now, now + costs.life])), axis=0)
    reach = _FURTHEST * max(data.end, costs.life)
    if costs.testing > 0:
        reach = np.clip(np.nanmax(exposed) / costs.testing, 1e-6 * data.end, reach)
    nearest = 1e-3 * min(data.end, reach)
    waits = np.append(0, np.geomspace(nearest, reach, int(12 * np.log(reach / nearest))))
    cost = price(waits)
    chains, cost = cost.shape[1], cost.reshape(len(waits), -1)

    def endless(cost: Array) -> Array:
        still_falling = (cost[-1] <= cost.min(axis=0) * (1 + 1e-12)) & (cost[-1] < cost[0])
        return still_falling & (costs.testing == 0)

    each = np.where(endless(cost), np.inf, _lowest(waits, cost)).reshape(chains, -1)
    expected = cost.mean(axis=1)
    if endless(expected):
        wait, least = np.inf, expected[-1]
    else:  # The curve can have several minima: refine the best few.
        padded = np.concatenate([[np.inf], expected, [np.inf]])
        dips = np.flatnonzero((expected < padded[:-2]) & (expected <= padded[2:]))
        candidates = []
        for dip in dips[np.argsort(expected[dips])[:3]]:
            fine = np.linspace(waits[max(dip - 1, 0)], waits[min(dip + 1, len(waits) - 1)], 13)
            candidates.append(_lowest(fine, price(fine).mean(axis=(1, 2))[:, None])[0])
        means = price(np.array(candidates)).mean(axis=(1, 2))
        wait, least = candidates[means.argmin()], means.min()

    shown = np.linspace(0, max(2.5 * wait, data.end / 2) if wait < np.inf else 10 * data.end, 51)
    shown = np.union1d(shown[np.abs(shown - wait) > 1e-9 * data.end], [min(wait, shown[-1])])
    band = price(shown).reshape(len(shown), -1)
    low, high = np.quantile(band, [0.05, 0.95], axis=1)
    curve = pd.DataFrame(
        {"time": data.end + shown, "cost": band.mean(axis=1), "low": low, "high": high}
    )
    best_times = Estimate(labelled(data.end + each), "best release time")
    return Release(float(data.end + wait), float(least), curve, best_times, costs, data)
