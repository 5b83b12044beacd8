"""Failure records: what they hold, how they are cut, and what they refuse."""

import copy
import pickle
from dataclasses import FrozenInstanceError, replace
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as bs

TIMES = bs.FailureTimes([14, 31, 31, 51], end=56, name="mine", unit="hours")
COUNTS = bs.FailureCounts([0, 38, 0, 32], ends=[1, 2, 4, 4.5], name="mine", unit="days")


def test_times_and_intervals_are_two_views_of_one_record():
    assert bs.FailureTimes.from_intervals([14, 17, 0, 20], tail=5) == TIMES
    assert (list(TIMES.intervals), TIMES.n, TIMES.end, TIMES.tail) == ([14, 17, 0, 20], 4, 56, 5)
    assert [list(x) for x in TIMES.cumulative()] == [[14, 31, 31, 51], [1, 2, 3, 4]]
    assert repr(TIMES) == "<FailureTimes mine: 4 failures in 56 hours>"


def test_counts():
    assert (COUNTS.n, COUNTS.end, COUNTS.counts.dtype) == (70, 4.5, np.int64)
    assert [list(x) for x in COUNTS.cumulative()] == [[1, 2, 4, 4.5], [0, 38, 38, 70]]
    assert repr(COUNTS) == "<FailureCounts mine: 70 failures in 4 periods up to 4.5 days>"


def test_defaults():
    assert bs.FailureTimes(pd.Series([2, 7], index=[5, 3])).end == 7
    assert list(bs.FailureCounts([3.0, 1.0]).ends) == [1, 2]


def test_an_end_that_rounding_puts_before_the_last_failure_is_accepted():
    assert bs.FailureTimes(np.cumsum([0.1, 0.2]), end=0.3).tail == 0


def test_records_are_equal_when_their_numbers_are():
    assert len({TIMES, bs.FailureTimes(TIMES.times, 56), bs.FailureTimes(TIMES.times, 57)}) == 2
    assert bs.FailureTimes([-0.0, 1]) == bs.FailureTimes([0, 1])
    assert bs.FailureTimes([1, 2]) != bs.FailureCounts([1, 2])


def test_a_record_cannot_be_changed():
    source = np.array([1.0, 2.0])
    data = bs.FailureTimes(source)
    source[0] = 0
    assert data.times[0] == 1
    for array in (data.times, COUNTS.counts, COUNTS.ends):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 5
    with pytest.raises(FrozenInstanceError):
        data.end = 9


@pytest.mark.parametrize("data", [TIMES, COUNTS])
def test_a_record_can_be_copied_and_sent_to_a_worker(data):
    for other in (copy.deepcopy(data), pickle.loads(pickle.dumps(data))):
        assert (other, other.name) == (data, "mine")


@pytest.mark.parametrize(
    ("data", "cut", "known"),
    [
        (TIMES, 40, bs.FailureTimes([14, 31, 31], 40)),
        (TIMES, 31, bs.FailureTimes([14, 31, 31])),
        (TIMES, 1000, TIMES),
        (COUNTS, 4.2, bs.FailureCounts([0, 38, 0], [1, 2, 4])),
        (COUNTS, 2, bs.FailureCounts([0, 38])),
        (COUNTS, 1000, COUNTS),
    ],
)
def test_until_gives_what_was_known(data, cut, known):
    assert data.until(cut) == replace(known, **data.labels)
    assert data.until(cut).unit == data.unit


def test_a_failure_at_a_periods_end_falls_in_that_period():
    counts = TIMES.binned([10, 31, 56])
    assert (counts, counts.unit) == (bs.FailureCounts([0, 3, 1], [10, 31, 56]), "hours")
    assert list(bs.FailureTimes([0, 0, 2]).binned([1, 2]).counts) == [2, 1]


def test_dates():
    data = bs.FailureTimes([1, 2], origin=datetime(2020, 2, 28))
    assert data.date(2.5) == datetime(2020, 3, 1, 12)
    assert data.date(1e7) is data.date(np.inf) is TIMES.date(1) is None


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bs.FailureTimes([]), "empty"),
        (lambda: bs.FailureTimes(5), "flat list"),
        (lambda: bs.FailureTimes([[1, 2]]), "flat list"),
        (lambda: bs.FailureTimes(["soon"]), "plain number"),
        (lambda: bs.FailureTimes(pd.to_datetime(["2020-01-01"])), "bs.read"),
        (lambda: bs.FailureTimes([1, np.nan]), "row 2: .* not a finite"),
        (lambda: bs.FailureTimes([1, None]), "row 2: .* not a finite"),
        (lambda: bs.FailureTimes([-1, 2]), "row 1: .* negative"),
        (lambda: bs.FailureTimes([1, 51, 40]), "row 3: .* before row 2's 51.*from_intervals"),
        (lambda: bs.FailureTimes([1, 5], end=4), "before the last failure"),
        (lambda: bs.FailureTimes([1, 5], end=np.inf), "end must"),
        (lambda: bs.FailureTimes([0, 0]), "no time has passed"),
        (lambda: bs.FailureTimes.from_intervals([1, -2]), "row 2: interval"),
        (lambda: bs.FailureTimes.from_intervals([1], tail=-1), "tail must"),
        (lambda: bs.FailureCounts([1, 2.5]), "row 2: .* whole number"),
        (lambda: bs.FailureCounts([1e13]), "whole number"),
        (lambda: bs.FailureTimes([], end=0), "no time has passed"),
        (lambda: bs.FailureCounts([1, 2], [1]), "2 counts but 1"),
        (lambda: bs.FailureCounts([1, 2], [7, 7]), "row 2: .* not after 7"),
        (lambda: bs.FailureCounts([1, 2], [0, 1]), "row 1: .* not after 0"),
        (lambda: TIMES.until(13), "Cut at 14"),
        (lambda: TIMES.until(np.nan), "the cut must"),
        (lambda: COUNTS.until(1.9), "Cut at 2"),
        (lambda: TIMES.binned([10, 50]), "must end between"),
        (lambda: TIMES.binned([10, 60]), "must end between"),
        (lambda: TIMES.binned([40, 20, 56]), "^row 2: period end"),
    ],
)
def test_bad_data_are_refused_with_the_row_and_the_cause(build, message):
    with pytest.raises(bs.DataError, match=message):
        build()
