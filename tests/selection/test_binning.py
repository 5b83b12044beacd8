from datetime import datetime

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.selection.binning import condense, later_start, quick_models, same_start

DAY = datetime(2024, 1, 1)


def times(n, end, **labels):
    return bs.FailureTimes(np.sort(np.random.default_rng(1).uniform(0, end, n)), end, **labels)


@pytest.mark.parametrize("name", ["sys5", "ss2g"])
def test_the_longest_bundled_records_are_left_alone(name):
    data = bs.dataset(name)
    assert condense(data) == (data, "")
    assert later_start(data) is None
    assert quick_models(data) == (bs.catalogue(), "")


@pytest.mark.parametrize(
    ("data", "period"),
    [
        (times(2001, 50), 0.5),
        (times(3000, 90.5, origin=DAY), 1),
        (times(3000, 1000, origin=DAY), 14),
        (times(3000, 10, origin=DAY), 0.1),
        (bs.FailureCounts([1] * 1001), 11),
        (bs.FailureCounts([50] * 365, origin=DAY), 7),
    ],
)
def test_condensing_keeps_every_failure_in_its_period(data, period):
    shorter, note = condense(data)
    assert (shorter.n, shorter.end, shorter.origin) == (data.n, data.end, data.origin)
    np.testing.assert_allclose(np.diff(shorter.ends, prepend=0)[:-1], period)
    assert shorter.cumulative()[1].tolist() == [data.until(end).n for end in shorter.ends]
    assert f"{len(shorter.ends)} periods" in note


def test_a_start_moves_to_the_first_period_with_nothing_earlier():
    given = bs.FailureTimes([1, 9, 10, 11, 25, 39])
    shorter = given.binned([10, 20, 30, 39])
    assert [same_start(start, given, shorter) for start in (1, 2, 4, 5, 6)] == [1, 2, 2, 3, 4]


@pytest.mark.parametrize(
    ("counts", "start"),
    [([100] * 40, 11), ([0] * 30 + [300] * 10, 32), ([2000] * 3, 3), ([0, 5000], None)],
)
def test_scoring_of_many_failures_begins_late(counts, start):
    assert later_start(bs.FailureCounts(counts)) == start


def test_the_models_left_out_are_named():
    models, note = quick_models(bs.FailureCounts([10_001]))
    assert set(bs.catalogue()) - set(models) == {"burr", "burr-learning"}
    assert "burr, burr-learning" in note


def test_compare_and_analyse_answer_alike_on_a_long_record():
    data, models = times(2500, 50), ["go-nhpp", "geometric"]
    ranking, report = bs.compare(data, models), bs.analyse(data, models, cross_check=False)
    assert len(ranking.data.ends) == 100
    assert "counted in 100 periods" in str(ranking.verdict)
    assert ranking.table.equals(report.ranking.table)
    assert ranking.average().forecast(10).mean == report.to_dict()["forecast"]["mean"]


def test_a_long_record_is_kept_whole_if_asked_or_if_no_model_takes_counts():
    data = times(2001, 50)
    assert bs.compare(data, bs.GoelOkumotoNHPP(4000, 0.01), condense=False).data is data
    assert bs.compare(data, bs.GoelOkumotoImperfect(3000, 0.02, 0.5)).data is data
