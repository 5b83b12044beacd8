"""Failure records, the observations in them, and the bundled data sets."""

import copy
import pickle
from datetime import datetime

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations

TIMES = bs.FailureTimes([14, 31, 31, 51], end=56, name="mine", unit="days")
COUNTS = bs.FailureCounts([0, 3, 0, 2], [1, 3, 4, 8])


def test_times_and_intervals_are_two_views_of_one_record():
    same = bs.FailureTimes.from_intervals([14, 17, 0, 20], tail=5)
    assert same == TIMES
    assert hash(same) == hash(TIMES)
    assert (TIMES.n, TIMES.tail, TIMES.intervals.tolist()) == (4, 5, [14, 17, 0, 20])
    assert repr(TIMES) == "<FailureTimes mine: 4 failures in 56 days>"


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_records_survive_copying(duplicate):
    assert (duplicate(TIMES), duplicate(COUNTS)) == (TIMES, COUNTS)


def test_a_record_keeps_its_own_frozen_numbers():
    source = np.array([1.0, 2.0])
    data = bs.FailureTimes(source)
    source[0] = 0
    assert data.times[0] == 1
    with pytest.raises(ValueError, match="read-only"):
        data.times[0] = 0


def test_until_keeps_what_was_known():
    assert TIMES.until(40) == bs.FailureTimes([14, 31, 31], end=40)
    assert TIMES.until(31).n == 3
    assert TIMES.until(40).name == "mine"
    assert TIMES.until(99) == TIMES
    assert COUNTS.until(7.9) == bs.FailureCounts([0, 3, 0], [1, 3, 4])


def test_binning_closes_periods_on_the_right():
    assert TIMES.binned([14, 30, 56]) == bs.FailureCounts([1, 0, 3], [14, 30, 56])


def test_an_end_that_rounding_put_just_before_the_last_failure_is_accepted():
    assert bs.FailureTimes(np.cumsum([0.1, 0.2]), end=0.3).tail == 0


def test_dates():
    dated = bs.FailureTimes([1.5], origin=datetime(2024, 2, 28))
    assert dated.date(1.5) == datetime(2024, 2, 29, 12)
    assert dated.date(np.inf) is None
    assert TIMES.date(1) is None


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bs.FailureTimes([]), "empty. Give at least one"),
        (lambda: bs.FailureTimes([1, np.nan]), "row 2: .* not a finite number. Correct"),
        (lambda: bs.FailureTimes([1, np.inf]), "row 2: .* not a finite number"),
        (lambda: bs.FailureTimes([1, None]), "row 2: .* not a finite number"),
        (lambda: bs.FailureTimes(["a"]), "plain number.*bs.read"),
        (lambda: bs.FailureTimes(np.array(["2024-01-01"], "M8[D]")), "bs.read"),
        (lambda: bs.FailureTimes([[1, 2]]), "one flat list"),
        (lambda: bs.FailureTimes([5, 9, 7]), "row 3: .* before row 2's 9.*from_intervals"),
        (lambda: bs.FailureTimes([5, 9], end=8), "end 8 is before the last failure at 9. Give"),
        (lambda: bs.FailureTimes([5], end=np.inf), "end must be a finite number"),
        (lambda: bs.FailureTimes([0, 0]), "no time has passed"),
        (lambda: bs.FailureTimes.from_intervals([3, -1]), "row 2: interval -1 is negative"),
        (lambda: bs.FailureTimes.from_intervals([3], tail=-1), "tail must be"),
        (lambda: bs.FailureCounts([0, 0]), "every count is zero"),
        (lambda: bs.FailureCounts([1, 2.5]), "row 2: count 2.5 is not a whole number"),
        (lambda: bs.FailureCounts([1, 2], [1]), "2 counts but 1 period ends"),
        (lambda: bs.FailureCounts([1, 2], [7, 7]), "row 2: .* not the period's length"),
        (lambda: TIMES.until(3), "Cut at 14 or later"),
        (lambda: COUNTS.until(2), "Cut at 3 or later"),
        (lambda: TIMES.binned([10, 40]), "must end between the last failure"),
        (lambda: bs.dataset("sys11"), "Did you mean 'sys1'"),
        (lambda: bs.dataset(["sys1"]), "unknown data set"),
    ],
)
def test_bad_data_name_the_cause(build, message):
    with pytest.raises(bs.DataError, match=message):
        build()


def test_a_tail_is_an_observation_without_a_failure():
    obs = Observations.of(TIMES)
    assert obs.width[:, 0].tolist() == [14, 17, 0, 20, 5]
    assert obs.count[:, 0].tolist() == [1, 1, 1, 1, 0]
    assert (obs.n, obs.end, obs.tail) == (4, 56, 5)
    part = obs.rows(1, 3)
    assert (len(part), part.n, part.end, part.before[:, 0].tolist()) == (2, 3, 31, [1, 2])


def test_bundled_data():
    table = bs.datasets()
    assert len(table) == 36
    failures = {"choi_ju": 30, "ntds": 26, "sys1": 136, "sys1g": 136, "sys5": 831}
    assert table["failures"][list(failures)].to_dict() == failures
    assert (bs.dataset("sys1").times[-1], bs.dataset("sys1").tail) == (88682, 2526)
    assert table["kind"]["kim_test_runs"] == "counts"
