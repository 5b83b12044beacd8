"""Records as the sequence of observations that a likelihood sees."""

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations

TIMES = Observations.of(bs.FailureTimes([14, 31, 31, 51], end=56))


def test_a_tail_is_an_observation_without_a_failure():
    assert TIMES.width[:, 0].tolist() == [14, 17, 0, 20, 5]
    assert TIMES.count[:, 0].tolist() == [1, 1, 1, 1, 0]
    assert (TIMES.n, TIMES.end, TIMES.tail) == (4, 56, 5)


def test_rows_keep_the_past_and_hide_the_future():
    part = TIMES.rows(1, 3)
    assert (len(part), part.n, part.end, part.before[:, 0].tolist()) == (2, 3, 31, [1, 2])


def test_each_period_is_an_observation():
    obs = Observations.of(bs.FailureCounts([0, 3, 0], [1, 3, 7]))
    assert (obs.count[:, 0].tolist(), obs.width[:, 0].tolist()) == ([0, 3, 0], [1, 2, 4])
    assert (obs.timed, obs.tail) == (False, 4)
