"""The sum over N and the draws from it, against a sum over every integer."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import gammaln, logsumexp

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.fault_sum import FaultSum
from bayes_srgm.runtime.numerics import quiet

DATA = bs.FailureTimes([3, 8, 8, 20, 47, 50], end=60)
CASES = {
    "small": (bs.Poisson(8), stats.poisson(8), 1.0),
    "sharp and far": (bs.Poisson(50_000), stats.poisson(50_000), 1.0),
    "long tail": (bs.NegativeBinomial(1, 2e-4), stats.nbinom(1, 2e-4), 0.7),
    "logarithmic": (bs.Logarithmic(0.999), stats.logser(0.999), 0.0),
}


def brute_force(distribution, z):
    """Every N up to 300,000 and its log mass, for phi ~ Gamma(0.5, 6)."""
    N = np.arange(np.floor(5 * z) + 1, 300_000)
    left = np.maximum(N[:, None] - z * np.arange(7), 0)
    exposure = left @ [*DATA.intervals, DATA.tail]
    rate = 0.5 * np.log(6) + gammaln(6.5) - gammaln(0.5) - 6.5 * np.log(6 + exposure)
    return N, distribution.logpmf(N) + np.log(left[:, :6]).sum(axis=1) + rate


@pytest.mark.parametrize(("prior", "distribution", "z"), CASES.values(), ids=CASES)
@quiet
def test_total_and_draws(prior, distribution, z):
    model = bs.GoelOkumotoImperfect(prior, bs.Gamma(0.5, 6), z)
    statistics = tuple(x[-1:] for x in model.statistics(Observations.of(DATA)))
    faults = FaultSum(model, prior, statistics, model.phi)
    N, log_mass = brute_force(distribution, z)
    assert faults.nodes().log_totals[0].item() == pytest.approx(logsumexp(log_mass), abs=1e-7)

    draws = faults.sample(50_000, np.random.default_rng(1))
    cdf = np.exp(log_mass - logsumexp(log_mass)).cumsum()
    at = np.searchsorted(cdf, [0.01, 0.2, 0.5, 0.8, 0.99])
    error = np.sqrt(cdf[at] * (1 - cdf[at]) / len(draws))
    np.testing.assert_array_less(abs((draws[:, None] <= N[at]).mean(axis=0) - cdf[at]), 4 * error)


@quiet
def test_draws_given_phi_follow_the_closed_form():
    """For JM, N - n given phi is Poisson(theta exp(-phi T))."""
    rng, model = np.random.default_rng(1), bs.JelinskiMoranda()
    phi, statistics = rng.gamma(1, 0.03, 5000), model.statistics(Observations.of(DATA))
    faults = FaultSum(model.at(phi=phi), bs.Poisson(3000), tuple(x[-1:] for x in statistics))
    left, expected = faults.sample(len(phi), rng) - DATA.n, stats.poisson(3000 * np.exp(-60 * phi))
    u = expected.cdf(left - 1) + rng.random(len(phi)) * expected.pmf(left)
    assert stats.kstest(u, "uniform").pvalue > 1e-3
