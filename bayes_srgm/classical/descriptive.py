"""Figures that need no model fitting: descriptive statistics and the hand regression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts, require_data
from bayes_srgm.errors import DataError, warn
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array


def describe(data: Data) -> pd.Series:
    """Statistics of the gaps between failures, or of the counts per period.

    The sd, skewness and excess kurtosis are the usual bias-corrected sample ones; each is left
    out when there are too few values for it, and the last two when all the values are equal.

    Parameters
    ----------
    data
        The failures.

    Returns
    -------
    Series
        The statistics by name.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> float(describe(bs.dataset("ntds"))["median"])
    5.5
    """
    require_data(data, "describe")
    counted = isinstance(data, FailureCounts)
    values = pd.Series(data.counts if isinstance(data, FailureCounts) else data.intervals)
    unit = values.max() or 1
    scaled = values / unit  # pandas takes moments below 1e-14 for zero.
    varied = scaled.std() > 1e-7  # Equal gaps still differ by the rounding of their times.
    statistics = {
        "failures": data.n,
        "end": data.end,
        "mean": values.mean(),
        "sd": scaled.std() * unit,
        "min": values.min(),
        "median": values.median(),
        "max": values.max(),
        "skewness": scaled.skew() if varied else np.nan,
        "excess_kurtosis": scaled.kurt() if varied else np.nan,
    }
    return pd.Series(statistics, dtype=float, name="counts" if counted else "intervals").dropna()


@dataclass(frozen=True)
class LogRegression:
    """The curve mu (1 - exp(-beta t)) from `log_regression`, and the periods it could use.

    ``mu`` is infinite if the counts do not fall.
    """

    mu: float
    beta: float
    periods: int


def log_regression(data: Data) -> LogRegression:
    """Estimate the exponential growth curve by regressing log count on time.

    A period of length w about the time t expects mu 2 sinh(beta w / 2) exp(-beta t) failures,
    so the log of count / w is close to a line in t with slope -beta. Periods with no failure
    have no log: they are left out, with a warning.

    Parameters
    ----------
    data
        Counts per period. It warns if periods are too long and unequal for a line.

    Returns
    -------
    LogRegression
        The total of faults ``mu``, and the rate ``beta``.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> round(log_regression(bs.dataset("kim_test_runs")).mu, 2)
    867.67
    """
    require_data(data)
    if not isinstance(data, FailureCounts):
        raise DataError(
            "log_regression needs counts per period.", "Bin the times: data.binned(ends)."
        )
    used = data.counts > 0
    if used.sum() < 2:
        raise DataError("log_regression needs two periods with failures.", "Use bs.fit instead.")
    if not used.all():
        warn(
            f"{(~used).sum()} of {len(used)} periods have no failure and were left out, which "
            "biases the regression. Use longer periods, or bs.mle."
        )
    counts, width = data.counts[used], np.diff(data.ends, prepend=0.0)[used]
    middle = data.ends[used] - width / 2

    def decay(logs: Array) -> float:
        return float(-np.polyfit(middle / data.end, logs, 1)[0] / data.end)

    beta = decay(np.log(counts / width))
    if beta * data.end < 1e-12:
        warn("the counts do not fall with time, so the curve has no finite total of faults.")
        return LogRegression(np.inf, beta, len(counts))
    log_density = np.log(counts / -np.expm1(-beta * width)) - beta * width / 2
    if abs(decay(log_density) / beta - 1) > 0.05:
        warn("the periods are too long and unequal for a line to describe them. Use bs.mle.")
    log_mu = log_density + beta * middle
    return LogRegression(float(np.exp(log_mu.mean())), beta, len(counts))
