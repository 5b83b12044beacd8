"""The answers in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

from bayes_srgm.data.records import Data
from bayes_srgm.data.text import inert
from bayes_srgm.inference.estimate import percent
from bayes_srgm.inference.release import Release
from bayes_srgm.plots.timeline import handy_unit, singular
from bayes_srgm.report.outlook import Outlook, Summary
from bayes_srgm.selection.ranking import Ranking
from bayes_srgm.selection.verdict import Finding

_UNSHOWN = " This counts on growth that the data do not show."
#: For each topic of a finding that calls for caution, the gravest first.
_ADVICE = {
    "computation": "Do not act on these figures yet: a check of the arithmetic failed.",
    "data": "Treat every figure as rough: the record is a weak guide.",
    "growth": "Do not take these data as a sign that the failures are running out.",
    "track record": "Plan with wide margins: the forecasts have not proved themselves here.",
    "warning": "Read the warnings before you act: some figures may be off.",
}
#: With this much weight on failures that never run out, a total of faults is nothing to plan on.
_MOST_INFINITE = 0.25
#: The answers that a lesser caution puts in doubt.
_SHAKY = {"calibration": "the chance of survival", "faults left": "the number of faults left"}


@dataclass(frozen=True)
class Answer:
    """One opening answer: what it is about, the answer itself, and how uncertain it is."""

    topic: str
    lead: str
    detail: str

    def __str__(self) -> str:
        return f"{self.lead} {self.detail}"


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, in full unless it is extreme."""
    if math.isinf(value):
        return "never"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.12g}" if 1e-4 <= abs(rounded) < 1e12 else f"{rounded:.{digits}g}"


def telling_digits(value: float, low: float, high: float) -> int:
    """The significant digits, two at least, that place a value within a tenth of its interval."""
    if not (value and 0 < high - low < math.inf):
        return 6
    return max(math.floor(math.log10(abs(value))) - math.floor(math.log10(high - low)) + 2, 2)


def simulated(share: float) -> str:
    """A share of simulated futures in percent. All of them, or none, is still no certainty."""
    return percent(min(max(share, 0.001), 0.999))


def span(data: Data, time: float, digits: int = 3) -> str:
    """A length of time with its unit. Less than a day of a dated record is in a shorter unit."""
    unit, many = handy_unit(data, time)
    text = figure(time * many, digits)
    return f"{text} {inert(singular(unit) if text == '1' else unit)}"


def day(data: Data, time: float) -> str:
    """The day in which a time falls, midnight closing the day before; empty if there is none."""
    date = data.date(max(time - 1e-9, 0))
    return f"{date.day} {date:%b %Y}" if date else ""


def _wait(data: Data, time: float) -> str:
    """A wait from now, with its date if it has one."""
    if math.isinf(time) or time == 0:
        return "never" if time else "0"
    date = day(data, data.end + time) if time >= 1 else ""
    return span(data, time, 2) + (f" ({date})" if date else "")


def _waits(data: Data, low: float, high: float) -> str:
    return f"{_wait(data, low)} to {_wait(data, high)}"


def _about(count: Summary) -> str:
    """The median of a count, without digits of a large one that its interval makes idle."""
    digits = telling_digits(count.median, count.low, count.high)
    return f"{count.median:,.0f}" if count.median < 1000 else figure(count.median, digits)


def _counts(summary: Summary) -> str:
    return f"{summary.low:,.0f} to {summary.high:,.0f}"


def _never(summary: Summary, what: str) -> str:
    return f" The chance that {what} is {percent(summary.chance_never)}." * bool(
        summary.chance_never >= 0.05
    )


def _forecast(data: Data, outlook: Outlook) -> Answer:
    count, horizon = outlook.forecast, outlook.asked.horizon
    if count.median:
        many = f"about {_about(count)} more failure{'s' * (count.median > 1)}"
    else:  # "No failures" would promise too much of what may be an even chance.
        many = f"{_counts(count)} more failures" if count.high else "no more failures"
    until = f", up to {date}" if (date := day(data, data.end + horizon)) else ""
    detail = f"The 90% interval is {_counts(count)}, if testing goes on as it has."
    if count.chance_zero >= 0.05:
        detail += f" The chance of none is {simulated(count.chance_zero)}."
    return Answer("Forecast", f"Expect {many} in the next {span(data, horizon, 6)}{until}.", detail)


def _faults_left(left: Summary | None, infinite: float, informed: bool, firm: bool) -> Answer:
    if left is None:
        detail = "In every model with weight, failures never run out. Go by the forecast."
        return Answer("Faults left", "There is no total of faults left to give.", detail)
    if not informed:
        detail = (
            f"Models that assume an end to the failures put it at {_about(left)} (90% "
            f"interval {_counts(left)}), which is mostly assumption."
        )
        return Answer("Faults left", "The data cannot say how many faults are left.", detail)
    lead = {
        0: f"The chance that no fault is left is {percent(left.chance_zero)}",
        1: "About 1 fault is left",
    }.get(int(left.median), f"About {_about(left)} faults are left")
    detail = f"The 90% interval is {_counts(left)}"
    detail += "." if firm else ", and the figure leans on the priors."
    if infinite:
        lead += ", if their number is finite"
        detail += (
            f" Models in which failures never run out carry {percent(infinite)} of the weight."
        )
    return Answer("Faults left", f"{lead}.", detail)


def _survival(data: Data, outlook: Outlook) -> Answer:
    wait, chance = outlook.time_to_next, outlook.survival
    mission = span(data, outlook.asked.mission, 6)
    lead = f"The chance of running {mission} without a failure is {percent(chance.mean)}."
    low, high = percent(chance.low), percent(chance.high)
    detail = f"The 90% interval is {low} to {high}."
    if low == high:
        detail = f"Both ends of the 90% interval are {low}."
    if math.isfinite(wait.median):
        detail += (
            f" The next failure has an even chance of coming within {_wait(data, wait.median)}."
        )
    return Answer("Survival", lead, detail + _never(wait, "no failure ever comes"))


def _target(data: Data, outlook: Outlook, wait: Summary, growth: bool) -> Answer:
    asked = outlook.asked
    goal = f"{100 * (asked.target or 0):.10g}% reliability over {span(data, asked.mission, 6)}"
    if wait.median == 0:
        lead = f"The target of {goal} is probably met already."
    elif math.isinf(wait.median):
        lead = f"The target of {goal} will probably never be met."
    else:
        lead = f"For an even chance of {goal}, test for another {_wait(data, wait.median)}."
    detail = f"The chance that the target is met now is {percent(wait.chance_zero)}."
    if wait.high > 0 and math.isfinite(wait.low):
        detail += f" The 90% interval for the wait is {_waits(data, wait.low, wait.high)}."
    detail += _never(wait, "it is never met")
    if not growth and 0 < wait.median < math.inf:
        detail += _UNSHOWN
    return Answer("Target", lead, detail)


def _release(data: Data, release: Release, growth: bool) -> Answer:
    if math.isinf(release.time):
        detail = "Testing is free and more of it always helps. Give testing a cost."
        return Answer("Release", "There is no best time to release.", detail)
    best, cost = Summary.of(release.best_times), figure(release.cost, 4)
    if release.now:
        lead = "Releasing now costs least."
        detail = f"The expected total cost is {cost}."
    else:
        lead = f"It costs least to release after another {_wait(data, release.time - data.end)}."
        saving = percent(1 - release.cost / release.curve["cost"].iloc[0])
        detail = f"The expected total cost is {cost}, a saving of {saving} on releasing now."
    if best.high > data.end:
        waits = _waits(data, best.low - data.end, best.high - data.end)
        detail += f" The 90% interval for the best wait is {waits}."
    return Answer("Release", lead, detail + ("" if growth or release.now else _UNSHOWN))


def answers(ranking: Ranking, outlook: Outlook, infinite_weight: float) -> list[Answer]:
    """The opening answers, the decisions that were asked for coming first."""
    data, doubted = ranking.data, _doubted(ranking.verdict)
    growth, said = "growth" not in doubted, []
    if outlook.release is not None:
        said.append(_release(data, outlook.release, growth))
    if outlook.time_to_target is not None:
        said.append(_target(data, outlook, outlook.time_to_target, growth))
    left = _faults_left(outlook.faults_left, infinite_weight, growth, "faults left" not in doubted)
    return [*said, _forecast(data, outlook), _survival(data, outlook), left]


def _doubted(findings: Iterable[Finding]) -> set[str]:
    return {finding.topic for finding in findings if not finding.ok}


def bottom_line(findings: Iterable[Finding], infinite_weight: float) -> str:
    """What the findings mean for someone who must act, going by the gravest of them."""
    doubted = _doubted(findings)
    if infinite_weight >= _MOST_INFINITE:
        doubted.add("faults left")
    if grave := [advice for topic, advice in _ADVICE.items() if topic in doubted]:
        return grave[0]
    if shaky := [answer for topic, answer in _SHAKY.items() if topic in doubted]:
        return f"Plan on the forecast and its interval, not on {' or '.join(shaky)}."
    return "These answers are fit to plan on, with their intervals."
