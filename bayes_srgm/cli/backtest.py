"""``bayes-srgm backtest``: how the forecasts would have done on the project's own past."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.choosing import given_priors, several_models
from bayes_srgm.cli.questions import extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import ModelError
from bayes_srgm.report.documents import described

if TYPE_CHECKING:
    from bayes_srgm.data.records import Data

Cuts = Annotated[
    list[str] | None,
    Option(
        metavar="WHEN",
        help="A time to forecast from or, for dated data, a date. Repeatable.",
        show_default="up to five",
    ),
]
Horizon = Annotated[
    float | None,
    Option(
        metavar="TIME",
        help="How far each forecast looks ahead.",
        show_default="in proportion to the testing before it",
    ),
]
Mass = Annotated[float, Option(metavar="CHANCE", help="What each interval should hold.")]
_HEADERS = {"known_until": "from", "forecast_until": "to", "interval_score": "score"}
_FORMATS = {"mean": ",.1f", "pit": ".2f", "crps": ",.1f"}


def backtest(
    source: Source,
    model: options.ModelNames = None,
    prior: options.SharedPriors = None,
    cut: Cuts = None,
    horizon: Horizon = None,
    mass: Mass = 0.9,
    json: options.Json = False,
    seed: options.Seed = 0,
    cores: options.Cores = None,
) -> None:
    """Cut the record, forecast what follows, and score the forecasts."""
    from bayes_srgm.selection import backtesting

    models = several_models(model, prior)
    data = source.read()
    cuts = [_time(text, data) for text in cut] if cut else None
    with working("Forecasting the past"):
        result = backtesting.backtest(
            data, models, cuts=cuts, horizon=horizon, mass=mass, seed=seed, cores=cores
        )
    table = result.table.rename(columns=_HEADERS)
    dates = {end: list(map(data.date, table[end])) for end in ("from", "to") if data.origin}
    if json:
        output.print_json(
            {"data": described(data), "seed": seed, "priors": given_priors(models)}
            | {key: getattr(result, key) for key in ("mass", "coverage", "crps", "interval_score")}
            | {"table": result.table.assign(**{f"{end}_date": x for end, x in dates.items()})}
        )
        return
    output.say(extent(data), style="bold")
    output.heading("Failures between two times, forecast from the first")
    output.table(table.assign(**dates).set_index(["from", "to"]), formats=_FORMATS)
    output.say(
        f"low to high is the {100 * mass:g}% equal-tailed interval. pit is the share of the "
        "forecast below what happened, and score is the interval score.",
        style="dim",
    )
    output.heading("Scores")
    held = f"{table['covered'].sum()} of {len(table)}"
    output.say(f"Coverage: {held} intervals held the truth, where {100 * mass:g}% should", indent=2)
    for name, value in (("CRPS", result.crps), ("interval score", result.interval_score)):
        output.say(f"Mean {name}: {output.cell(value)} failures; lower is better", indent=2)


def _time(text: str, data: Data) -> float:
    """A cut on the data's clock. A date without a zone is in the data's."""
    with suppress(ValueError):
        return float(text)
    if data.origin is None:
        raise ModelError(f"the data have no dates, so --cut must be a number, but it is {text!r}.")
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ModelError(
            f"cannot read --cut {text!r}. Write a number of days, or a date as 2026-12-21."
        ) from None
    zone = data.origin.tzinfo and (moment.tzinfo or data.origin.tzinfo)
    if (days := (moment.replace(tzinfo=zone) - data.origin) / timedelta(days=1)) <= 0:
        raise ModelError(f"--cut {text} is not after the start, {data.origin:%Y-%m-%d}. Cut later.")
    return days
