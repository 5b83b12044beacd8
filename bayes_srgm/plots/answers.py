"""Plots of the data, and of what a fit or an average says about the future."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from bayes_srgm.classical import trend
from bayes_srgm.data.laplace_factor import CRITICAL
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.data.units import handy_unit, singular
from bayes_srgm.errors import ModelError
from bayes_srgm.plots.style import BLUE, GREY, INK, MIST, SKY, VERMILION, axes, label, legend
from bayes_srgm.plots.timeline import (
    mark_now,
    percent_ticks,
    plain_ticks,
    thinned,
    timeline,
    unit,
)
from bayes_srgm.posterior.answers import Answers
from bayes_srgm.posterior.estimate import Estimate
from bayes_srgm.posterior.release import Release
from bayes_srgm.runtime.numerics import Array, duration

#: The bars in which observed rates are shown, and the most in a histogram.
_RATE_BARS, _MOST_BARS = 20, 50
#: The share of the draws below a histogram's right end.
_SHOWN = 0.995


def require(value: object, kind: Any, source: str) -> None:
    """Refuse to draw the wrong kind of result, saying where the right one comes from."""
    if not isinstance(value, kind):
        raise ModelError(f"cannot draw this from a {type(value).__name__}. Pass {source}.")


def data_of(posterior: Answers) -> Data:
    """The record behind a fit or an average."""
    require(posterior, Answers, "the result of bs.fit or of ranking.average()")
    return posterior.data


def bar_shares(draws: Array, edges: Array) -> Array:
    """The share of the draws between each two edges."""
    return np.histogram(draws[draws < edges[-1]], edges)[0] / draws.size


def _ahead(data: Data, horizon: float | None) -> float:
    return data.end / 2 if horizon is None else duration(horizon, "the horizon")


def draw_fan(ax: Axes, x: Array, estimate: Estimate, base: float = 0.0) -> None:
    """The 50% and 90% bands of an estimate, on top of ``base``."""
    for mass, alpha in ((0.9, 0.16), (0.5, 0.22)):
        low, high = estimate.interval(mass)
        name = "50% and 90%" if mass == 0.5 else None
        ax.fill_between(x, base + low, base + high, color=BLUE, alpha=alpha, lw=0, label=name)


def draw_seen(ax: Axes, data: Data, zero: float) -> None:
    """The running number of failures, with time zero at ``zero``."""
    times, totals = data.cumulative()
    kept = thinned(len(times))
    x, y = np.r_[0, times[kept], data.end], np.r_[0, totals[kept], data.n]
    style = "default" if isinstance(data, FailureCounts) else "steps-post"
    ax.plot(zero + x, y, drawstyle=style, color=INK, linewidth=1.4, label="Seen", zorder=3)


def cumulative(
    source: Answers | Data, horizon: float | None = None, *, ax: Axes | None = None
) -> Axes:
    """The failures so far and, for a fit or an average, the fitted mean and the forecast fan.

    The fan holds 50% and 90% of the predictive draws of the total, up to ``horizon`` from now:
    by default half the testing so far.
    """
    data = source if isinstance(source, Data) else data_of(source)
    ahead = 0.0 if isinstance(source, Data) else _ahead(data, horizon)
    ax = axes(ax)
    zero = timeline(ax, data, data.end + ahead, "Cumulative failures")
    draw_seen(ax, data, zero)
    if isinstance(source, Answers):
        past, steps = data.end * np.linspace(0, 1, 41) ** 1.5, np.linspace(0, ahead, 31)
        fitted, future = source.mean_value(past).mean, source.forecast(steps)
        ax.plot(zero + past, fitted, color=VERMILION, linewidth=1.2, linestyle="--", label="Fit")
        x = zero + data.end + steps
        ax.plot(x, data.n + future.median, color=BLUE, linewidth=1.6, label="Forecast")
        draw_fan(ax, x, future, data.n)
        mark_now(ax, zero + data.end)
        legend(ax, columns=4)
    plain_ticks(ax.yaxis, whole=True)
    ax.set_xlim(zero, zero + data.end + ahead)
    ax.set_ylim(0, 1.12 * ax.dataLim.ymax)
    return ax


def _rates(data: Data) -> tuple[Array, Array]:
    """The edges of a few periods, and the failures per unit of time in each."""
    times, totals = data.cumulative()
    if isinstance(data, FailureCounts):
        each = -(-len(times) // (2 * _RATE_BARS))
        ends = times[::-each][::-1]
    else:
        ends = np.linspace(0, data.end, int(np.clip(data.n // 3, 2, _RATE_BARS)) + 1)[1:]
    seen = np.r_[0, totals][np.searchsorted(times, ends, side="right")]
    edges = np.r_[0, ends]
    return edges, np.diff(seen, prepend=0) / np.diff(edges)


def intensity(posterior: Answers, horizon: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The failure intensity, its median with 50% and 90% bands, over the rates that were seen."""
    data = data_of(posterior)
    reach = data.end + _ahead(data, horizon)
    ax = axes(ax)
    zero = timeline(ax, data, reach, f"Failures per {singular(unit(data))}")
    edges, rates = _rates(data)
    ax.stairs(rates, zero + edges, fill=True, color=GREY, alpha=0.25, linewidth=0, label="Seen")
    t = np.linspace(reach / 200, reach, 70)
    estimate = posterior.intensity(t)
    ax.plot(zero + t, estimate.median, color=BLUE, linewidth=1.6, label="Median")
    draw_fan(ax, zero + t, estimate)
    mark_now(ax, zero + data.end)
    # Many intensities have a pole at time zero, which must not set the scale.
    top = max(rates.max(), *estimate.median[2:], *estimate.interval()[1][t > data.end / 2])
    ax.set(xlim=(zero, zero + reach), ylim=(0, 1.15 * top))
    plain_ticks(ax.yaxis)
    legend(ax)
    return ax


def survival(posterior: Answers, longest: float | None = None, *, ax: Axes | None = None) -> Axes:
    """The chance of no failure against the length of a mission that starts now.

    The line is the predictive probability; the bands show how far the models' parameters leave
    it in doubt. By default missions run to four times the median wait for the next failure.
    """
    data = data_of(posterior)
    if longest is None:
        longest = min(4 * posterior.time_to_next().median, 2 * data.end) or data.end
    x = np.linspace(0, duration(longest, "the longest mission"), 41)
    estimate, x = posterior.survival(x), x * handy_unit(data, longest)[1]
    ax = axes(ax)
    ax.plot(x, estimate.mean, color=BLUE, linewidth=1.6, label="Predictive chance")
    draw_fan(ax, x, estimate)
    ax.set(xlim=(0, x[-1]), ylim=(0, 1.02))
    percent_ticks(ax.yaxis)
    plain_ticks(ax.xaxis)
    label(ax, f"Mission time ({unit(data, longest)})", "Chance of no failure")
    legend(ax)
    return ax


def _stretched(ax: Axes, most: float) -> Array:
    """Set up an x axis on which 0, 1, 2, 5, 10, 20 and so on are about evenly spaced."""
    steps = np.outer(10.0 ** np.arange(np.log10(most) + 1), [1, 2, 5]).ravel()
    edges = np.r_[0, steps[: np.searchsorted(steps, most, side="right") + 1]]
    ax.set_xscale("symlog", linthresh=1, linscale=0.3)
    ticks = edges if edges[-1] <= 200 else np.r_[0, edges[1::3]]
    ax.set_xticks(ticks, [f"{x:,.0f}" if x < 1e4 else f"$10^{{{np.log10(x):.0f}}}$" for x in ticks])
    ax.set_xticks(edges, [""] * len(edges), minor=True)
    return edges


def remaining(posterior: Answers, *, ax: Axes | None = None) -> Axes:
    """The distribution of the faults left, with its median and 90% interval.

    If it spans orders of magnitude, so does the axis: the bars then hold 0, 1, 2 to 4, 5 to 9,
    10 to 19 and so on. A far tail is cut off, and the axis label says if that is 1% or more.
    """
    data_of(posterior)
    left, ax = posterior.remaining(), axes(ax)
    draws, median, (low, high) = left.draws.values.ravel(), left.median, left.interval()
    if high > _MOST_BARS and high > 8 * median:
        edges, per = _stretched(ax, left.quantile(_SHOWN)), " per bar"
        marks = np.array([low, median, high + 1])
    else:
        first = int(left.quantile(0.001)) if low > high / 3 else 0
        last = int(max(min(left.quantile(_SHOWN), 1.5 * high), 5))
        width = -(-(last - first + 1) // _MOST_BARS)
        edges = np.arange(first, last + width + 1, width) - 0.5
        per = f" per {width:,} faults" * (width > 1)
        marks = np.array([low - 0.5, median, high + 0.5])
        plain_ticks(ax.xaxis, whole=True)
    shares = bar_shares(draws, edges)
    ax.bar(edges[:-1], shares, np.diff(edges), align="edge", color=SKY, ec="white", linewidth=0.5)
    if "median" not in left.withheld:
        ax.axvline(marks[1], color=INK, linewidth=1.2, label=f"Median {median:,.0f}")
    ax.axvspan(*marks[::2], color=MIST, zorder=0, label=f"90%: {low:,.0f} to {high:,.0f}")
    beyond = np.mean(draws >= edges[-1])
    cut = f" ({beyond:.0%} lies beyond the axis)" if beyond >= 0.01 else ""
    label(ax, f"Faults left{cut}", f"Chance{per}")
    ax.set_xlim(edges[0], edges[-1])
    percent_ticks(ax.yaxis)
    legend(ax)
    return ax


def cost(release: Release, *, ax: Axes | None = None) -> Axes:
    """The expected cost against the time of release, with its 90% band and its minimum."""
    require(release, Release, "the result of fit.release(costs)")
    curve, ax = release.curve, axes(ax)
    x = curve["time"] + timeline(ax, release.data, curve["time"].max(), "Total cost")
    ax.plot(x, curve["cost"], color=BLUE, linewidth=1.6, label="Expected")
    ax.fill_between(x, curve["low"], curve["high"], color=BLUE, alpha=0.16, lw=0, label="90%")
    if np.isfinite(release.time):
        best = x.iloc[0] + release.time - release.data.end
        ax.plot(best, release.cost, "o", color=VERMILION, label="Least cost", zorder=3)
    ax.margins(x=0.03)
    plain_ticks(ax.yaxis)
    legend(ax)
    return ax


def laplace(source: Answers | Data, *, ax: Axes | None = None) -> Axes:
    """The Laplace factor as testing went on. Below the band, reliability was growing."""
    data = source if isinstance(source, Data) else data_of(source)
    running = trend.laplace(data).running
    running = running.iloc[thinned(len(running))]
    ax = axes(ax)
    zero = timeline(ax, data, data.end, "Laplace factor")
    marker = "o" if len(running) < 30 else ""
    ax.plot(zero + running.index, running, color=BLUE, marker=marker, ms=3, label="So far")
    ax.axhspan(-CRITICAL, CRITICAL, color=MIST, zorder=0, label="No trend shown (5%)")
    ax.set_xlim(zero, zero + 1.02 * data.end)
    ax.margins(y=0.12)
    legend(ax)
    return ax
