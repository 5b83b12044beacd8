"""The directions and steps of a lattice that suit a posterior's curvature.

Many failures fix some combinations of the parameters far better than others. A lattice along the
parameters' own axes must then be fine in every direction, and a sheared one only across the ridge.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_srgm.runtime.numerics import Array, aliasing

#: The curvature is measured at so many places, over this share of a step.
_PLACES_AN_AXIS, _NODES_A_PLACE, _MOST_PLACES, _NUDGE = 24, 16, 2000, 0.02
#: Places are picked by this power of their mass, since the sharpest are in the tails.
_TEMPERING = 0.4
#: The steps to choose from, in standard deviations at the mean curvature.
_STEPS = np.geomspace(0.05, 1.6, 48)
#: A greater second difference is the edge of what is possible, and no curvature.
_CLIFF = 1e10


def _hessians(log_densities: Callable[[Array], Array], points: Array, basis: Array) -> Array:
    """For each density and point, the matrix of second derivatives along the basis."""
    d = len(basis)
    i, j = np.triu_indices(d, 1)
    moves = _NUDGE * np.hstack([basis, basis[:, i] + basis[:, j]])
    around = points[:, :, None] + np.hstack([np.zeros((d, 1)), moves, -moves])[:, None]
    values = log_densities(around.reshape(d, -1)).reshape(-1, *around.shape[1:])
    up, down = np.split(values[..., 1:] - values[..., :1], 2, axis=-1)
    bend = np.where((np.abs(up + down) < _CLIFF).all(axis=-1, keepdims=True), up + down, 0.0)
    hessians = bend[..., :d, None] * np.eye(d)
    hessians[..., i, j] = hessians[..., j, i] = (bend[..., d:] - bend[..., i] - bend[..., j]) / 2
    return hessians.reshape(-1, d, d) / _NUDGE**2


def fitted_basis(
    evaluate: Callable[[Array], Array], points: Array, shares: Array, basis: Array, aim: float
) -> Array | None:
    """Steps, one in each column, along each of which the error should be under ``aim``.

    ``shares`` are each density's at the ``points`` of a lattice with this triangular ``basis``,
    and ``evaluate`` gives the log densities in its first rows.
    The result is triangular too, or None if some direction has no curvature to go by.
    """
    odds = shares.max(axis=0) ** _TEMPERING
    size = min(max(_PLACES_AN_AXIS * len(basis), len(odds) // _NODES_A_PLACE), _MOST_PLACES)
    picks = np.searchsorted(odds.cumsum(), (np.arange(size) + 0.5) / size * odds.sum())
    weights = (shares[:, picks] / odds[picks]).ravel()
    hessians = _hessians(lambda u: evaluate(u)[: len(shares)], points[:, picks], basis)
    curvatures, turns = np.linalg.eigh(hessians)
    typical = np.einsum("nij,nj,nkj->ik", turns, np.abs(curvatures), turns) / len(hessians)
    if not np.linalg.cond(typical) < _CLIFF:
        return None

    def scaled(directions: Array) -> Array:
        along = np.einsum("ia,nij,ja->an", directions, hessians, directions)
        errors = aliasing(_STEPS[:, None, None] ** 2 * along) @ weights / weights.sum()
        return basis @ directions * _STEPS[np.maximum((errors < aim).sum(axis=0) - 1, 0)]

    # Where the ridge bends a lot, the directions in use may do better than the typical ones.
    whitening = np.triu(np.linalg.inv(np.linalg.cholesky(typical).T))
    choices = map(scaled, (whitening, np.diag(typical.diagonal() ** -0.5)))
    return max(choices, key=lambda steps: steps.diagonal().prod())
