"""A demonstration test: how long to run to show that the MTBF exceeds a target."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from scipy.special import pdtr

from bayes_srgm.data.records import Data
from bayes_srgm.errors import warn
from bayes_srgm.posterior.estimate import number, percent
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, bisect, quiet

#: Tests are tried from this much shorter than the target and the record to this much longer.
_REACH = 1e3
_PER_DECADE = 16
#: The chart has rows for at least this many failures.
_CHARTED = 5
#: An answer that rests on fewer effective draws is in doubt.
_FEWEST_DRAWS = 50
#: So is one that allows failures, if fewer of the draws than this are of a Poisson process.
_LEAST_POISSON = 0.75
#: A share of draws is held this far from none and from all when it is put in words.
_UNSURE = 0.001
#: Below this a chance of survival has too few digits to take the log of.
_UNDERFLOW = 1e-300


@dataclass(frozen=True, eq=False, repr=False)
class Demonstration:
    """The result of `Answers.demonstration`. Times are further testing, counted from now.

    Attributes
    ----------
    time
        How long to test: zero if the target is shown already, infinite if no test would show it.
    chance
        The predictive chance of passing, with at most ``failures`` in that time.
    chart
        By the ``failures`` seen: the time from which to ``accept``, the ``chance`` of getting
        there with no more than those, and the time before which to ``reject``, since the target
        is then missed with the same confidence. Rows after the first are rough for a model in
        which each failure changes the rate, such as JM.
    now
        The chance that the MTBF exceeds the target now.
    mtbf, confidence, failures, data
        What was asked.
    caveats
        What a reader must know before trusting it.
    """

    time: float
    chance: float
    chart: pd.DataFrame
    now: float
    mtbf: float
    confidence: float
    failures: int
    data: Data
    caveats: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The figures, the chart and the sentence."""
        figures = {name: getattr(self, name) for name in ("time", "chance", "now", "chart")}
        return figures | {"text": repr(self)}

    def __repr__(self) -> str:
        unit = self.data.unit or "time units"
        target = f"{number(self.mtbf)} {unit.removesuffix('s') if self.mtbf == 1 else unit}"
        claim = f"an MTBF above {target} with {100 * self.confidence:g}% confidence"
        met = percent(min(max(self.now, _UNSURE), 1 - _UNSURE))
        now = f"The chance that it is that high now is {met}."
        if self.time == 0:
            return f"No more testing is needed to show {claim}. {now}"
        if self.time == np.inf:
            return f"No test within reach of these draws would show {claim}. {now}"
        allowed = f"at most {self.failures}" if self.failures else "no"
        return (
            f"To show {claim}, test for {number(self.time)} more {unit} with {allowed} "
            f"failure{'s' * (self.failures > 1)}. The chance of passing is {percent(self.chance)}. "
            f"{now}"
        )

    def _repr_html_(self) -> str:
        return f"<p>{escape(repr(self))}</p>"


class _Test:
    """The posterior after a further test, by reweighting the draws.

    With H(t) minus the log of a draw's chance of surviving t, its weight after k failures is the
    Poisson chance of k with mean H(t), and its failure rate is then H'(t).
    """

    def __init__(self, survival: Callable[[Array], Array], mtbf: float, end: float) -> None:
        low, high = min(mtbf, end) / _REACH, max(mtbf, end) * _REACH
        self.times = np.geomspace(low, high, min(int(_PER_DECADE * np.log10(high / low)), 400))
        chances = survival(self.times).reshape(len(self.times), -1)
        self.expected = -np.log(np.where(chances > _UNDERFLOW, chances, np.nan))
        self.rate = np.gradient(self.expected, self.times, axis=0)
        self.most = 1 / mtbf

    def _at(self, table: Array, row: float) -> Array:
        first = min(int(row), len(table) - 2)
        return table[first] + (row - first) * (table[first + 1] - table[first])

    def after(self, k: int, expected: Array, rate: Array) -> tuple[Array, Array]:
        """The chance that the target is met, and the effective draws that say so."""
        log_weight = np.fmax((k * np.log(expected) if k else 0) - expected, -1e300)
        weights = np.exp(np.maximum(log_weight - log_weight.max(), -100))
        return weights @ (rate < self.most) / weights.sum(), weights.sum() ** 2 / (
            weights @ weights
        )

    def reaching(self, k: int, level: float) -> tuple[float, float, float]:
        """When that chance first reaches a level; the chance of passing; the effective draws."""

        def at(row: Any) -> tuple[Array, Array]:
            return self.after(k, *(self._at(x, float(row)) for x in (self.expected, self.rate)))

        rows = range(0, len(self.times), _PER_DECADE // 4)
        if (first := next((row for row in rows if at(row)[0] >= level), None)) is None:
            return np.inf, 0.0, np.inf
        if not first:
            return 0.0, 1.0, np.inf
        row = bisect(lambda row: at(row)[0] >= level, first - rows.step, first, steps=12)
        passing = np.nan_to_num(pdtr(k, self._at(self.expected, float(row)))).mean()
        return float(self._at(self.times, float(row))), float(passing), float(at(row)[1])


@quiet
def demonstrate(
    survival: Callable[[Array], Array],
    data: Data,
    mtbf: float,
    confidence: float,
    failures: int,
    poisson: float,
) -> Demonstration:
    """The test, from the chance of no failure by length of test, chain and draw.

    ``poisson`` is the share of the draws in which a failure leaves the rate as it is.
    """
    test = _Test(survival, mtbf, data.end)
    counts = np.unique(np.append(np.arange(_CHARTED + 1), np.linspace(0, failures, 11).round()))
    counts = counts.astype(int).tolist()
    accept = {k: test.reaching(k, confidence) for k in counts}
    doubt = min(confidence, 1 - confidence)
    chart = pd.DataFrame(
        [(*accept[k][:2], test.reaching(k, doubt)[0]) for k in counts],
        pd.Index(counts, name="failures"),
        ["accept", "chance", "reject"],
    )
    time, chance, draws = accept[failures]
    if draws < _FEWEST_DRAWS:
        warn(
            f"The length of the demonstration rests on about {draws:.0f} of the draws, since so "
            "few would pass it. Take it as rough, or use more draws."
        )
    if failures and poisson < _LEAST_POISSON:
        warn(
            "A demonstration that allows failures takes them to leave the rate as it is, which "
            f"{percent(1 - poisson)} of these draws deny. Take it as rough, or use an NHPP."
        )
    now = float((test.rate[0] < test.most).mean())
    return Demonstration(time, chance, chart, now, mtbf, confidence, failures, data)
