"""The answers in plain words."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from bayes_srgm.checks.verdict import Finding
from bayes_srgm.data.plan import columns_of
from bayes_srgm.data.records import Data
from bayes_srgm.data.text import inert
from bayes_srgm.data.units import handy_unit, singular
from bayes_srgm.posterior.caveats import unsaid
from bayes_srgm.posterior.estimate import percent
from bayes_srgm.posterior.questions import QUESTIONS, Outlook, Summary
from bayes_srgm.posterior.release import NOT_READY, Release

#: The questions that have sentences of their own here.
_WORDED = (
    "release",
    "time_to_reliability",
    "forecast",
    "survival",
    "time_to_next",
    "faults_left",
    "mtbf",
)
#: For each topic of a finding that calls for caution, the gravest first.
_ADVICE = {
    "computation": "Do not act on these figures yet: a check of the arithmetic failed.",
    "spike": "Do not act on these figures until the spike in the record is explained or left out.",
    "data": "Treat every figure as rough: the record is a weak guide.",
    "growth": "Do not take these data as a sign that the failures are running out.",
    "track record": "Plan with wide margins: the forecasts have not proved themselves here.",
    "change": "Find out why the failure rate changed: the forecasts do not expect it to again.",
    "warning": "Read the warnings before you act: some figures may be off.",
}
#: A chance of none, or of never, is mentioned from here up.
_WORTH_SAYING = 0.05
#: A share of simulated futures is held this far from none and from all.
_LEAST_SHARE = 0.001
#: Counts below this are given in full.
_LARGE = 1000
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
    return percent(min(max(share, _LEAST_SHARE), 1 - _LEAST_SHARE))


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
    return f"{count.median:,.0f}" if count.median < _LARGE else figure(count.median, digits)


def _counts(summary: Summary) -> str:
    return f"{summary.low:,.0f} to {summary.high:,.0f}"


def _never(summary: Summary, what: str) -> str:
    return f" The chance that {what} is {percent(summary.chance_never)}." * bool(
        summary.chance_never >= _WORTH_SAYING
    )


def _forecast(data: Data, outlook: Outlook) -> Answer:
    count, horizon = outlook.answers["forecast"], outlook.asked.horizon
    if count.median:
        many = f"about {_about(count)} more failure{'s' * (count.median > 1)}"
    else:  # "No failures" would promise too much of what may be an even chance.
        many = f"{_counts(count)} more failures" if count.high else "no more failures"
    until = f", up to {date}" if (date := day(data, data.end + horizon)) else ""
    # Where testing is measured, a caveat says what it is taken to be.
    given = "" if columns_of(data) else ", if testing goes on as it has"
    detail = f"The 90% interval is {_counts(count)}{given}."
    if count.chance_zero >= _WORTH_SAYING:
        detail += f" The chance of none is {simulated(count.chance_zero)}."
    return Answer("Forecast", f"Expect {many} in the next {span(data, horizon, 6)}{until}.", detail)


def _faults_left(data: Data, left: Summary | None, far: Outlook, firm: bool) -> Answer:
    """Where the data do not bound the total, the failures to come by a stated time lead."""
    if left and "median" not in left.withheld and (firm or not left.high):
        lead = {
            0: f"The chance that no fault is left is {percent(left.chance_zero)}.",
            1: "About 1 fault is left.",
        }.get(int(left.median), f"About {_about(left)} faults are left.")
        return Answer("Faults left", lead, f"The 90% interval is {_counts(left)}.")
    count, period = far.answers["forecast"], span(data, far.asked.horizon, 6)
    many = f"{_counts(count)} more failures" if count.high else "no more failures"
    lead = f"Testing for another {period} should bring {many} (90% interval)."
    if left is None:
        detail = "There is no total to give: in every model with weight, failures never run out."
    elif left.low:
        least = "1 fault is" if left.low == 1 else f"{left.low:,.0f} faults are"
        detail = f"At least {least} left, with 95% chance."
    else:
        detail = f"The chance that at least one fault is left is {simulated(1 - left.chance_zero)}."
    return Answer("Faults left", lead, detail)


def _survival(data: Data, outlook: Outlook) -> Answer:
    wait, chance = outlook.answers["time_to_next"], outlook.answers["survival"]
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


def _target(data: Data, outlook: Outlook, wait: Summary) -> Answer:
    asked = outlook.asked
    goal = f"{100 * asked.target:.10g}% reliability over {span(data, asked.mission, 6)}"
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
    return Answer("Target", lead, detail)


def _release(data: Data, release: Release) -> Answer:
    if math.isinf(release.time):
        detail = "Testing is free and more of it always helps. Give testing a cost."
        return Answer("Release", "There is no best time to release.", detail)
    best, cost = Summary.of(release.best_times), figure(release.cost, 4)
    if release.now:
        lead = NOT_READY if release.rate_not_falling else "Releasing now costs least."
        detail = f"The expected total cost is {cost}."
    else:
        lead = f"It costs least to release after another {_wait(data, release.time - data.end)}."
        saving = percent(1 - release.cost / release.curve["cost"].iloc[0])
        detail = f"The expected total cost is {cost}, a saving of {saving} on releasing now."
    if best.high > data.end:
        waits = _waits(data, best.low - data.end, best.high - data.end)
        detail += f" The 90% interval for the best wait is {waits}."
    return Answer("Release", lead, detail)


def _plainly(outlook: Outlook, key: str) -> Answer:
    """The answer to a question that has no wording of its own."""
    one, form = outlook.answers[key], percent if QUESTIONS[key].kind == "chance" else figure
    centre = form(one.mean if form is percent else one.median)
    detail = f"The 90% interval is {form(one.low)} to {form(one.high)}."
    return Answer(key.replace("_", " ").capitalize(), f"{outlook.title(key)}: {centre}.", detail)


def _with_caveats(answer: Answer, outlook: Outlook, *keys: str) -> Answer:
    """The answer, followed by the caveats that only these questions have."""
    own = [inert(text) for key in keys for text in outlook.own_caveats(key)]
    return replace(answer, detail=" ".join([answer.detail, *unsaid(own, str(answer))]).strip())


def answers(outlook: Outlook, far: Outlook, findings: Iterable[Finding]) -> list[Answer]:
    """The opening answers, any decisions coming first. ``far`` has the longest forecast.

    Each ends with its own caveats. Those that several answers share are shown once, apart.
    """
    data, found, said = outlook.data, outlook.answers, []

    def say(answer: Answer, *keys: str) -> None:
        said.append(_with_caveats(answer, outlook, *keys))

    if release := found.get("release"):
        say(_release(data, release), "release")
    if wait := found.get("time_to_reliability"):
        say(_target(data, outlook, wait), "time_to_reliability")
    say(_forecast(data, outlook), "forecast")
    say(_survival(data, outlook), "survival", "time_to_next")
    firm = "faults left" not in _doubted(findings)
    say(_faults_left(data, found["faults_left"], far, firm), "faults_left")
    for topic, key in (("Demonstration", "demonstration"), ("Budget", "allocation")):
        if found.get(key):
            lead, _, detail = inert(found[key].to_dict()["text"]).partition(". ")
            say(Answer(topic, f"{lead}.", detail), key)
    for key in outlook.summaries:
        if key not in _WORDED:
            say(_plainly(outlook, key), key)
    return said


def _doubted(findings: Iterable[Finding]) -> set[str]:
    return {finding.topic for finding in findings if not finding.ok}


def bottom_line(findings: Iterable[Finding]) -> str:
    """What the findings mean for someone who must act, going by the gravest of them."""
    doubted = _doubted(findings)
    if grave := [advice for topic, advice in _ADVICE.items() if topic in doubted]:
        return grave[0]
    if shaky := [answer for topic, answer in _SHAKY.items() if topic in doubted]:
        return f"Plan on the forecast and its interval, not on {' or '.join(shaky)}."
    return "These answers are fit to plan on, with their intervals."
