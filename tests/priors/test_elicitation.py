"""Priors from a range, and what they predict."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.priors import parse_prior

LAWS = {
    bs.Gamma: lambda shape, rate: stats.gamma(shape, scale=1 / rate),
    bs.LogNormal: lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    bs.Normal: stats.norm,
    bs.Beta: stats.beta,
    bs.NegativeBinomial: stats.nbinom,
}
NTDS = bs.dataset("ntds")


@pytest.mark.parametrize("mass", [0.5, 0.9, 0.99])
@pytest.mark.parametrize(
    ("family", "low", "high"),
    [
        *((family, 20, 80) for family in LAWS if family is not bs.Beta),
        *((bs.Gamma, *ends) for ends in ((1e-9, 1e3), (100, 101))),
        *((bs.Beta, *ends) for ends in ((0.6, 0.95), (1e-6, 1e-5), (0.001, 0.999))),
        (bs.Normal, -3, -1),
        (bs.NegativeBinomial, 1, 10**6),
    ],
)
def test_between_leaves_equal_tails(family, low, high, mass):
    prior = family.between(low, high, mass=mass)
    law = LAWS[family](*prior.arguments.values())
    tails = law.cdf(low - (prior.support == "count")), law.sf(high)
    assert tails == pytest.approx([(1 - mass) / 2] * 2, rel=1e-5)
    assert parse_prior(f"{family.__name__}.between({low}, {high}, mass={mass})") == prior


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Gamma.between(0, 5)", "low must be above 0"),
        ("Normal.between(5, 5)", "high must be above low"),
        ("Beta.between(0.5, 1)", "high must be below 1"),
        ("LogNormal.between(1, 2, 90)", "mass must"),
        ("NegativeBinomial.between(30, 35)", "so narrow"),
        ("Poisson.between(1, 2)", "Choose from"),
    ],
)
def test_an_impossible_range_says_why(text, message):
    with pytest.raises(bs.ModelError, match=message):
        parse_prior(text)


def close(draws, expected):
    draws = np.asarray(getattr(draws, "draws", draws))
    return abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(draws.size)


def test_the_answers_are_those_of_the_priors_at_time_zero():
    prior = bs.prior_predictive(bs.GoelOkumotoNHPP(bs.Gamma(6, 0.1), 0.01), NTDS, seed=1)
    assert close(prior.remaining(), 60)
    assert close(prior.forecast(100), 60 * (1 - np.exp(-1)))
    assert close(prior.survival(2), (1 - 10 * np.expm1(-0.02)) ** -6)
    # A mission of 1 after a wait w is survived with chance exp(-omega e^(-w/100) (1 - e^-0.01)).
    waits = 100 * np.log(prior.draws["omega"] * np.expm1(-0.01) / np.log(0.99))
    np.testing.assert_allclose(prior.time_to_reliability(0.99, 1).draws[0], waits, rtol=1e-3)
    assert "26 were seen" in repr(prior)


def test_each_period_to_come_has_its_own_burst():
    model = bs.Overdispersed(bs.PolynomialHazard(5, 0), dispersion=1)
    prior = bs.prior_predictive(model, bs.FailureCounts([4] * 10), seed=1)
    assert prior.survival(2).mean == pytest.approx(1 / 36)
    totals = prior.forecast(10).draws.values.ravel()
    assert close((totals - 50) ** 2, stats.nbinom(10, 1 / 6).var())
    assert close(prior.time_to_next().draws.values > 1, 1 / 6)
    with pytest.raises(bs.ModelError, match="never run out"):
        prior.remaining()


def test_effort_is_the_clock():
    data = bs.FailureCounts([3, 0, 9], effort=[10, 0, 30])
    running = bs.prior_predictive(bs.PolynomialHazard(0.5, 0), data, seed=1).cumulative().draws
    assert close(running.sel(t=1), 5)
    assert close(running.sel(t=3), 20)


def test_the_plot_has_the_record_over_the_fan():
    prior = bs.prior_predictive(bs.JelinskiMoranda(N=40, phi=0.004), NTDS, seed=1)
    ax = Figure().subplots()
    assert bs.plots.prior_predictive(prior, ax=ax) is ax
    last = {line.get_label(): line.get_ydata()[-1] for line in ax.lines}
    assert last == {"Seen": 26, "Prior median": stats.binom(40, 1 - np.exp(-1)).median()}
