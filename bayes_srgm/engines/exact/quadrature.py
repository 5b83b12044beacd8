"""Integration over a few dimensions, on a lattice that exists only where the mass is.

The trapezoid rule on a smooth peak converges exponentially once the step is about one
conditional standard deviation. So the lattice grows outwards until its rim is negligible, and
halves its step along any axis on which the peak is too sharp. A large one is laid afresh, sheared
to suit the peak. It follows a thin, curved ridge, and costs nothing where there is no mass.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bayes_srgm.engines.exact.basis import fitted_basis
from bayes_srgm.runtime.numerics import Array, aliasing, normalise

#: Nodes are kept down to this many nats below the tolerance, relative to the peak.
_MARGIN = 6.0
#: The mass beyond the rim is taken to be at most this many times the mass on it.
_BEYOND_RIM = 10.0
_MOST_NODES = 1_500_000
_MOST_ROUNDS = 300
#: Past this many nodes it is quicker to start again from a coarse lattice than to adapt one.
UNWIELDY = 40_000
#: Nor is so large a one shared by a density that fills less than this share of it.
_UNLIKE = 0.4
#: A lattice that halving would take past so many nodes is laid afresh. Each try aims this far
#: within the tolerance, which leaves room for the posterior to sharpen.
_WORTH_SHEARING, _AIMS = 1500, (1e-1, 1e-2, 1e-3)
#: The steps outwards in one round: while the lattice may still be too fine, and afterwards.
_FEW_STEPS, _MANY_STEPS = 4, 32
#: The step doubles if its error would stay this far within the tolerance, unless this share of
#: the mass is on the rim, where the error cannot be judged.
_SLACK, _ON_RIM = 100, 0.3
#: In sampling: the lowest log density, the least and most slope in a cell, and the share of the
#: mass that rejection may cut off.
_DEEPEST, _FLATTEST, _STEEPEST, _CUT_OFF = -200, 1e-6, 8, 1e-4


@cache
def _reach(dimensions: int) -> Array:
    """The offsets at which a node on the rim puts out new nodes."""
    radius = {1: 8, 2: 2, 3: 1}.get(dimensions, 0)
    box = np.array(list(itertools.product(range(-radius, radius + 1), repeat=dimensions)))
    axes = np.eye(dimensions, dtype=int)
    return np.vstack([box, axes, -axes, 2 * axes, -2 * axes])


def _find(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """Where each wanted key is among the sorted keys, and whether it is there at all."""
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return found, keys[found] == wanted


class Lattice:
    """The nodes ``origin + basis @ index``, and a table with a column for each.

    Parameters
    ----------
    origin, step
        Where to start, and the coarsest useful step, for each axis.
    kinked
        For each axis, the weight of a harsher check for kinks: zero if the density has none.
    """

    def __init__(self, origin: Array, step: Array, kinked: Array) -> None:
        self.origin, self.basis, self.kinked = origin, np.diag(step), kinked > 0
        self._harshness = kinked / 8
        d = len(origin)
        bits = 62 // max(d, 1)
        self._place, self._limit = 1 << (bits * np.arange(d)), 1 << (min(bits, 50) - 1)
        span = range(-3, 4) if d < 4 else range(-1, 2)
        self.index = np.array(list(itertools.product(span, repeat=d)), dtype=np.int64)
        self.table = np.empty((0, len(self.index)))
        self._keep(np.argsort(self.index @ self._place))

    @property
    def step(self) -> Array:
        """The diagonal of the triangular basis, whose product is a cell's volume."""
        return self.basis.diagonal()

    @property
    def points(self) -> Array:
        """The nodes' coordinates, a row for each axis."""
        return self._points(self.index)

    def _points(self, index: Array) -> Array:
        return self.origin[:, None] + self.basis @ index.T.astype(float)

    def _keep(self, chosen: Array) -> None:
        """Keep these nodes, which must come in the order of their keys, and link them."""
        self.index, self.table = self.index.take(chosen, axis=0), self.table.take(chosen, axis=1)
        self._keys = keys = self.index @ self._place
        own = np.arange(len(keys))
        #: For each axis and side, each node's neighbour, or the node itself if it has none.
        self.neighbours = np.tile(own, (len(self._place), 2, 1))
        for (lower, upper), place in zip(self.neighbours, self._place, strict=True):
            found, present = _find(keys, keys + place)
            below, above = own[present], found[present]
            lower[above], upper[below] = below, above
        self.rim = (self.neighbours == own).any(axis=(0, 1))

    def adapt(
        self,
        evaluate: Callable[[Array], Array],
        densities: int,
        tolerance: float,
        table: Array | None = None,
    ) -> bool:
        """Fit the lattice to the log densities in the first rows of ``evaluate(points)``.

        Further rows ride along in `table`, which may be given if it is known for today's nodes.
        If the lattice would grow too large it stops, and `error` shows the shortfall.
        False means that it gave up, since the densities are better served by a lattice each.
        """
        self.table = evaluate(self.points) if table is None else table
        if not len(self.step):
            return True
        depth, refined = _MARGIN - np.log(tolerance), False
        room = self._limit - 10 * _MANY_STEPS
        aims = list(_AIMS) if len(self.step) > 1 and not self.kinked.any() else []
        for _ in range(_MOST_ROUNDS):
            if not refined:
                self._coarsen(densities, tolerance)
            values = self.table[:densities]
            top = values.max(axis=1, keepdims=True)
            lively = values > top - depth
            alive = lively.any(axis=0)
            if not alive.any() or len(alive) > _MOST_NODES or np.abs(self.index).max() > room:
                break
            if (growing := alive & self.rim).any():
                steps = _MANY_STEPS if refined else _FEW_STEPS
                self._grow(self._keys[growing], evaluate, top, depth, steps)
                continue
            shares = normalise(values)[1]
            sharp = self._aliasing(values, shares).max(axis=1) > tolerance / len(self.step)
            basis, nodes = None, alive.sum() * 2 ** sharp.sum()
            if sharp.any() and aims and nodes > _WORTH_SHEARING:
                aim = aims.pop(0) * tolerance / len(self.step)
                points = self._points(self.index[alive])
                basis = fitted_basis(evaluate, points, shares[:, alive], self.basis, aim)
            needed = nodes if basis is None else alive.sum() * (self.step / basis.diagonal()).prod()
            if (
                sharp.any()
                and needed > UNWIELDY
                and lively.sum(axis=1).min() < _UNLIKE * alive.sum()
            ):
                return False
            refined = True
            fits = basis is not None and needed < _MOST_NODES / 2
            if fits and self._lay(evaluate, points, basis, room / 2):
                continue
            if not sharp.any() or nodes > _MOST_NODES / 2 or np.abs(self.index).max() > room / 2:
                alive[self.neighbours[..., alive]] = True
                self._keep(np.flatnonzero(alive))
                break
            self.index[:, sharp] *= 2
            self.basis[:, sharp] /= 2
            self._keep(np.flatnonzero(alive))
        return True

    def _lay(
        self, evaluate: Callable[[Array], Array], points: Array, basis: Any, room: float
    ) -> bool:
        """Take the nodes nearest to these points on another basis, if their indices have room."""
        origin = points.mean(axis=1)
        index = np.linalg.solve(basis, points - origin[:, None]).T.round().astype(np.int64)
        if np.abs(index).max() > room:
            return False
        self.origin, self.basis = origin, basis
        self.index = self._unpack(np.unique(index @ self._place))
        self.table = evaluate(self.points)
        self._keep(np.arange(len(self.index)))
        return True

    def _grow(
        self, keys: Array, evaluate: Callable[[Array], Array], top: Array, depth: float, rounds: int
    ) -> None:
        """Put out nodes around these, then around the new ones within ``depth`` of the ``top``.

        Only the frontier is looked at, so that following a long ridge costs little for each step.
        """
        reach, sides = _reach(len(self.step)) @ self._place, np.append(self._place, -self._place)
        known, added, tables = self._keys, [self._keys], [self.table]
        indices = [self.index]
        for _ in range(rounds):
            new = np.sort((keys + reach[:, None]).ravel())
            new = new[np.append(True, new[1:] != new[:-1])]
            new = new[~_find(known, new)[1]]
            known = np.insert(known, np.searchsorted(known, new), new)
            added.append(new)
            indices.append(self._unpack(new))
            tables.append(evaluate(self._points(indices[-1])))
            values = tables[-1][: len(top)]
            top = np.maximum(top, values.max(axis=1, keepdims=True))
            keys = new[(values > top - depth).any(axis=0)]
            keys = keys[~_find(known, keys + sides[:, None])[1].all(axis=0)]
            if not len(keys) or len(known) > _MOST_NODES:
                break
        self.index, self.table = np.concatenate(indices), np.concatenate(tables, axis=1)
        self._keep(np.argsort(np.concatenate(added), kind="stable"))

    def _unpack(self, keys: Array) -> Array:
        index = np.empty((len(keys), len(self.step)), dtype=np.int64)
        for axis in reversed(range(len(self.step))):
            place = self._place[axis]
            index[:, axis] = (keys + place // 2) // place
            keys = keys - index[:, axis] * place
        return index

    def _coarsen(self, densities: int, tolerance: float) -> None:
        """Double the step along axes on which the densities have since broadened."""
        values = self.table[:densities]
        shares = normalise(values)[1]
        if (shares @ self.rim).max() > _ON_RIM:
            return
        broad = self._aliasing(4 * values, shares).max(axis=1) < tolerance / _SLACK
        broad &= ~self.kinked
        even = ~(self.index[:, broad] % 2).any(axis=1)
        if broad.any() and even.any():
            self.index[:, broad] //= 2
            self.basis[:, broad] *= 2
            self._keep(np.flatnonzero(even))

    def _aliasing(self, values: Array, shares: Array) -> Array:
        """For each axis and density, the relative error that the step causes."""
        errors = np.empty((len(self.step), len(values)))
        inner, twice = shares * ~self.rim, 2 * values
        for axis, (lower, upper) in enumerate(self.neighbours):
            curvature = values.take(lower, axis=1, mode="clip") - twice
            curvature += values.take(upper, axis=1, mode="clip")
            errors[axis] = np.einsum("ij,ij->i", inner, aliasing(curvature))
            if self.kinked[axis]:  # Compare with every second and every third node.
                phase = np.exp(2j * np.pi * self.index[:, axis, None] / [2, 3])
                errors[axis] += np.abs(shares @ phase).max(axis=1) * self._harshness[axis]
        return errors

    def spill(self, shares: Array) -> Array:
        """For each density, the share of its mass that may lie outside the lattice."""
        return _BEYOND_RIM * np.einsum("ij,j->i", shares, self.rim.astype(float))

    def error(self, values: Array, shares: Array) -> Array:
        """For each log density, the estimated relative error of its integral."""
        return self._aliasing(values, shares).sum(axis=0) + self.spill(shares)

    def integral(self) -> tuple[float, float]:
        """The log of the integral of the density in the table's first row, and its error."""
        log_total, shares = normalise(self.table[:1])
        error = self.error(self.table[:1], shares)
        return float(log_total[0] + np.log(self.step).sum()), float(error[0])

    def sample(
        self, log_density: Callable[[Array], Array], size: int, rng: np.random.Generator
    ) -> Array:
        """Independent, continuous draws from the density in the table's first row.

        Within each cell the proposal follows the slope of the log density, and rejection
        against the true density removes what is left of the lattice.
        """
        if not len(self.step):
            return np.empty((0, size))
        values = np.maximum(self.table[0] - self.table[0].max(), _DEEPEST)
        slope = np.clip(np.diff(values[self.neighbours], axis=1)[:, 0] / 2, -_STEEPEST, _STEEPEST)
        slope[np.abs(slope) < _FLATTEST] = _FLATTEST
        ladder = np.cumsum(np.exp(values) * (np.sinh(slope / 2) / (slope / 2)).prod(axis=0))
        nodes, top = self.points, self.table[0].max()

        points, log_ratio = np.empty((len(self.step), 0)), np.empty(0)
        luck, batch = np.empty(0), int(1.3 * size) + 200
        while True:
            cell = np.searchsorted(ladder, rng.random(batch) * ladder[-1])
            tilt = slope[:, cell]
            offset = np.log1p(rng.random(tilt.shape) * np.expm1(tilt)) / tilt - 0.5
            proposed = nodes[:, cell] + self.basis @ offset
            excess = log_density(proposed) - top - values[cell] - (tilt * offset).sum(axis=0)
            points, log_ratio = np.hstack([points, proposed]), np.append(log_ratio, excess)
            luck = np.append(luck, rng.random(batch))
            ratio = np.exp(log_ratio - log_ratio.max())
            accepted = np.flatnonzero(luck * _ceiling(ratio) < ratio)
            if len(accepted) >= size:
                return points[:, accepted[:size]]
            batch = int(min(1.1 * (size / len(accepted) - 1), 4) * len(luck)) + 50


def _ceiling(ratio: Array) -> float:
    """The lowest bound on the density ratio that cuts off under `_CUT_OFF` of the mass."""
    falling = np.sort(ratio)[::-1]
    cut = np.cumsum(falling) - falling * np.arange(1, len(falling) + 1)
    return float(falling[np.searchsorted(cut, _CUT_OFF * falling.sum()) - 1])
