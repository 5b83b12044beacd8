"""Elementwise mathematics that takes NumPy arrays and PyTensor tensors alike.

A model's formulas call these, and so are written once for every engine. PyTensor is imported
only when a tensor is passed. NumPy's and SciPy's names keep their meaning; ``sigmoid`` is
1 / (1 + exp(-x)), ``softplus`` log(1 + exp(x)) and ``log1mexp`` log(1 - exp(x)).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

__all__ = [
    "cumsum",
    "exp",
    "expm1",
    "gammaln",
    "log",
    "log1mexp",
    "log1p",
    "log1pmx",
    "log_gammaincc",
    "log_ndtr",
    "log_rising",
    "maximum",
    "minimum",
    "sigmoid",
    "softplus",
    "where",
]

#: Stands in for zero under a logarithm, where a likelihood must stay finite.
TINY = 1e-300
#: Past the first, 1 + exp(x) rounds to exp(x). Past the second, NumPy's exp is ten times slower.
_LINEAR, _OUT_OF_RANGE = 37.0, 700.0
#: Taken off a result, so that what was held in range is zero.
_LEAST = np.exp(-_OUT_OF_RANGE)
#: On fewer values, one slow operation is quicker than several fast ones.
_MANY = 1000


def is_tensor(*values: Any) -> bool:
    """Whether any of the values is a PyTensor variable."""
    for value in values:  # noqa: SIM110  A generator would cost more than a small formula does.
        if hasattr(value, "owner"):
            return True
    return False


def _either(name: str, numeric: Callable[..., Any]) -> Callable[..., Any]:
    def function(*args: Any) -> Any:
        if is_tensor(*args):
            import pytensor.tensor as pt

            # PyTensor would hold a round Python number, and functions of it, in single precision.
            doubles = (np.float64(arg) if isinstance(arg, int | float) else arg for arg in args)
            return getattr(pt, name)(*doubles)
        return numeric(*args)

    function.__name__ = name
    return function


def _odds(x: Any) -> Any:
    """exp(x), as far as it matters beside 1."""
    return np.exp(np.asarray(x).clip(-_OUT_OF_RANGE, _LINEAR)) - _LEAST


def _sigmoid(x: Any) -> Any:
    odds = _odds(x)
    return odds / (1 + odds)


def _softplus(x: Any) -> Any:
    return np.maximum(np.log1p(_odds(x)), x)


def _log1mexp(x: Any) -> Any:
    with np.errstate(over="ignore"):
        return -np.log1p(1 / np.expm1(0.0 - x))


exp = _either("exp", np.exp)
expm1 = _either("expm1", np.expm1)
log = _either("log", np.log)
log1p = _either("log1p", np.log1p)
gammaln = _either("gammaln", special.gammaln)
maximum = _either("maximum", np.maximum)
minimum = _either("minimum", np.minimum)
where = _either("switch", np.where)
#: 1 / (1 + exp(-x))
sigmoid = _either("sigmoid", _sigmoid)
#: log(1 + exp(x))
softplus = _either("softplus", _softplus)
#: log(1 - exp(x)), for x <= 0
log1mexp = _either("log1mexp", _log1mexp)
_gammainc = _either("gammainc", special.gammainc)
_gammaincc = _either("gammaincc", special.gammaincc)


def cumsum(x: Any) -> Any:
    """Running totals down the first axis."""
    return x.cumsum(axis=0)


def log1pmx(x: Any) -> Any:
    """log(1 + x) - x, accurate near zero."""
    small = minimum(x, 1e-3)
    series = -(small**2) * (1 / 2 - small * (1 / 3 - small * (1 / 4 - small / 5)))
    return where(x < 1e-3, series, log1p(x) - x)


def log_rising(d: Any, count: Any) -> Any:
    """The log of (1 + d) (1 + 2 d) ... (1 + (count - 1) d), accurate for tiny d."""
    if is_tensor(d, count) or np.shape(count)[1:] != (1,):
        return _log_rising(d, count)
    # Most rows of a column of counts hold none or one, and gammaln is dear.
    d, rows = np.broadcast_arrays(d, count)[0], count[:, 0] > 1
    result = np.zeros(d.shape)
    result[rows] = _log_rising(d[rows], count[rows])
    return result


def _log_rising(d: Any, count: Any) -> Any:
    pairs = count * (count - 1) / 2
    series = d * pairs * (1 - d * ((2 * count - 1) / 6 - d * pairs / 3))
    safe = maximum(d, 1e-15)
    exact = gammaln(1 / safe + count) - gammaln(1 / safe) + count * log(safe)
    return where(d * count > 1e-3, exact, series)


def _log_ndtr(x: Any) -> Any:
    """SciPy's takes twice as long as its CDF and a logarithm, so it is kept for the tails."""
    if np.size(x) < _MANY:
        return special.log_ndtr(x)
    result, tails = np.log(special.ndtr(x.clip(-30.0, 3.0))), (x < -30) | (x > 3)
    result[tails] = special.log_ndtr(x[tails])
    return result


def log_ndtr(x: Any) -> Any:
    """The log of the standard normal CDF, accurate in both tails."""
    if not is_tensor(x):
        return _log_ndtr(x)
    import pytensor.tensor as pt

    far, near = minimum(x, -20.0), maximum(x, -20.0)
    y = 1 / far**2
    mills = log1p(-y * (1 - 3 * y * (1 - 5 * y * (1 - 7 * y * (1 - 9 * y)))))
    tail = -(far**2) / 2 - log(-far * np.sqrt(2 * np.pi)) + mills
    root2 = np.sqrt(2.0)
    lower = log(pt.erfc(-near / root2) / 2)
    upper = log1p(-pt.erfc(maximum(x, 0.0) / root2) / 2)
    return where(x < -20, tail, where(x < 0, lower, upper))


def _tensor_log_gammaincc(shape: Any, x: Any) -> Any:
    """PyTensor's own gradient in the shape is a slow series; a central difference replaces it."""
    import pytensor.tensor as pt
    from pytensor.gradient import disconnected_grad

    held = disconnected_grad(pt.as_tensor(shape, dtype="float64"))

    def at(a: Any) -> Any:
        lower = log1p(-_gammainc(a, minimum(x, held)))
        return where(x < held, lower, log(_gammaincc(a, maximum(x, held)) + TINY))

    step = 1e-5 * held
    slope = disconnected_grad((at(held + step) - at(held - step)) / (2 * step))
    return at(held) + (shape - held) * slope


def log_gammaincc(shape: Any, x: Any) -> Any:
    """The log of the chance that a Gamma(shape, 1) variate exceeds x, accurate at both ends."""
    if is_tensor(shape, x):
        return _tensor_log_gammaincc(shape, x)
    shape, x = np.broadcast_arrays(shape, x)
    # SciPy's upper tail is many times slower below 1, where it is small only if the shape is.
    low = (x < shape) | ((x < 1) & (shape > 0.01))
    result = np.empty(x.shape)
    result[low] = np.log1p(-special.gammainc(shape[low], x[low]))
    result[~low] = np.log(special.gammaincc(shape[~low], x[~low]))
    return result
