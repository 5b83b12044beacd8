"""What holds for every plot."""

import matplotlib
import pytest
from matplotlib import pyplot

import bayes_srgm as bs
from bayes_srgm import plots

OF_POSTERIORS = [
    *("cumulative", "intensity", "survival", "remaining", "laplace"),
    *("prior_posterior", "trace", "chain_ranks", "predictive_check"),
]
OF_RANKINGS = ["pcpo", "pcpo_ratio", "u_plot", "y_plot", "backtest"]


@pytest.mark.parametrize("name", OF_POSTERIORS + OF_RANKINGS)
def test_it_draws_on_the_given_axes_alone(name, weekly_fit, ntds_ranking, ax):
    settings, figures = matplotlib.rcParams.copy(), pyplot.get_fignums()
    assert getattr(plots, name)(ntds_ranking if name in OF_RANKINGS else weekly_fit, ax=ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.has_data()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    assert ax.figure.axes == [ax]
    assert pyplot.get_fignums() == figures
    changed = {
        key for key in settings if key != "backend" and settings[key] != matplotlib.rcParams[key]
    }
    assert not changed


def test_without_axes_it_makes_a_figure(ntds_fit):
    ax = plots.survival(ntds_fit)
    assert pyplot.gcf() is ax.figure
    pyplot.close(ax.figure)


@pytest.mark.parametrize("name", [*OF_POSTERIORS, *OF_RANKINGS, "cost", "engines"])
def test_the_wrong_kind_of_result_is_told_the_right_one(name, ax):
    with pytest.raises(bs.ModelError, match=r"from a list\. Pass the result of"):
        getattr(plots, name)([1, 2], ax=ax)
