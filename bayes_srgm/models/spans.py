"""The spans of time on which a wandering rate takes its steps.

They are laid out from an anchor, by default the end of the record, so that no one failure moves
them. They are shortest beside the anchor, where the answers need the level, and at time zero,
where curves are steepest.
"""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.design import Spans
from bayes_srgm.data.observations import Observations
from bayes_srgm.runtime.numerics import Array

_SHARES = np.linspace(0, 1, 25)
#: The edges up to the anchor, as shares of it.
_PAST = np.append(_SHARES - 0.65 * np.sin(2 * np.pi * _SHARES) / (2 * np.pi), 1)[[*range(24), -1]]
#: The edges after it. Spans lengthen until each adds a quarter to the log of the time.
_FUTURE = np.exp(np.minimum(0.015 * 1.2 ** np.arange(400), 0.25).cumsum())
#: Spans reach this many times further than the anchor and the data. The curve goes on alone.
_REACH = 1e3
#: The level wanders in log(t + _OFFSET anchor), so changes come more slowly as testing goes on.
_OFFSET = 0.1
#: A dispersion is the squared coefficient of variation of the bursts over this share of the anchor.
BURST_SHARE = 1 / 50
#: From this many weeks on, spans of calendar time are whole weeks, which hides the weekend.
_FEWEST_WEEKS = 8


def later_edges(anchor: float, after: float) -> Array:
    """The edges that follow a time."""
    edges = anchor * np.append(_PAST, _FUTURE)
    return edges[(edges > after * (1 + 1e-9)) & (edges < _REACH * max(anchor, after))]


def edges_of(obs: Observations, anchor: float) -> Array:
    """The edges of the spans that cover a record. With counts, each is the edge of a period."""
    clock, past = obs.clock[:, 0], anchor * _PAST
    if obs.week and anchor >= _FEWEST_WEEKS * obs.week:
        whole = anchor - obs.week * np.round((anchor - past) / obs.week)
        past = np.append(0.0, np.unique(whole[whole > obs.week / 2]))
    edges = np.append(past, anchor * _FUTURE)
    if not obs.timed:  # A span may be under way. It is taken to close on periods like the last.
        last = np.diff(clock[-2:]).sum() or 1.0
        beyond = clock[-1] + last * np.round((edges - clock[-1]) / last)
        nearest = clock[np.searchsorted((clock[1:] + clock[:-1]) / 2, edges * (1 + 1e-9))]
        edges = np.unique(np.where(beyond > clock[-1], beyond, nearest))
    return edges[: np.searchsorted(edges, clock[-1]) + 1]


def wander_clock(t: Array, anchor: float) -> Array:
    """The clock on which the level wanders."""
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
