"""Evenly spread points that follow a posterior, for importance sampling."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from bayes_srgm.runtime.numerics import Array, normalise

#: The shares of the points that have the posterior's spread, twice that spread, and the prior's.
#: The two wider parts keep the importance weights bounded, and can find a mode that was missed.
_SHARES = np.array([5, 2, 1]) / 8
#: Along an axis with a vague prior, the posterior may have a long tail beyond a valley. This share
#: of the points then has the posterior's spread, plus so many first steps along such an axis.
_TAIL_SHARE, _TAIL_SPREAD = 0.25, 12.0
_LOGISTIC_SD = np.pi / np.sqrt(3)
#: Before a move, the weights are tempered until their effective size is this many for each axis.
_POINTS_AN_AXIS = 8
#: The cloud has settled when a move multiplies the effective size by less than this gain.
_GAIN, _MOST_MOVES = 1.15, 25
#: SciPy fills a table when the first Sobol sequence is made, which two threads must not do at once.
_making_sobol = threading.Lock()


@lru_cache(maxsize=32)
def _sobol(axes: int, size: int) -> Array:
    """The first points of Sobol's sequence, a column each, moved to the centres of their cells."""
    power = (size - 1).bit_length()
    with _making_sobol:
        points = scipy.stats.qmc.Sobol(axes, scramble=False).random_base2(power)
    return np.ascontiguousarray(points[:size].T) + 0.5 / 2**power


def evenly(axes: int, size: int, shift: Array | float) -> Array:
    """Sobol points in the unit cube, a column each, with its centre moved to ``shift``, modulo 1.

    A shift of 0.5 leaves the points where they are. A uniform random shift makes each uniform.
    """
    return (_sobol(axes, size) + (shift - 0.5)) % 1


def effective_size(shares: Array) -> Array:
    """The number of independent draws that weighted ones are worth."""
    return 1 / (shares**2).sum(axis=-1)


class Cloud:
    """Quasi-random points from an importance-sampling proposal that adapts to a posterior.

    The proposal is a mixture of three multivariate logistic laws, whose tails are heavier than a
    posterior's. It starts at the prior's ``centre`` and ``spread``. ``points`` has a column for
    each point, and ``log_volume`` is minus the log of the proposal's density times their number.
    Each axis that is marked ``vague`` adds a law to the mixture, which is wide along that axis.
    """

    def __init__(
        self, centre: Array, spread: Array, size: int, vague: Array | bool = False
    ) -> None:
        self._prior = self._fitted = centre[:, None], np.diag(spread)
        self._tails = _TAIL_SPREAD * np.diag(spread)[np.broadcast_to(vague, len(spread))]
        self._shares = _SHARES
        if tails := len(self._tails):
            self._shares = np.append(_SHARES * (1 - _TAIL_SHARE), [_TAIL_SHARE / tails] * tails)
        self.resize(size)

    def follow(self, centre: Array, spread: Array) -> None:
        """Use this centre and spread for the prior's part of the mixture, from the next move on."""
        self._prior = centre[:, None], np.diag(spread)

    def resize(self, size: int, rng: np.random.Generator | None = None) -> None:
        """Lay out another number of points, shifted at random if there is a generator."""
        axes = len(self._prior[0])
        cube = evenly(axes, size, 0.5 if rng is None else rng.random((axes, 1))).clip(1e-12)
        standard = np.log(cube / (1 - cube)) / _LOGISTIC_SD
        self._parts = np.split(standard, (size * self._shares.cumsum()[:-1]).astype(int), axis=1)
        self._place()

    def _place(self) -> None:
        centre, root = self._fitted
        mixture = [(centre, root), (centre, 2 * root), self._prior]
        mixture += [
            (centre, np.linalg.cholesky(root @ root.T + np.diag(x**2))) for x in self._tails
        ]
        laws = list(zip(mixture, self._parts, strict=True))
        self.points = np.hstack([centre + root @ part for (centre, root), part in laws])
        densities = []
        for (centre, root), part in laws:
            z = np.abs(np.linalg.inv(root) @ (self.points - centre)) * _LOGISTIC_SD
            scale = np.log(part.shape[1]) + np.log(_LOGISTIC_SD / np.diag(root)).sum()
            densities.append(scale - (z + 2 * np.log1p(np.exp(-z))).sum(axis=0))
        self.log_volume = -np.logaddexp.reduce(densities)

    def move(self, log_density: Array) -> None:
        """Fit the proposal to a density's mean and covariance, given its logs at the points."""
        log_weight, axes = log_density + self.log_volume, len(self.points)
        least = min(_POINTS_AN_AXIS * (axes + 1), len(log_weight) / 4)
        for power in 0.6 ** np.arange(40):
            if effective_size(shares := normalise(power * log_weight)[1]) >= least:
                break
        centre = self.points @ shares[:, None]
        covariance = (shares * (self.points - centre)) @ (self.points - centre).T
        root = self._fitted[1]  # A little of the old shape keeps the new one from collapsing.
        self._fitted = centre, np.linalg.cholesky(covariance + root @ root.T / (2 * least))
        self._place()

    def settle(self, log_density: Callable[[Array], Array]) -> None:
        """Refit the proposal to a density until the effective sample size stops growing."""
        best = 0.0
        for _ in range(_MOST_MOVES):
            values = log_density(self.points)
            size = float(effective_size(normalise(values + self.log_volume)[1]))
            if not values.max() > -1e299 or len(values) / 20 < size < _GAIN * best:
                return
            self.move(values)
            if size > len(values) / 3:
                return
            best = size
