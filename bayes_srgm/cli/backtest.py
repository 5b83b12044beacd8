"""``bayes-srgm backtest``: how the forecasts would have done on the project's own past."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from bayes_srgm.cli import options, output
from bayes_srgm.cli.questions import describe, extent
from bayes_srgm.cli.running import working
from bayes_srgm.cli.source import Source

Cuts = Annotated[
    list[float] | None,
    Option(metavar="TIME", help="A time to forecast from. Repeatable.", show_default="up to five"),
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
_HEADERS = {"known_until": "from", "forecast_until": "to", "interval_score": "interval score"}


def backtest(
    source: Source,
    model: options.ModelNames = None,
    cut: Cuts = None,
    horizon: Horizon = None,
    mass: Mass = 0.9,
    json: options.Json = False,
    seed: options.Seed = 0,
    cores: options.Cores = None,
) -> None:
    """Cut the record, forecast what follows, and score the forecasts."""
    from bayes_srgm.selection import backtesting

    data = source.read()
    with working("Forecasting the past"):
        result = backtesting.backtest(
            data, model, cuts=cut, horizon=horizon, mass=mass, seed=seed, cores=cores
        )
    if json:
        names = ("mass", "coverage", "crps", "interval_score", "table")
        output.print_json(
            {"data": describe(data), "seed": seed} | {name: getattr(result, name) for name in names}
        )
        return
    table = result.table.rename(columns=_HEADERS)
    if data.origin is not None:
        table[["from", "to"]] = table[["from", "to"]].map(data.date)
    output.say(extent(data), style="bold")
    output.heading("Failures between two times, forecast from the first")
    output.table(table.set_index(["from", "to"]), formats={"pit": ".2f"})
    output.heading("Scores")
    held = f"{table['covered'].sum()} of {len(table)}"
    output.say(f"Coverage: {held} {100 * mass:g}% intervals held the truth", indent=2)
    for name, value in (("CRPS", result.crps), ("interval score", result.interval_score)):
        output.say(f"Mean {name}: {output.cell(value)} failures; lower is better", indent=2)
