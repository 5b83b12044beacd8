"""Small numerical tools and argument checks that several layers share."""

import functools
import numbers
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from bayes_srgm.errors import ModelError

Array = NDArray[Any]
Seed = int | np.random.Generator | None
P = ParamSpec("P")
R = TypeVar("R")


def quiet(function: Callable[P, R]) -> Callable[P, R]:
    """Let a function overflow and take log(0) in silence; it deals with the infinities itself."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def normalise(log_mass: Array, axis: int = -1) -> tuple[Array, Array]:
    """The log of the total along an axis, and each entry's share of it."""
    top = np.maximum(log_mass.max(axis=axis, keepdims=True), -1e300)
    shares = np.exp(np.maximum(log_mass - top, -700))  # Underflow is many times slower.
    total = shares.sum(axis=axis, keepdims=True)
    shares /= total
    log_total = np.where(top > -1e300, top + np.log(total), -np.inf)
    return log_total.squeeze(axis), shares


def aliasing(curvature: Array) -> Array:
    """The relative error of summing a peak over equally spaced nodes.

    ``curvature`` is the second difference of the log of the peak. The formula is the leading
    term of Poisson's summation formula for a Gaussian.
    """
    return 2 * np.exp(-2 * np.pi**2 / np.maximum(np.abs(curvature), 0.1))


@quiet
def fewer_than(count: Array, mean: Array, size: Any = None) -> Array:
    """P(X < count) for X Poisson with this mean or, given a size, negative binomial."""
    if (most := int(count.max(initial=0))) <= 12:  # Summing the masses is then far quicker.
        mass = np.exp(-mean if size is None else -size * np.log1p(mean / size))
        total = mass * (count > 0)
        if most > 1:
            odds = np.minimum(mean, 1e300) if size is None else 1 / (1 + size / mean)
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
    """Elementwise, the point between two bounds from which ``reached`` holds."""
    for _ in range(steps):
        middle = (low + high) / 2
        past = reached(middle)
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return high


def poisson(mean: Array, rng: np.random.Generator) -> Array:
    """Poisson variates; means too large for a 64-bit count are held at 10^15."""
    return rng.poisson(np.clip(mean, 0, 1e15))


def whole(value: Any, what: str, least: int = 1) -> int:
    """``value`` as an int, if it is a whole number no smaller than ``least``."""
    number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    if not number or not least <= value < np.inf or value != int(value):
        raise ModelError(f"{what} must be a whole number, {least} or more, but it is {value!r}.")
    return int(value)


def durations(values: ArrayLike, what: str) -> Array:
    """One time, or a flat list of them, each finite and not negative."""
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        array = np.array(np.nan)
    if array.ndim > 1 or not array.size or not np.all((array >= 0) & (array < np.inf)):
        raise ModelError(
            f"{what} must be a finite number, zero or more, or a list of them, but it is "
            f"{values!r}."
        )
    return array


def duration(value: Any, what: str) -> float:
    """One finite time greater than zero."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise ModelError(f"{what} must be a finite number above zero, but it is {value!r}.")
    return float(value)


def chance(value: Any, what: str) -> float:
    """One probability strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise ModelError(f"{what} must lie between 0 and 1, such as 0.9, but it is {value!r}.")
    return float(value)


def seed_of(seed: Seed) -> int:
    """A seed that can be written down: the one given, or one from a generator or the system."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**53))
    return whole(seed, "seed", least=0)
