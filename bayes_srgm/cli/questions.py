"""What a user asks of a posterior: the flags, the answers as plain data, and their printed form."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from datetime import time
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bayes_srgm.cli import output
from bayes_srgm.cli.options import flags
from bayes_srgm.errors import ModelError

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data
    from bayes_srgm.inference.answers import Answers
    from bayes_srgm.inference.estimate import Estimate
    from bayes_srgm.inference.release import Costs

Answer = dict[str, Any]


def _asking(metavar: str, text: str, default: str | bool = False) -> Any:
    return Option(metavar=metavar, help=text, show_default=default, rich_help_panel="Questions")


def _cost(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel="Costs, for the best time to release")


@dataclass(frozen=True)
class Questions:
    """The flags of every command that gives answers. Times are in the data's unit."""

    horizon: Annotated[
        float | None, _asking("TIME", "How far ahead to forecast.", "a fifth of the testing so far")
    ] = None
    mission: Annotated[
        float | None,
        _asking("TIME", "How long the software must run without failure.", "the mean gap so far"),
    ] = None
    target: Annotated[
        float | None, _asking("CHANCE", "The chance wanted of surviving a mission, such as 0.9.")
    ] = None
    setup: Annotated[float | None, _cost("COST", "Paid once; 0 if left out.")] = None
    testing: Annotated[float | None, _cost("COST", "For each unit of testing time.")] = None
    fix_in_test: Annotated[float | None, _cost("COST", "For each failure before release.")] = None
    fix_in_field: Annotated[float | None, _cost("COST", "For each failure after release.")] = None
    life: Annotated[float | None, _cost("TIME", "How long the release will be in use.")] = None

    def __post_init__(self) -> None:
        from bayes_srgm.numerics import chance, duration

        for name, check in (("horizon", duration), ("mission", duration), ("target", chance)):
            if (value := getattr(self, name)) is not None:
                check(value, f"--{name}")
        self.costs()

    def costs(self) -> Costs | None:
        """The costs, if any were given."""
        from bayes_srgm.inference.release import Costs

        names = ("testing", "fix_in_test", "fix_in_field", "life")
        needed = {name: getattr(self, name) for name in names}
        missing = [name for name, value in needed.items() if value is None]
        if len(missing) == len(needed) and self.setup is None:
            return None
        if missing:
            raise ModelError(f"a release decision needs every cost. Add {flags(missing)}.")
        return Costs(setup=self.setup or 0.0, **needed)

    def put_to(self, posterior: Answers) -> dict[str, Answer | None]:
        """Each answer as plain data, or None where it is undefined or was not asked for."""
        from bayes_srgm.report.outlook import default_horizon, default_mission

        data = posterior.data
        horizon = self.horizon or default_horizon(data)
        mission = self.mission or default_mission(data)
        answers: dict[str, Answer | None] = {
            "faults_left": _faults_left(posterior),
            "survival": {"mission": mission, **_summary(posterior.survival(mission))},
            "forecast": {
                "horizon": horizon,
                "until": data.date(data.end + horizon),
                **_summary(posterior.forecast(horizon)),
            },
            "time_to_next": _dated(posterior.time_to_next(), data, data.end),
            "time_to_reliability": None,
            "release": None,
        }
        if self.target is not None:
            wait = _dated(posterior.time_to_reliability(self.target, mission), data, data.end)
            answers["time_to_reliability"] = {"target": self.target, "mission": mission, **wait}
        if (costs := self.costs()) is not None:
            release = posterior.release(costs)
            answers["release"] = {
                **{name: getattr(release, name) for name in ("time", "date", "now", "cost")},
                "best_times": _dated(release.best_times, data, 0.0),
                "costs": asdict(costs),
                "text": repr(release),
            }
        return answers


def _faults_left(posterior: Answers) -> Answer | None:
    try:
        return _summary(posterior.remaining())
    except ModelError:  # In no model do the failures run out.
        return None


def _summary(estimate: Estimate) -> Answer:
    low, high = estimate.interval(0.9)
    summary = {"mean": estimate.mean, "median": estimate.median, "low": low, "high": high}
    chances = {"chance_zero": estimate.none, "chance_never": estimate.never}
    return summary | chances | {"note": estimate.note}


def _dated(estimate: Estimate, data: Data, since: float) -> Answer:
    """The summary of a time that is counted from ``since``, with dates if the data have them."""
    summary = _summary(estimate)
    if data.origin is not None:
        summary["dates"] = {k: data.date(since + summary[k]) for k in ("median", "low", "high")}
    return summary


def extent(data: Data) -> str:
    """The data in a few words, for a title."""
    from bayes_srgm.inference.estimate import number

    name = f"{data.name}: " if data.name else ""
    failures = f"{data.n:,} failure{'s' * (data.n != 1)}"
    dates = f" from {data.origin:%Y-%m-%d}" if data.origin else ""
    return f"{name}{failures} in {number(data.end)} {data.unit or 'time units'}{dates}"


def _nines(chance: float) -> str:
    """A chance in percent, with the digits that tell 99.9% from 99.99%."""
    rarer = min(chance, 1 - chance)
    if not 0 < rarer < 0.01:
        return f"{chance:.0%}"
    if rarer < 1e-8:
        return "over 99.999999%" if chance > 0.5 else "under 0.000001%"
    return f"{chance:.{-1 - math.floor(math.log10(rarer))}%}"


def _as_dates(answer: Answer) -> list[str]:
    if "dates" not in answer:
        return []
    median, low, high = (f"{day:%Y-%m-%d}" if day else "never" for day in answer["dates"].values())
    return [f"As dates: median {median}, 90% interval {low} to {high}"]


def _lines(answers: dict[str, Any], unit: str) -> dict[str, list[str]]:
    """For each question, the lines that answer it."""
    from bayes_srgm.inference.estimate import number, percent

    def spread(answer: Answer) -> list[str]:
        mean, median, low, high = (number(answer[k]) for k in ("mean", "median", "low", "high"))
        centre = f"mean {mean}, " * math.isfinite(answer["mean"]) + f"median {median}"
        lines = [f"{centre}, 90% interval {low} to {high}"]
        lines += _as_dates(answer)
        if answer["chance_never"]:
            lines.append(f"Chance of never: {percent(answer['chance_never'])}.")
        return [*lines, answer["note"]] if answer["note"] else lines

    left, survival, forecast = (answers[k] for k in ("faults_left", "survival", "forecast"))
    mission = f"{number(survival['mission'])} {unit}"
    # Midnight closes the day before, as it does in the report and for --end.
    until = f", to {forecast['until'] - time.resolution:%Y-%m-%d}" if forecast["until"] else ""
    chance, low, high = (_nines(survival[k]) for k in ("mean", "low", "high"))
    lines = {
        "Faults left": spread(left) if left else ["Undefined: the failures never run out."],
        f"Survival: the chance of no failure in the next {mission}": [
            f"{chance}, 90% interval {low} to {high}"
        ],
        f"Forecast: failures in the next {number(forecast['horizon'])} {unit}{until}": spread(
            forecast
        ),
        f"Time to the next failure, in {unit}": spread(answers["time_to_next"]),
    }
    if wait := answers["time_to_reliability"]:
        goal = f"{mission} pass without failure with chance {wait['target']:g}"
        lines[f"More testing, in {unit}, until {goal}"] = spread(wait)
    if release := answers["release"]:
        lines["Release"] = [release["text"], *_as_dates(release["best_times"])]
    return lines


def show(answers: dict[str, Any], data: Data) -> None:
    """Print the result of `Questions.put_to`."""
    for question, lines in _lines(answers, data.unit or "time units").items():
        output.say(question, indent=2)
        for line in lines:
            output.say(line, indent=6)
