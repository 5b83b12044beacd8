"""Adaptive trapezoid quadrature in a few dimensions, with nodes only where the mass is.

The trapezoid rule on a smooth peak converges exponentially once the step is about one conditional
standard deviation. So the lattice grows outwards until the mass on its rim, the nodes that lack a
neighbour, is negligible. It halves its step along any axis on which the peak is too sharp. A large
lattice is rebuilt on a sheared basis that suits the peak. In this way it can follow a thin, curved
ridge, and spends nothing where there is no mass.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from bayes_srgm.engines.exact.basis import fitted_basis
from bayes_srgm.runtime.numerics import Array, aliasing, normalise

#: A node is kept if its log density is within _MARGIN - log(tolerance) of the peak's.
_MARGIN = 6.0
#: The mass beyond the rim is taken to be at most this many times the mass on it.
_BEYOND_RIM = 10.0
_MOST_NODES = 1_500_000
_MOST_ROUNDS = 300
#: Past this many nodes it is quicker to start again from a coarse lattice than to adapt one.
UNWIELDY = 40_000
#: Several densities do not share a lattice that large if one needs less than this share of it.
_MIN_OVERLAP = 0.4
#: If halving the step would give more nodes than this, the lattice is rebuilt on a sheared basis.
_WORTH_SHEARING = 1500
#: Successive shears aim at these fractions of the tolerance, so that the posterior may yet narrow.
_SHEAR_AIMS = (1e-1, 1e-2, 1e-3)
#: The layers of nodes added in one round: few while the lattice may still be coarsened, then many.
_FEW_STEPS, _MANY_STEPS = 4, 32
#: The step is doubled if the error would still be this many times smaller than the tolerance.
_COARSEN_MARGIN = 100
#: With more than this share of the mass on the rim, the error cannot be judged, so the step stays.
_MAX_RIM_MASS = 0.3
#: Bounds on the proposal of `Lattice.sample`: its log density relative to the peak, and the size of
#: its slope within a cell.
_MIN_LOG_DENSITY, _MIN_SLOPE, _MAX_SLOPE = -200, 1e-6, 8
#: The share of the mass that may lie above the envelope in rejection sampling.
_CUT_OFF = 1e-4


@cache
def _growth_offsets(dimensions: int) -> Array:
    """The offsets from a node on the rim at which new nodes are added."""
    radius = {1: 8, 2: 2, 3: 1}.get(dimensions, 0)
    box = np.array(list(itertools.product(range(-radius, radius + 1), repeat=dimensions)))
    axes = np.eye(dimensions, dtype=int)
    return np.vstack([box, axes, -axes, 2 * axes, -2 * axes])


def _find(keys: Array, wanted: Array) -> tuple[Array, Array]:
    """Where each wanted key is among the sorted keys, and whether it is there at all."""
    found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return found, keys[found] == wanted


class Lattice:
    """The nodes ``origin + basis @ index``, and a ``table`` with a column of values for each.

    A node's indices are packed into one integer key, and the nodes are kept sorted by key.

    Parameters
    ----------
    origin, step
        Where to start, and the coarsest useful step, for each axis.
    kinked
        For each axis, the weight of an extra error check for kinks in the density. It is zero
        along an axis on which the density is smooth.
    """

    def __init__(self, origin: Array, step: Array, kinked: Array) -> None:
        self.origin, self.basis, self.kinked = origin, np.diag(step), kinked > 0
        self._kink_weight = kinked / 8
        d = len(origin)
        bits = 62 // max(d, 1)
        self._strides, self._index_limit = 1 << (bits * np.arange(d)), 1 << (min(bits, 50) - 1)
        span = range(-3, 4) if d < 4 else range(-1, 2)
        self.index = np.array(list(itertools.product(span, repeat=d)), dtype=np.int64)
        self.table = np.empty((0, len(self.index)))
        self._keep(np.argsort(self.index @ self._strides))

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
        """Keep the chosen nodes, which must be in the order of their keys, and find neighbours."""
        self.index, self.table = self.index.take(chosen, axis=0), self.table.take(chosen, axis=1)
        self._keys = keys = self.index @ self._strides
        own = np.arange(len(keys))
        #: For each axis and side, each node's neighbour, or the node itself if it has none.
        self.neighbours = np.tile(own, (len(self._strides), 2, 1))
        for (lower, upper), stride in zip(self.neighbours, self._strides, strict=True):
            found, present = _find(keys, keys + stride)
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
        """Adapt the lattice to the log densities in the first rows of ``evaluate(points)``.

        Any further rows are stored in `table` with them. Pass ``table`` if it is already known at
        the current nodes. Refinement stops before the lattice grows too large, and `error` then
        exceeds the tolerance. The result is False if the densities overlap so little that each
        should have a lattice of its own.
        """
        self.table = evaluate(self.points) if table is None else table
        if not len(self.step):
            return True
        depth, refined = _MARGIN - np.log(tolerance), False
        max_index = self._index_limit - 10 * _MANY_STEPS
        aims = list(_SHEAR_AIMS) if len(self.step) > 1 and not self.kinked.any() else []
        for _ in range(_MOST_ROUNDS):
            if not refined:
                self._coarsen(densities, tolerance)
            values = self.table[:densities]
            top = values.max(axis=1, keepdims=True)
            significant = values > top - depth
            needed = significant.any(axis=0)
            if (
                not needed.any()
                or len(needed) > _MOST_NODES
                or np.abs(self.index).max() > max_index
            ):
                break
            if (growing := needed & self.rim).any():
                steps = _MANY_STEPS if refined else _FEW_STEPS
                self._grow(self._keys[growing], evaluate, top, depth, steps)
                continue
            shares = normalise(values)[1]
            sharp = self._aliasing(values, shares).max(axis=1) > tolerance / len(self.step)
            basis, nodes = None, needed.sum() * 2 ** sharp.sum()
            if sharp.any() and aims and nodes > _WORTH_SHEARING:
                aim = aims.pop(0) * tolerance / len(self.step)
                points = self._points(self.index[needed])
                basis = fitted_basis(evaluate, points, shares[:, needed], self.basis, aim)
            new_size = (
                nodes if basis is None else needed.sum() * (self.step / basis.diagonal()).prod()
            )
            if (
                sharp.any()
                and new_size > UNWIELDY
                and significant.sum(axis=1).min() < _MIN_OVERLAP * needed.sum()
            ):
                return False
            refined = True
            fits = basis is not None and new_size < _MOST_NODES / 2
            if fits and self._rebuild(evaluate, points, basis, max_index / 2):
                continue
            if (
                not sharp.any()
                or nodes > _MOST_NODES / 2
                or np.abs(self.index).max() > max_index / 2
            ):
                needed[self.neighbours[..., needed]] = True
                self._keep(np.flatnonzero(needed))
                break
            self.index[:, sharp] *= 2
            self.basis[:, sharp] /= 2
            self._keep(np.flatnonzero(needed))
        return True

    def _rebuild(
        self, evaluate: Callable[[Array], Array], points: Array, basis: Any, max_index: float
    ) -> bool:
        """Move to the nodes of another basis nearest these points; False if an index is too big."""
        origin = points.mean(axis=1)
        index = np.linalg.solve(basis, points - origin[:, None]).T.round().astype(np.int64)
        if np.abs(index).max() > max_index:
            return False
        self.origin, self.basis = origin, basis
        self.index = self._unpack(np.unique(index @ self._strides))
        self.table = evaluate(self.points)
        self._keep(np.arange(len(self.index)))
        return True

    def _grow(
        self, keys: Array, evaluate: Callable[[Array], Array], top: Array, depth: float, rounds: int
    ) -> None:
        """Add nodes around ``keys``, then around each new one within ``depth`` of the ``top``.

        Each round looks only at the newest nodes, so following a long ridge is cheap.
        """
        offsets, sides = (
            _growth_offsets(len(self.step)) @ self._strides,
            np.append(self._strides, -self._strides),
        )
        known, added, tables = self._keys, [self._keys], [self.table]
        indices = [self.index]
        for _ in range(rounds):
            new = np.sort((keys + offsets[:, None]).ravel())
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
        """The indices that these keys encode."""
        index = np.empty((len(keys), len(self.step)), dtype=np.int64)
        for axis in reversed(range(len(self.step))):
            stride = self._strides[axis]
            index[:, axis] = (keys + stride // 2) // stride
            keys = keys - index[:, axis] * stride
        return index

    def _coarsen(self, densities: int, tolerance: float) -> None:
        """Double the step along any axis on which it is finer than the densities need."""
        values = self.table[:densities]
        shares = normalise(values)[1]
        if (shares @ self.rim).max() > _MAX_RIM_MASS:
            return
        # Doubling the step multiplies a second difference by four.
        broad = self._aliasing(4 * values, shares).max(axis=1) < tolerance / _COARSEN_MARGIN
        broad &= ~self.kinked
        even = ~(self.index[:, broad] % 2).any(axis=1)
        if broad.any() and even.any():
            self.index[:, broad] //= 2
            self.basis[:, broad] *= 2
            self._keep(np.flatnonzero(even))

    def _aliasing(self, values: Array, shares: Array) -> Array:
        """For each axis and density, the relative discretisation error of the trapezoid rule."""
        errors = np.empty((len(self.step), len(values)))
        inner, twice = shares * ~self.rim, 2 * values
        for axis, (lower, upper) in enumerate(self.neighbours):
            curvature = values.take(lower, axis=1, mode="clip") - twice
            curvature += values.take(upper, axis=1, mode="clip")
            errors[axis] = np.einsum("ij,ij->i", inner, aliasing(curvature))
            # At a kink, compare the sum with the sums over every second and every third node.
            if self.kinked[axis]:
                phase = np.exp(2j * np.pi * self.index[:, axis, None] / [2, 3])
                errors[axis] += np.abs(shares @ phase).max(axis=1) * self._kink_weight[axis]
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

        This is rejection sampling. The proposal picks a cell and is log-linear within it, and draws
        are accepted against the true density, so they carry no trace of the lattice.
        """
        if not len(self.step):
            return np.empty((0, size))
        values = np.maximum(self.table[0] - self.table[0].max(), _MIN_LOG_DENSITY)
        slope = np.clip(np.diff(values[self.neighbours], axis=1)[:, 0] / 2, -_MAX_SLOPE, _MAX_SLOPE)
        slope[np.abs(slope) < _MIN_SLOPE] = _MIN_SLOPE
        cumulative = np.cumsum(np.exp(values) * (np.sinh(slope / 2) / (slope / 2)).prod(axis=0))
        nodes, top = self.points, self.table[0].max()

        points, log_ratio = np.empty((len(self.step), 0)), np.empty(0)
        uniforms, batch = np.empty(0), int(1.3 * size) + 200
        while True:
            cell = np.searchsorted(cumulative, rng.random(batch) * cumulative[-1])
            cell_slope = slope[:, cell]
            offset = (
                np.log1p(rng.random(cell_slope.shape) * np.expm1(cell_slope)) / cell_slope - 0.5
            )
            proposed = nodes[:, cell] + self.basis @ offset
            excess = log_density(proposed) - top - values[cell] - (cell_slope * offset).sum(axis=0)
            points, log_ratio = np.hstack([points, proposed]), np.append(log_ratio, excess)
            uniforms = np.append(uniforms, rng.random(batch))
            ratio = np.exp(log_ratio - log_ratio.max())
            accepted = np.flatnonzero(uniforms * _envelope(ratio) < ratio)
            if len(accepted) >= size:
                return points[:, accepted[:size]]
            batch = int(min(1.1 * (size / len(accepted) - 1), 4) * len(uniforms)) + 50


def _envelope(ratio: Array) -> float:
    """The lowest bound on the density ratio that cuts off under `_CUT_OFF` of the mass."""
    falling = np.sort(ratio)[::-1]
    cut = np.cumsum(falling) - falling * np.arange(1, len(falling) + 1)
    return float(falling[np.searchsorted(cut, _CUT_OFF * falling.sum()) - 1])
