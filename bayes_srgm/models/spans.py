"""The spans of time within which a wandering log rate is constant.

They are placed relative to an anchor, by default the end of the record, so they do not depend on
when any one failure came. They are shortest next to the anchor, where forecasts need the current
rate, and at time zero, where growth curves are steepest.
"""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.design import Spans
from bayes_srgm.data.observations import Observations
from bayes_srgm.runtime.numerics import Array

_SHARES = np.linspace(0, 1, 25)
#: The edges up to the anchor, as shares of it.
_PAST = np.append(_SHARES - 0.65 * np.sin(2 * np.pi * _SHARES) / (2 * np.pi), 1)[[*range(24), -1]]
#: The edges after the anchor, as multiples of it. The spans lengthen up to 0.25 in log time.
_FUTURE = np.exp(np.minimum(0.015 * 1.2 ** np.arange(400), 0.25).cumsum())
#: Spans extend to this multiple of the anchor or the record's end, whichever is later. Beyond that
#: the rate is the curve's alone.
_REACH = 1e3
#: The log rate wanders in log(t + _OFFSET anchor), so it changes more slowly as testing goes on.
_OFFSET = 0.1
#: ``dispersion`` is the variance of the burst factor over a span of this share of the anchor.
BURST_SHARE = 1 / 50
#: In a calendar record at least this many weeks long, spans are whole weeks, so that quiet weekends
#: do not look like changes in the rate.
_FEWEST_WEEKS = 8


def later_edges(anchor: float, after: float) -> Array:
    """The edges of the spans that come after the time ``after``."""
    edges = anchor * np.append(_PAST, _FUTURE)
    return edges[(edges > after * (1 + 1e-9)) & (edges < _REACH * max(anchor, after))]


def edges_of(obs: Observations, anchor: float) -> Array:
    """The edges of the spans that cover a record. For counts, they are rounded to period edges."""
    clock, past = obs.clock[:, 0], anchor * _PAST
    week = obs.week_at(anchor)
    if week and anchor >= _FEWEST_WEEKS * week:
        whole = anchor - week * np.round((anchor - past) / week)
        past = np.append(0.0, np.unique(whole[whole > week / 2]))
    edges = np.append(past, anchor * _FUTURE)
    # The last span may end after the record does. Its edge is rounded as if later periods were as
    # long as the last one.
    if not obs.timed:
        last = np.diff(clock[-2:]).sum() or 1.0
        beyond = clock[-1] + last * np.round((edges - clock[-1]) / last)
        nearest = clock[np.searchsorted((clock[1:] + clock[:-1]) / 2, edges * (1 + 1e-9))]
        edges = np.unique(np.where(beyond > clock[-1], beyond, nearest))
    return edges[: np.searchsorted(edges, clock[-1]) + 1]


def wander_clock(t: Array, anchor: float) -> Array:
    """The transformed time in which the log rate is a stationary process."""
    return np.log(t / anchor + _OFFSET)


def design(obs: Observations, anchor: float) -> Spans:
    """The spans of a record."""
    edges, clock = edges_of(obs, anchor), obs.clock[:, 0]
    seen = obs.seen[np.searchsorted(clock, edges, side="right") - 1, 0] * (edges > 0)
    return Spans(
        containing=np.maximum(np.searchsorted(edges, clock) - 1, 0),
        edges=edges[:, None],
        seen=seen[:, None],
        clock=wander_clock((edges[1:] + edges[:-1]) / 2, anchor)[:, None],
        burst=(BURST_SHARE * anchor / np.diff(edges))[:, None],
    )
