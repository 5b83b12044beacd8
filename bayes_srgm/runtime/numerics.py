"""Small numerical tools and argument checks that several layers share."""

import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from bayes_srgm.errors import must

Array = NDArray[Any]
Seed = int | np.random.Generator | None

#: Likelihoods are computed this many values at a time, to stay in the cache.
CHUNK = 200_000
#: Stands in for infinity where a sum or a difference of two must stay a number.
HUGE = 1e300
#: The exponential of anything lower underflows, which is many times slower.
_LEAST_LOG = -700
#: A peak flatter than this is summed without any error that a float could hold.
_LEAST_CURVATURE = 0.5
#: Up to this power, the rounding in 1 + x moves a log by under 1e-12.
_MODEST_POWER = 5000
#: Up to this count, summing the masses is far quicker than the incomplete gamma function.
_MOST_SUMMED = 40
#: Expected counts are held at this, which a 64-bit count can still hold.
MOST_EXPECTED = 1e15
#: Lets a function overflow and take log(0) in silence; it deals with the infinities itself.
quiet = np.errstate(all="ignore")


def normalise(log_mass: Array, axis: int = -1) -> tuple[Array, Array]:
    """The log of the total along an axis, and each entry's share of it."""
    top = np.maximum(log_mass.max(axis=axis, keepdims=True), -HUGE)
    shares = np.subtract(log_mass, top, dtype=float)
    np.exp(shares.clip(_LEAST_LOG, 0.0, out=shares), out=shares)
    total = shares.sum(axis=axis, keepdims=True)
    shares *= 1 / total
    log_total = np.where(top > -HUGE, top + np.log(total), -np.inf)
    return log_total.squeeze(axis), shares


def aliasing(curvature: Array) -> Array:
    """The relative error of summing a peak over equally spaced nodes.

    ``curvature`` is the second difference of the log of the peak. The formula is the leading
    term of Poisson's summation formula for a Gaussian. Single precision does for an error, and is
    four times as fast.
    """
    exponent = -2 * np.pi**2 / np.maximum(np.abs(curvature), _LEAST_CURVATURE)
    return np.multiply(np.exp(exponent, dtype=np.float32), 2, dtype=float)


def log_power(x: Any, power: Any) -> Array:
    """The log of (1 + x)^power. ``log1p`` is kept for large powers, since it is slow."""
    return power * (np.log(1 + x) if np.max(power, initial=0) < _MODEST_POWER else np.log1p(x))


@quiet
def fewer_than(count: Array, mean: Array, size: Any = None) -> Array:
    """P(X < count) for X Poisson with this mean or, given a size, negative binomial."""
    if (most := int(count.max(initial=0))) <= _MOST_SUMMED:
        mass = np.exp(-mean if size is None else -log_power(mean / size, size))
        total = mass * (count > 0)
        if most > 1:
            odds = np.minimum(mean, HUGE) if size is None else 1 / (1 + size / mean)
        for k in range(1, most):
            mass = mass * odds * ((1 if size is None else size + k - 1) / k)
            total += mass * (count > k)
        return total
    count, mean, shape = np.broadcast_arrays(count, mean, 1.0 if size is None else size)
    result = np.zeros(mean.shape)
    some = count > 0
    c, m, r = count[some], mean[some], shape[some]
    result[some] = special.gammaincc(c, m) if size is None else special.betainc(r, c, r / (r + m))
    return result


def bisect(reached: Callable[[Array], Array], low: Any, high: Any, steps: int) -> Array:
    """Elementwise, the point between two bounds from which ``reached`` holds.

    SciPy's elementwise root finder drops the elements that are done, so it cannot take a function
    that holds a value for each of them, as a model bound to draws does.
    """
    for _ in range(steps):
        middle = (low + high) / 2
        past = reached(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def poisson(mean: Array, rng: np.random.Generator) -> Array:
    """Poisson variates; means too large for a 64-bit count are held at 10^15."""
    return rng.poisson(np.clip(mean, 0, MOST_EXPECTED))


def whole(value: Any, what: str, least: int = 1) -> int:
    """``value`` as an int, if it is a whole number no smaller than ``least``."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not number or not least <= value < np.inf or value != int(value):
        raise must(what, f"be a whole number, {least} or more", value)
    return int(value)


def durations(values: ArrayLike, what: str) -> Array:
    """One time, or a flat list of them, each finite and not negative."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or not array.size or not np.all((array >= 0) & (array < np.inf)):
        raise must(what, "be a finite number, zero or more, or a list of them", values)
    return array


def duration(value: Any, what: str) -> float:
    """One finite time greater than zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise must(what, "be a finite number above zero", value)
    return float(value)


def chance(value: Any, what: str) -> float:
    """One probability strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise must(what, "lie between 0 and 1, such as 0.9", value)
    return float(value)


def seed_of(seed: Seed) -> int:
    """A seed that can be written down: the one given, or one from a generator or the system."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))
    return whole(seed, "seed", least=0)
