"""Plots for planning: plans side by side, the Duane plot and the accept/reject chart."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from bayes_srgm.classical.mle import CONVERGED, mle
from bayes_srgm.data.plan import Schedule, on_its_clock
from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.plots.answers import data_of, require
from bayes_srgm.plots.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    VERMILION,
    axes,
    brief,
    label,
    legend,
    literal,
    series,
)
from bayes_srgm.plots.timeline import mark_now, plain_ticks, thinned, timeline, unit
from bayes_srgm.posterior.answers import Answers
from bayes_srgm.posterior.demonstration import Demonstration
from bayes_srgm.posterior.pooling import Pool
from bayes_srgm.runtime.numerics import duration, quiet

#: A region of the accept/reject chart that is narrower than this share of it cannot be seen.
_VISIBLE = 0.002


def plans(
    posterior: Answers,
    plans: Mapping[str, Any],
    horizon: float | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """The failures to come under several plans: each one's mean, and its 90% interval.

    Parameters
    ----------
    posterior
        A fit or an average, of a record with effort or covariates.
    plans
        By name: the effort in each period, a dict of the arguments of `Answers.planned`, or None
        for going on as lately.
    horizon
        By default the length of the longest plan.
    """
    data = data_of(posterior)
    if not isinstance(plans, Mapping) or not plans:
        raise ModelError("plans must be named.", 'Write them as {"push": [160, 160], "ease": 40}.')
    futures = {
        name: posterior.planned(**plan) if isinstance(plan, Mapping) else posterior.planned(plan)
        for name, plan in plans.items()
    }
    ends = [one.plan.ends for one in futures.values() if one.plan and len(one.plan.ends) > 1]
    if horizon is None:
        horizon = max((x[-1] for x in ends), default=data.end / 2)
    steps = np.unique(np.concatenate([np.linspace(0, duration(horizon, "the horizon"), 25), *ends]))
    steps, ax = steps[steps <= horizon], axes(ax)
    zero = timeline(ax, data, data.end + horizon, "Failures from now")
    x = zero + data.end + steps
    for place, (name, one) in enumerate(futures.items()):
        found, style = one.forecast(steps), series(place)
        low, high = found.interval()
        text = f"{brief(str(name))}: {found.mean[-1]:,.0f} ({low[-1]:,.0f} to {high[-1]:,.0f})"
        ax.plot(x, found.mean, linewidth=1.6, label=literal(text), **style)
        ax.fill_between(x, low, high, color=style["color"], alpha=0.12, linewidth=0)
    ax.set_xlim(x[0], x[-1])
    ax.set_ylim(bottom=0)
    plain_ticks(ax.yaxis, whole=True)
    legend(ax, columns=2)
    return ax


@quiet
def duane(source: Answers | Data, *, ax: Axes | None = None) -> Axes:
    """The time per failure so far against time, on log axes, where a power law is a line.

    For a record, the line is the power law's maximum likelihood. For a fit or an average it is
    the posterior median, and the MTBF at each time is added with its 90% band. Any effort is
    the clock.
    """
    own = source if isinstance(source, Data) else data_of(source)
    data, clock = on_its_clock(own), Schedule.past(own)
    times, seen = data.cumulative()
    if not (shown := np.flatnonzero((seen > 0) & (times > 0))).size:
        raise ModelError("a Duane plot needs a failure after time zero.")
    shown, ax = shown[thinned(len(shown))], axes(ax)
    ax.plot(times[shown], times[shown] / seen[shown], "o", color=INK, ms=3, label="Seen so far")
    t = np.geomspace(min(times[shown[0]], data.end / 2), data.end, 60)
    if isinstance(source, Answers):
        when = np.minimum(clock.time_for(t), own.end)
        ax.plot(t, t / source.mean_value(when).median, "--", color=VERMILION, lw=1.2, label="Fit")
        rate = source.intensity(when)
        middle, high, low = (clock.pace(when) / x for x in (rate.median, *rate.interval()))
        ax.plot(t, middle, color=BLUE, linewidth=1.6, label="MTBF then, with 90%")
        ax.fill_between(t, low, high, color=BLUE, alpha=0.16, linewidth=0)
        mark_now(ax, data.end)
    elif (best := mle("power-law", data)).status == CONVERGED:
        shape = best.params["shape"]
        line = t / (t / best.params["scale"]) ** shape
        ax.plot(t, line, "--", color=VERMILION, lw=1.2, label=f"Power law, growth {1 - shape:.2f}")
    ax.set(xscale="log", yscale="log")
    _plain_logs(ax.xaxis)
    _plain_logs(ax.yaxis)
    label(ax, f"Testing time ({unit(data)})", f"Time per failure ({unit(data)})")
    legend(ax)
    return ax


def demonstration(test: Demonstration, *, ax: Axes | None = None) -> Axes:
    """The accept/reject chart. Trace the test's failures on it until they enter either region."""
    require(test, Demonstration, "the result of fit.demonstration(...)")
    chart, ax = test.chart, axes(ax)
    edges = chart[["accept", "reject"]].to_numpy()
    reach = 1.15 * edges[np.isfinite(edges)].max(initial=0) or test.mtbf
    k = np.append(chart.index, chart.index[-1] + 1) - 0.5
    accept, reject = np.minimum(np.vstack([edges, edges[-1]]), reach).T
    for left, right, colour, name in (
        (0, reject, VERMILION, "Reject"),
        (reject, accept, GREY, "Go on"),
        (accept, reach, GREEN, "Accept"),
    ):
        if not np.any(right - left > _VISIBLE * reach):
            continue
        alpha = 0.08 if colour == GREY else 0.3
        ax.fill_betweenx(k, left, right, step="post", color=colour, alpha=alpha, lw=0, label=name)
    if 0 < test.time < np.inf:
        ax.plot(test.time, test.failures, "o", color=INK, label="This test")
    ax.set(xlim=(0, reach), ylim=(k[0], k[-1]))
    plain_ticks(ax.xaxis)
    plain_ticks(ax.yaxis, whole=True)
    label(ax, f"Further testing ({unit(test.data)})", "Failures in the test")
    legend(ax, columns=4)
    return ax


def shrinkage(pooled: Pool, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A parameter in each release, fitted alone and pooled: medians and 90% intervals.

    The last row is a release to come. By default the parameter is the model's first.
    """
    require(pooled, Pool, "the result of bs.pool")
    priors = pooled.model.priors
    name = next(iter(priors)) if parameter is None else parameter
    require_known("free parameter", [name], priors)
    alone = [one.draws[name] for one in pooled.separate.values()]
    together = [*(pooled[release].draws[name] for release in pooled), pooled.next().draws[name]]
    ax = axes(ax)
    for draws, shift, colour, marker, text in (
        (alone, -0.15, GREY, "s", "Alone"),
        (together, 0.15, BLUE, "o", "Pooled"),
    ):
        low, middle, high = np.array([np.quantile(x, [0.05, 0.5, 0.95]) for x in draws]).T
        rows = np.arange(len(draws)) + shift
        ax.hlines(rows, low, high, color=colour, linewidth=1.4)
        ax.plot(middle, rows, marker, color=colour, ms=4, label=text)
    ax.axvline(middle[-1], color=BLUE, linewidth=0.8, linestyle=":", label="Typical")
    names = [f"{brief(release)} ({pooled[release].data.n:,})" for release in pooled]
    ax.set_yticks(np.arange(len(together)), [*map(literal, names), "next"])
    ax.invert_yaxis()
    if priors[name].support == "positive":
        ax.set_xscale("log")
        _plain_logs(ax.xaxis)
    label(ax, name, "Release (failures)")
    legend(ax)
    return ax


def _plain_logs(axis: Any) -> None:
    """Ticks on a log axis, written in full."""
    low, high = axis.get_view_interval()
    by_decade = LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,))
    axis.set_major_locator(MaxNLocator(5, steps=(1, 2, 5)) if high < 10 * low else by_decade)
    axis.set_major_formatter(lambda x, _: f"{x:,.8g}")
    axis.set_minor_formatter(NullFormatter())
