"""Priors against SciPy, and their text form."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.priors import Continuous, parse_prior

PRIORS = {
    "Poisson(7.5)": stats.poisson(7.5),
    "Poisson(Gamma(6, 0.5))": stats.nbinom(6, 1 / 3),
    "NegativeBinomial(3, 0.2)": stats.nbinom(3, 0.2),
    "NegativeBinomial(1, 0.2)": stats.nbinom(1, 0.2),
    "Logarithmic(0.9)": stats.logser(0.9),
    "Gamma(0.5, 40)": stats.gamma(0.5, scale=1 / 40),
    "Gamma(2, Gamma(5, 3))": stats.betaprime(2, 5, scale=3),
    "LogNormal(-1, 0.7)": stats.lognorm(0.7, scale=np.exp(-1)),
    "Normal(-1, 3)": stats.norm(-1, 3),
    "Beta(4, 2)": stats.beta(4, 2),
}
SIZE = 20_000


@pytest.mark.parametrize(("text", "reference"), PRIORS.items(), ids=PRIORS)
def test_prior_matches_scipy(text, reference, same_law):
    prior, x = parse_prior(text), reference.ppf([0.02, 0.3, 0.7, 0.98])
    assert repr(prior) == text
    same_law(prior, reference, x)
    if isinstance(prior, Continuous):
        mean, sd = prior.spread()
        u = mean + sd * np.linspace(-25, 25, 2001)
        mass = np.exp(prior.log_density(u)) * (u[1] - u[0])
        moments = [mass.sum(), mass @ u, mass @ (u - mean) ** 2]
        np.testing.assert_allclose(moments, [1, mean, sd**2], atol=1e-6)
        np.testing.assert_allclose(prior.value(prior.coordinate(x)), x)


@pytest.mark.parametrize(
    "prior", [bs.Poisson(bs.Gamma(6, 2)), bs.Gamma(3, bs.Gamma(6, 2))], ids=str
)
def test_a_hyperparameter_drawn_given_its_parameter_has_its_own_prior(prior):
    rng = np.random.default_rng(1)
    hyper = prior.sample_hyper(prior.sample(rng, SIZE), rng)
    assert stats.kstest(hyper, stats.gamma(6, scale=0.5).cdf).pvalue > 1e-3


def test_text_may_name_arguments_or_be_a_number():
    assert parse_prior(" gamma(rate=1e-4, shape=1) ") == bs.Gamma(1, 1e-4)
    assert parse_prior("-2.5") == -2.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Poisson(0)", "theta must be above zero"),
        ("Gamma(1, -1)", "rate must be above zero"),
        ("Gamma(1, 1e999)", "rate must be above zero"),
        ("NegativeBinomial(3, 1)", "p must be between 0 and 1"),
        ("Logarithmic(1.5)", "between 0 and 1"),
        ("Gamma(Gamma(1, 1), 1)", "shape cannot have the prior"),
        ("Poisson(LogNormal(1, 1))", "use bs.observe"),
        ("Gama(1, 1)", "Did you mean 'Gamma'"),
        ("Gamma(1)", r"Write Gamma\(shape, rate\)"),
        ("Gamma(1, 1/3)", "plain numbers"),
        ("np.exp(3)", "cannot read"),
        ("", "cannot read"),
    ],
)
def test_bad_text_says_what_is_wrong(text, message):
    with pytest.raises(bs.ModelError, match=message):
        parse_prior(text)


@pytest.mark.parametrize("value", [np.nan, "3", None, [1, 2], True])
def test_arguments_must_be_numbers(value):
    with pytest.raises(bs.ModelError, match="theta must be above zero"):
        bs.Poisson(value)
