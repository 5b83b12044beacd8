"""Where the search for a posterior starts, and how it follows a very long tail.

A vague prior says nothing of where the posterior is. Half the mass of Gamma(0.001, 0.001) lies
below 1e-300, where no likelihood can be computed. So the search starts from the parameter's default
prior, which knows the scale of the data.

If the data cannot tell a small value from zero, the posterior keeps that prior's tail, which is
thousands of units long on the log scale. Engines therefore work in a coordinate x that follows the
prior's own coordinate u near the start, and moves through it ever faster further out.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.priors import Continuous, General
from bayes_srgm.priors.families import LOG_EXTREME
from bayes_srgm.runtime.numerics import Array, quiet

#: A prior is vague if the log or logit of its parameter has a standard deviation above this.
VAGUE_SPREAD = 4.0
#: The prior of a real parameter is vague if it is this many times as wide as the default one.
_VAGUE_RATIO = 30.0
#: A search starts at the prior's own centre unless the data's scale is this many steps from it.
_FAR = 3.0
#: Within this many steps of the start, the coordinate x is nearly the same as u.
STRETCH = 3.0
#: The starts that are tried, in standard deviations from the default prior's centre.
_TRIED = np.linspace(-40, 40, 321)
#: Beyond this logit, a float cannot tell a chance from 1.
_LARGEST_LOGIT = 36.0
#: A log-likelihood that changes by less than this has settled. It must, at all but this share of
#: the draws.
_SETTLED, _MOST_UNSETTLED = 0.05, 0.002


@dataclass(frozen=True)
class Start:
    """A point in a prior's coordinate, a step that suits it, and whether the prior is vague."""

    centre: float
    step: float
    vague: bool


@quiet
def start(model: Model, name: str, n: float, end: float) -> Start:
    """Where to start looking for a parameter's posterior after ``n`` failures by time ``end``."""
    prior = model.priors[name]
    default: Any = model.parameters[name].default(max(n, 1), end or 1.0)
    (centre, sd), (usual, usual_sd) = prior.spread(), default.spread()
    if prior.support == "real" and not isinstance(prior, General):
        unit = abs(default.value(usual + usual_sd) - default.value(usual))
        vague = sd > _VAGUE_RATIO * unit
        step = unit if vague else sd
    else:
        vague, step = sd > VAGUE_SPREAD, min(sd, 1.0)

    # The likeliest point under both priors at once.
    u = np.append(prior.coordinate(default.value(usual + usual_sd * _TRIED)), centre)
    both = default.log_density(default.coordinate(prior.value(u)))
    if prior.proper:
        both = both + prior.log_density(u)
    if np.isfinite(both).any():
        best = u[np.argmax(np.where(np.isfinite(both), both, -np.inf))]
        centre = best if vague or abs(best - centre) > _FAR * step else centre
    return Start(float(centre), float(step), bool(vague))


def limits(prior: Continuous) -> tuple[float, float]:
    """The range of u over which the likelihood is computed. Beyond it, it is taken as constant."""
    if prior.support == "real":
        return -np.inf, np.inf
    return -LOG_EXTREME, _LARGEST_LOGIT if prior.support == "unit" else LOG_EXTREME


def stretched(x: Array, centre: float, width: float) -> tuple[Array, Array]:
    """The coordinate u at x, which is centre + width sinh((x - centre) / width), and log du/dx."""
    y = (x - centre) / width
    return centre + width * np.sinh(y), np.log(np.cosh(y))


def _is_vague_and_positive(prior: Any) -> bool:
    return prior.support == "positive" and prior.spread()[1] > VAGUE_SPREAD


def any_vague(model: Model) -> bool:
    """Whether a positive parameter has a vague prior, and so might be `out_of_range`."""
    return any(map(_is_vague_and_positive, model.priors.values()))


@quiet
def out_of_range(model: Model, obs: Observations, bound: Model) -> list[str]:
    """A sentence for each parameter whose draws are spoilt by the `limits`.

    ``bound`` is the model at the draws. To take the likelihood as constant beyond a limit is right
    only if it has ceased to change well before that limit.
    """
    sentences = []
    for name, prior in model.priors.items():
        if not _is_vague_and_positive(prior):
            continue
        values = bound.arguments[name]
        if not (extreme := abs(np.log(values)) > 0.99 * LOG_EXTREME).any():
            continue
        nearer = bound.at(**{name: np.where(extreme, np.sqrt(values), values)})
        change = np.subtract(*nearer.totals(obs)) - np.subtract(*bound.totals(obs))
        if np.mean(extreme & ~(abs(change) < _SETTLED)) > _MOST_UNSETTLED:
            sentences.append(
                f"Part of the posterior of {name} lies beyond 1e-100 or 1e100, where the "
                "likelihood cannot be computed, so the results are rough. Use a narrower prior "
                f"than {prior}."
            )
    return sentences
