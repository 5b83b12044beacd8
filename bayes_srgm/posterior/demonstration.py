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
from bayes_srgm.models.futures.process import Process
from bayes_srgm.posterior.caveats import html_with_caveats, with_caveats
from bayes_srgm.posterior.estimate import number, percent
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import HUGE, Array, bisect, quiet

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
#: Beyond this cumulative hazard, the chance of no failure underflows and the draw has no weight.
_UNDERFLOW = 690.0

#: Puts a question to every draw of a posterior.
Ask = Callable[[Callable[[Process], Array]], Array]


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
        return figures | {"text": self.sentence, "caveats": list(self.caveats)}

    @property
    def sentence(self) -> str:
        """The test in words, without its caveats."""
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

    def __repr__(self) -> str:
        return with_caveats(self.sentence, self.caveats)

    def _repr_html_(self) -> str:
        return html_with_caveats(f"<p>{escape(self.sentence)}</p>", self.caveats)


class _Test:
    """The posterior after a further test, by reweighting the draws.

    With H(t) a draw's cumulative hazard, its weight after k failures in a test of length t is the
    Poisson chance of k with mean H(t). It then meets the target if its MTBF exceeds the target,
    and it expects fewer than one failure within the target. The second follows from the first
    unless the failure rate is rising.
    """

    def __init__(self, ask: Ask, mtbf: float, end: float) -> None:
        low, high = min(mtbf, end) / _REACH, max(mtbf, end) * _REACH
        steps = min(int(_PER_DECADE * np.log10(high / low)), 400)
        self.times = np.append(0.0, np.geomspace(low, high, steps))
        waits = self.times[:, None]

        def question(process: Process) -> Array:
            hazards = process.cumulative_hazard(np.vstack([waits, waits + mtbf]))
            return np.vstack([hazards, process.intensity_after(waits)])

        expected, later, rate = ask(question).reshape(3, len(waits), -1)
        self.expected = np.where(expected < _UNDERFLOW, expected, np.nan)
        #: The chance that the MTBF exceeds the target now.
        self.now = float((rate[0] * mtbf < 1).mean())
        #: The failures expected within the target after each length of test.
        self.load = np.where(
            expected < _UNDERFLOW, np.maximum(rate * mtbf, later - expected), np.nan
        )

    def _at(self, table: Array, row: float) -> Array:
        """A table's values at a fractional row, by linear interpolation."""
        first = min(int(row), len(table) - 2)
        return table[first] + (row - first) * (table[first + 1] - table[first])

    def after(self, k: int, row: Any) -> tuple[float, float]:
        """The chance that the target is met after k failures, and its effective sample size."""
        expected, load = (self._at(table, float(row)) for table in (self.expected, self.load))
        log_weight = np.fmax((k * np.log(expected) if k else 0) - expected, -HUGE)
        weights = np.exp(np.maximum(log_weight - log_weight.max(), -100))
        total = weights.sum()
        return weights @ (load < 1) / total, total**2 / (weights @ weights)

    def reaching(self, k: int, level: float) -> tuple[float, float, float]:
        """When that chance first reaches a level, the chance of passing, and the sample size."""
        # A test of no length, which is the first row, cannot have seen a failure.
        rows = range(1 if k else 0, len(self.times), _PER_DECADE // 4)
        if (first := next((row for row in rows if self.after(k, row)[0] >= level), None)) is None:
            return np.inf, 0.0, np.inf
        if first == rows.start:
            return 0.0, 1.0, np.inf

        def reached(row: Array) -> Array:
            return np.asarray(self.after(k, row)[0] >= level)

        row = float(bisect(reached, first - rows.step, first, 12))
        passing = np.nan_to_num(pdtr(k, self._at(self.expected, row))).mean()
        return float(self._at(self.times, row)), float(passing), float(self.after(k, row)[1])


def _is_poisson(process: Process) -> Array:
    return np.full(process.cumulative_hazard(np.zeros((1, 1))).shape, process.poisson)


@quiet
def demonstrate(
    ask: Ask, data: Data, mtbf: float, confidence: float, failures: int
) -> Demonstration:
    """The test, for the posterior whose `Answers.ask` is given."""
    test = _Test(ask, mtbf, data.end)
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
    caveats = []
    if draws < _FEWEST_DRAWS:
        caveats.append(
            f"The length of the demonstration rests on about {draws:.0f} of the draws, since so "
            "few would pass it. Take it as rough, or use more draws."
        )
    if failures and (poisson := float(ask(_is_poisson).mean())) < _LEAST_POISSON:
        caveats.append(
            "A demonstration that allows failures takes them to leave the rate as it is, which "
            f"{percent(1 - poisson)} of these draws deny. Take it as rough, or use an NHPP."
        )
    for caveat in caveats:
        warn(caveat)
    if test.now >= confidence and accept[0][0] > 0:
        caveats.append(
            "The MTBF is high enough today, but the failure rate may rise before that much time "
            "has passed, so the target is not yet shown."
        )
    asked = mtbf, confidence, failures, data
    return Demonstration(time, chance, chart, test.now, *asked, tuple(caveats))
