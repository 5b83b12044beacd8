"""SciPy's random variables as priors."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.priors import as_prior, parse_prior

make = stats.make_distribution
GAMMA = make(stats.gamma)(a=2)


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        (stats.Normal(), "Normal(0, 1)"),
        (stats.Normal(mu=-3, sigma=2), "Normal(-3, 2)"),
        (stats.Uniform(a=1, b=3), "Uniform(1, 3)"),
        (GAMMA / 49, "Gamma(2, 49)"),
        (3 * GAMMA - 1, "scipy.gamma(a=2, loc=-1, scale=3)"),
        (2 * stats.truncate(GAMMA, lb=1), "Truncated(Gamma(2, 0.5), lower=2)"),
        (stats.exp(stats.Normal(mu=1, sigma=2)), "LogNormal(1, 2)"),
        (stats.abs(stats.Normal(mu=0, sigma=2)), "HalfNormal(2)"),
        (1 / GAMMA, "scipy.invgamma(a=2)"),
        (make(stats.weibull_min)(c=1.5), "scipy.weibull_min(c=1.5)"),
        (make(stats.expon)() * 4, "Gamma(1, 0.25)"),
    ],
    ids=str,
)
def test_a_variable_is_the_prior_with_its_density(variable, text):
    prior, x = as_prior(variable), variable.icdf(np.array([0.1, 0.5, 0.9]))
    assert repr(prior) == text
    assert parse_prior(text) == prior
    assert prior.logpdf(x) == pytest.approx(variable.logpdf(x))


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="this SciPy has no discrete variables")
def test_a_discrete_variable():
    assert as_prior(make(stats.poisson)(mu=30)) == bs.Poisson(30)
    assert repr(as_prior(stats.Binomial(n=40, p=0.5))) == "scipy.binom(n=40, p=0.5)"


def test_they_fit_print_and_save(tmp_path):
    omega = stats.truncate(stats.Normal(mu=30, sigma=10), lb=0)
    fit = bs.fit(bs.GoelOkumotoNHPP(omega=omega, rate=GAMMA / 200), bs.dataset("ntds"), seed=1)
    assert "Truncated(Normal(30, 10), lower=0)" in str(fit)
    fit.save(tmp_path / "fit.nc")
    assert bs.load(tmp_path / "fit.nc").model == fit.model


@pytest.mark.parametrize(
    "variable",
    [GAMMA**2, -GAMMA, stats.Normal(mu=[1, 2]), stats.Mixture([GAMMA, 3 * GAMMA])],
    ids=["power", "negated", "several", "mixture"],
)
def test_a_law_that_has_no_name_is_refused_with_advice(variable):
    with pytest.raises(bs.ModelError, match=r"bs\.observe"):
        as_prior(variable)
