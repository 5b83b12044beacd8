"""The highest of a surface's several hills, in too many dimensions for a grid to find it."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable

import numpy as np
import scipy

from bayes_srgm.classical.optimiser import Spot, Surface
from bayes_srgm.runtime.numerics import Array

#: The surface is first sampled at this many points, within this distance of the origin.
_SAMPLED, _REACH = 2048, 6.0
#: Climbs start from this many of them for each dimension. No two are closer than _APART.
_STARTS, _APART = 6, 3.0
#: Each climb takes at most _FIRST_STEPS, and the highest _FINISHED are then followed to their ends.
_FIRST_STEPS, _FINISHED = 20, 4
#: Climbs whose heights are closer than this are taken to be on the same hill.
_SAME_HILL = 2e-3

#: A height, its point, and whether that is a peak.
Summit = tuple[float, Array, bool]
#: Given a point and whether it is a peak, says if its height is to be passed over.
Spurious = Callable[[Array, bool], bool]


@functools.cache
def _sample(d: int) -> Array:
    """Sobol points in rows, always the same ones."""
    return _REACH * (2 * scipy.stats.qmc.Sobol(d, seed=0).random(_SAMPLED) - 1)


def _starts(surface: Surface, d: int) -> list[Array]:
    """The highest of the sampled points that lie well apart."""
    points = _sample(d)
    heights = surface.heights(points.T)
    starts: list[Array] = []
    while len(starts) < _STARTS * d and np.isfinite(heights).any():
        starts.append(points[heights.argmax()])
        heights = np.where(np.linalg.norm(points - starts[-1], axis=1) < _APART, -np.inf, heights)
    return starts


def _restarts(point: Array) -> list[Array]:
    """The point, with each coordinate in turn brought back if it has run off.

    A parameter that has run off no longer affects the height, so no climb would bring it back.
    """
    near = point.clip(-_REACH, _REACH)
    places = np.arange(len(point))
    return [np.where(places == i, 0.0, near) for i in places[abs(point) > _REACH / 2]]


def _summits(surface: Surface, starts: Iterable[Array], spurious: Spurious) -> list[Summit]:
    """Where the best climbs from these starts end, without any that is spurious."""
    climbs = (surface.climb_from(start, _FIRST_STEPS) for start in starts)
    followed: list[Spot] = []
    summits: list[Summit] = []
    for spot in sorted(filter(None, climbs), key=lambda spot: -spot.height):
        if any(other.height - spot.height < _SAME_HILL for other in followed):
            continue
        followed.append(spot)
        end, peak = surface.follow(spot)
        if not spurious(end.point, peak):
            summits.append((end.height, end.point, peak))
        if len(summits) == _FINISHED:
            break
    return summits


def highest(surface: Surface, d: int, spurious: Spurious) -> Summit:
    """As `Surface.top`, from many starts."""
    summits = _summits(surface, _starts(surface, d), spurious)
    if not summits:
        return surface.top(d)
    best = max(summits, key=lambda summit: summit[0])
    return max([best, *_summits(surface, _restarts(best[1]), spurious)], key=lambda x: x[0])
