"""Pooling, against a posterior summed on a grid."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.posterior.diagnostics import mcse

RELEASES = {
    "1.0": bs.FailureCounts([22, 15, 12, 6, 5, 2]),
    "1.1": bs.FailureCounts([14, 9, 9, 3]),
    "2.0": bs.FailureCounts([30, 19, 11, 9, 7]),
    "3.0": bs.FailureCounts([2]),
}
MODEL = bs.GoelOkumotoNHPP(omega=bs.LogNormal(4, 1), rate=0.4)


@pytest.fixture(scope="module")
def pooled():
    return bs.pool(MODEL, RELEASES, seed=1, cores=1)


@pytest.mark.slow
def test_the_posterior_is_that_of_the_hierarchy(pooled):
    u = np.linspace(-1, 8, 901)
    mu, sigma = np.meshgrid(np.linspace(1, 7, 61), np.arange(0.025, 4, 0.05))
    population = stats.norm.pdf(u, mu[..., None], sigma[..., None])
    parts = [
        population * stats.poisson.pmf(data.n, np.exp(u) * -np.expm1(-0.4 * data.end))
        for data in RELEASES.values()
    ]
    weight = (
        stats.norm.pdf(mu, 4, 1)
        * stats.halfnorm.pdf(sigma)
        * np.prod([x.sum(-1) for x in parts], 0)
    )
    for draws, exact in (
        (pooled.population["omega_mu"], mu),
        (pooled.population["omega_sigma"], sigma),
        (np.log(pooled["3.0"].draws["omega"]), parts[-1] @ u / parts[-1].sum(-1)),
        (np.log(pooled.next().draws["omega"]).reshape(4, -1), mu),
    ):
        assert draws.mean() == pytest.approx(np.average(exact, weights=weight), abs=4 * mcse(draws))


@pytest.mark.slow
def test_its_fits_answer_plot_and_save(pooled, tmp_path):
    assert pooled["3.0"].remaining().mean > 0
    coming = pooled.next()
    expected = coming.draws["omega"] * -np.expm1(-0.8)
    assert coming.forecast(2).median == pytest.approx(np.median(expected), rel=0.05)
    assert pooled.idata["posterior"]["omega"].sizes["release"] == 4
    alone, together = bs.plots.shrinkage(pooled, ax=Figure().subplots()).lines[:2]
    assert together.get_xdata()[:4] == pytest.approx(pooled.table["omega"].to_numpy())
    assert alone.get_xdata()[0] == pytest.approx(62 / -np.expm1(-2.4), rel=0.05)
    pooled.save(tmp_path / "pool.nc")
    back = bs.load(tmp_path / "pool.nc")
    assert repr(back) == repr(pooled)
    assert back.next().forecast(2).mean == coming.forecast(2).mean
    with pytest.raises(bs.ModelError, match=r"Did you mean '3\.0'"):
        pooled["3.00"]


@pytest.mark.slow
def test_pooling_is_calibrated():
    """Each simulated product has parameters from the hierarchy, which are then ranked."""
    rng, ranks = np.random.default_rng(1), []
    for seed in range(40):
        mu, sigma = rng.normal(4, 1), abs(rng.normal())
        omega = rng.lognormal(mu, sigma, 4)
        means = omega[:, None] * -np.diff(np.exp(-0.4 * np.arange(3)))
        releases = dict(enumerate(map(bs.FailureCounts, rng.poisson(means))))
        with pytest.warns(bs.ReliabilityWarning):  # So few draws are rough.
            found = bs.pool(MODEL, releases, draws=200, chains=1, tune=200, seed=seed, cores=1)
        draws = (*found.population.values(), found[0].draws["omega"])
        ranks.append(
            [(x < truth).mean() for x, truth in zip(draws, (mu, sigma, omega[0]), strict=True)]
        )
    assert min(stats.kstest(column, "uniform").pvalue for column in np.transpose(ranks)) > 0.01 / 3


@pytest.mark.parametrize(
    ("model", "releases", "message"),
    [
        (MODEL, {"1.0": RELEASES["1.0"]}, "two or more"),
        (MODEL, RELEASES | {"4.0": [1, 2]}, "release '4.0': expected failure data"),
        (MODEL, RELEASES | {"4.0": bs.dataset("ntds")}, "'4.0' is FailureTimes in days"),
        ("jm", RELEASES, "jm cannot be pooled"),
        (bs.GoelOkumotoNHPP(50, 0.4), RELEASES, "nothing to pool"),
    ],
)
def test_what_cannot_be_pooled_is_named(model, releases, message):
    with pytest.raises((bs.DataError, bs.ModelError), match=message):
        bs.pool(model, releases)
