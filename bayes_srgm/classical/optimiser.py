"""The top of a smooth surface in a few dimensions, or the finding that it has none.

Likelihoods of growth models have long, bent ridges, many of which rise for ever. Newton steps
crawl along those and stop anywhere, so the ridge is walked in strides, by values alone. The climbs
are our own too: SciPy's BFGS cannot fit its differences to a narrow ridge, so it is slower here
and can stop short.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy

from bayes_srgm.runtime.numerics import Array

#: The longest step of a finite difference; across a narrow ridge it is shorter.
_STEP = 5e-4
#: A peak whose every curvature is above this needs no further proof.
_SHARP = 0.5
#: Searches start within this distance of the origin; points further out only check them.
_NEAR = 3
#: By dimension: the grid's levels near the origin, and how far and in how many it goes beyond.
_LEVELS, _FEWEST_LEVELS = {1: (13, 30, 25), 2: (9, 20, 6), 3: (5, 10, 3)}, (3, 10, 1)
_MOST_STRIDES = 60
_pairs = functools.cache(lambda d: np.triu_indices(d, 1))


@functools.cache
def _grid(d: int) -> Array:
    """Points in rows: evenly spaced near the origin, then ever further apart."""
    near, reach, beyond = _LEVELS.get(d, _FEWEST_LEVELS)
    far = np.geomspace(_NEAR, reach, beyond)[1:]
    levels = np.concatenate([np.linspace(-_NEAR, _NEAR, near), far, -far])
    return np.array(list(itertools.product(np.sort(levels), repeat=d)))


class Spot(NamedTuple):
    """A point, its height, and the principal directions there, the flattest first."""

    height: float
    point: Array
    directions: Array
    slopes: Array
    curvatures: Array

    @property
    def steps(self) -> Array:
        """Finite differences that suit the surface here, one in each column."""
        return self.directions * np.minimum(_STEP, 3e-3 / np.sqrt(np.abs(self.curvatures)))

    def newton(self, radius: float) -> Array:
        """The uphill move along each direction, none longer than ``radius``."""
        least = np.abs(self.slopes) / radius + 1e-300
        return self.slopes / np.maximum(np.abs(self.curvatures), least)

    @property
    def promise(self) -> float:
        """About how much higher the ground nearby is."""
        return float(self.slopes @ self.newton(1.0)) / 2


@dataclass(frozen=True)
class Surface:
    """A function to maximise, in coordinates of about unit scale.

    Attributes
    ----------
    heights
        Its value at each column of points, and minus infinity where it cannot be computed.
    flat
        Heights closer than this count as equal.
    """

    heights: Callable[[Array], Array]
    flat: float

    def survey(self, point: Array, steps: Array) -> Spot | None:
        """The shape along ``steps``; None where overflow or rounding error hides it."""
        d = steps.shape[1]
        i, j = _pairs(d)
        jitter = steps.sum(axis=1, keepdims=True) * [1e-3, 2.3e-3]
        moves = np.hstack([steps, steps[:, i] + steps[:, j], jitter])
        heights = self.heights(point[:, None] + np.hstack([0 * jitter[:, :1], moves, -moves]))
        up, down = heights[1:].reshape(2, -1) - heights[0]
        bend = up + down
        if not np.isfinite(bend).all() or np.abs(bend[-2:]).max() > self.flat / 30:
            return None
        hessian = np.diag(bend[:d])
        hessian[i, j] = hessian[j, i] = (bend[d:-2] - bend[i] - bend[j]) / 2
        lengths = np.linalg.norm(steps, axis=0)
        curvatures, turn = np.linalg.eigh(-hessian / np.outer(lengths, lengths))
        slopes = turn.T @ ((up - down)[:d] / (2 * lengths))
        return Spot(float(heights[0]), point, steps / lengths @ turn, slopes, curvatures)

    def climb(self, point: Array, steps: Array, most: int = 30) -> Spot | None:
        """Newton's method in a trust region, within the span of ``steps``."""
        here, radius = self.survey(point, steps), 1.0
        for _ in range(most):
            if here is None or here.slopes @ (move := here.newton(radius)) < 1e-7 * self.flat:
                break
            there = self.survey(here.point + here.directions @ move, here.steps)
            if there is not None and there.height > here.height:
                here, radius = there, min(2 * radius, 4.0)
            elif here.slopes @ move < 1e-3 * self.flat:
                break
            else:
                radius = np.abs(move).max() / 4
        return here

    def climb_from(self, point: Array, most: int) -> Spot | None:
        """`climb` in every direction, from a point at which the shape is not yet known."""
        return self.climb(point, _STEP * np.eye(len(point)), most)

    def top_across(self, point: Array, free: Array) -> tuple[float, Array]:
        """The height and the point reached by climbing in only the coordinates marked ``free``."""
        found = self.climb(point, _STEP * np.eye(len(point))[:, free]) if free.any() else None
        if found is None:
            return float(self.heights(point[:, None])[0]), point
        return found.height, found.point

    def crest(self, here: Spot, stride: float) -> Spot | None:
        """The highest point across the ridge, one stride along it; None if that is not found."""
        found = self.climb(here.point + stride * here.directions[:, 0], here.steps[:, 1:])
        if found is None or found.height + 10 * found.promise > here.height - self.flat:
            return found if found and found.height > here.height - self.flat else None
        return found

    def _ahead(self, here: Spot, stride: float) -> tuple[float, Spot | None]:
        """The `crest` at the longest part of a stride at which there is one."""
        for part in stride / 2.0 ** np.arange(5):
            if found := self.crest(here, part):
                return part, found
        return 0.0, None

    def _between(self, here: Spot, strides: list[float]) -> Spot:
        """The highest crest between two strides, each of which ends lower than here."""
        seen = [here]

        def depth(stride: float) -> float:
            seen.append(found := self.crest(here, stride) or here)
            return here.height - found.height

        bounds, precision = sorted(strides), {"xatol": 3e-3 * np.ptp(strides)}
        scipy.optimize.minimize_scalar(depth, bounds=bounds, method="bounded", options=precision)
        return max(seen, key=lambda spot: spot.height)

    def follow(self, here: Spot) -> tuple[Spot, bool]:
        """Walk the ridge to its top. The flag says whether the ground falls away on all sides."""
        for _ in range(_MOST_STRIDES):
            peaked = here.promise < 1e-3 * self.flat
            if peaked and here.curvatures[0] > _SHARP:
                return here, True
            # Outwards first, and the further out, the longer the stride.
            out = float(here.point @ here.directions[:, 0])
            stride = np.copysign(max(abs(out) / 2, 1.0), out)
            strides, falls = [], True
            for way in (stride, -stride):
                taken, there = self._ahead(here, way)
                if there and there.height > here.height + self.flat:
                    break
                strides.append(taken)
                falls &= there is not None and there.height < here.height - self.flat
            else:
                if peaked or not any(strides):
                    return here, falls
                there = self._between(here, strides)
            higher = self.climb(there.point, here.steps, most=6)
            if higher is None:
                return there, False
            if higher.height < here.height + self.flat:
                return self.climb(higher.point, higher.steps) or higher, falls
            here = higher
        return here, False

    def _from(self, starts: list[Array], height: float) -> tuple[float, Array, bool]:
        """The best that any of these starts leads to; the first has this ``height``."""
        climbs = (self.climb_from(start, most=15) for start in starts)
        spots = sorted(filter(None, climbs), key=lambda spot: -spot.height)
        if not spots:
            return height, starts[0], False
        if np.abs(spots[0].point - spots[-1].point).max() < 1e-3:
            spots = spots[:1]
        best, peak = max(map(self.follow, spots), key=lambda pair: pair[0].height)
        return best.height, best.point, peak

    def top_near(self, start: Array) -> tuple[float, Array, bool]:
        """As `top`, from one start."""
        return self._from([start], float(self.heights(start[:, None])[0]))

    def _one_hill(self, heights: Array) -> bool:
        """Whether heights along a line never fall on the way to their top, from either end."""
        top = heights.argmax()
        sides = (heights[: top + 1], heights[top:][::-1])
        return all((side >= np.maximum.accumulate(side) - self.flat).all() for side in sides)

    def top(self, d: int) -> tuple[float, Array, bool]:
        """The greatest height found, where it is, and whether it is a peak."""
        grid = _grid(d)
        heights = self.heights(grid.T)
        if d == 0:
            return float(heights[0]), grid[0], True
        order = np.argsort(-heights)
        close = np.abs(grid[order]).max(axis=1) <= _NEAR
        near = grid[order][close]
        elsewhere = near[np.abs(near - near[0]).max(axis=1) > 2][0]
        starts = [near[0]] if d == 1 and self._one_hill(heights) else [near[0], elsewhere]
        best = self._from(starts, float(heights[order][close][0]))
        # Holding one parameter can move the peak in the others far from the usual place.
        if (highest := float(heights[order[0]])) > best[0] + self.flat:
            return self._from([grid[order[0]]], highest)
        return best
