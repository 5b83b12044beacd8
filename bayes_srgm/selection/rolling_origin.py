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

#: The time of a cut, and the time to which a forecast made then looks ahead.
Window = tuple[float, float]
#: Each past forecast looks ahead by this share of the testing before it.
HORIZON = 1 / 3
FEWEST_FAILURES = 4
_CUTS = 4
#: A model's forecast has as many draws as are asked for, within these bounds.
_DRAWS = 200, 1000
#: A time within rounding of a failure's, or of a period's end, has reached it.
_ROUNDING = 1 + 1e-12


def failures_by(data: Data, time: float) -> int:
    """The failures known at ``time``."""
    times, seen = data.cumulative()
    return int(np.append(0, seen)[np.searchsorted(times, time * _ROUNDING, side="right")])


def failures_in(data: Data, window: Window) -> int:
    """The failures that a forecast over this window had to foresee."""
    return failures_by(data, window[1]) - failures_by(data, window[0])


def last_edge(data: Data, time: float) -> float:
    """The latest time, up to ``time``, at which the number of failures is known."""
    if not isinstance(data, FailureCounts):
        reached = np.append(time, data.times[: failures_by(data, time)])  # Rounding may part them.
        return min(float(reached.max()), data.end)
    return float(np.append(0, data.ends)[np.searchsorted(data.ends, time * _ROUNDING, "right")])


def past_windows(data: Data, most: int = _CUTS) -> list[Window]:
    """Back-to-back spans that end now, earliest first, each with enough failures before it."""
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
    """Draws of the failures in a window, from a fit to nothing later than its start."""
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
