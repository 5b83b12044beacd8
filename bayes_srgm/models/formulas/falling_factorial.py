"""The log of the falling factorial N (N - z) ... (N - z (n - 1)) in the JM and GO likelihoods.

The product is z^n Gamma(N / z + 1) / Gamma(N / z - n + 1), so its cost need not grow with n.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.models.futures.removal import ROUNDING
from bayes_srgm.ops import TINY, gammaln, is_tensor, log, maximum, where
from bayes_srgm.runtime.numerics import Array

#: Where z n / N is below this, the two log gammas would cancel, so a series in z / N is used.
_SERIES_BELOW = 1e-3
#: A z of zero is replaced by this, to avoid dividing by zero.
_MIN_Z = 1e-30
#: From this argument on, three terms of Stirling's series give log Gamma to about 1e-13.
_STIRLING_FROM = 24.0
#: For arrays of at least this size, Stirling's series is faster than ``gammaln``.
_LARGE_ARRAY = 2000


def log_falling(N: Any, z: Any, n: Any) -> Any:
    """The log of N (N - z) ... (N - z (n - 1)), whose factors must all be positive."""
    if is_tensor(N, z, n) or np.size(N) < _LARGE_ARRAY:
        return _by_log_gamma(N, z, n)
    return _by_stirling(N, z, n)


def _by_log_gamma(N: Any, z: Any, n: Any) -> Any:
    """A difference of log gammas or, where that would cancel, a third-order series in z / N."""
    safe_N, safe_z = maximum(N, ROUNDING), maximum(z, _MIN_Z)
    is_accurate = safe_N * _SERIES_BELOW < z * n
    M = N / safe_z
    exact = n * log(safe_z) + gammaln(M + 1) - gammaln(maximum(M - n + 1, TINY))
    if not is_tensor(is_accurate) and np.all(is_accurate):
        return exact
    r, pairs = z / safe_N, n * (n - 1) / 2
    series = n * log(safe_N) - r * pairs * (1 + r * ((2 * n - 1) / 6 + r * pairs / 3))
    return where(is_accurate, exact, series)


def _by_stirling(N: Array, z: Any, n: Any) -> Array:
    """Stirling's series for both log gammas, except where an argument is too small for it."""
    safe_z = np.maximum(z, _MIN_Z)
    low = np.maximum(N * (1 / safe_z) - (n - 1), _STIRLING_FROM)
    result = n * (np.log(N + safe_z) - 1) + (low - 0.5) * np.log1p(n / low)
    result += _stirling_remainder(low + n) - _stirling_remainder(low)
    small = np.nonzero(low == _STIRLING_FROM)
    result[small] = _by_log_gamma(*(np.broadcast_to(x, low.shape)[small] for x in (N, z, n)))
    return result


def _stirling_remainder(x: Array) -> Array:
    """The difference between log Gamma(x) and Stirling's formula, to three terms."""
    inverse = 1 / x
    square = inverse * inverse
    return inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260)))
