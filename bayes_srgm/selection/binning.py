"""Shortcuts that keep a comparison quick on a very long record.

The record is counted in fewer, longer periods. Counts have an exact likelihood of their own, so
nothing is approximated, and only the timing within each period is lost. The slowest models and the
earliest scores may be left out too.
"""

import math

import numpy as np

from bayes_srgm.data.plan import covariates_of
from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import catalogue

#: A record with more failures or more periods than these is counted in at most `_PERIODS` periods.
_MOST_FAILURES, _MOST_PERIODS = 2000, 1000
_PERIODS = 100
#: With more failures than this, the posterior of a four-parameter curve is so narrow that
#: integrating it takes minutes.
_MOST_FOR_FOUR = 10_000
#: A dated record of fewer days than this is counted in periods shorter than a day.
_FEWEST_DAYS = 30
#: In a record of over `_MOST_FAILURES` failures, scoring starts only after this many periods and
#: this share of the failures.
_UNSCORED_PERIODS, _UNSCORED_SHARE = 5, 0.1


def _whole_weeks(days: float) -> int:
    """A period's length in days, rounded up to whole weeks so that each has as many weekends."""
    return 1 if days <= 1 else 7 * math.ceil(days / 7)


def _binned(data: FailureTimes) -> tuple[FailureCounts, str]:
    if data.origin is None or data.end < _FEWEST_DAYS:
        return data.binned(np.linspace(0, data.end, _PERIODS + 1)[1:]), "of equal length"
    days = _whole_weeks(data.end / _PERIODS)
    ends = np.append(np.arange(days, data.end, days), data.end)
    return data.binned(ends), "of a day" if days == 1 else f"of {days} days"


def _merged(data: FailureCounts) -> tuple[FailureCounts, str]:
    length = len(data.ends)
    each = math.ceil(length / _PERIODS)
    if data.origin is not None and np.median(np.diff(data.ends)) == 1:
        each = _whole_weeks(each)
    lasts = np.minimum(np.arange(0, length, each) + each, length) - 1
    return data.joined(lasts), f"of {each:,} each"


def condense(data: Data) -> tuple[Data, str]:
    """The record to analyse and, if it is not the one given, a sentence that says how."""
    many = data.n > _MOST_FAILURES
    if isinstance(data, FailureTimes) and many:
        shorter, size = _binned(data)
        what = f"The {data.n:,} failure times were counted in"
    elif isinstance(data, FailureCounts) and len(data.ends) > (_PERIODS if many else _MOST_PERIODS):
        shorter, size = _merged(data)
        what = f"The {len(data.ends):,} periods were merged into"
    else:
        return data, ""
    return shorter, (
        f"{what} {len(shorter.ends):,} periods {size}, to keep the analysis quick. Every failure "
        "is counted; only the timing within a period is lost."
    )


def quick_models(data: Data) -> tuple[dict[str, Model], str]:
    """The catalogue, less any models that would take minutes, and a sentence that names those."""
    models = catalogue(covariates_of(data))
    if data.n <= _MOST_FOR_FOUR:
        return models, ""
    slow = [
        name
        for name, one in models.items()
        if not one.uses_importance_sampling and len(one.left_out) > 3
    ]
    return {name: one for name, one in models.items() if name not in slow}, (
        f"Models with four parameters ({', '.join(slow)}) are slow on so many failures, and are "
        "left out unless you name them."
    )


def later_start(data: Data) -> int | None:
    """Where to begin scoring a record of very many failures; None leaves it to `compare`.

    A few periods with hundreds of failures each fix some combinations of the parameters tightly and
    leave others free. Such a posterior is slow to integrate, and the scores that it gives say more
    about the priors than about the models. So scoring starts after a quarter of the periods (five
    at least) and a tenth of the failures.
    """
    totals = data.cumulative()[1]
    if data.n <= _MOST_FAILURES or not totals[:-1].any():
        return None
    early = int(np.searchsorted(totals, data.n * _UNSCORED_SHARE)) + 1
    unscored = max(len(totals) // 4, _UNSCORED_PERIODS, early)
    return min(unscored + 1, len(totals))


def same_start(start: int, given: Data, shorter: Data) -> int:
    """Translate the first scored observation of the ``given`` record to its condensed form.

    That is the first period of ``shorter`` that holds no observation earlier than ``start``.
    """
    if start == 1:
        return 1
    before = given.cumulative()[0][start - 2]
    ends = shorter.cumulative()[0]
    return min(int(np.searchsorted(ends, before)) + 2, len(ends))
