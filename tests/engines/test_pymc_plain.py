"""`to_pymc` and `observe`, used as a PyMC user would."""

import numpy as np
import pytest
from arviz_base import convert_to_datatree
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.posterior.diagnostics import mcse
from bayes_srgm.runtime.compat import pm, pytensor

TIMES = bs.FailureTimes([3, 8, 8, 20, 47], end=60)
COUNTS = bs.FailureCounts([3, 0, 2, 1], [10, 12, 40, 60])
UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer="fast_compile")
QUIETLY = {"progressbar": False, "random_seed": 1}


def log_density(built, **point):
    return built.compile_logp(jacobian=False, mode=UNCOMPILED)(point)


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        (bs.Poisson(9), stats.poisson(9)),
        (bs.NegativeBinomial(3, 0.2), stats.nbinom(3, 0.2)),
        (bs.Logarithmic(0.9), stats.logser(0.9)),
    ],
    ids=["poisson", "negative-binomial", "logarithmic"],
)
def test_density_is_prior_times_likelihood(prior, distribution):
    built = bs.to_pymc(bs.JelinskiMoranda(N=prior, phi=bs.Gamma(2, 100)), TIMES)
    hazards = 0.02 * (8 - np.arange(6))
    likelihood = np.log(hazards[:5]).sum() - hazards @ [*TIMES.intervals, TIMES.tail]
    expected = distribution.logpmf(8) + stats.gamma(2, scale=0.01).logpdf(0.02) + likelihood
    assert log_density(built, N=8, phi_log__=np.log(0.02)) == pytest.approx(expected)
    assert log_density(built, N=4, phi_log__=np.log(0.02)) == -np.inf


def test_hyperpriors_are_variables():
    model = bs.JelinskiMoranda(N=bs.Poisson(bs.Gamma(6, 1)), phi=bs.Gamma(1, bs.Gamma(100, 1)))
    assert {rv.name for rv in bs.to_pymc(model, TIMES).free_RVs} == {"N", "phi", "theta", "delta"}


def test_observe_pools_a_parameter_over_two_records():
    with pm.Model() as built:
        rate = pm.Uniform("rate", 0, 1, default_transform=None)
        for data, omega in ((TIMES, 7), (COUNTS, 9)):
            bs.observe(bs.GoelOkumotoNHPP, data, omega=omega, rate=rate)
    found = stats.expon(scale=50)
    times = np.log(7 * found.pdf(TIMES.times)).sum() - 7 * found.cdf(60)
    counts = stats.poisson.logpmf(COUNTS.counts, 9 * np.diff(found.cdf([0, *COUNTS.ends]))).sum()
    assert [rv.name for rv in built.observed_RVs] == ["failures", "failures_2"]
    assert log_density(built, rate=0.02) == pytest.approx(times + counts)


def test_observe_refuses_what_it_cannot_use():
    with pytest.raises(bs.ModelError, match=r"inside `with pm\.Model"):
        bs.observe("jm", TIMES)
    with pm.Model():
        rates = pm.Exponential("rates", 1, shape=2)
        with pytest.raises(bs.ModelError, match="must be a scalar"):
            bs.observe("go-nhpp", TIMES, rate=rates)
        with pytest.raises(bs.ModelError, match="Did you mean 'rate'"):
            bs.observe("go-nhpp", TIMES, rat=rates[0])
        with pytest.raises(bs.ModelError, match="cannot take counts"):
            bs.observe("geometric", COUNTS)


def test_prior_predictive_counts_have_the_right_mean():
    with bs.to_pymc(bs.GoelOkumotoNHPP(bs.Gamma(4, 0.5), 0.02), COUNTS):
        tree = pm.sample_prior_predictive(500, random_seed=1, compile_kwargs={"mode": UNCOMPILED})
    counts = tree["prior_predictive"]["failures"].values[0]
    expected = 8 * np.diff(stats.expon(scale=50).cdf([0, *COUNTS.ends]))
    np.testing.assert_array_less(abs(counts.mean(0) - expected), 4 * counts.std(0) / np.sqrt(500))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data"),
    [
        (bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000)), bs.dataset("choi_ju")),
        (bs.GoelOkumotoNHPP(), COUNTS),
    ],
    ids=["jm", "go-nhpp"],
)
def test_the_whole_pymc_workflow(model, data):
    with bs.to_pymc(model, data):
        prior = pm.sample_prior_predictive(20, random_seed=1)
        tree = pm.sample(
            600, tune=400, chains=2, cores=1, compute_convergence_checks=False, **QUIETLY
        )
        few = tree.isel(draw=slice(20))
        predicted = pm.sample_posterior_predictive(few, **QUIETLY)
        pointwise = pm.compute_log_likelihood(few, progressbar=False)["log_likelihood"]
    exact = bs.fit(model, data, seed=1)
    for name, reference in exact.draws.items():
        draws = convert_to_datatree(tree)["posterior"][name].values
        assert abs(draws.mean() - reference.mean()) < 4 * np.hypot(mcse(draws), mcse(reference))
    rows = exact.idata["observed_data"]["failures"].size
    assert prior["prior_predictive"]["failures"].shape == (1, 20, rows)
    assert predicted["posterior_predictive"]["failures"].shape == (2, 20, rows)
    assert (predicted["posterior_predictive"]["failures"].values >= 0).all()
    assert pointwise["failures"].shape == (2, 20, rows)
