"""An answer carries its caveats, and withholds a figure that says nothing of the software."""

from dataclasses import replace
from html import escape

import numpy as np
import pytest

import bayes_srgm as bs

COSTS = bs.Costs(testing=7000, fix_in_test=200, fix_in_field=2000, life=26)
RISING = bs.FailureCounts([0, 1, 1, 6, 0, 4, 6, 9], unit="weeks")
FALLING = bs.FailureCounts([20, 14, 11, 6, 4, 4, 1, 1], unit="weeks")
PLATEAU = bs.FailureCounts([60, 40, 20, 9, 10, 11, 9, 10, 10, 11, 9, 10], unit="weeks")
WORKED = bs.FailureCounts(
    [20, 14, 11, 6, 4, 4, 1, 1],
    effort=[9, 10, 11, 10, 9, 10, 11, 10],
    covariates={"tests": [5, 3, 6, 2, 4, 5, 2, 3], "reviews": [1, 2, 1, 3, 2, 1, 3, 2]},
)
FEW = ["latent-rate", "drifting-constant", "go-nhpp"]


def first_sentence(answer):
    return repr(answer).partition(". ")[0]


def every_answer(posterior):
    return [
        posterior.survival(1),
        posterior.forecast([1, 2]),
        posterior.remaining(),
        posterior.time_to_next(),
        posterior.time_to_reliability(0.9, 1),
        posterior.mean_value(3),
        posterior.intensity(3),
        posterior.mtbf(),
        posterior.demonstration(0.2),
        posterior.release(COSTS),
    ]


def doubted(fit, error=1.0):
    """The fit as it would be if the exact engine had missed its error bound."""
    return replace(fit, drawn=replace(fit.drawn, error=error))


def test_a_posteriors_caveat_is_on_every_answer_in_every_form():
    fit = doubted(bs.fit(bs.Covariates(names=["tests", "reviews"]), WORKED, draws=100, seed=1))
    (caveat,) = fit.caveats
    split = fit.allocate(7, {"tests": 1, "reviews": 2})
    for answer in (*every_answer(fit), fit.planned(10).forecast(2), split, split.gain):
        assert answer.caveats.count(caveat) == 1
        for each in answer.caveats:
            assert repr(answer).count(each) == answer._repr_html_().count(escape(each)) == 1
    for result in (fit.forecast([1, 2]), fit.forecast([1, 2]).table(), split):
        assert "above its bound" in bs.to_latex(result, caption="A").partition(r"\end{table}")[0]


def test_chains_that_have_not_converged_are_a_caveat():
    with pytest.warns(bs.ReliabilityWarning):
        fit = bs.fit("jm", bs.dataset("ntds"), engine="gibbs", draws=20, tune=0, seed=1)
        forecast = fit.forecast(10)
    assert set(fit.problems) <= set(forecast.caveats)
    assert fit.problems


def test_an_average_names_the_members_that_matter_and_says_each_caveat_once():
    good = bs.fit("go-nhpp", FALLING, draws=100, seed=1)
    bad = doubted(good)
    fits = {"x1": good, "x2": bad, "x3": bad, "x4": doubted(good, 2.0)}
    average = bs.Average.of(fits, {"x1": 600, "x2": 200, "x3": 199, "x4": 1})
    assert average.caveats == average.forecast(2).caveats == (f"For x2, x3: {bad.caveats[0]}",)
    assert bs.Average.of({"x2": bad, "x3": bad}).caveats == bad.caveats


def test_what_is_assumed_of_effort_is_a_caveat():
    fit = bs.fit("go-nhpp", WORKED, draws=100, seed=1)
    assert fit.forecast(2).note in fit.forecast(2).caveats
    assert "as planned: 5" in repr(fit.release(COSTS, effort=5))
    for answer in (fit.mtbf(), fit.demonstration(0.2)):
        assert "recent pace of effort" in answer.caveats[0]


def test_a_plan_far_from_what_was_seen_is_a_caveat():
    fit = bs.fit(bs.Covariates(names=["tests"]), WORKED, draws=100, seed=1)
    with pytest.warns(bs.ReliabilityWarning, match="far outside") as warned:
        planned = fit.planned(covariates={"tests": 20})
    for answer in (planned.forecast(2), planned.release(COSTS)):
        assert str(warned[0].message) in answer.caveats


def test_an_answer_that_counts_on_growth_says_when_the_data_show_none():
    cheap = replace(COSTS, testing=1)
    for data, shown in ((RISING, False), (FALLING, True)):
        fit = bs.fit("go-nhpp", data, draws=100, seed=1)
        for answer in (fit.time_to_reliability(0.9, 1), fit.release(cheap)):
            assert ("growth that the data do not show" in repr(answer)) != shown
        assert ("cannot set an upper limit" in repr(fit.remaining())) != shown


@pytest.mark.parametrize(("data", "stalled"), [(RISING, True), (PLATEAU, True), (FALLING, False)])
def test_release_now_says_when_the_rate_is_not_falling(data, stalled):
    fits = [bs.fit(name, data, draws=250, seed=1) for name in FEW[:2]]
    for posterior in (*fits, bs.Average.of(fits, draws=1000)):
        release = posterior.release(COSTS)
        assert release.now
        assert ("no sign of readiness" in first_sentence(release)) == stalled
        assert release.rate_not_falling == stalled


@pytest.mark.parametrize("counts", [[30, 1, *[0] * 8], [60, *[0] * 7]])
def test_a_rate_that_fell_to_nothing_at_once_has_fallen(counts):
    release = bs.fit("go-nhpp", bs.FailureCounts(counts), draws=250, seed=1).release(COSTS)
    assert release.now
    assert not release.rate_not_falling


def test_testing_less_is_not_taken_for_a_falling_rate():
    tapering = bs.FailureCounts([20, 20, 10, 10, 5, 5, 2, 2], effort=[20, 20, 10, 10, 5, 5, 2, 2])
    release = bs.fit("go-nhpp", tapering, draws=100, seed=1).release(replace(COSTS, testing=1e6))
    assert release.now
    assert release.rate_not_falling


def test_no_mean_of_faults_left_is_shown_where_the_cap_decides_it():
    names = "weibull", "musa-okumoto", "drifting-constant"
    fits = [bs.fit(name, bs.dataset("sys1"), draws=250, seed=1) for name in names]
    average = bs.Average.of(fits, dict(zip(names, (80, 19, 1), strict=True)))
    left = average.remaining()
    assert first_sentence(left).startswith(f"faults left: median {left.median:.0f},")
    assert left.mean == left.draws.values.mean()
    assert np.isnan(left.table()["mean"].item())
    assert average.summary()["mean"]["faults_left"] == np.inf
    assert "No mean is given" in bs.to_latex(left)
    assert "mean" in first_sentence(bs.Average.of(fits[:1]).remaining())


def test_a_median_in_the_gap_between_finite_and_endless_models_is_withheld():
    # About 100 faults are left under one model, and 100 x 8 x 10 under the other.
    data = bs.FailureCounts([10] * 8)
    fits = {
        "finite": bs.fit(bs.GoelOkumotoNHPP(omega=180, rate=np.log(1.8) / 8), data, draws=100),
        "endless": bs.fit(bs.ConstantRate(rate=10), data, draws=100),
    }
    for weight, shown in ((0.05, True), (0.25, True), (0.4, False), (0.6, False), (0.95, False)):
        average = bs.Average.of(fits, {"finite": 1 - weight, "endless": weight}, draws=400)
        left = average.remaining()
        assert (f"median {left.median:,.0f}" in repr(left)) == shown
        assert ("cannot be told from this record" in repr(left)) != shown
        assert np.isnan(left.table()["median"].item()) != shown


@pytest.mark.slow
def test_one_release_by_day_and_by_week_gives_no_two_medians():
    # After 90 steady weeks, a constant rate and a release that will fade have like weights.
    rng, weeks = np.random.default_rng(0), 90
    rate = np.repeat(rng.gamma(6, 1 / 6, weeks), 7) * np.tile([1] * 5 + [0] * 2, weeks)
    daily = rng.poisson(rate)
    weekly = daily.reshape(-1, 7).sum(axis=1)
    for data in (bs.FailureCounts(daily, unit="days"), bs.FailureCounts(weekly, unit="weeks")):
        average = bs.compare(data, FEW, seed=0).average()
        assert 1 / 3 < average.infinite_weight < 2 / 3  # The median is on the edge of the cap.
        assert "median" not in repr(average.remaining()).splitlines()[0]
