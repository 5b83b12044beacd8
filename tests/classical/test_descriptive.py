"""Descriptive statistics and the hand regression."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs


def test_the_ntds_gaps_have_the_statistics_that_kim_and_kim_print():
    printed = {"mean": 9.62, "sd": 17.79, "median": 5.5, "skewness": 4.21, "excess_kurtosis": 19.07}
    rest = {"failures": 26, "end": 250, "min": 1, "max": 91}
    assert bs.describe(bs.dataset("ntds")).to_dict() == pytest.approx(printed | rest, abs=5e-3)


def test_counts_are_described_as_scipy_does():
    data = bs.dataset("sys1g")
    found, expected = bs.describe(data), stats.describe(data.counts, bias=False)
    assert found.name == "counts"
    assert list(found[["mean", "sd", "skewness", "excess_kurtosis"]]) == pytest.approx(
        [expected.mean, np.sqrt(expected.variance), expected.skewness, expected.kurtosis]
    )


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_extreme_units_keep_the_moments(unit):
    found = bs.describe(bs.FailureTimes(bs.dataset("ntds").times * unit))
    assert (found["sd"] / unit, found["skewness"]) == pytest.approx((17.79, 4.21), abs=5e-3)


@pytest.mark.parametrize(
    ("times", "missing"),
    [
        ([3], {"sd", "skewness", "excess_kurtosis"}),
        ([3, 4], {"skewness", "excess_kurtosis"}),
        ([3, 4, 9], {"excess_kurtosis"}),
        ([0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7], {"skewness", "excess_kurtosis"}),
        ([0, 0, 0, 0], {"skewness", "excess_kurtosis"}),
    ],
)
def test_what_cannot_be_computed_is_left_out(times, missing):
    found = bs.describe(bs.FailureTimes(times, end=10))
    assert set(bs.describe(bs.dataset("ntds")).index) - set(found.index) == missing
    assert np.isfinite(found).all()


def test_log_regression_on_kim_and_kims_test_runs():
    line = bs.log_regression(bs.dataset("kim_test_runs"))
    assert (line.mu, line.beta, line.periods) == pytest.approx((867.67, 0.042638, 20), rel=2e-5)


@pytest.mark.parametrize(
    ("ends", "within"), [([2, 4, 6, 8], 1e-7), ([0.5, 2, 2.5, 4, 6, 7, 8], 2e-3)]
)
def test_log_regression_recovers_a_curve_without_noise(ends, within):
    counts = np.diff(1e10 * -np.expm1(-0.2 * np.array([0, *ends]))).round()
    line = bs.log_regression(bs.FailureCounts(counts, ends))
    assert (line.mu, line.beta) == pytest.approx((1e10, 0.2), rel=within * 2)


def test_periods_without_failures_are_left_out_with_a_warning():
    with pytest.warns(bs.ReliabilityWarning, match="1 of 3 periods"):
        line = bs.log_regression(bs.FailureCounts([8, 0, 2]))
    assert (line.mu, line.beta, line.periods) == pytest.approx((16, np.log(2), 2))


@pytest.mark.parametrize("counts", [[1, 2, 4], [3, 3, 3]])
def test_counts_that_do_not_fall_have_no_total(counts):
    with pytest.warns(bs.ReliabilityWarning, match="do not fall"):
        assert bs.log_regression(bs.FailureCounts(counts)).mu == np.inf


def test_periods_too_unequal_for_a_line_are_reported():
    with pytest.warns(bs.ReliabilityWarning, match="unequal"):
        bs.log_regression(bs.FailureCounts([632, 233, 135], [1, 2, 30]))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (bs.FailureTimes([1, 2]), "binned"),
        (bs.FailureCounts([4, 0]), "two periods"),
        ([3, 2, 1], "FailureCounts"),
    ],
)
def test_log_regression_refuses_what_it_cannot_use(data, message):
    with pytest.raises(bs.DataError, match=message):
        bs.log_regression(data)
