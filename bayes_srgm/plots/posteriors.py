"""Plots of a posterior itself: against its prior, across engines, and through ArviZ.

Parameters belong to one model, so of an average these draw the model with the most weight.
`predictive_check` alone mixes them all.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter

from bayes_srgm.checks.cross_check import CrossCheck
from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.plots import style
from bayes_srgm.plots.answers import bar_shares, data_of, require
from bayes_srgm.plots.style import BLUE, INK, axes, label, legend
from bayes_srgm.plots.timeline import percent_ticks, plain_ticks, thinned, timeline
from bayes_srgm.posterior.answers import Answers
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.posterior.groups import labelled
from bayes_srgm.runtime.lazy import xr
from bayes_srgm.runtime.numerics import Array

_BARS, _REPLICATES, _PRIOR_DRAWS = 40, 1000, 200_000
#: The share of the draws that an axis may leave out at each end.
_CUT_OFF = 0.002
#: An axis is logarithmic if its ends differ by more than this factor.
_WIDE = 50
_FEWEST_PERIODS, _MOST_PERIODS = 4, 30
#: Ranks are uniform only for draws far enough apart to be nearly independent.
_RANKED_DRAWS = 100


def _heaviest(posterior: Any) -> Fit:
    """A fit itself, or an average's fit with the most weight."""
    data_of(posterior)
    if isinstance(posterior, Fit):
        return posterior
    return posterior.fits[posterior.weights[list(posterior.fits)].idxmax()]


def _chosen(posterior: Answers, parameter: str | None) -> tuple[Fit, str]:
    """The heaviest fit, and the parameter of it to draw."""
    fit = _heaviest(posterior)
    if not fit.draws:
        raise ModelError("every parameter is fixed, so there is nothing to draw. Give one a prior.")
    if parameter is not None and parameter not in fit.draws:
        raise ModelError(unknown("free parameter", parameter, fit.draws))
    return fit, parameter or next(iter(fit.draws))


def _bars(ax: Axes, draws: Array, widen: float = 0.0) -> Array:
    """Set up the x axis for these draws and return the edges of its bars.

    Counts get whole bars, and values that span orders of magnitude a logarithmic axis.
    """
    low, high = np.quantile(draws, [_CUT_OFF, 1 - _CUT_OFF])
    if draws.dtype.kind == "i":
        margin = widen * (high - low) + 1
        first, last = int(max(low - margin, 0)), int(high + margin)
        width = -(-(last - first + 1) // (2 * _BARS))
        edges = np.arange(first, last + width + 1, width) - 0.5
    elif 0 < _WIDE * low < high:
        ax.set_xscale("log")
        margin = min(high / low, 100) ** widen
        return np.geomspace(low / margin, high * margin, _BARS + 1)
    else:
        margin = widen * (high - low) if high > low else abs(high) / 10 or 1
        edges = np.linspace(max(low - margin, 0 if low >= 0 else -np.inf), high + margin, _BARS + 1)
    plain_ticks(ax.xaxis, whole=draws.dtype.kind == "i")
    return edges


def _finish(ax: Axes, fit: Fit, name: str, edges: Array) -> Axes:
    ax.set_xlim(edges[0], edges[-1])
    percent_ticks(ax.yaxis)
    label(ax, f"{name} in {fit.model.name}", "Chance per bar")
    legend(ax)
    return ax


def prior_posterior(
    posterior: Answers, parameter: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """A parameter's posterior over its prior; by default the first parameter's.

    Where the two look alike, the data have said little. An improper prior is not drawn.
    """
    (fit, name), ax = _chosen(posterior, parameter), axes(ax)
    edges = _bars(ax, fit.draws[name], widen=0.4)
    after = bar_shares(fit.draws[name], edges)
    ax.stairs(after, edges, fill=True, color=style.SKY, linewidth=0, label="Posterior")
    if (before := fit.prior_draws(_PRIOR_DRAWS).get(name)) is not None:
        middles, shares = (edges[1:] + edges[:-1]) / 2, bar_shares(before, edges)
        ax.plot(middles, shares, "--", color=style.VERMILION, linewidth=1.4, label="Prior")
    return _finish(ax, fit, name, edges)


def engines(check: CrossCheck, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """One parameter's posterior from each engine of a cross-check, overlaid."""
    require(check, CrossCheck, "the result of bs.cross_check")
    (fit, name), ax = _chosen(next(iter(check.fits.values())), parameter), axes(ax)
    edges = _bars(ax, np.concatenate([one.draws[name].ravel() for one in check.fits.values()]))
    for index, (engine, one) in enumerate(check.fits.items()):
        shares = bar_shares(one.draws[name], edges)
        ax.stairs(shares, edges, linewidth=1.3, label=style.literal(engine), **style.series(index))
    return _finish(ax, fit, name, edges)


def _through_arviz(
    plot: str, tree: xr.DataTree, group: str, ax: Axes, by_chain: bool = False, **options: Any
) -> None:
    """Have one of ArviZ's plots draw a tree of one variable on these axes."""
    import arviz_plots

    values = tree[group].to_dataset()
    canvas = {"figure": np.array(ax.figure, dtype=object), "plot": np.array(ax, dtype=object)}
    colours = [style.series(chain)["color"] for chain in range(values.sizes["chain"])]
    looks = {"aes": {"color": ["chain"], "overlay": ["chain"]}, "color": colours}
    collection = arviz_plots.PlotCollection(
        values, xr.DataTree(xr.Dataset(canvas)), backend="matplotlib", **(looks if by_chain else {})
    )
    with warnings.catch_warnings():  # ArviZ's own use of xarray is no concern of the user's.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz_plots")
        draw = getattr(arviz_plots, plot)
        draw(tree, plot_collection=collection, backend="matplotlib", **options)


def _by_chain(plot: str, name: str, draws: Array, ax: Axes, **visuals: Any) -> None:
    tree = xr.DataTree.from_dict({"posterior": xr.Dataset({name: labelled(draws)})})
    _through_arviz(plot, tree, "posterior", ax, True, visuals={"title": False} | visuals)


def trace(posterior: Answers, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """ArviZ's trace plot of one parameter, a colour for each chain. They should look alike."""
    (fit, name), ax = _chosen(posterior, parameter), axes(ax)
    _by_chain("plot_trace", name, fit.draws[name], ax, trace={"width": 0.5, "alpha": 0.7})
    ax.margins(x=0)
    label(ax, "Draw", f"{name} in {fit.model.name}")
    return ax


def chain_ranks(
    posterior: Answers, parameter: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """ArviZ's rank plot of one parameter. Chains that agree all stay close to zero."""
    fit, name = _chosen(posterior, parameter)
    if fit.shape[0] < 2:
        raise ModelError("a rank plot compares chains, but there is one. Fit with chains=4.")
    draws = fit.draws[name][:, thinned(fit.shape[1], _RANKED_DRAWS)]
    if draws.dtype.kind == "i":  # Ties would look like disagreement.
        draws = draws + np.random.default_rng(fit.seed).random(draws.shape)
    _by_chain("plot_rank", name, draws, ax := axes(ax), remove_axis=False)
    label(ax, f"Fractional rank of {name} in {fit.model.name}", "Chain's CDF less the uniform")
    return ax


def _replicates(posterior: Fit | Average) -> xr.DataTree:
    """`Fit.replicate` in pooled periods."""
    periods = int(np.clip(data_of(posterior).n // 2, _FEWEST_PERIODS, _MOST_PERIODS))
    groups = {k: x.to_dataset() for k, x in posterior.replicate(_REPLICATES).children.items()}
    runs = {"period_end": -(-groups["observed_data"].sizes["period_end"] // periods)}
    pooled = {k: x.coarsen(runs, boundary="pad", coord_func="max") for k, x in groups.items()}
    return xr.DataTree.from_dict({k: x.reduce(np.nansum) for k, x in pooled.items()})


def _periods_as_time(ax: Axes, data: Data, ends: Array) -> None:
    """ArviZ draws the periods at 0, 1, 2 and so on. Mark that axis with round times instead."""
    clock = Figure().subplots()
    zero = timeline(clock, data, data.end, "")
    clock.set_xlim(zero, zero + data.end)
    ticks = np.array([x for x in clock.get_xticks() if zero <= x <= zero + data.end])
    formatter, places = clock.xaxis.get_major_formatter(), np.arange(len(ends) + 1) - 0.5
    ax.set_xticks(np.interp(ticks - zero, np.r_[0, ends], places))
    ax.xaxis.set_major_formatter(fixed := FixedFormatter(formatter.format_ticks(ticks.tolist())))
    fixed.set_offset_string(formatter.get_offset())
    ax.set_xlim(places[0], places[-1])
    ax.set_xlabel(clock.get_xlabel(), color=INK)


def predictive_check(posterior: Fit | Average, *, ax: Axes | None = None) -> Axes:
    """The failures seen in each period against 50% and 90% intervals of replicated testing.

    This is ArviZ's interval check on `Fit.replicate`. Periods are pooled, to at most 30 with
    two failures each on average. About one point in ten should lie outside its bar.
    """
    tree, ax = _replicates(posterior), axes(ax)
    bar = {"color": BLUE, "width": 5, "solid_capstyle": "butt"}
    visuals = {
        "trunk": bar | {"alpha": 0.2},
        "twig": bar | {"alpha": 0.35},
        "prediction_markers": False,
        "observed_markers": {"color": INK, "marker": "o", "size": 14, "zorder": 3},
    }
    options: dict[str, Any] = {"ci_kind": "eti", "ci_probs": (0.5, 0.9), "visuals": visuals}
    _through_arviz("plot_ppc_interval", tree, "posterior_predictive", ax, **options)
    ax.plot([], [], "o", color=INK, markersize=4, label="Seen")
    ax.plot([], [], color=BLUE, alpha=0.4, linewidth=5, label="Replicated, 50% and 90%")
    label(ax, "", "Failures in the period")
    _periods_as_time(ax, posterior.data, np.asarray(tree["observed_data/period_end"]))
    plain_ticks(ax.yaxis, whole=True)
    legend(ax)
    return ax
