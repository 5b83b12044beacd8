"""ArviZ's own functions work on our results, and give the right numbers."""

import arviz_plots
import arviz_stats
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.posterior.groups import labelled
from bayes_srgm.runtime.compat import az

NTDS = bs.dataset("ntds")
WEEKS = bs.FailureCounts([9, 4, 6, 2, 3, 0, 1, 1])


def fit_under(omega, data=NTDS, rate=0.006):
    return bs.fit(bs.GoelOkumotoNHPP(omega=omega, rate=rate), data, draws=1000, seed=1)


@pytest.fixture(scope="module")
def fit():
    return bs.fit("go-nhpp", NTDS, draws=500, seed=1)


def test_the_prior_groups_hold_the_prior():
    tree, law = fit_under(bs.Gamma(3, 0.1)).idata, stats.gamma(3, scale=10)
    assert np.allclose(tree["log_prior"]["omega"], law.logpdf(tree["posterior"]["omega"]))
    assert stats.kstest(tree["prior"]["omega"].values.ravel(), law.cdf).pvalue > 0.001


def test_psense_tells_a_prior_that_fights_the_data_from_a_weak_one():
    weak, strong = (
        float(arviz_stats.psense(fit_under(prior).idata, group="prior")["omega"])
        for prior in (bs.Gamma(1, 0.01), bs.Gamma(100, 10))
    )
    assert weak < 0.05 < strong


def test_the_prior_and_posterior_are_plotted_together(fit):
    drawn = arviz_plots.plot_prior_posterior(fit.idata, backend="none")
    assert list(drawn.data["group"].values) == ["prior", "posterior"]
    plt.close("all")


def test_the_installed_arviz_takes_a_fit(fit):
    table = az.summary(fit.to_arviz(), round_to="none")
    assert np.allclose(table["mean"].astype(float), fit.summary()["mean"])


@pytest.mark.filterwarnings("ignore:Estimated shape parameter of Pareto")
def test_loo_pit_of_known_parameters_is_each_gaps_cdf():
    fit = fit_under(bs.Gamma(1e6, 1e6 / 33))
    pit = arviz_stats.loo_pit(fit.replicate(pointwise=True))["failures"]
    mean_value = -33 * np.expm1(-0.006 * np.append(0, NTDS.times))
    assert np.allclose(pit, -np.expm1(-np.diff(mean_value)), atol=4 * 0.5 / np.sqrt(4000))


def test_replicated_counts_are_laid_out_as_the_log_likelihood():
    tree = fit_under(30, WEEKS, rate=0.3).to_arviz(replicates=True)
    again = tree.posterior_predictive["failures"]
    assert again.sizes == tree.log_likelihood["failures"].sizes
    expected = -30 * np.diff(np.exp(-0.3 * np.arange(9)))
    assert np.all(np.abs(again.mean(("chain", "draw")) - expected) < 4 * np.sqrt(expected / 4000))


def test_an_average_has_a_tree_whose_draws_name_their_model(fit):
    fixed = bs.fit(bs.PowerLaw(shape=1).with_defaults(26, 250), NTDS, draws=500, seed=1)
    average = bs.Average.of({"go": fit, "flat": fixed}, {"go": 3, "flat": 1}, draws=400)
    posterior = average.idata["posterior"]
    flat = posterior["intensity"].values[0, posterior["model"].values == "flat"]
    assert len(flat) == 100
    assert np.isin(flat, fixed.intensity(250).draws).all()
    assert average.idata["predictions"]["faults_left"].equals(average.remaining().draws)
    assert list(az.summary(average.to_arviz()).index) == ["intensity"]


def estimate(values):
    return bs.Estimate(labelled(np.array(values, dtype=float)[None]), "x")


def test_the_hdi_of_an_exponential_starts_at_zero():
    draws = stats.expon.ppf((np.arange(10_000) + 0.5) / 10_000)
    assert estimate(draws).interval(0.9, kind="hdi") == pytest.approx((0, np.log(10)), abs=1e-3)


@pytest.mark.parametrize(
    ("draws", "ends"),
    [
        ([1, 2, 3, 4, np.inf], (1, 3)),
        ([1, np.inf, np.inf, np.inf, np.inf], (np.inf, np.inf)),
        ([0, 1, 1, 2, 2, 2, 2, 1, 0, 0, 1, 1], (1, 2)),
    ],
)
def test_the_hdi_takes_infinite_waits_and_tied_counts(draws, ends):
    assert estimate(draws).interval(0.6, kind="hdi") == ends


def test_tables_have_arvizs_hdi_under_arvizs_names(fit):
    curve = fit.mean_value([100, 400])
    theirs = arviz_stats.hdi(xr.Dataset({"m": curve.draws}), prob=0.8)["m"]
    assert np.allclose(curve.table(0.8, kind="hdi")[["hdi80_lb", "hdi80_ub"]], theirs, rtol=0.02)
    hdi, eti = fit.summary(kind="hdi").loc["omega"], fit.summary().loc["omega"]
    assert hdi["hdi90_ub"] - hdi["hdi90_lb"] < eti["eti90_ub"] - eti["eti90_lb"]
    with pytest.raises(bs.ModelError, match="Choose from: eti, hdi"):
        curve.interval(kind="hpd")
