"""A record with no failure, and updating a fit as failures come."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs

TIMES, COUNTS = bs.FailureTimes([], end=100), bs.FailureCounts([0, 0, 0], [20, 50, 100])
NTDS = bs.dataset("ntds")
GO = bs.GoelOkumotoNHPP(omega=bs.Gamma(2, 0.5), rate=0.01)
FOUND = -np.expm1(-1)
either = pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])


def test_the_record_has_its_usual_parts():
    assert bs.FailureTimes.from_intervals([], tail=100) == TIMES
    assert (TIMES.n, TIMES.tail, TIMES.until(40).end, COUNTS.until(60).end) == (0, 100, 40, 50)
    assert TIMES.binned([20, 50, 100]) == COUNTS


@either
def test_silence_gives_the_conjugate_posterior_before_and_after_saving(data, tmp_path):
    fit = bs.fit(GO, data, seed=1)
    fit.save(tmp_path / "fit.nc")
    ahead = np.exp(-1) - np.exp(-1.5)
    for one in (fit, bs.load(tmp_path / "fit.nc")):
        assert one.data == data
        assert one.log_evidence == pytest.approx(-2 * np.log1p(FOUND / 0.5))
        assert one.survival(50).mean == pytest.approx((1 + ahead / (0.5 + FOUND)) ** -2, abs=0.006)
        pointwise = one.idata["log_likelihood"]["failures"]
        assert np.allclose(pointwise.sum("observation"), -FOUND * one.draws["omega"])


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
@pytest.mark.parametrize("z", [1, bs.Beta(2, 2)])
@pytest.mark.parametrize(
    ("prior", "law"),
    [(bs.Poisson(3), stats.poisson(3)), (bs.Logarithmic(0.8), stats.logser(0.8))],
)
def test_the_number_of_faults_matches_a_direct_sum(engine, z, prior, law):
    model = bs.GoelOkumotoImperfect(N=prior, phi=bs.Gamma(2, 400), z=z)
    N = np.arange(200)
    mass = law.pmf(N) * (1 + N * 100 / 400) ** -2
    row = bs.fit(model, TIMES, engine=engine, seed=1).summary().loc["N"]
    assert row["mean"] == pytest.approx(N @ mass / mass.sum(), abs=4 * row["mcse_mean"])


@either
def test_the_priors_that_need_a_scale_are_named(data):
    with pytest.raises(bs.ModelError, match=r"no failure yet.* for: omega, scale\.$"):
        bs.fit("weibull", data)
    model = bs.WeibullNHPP(omega=bs.Gamma(2, 1), scale=50)
    assert bs.fit(model, data, draws=10).defaults == ("shape",)


@pytest.mark.parametrize(
    "ask", [bs.describe, bs.laplace, bs.compare, bs.analyse, lambda data: bs.mle(GO, data)]
)
def test_what_needs_a_failure_says_so(ask):
    with pytest.raises(bs.DataError, match=r"no failure yet.*bs.fit"):
        ask(COUNTS)


def test_an_update_is_bayes_rule_under_the_first_priors():
    early = bs.fit(bs.GoelOkumotoNHPP(rate=0.01), NTDS.until(50), draws=1000, chains=3, seed=1)
    later = early.update(NTDS)
    assert (later.model, later.defaults, later.shape) == (early.model, ("omega",), (3, 1000))
    law = stats.gamma(1 + 26, scale=1 / (1 / (4 * early.data.n) - np.expm1(-2.5)))
    assert stats.kstest(later.draws["omega"].ravel(), law.cdf).pvalue > 0.001


def test_an_update_starts_from_silence_and_keeps_its_engine():
    model = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(1, 100))
    options = {"engine": "gibbs", "draws": 20, "tune": 7, "seed": 3}
    later = bs.fit(model, bs.FailureTimes([], end=5), **options).update(NTDS)
    assert later.idata.identical(bs.fit(model, NTDS, **options).idata)


@pytest.mark.parametrize(
    "other",
    [
        bs.FailureTimes([7, 9]),
        bs.FailureTimes([1, 3], end=4),
        bs.FailureTimes([1], end=9),
        bs.FailureTimes([1, 2, 9]),
        bs.FailureTimes([1, 3, 4, 9]),
        bs.FailureCounts([1, 1, 1], [1, 3, 9]),
    ],
)
def test_an_update_needs_the_whole_record(other):
    with pytest.raises(bs.DataError, match="does not begin with"):
        bs.fit(GO, bs.FailureTimes([1, 3], end=5), draws=10).update(other)


def test_draws_of_ones_own_update_only_if_the_priors_are_stated():
    idata = bs.fit(GO, TIMES, draws=10).idata
    longer = bs.FailureTimes([120])
    assert bs.from_idata(idata, GO, TIMES).update(longer).engine == "exact"
    with pytest.raises(bs.ModelError, match="prior of omega is known only"):
        bs.from_idata(idata, GO.replace(omega=None), TIMES).update(longer)
