"""What several of the papers plot."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_srgm.data.records import Data
from bayes_srgm.data.trend import CRITICAL, laplace
from bayes_srgm.numerics import Array
from bayes_srgm.papers.reproduction import Curve, Panel

MeanValue = Callable[[Array], Array]


def span(end: float) -> Array:
    """Times to draw a curve at, from just after zero."""
    return np.geomspace(1e-4, 1, 400) * end


def failures_seen(data: Data) -> Curve:
    """The running number of failures."""
    return Curve("failures seen", *data.cumulative(), "points")


def reliability(mean_value: MeanValue, data: Data, mission: Array) -> Array:
    """The chance of no failure in a mission that starts at the end of the data."""
    return np.exp(mean_value(np.array(data.end)) - mean_value(data.end + mission))


def trend(data: Data) -> Panel:
    """The running Laplace factor, between the limits within which it shows no trend."""
    running = laplace(data).running.to_numpy()[1:]
    curve = Curve("Laplace factor", np.arange(2, len(running) + 2), running)
    title = f"Between -{CRITICAL} and {CRITICAL}, no trend is shown"
    return Panel(title, "failure number", "Laplace factor", [curve], levels=(-CRITICAL, CRITICAL))
