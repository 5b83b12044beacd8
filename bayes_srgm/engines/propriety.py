"""Whether improper or long-tailed priors leave a posterior. Every engine is held to this check.

For JM and GO the condition is known, and `_fault_count_objection` applies it. For any model,
`_Walk` then follows the posterior's highest ridge outwards along each parameter whose prior is
improper or long-tailed. The posterior must fall away, and fast enough that nearly all its mass is
at values that can be computed.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.fault_sum import WHOLE
from bayes_srgm.engines.search import limits, start
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.priors import Flat, Gamma, Improper
from bayes_srgm.priors.families import LOG_EXTREME, MOST_COUNT
from bayes_srgm.runtime.numerics import Array, quiet

#: The distances from the start, in the log of a parameter, at which the ridge's height is found.
_DISTANCES = 1.5 * 2.0 ** np.arange(8)
#: A tail is judged only if it can be computed this far out. Otherwise it has ended before then.
_JUDGED_FROM = 12.0
#: The peak is looked for within this distance of the start.
_NEAR = 20.0
#: Over a step this short a smooth log density is straight, to within `_ROUGHNESS`.
_TINY_STEP, _ROUGHNESS = 1e-4, 0.02
#: The log density must fall by more than this when the distance doubles. A fall of log 2 is that of
#: 1 / u, whose integral only just diverges.
_LEAST_FALL = 0.8
#: The log of the largest share of the mass that may lie beyond what can be computed.
_LOG_NEGLIGIBLE = np.log(1e-5)
#: The error allowed for in a measured rate of fall. A factor such as 1 / log N adds about 0.05.
_RATE_ERROR = 0.06
#: A tail that has fallen by this much for each failure has ended. Further out, a formula's guards
#: against overflow could pass for a plateau.
_DEPTH = 150.0
#: Newton's method takes at most this many steps, and stops at a gain below this.
_MOST_STEPS, _LEAST_GAIN = 40, 0.01
_DIFFERENCE = 1e-3
#: The multiples of a Newton step, and the moves of one coordinate alone, that are tried.
_LENGTHS = 2.0 ** np.arange(-9, 5)
_MOVES = np.outer([-1, 1], 2.0 ** np.arange(-2, 7)).ravel()
_ELEMENTS = 200_000


def improper(model: Model) -> str:
    """The model's improper priors in words, or an empty string if it has none."""
    return " and ".join(f"{k} ~ {prior}" for k, prior in model.priors.items() if not prior.proper)


def _doubtful(model: Model) -> list[str]:
    """The parameters whose priors are improper, or fall only as a power of a count."""
    return [k for k, prior in model.priors.items() if not prior.proper or prior.tail_power < np.inf]


def _faults_tail_power(model: Model) -> float | None:
    """For JM and GO, the k for which the posterior of N falls as N^-k, if it is known.

    With phi ~ Gamma(gamma, delta) integrated out, the likelihood falls as N^-gamma: a large N needs
    a small phi, and the prior has mass phi^gamma below phi.
    """
    if not isinstance(model, FaultCountModel) or "N" not in model.priors:
        return None
    return model.N.tail_power + model.phi.shape if isinstance(model.phi, Gamma | Improper) else None


def _fault_count_objection(model: FaultCountModel, obs: Observations) -> str | None:
    """Why JM or GO has no posterior, where that follows from the formulas."""
    if isinstance(model.z, Improper):
        return "the likelihood stays above zero as z nears 0, where this prior has infinite mass"
    if isinstance(model.phi, Improper):
        n, lived, _, _ = (values[-1, 0] for values in model.statistics(obs))
        if n == 0 or lived == 0:
            needed = "after time zero" if obs.timed else "after the first period"
            return f"the data do not bound phi until there is a failure {needed}"
    if (power := _faults_tail_power(model)) is not None and power <= 1:
        fall = f"falls only as N^-{power:g}" if power else "does not fall at all"
        return (
            f"with phi integrated out, the posterior mass of N {fall} as N grows, so its sum is "
            "infinite"
        )
    return None


class _Walk:
    """The log posterior density in unbounded coordinates, and its ridges.

    Each coordinate is zero at the data's scale. It is the log of a positive parameter or of a
    count, the logit of a chance, or the inverse hyperbolic sine of a real parameter.
    """

    def __init__(self, model: Model, obs: Observations) -> None:
        self.model, self.obs, self.priors = model, obs, model.priors
        self.starts = {
            name: start(model, name, obs.n, obs.end)
            for name, prior in self.priors.items()
            if prior.support != "count"
        }
        self._doubtful = np.isin(list(self.priors), _doubtful(model))
        self._usual_count = 2.0 * (obs.n + WHOLE)
        # The climb to the peak is kept near the start, since there may be no peak.
        self.top, self.peak = self._climb(np.zeros((len(self.priors), 1)), None, _NEAR)

    def _parameter(self, name: str, x: Array) -> tuple[Array, Array]:
        """A parameter's values at its coordinate, and the coordinate's log prior density."""
        prior = self.priors[name]
        if prior.support == "count":
            # As in the sums over counts, a formula is taken to be smooth well above n.
            count = self._usual_count * np.exp(x)
            count = np.where(prior.smooth & (count > self.obs.n + WHOLE), count, np.round(count))
            return count, prior.logpdf(count) + np.log(np.maximum(count, 1))
        centre, step = self.starts[name].centre, self.starts[name].step
        if prior.support == "real":
            u = centre + step * np.sinh(x)
            return prior.value(u), prior.log_density(u) + np.log(np.cosh(x))
        return prior.value(centre + x), prior.log_density(centre + x)

    def _log_density(self, points: Array) -> Array:
        """At each column. What cannot be computed counts as impossible."""
        result, width = np.empty(points.shape[1]), max(_ELEMENTS // (len(self.obs) + 1), 1)
        for first in range(0, len(result), width):
            chunk = zip(self.priors, points[:, first : first + width], strict=True)
            found = {name: self._parameter(name, x) for name, x in chunk}
            density = sum(density for _, density in found.values())
            if len(self.obs):
                bound = self.model.at(**{name: value for name, (value, _) in found.items()})
                events, exposure = bound.totals(self.obs)
                density = density + events - exposure
                if self.obs.n and self.model.multiplier_for(self.obs):
                    # A curve such as 1 - exp(-x) rounds to zero, while its slope does not.
                    density = np.where(exposure > np.exp(-LOG_EXTREME), density, -np.inf)
            result[first : first + width] = density
        return np.where(np.isfinite(result), result, -np.inf)

    def _newton_step(self, x: Array, axes: Array) -> Array:
        """Newton's step uphill within the span of ``axes``, from finite differences."""
        d = axes.shape[1]
        pairs = (axes[:, :, None] + axes[:, None, :]).reshape(len(x), -1)
        moves = _DIFFERENCE * np.hstack([axes, pairs])
        values = self._log_density(np.hstack([x, x + moves, x - moves]))
        up, down = np.split(values[1:] - values[0], 2)
        gradient, second = (up - down)[:d] / (2 * _DIFFERENCE), (up + down) / _DIFFERENCE**2
        hessian = (second[d:].reshape(d, d) - second[:d] - second[:d, None]) / 2
        if not np.isfinite(hessian).all():
            return np.zeros_like(x)
        curvatures, directions = np.linalg.eigh(hessian)
        step = directions @ (directions.T @ gradient / np.maximum(abs(curvatures), 1e-3))
        return axes @ step[:, None]

    def _climb(self, starts: Array, held: int | None, reach: float) -> tuple[Array, float]:
        """The highest point near the best of ``starts``, with one coordinate ``held``.

        No coordinate goes further from zero than ``reach``.
        """
        axes = np.eye(len(starts))[:, np.arange(len(starts)) != held]
        tried, x, height = starts, starts[:, :1], -np.inf
        for step in range(_MOST_STEPS):
            values = np.where((abs(tried) <= reach).all(axis=0), self._log_density(tried), -np.inf)
            gain = values.max() - height
            if gain > 0:
                x, height = tried[:, [values.argmax()]], values.max()
            if not axes.size or (step and not gain > _LEAST_GAIN):
                break
            tried = x + np.hstack([self._newton_step(x, axes) * _LENGTHS, np.kron(axes, _MOVES)])
        return x, float(height)

    def _is_rough(self, x: Array, height: float) -> bool:
        """Whether the formula has lost its digits here, as 1 - exp(-y) does at a tiny y."""
        direction = np.sqrt(np.arange(1, len(x) + 1))[:, None]
        values = self._log_density(x + _TINY_STEP * direction * np.arange(-3, 4))
        allowed = _ROUGHNESS + _TINY_STEP * abs(height - self.peak) / 10
        return not abs(np.diff(values, 2)).max() < allowed

    def _ridge(self, name: str, sign: int) -> tuple[list[float], list[float]]:
        """The distances that can be reached along a parameter, and the ridge's heights there.

        If the density rises above the peak far from the start, the only height is infinity.
        """
        axis, prior = list(self.priors).index(name), self.priors[name]
        distances = _DISTANCES
        if prior.support == "count":
            distances = distances / distances[-1] * np.log(MOST_COUNT / self._usual_count)
        elif prior.support != "real":
            low, high = limits(prior)
            u = self.starts[name].centre + sign * distances
            distances = distances[(low < u) & (u < high)]
        reached, heights = list[float](), list[float]()
        x = before = self.top
        for distance in distances:
            # The ridge may stay put, move as the log of the distance, or move in proportion to it.
            starts = np.hstack([x + (x - before) * [0, 1, 2], self.top])
            starts[axis] = sign * distance
            before, (x, height) = x, self._climb(starts, axis, 2 * LOG_EXTREME)
            if height == -np.inf or self._is_rough(x, height):
                break
            if height > self.peak and (abs(x[self._doubtful]) > 2 * _NEAR).any():
                return [], [np.inf]
            if abs(x).max() > LOG_EXTREME:
                break
            if height < self.peak - _DEPTH * (self.obs.n + 1):
                return [], []
            reached.append(distance)
            heights.append(height)
        return reached, heights

    def tail(self, name: str, sign: int) -> str | None:
        """Whether a tail is "endless" or "too long" to compute; None if it is neither."""
        distances, heights = self._ridge(name, sign)
        if np.inf in heights:
            return "endless"
        if len(distances) < 3 or distances[-1] < _JUDGED_FROM:
            return None
        fall, stretch = heights[-2] - heights[-1], distances[-1] - distances[-2]
        is_flat = sign > 0 and self.priors[name] == Flat()
        if fall < _LEAST_FALL or (is_flat and _is_overtaken(distances, heights)):
            return "endless"
        rest = heights[-1] + np.log(stretch / fall) - self.peak
        return "too long" if rest > _LOG_NEGLIGIBLE else None

    def rate_of_fall(self, name: str) -> float:
        """The k for which the chance of a value above x falls as x^-k; infinite if faster."""
        distances, heights = self._ridge(name, 1)
        if len(distances) < 3 or distances[-1] < _JUDGED_FROM:
            return np.inf
        return (heights[-2] - heights[-1]) / (distances[-1] - distances[-2])


def _is_overtaken(distances: list[float], heights: list[float]) -> bool:
    """Whether a ridge that is still falling will rise again, further out than can be computed.

    On the log scale a `Flat` prior rises in proportion to the distance. It overtakes any likelihood
    whose log falls as the log of the distance, or as a power of it below 1. Each distance is twice
    the last, so second differences remove a logarithm, and their ratio is 2 to that power.
    """
    if len(distances) < 4 or distances[-1] < 4 * _NEAR:
        return False
    falls = np.diff(np.subtract(distances, heights)[-4:])
    earlier, later = np.diff(falls)
    slope = later / (distances[-2] - distances[-3])
    slowing = falls[-1] < 2**0.9 * falls[-2] and 2**0.25 * earlier < later < 2**0.8 * earlier
    return bool(slope < 1 + _RATE_ERROR or slowing)


def _direction(name: str, prior: Any, sign: int) -> str:
    if sign > 0:
        return f"{name} grows"
    return f"{name} falls" if prior.support == "real" else f"{name} nears 0"


@quiet
def objection(model: Model, obs: Observations) -> str | None:
    """Why a model with every prior set has no posterior that can be computed; None if it has."""
    if not (doubtful := _doubtful(model)):
        return None
    priors = improper(model)
    if model.latent(obs):
        if not priors:
            return None
        return f"{model.name} has a latent path, so the posterior under {priors} cannot be checked."
    if isinstance(model, FaultCountModel) and (why := _fault_count_objection(model, obs)):
        return f"{model.name} has no posterior under {priors}: {why}."

    walk = _Walk(model, obs)
    for name in doubtful:
        prior = model.priors[name]
        for sign in {"count": [1], "unit": [-1]}.get(prior.support, [1, -1]):
            if (tail := walk.tail(name, sign)) is None:
                continue
            known_to_exist = not priors or _faults_tail_power(model) is not None
            if tail == "endless" and not known_to_exist:
                return (
                    f"{model.name} has no posterior under {priors}: as "
                    f"{_direction(name, prior, sign)}, the other parameters can make up for it "
                    "or the data cease to notice, so the posterior density does not fall away."
                )
            beyond = "10^15" if prior.support == "count" else "the values that can be computed"
            return (
                f"under {name} ~ {prior}, the posterior of {model.name} falls so slowly as "
                f"{_direction(name, prior, sign)} that part of it lies beyond {beyond}."
            )
    return None


def require_posterior(model: Model, obs: Observations) -> None:
    """Refuse priors that leave no posterior, or one whose tail would have to be cut off."""
    if why := objection(model, obs):
        raise ModelError(why, "Give a proper prior with a shorter tail, or leave the prior out.")


@quiet
def missing_moments(model: Model, obs: Observations) -> list[str]:
    """A sentence for each parameter whose posterior has no mean, or no standard deviation."""
    names = [name for name in _doubtful(model) if model.priors[name].support != "unit"]
    if not names or model.left_out or model.latent(obs):
        return []
    walk, sentences = _Walk(model, obs), []
    for name in names:
        if (rate := walk.rate_of_fall(name) - _RATE_ERROR) <= 2:
            missing = "mean and standard deviation are" if rate <= 1 else "standard deviation is"
            sentences.append(
                f"Under {name} ~ {model.priors[name]}, the posterior of {name} has so long a tail "
                f"that its {missing} infinite or nearly so, whatever the draws give. Quote "
                "medians and intervals."
            )
    return sentences


def first_proper(model: Model, obs: Observations, least: int = 0) -> int:
    """The fewest observations, from ``least`` up, after which the model has a posterior.

    More data cannot take a posterior away, so the search is by bisection. It raises if even the
    whole record leaves none.
    """
    if not _doubtful(model):
        return least
    full = model.scaled_to(obs)
    require_posterior(full, full.prepare(obs))

    def is_proper(rows: int) -> bool:
        past = obs.rows(0, rows)
        if (model.left_out and not past.n) or (improper(model) and not rows):
            return False
        scaled = model.scaled_to(past if model.left_out else obs)
        return objection(scaled, scaled.prepare(past) if rows else past) is None

    if is_proper(least):
        return least
    low, high, stride = least, len(obs), 1
    while high - low > 1:  # The answer is usually small, so try short strides first.
        middle = min(low + stride, (low + high) // 2)
        low, high = (low, middle) if is_proper(middle) else (middle, high)
        stride *= 2
    return high
