"""What a user asks of a posterior: the flags, and the answers' printed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import time
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import bayes_srgm as bs
from bayes_srgm.cli import output
from bayes_srgm.cli.options import flag, flags, given
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import fields_of

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data
    from bayes_srgm.posterior.questions import Asked, Outlook

Answer = dict[str, Any]
_asking = partial(flag, panel="Questions")
_cost = partial(flag, panel="Costs, for the best time to release")
_HORIZON = _asking("TIME", "How far ahead to forecast.", default="a fifth of the testing so far")
_MISSION = _asking("TIME", "How long it must run without failure.", default="about the mean gap")
_TARGET = _asking("CHANCE", "The chance wanted of surviving a mission, such as 0.9.")
_planning = partial(flag, panel="Planning")
_PLAN = 'The effort in each period to come, "80,40", or a covariate, "tests=100,50". Repeatable.'
_CONFIDENCE = _planning("CHANCE", "The confidence to show it with.", default="0.9")
_ALLOWED = _planning("N", "The failures that the test allows.", default="0")
_PRICE = 'What a unit of a covariate costs: "tests=2". Repeatable.'


def _numbers(texts: list[str] | None, option: str) -> dict[str, Any]:
    """By name, which may be empty, the number or the numbers in each text like "tests=100,50"."""
    found: dict[str, Any] = {}
    for text in texts or ():
        name, _, listed = map(str.strip, text.rpartition("="))
        try:
            values = list(map(float, listed.split(",")))
        except ValueError:
            raise ModelError(
                f"cannot read {option} {text[:80]!r}.", "Write plain numbers, with commas between."
            ) from None
        if name in found:
            raise ModelError(f"{option} gives {name or 'the effort'} twice.", "Give it once.")
        found[name] = values if len(values) > 1 else values[0]
    return found


@dataclass(frozen=True)
class Questions:
    """The flags of every command that gives answers. Times are in the data's unit."""

    horizon: Annotated[float | None, _HORIZON] = None
    mission: Annotated[float | None, _MISSION] = None
    target: Annotated[float | None, _TARGET] = None
    setup: Annotated[float | None, _cost("COST", "Paid once; 0 if left out.")] = None
    testing: Annotated[float | None, _cost("COST", "For each unit of testing time.")] = None
    fix_in_test: Annotated[float | None, _cost("COST", "For each failure before release.")] = None
    fix_in_field: Annotated[float | None, _cost("COST", "For each failure after release.")] = None
    life: Annotated[float | None, _cost("TIME", "How long the release will be in use.")] = None
    effort_cost: Annotated[float | None, _cost("COST", "For each unit of effort.")] = None
    plan: Annotated[list[str] | None, _planning("LIST", _PLAN)] = None
    mtbf: Annotated[float | None, _planning("TIME", "An MTBF to demonstrate by a test.")] = None
    confidence: Annotated[float | None, _CONFIDENCE] = None
    failures: Annotated[int | None, _ALLOWED] = None
    budget: Annotated[float | None, _planning("COST", "To split, over the horizon.")] = None
    price: Annotated[list[str] | None, _planning("TEXT", _PRICE)] = None

    def asked(self) -> Asked:
        """What the flags ask, checked."""
        from bayes_srgm.posterior.questions import Asked

        needed = fields_of(self, "testing fix_in_test fix_in_field life")
        missing = [name for name, value in needed.items() if value is None]
        extras = given(setup=self.setup, effort=self.effort_cost)
        if missing and (len(missing) < len(needed) or extras):
            raise ModelError(f"a release decision needs every cost. Add {flags(missing)}.")
        costs = None if missing else bs.Costs(**extras, **needed)
        planned = _numbers(self.plan, "--plan")
        more = fields_of(self, "mtbf confidence failures budget")
        more |= {"effort": planned.pop("", None), "covariates": planned or None}
        more |= {"prices": _numbers(self.price, "--price") or None}
        return Asked(self.horizon, self.mission, self.target, costs, **more)


def extent(data: Data) -> str:
    """The data in a few words, for a title."""
    name = f"{data.name}: " if data.name else ""
    failures = f"{data.n:,} failure{'s' * (data.n != 1)}"
    dates = f" from {data.origin:%Y-%m-%d}" if data.origin else ""
    return f"{name}{failures} in {output.cell(float(data.end))} {data.unit or 'time units'}{dates}"


def _nines(chance: float) -> str:
    """A chance in percent, with the digits that tell 99.9% from 99.99%."""
    rarer = min(chance, 1 - chance)
    if not 0 < rarer < 0.01:
        return f"{chance:.0%}"
    if rarer < 1e-8:
        return "over 99.999999%" if chance > 0.5 else "under 0.000001%"
    return f"{chance:.{-1 - math.floor(math.log10(rarer))}%}"


def _as_dates(answer: Answer) -> list[str]:
    if not answer.get("dates"):
        return []
    median, low, high = (f"{day:%Y-%m-%d}" if day else "never" for day in answer["dates"].values())
    return [f"As dates: median {median}, 90% interval {low} to {high}"]


def _lines(answer: Answer | None, kind: str) -> list[str]:
    from bayes_srgm.posterior.caveats import beyond
    from bayes_srgm.posterior.estimate import number, percent, without_median

    if kind == "plan":
        return [answer["text"] if answer else "No model with covariates has any weight."]
    if answer is None:
        return ["Undefined: the failures never run out."]
    if kind == "release":
        return [answer["text"], *_as_dates(answer["best_times"])]
    form = _nines if kind == "chance" else number
    mean, median, low, high = (form(answer[k]) for k in ("mean", "median", "low", "high"))
    centre = f"mean {mean}, " * math.isfinite(answer["mean"]) + f"median {median}"
    lines = [f"{mean if kind == 'chance' else centre}, 90% interval {low} to {high}"]
    if "median" in answer["withheld"]:
        lines = [without_median(answer["low"])]
    lines += _as_dates(answer)
    if answer["chance_never"]:
        lines.append(f"Chance of never: {percent(answer['chance_never'])}.")
    note = beyond(answer["note"], answer["caveats"])
    return [*lines, note] if note else lines


def show(outlook: Outlook, title: str, of_ranking: tuple[str, ...] = ()) -> None:
    """Print each question that was asked, its answer, and every caveat once."""
    from bayes_srgm.posterior.caveats import unsaid
    from bayes_srgm.posterior.questions import QUESTIONS

    output.heading(f"{title}, with 90% equal-tailed intervals")
    entries = outlook.to_dict()
    for key in outlook.answers:
        # Midnight closes the day before, as it does in the report and for --end.
        until = (entries[key] or {}).get("until")
        date = f", to {until - time.resolution:%Y-%m-%d}" if until else ""
        lines = _lines(entries[key], QUESTIONS[key].kind)
        lines += unsaid(outlook.own_caveats(key), *lines)
        output.entry(outlook.title(key) + date, *lines)
    output.caveats(outlook.closing_caveats(of_ranking))
