"""Effort as the clock: every answer is that of the same record with effort typed in as time."""

import pickle

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.data.identity import fingerprint
from bayes_srgm.selection.binning import condense

COUNTS, EFFORT = [6, 15, 14, 9, 3, 1], [40, 120, 160, 160, 80, 40]
DATA = bs.FailureCounts(COUNTS, effort=EFFORT)
TYPED = bs.FailureCounts(COUNTS, np.cumsum(EFFORT))
IDLE = bs.FailureCounts([0, 6, 15, 0, 14, 9, 3, 1, 0], effort=[0, 40, 120, 0, 160, 160, 80, 40, 0])
KNOWN = bs.GoelOkumotoNHPP(omega=60, rate=0.003)


def m(effort):
    return 60 * -np.expm1(-0.003 * np.asarray(effort))


def same(one, other):
    np.testing.assert_allclose(one.draws, other.draws, rtol=1e-9)


@pytest.mark.parametrize("data", [DATA, IDLE])
def test_the_maximum_likelihood_is_that_on_the_effort_clock(data):
    best = bs.mle("go-nhpp", data)
    assert best.params == pytest.approx({"omega": 58.859, "rate": 0.0028169}, rel=2e-5)
    assert best.r2 > 0.98


@pytest.mark.parametrize("name", ["jm", "weibull", "overdispersed-go-nhpp", "drifting-go-nhpp"])
def test_a_plan_gives_the_answers_of_its_effort(name):
    ours, typed = (bs.fit(name, data, draws=100, seed=1) for data in (IDLE, TYPED))
    same(ours.forecast(2, effort=[80, 40]), typed.forecast(120))
    same(ours.planned([80, 40]).survival(1.5), typed.survival(100))
    same(ours.mean_value([2, 4, 5]), typed.mean_value([40, 160, 320]))
    same(ours.remaining(), typed.remaining())
    waits = ours.planned(50).time_to_next(3).draws
    np.testing.assert_allclose(50 * waits, typed.time_to_next(3).draws)


def test_idle_periods_have_no_failures_and_lengthen_waits():
    fit = bs.fit(KNOWN, IDLE, seed=1)
    paused = fit.planned([0, 0, 100])
    assert paused.forecast(2).none == 1
    np.testing.assert_allclose(
        paused.time_to_next().draws, 2 + fit.planned(100).time_to_next().draws
    )
    assert fit.planned([10, 0]).time_to_next().never == pytest.approx(np.exp(m(600) - m(610)), 0.03)
    assert fit.intensity([3.5, 4.5]).mean == pytest.approx([0, 160 * 0.003 * (60 - m(240))])


def test_without_a_plan_effort_is_uncertain_and_the_answer_says_so():
    fit = bs.fit(bs.GoelOkumotoNHPP(omega=1e7, rate=1e-6), DATA, seed=1)  # 10 for each unit.
    free, planned = fit.forecast(3), fit.forecast(3, effort=100)
    assert free.mean == pytest.approx(planned.mean, rel=0.01)
    sd = 10 * np.std(EFFORT, ddof=1) * np.sqrt(3 + 3**2 / 6)
    assert float(free.draws.std()) == pytest.approx(sd, rel=0.06)  # 20 quantiles trim the tails.
    assert "uncertain" in free.note
    assert "about 100 a period" in free.note
    assert "as planned: 100" in planned.note
    assert fit.time_to_next(3000).quantile(0.5) == pytest.approx(3 * 3000 / free.median, rel=0.1)


def test_missions_and_the_field_run_at_the_recent_pace_whatever_the_plan():
    fit, effort = bs.fit(KNOWN, DATA, draws=10), np.linspace(600, 4000, 34001)
    assert fit.mtbf().median == pytest.approx(1 / (100 * 0.003 * (60 - m(600))))
    needed = effort[np.argmax(np.exp(m(effort) - m(effort + 100)) >= 0.9)] - 600
    wait = fit.time_to_reliability(0.9, 1, effort=[0, 200]).median
    assert wait == pytest.approx(1 + needed / 200, abs=1e-3)

    costs = bs.Costs(testing=5, effort=0.1, fix_in_test=1, fix_in_field=30, life=20)
    times = 6 + (effort - 600) / 200
    cost = 5 * times + 0.1 * effort + m(effort) + 30 * (m(effort + 2000) - m(effort))
    release = fit.release(costs, effort=200)
    assert (release.time, release.cost) == pytest.approx((times[cost.argmin()], cost.min()), 1e-4)


def test_the_default_average_and_its_scores_use_the_effort():
    ours, typed = (bs.compare(data, ["go-nhpp", "delayed-s"], cores=1) for data in (IDLE, TYPED))
    np.testing.assert_allclose(ours.table["log_score"], typed.table["log_score"])
    assert ours.pcpo["go-nhpp"]["time"].tolist() == [3, 5, 6, 7, 8]
    assert bs.laplace(IDLE).statistic == bs.laplace(TYPED).statistic
    same(ours.average("equal").forecast(1, effort=70), typed.average("equal").forecast(70))


def test_past_forecasts_are_told_the_effort_that_followed():
    tried = bs.backtest(DATA, [KNOWN], cuts=[4], horizon=2).table
    assert tried["mean"][0] == pytest.approx(m(600) - m(480), rel=0.02)
    record = bs.compare(DATA, [KNOWN]).track_record.table.iloc[-1]
    spent = np.cumsum(EFFORT)[int(record["known_until"]) - 1]
    assert record["mean"] == pytest.approx(m(600) - m(spent), rel=0.06)


def test_records_carry_their_columns():
    data = DATA.with_columns(effort=EFFORT, covariates={"tests": [1, 2, 3, 4, 5, -6]})
    assert data.until(2) == bs.FailureCounts(
        [6, 15], effort=[40, 120], covariates={"tests": [1, 2]}
    )
    joined = data.joined([1, 5])
    assert joined.effort.tolist() == [160, 440]
    assert joined.covariates["tests"] == pytest.approx([1.75, 1280 / 440])
    assert pickle.loads(pickle.dumps(data)) == data
    variants = [bs.FailureCounts(COUNTS), DATA, data, DATA.with_columns(effort=EFFORT[::-1])]
    assert len(set(variants)) == len({fingerprint(one) for one in variants}) == 4
    long = bs.FailureCounts(np.ones(1500), effort=np.arange(1, 1501))
    assert condense(long)[0].effort.sum() == long.effort.sum()


def test_a_study_asks_in_the_records_own_time():
    table = bs.study({"known": KNOWN}, {"data": DATA}, survival=[0.1], cores=1)
    found = table.set_index("parameter").loc["survival(0.1)", "mean"]
    assert found == pytest.approx(bs.fit(KNOWN, DATA).survival(0.1).mean, rel=1e-3)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"effort": [1, None, 2]}, "row 2: effort is missing"),
        ({"effort": [1, 2, -3]}, "row 3: effort -3 is negative"),
        ({"effort": [1, 0, 2]}, r"row 2: there are failures \(4\) but no effort"),
        ({"effort": [1, 2]}, "effort has 2 values for 3 periods"),
        ({"covariates": {"churn": [1, np.nan, 2]}}, "row 2: covariate 'churn' is missing"),
        ({"covariates": [1, 2, 3]}, "must be named"),
    ],
)
def test_a_bad_column_is_named(columns, message):
    with pytest.raises(bs.DataError, match=message):
        bs.FailureCounts([5, 4, 3], **columns)


@pytest.mark.parametrize(
    ("data", "plan", "message"),
    [
        (DATA, {"effort": [80, 40, 20]}, "effort has 3 values for 2 periods"),
        (DATA, {"effort": []}, "effort has 0 values"),
        (DATA, {"effort": [80, -1]}, "the plan.*row 2: effort -1 is negative"),
        (DATA, {"covariates": {"tests": [1, 2]}}, "unknown covariate 'tests'"),
        (TYPED, {"effort": [80, 40]}, "this has none"),
    ],
)
def test_a_bad_plan_is_named(data, plan, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.fit(KNOWN, data, draws=10).forecast(2, **plan)


def test_a_plan_leaves_a_fits_curve_going_on_from_the_failures_seen():
    data = bs.FailureCounts([6, 15, 14, 9, 3, 1], effort=[40, 120, 160, 160, 80, 40])
    fit = bs.fit("jm", data, draws=100, seed=1)
    np.testing.assert_allclose(fit.planned([80]).mean_value(6 + 1e-9).draws, data.n)
