"""Faults left in an average that holds models whose failures never run out.

Such a model has no total, so it counts its failures up to a cap. The cap then decides the mean. It
decides the median too if those models carry half the weight. With somewhat less, the median lies
in the gap between the two kinds of model, where a small change of the weights moves it tenfold.
Counting one record by day and by week is enough to make such a change.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_srgm.posterior.estimate import Estimate
from bayes_srgm.posterior.growth import NO_LIMIT
from bayes_srgm.runtime.numerics import Array

#: Where failures never run out, faults left counts those in this many times the testing so far.
LIFETIME = 100
#: A median is withheld if twice the odds on those models would raise the total of faults,
#: found and left, by more than half.
_ODDS, _MOST_RISE = 2.0, 1.5
#: From this share of the draws on, the upper end of the 90% interval is set by the cap as well.
_TAIL = 0.05
_NO_MEAN = "No mean is given, since that cap would decide it."
UNTOLD = (
    "Faults left cannot be told from this record: a median would turn on that cap and that "
    "weight. Go by a forecast over a stated horizon."
)


def _median_is_steady(counts: Array, capped: Array, found: int) -> bool:
    if capped.mean() >= 0.5:
        return False
    usual, shifted = (
        np.quantile(counts, 0.5, weights=np.where(capped, odds, 1.0), method="inverted_cdf")
        for odds in (1.0, _ODDS)
    )
    return bool(found + shifted <= _MOST_RISE * (max(found, 1) + usual))


def withholding(left: Estimate, capped: Array, found: int) -> Estimate:
    """The faults left, less the summaries that the ``capped`` draws make meaningless.

    ``found`` is the number of failures so far.
    """
    if not capped.any():
        return left
    if not _median_is_steady(left.draws.values.ravel(), capped, found):
        return replace(left, withheld=("mean", "median"), doubts=(*left.doubts, UNTOLD, NO_LIMIT))
    doubts = (*left.doubts, _NO_MEAN, *[NO_LIMIT] * bool(capped.mean() >= _TAIL))
    return replace(left, withheld=("mean",), doubts=doubts)
