"""The parameters that change along a ridge of the likelihood, and so cannot be separated.

Each parameter in turn is moved from the maximum, and the others are fitted again. If the
likelihood is then as high as before, the parameters that have changed lie on a ridge.
"""

from __future__ import annotations

import numpy as np

from bayes_srgm.classical.likelihood import Likelihood
from bayes_srgm.classical.optimiser import Surface
from bayes_srgm.runtime.numerics import Array

#: A ridge is level if the log-likelihood changes by less than this over a move of one unit.
LEVEL = 1e-3
#: A parameter has changed if its coordinate, or the multiplier's log, has moved by this much.
_MOVED = 0.1


def _changed(likelihood: Likelihood, one: Array, other: Array) -> set[str]:
    names = {k for k, x in zip(likelihood.axes, other - one, strict=True) if abs(x) > _MOVED}
    if scale := likelihood.scale:
        ratio = np.divide(likelihood.params(other)[scale], likelihood.params(one)[scale])
        names |= {scale} if abs(np.log(ratio)) > _MOVED else set()
    return names


def ridge_through(likelihood: Likelihood, surface: Surface, point: Array) -> set[str]:
    """The parameters that change along any level ridge through this point."""
    height, units = likelihood(point[:, None])[0], np.eye(len(point))
    outwards = np.copysign(1.0, point)

    def has_run_off(i: int) -> bool:
        """Whether a parameter is so far out that it can go further with no effect on anything."""
        further = point + outwards[i] * units[i]
        level = abs(likelihood(further[:, None])[0] - height) < LEVEL
        return abs(point[i]) > 1 and level and len(_changed(likelihood, point, further)) == 1

    # Such a parameter is at an end of its range. It is on a ridge only if it can come back.
    run_off = np.array([has_run_off(i) for i in range(len(point))], dtype=bool)
    names: set[str] = set()
    for i in range(len(point)):
        moves = [] if run_off[i] else [outwards[i], -outwards[i]]
        refitted = ~run_off & (units[i] == 0)
        for move in [*moves, -point[i]] if abs(point[i]) > 1 else moves:
            reached, there = surface.top_across(point + move * units[i], refitted)
            if abs(reached - height) < LEVEL:
                names |= _changed(likelihood, point, there)
                break
    return names
