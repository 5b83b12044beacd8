"""When to release: at the least posterior expected cost, or on reaching a reliability target."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from html import escape
from itertools import pairwise

import numpy as np
import scipy

from bayes_srgm.data.plan import Plan, Schedule, has_effort, recent_pace
from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, must, warn
from bayes_srgm.models.futures.process import Process
from bayes_srgm.posterior.caveats import gathered, html_with_caveats, with_caveats
from bayes_srgm.posterior.estimate import Estimate, number, percent
from bayes_srgm.posterior.groups import labelled
from bayes_srgm.posterior.growth import GROWTH_UNSHOWN, growth_shown
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import HUGE, Array, duration, quiet

#: Free testing is followed for this many times the testing so far before the answer is "never".
_FURTHEST = 1e6
#: Costs closer than this share of the cost of releasing now count as equal.
_EQUAL = 1e-9
#: The cost is scanned at this many waits for each factor of e, and this many dips are refined.
_SCANNED, _DIPS = 12, 3
#: Waits, as multiples of the testing so far, at which a reliability target is looked for. They
#: come in stages because a process that is simulated pays for every failure on the way.
_STAGES = (
    np.append(0, np.geomspace(1e-3, 10, 36)),
    *(np.geomspace(10.0**low, 10.0**high, 14)[1:] for low, high in pairwise([1, 2, 4, 7, 12])),
)
#: After a longer wait, rounding would swallow the mission and so pass it as survived.
_MOST_MISSIONS = 1e10
NOT_READY = (
    "The failure rate is not falling, as far as the record shows, so releasing now costs least "
    "but is no sign of readiness."
)


@dataclass(frozen=True, kw_only=True)
class Costs:
    """What testing and failures cost.

    Releasing at t costs setup + testing t + fix_in_test m(t) + fix_in_field (m(t + life) - m(t)).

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
    effort
        For each unit of effort, if the record has effort.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> costs = bs.Costs(testing=1, fix_in_test=2, fix_in_field=60, life=365)
    """

    setup: float = 0.0
    testing: float
    fix_in_test: float
    fix_in_field: float
    life: float
    effort: float = 0.0

    def __post_init__(self) -> None:
        duration(self.life, "life")
        for name, value in asdict(self).items():
            if not isinstance(value, numbers.Real) or not 0 <= float(value) < np.inf:
                raise must(name, "be a finite cost, zero or more", value)


def break_even_rate(costs: Costs, data: Data) -> float:
    """The rate above which testing would pay if each failure found were one fewer in the field."""
    saving = costs.fix_in_field - costs.fix_in_test
    testing = costs.testing + costs.effort * recent_pace(data)[0]
    return testing / saving if saving > 0 else np.inf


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
    caveats
        What a reader must know before acting on it, in sentences that every output shows.
    rate_not_falling
        Whether releasing now is best because testing is not lowering the failure rate, which is
        no sign that the software is ready.
    """

    time: float
    cost: float
    curve: pd.DataFrame
    best_times: Estimate
    costs: Costs
    data: Data
    caveats: tuple[str, ...] = ()
    rate_not_falling: bool = False

    @property
    def now(self) -> bool:
        """Whether releasing at once is best."""
        return self.time == self.data.end

    @property
    def date(self) -> datetime | None:
        """The best time as a date, for dated data."""
        return self.data.date(self.time)

    @property
    def sentence(self) -> str:
        """The decision in words, without its other caveats."""
        if self.now:
            advice = "Release now"
        elif self.time == np.inf:
            advice = "No best time: testing is free, or nearly, and more of it always helps"
        else:
            more = f"{number(self.time - self.data.end)} {self.data.unit}".strip()
            date = f" ({self.date:%Y-%m-%d})" if self.date else ""
            advice = f"Release at time {number(self.time)}{date}, after {more} more testing"
        low, high = self.best_times.interval()
        at_once = float((self.best_times.draws == self.data.end).mean())
        cost = number(self.cost)
        decision = f"{advice}; expected cost {cost}."
        if self.rate_not_falling:
            decision = f"{NOT_READY} The expected cost is {cost}."
        return (
            f"{decision} Across draws the best time runs from {number(low)} to {number(high)} "
            f"(90% equal-tailed), and is now in {percent(at_once)}."
        )

    def __repr__(self) -> str:
        return with_caveats(self.sentence, self.caveats)

    def _repr_html_(self) -> str:
        return html_with_caveats(f"<p>{escape(self.sentence)}</p>", self.caveats)


def _lowest(wait: Array, cost: Array) -> Array:
    """For each column of costs, the wait at which it is least, by a parabola through the grid."""
    best = cost.argmin(axis=0)
    middle = np.clip(best, 1, len(wait) - 2)
    around = middle + np.array([[-1], [0], [1]])
    (x0, x1, x2), (y0, y1, y2) = wait[around], np.take_along_axis(cost, around, axis=0)
    left, right = (x1 - x0) * (y1 - y2), (x1 - x2) * (y1 - y0)
    vertex = x1 - ((x1 - x0) * left - (x1 - x2) * right) / (2 * (left - right))
    return np.where((best == middle) & np.isfinite(vertex), vertex, wait[best])


def _extremes(cost: Array, unbounded: bool) -> tuple[Array, Array]:
    """For each column of costs by wait, whether to release now, and whether to test for ever."""
    good_enough = cost <= cost.min(axis=0) + _EQUAL * np.abs(cost[0])
    return good_enough[0], good_enough[-1] & ~good_enough[0] & unbounded


def _refine(price: Callable[[Array], Array], waits: Array, expected: Array) -> tuple[float, float]:
    """The wait with the least expected cost, and that cost. The best few dips are searched.

    A spline stands in for SciPy's minimisers, which price one wait after another: a simulated
    process pays for its paths at every call.
    """
    padded = np.concatenate([[np.inf], expected, [np.inf]])
    dips = np.flatnonzero((expected < padded[:-2]) & (expected <= padded[2:]))
    candidates = []
    for dip in dips[np.argsort(expected[dips])[:_DIPS]]:
        low, high = waits[max(dip - 1, 0)], waits[min(dip + 1, len(waits) - 1)]
        share = np.linspace(0, 1, 13)
        costs = price(low + share * (high - low)).mean(axis=(1, 2))
        spline = scipy.interpolate.CubicSpline(share, costs)
        share = np.append(share, np.nan_to_num(spline.derivative().roots(extrapolate=False)))
        candidates.append(low + share[spline(share).argmin()] * (high - low))
    means = price(np.array(candidates)).mean(axis=(1, 2))
    return candidates[means.argmin()], means.min()


@quiet
def best_release(
    released: Callable[[Array], Array], costs: Costs, data: Data, plan: Plan | None = None
) -> Release:
    """The decision, from `Process.released` by time, chain and draw."""
    if not isinstance(costs, Costs):
        raise ModelError(f"expected bs.Costs(...) but got {costs!r}.")
    now = np.nextafter(data.end, np.inf)  # Just past the end, m(t) counts the failures seen.
    if costs.effort and not has_effort(data):
        raise ModelError("effort has a cost, but the record has no effort.", "Leave the cost out.")
    spent = costs.setup + costs.testing * data.end
    spent += costs.effort * Schedule.past(data).within(data.end)
    ahead = Schedule.expected(data, plan)

    def price(wait: Array) -> Array:
        """The cost beyond what is spent already."""
        found, by_end = np.split(released(now + wait), 2)
        fixes = costs.fix_in_test * found + costs.fix_in_field * (by_end - found)
        testing = costs.testing * wait + costs.effort * ahead.within(wait)
        return np.fmin(testing[:, None, None] + fixes, HUGE)

    # No wait can pay if its testing alone costs more than all the field failures of releasing now.
    exposed = costs.fix_in_field * np.diff(released(np.array([now])), axis=0)
    caveats: tuple[str, ...] = ()
    if (lost := (~(exposed < HUGE)).mean()) > 0:
        overflow = (
            f"release: the cost overflowed in {percent(lost)} of the draws. Use a shorter life."
        )
        warn(overflow)
        caveats = (overflow,)
    reach = furthest = min(_FURTHEST * max(data.end, costs.life), HUGE)
    if costs.testing > 0:
        reach = np.clip(np.fmin(exposed, HUGE).max() / costs.testing, 1e-6 * data.end, furthest)
    nearest = 1e-3 * min(data.end, reach)
    waits = np.append(0, np.geomspace(nearest, reach, int(_SCANNED * np.log(reach / nearest))))
    cost = price(waits)
    chains, cost = cost.shape[1], cost.reshape(len(waits), -1)

    at_once, endless = _extremes(cost, reach == furthest)
    each = np.select([at_once, endless], [0, np.inf], _lowest(waits, cost)).reshape(chains, -1)
    expected = cost.mean(axis=1)
    at_once, endless = _extremes(expected, reach == furthest)
    if at_once or endless:
        wait, least = (0.0, expected[0]) if at_once else (np.inf, expected[-1])
    else:
        wait, least = _refine(price, waits, expected)

    shown = np.linspace(0, max(2.5 * wait, data.end / 2) if wait < np.inf else 10 * data.end, 51)
    shown = np.union1d(shown[np.abs(shown - wait) > 1e-9 * data.end], [min(wait, shown[-1])])
    band = spent + price(shown).reshape(len(shown), -1)
    low, high = np.quantile(band, [0.05, 0.95], axis=1)
    curve = pd.DataFrame(
        {"time": data.end + shown, "cost": band.mean(axis=1), "low": low, "high": high}
    )
    best_times = Estimate(labelled(data.end + each), "best release time")
    time, total = float(data.end + wait), float(spent + least)
    return Release(time, total, curve, best_times, costs, data, caveats)


def qualified(release: Release, stalled: bool, caveats: Iterable[str]) -> Release:
    """The decision with its caveats on growth, and then these of its posterior.

    ``stalled`` is its `Release.rate_not_falling`.
    """
    hopeful = release.data.end < release.time < np.inf and not growth_shown(release.data)
    said = gathered([NOT_READY] * stalled, [GROWTH_UNSHOWN] * hopeful, release.caveats, caveats)
    best_times = replace(release.best_times, doubts=said)
    return replace(release, best_times=best_times, caveats=said, rate_not_falling=stalled)


def _crossing(waits: Array, excess: Array) -> Array:
    """For each draw, the wait and the excess just before and where that first reaches zero."""
    first = (excess >= 0).argmax(axis=0)
    rows = np.stack([np.maximum(first - 1, 0), first])
    return np.take_along_axis(np.stack(np.broadcast_arrays(waits, excess)), rows[None], axis=1)


@quiet
def wait_for_reliability(process: Process, target: float, mission: float) -> Array:
    """For each draw, the first wait after which a mission is survived with the target chance.

    Reliability may rise and fall, and SciPy's root finders do not promise the first root.
    """

    def excess(waits: Array) -> Array:
        return process.reliability(waits, mission) - target

    scale = process.now or mission
    waits = _STAGES[0][:, None] * scale
    excesses = excess(waits)
    for stage in _STAGES[1:]:
        if (met := (excesses >= 0).any(axis=0)).all():
            break
        further = np.clip(_MOST_MISSIONS * mission, waits[-1], stage[:, None] * scale)
        waits = np.vstack([waits, further])
        excesses = np.vstack([excesses, excess(np.where(met, 0.0, further))])
    met = (excesses >= 0).any(axis=0)

    (low, high), (short, over) = _crossing(waits, excesses)
    for _ in range(2):
        waits = np.linspace(low, high, 17)
        (low, high), (short, over) = _crossing(waits, np.vstack([short, excess(waits[1:-1]), over]))
    wait = np.where(high > low, low + (high - low) * short / (short - over), high)
    return np.where(met, wait, np.inf)[None]
