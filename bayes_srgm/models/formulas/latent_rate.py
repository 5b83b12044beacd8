"""A release's life cycle with a wandering rate, and the priors that real releases give it."""

from __future__ import annotations

import csv
import functools
import os
from collections.abc import Iterable, Mapping
from dataclasses import field
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError, spelled
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.parameters import Param, parameter, positive
from bayes_srgm.models.spans import BURST_SHARE
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.ops import TINY, exp, expm1, log, log1p, maximum, sigmoid, softplus
from bayes_srgm.priors import LogNormal, Prior

RELEASE_PRIORS = Path(__file__).parents[1] / "release_priors.csv"
#: How the command line turns those priors off.
NO_CALENDAR_FLAG = "add --no-calendar"
#: The rise to the plateau is logistic, and its time scale is this share of ``life``.
_RAMP = 0.06
#: At x lives after the onset, the rate of the main phase is (1 + x^_SHARPNESS)^(-1 - 1/_SHARPNESS)
#: and that of the tail is (1 + x)^-_TAIL.
_SHARPNESS, _TAIL = 5.0, 1.55
#: The learned median of ``rate`` is shifted if the record's mean rate is not between these
#: multiples of it.
_QUIETEST, _BUSIEST = 1 / 20, 3.0
#: When a learned median is shifted to suit the record, add 1.75 times the log shift, at most 1.5,
#: to sigma in quadrature.
_WIDENING, _MOST_WIDENING = 1.75, 1.5
#: The learned parameters, each with the power of time in its unit. The table gives ``dispersion``
#: as the variance of the bursts over one week.
LEARNED = {"rate": -1, "onset": 1, "life": 1, "thin": 0, "tail": 0, "dispersion": 1}
#: A table of priors: rows of a parameter's name, its median in weeks and the sd of its log.
Table = tuple[tuple[str, float, float], ...]


class _Phases(Model):
    finite = True
    rate: Param = parameter(lambda n, T: LogNormal(np.log(2 * n / T), 1.5))
    onset: Param = positive(0.1, spread=1.5, time=1)
    life: Param = positive(0.5, spread=2, time=1)
    thin: Param = positive(1, spread=0.7)
    tail: Param = positive(5, spread=1.5)


class LifeCycle(_Phases, NHPP):
    """The curve of `LatentRate`: a thin start, a plateau, and a fall to a long tail."""

    multiplier = "rate"

    def _age(self, t: Any) -> Any:
        """The time since the onset, as a multiple of ``life``."""
        ramp = _RAMP * self.life
        age = _RAMP * (softplus((t - self.onset) / ramp) - softplus(-self.onset / ramp))
        return maximum(age, 1e-30)

    def mean_value(self, t: Any) -> Any:
        ramp, age = _RAMP * self.life, self._age(t)
        early = ramp * (softplus(self.onset / ramp) - softplus((self.onset - t) / ramp))
        main = exp(-softplus(-_SHARPNESS * log(age)) / _SHARPNESS)
        late = -expm1((1 - _TAIL) * log1p(age)) / (_TAIL - 1)
        since = self.life * (main + self.tail * late) / (1 + self.tail)
        return self.rate * (self.thin * early + since)

    def log_intensity(self, t: Any) -> Any:
        age, begun = self._age(t), (t - self.onset) / (_RAMP * self.life)
        main = exp(-(1 + 1 / _SHARPNESS) * softplus(_SHARPNESS * log(age)))
        since = (main + self.tail * exp(-_TAIL * log1p(age))) / (1 + self.tail)
        return log(self.rate) + log(self.thin * sigmoid(-begun) + since * sigmoid(begun) + TINY)


_CURVE = LifeCycle()


def _checked(rows: Iterable[Any]) -> Table:
    given = {name: (median, spread) for name, median, spread in rows}
    table = tuple((name, float(given[name][0]), float(given[name][1])) for name in LEARNED)
    if not all(0 < median < np.inf and 0 < spread < np.inf for _, median, spread in table):
        raise ValueError("a median or a spread is not above zero")
    return table


def _table(source: Any) -> Table:
    """The table in a CSV file, or in a list of rows."""
    try:
        if not isinstance(source, str | os.PathLike):
            return _checked(source)
        with open(source, newline="", encoding="utf-8-sig") as file:
            return _checked(
                (x["parameter"], x["median"], x["spread"]) for x in csv.DictReader(file)
            )
    except (OSError, KeyError, TypeError, ValueError, csv.Error) as error:
        raise ModelError(
            f"{source} is no table of priors ({type(error).__name__}: {error}).",
            f"It needs the columns parameter, median and spread, and rows {', '.join(LEARNED)}.",
            argument="table",
        ) from None


@functools.cache
def _bundled() -> Table:
    return _table(RELEASE_PRIORS)


def learned(table: Any = None) -> dict[str, tuple[float, float]]:
    """Each learned prior's median, in weeks, and the standard deviation of its log."""
    rows = _bundled() if table is None else _table(table)
    return {name: (median, spread) for name, median, spread in rows}


def _plausible(obs: Observations) -> dict[str, tuple[float, float]]:
    """The range within which each learned median must lie to suit this record.

    The median life is at least the record's length: a record that has outlasted the usual life may
    be a whole tracker, whose rate need not fade.
    """
    own = obs.n / obs.end
    return {"life": (obs.end, np.inf), "rate": (own / _BUSIEST, own / _QUIETEST or np.inf)}


class LatentRate(_Phases, Wandering):
    """A rate that wanders around a life cycle, with priors learned from real releases.

    It suits the bugs that a tracker holds for one release.

    Each draw carries its own path, so every interval includes the uncertainty in today's rate. If
    the record's ``calendar`` is true, left-out priors come from the table. Otherwise they have no
    time scale but the record's length.

    Parameters
    ----------
    rate
        Failures per unit of time on the plateau.
    onset, life
        When the plateau begins, and how long it lasts.
    thin
        The rate before the onset, over the plateau's.
    tail
        The odds that a failure at the onset belongs to the slowly fading tail.
    memory, dispersion, wander, anchor
        As for `Drifting`.
    table
        A CSV file of priors to use in place of the bundled ones. It is read at once, and the model
        keeps its rows.
    from_releases
        The parameters whose priors came from the bundled table. Fitting sets it.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> weekly = bs.FailureCounts([2, 5, 9, 7, 11, 6, 8, 4, 5, 2], unit="weeks")
    >>> bs.fit(bs.LatentRate(), weekly, seed=1).forecast(13).median < 100
    True
    """

    name = "latent-rate"
    memory: Param = positive(0.45, spread=0.5, fixed=0.45)
    dispersion: Param = positive(0.1, spread=1.2, edges=(0,))
    wander: Param = positive(0.55, spread=0.5, fixed=0.55, edges=(0,))
    anchor: float | None = None
    table: Any = None
    from_releases: tuple[str, ...] = field(default=(), compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.table is not None:
            vars(self).update(table=_table(self.table))

    def replace(self, **arguments: Any) -> Self:
        kept = tuple(name for name in self.from_releases if name not in arguments)
        return super().replace(**arguments).at(from_releases=kept)

    def with_learned(self, priors: Mapping[str, Prior]) -> Self:
        """A copy with these priors, which were derived from the table."""
        bundled = tuple(priors) if self.table is None else ()
        return self.at(**priors, from_releases=self.from_releases + bundled)

    @property
    def sources(self) -> list[str]:
        if not self.from_releases:
            return []
        remedy = spelled("give the data calendar=False", NO_CALENDAR_FLAG)
        return [
            f"Because the data are in calendar time, {self.name} uses priors learned from "
            f"open-source releases; to turn them off, {remedy}."
        ]

    @property
    def trend(self) -> Model:
        return _CURVE.at(**{name: getattr(self, name) for name in _CURVE.parameters})

    def scaled_to(self, obs: Observations) -> Self:
        priors: dict[str, Prior] = {}
        for name, (median, spread) in learned(self.table).items() if obs.week else ():
            if getattr(self, name) is not None:
                continue
            median *= obs.week ** LEARNED[name]
            if name == "dispersion":
                median /= BURST_SHARE * (self.anchor or obs.end)
            moved = np.clip(median, *_plausible(obs).get(name, (0, np.inf)))
            widening = min(_WIDENING * abs(np.log(moved / median)), _MOST_WIDENING)
            priors[name] = LogNormal(np.log(moved), np.hypot(spread, widening))
        return Wandering.scaled_to(self.with_learned(priors).at(table=None), obs)
