"""``bayes-srgm backtest``: how the forecasts would have done on the project's own past."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime, time, timedelta
from typing import Annotated

import bayes_srgm as bs
from bayes_srgm.cli import options, output
from bayes_srgm.cli.model_options import Comparison, Texts, given_priors
from bayes_srgm.cli.options import flag
from bayes_srgm.cli.questions import extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source
from bayes_srgm.errors import DataError, ModelError
from bayes_srgm.report.documents import described, fields_of

_CUT = "A time to forecast from or, for dated data, a date, as for --end. Repeatable."
_AHEAD, _USUAL = "How far each forecast looks ahead.", "in proportion to the testing before it"
_HEADERS = {"known_until": "from", "forecast_until": "to", "interval_score": "score"}
_ORDERS = {None: "", True: "day first", False: "month first"}
_FORMATS = {"mean": ",.1f", "pit": ".2f", "crps": ",.1f"}


def backtest(
    source: Source,
    comparison: Comparison,
    cut: Annotated[Texts, flag("WHEN", _CUT, default="up to five")] = None,
    horizon: Annotated[float | None, flag("TIME", _AHEAD, default=_USUAL)] = None,
    mass: Annotated[float, flag("CHANCE", "What each interval should hold.")] = 0.9,
    json: options.Json = False,
) -> None:
    """Cut the record, forecast what follows, and score the forecasts."""
    chosen, data = comparison.arguments(source.covariate_names), source.read()
    cuts = [_time(text, data, source.dayfirst) for text in cut] if cut else None
    with working("Forecasting the past"):
        result = bs.backtest(data, cuts=cuts, horizon=horizon, mass=mass, **chosen)
    table = result.table.rename(columns=_HEADERS)
    dates = {end: list(map(data.date, table[end])) for end in ("from", "to") if data.origin}
    if json:
        output.print_json(
            {"data": described(data), "seed": chosen["seed"]}
            | {"priors": given_priors(chosen["models"])}
            | fields_of(result, "mass coverage crps interval_score caveats")
            | {"table": result.table.assign(**{f"{end}_date": x for end, x in dates.items()})}
        )
        return
    output.say(extent(data), style="bold")
    days = {end: list(map(_last_day, moments)) for end, moments in dates.items()}
    output.section(
        "Failures between two times, forecast from the first",
        table.assign(**days).set_index(["from", "to"]),
        f"low to high is the {100 * mass:g}% equal-tailed interval. pit is the share of the "
        "forecast below what happened, and score is the interval score."
        + " Each date includes the whole of its day."
        * _whole_days(dates),
        _FORMATS,
    )
    output.heading("Scores")
    held = f"{table['covered'].sum()} of {len(table)}"
    output.say(f"Coverage: {held} intervals held the truth, where {100 * mass:g}% should", indent=2)
    for name, value in (("CRPS", result.crps), ("interval score", result.interval_score)):
        output.say(f"Mean {name}: {output.cell(value)} failures; lower is better", indent=2)
    output.caveats(result.caveats)


def _last_day(moment: datetime | None) -> datetime | None:
    """The last instant before a moment, so that midnight is shown as the day that it closes."""
    return moment and moment - timedelta.resolution


def _whole_days(dates: dict[str, list[datetime | None]]) -> bool:
    moments = [one for column in dates.values() for one in column]
    return bool(moments) and all(one and one.time() == time() for one in moments)


def _time(text: str, data: bs.FailureTimes | bs.FailureCounts, dayfirst: bool | None) -> float:
    """A cut on the data's clock, read as ``--end`` is. A date without a zone is in the data's."""
    from bayes_srgm.reading.dates import boundary

    with suppress(ValueError):
        return float(text)
    if data.origin is None:
        raise ModelError(f"the data have no dates, so --cut must be a number, but it is {text!r}.")
    try:
        moment, has_clock = boundary(text, "cut", _ORDERS[dayfirst])
    except DataError:
        raise ModelError(
            f"cannot read --cut {text!r}. Write a number of days, or a date as 2026-12-21."
        ) from None
    moment += timedelta(days=not has_clock)
    zone = data.origin.tzinfo and (moment.tzinfo or data.origin.tzinfo)
    if (days := (moment.replace(tzinfo=zone) - data.origin) / timedelta(days=1)) <= 0:
        raise ModelError(f"--cut {text} is not after the start, {data.origin:%Y-%m-%d}. Cut later.")
    return days
