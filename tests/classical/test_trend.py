"""The Laplace test against its textbook forms and its distribution under a constant rate."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs


@pytest.mark.parametrize(
    ("data", "factor", "verdict"),
    [
        (bs.dataset("ntds"), -2.4470, "growth"),
        (bs.dataset("hayakawa_telfar"), -0.1160, "no trend shown"),
        (bs.FailureTimes([7, 8, 9], end=10), 1.8, "no trend shown"),
        (bs.FailureTimes([8, 9, 9.5, 10]), 2.3, "decay"),
    ],
)
def test_check_values(data, factor, verdict):
    test = bs.laplace(data)
    assert test.statistic == pytest.approx(factor, abs=5e-5)
    assert test.p_value == pytest.approx(2 * stats.norm.sf(abs(test.statistic)))
    assert test.verdict == verdict
    assert repr(test).endswith(verdict)


def test_equal_periods_give_kanouns_form():
    counts = bs.dataset("kim_test_runs").counts
    k, n = len(counts), counts.sum()
    factor = (np.arange(k) @ counts - (k - 1) / 2 * n) / np.sqrt((k**2 - 1) / 12 * n)
    assert bs.laplace(bs.FailureCounts(counts)).statistic == pytest.approx(factor)


def test_unequal_periods_have_mean_zero_and_variance_one_under_a_constant_rate():
    ends = np.array([1, 1.5, 6, 10])
    alone = [bs.laplace(bs.FailureCounts(row, ends)).statistic for row in np.eye(4)]
    chances = np.diff(ends, prepend=0) / 10
    assert (chances @ alone, chances @ np.square(alone)) == pytest.approx((0, 1))


def test_short_periods_give_the_factor_of_the_times():
    times = bs.dataset("sys1")
    counts = times.binned(np.linspace(0, times.end, 100_001)[1:])
    assert bs.laplace(counts).statistic == pytest.approx(bs.laplace(times).statistic, abs=1e-3)


@pytest.mark.parametrize(
    "data", [bs.FailureTimes([1, 4, 5, 11], 20), bs.FailureCounts([3, 0, 4, 1], [1, 2, 5, 6])]
)
def test_the_running_factor_is_what_was_known_at_each_time(data):
    running = bs.laplace(data).running
    assert running.index[-1] == data.end
    assert list(running) == pytest.approx(
        [bs.laplace(data.until(t)).statistic for t in running.index]
    )


@pytest.mark.parametrize("data", [bs.FailureTimes([3]), bs.FailureCounts([7])])
def test_one_observation_shows_no_trend(data):
    assert (bs.laplace(data).statistic, bs.laplace(data).p_value) == (0, 1)


@pytest.mark.parametrize(
    "data", [bs.FailureTimes([0, 0, 1], 4), bs.FailureCounts([0, 0, 2, 1])], ids=repr
)
def test_a_start_with_no_time_or_no_failure_is_finite(data):
    running = bs.laplace(data).running
    assert np.isfinite(running).all()
    assert list(running.iloc[:2]) == [0, 0]


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_time_changes_nothing(unit):
    data = bs.FailureTimes(bs.dataset("ntds").times * unit)
    assert bs.laplace(data).statistic == pytest.approx(-2.4470, abs=5e-5)


def test_a_plain_list_is_refused():
    with pytest.raises(bs.DataError, match="FailureTimes"):
        bs.laplace([1, 2, 3])
