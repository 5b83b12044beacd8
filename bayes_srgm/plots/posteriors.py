"""Plots of a posterior itself: against its prior, across engines, and through ArviZ.

Parameters belong to one model, so of an average these draw the model with the most weight.
`predictive_check` alone mixes them all.
"""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedFormatter

from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.inference.answers import Answers
from bayes_srgm.inference.checking import CrossCheck
from bayes_srgm.inference.estimate import labelled
from bayes_srgm.inference.result import Fit
from bayes_srgm.numerics import Array
from bayes_srgm.plots.answers import data_of, require
from bayes_srgm.plots.style import (
    BLUE,
    INK,
    PALETTE,
    SKY,
    VERMILION,
    axes,
    label,
    legend,
    literal,
    series,
)
from bayes_srgm.plots.timeline import percent_ticks, plain_ticks, thinned, timeline

_BARS = 40
_REPLICATES = 1000
#: Ranks are uniform only for draws far enough apart to be nearly independent.
_RANKED_DRAWS = 100


def _members(posterior: Any) -> list[tuple[Fit, float]]:
    """The fits behind a posterior with their weights, the heaviest first."""
    data_of(posterior)
    if isinstance(posterior, Fit):
        return [(posterior, 1.0)]
    weighted = [(fit, float(posterior.weights[name])) for name, fit in posterior.fits.items()]
    return sorted(weighted, key=lambda member: -member[1])


def _chosen(fit: Fit, parameter: str | None) -> str:
    if not fit.draws:
        raise ModelError("every parameter is fixed, so there is nothing to draw. Give one a prior.")
    if parameter is not None and parameter not in fit.draws:
        raise ModelError(unknown("free parameter", parameter, fit.draws))
    return parameter or next(iter(fit.draws))


def _bars(ax: Axes, draws: Array, widen: float = 0.0) -> Array:
    """Set up the x axis for these draws and return the edges of its bars.

    Counts get whole bars, and values that span orders of magnitude a logarithmic axis.
    """
    low, high = np.quantile(draws, [0.002, 0.998])
    if draws.dtype.kind == "i":
        margin = widen * (high - low) + 1
        first, last = int(max(low - margin, 0)), int(high + margin)
        width = -(-(last - first + 1) // (2 * _BARS))
        edges = np.arange(first, last + width + 1, width) - 0.5
    elif 0 < 50 * low < high:
        ax.set_xscale("log")
        margin = min(high / low, 100) ** widen
        return np.geomspace(low / margin, high * margin, _BARS + 1)
    else:
        margin = widen * (high - low) if high > low else abs(high) / 10 or 1
        edges = np.linspace(max(low - margin, 0 if low >= 0 else -np.inf), high + margin, _BARS + 1)
    plain_ticks(ax.xaxis, whole=draws.dtype.kind == "i")
    return edges


def _shares(draws: Array, edges: Array) -> Array:
    return np.histogram(draws, edges)[0] / draws.size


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

    Where the two look alike, the data have said little.
    """
    fit = _members(posterior)[0][0]
    name, ax = _chosen(fit, parameter), axes(ax)
    edges = _bars(ax, fit.draws[name], widen=0.4)
    rng = np.random.default_rng(fit.seed)
    if name in fit.model.priors:
        before = fit.model.priors[name].sample(rng, 200_000)
    else:
        owner = next(key for key, hyper in fit.model.hyperparameters.items() if hyper == name)
        before = fit.model.priors[owner].hyperprior.sample(rng, 200_000)
    after = _shares(fit.draws[name], edges)
    ax.stairs(after, edges, fill=True, color=SKY, linewidth=0, label="Posterior")
    middles = (edges[1:] + edges[:-1]) / 2
    ax.plot(middles, _shares(before, edges), "--", color=VERMILION, linewidth=1.4, label="Prior")
    return _finish(ax, fit, name, edges)


def engines(check: CrossCheck, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """One parameter's posterior from each engine of a cross-check, overlaid."""
    require(check, CrossCheck, "the result of bs.cross_check")
    fit = next(iter(check.fits.values()))
    name, ax = _chosen(fit, parameter), axes(ax)
    edges = _bars(ax, np.concatenate([one.draws[name].ravel() for one in check.fits.values()]))
    for index, (engine, one) in enumerate(check.fits.items()):
        shares = _shares(one.draws[name], edges)
        ax.stairs(shares, edges, linewidth=1.3, label=literal(engine), **series(index))
    return _finish(ax, fit, name, edges)


def _through_arviz(
    plot: str, tree: xr.DataTree, group: str, ax: Axes, by_chain: bool = False, **options: Any
) -> None:
    """Have one of ArviZ's plots draw a tree of one variable on these axes."""
    import arviz_plots

    values = tree[group].to_dataset()
    canvas = {"figure": np.array(ax.figure, dtype=object), "plot": np.array(ax, dtype=object)}
    colours = [PALETTE[chain % len(PALETTE)] for chain in range(values.sizes["chain"])]
    looks = {"aes": {"color": ["chain"], "overlay": ["chain"]}, "color": colours}
    collection = arviz_plots.PlotCollection(
        values, xr.DataTree(xr.Dataset(canvas)), backend="matplotlib", **(looks if by_chain else {})
    )
    with warnings.catch_warnings():  # ArviZ's own use of xarray is no concern of the user's.
        warnings.filterwarnings("ignore", category=FutureWarning, module="arviz_plots")
        draw = getattr(arviz_plots, plot)
        draw(tree, plot_collection=collection, backend="matplotlib", **options)


def _chains(name: str, draws: Array) -> xr.DataTree:
    return xr.DataTree.from_dict({"posterior": xr.Dataset({name: labelled(draws)})})


def trace(posterior: Answers, parameter: str | None = None, *, ax: Axes | None = None) -> Axes:
    """ArviZ's trace plot of one parameter, a colour for each chain. They should look alike."""
    fit = _members(posterior)[0][0]
    name, ax = _chosen(fit, parameter), axes(ax)
    visuals = {"title": False, "trace": {"width": 0.5, "alpha": 0.7}}
    _through_arviz(
        "plot_trace", _chains(name, fit.draws[name]), "posterior", ax, True, visuals=visuals
    )
    ax.margins(x=0)
    label(ax, "Draw", f"{name} in {fit.model.name}")
    return ax


def chain_ranks(
    posterior: Answers, parameter: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """ArviZ's rank plot of one parameter. Chains that agree all stay close to zero."""
    fit = _members(posterior)[0][0]
    name = _chosen(fit, parameter)
    if fit.shape[0] < 2:
        raise ModelError("a rank plot compares chains, but there is one. Fit with chains=4.")
    draws = fit.draws[name][:, thinned(fit.shape[1], _RANKED_DRAWS)]
    if draws.dtype.kind == "i":  # Ties would look like disagreement.
        draws = draws + np.random.default_rng(fit.seed).random(draws.shape)
    ax, visuals = axes(ax), {"title": False, "remove_axis": False}
    _through_arviz("plot_rank", _chains(name, draws), "posterior", ax, True, visuals=visuals)
    label(ax, f"Fractional rank of {name} in {fit.model.name}", "Chain's CDF less the uniform")
    return ax


def _replicates(posterior: Answers) -> xr.DataTree:
    """`Fit.replicate`, with each model of an average supplying its share of the draws."""
    shares = [(fit, round(_REPLICATES * weight)) for fit, weight in _members(posterior)]
    trees = [fit.replicate(draws) for fit, draws in shares if draws]
    drawn = xr.concat([tree["posterior_predictive"].to_dataset() for tree in trees], "draw")
    return xr.DataTree.from_dict(
        {
            "posterior_predictive": drawn.assign_coords(draw=np.arange(drawn.sizes["draw"])),
            "observed_data": trees[0]["observed_data"].to_dataset(),
        }
    )


def _pooled(tree: xr.DataTree, each: int) -> xr.DataTree:
    """The same counts, summed over runs of this many periods."""
    return xr.DataTree.from_dict(
        {
            group: node.to_dataset()
            .coarsen(period_end=each, boundary="pad", coord_func="max")
            .reduce(np.nansum)
            for group, node in tree.children.items()
        }
    )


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


def predictive_check(posterior: Answers, *, ax: Axes | None = None) -> Axes:
    """The failures seen in each period against 50% and 90% intervals of replicated testing.

    This is ArviZ's interval check on `Fit.replicate`. Periods are pooled, to at most 30 with
    two failures each on average. About one point in ten should lie outside its bar.
    """
    tree, data = _replicates(posterior), data_of(posterior)
    each = -(-tree["observed_data"].sizes["period_end"] // int(np.clip(data.n // 2, 4, 30)))
    tree, ax = _pooled(tree, each), axes(ax)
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
    _periods_as_time(ax, data, np.asarray(tree["observed_data/period_end"]))
    plain_ticks(ax.yaxis, whole=True)
    legend(ax)
    return ax
