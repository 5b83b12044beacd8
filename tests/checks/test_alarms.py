"""The rules for spikes, jumps and bad misses, on the records alone."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.checks.track_record import Backtest, bad_misses
from bayes_srgm.posterior.anomalies import Periods, jump, spikes

BURSTY = [14, 0, 3, 22, 0, 0, 17, 1, 0, 30, 2, 0, 11, 0, 19, 0]
STEP = [3, 2, 4, 3, 2, 3, 4, 2, 30, 28, 33, 31]


def periods(counts, **more):
    return Periods.of(bs.FailureCounts(counts, **more))


@pytest.mark.parametrize(
    ("counts", "positions"),
    [
        ([2, 1, 3089, 40, 98, 45, 57, 75, 51, 58], [2]),
        ([14, 12, 13, 9, 10, 8, 7, 400, 6, 5, 5, 3, 4, 2, 3, 2], [7]),
        ([900, 12, 13, 9, 10, 8, 700, 7], [0, 6]),
        ([0, 0, 0, 60, 0, 0, 0, 0], [3]),
        ([0, 0, 0, 6, 0, 0, 0, 0], []),
        ([100, 15, 3, 0, 1, 0], []),
        (BURSTY, []),
        ([50], []),
    ],
)
def test_a_spike_dwarfs_every_other_period(counts, positions):
    assert spikes(periods(counts)) == positions


def test_failures_that_all_came_at_the_start_are_no_spike():
    assert spikes(periods([60, *[0] * 9])) == []


def test_a_long_period_or_great_effort_is_no_spike_and_no_jump():
    counts, work = [5, 6, 4, 200, 5, 7, 4, 5], [1, 1, 1, 40, 1, 1, 1, 1]
    assert spikes(periods(counts)) == [3]
    assert spikes(periods(counts, effort=work)) == []
    assert spikes(periods(counts, ends=np.cumsum(work))) == []
    assert jump(periods(STEP, effort=[1] * 8 + [10] * 4)) is None


def test_a_steady_count_on_a_tenth_of_the_effort_is_a_jump():
    found = periods([20] * 6 + [0] + [20] * 6, effort=[10] * 6 + [0] + [1] * 6)
    step = jump(found)
    assert (found.opens[step.position], step.factor) == (7, pytest.approx(10))


@pytest.mark.parametrize(
    ("counts", "position", "factor"),
    [(STEP, 8, 122 / 11), (STEP[::-1], 4, 11 / 122), ([2] * 4 + [20] * 4, 4, 10)],
)
def test_a_jump_is_placed_and_sized(counts, position, factor):
    step = jump(periods(counts))
    assert (step.position, step.factor) == (position, pytest.approx(factor))


def test_a_jump_and_a_spike_in_failure_times():
    steady = np.arange(1, 41) * 5.0
    found = Periods.of(bs.FailureTimes([*steady, *(200 + np.arange(1, 121) / 2)]))
    assert found.opens[jump(found).position] == pytest.approx(200, abs=260 / 64)
    found = Periods.of(bs.FailureTimes(np.sort([*steady, *[77.0] * 50])))
    (position,) = spikes(found)
    assert found.opens[position] < 77 <= found.closes[position]


@pytest.mark.parametrize("shape", [np.inf, 4, 1])
def test_smooth_trends_with_bursts_seldom_raise_an_alarm(shape):
    rng, tries, alarms = np.random.default_rng(0), 200, 0
    for _ in range(tries):
        means = 20 * np.exp(rng.uniform(-3, 2) * np.linspace(0, 1, rng.integers(10, 50)))
        bursts = 1 if shape == np.inf else rng.gamma(shape, 1 / shape, len(means))
        record = periods(rng.poisson(means * bursts))
        alarms += bool(spikes(record) or jump(record))
    assert alarms <= 0.1 * tries + 2 * np.sqrt(0.09 * tries)  # The test's level is 10%.


@pytest.mark.parametrize(
    ("actuals", "bad"),
    [
        ([30, 30, 30, 208], [3]),
        ([30, 30, 30, 2], [3]),
        ([208, 30, 30, 30], [0]),
        ([30, 30, 30, 75], []),
        ([110, 30, 30, 30], []),
    ],
)
def test_a_bad_miss_is_far_out_and_the_latest_counts_most(actuals, bad):
    # The interval is 9 to 68, and the tails are too heavy for any of these to be rare.
    draws = np.repeat([0, 9, 30, 68, 1000], [4, 6, 80, 6, 4])
    record = Backtest.of([(i, i + 1, actual, draws) for i, actual in enumerate(actuals)], 0.9)
    assert bad_misses(record).index.tolist() == bad
