"""What is drawn is held against closed forms, from models whose parameters are fixed."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from matplotlib import dates
from scipy import stats

import bayes_srgm as bs
from bayes_srgm import plots

DATA = bs.FailureTimes([2, 5, 11, 20, 34], end=40, unit="hours")
OMEGA, RATE, DRAWS = 60.0, 0.02, 8000


def m(t):
    return OMEGA * -np.expm1(-RATE * t)


@pytest.fixture(scope="module")
def known():
    return bs.fit(bs.GoelOkumotoNHPP(omega=OMEGA, rate=RATE), DATA, seed=1)


def line(ax, label):
    return next(one for one in ax.lines if one.get_label() == label).get_xydata().T


def test_cumulative_shows_the_data_the_fit_and_a_poisson_fan(known, ax):
    plots.cumulative(known, 30, ax=ax)
    assert line(ax, "Seen").tolist() == [[0, 2, 5, 11, 20, 34, 40], [0, 1, 2, 3, 4, 5, 5]]
    t, fitted = line(ax, "Fit")
    np.testing.assert_allclose(fitted, m(t))
    future = stats.poisson(m(70) - m(40))
    assert line(ax, "Forecast")[:, -1] == pytest.approx([70, 5 + future.median()], abs=1)
    for band, mass in zip(ax.collections, (0.9, 0.5), strict=True):
        x, y = band.get_paths()[0].vertices.T
        ends = y[x == 70].min() - 5, y[x == 70].max() - 5
        assert ends == pytest.approx(future.interval(mass), abs=1)  # A quantile moves by ones.
    assert ax.get_xlabel() == "Testing time (hours)"


def test_cumulative_of_data_alone_has_no_forecast(ax):
    plots.cumulative(bs.FailureCounts([3, 0, 2], [1, 2, 4]), ax=ax)
    assert [one.get_ydata().tolist() for one in ax.lines] == [[0, 3, 3, 5, 5]]


def test_a_long_record_is_thinned_but_ends_at_its_total(ax):
    plots.cumulative(bs.FailureTimes(np.arange(1, 100_001)), ax=ax)
    x, y = line(ax, "Seen")
    assert len(x) < 1100
    np.testing.assert_array_equal(x, y)
    assert y[-1] == 100_000


def test_intensity_is_the_models_over_bars_that_hold_every_failure(known, ax):
    plots.intensity(known, ax=ax)
    t, rate = line(ax, "Median")
    np.testing.assert_allclose(rate, OMEGA * RATE * np.exp(-RATE * t))
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(5)
    assert ax.get_ylabel() == "Failures per hour"


def test_the_bars_of_many_unequal_periods_hold_every_failure(ax):
    data = bs.FailureCounts(np.arange(101) % 4, np.arange(1, 102) ** 1.2)
    plots.intensity(bs.fit("go-nhpp", data, draws=100, seed=1), ax=ax)
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(data.n)


def test_survival_is_the_chance_of_an_empty_mission(known, ax):
    x, chance = line(plots.survival(known, 8, ax=ax), "Predictive chance")
    assert x[-1] == 8
    np.testing.assert_allclose(chance, np.exp(m(40) - m(40 + x)))


def test_survival_has_an_axis_when_no_failure_can_come(ax):
    done = bs.fit(bs.JelinskiMoranda(N=5, phi=0.01), DATA, draws=100, seed=1)
    x, chance = line(plots.survival(done, ax=ax), "Predictive chance")
    assert 0 < x[-1] < np.inf
    assert (chance == 1).all()


def bars(ax):
    return np.array(
        [(b.get_x(), b.get_x() + b.get_width(), b.get_height()) for b in ax.containers[0]]
    )


def assert_bars_follow(ax, law):
    low, high, heights = bars(ax).T
    expected = law.cdf(np.ceil(high - 1e-9) - 1) - law.cdf(np.ceil(low) - 1)
    assert expected.sum() > 0.99
    assert (np.abs(heights - expected) < 4 * np.sqrt(expected / DRAWS) + 2 / DRAWS).all()


def test_remaining_is_poisson(known, ax):
    assert_bars_follow(plots.remaining(known, ax=ax), stats.poisson(OMEGA - m(40)))
    assert ax.get_xscale() == "linear"


def test_remaining_of_models_that_disagree_has_bars_for_each_order_of_magnitude(ax):
    few, many = (bs.GoelOkumotoNHPP(omega=omega, rate=1e-6) for omega in (3, 3000))
    ranking = bs.compare(DATA, {"few": few, "many": many}, cores=1)
    plots.remaining(ranking.average({"few": 0.8, "many": 0.2}), ax=ax)
    low, _, heights = bars(ax).T
    assert low.tolist() == [0, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000]
    expected = 0.8 * np.diff(stats.poisson(3).cdf(low - 1))
    assert heights == pytest.approx([*expected, 0.2], abs=4 * 0.5 / DRAWS**0.5)


def test_cost_marks_the_textbook_optimum(known, ax):
    costs = bs.Costs(testing=1, fix_in_test=1, fix_in_field=11, life=1e4)
    plots.cost(known.release(costs), ax=ax)
    t, cost = line(ax, "Expected")
    np.testing.assert_allclose(cost, t + m(t) + 11 * (OMEGA - m(t)))
    best = np.log(OMEGA * RATE * 10) / RATE
    assert line(ax, "Least cost")[0, 0] == pytest.approx(best, rel=1e-3)


def test_laplace_ends_at_the_published_factor(ax):
    assert line(plots.laplace(bs.dataset("ntds"), ax=ax), "So far")[:, -1] == pytest.approx(
        [250, -2.4470], abs=1e-4
    )


def test_dated_data_are_drawn_against_the_calendar(weekly_fit, ax):
    plots.cumulative(weekly_fit, 14, ax=ax)
    first, last = (dates.num2date(x).replace(tzinfo=None) for x in ax.get_xlim())
    assert (first, last) == (datetime(2024, 3, 4), datetime(2024, 5, 13))


def test_a_short_mission_on_dated_data_is_in_hours(weekly_fit, ax):
    x, chance = line(plots.survival(weekly_fit, 0.5, ax=ax), "Predictive chance")
    assert (ax.get_xlabel(), x[-1]) == ("Mission time (hours)", 12)
    assert chance[-1] == pytest.approx(weekly_fit.survival(0.5).mean)


def test_a_horizon_beyond_the_calendar_is_drawn_in_days(weekly_fit, ax):
    plots.cumulative(weekly_fit, 1e7, ax=ax).figure.draw_without_rendering()
    assert ax.get_xlabel() == "Testing time (days)"


def test_a_unit_is_never_read_as_mathematics(ax):
    plots.cumulative(replace(DATA, unit="$\\nosuch{$\x1b"), ax=ax).figure.draw_without_rendering()
    assert ax.get_xlabel() == "Testing time (\\$\\nosuch{\\$ )"
