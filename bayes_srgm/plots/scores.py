"""Plots of how well models predicted data that they had not yet seen."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy
from matplotlib.axes import Axes

from bayes_srgm.checks.scoring import kolmogorov, y_values
from bayes_srgm.checks.track_record import Backtest
from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.plots import style
from bayes_srgm.plots.answers import require
from bayes_srgm.plots.style import BLUE, INK, axes, label, legend, series
from bayes_srgm.plots.timeline import plain_ticks, thinned, timeline
from bayes_srgm.posterior.average import Average
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array
from bayes_srgm.selection.ranking import Ranking

#: A ranking, an average, one table from `bs.pcpo`, or several such tables by name.
Scores: TypeAlias = Ranking | Average | pd.DataFrame | Mapping[str, pd.DataFrame]
Names = Sequence[str] | str | None
#: How often a uniform sample's CDF stays inside the band.
_BAND = 0.95
#: Longer names get a line of the legend each, and more points than this smaller markers.
_SHORT_NAME, _MANY_POINTS = 21, 200
_MOST_STEPS = 400
_COLUMNS = {"failures", "log_pcpo", "u"}


def _tables(scores: Scores, models: Names, most: int) -> dict[str, pd.DataFrame]:
    """The PCPO tables to draw: those named or, of a ranking, the best few."""
    if isinstance(scores, Average):
        scores = {"average": scores.pcpo}
    require(scores, Ranking | pd.DataFrame | Mapping, "the result of bs.compare or of bs.pcpo")
    if isinstance(scores, Ranking):
        known = {name: scores.pcpo[name] for name in scores.order}
        models = list(known)[:most] if models is None else models
    elif isinstance(scores, pd.DataFrame):
        known = {"Model": scores}
    else:
        known = {str(name): table for name, table in scores.items()}
    names = list(known) if models is None else [models] if isinstance(models, str) else models
    require_known("scored model", names, known)
    if not all(set(getattr(known[name], "columns", ())) >= _COLUMNS for name in names):
        raise ModelError("this is not a table from bs.pcpo. Pass one, or the result of bs.compare.")
    if not names or any(known[name].empty for name in names):
        raise ModelError("no observation was scored, so there is nothing to draw. Use more data.")
    return {name: known[name] for name in names}


def _tag(name: str) -> str:
    return style.literal(style.brief(name))


def _without_tail(table: pd.DataFrame, scores: Scores) -> pd.DataFrame:
    single = table["failures"].to_numpy() == 1
    counted = isinstance(scores, Ranking | Average) and isinstance(scores.data, FailureCounts)
    timed = not counted and len(table) > 1 and single[:-1].all()
    return table[table["failures"] > 0] if timed else table


def _by_observation(ax: Axes, scores: Scores, y: str) -> None:
    what = "Observation"
    if isinstance(scores, Ranking | Average):
        what = "Period" if isinstance(scores.data, FailureCounts) else "Failure"
    label(ax, f"{what} number", y)
    plain_ticks(ax.xaxis, whole=True)
    widest = max(map(len, ax.get_legend_handles_labels()[1]))
    legend(ax, columns=2 if widest <= _SHORT_NAME else 1)


def pcpo(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The log PCPO of each observation: low points are those that took a model by surprise.

    ``models`` names those to draw; of a ranking, the default is the best two. A failure-free
    tail is left out: its score is a probability, which does not compare with the densities.
    """
    tables, ax = _tables(scores, models, 2), axes(ax)
    for index, (name, table) in enumerate(tables.items()):
        points, colour = _without_tail(table, scores)["log_pcpo"], series(index)["color"]
        look: dict[str, Any] = {"ms": 3.5 if len(points) < _MANY_POINTS else 2, "mew": 0.8}
        ax.plot(points.index, points, "ox+s"[index % 4], color=colour, label=_tag(name), **look)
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
    ax.axhline(0, color=INK, linewidth=1, label=_tag(first))
    for index, (name, table) in enumerate(others):
        ratio = (table["log_pcpo"] - base["log_pcpo"]).cumsum().iloc[thinned(len(base))]
        marker = "o" if len(base) < 3 else ""
        ax.plot(ratio.index, ratio, lw=1.3, marker=marker, label=_tag(name), **series(index))
    _by_observation(ax, scores, "Running log ratio")
    return ax


def _against_uniform(ax: Axes | None, samples: dict[str, Array], x: str) -> Axes:
    """Empirical CDFs, with the band that holds a uniform sample's 95% of the time."""
    ax = axes(ax)
    margin = scipy.stats.kstwo.ppf(_BAND, min(map(len, samples.values())))
    line = np.array([0.0, 1.0])
    ax.fill_between(line, line - margin, line + margin, color=style.MIST, linewidth=0)
    ax.plot(line, line, color=style.GREY, linewidth=0.8)
    for index, (name, values) in enumerate(samples.items()):
        kept = thinned(len(values), _MOST_STEPS)
        steps = np.r_[0, np.sort(values)[kept], 1], np.r_[0, (kept + 1) / len(values), 1]
        tag = f"{_tag(name)} (distance {kolmogorov(values):.2f})"
        ax.step(*steps, where="post", linewidth=1.3, label=tag, **series(index))
    ax.set(xlim=(0, 1), ylim=(0, 1))
    ax.grid(False)
    label(ax, x, "Share at or below")
    legend(ax, columns=1)
    return ax


def u_plot(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The u-plot, with Kolmogorov distances: a line that leaves the band shows a biased model.

    A calibrated model stays inside 95% of the time. Above the diagonal, failures came sooner than
    predicted or, for counts, fewer came. ``scores`` and ``models`` are as for `pcpo`.
    """
    samples = {name: table["u"].to_numpy() for name, table in _tables(scores, models, 2).items()}
    return _against_uniform(ax, samples, "u: predicted chance of a value below that seen")


def y_plot(scores: Scores, models: Names = None, *, ax: Axes | None = None) -> Axes:
    """The y-plot: a line that leaves the band shows errors of prediction that change with time.

    It is the u-plot of the running share of -log(1 - u). ``scores`` and ``models`` are as for
    `pcpo`.
    """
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
    kinds = (held, "o", INK, "Held"), (~held, "X", style.VERMILION, "Missed")
    for rows, marker, colour, name in kinds:
        if rows.any():
            ax.plot(x[rows], table["actual"][rows], marker, color=colour, ms=6, label=name)
    ax.margins(x=0.1)
    if len(table) == 1:
        ax.set_xlim(zero, zero + data.end)
    plain_ticks(ax.yaxis, whole=True)
    legend(ax)
    return ax
