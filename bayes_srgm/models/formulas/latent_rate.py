"""A release's life cycle with a wandering level, and the priors that real releases give it."""

from __future__ import annotations

import csv
import functools
import os
from pathlib import Path
from typing import Any, Self

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.parameters import Param, parameter, positive
from bayes_srgm.models.spans import BURST_SHARE
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.ops import TINY, exp, expm1, log, log1p, maximum, sigmoid, softplus
from bayes_srgm.priors import LogNormal

RELEASE_PRIORS = Path(__file__).parents[1] / "release_priors.csv"
#: The onset takes this share of the life.
_RAMP = 0.06
#: The main phase ends as (1 + x^_SHARPNESS)^(-1 - 1 / _SHARPNESS), the tail as (1 + x)^-_TAIL.
_SHARPNESS, _TAIL = 5.0, 1.55
#: A record's own rate may be this many times the learned one before that is put in doubt.
_BUSIEST, _QUIETEST = 3.0, 1 / 20
#: A learned prior that has to move widens by this many times the move, up to the most.
_DOUBT, _MOST_DOUBT = 1.75, 1.5
#: The power of time in each learned parameter's unit. A dispersion is learned for one week.
LEARNED = {"rate": -1, "onset": 1, "life": 1, "thin": 0, "tail": 0, "dispersion": 1}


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
        """The time since the onset, in lives."""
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


@functools.lru_cache(maxsize=64)
def _read(path: str, _changed: int) -> dict[str, tuple[float, float]]:
    with open(path, newline="", encoding="utf-8-sig") as file:
        rows = {row["parameter"]: row for row in csv.DictReader(file)}
    table = {name: (float(rows[name]["median"]), float(rows[name]["spread"])) for name in LEARNED}
    if not all(0 < number < np.inf for row in table.values() for number in row):
        raise ValueError("a median or a spread is not above zero")
    return table


def learned(path: str | None = None) -> dict[str, tuple[float, float]]:
    """Each learned prior's median, in weeks, and the standard deviation of its log."""
    path = path or str(RELEASE_PRIORS)
    try:
        return _read(path, os.stat(path).st_mtime_ns)
    except (OSError, KeyError, TypeError, ValueError, csv.Error) as error:
        raise ModelError(
            f"{path} is no table of priors ({type(error).__name__}: {error}).",
            f"It needs the columns parameter, median and spread, and rows {', '.join(LEARNED)}.",
            argument="table",
        ) from None


def _plausible(obs: Observations) -> dict[str, tuple[float, float]]:
    """The range to which a record holds each learned median.

    One that has outlasted the usual life may be a whole tracker, which need not fade.
    """
    own = obs.n / obs.end
    return {"life": (obs.end, np.inf), "rate": (own / _BUSIEST, own / _QUIETEST or np.inf)}


class LatentRate(_Phases, Wandering):
    """A rate that wanders around a life cycle, with priors learned from real releases.

    It suits the bugs that a tracker holds for one release.

    Each draw carries its own path, so every interval includes today's unknown level. When the
    record's unit is calendar time, left-out priors come from the table. Otherwise they have no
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
        A CSV file of priors to use in place of the bundled ones.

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
    table: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.table is not None:
            vars(self).update(table=str(self.table))
            learned(self.table)

    @property
    def trend(self) -> Model:
        return _CURVE.at(**{name: getattr(self, name) for name in _CURVE.parameters})

    def scaled_to(self, obs: Observations) -> Self:
        priors = {}
        for name, (median, spread) in learned(self.table).items() if obs.week else ():
            if getattr(self, name) is not None:
                continue
            median *= obs.week ** LEARNED[name]
            if name == "dispersion":
                median /= BURST_SHARE * (self.anchor or obs.end)
            moved = np.clip(median, *_plausible(obs).get(name, (0, np.inf)))
            doubt = min(_DOUBT * abs(np.log(moved / median)), _MOST_DOUBT)
            priors[name] = LogNormal(np.log(moved), np.hypot(spread, doubt))
        return Wandering.scaled_to(self.at(**priors, table=None), obs)
