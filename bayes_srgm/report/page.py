"""Filling in the template. The page shows `Report.to_dict`, so the two cannot differ."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from bayes_srgm.data.text import inert
from bayes_srgm.models.catalogue import headline
from bayes_srgm.posterior.estimate import percent
from bayes_srgm.report.contents import Contents
from bayes_srgm.report.figures import figures
from bayes_srgm.report.wording import Answer, day, figure, simulated, span, telling_digits

_DASH = "\N{EN DASH}"
#: Counts from the first of these on are abbreviated, and any number from the second has a power.
_LONG, _HUGE = 1e5, 1e9


def _fixed(value: float | None, places: int = 0) -> str:
    if value is None:
        return _DASH
    return f"{value:z,.{places}f}" if abs(value) < _HUGE else f"{value:.2g}"


def _figure(value: float | None, digits: int = 3) -> str:
    return _DASH if value is None else figure(value, digits)


def _count(value: float) -> str:
    """A count in full or, from 100,000 on, in thousands or millions, to fit a narrow table."""
    if not _LONG <= value < _HUGE:
        return _fixed(value)
    return f"{figure(value / 1e3)}k" if value < 999_500 else f"{figure(value / 1e6)}M"


def _share(chance: float) -> str:
    """A chance as a bare percentage, short enough for a table."""
    return percent(chance).removesuffix("%").replace("under ", "<").replace("over ", ">")


def _estimate(row: dict[str, Any]) -> str:
    """A mean and its interval, with digits enough to tell the three apart."""
    values = [row[key] for key in ("mean", "low", "high")]
    digits = 3 if None in values else max(telling_digits(*values), 3)
    text = "{} ({} to {})".format(*(_figure(value, digits) for value in values))
    return text.replace("-", "\N{MINUS SIGN}")  # A line may break at a hyphen.


def _options(text: str) -> Markup:
    """Text in which each option and its value is set as code, and so is not broken at a hyphen."""
    safe = str(escape(inert(text)))
    return Markup(re.sub(r"--(?:start|end|bin) [\w:.+-]*\w", r"<code>\g<0></code>", safe))


def render(report: Contents, document: dict[str, Any], answers: list[Answer]) -> str:
    """The whole page."""
    environment = Environment(
        loader=PackageLoader("bayes_srgm.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: value if isinstance(value, Markup) else inert(value),
        trim_blocks=True,
        lstrip_blocks=True,
    )
    data = report.ranking.data
    environment.filters |= {
        "fixed": _fixed,
        "figure": _figure,
        "percent": percent,
        "simulated": simulated,
        "count": _count,
        "share": _share,
        "estimate": _estimate,
        "options": _options,
        "span": partial(span, data),
        "between": lambda time: "unbounded" if time is None else span(data, time, 2),
        "day": partial(day, data),
    }
    return environment.get_template("report.html").render(
        **document,
        answers=answers,
        mtbf_caveats=report.outlook.own_caveats("mtbf"),
        figures=figures(report),
        scored=len(report.ranking.pcpo[report.ranking.best]),
        checks=report.audit.checks,
        by_model={name: own.summaries for name, own in report.by_model.items()},
        about={name: headline(model) for name, model in report.ranking.models.items()},
        notes={name: fit.notes + fit.problems for name, fit in report.fits.items()},
    )
