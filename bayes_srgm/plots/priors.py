"""What the priors expected, against what was seen."""

from matplotlib.axes import Axes

from bayes_srgm.plots.answers import draw_fan, draw_seen, require
from bayes_srgm.plots.style import BLUE, axes, legend
from bayes_srgm.plots.timeline import plain_ticks, timeline
from bayes_srgm.posterior.prior_predictive import PriorPredictive

#: The axis turns logarithmic once the fan reaches this many times the failures seen.
_DWARFED = 20


def prior_predictive(prior: PriorPredictive, *, ax: Axes | None = None) -> Axes:
    """The failures seen, over the median and the 50% and 90% bands of those the priors expect.

    A record that leaves the bands conflicts with the priors, or with the model.
    """
    require(prior, PriorPredictive, "the result of bs.prior_predictive")
    data, running, ax = prior.record, prior.cumulative(), axes(ax)
    zero = timeline(ax, data, data.end, "Cumulative failures")
    draw_seen(ax, data, zero)
    x = zero + running.draws["t"].values
    ax.plot(x, running.median, color=BLUE, linewidth=1.6, label="Prior median")
    draw_fan(ax, x, running)
    top = max(running.interval()[1][-1], data.n, 1)
    if top > _DWARFED * max(data.n, 1):
        ax.set_yscale("symlog", linthresh=1, linscale=0.3)
    else:
        plain_ticks(ax.yaxis, whole=True)
    ax.set(xlim=(zero, zero + data.end), ylim=(0, 1.05 * top))
    legend(ax)
    return ax
