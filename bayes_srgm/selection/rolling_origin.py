"""The forecasts that each model would have made in a record's own past."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import Plan
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.engines import Settings
from bayes_srgm.engines.registry import run
from bayes_srgm.models.base import Model
from bayes_srgm.models.futures.effort_process import on_record
from bayes_srgm.posterior.binding import bind
from bayes_srgm.runtime.numerics import Array, quiet
from bayes_srgm.selection.builders import Builder

#: A past forecast's span: the time at which it is made (the cut), and the time at which it ends.
Window = tuple[float, float]
#: Each past forecast looks ahead by this share of the testing before it.
HORIZON = 1 / 3
FEWEST_FAILURES = 4
_CUTS = 4
#: The fewest and the most draws that one model's past forecast may have.
_DRAWS = 200, 1000
#: Times are multiplied by this before a comparison, so that one which falls short of a failure or
#: of a period's end only by rounding error counts as having reached it.
_ROUNDING = 1 + 1e-12


def failures_by(data: Data, time: float) -> int:
    """The failures known at ``time``."""
    times, seen = data.cumulative()
    return int(np.append(0, seen)[np.searchsorted(times, time * _ROUNDING, side="right")])


def failures_in(data: Data, window: Window) -> int:
    """The number of failures that happened in the window."""
    return failures_by(data, window[1]) - failures_by(data, window[0])


def last_edge(data: Data, time: float) -> float:
    """The latest time, up to ``time``, at which the number of failures is known."""
    if not isinstance(data, FailureCounts):
        # A failure that counts as known may lie just after ``time``, by rounding error.
        reached = np.append(time, data.times[: failures_by(data, time)])
        return min(float(reached.max()), data.end)
    return float(np.append(0, data.ends)[np.searchsorted(data.ends, time * _ROUNDING, "right")])


def past_windows(data: Data, most: int = _CUTS) -> list[Window]:
    """Consecutive windows, earliest first. The last ends now, and each has failures to fit to."""
    windows: list[Window] = []
    until = data.end
    while len(windows) < most:
        cut = last_edge(data, until / (1 + HORIZON))
        if failures_by(data, cut) < FEWEST_FAILURES or cut <= 0:
            break
        windows.insert(0, (cut, until))
        until = cut
    return windows


@quiet
def hindcast(
    model: Model, builder: Builder | None, data: Data, window: Window, size: int, seed: int
) -> Array:
    """Draws of the failures in a window, from a fit to the data before the window."""
    known, plan = data.until(window[0]), Plan.followed(data, *window)
    size, horizon = int(np.clip(size, *_DRAWS)), window[1] - window[0]
    obs = model.prepare(Observations.of(known))
    if builder:
        values, weights = builder.weighted(known)
        chosen = np.random.default_rng(seed).choice(len(weights), size, p=weights)
        bound = bind(model, values, len(weights), chosen)
    else:
        full, settings = model.scaled_to(obs), Settings(size, 1, -1, 1, seed)
        bound = bind(full, run(full, obs, "auto", settings, rough=True)[2], size)
    process = on_record(bound.process(obs), known)
    process = process.following(plan) if plan else process
    return process.counts(np.array([[horizon]]), np.random.default_rng(seed + 1))[0]
