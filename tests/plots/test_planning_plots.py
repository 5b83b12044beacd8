"""The planning plots draw the numbers that the answers give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as bs

DATA = bs.FailureCounts([6, 15, 0, 14, 9, 3, 1], effort=[40, 120, 0, 160, 160, 80, 40])


@pytest.fixture(scope="module")
def fit():
    return bs.fit("go-nhpp", DATA, draws=250, seed=1)


def test_plans_are_set_side_by_side(fit, ax):
    bs.plots.plans(fit, {"push": [200, 200, 200], "pause": {"effort": 0}, "usual": None}, ax=ax)
    push, pause, usual = (line.get_xydata()[-1] for line in ax.lines)
    assert push == pytest.approx([10, fit.forecast(3, effort=200).mean], rel=0.05)
    assert 0 == pause[1] < usual[1] < push[1]


def test_the_duane_plot_has_the_time_per_failure(fit, ax):
    data = bs.dataset("ntds")
    seen, line = bs.plots.duane(data, ax=ax).lines
    np.testing.assert_allclose(seen.get_ydata(), data.times / np.arange(1, 27))
    assert line.get_ydata()[-1] == pytest.approx(data.end / data.n, rel=1e-4)
    now = bs.plots.duane(fit, ax=ax).lines[-2].get_xydata()[-1]
    assert now == pytest.approx([600, 40 / fit.intensity(7).median])


def test_the_chart_marks_the_test(fit, ax):
    test = fit.demonstration(mtbf=0.5, failures=1)
    assert bs.plots.demonstration(test, ax=ax).lines[0].get_xydata().tolist() == [[test.time, 1]]


@pytest.mark.parametrize("name", ["cumulative", "intensity", "survival", "predictive_check"])
def test_the_usual_plots_stay_in_the_records_own_time(name, fit, ax):
    assert getattr(bs.plots, name)(fit, ax=ax).get_xlim()[1] < 15


@pytest.mark.parametrize("power", [1.05, 1.15, 1.3, 2, 4])
def test_a_small_duane_plot_has_several_ticks_whatever_its_range(power, ax):
    ax.figure.set_size_inches(4, 2)
    bs.plots.duane(bs.FailureTimes(6 * np.arange(1, 31) ** power), ax=ax)
    low, high = ax.get_ylim()
    assert sum(low <= tick <= high for tick in ax.get_yticks()) >= 2


@pytest.mark.parametrize(("reject", "listed"), [([0.0, 0.0], False), ([0.0, 4.0], True)])
def test_the_demonstration_chart_lists_only_the_regions_in_view(fit, ax, reject, listed):
    chart = pd.DataFrame({"accept": [10.0, 20.0], "chance": 0.5, "reject": reject})
    bs.plots.demonstration(replace(fit.demonstration(mtbf=0.5), chart=chart), ax=ax)
    names = ax.get_legend_handles_labels()[1]
    assert ("Reject" in names, "Accept" in names) == (listed, True)
