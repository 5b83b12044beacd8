"""Choosing a lattice's directions and step sizes from the posterior's curvature.

A long record determines some combinations of the parameters far better than others, so the
posterior is a narrow ridge. A lattice along the parameters' own axes must then be fine in every
direction, while a sheared one need be fine only across the ridge.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from bayes_srgm.runtime.numerics import Array, aliasing

#: The Hessian is evaluated at one node in `_NODES_PER_PROBE`, within these limits.
_NODES_PER_PROBE, _MIN_PROBES_PER_AXIS, _MAX_PROBES = 16, 24, 2000
#: The finite-difference step for the Hessian, as a share of the lattice's step.
_DIFFERENCE_STEP = 0.02
#: Nodes are picked in proportion to this power of their mass, since the tails are curved the most.
_TEMPERING = 0.4
#: The step sizes to choose from, in standard deviations at the mean curvature.
_STEPS = np.geomspace(0.05, 1.6, 48)
#: A larger second difference marks the edge of the support, and is not counted as curvature.
_MAX_CURVATURE = 1e10


def _hessians(log_densities: Callable[[Array], Array], points: Array, basis: Array) -> Array:
    """For each density and point, the matrix of second derivatives along the basis."""
    d = len(basis)
    i, j = np.triu_indices(d, 1)
    moves = _DIFFERENCE_STEP * np.hstack([basis, basis[:, i] + basis[:, j]])
    around = points[:, :, None] + np.hstack([np.zeros((d, 1)), moves, -moves])[:, None]
    values = log_densities(around.reshape(d, -1)).reshape(-1, *around.shape[1:])
    up, down = np.split(values[..., 1:] - values[..., :1], 2, axis=-1)
    second = np.where(
        (np.abs(up + down) < _MAX_CURVATURE).all(axis=-1, keepdims=True), up + down, 0.0
    )
    hessians = second[..., :d, None] * np.eye(d)
    hessians[..., i, j] = hessians[..., j, i] = (
        second[..., d:] - second[..., i] - second[..., j]
    ) / 2
    return hessians.reshape(-1, d, d) / _DIFFERENCE_STEP**2


def fitted_basis(
    evaluate: Callable[[Array], Array], points: Array, shares: Array, basis: Array, aim: float
) -> Array | None:
    """A triangular basis, a step in each column, with a quadrature error under ``aim`` along each.

    ``points`` are nodes of a lattice with the triangular ``basis``, and ``shares`` has each
    density's normalised mass at them. ``evaluate`` returns those log densities in its first rows.
    The result is None if the densities are flat in some direction.
    """
    tempered = shares.max(axis=0) ** _TEMPERING
    size = min(
        max(_MIN_PROBES_PER_AXIS * len(basis), len(tempered) // _NODES_PER_PROBE), _MAX_PROBES
    )
    picks = np.searchsorted(tempered.cumsum(), (np.arange(size) + 0.5) / size * tempered.sum())
    weights = (shares[:, picks] / tempered[picks]).ravel()
    hessians = _hessians(lambda u: evaluate(u)[: len(shares)], points[:, picks], basis)
    eigenvalues, eigenvectors = np.linalg.eigh(hessians)
    mean_hessian = np.einsum(
        "nij,nj,nkj->ik", eigenvectors, np.abs(eigenvalues), eigenvectors
    ) / len(hessians)
    if not np.linalg.cond(mean_hessian) < _MAX_CURVATURE:
        return None

    def with_longest_steps(directions: Array) -> Array:
        along = np.einsum("ia,nij,ja->an", directions, hessians, directions)
        errors = aliasing(_STEPS[:, None, None] ** 2 * along) @ weights / weights.sum()
        return basis @ directions * _STEPS[np.maximum((errors < aim).sum(axis=0) - 1, 0)]

    # On a strongly curved ridge, the current directions may allow larger cells than those that
    # whiten the mean Hessian. Take whichever has the larger cell.
    whitening = np.triu(np.linalg.inv(np.linalg.cholesky(mean_hessian).T))
    choices = map(with_longest_steps, (whitening, np.diag(mean_hessian.diagonal() ** -0.5)))
    return max(choices, key=lambda steps: steps.diagonal().prod())
