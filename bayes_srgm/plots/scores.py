"""Plots of how well models predicted data that they had not yet seen."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import kolmogi

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.numerics import Array
from bayes_srgm.plots.answers import require
from bayes_srgm.plots.style import (
    BLUE,
    GREY,
    INK,
    MIST,
    VERMILION,
    axes,
    brief,
    label,
    legend,
    literal,
    series,
)
from bayes_srgm.plots.timeline import plain_ticks, thinned, timeline
from bayes_srgm.selection.backtesting import Backtest
from bayes_srgm.selection.prequential import kolmogorov, y_values
from bayes_srgm.selection.ranking import Ranking

#: A ranking, one table from `bs.pcpo`, or several such tables by name.
Scores: TypeAlias = Ranking | pd.DataFrame | Mapping[str, pd.DataFrame]
Names = Sequence[str] | str | None


def _tables(scores: Scores, models: Names, most: int) -> dict[str, pd.DataFrame]:
    """The PCPO tables to draw: those named or, of a ranking, the best few."""
    require(scores, Ranking | pd.DataFrame | Mapping, "the result of bs.compare or of bs.pcpo")
    if isinstance(scores, Ranking):
        known = {name: scores.pcpo[name] for name in scores.table.index if name in scores.pcpo}
        models = list(known)[:most] if models is None else models
    else:
        known = (
            {"Model": scores}
            if isinstance(scores, pd.DataFrame)
            else {str(k): v for k, v in scores.items()}
        )
    names = list(known) if models is None else [models] if isinstance(models, str) else models
    if strange := [name for name in names if name not in known]:
        raise ModelError(unknown("scored model", strange[0], known))
    if not all(
        {"failures", "log_pcpo", "u"} <= set(getattr(known[n], "columns", ())) for n in names
    ):
        raise ModelError("this is not a table from bs.pcpo. Pass one, or the result of bs.compare.")
    if not names or any(known[name].empty for name in names):
        raise ModelError("no observation was scored, so there is nothing to draw. Use more data.")
    return {name: known[name] for name in names}


def _without_tail(table: pd.DataFrame, scores: Scores) -> pd.DataFrame:
    single = table["failures"].to_numpy() == 1
    counted = isinstance(scores, Ranking) and isinstance(scores.data, FailureCounts)
    timed = not counted and len(table) > 1 and single[:-1].all()
    return table[table["failures"] > 0] if timed else table


def _by_observation(ax: Axes, scores: Scores, y: str) -> None:
    what = "Observation"
    if isinstance(scores, Ranking):
        what = "Period" if isinstance(scores.data, FailureCounts) else "Failure"
    label(ax, f"{what} number", y)
    plain_ticks(ax.xaxis, whole=True)
    widest = max(map(len, ax.get_legend_handles_labels()[1]))
    legend(ax, columns=2 if widest <= 21 else 1)


def pcpo(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The log PCPO of each observation: low points are those that took a model by surprise.

    ``models`` names those to draw; of a ranking, the default is the best two. A failure-free
    tail is left out: its score is a probability, which does not compare with the densities.
    """
    tables, ax = _tables(scores, models, 2), axes(ax)
    for index, (name, table) in enumerate(tables.items()):
        table = _without_tail(table, scores)
        ax.plot(
            table.index,
            table["log_pcpo"],
            "ox+s"[index % 4],
            color=series(index)["color"],
            markersize=3.5 if len(table) < 200 else 2,
            markeredgewidth=0.8,
            label=literal(brief(name)),
        )
    _by_observation(ax, scores, "Log PCPO")
    return ax


def pcpo_ratio(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The running log ratio of each model's PCPOs to the first model's.

    A line that falls is a model losing ground. Of a ranking, the default is the best five.
    """
    (first, base), *others = _tables(scores, models, 5).items()
    if not others:
        raise ModelError("a ratio needs two scored models, but there is one. Compare more.")
    if not all(table.index.equals(base.index) for _, table in others):
        raise ModelError("the tables score different observations. Give bs.pcpo the same start.")
    ax = axes(ax)
    ax.axhline(0, color=INK, linewidth=1, label=literal(brief(first)))
    for index, (name, table) in enumerate(others):
        ratio = (table["log_pcpo"] - base["log_pcpo"]).cumsum().iloc[thinned(len(base))]
        marker = "o" if len(base) < 3 else ""
        ax.plot(
            ratio.index, ratio, lw=1.3, marker=marker, label=literal(brief(name)), **series(index)
        )
    _by_observation(ax, scores, "Running log ratio")
    return ax


def _against_uniform(ax: Axes | None, samples: dict[str, Array], x: str) -> Axes:
    """Empirical CDFs, with the band that holds a uniform sample's 95% of the time."""
    ax = axes(ax)
    root = np.sqrt(min(map(len, samples.values())))
    margin = kolmogi(0.05) / (root + 0.12 + 0.11 / root)  # Stephens's small-sample form.
    line = np.array([0.0, 1.0])
    ax.fill_between(line, line - margin, line + margin, color=MIST, linewidth=0)
    ax.plot(line, line, color=GREY, linewidth=0.8)
    for index, (name, values) in enumerate(samples.items()):
        kept = thinned(len(values), 400)
        ax.step(
            np.r_[0, np.sort(values)[kept], 1],
            np.r_[0, (kept + 1) / len(values), 1],
            where="post",
            linewidth=1.3,
            label=literal(f"{brief(name)} (distance {kolmogorov(values):.2f})"),
            **series(index),
        )
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.grid(False)
    label(ax, x, "Share at or below")
    legend(ax, columns=1)
    return ax


def u_plot(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The u-plot, with Kolmogorov distances: a line that leaves the band shows a biased model."""
    samples = {name: table["u"].to_numpy() for name, table in _tables(scores, models, 2).items()}
    return _against_uniform(ax, samples, "u: predicted chance of a value below that seen")


def y_plot(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The y-plot: a line that leaves the band shows errors of prediction that change with time."""
    samples = {name: y_values(table["u"]) for name, table in _tables(scores, models, 2).items()}
    if not all(map(len, samples.values())):
        raise ModelError("a y-plot needs two scored observations. Use more data.")
    return _against_uniform(ax, samples, "y: running share of -log(1 - u)")


def backtest(
    result: Backtest | Ranking, data: Data | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each past forecast's interval beside what then happened, at the time it was made.

    Of a ranking, this is its track record. With a backtest, pass the ``data`` for unit and dates.
    """
    require(result, Backtest | Ranking, "the result of bs.backtest or of bs.compare")
    if isinstance(result, Ranking):
        data, result = result.data, result.track_record
    table = result.table
    if table.empty:
        raise ModelError("the record is too short for any past forecast. Use more data.")
    ax = axes(ax)
    data = data or FailureTimes([table["forecast_until"].max()])
    zero = timeline(ax, data, data.end, "Failures that followed", "of the forecast")
    x, held = zero + table["known_until"], table["covered"]
    name = f"{result.mass:.0%} forecast"
    ax.vlines(x, table["low"], table["high"], color=BLUE, alpha=0.25, linewidth=9, label=name)
    ax.plot(x, table["low"], "_", x, table["high"], "_", color=BLUE, markersize=8)
    for rows, marker, colour, name in ((held, "o", INK, "Held"), (~held, "X", VERMILION, "Missed")):
        if rows.any():
            ax.plot(x[rows], table["actual"][rows], marker, color=colour, ms=6, label=name)
    ax.margins(x=0.1)
    if len(table) == 1:
        ax.set_xlim(zero, zero + data.end)
    plain_ticks(ax.yaxis, whole=True)
    legend(ax)
    return ax
