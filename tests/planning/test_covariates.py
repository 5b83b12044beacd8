"""Covariates, against the formula written out, Poisson regression and a search by hand."""

import numpy as np
import pytest
from scipy import optimize, stats

import bayes_srgm as bs

TESTS, REVIEWS = np.array([10.0, 50, 20, 80, 30, 60]), np.array([4.0, 1, 3, 2, 6, 2])
DATA = bs.FailureCounts([5, 16, 6, 15, 5, 6], covariates={"tests": TESTS, "reviews": REVIEWS})
BETA = {"tests": 0.02, "reviews": 0.1}


def known(base=None, **options):
    effects = {name: beta * DATA.covariates[name].std() for name, beta in BETA.items()}
    base = base or bs.GoelOkumotoNHPP(omega=100, rate=0.1)
    return bs.Covariates(base, ["tests", "reviews"], effects, **options)


def g(tests, reviews):
    return np.exp(0.02 * (tests - TESTS.mean()) + 0.1 * (reviews - REVIEWS.mean()))


def m(*further):
    """The mean value of `known`, after the record and periods with these factors."""
    return 100 * -np.expm1(-0.1 * (g(TESTS, REVIEWS).sum() + sum(further)))


@pytest.fixture(scope="module")
def fit():
    return bs.fit(bs.Covariates(bs.GoelOkumotoNHPP(rate=0.1), list(BETA)), DATA, draws=500, seed=1)


def test_pysrats_first_record_reaches_its_maximum():
    best = bs.mle(bs.Covariates(names=["tc", "cov"]), bs.dataset("dmetrics1"))
    assert best.loglik == pytest.approx(-41.039, abs=5e-4)
    assert best.params["omega"] == pytest.approx(1356, rel=0.01)


@pytest.mark.parametrize(("name", "supremum"), [("dmetrics2", -54.116), ("dmetrics3", -62.543)])
def test_its_others_tend_to_a_poisson_regression(name, supremum):
    data = bs.dataset(name)
    x = np.column_stack([np.ones(len(data.ends)), *map(stats.zscore, data.covariates.values())])
    limit = optimize.minimize(
        lambda beta: -stats.poisson.logpmf(data.counts, np.exp(x @ beta)).sum(), np.zeros(3)
    )
    best = bs.mle(bs.Covariates(names=["tc", "cov"]), data)
    assert best.status == "no-finite-maximum"
    assert [best.loglik, -limit.fun] == pytest.approx([supremum] * 2, abs=5e-4)


@pytest.mark.parametrize("dispersion", [0, 0.4])
def test_the_factor_scales_a_finite_hazard_and_any_other_intensity(dispersion):
    edges, factors = np.arange(7.0), g(TESTS, REVIEWS)
    hazard = np.cumsum(factors * np.diff((edges / 5) ** 1.5))
    for base, means in (
        (bs.WeibullNHPP(omega=90, scale=5, shape=1.5), np.diff(-90 * np.expm1(-hazard), prepend=0)),
        (bs.MusaOkumoto(a=40, scale=2), factors * np.diff(40 * np.log1p(edges / 2))),
    ):
        law = stats.nbinom(2.5, 1 / (1 + 0.4 * means)) if dispersion else stats.poisson(means)
        fit = bs.fit(known(base, dispersion=dispersion), DATA, draws=2)
        assert fit.log_evidence == pytest.approx(law.logpmf(DATA.counts).sum())
        np.testing.assert_allclose(fit.mean_value(edges[1:]).mean, means.cumsum())
        slope = np.diff(fit.mean_value([2.4999, 2.5001]).mean) / 2e-4
        assert fit.intensity(2.5).mean == pytest.approx(slope[0], rel=1e-6)


def test_the_future_follows_the_plan_and_then_its_last_period():
    plan = {"tests": [80, 10], "reviews": 3}
    fit, first, then = bs.fit(known(), DATA, seed=1), g(80, 3), g(10, 3)
    assert fit.forecast(2, covariates=plan).mean == pytest.approx(m(first, then) - m(), rel=0.01)
    planned = fit.planned(covariates=plan)
    assert planned.mean_value(66).mean == pytest.approx(m(first, 59 * then))
    assert planned.survival(0.1).mean == pytest.approx(np.exp(m() - m(first / 10)))
    assert float((planned.time_to_next().draws > 0.1).mean()) == pytest.approx(
        planned.survival(0.1).mean, abs=0.015
    )
    assert fit.remaining().mean == pytest.approx(100 - m(), rel=0.01)
    assert fit.mtbf().median == pytest.approx(1 / (0.1 * g(TESTS, REVIEWS).mean() * (100 - m())))


def test_without_a_plan_recent_periods_recur_and_bursts_widen_the_forecast():
    means = np.array([m(factor) - m() for factor in g(TESTS, REVIEWS)])
    fit = bs.fit(known(dispersion=0.4), DATA, seed=1)
    forecast = fit.forecast(1)
    assert forecast.mean == pytest.approx(means.mean(), rel=0.03)
    variance = means.var() + (means + 0.4 * means**2).mean()
    assert float(forecast.draws.var()) == pytest.approx(variance, rel=0.1)
    assert fit.survival(1).mean == pytest.approx(((1 + 0.4 * means) ** -2.5).mean(), rel=0.03)
    assert "no plan for tests, reviews" in forecast.note


def test_effort_and_covariates_combine():
    data = DATA.with_columns(effort=[2] * 6, covariates=DATA.covariates)
    fit = bs.fit(known(bs.GoelOkumotoNHPP(omega=100, rate=0.05)), data, draws=2)
    planned = fit.planned([4, 0, 1], {"tests": [80, 50, 10], "reviews": 3})
    assert planned.mean_value(9).mean == pytest.approx(m(2 * g(80, 3), g(10, 3) / 2))


def test_effects_are_in_the_users_units_and_no_answer_depends_on_those(fit):
    assert bs.fit(known(), DATA, draws=2).effects()["mean"].to_dict() == pytest.approx(BETA)
    other = DATA.with_columns(covariates={"tests": 1000 + TESTS / 10, "reviews": REVIEWS})
    again = bs.fit(fit.model, other, draws=500, seed=1)
    np.testing.assert_allclose(again.effects()["mean"], fit.effects()["mean"] * [10, 1], rtol=1e-3)


def test_no_pcpo_row_depends_on_later_covariates():
    model = bs.Covariates(bs.GoelOkumotoNHPP(rate=0.1), ["tests"])
    whole, early = (bs.pcpo(model, data, start=4, draws=250) for data in (DATA, DATA.until(4)))
    assert whole["log_pcpo"][4] == pytest.approx(early["log_pcpo"][4], abs=1e-9)
    then = bs.fit(model, DATA.until(3), seed=1).planned(covariates={"tests": 60})
    later = DATA.with_columns(covariates={"tests": [10, 50, 20, 60, 0, 0]})
    mean = np.diff(then.mean_value([3, 4]).draws)
    row = bs.pcpo(model, later.until(4), start=4)["log_pcpo"][4]
    assert row == pytest.approx(np.log(stats.poisson.pmf(15, mean).mean()), abs=0.05)


def test_the_allocation_is_the_best_on_a_grid(fit):
    split = fit.allocate(200, {"tests": 1, "reviews": 15}, periods=2)

    def found(reviews):
        plan = {"tests": 100 - 15 * reviews, "reviews": reviews}
        return np.diff(fit.planned(covariates=plan).mean_value([6, 8]).draws)[..., 0]

    grid = np.linspace(4 / 3, 6, 8)  # Both stay within what was seen.
    assert split.plan["reviews"] == pytest.approx(max(grid, key=lambda x: found(x).mean()))
    assert split.table["spend"].sum() == pytest.approx(200)
    gain = found(split.plan["reviews"]) - found(split.table["usual"]["reviews"])
    np.testing.assert_allclose(split.gain.draws, gain, atol=1e-9)
    assert split.chance == (gain > 0).mean()


def test_going_beyond_what_was_seen_is_doubted(fit):
    with pytest.warns(bs.ReliabilityWarning, match="'tests' far outside"):
        fit.forecast(1, covariates={"tests": 500})
    with pytest.warns(bs.ReliabilityWarning, match="outside what the amounts seen"):
        fit.allocate(900, {"tests": 1, "reviews": 15})
    assert "changes nothing" in bs.fit("jm", DATA).forecast(1, covariates={"tests": 50}).note


def test_a_saved_fit_keeps_its_columns(tmp_path):
    data = DATA.with_columns(effort=[3, 1, 2, 2, 1, 4], covariates={"a/b": TESTS, "a b": REVIEWS})
    fit = bs.fit(bs.Covariates(bs.DelayedS(rate=0.2), ["a/b", "a b"], {"a b": 0.1}), data, draws=50)
    fit.save(tmp_path / "fit.nc")
    back = bs.load(tmp_path / "fit.nc")
    assert (back.data, back.model) == (data, fit.model)
    assert back.forecast(1, effort=5).mean == fit.forecast(1, effort=5).mean


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"tests": TESTS, "reviews": [2] * 6}, "'reviews' never changes"),
        ({"tests": TESTS, "reviews": 3 * TESTS + 1}, "'reviews' repeats 'tests'"),
        ({"tests": TESTS, "review": REVIEWS}, "unknown covariate 'reviews'"),
        (None, "this record has none"),
    ],
)
def test_a_useless_column_is_named(columns, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.fit(known(), DATA.with_columns(covariates=columns))


@pytest.mark.slow
def test_the_engines_agree():
    model = bs.Covariates(bs.GoelOkumotoNHPP(), ["tc", "cov"], dispersion=None)
    assert bs.cross_check(model, bs.dataset("dmetrics1"), seed=1).ok


@pytest.mark.slow
def test_the_fast_engine_is_calibrated():
    base = bs.GoelOkumotoNHPP(omega=bs.Gamma(8, 0.1), rate=bs.LogNormal(-4, 0.5))
    periods = DATA.with_columns(effort=[3, 9, 5, 2, 8, 4], covariates=DATA.covariates)
    model = bs.Covariates(base, ["tests"], bs.Normal(0, 0.5))
    assert bs.calibrate(model, ends=periods, replicates=100, seed=1, cores=1).ok
