"""The exact engine's integration, against closed forms and SciPy's quadrature."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import gammaln

import bayes_srgm as bs
from bayes_srgm.engines.exact import quadrature as module
from bayes_srgm.engines.exact.quadrature import Lattice


def adapted(log_density, dimensions, tolerance):
    lattice = Lattice(np.zeros(dimensions), np.ones(dimensions), np.zeros(dimensions, dtype=bool))
    lattice.adapt(lambda u: log_density(u)[None], 1, tolerance)
    return lattice, *lattice.integral()


def banana(u):
    return stats.norm.logpdf(u[0], 5, 1) + stats.norm.logpdf(u[1], (u[0] - 5) ** 2 / 2, 0.05)


@pytest.mark.parametrize(
    ("log_density", "dimensions", "tolerance"),
    [
        (lambda u: stats.norm.logpdf(u[0], 40.3, 1e-4), 1, 1e-9),
        (lambda u: stats.norm.logpdf(u[0], 0, 30), 1, 1e-9),
        (banana, 2, 1e-6),
        (lambda u: banana(u) + stats.logistic.logpdf(u[2], u[0], 0.3), 3, 2e-4),
    ],
    ids=["sharp and far", "broad", "curved ridge", "three axes"],
)
def test_a_density_integrates_to_one(log_density, dimensions, tolerance):
    _, log_total, error = adapted(log_density, dimensions, tolerance)
    assert abs(log_total) < 2 * tolerance
    assert error < 2 * tolerance


def test_draws_are_continuous_and_follow_a_curved_ridge():
    x, y = adapted(banana, 2, 1e-6)[0].sample(banana, 40_000, np.random.default_rng(1))
    assert len(np.unique(x)) == len(x)
    assert stats.kstest(x, stats.norm(5, 1).cdf).pvalue > 1e-3
    assert stats.kstest(y - (x - 5) ** 2 / 2, stats.norm(0, 0.05).cdf).pvalue > 1e-3


def test_a_lattice_that_runs_out_of_nodes_says_so(monkeypatch):
    monkeypatch.setattr(module, "_MOST_NODES", 60)
    with pytest.warns(bs.ReliabilityWarning, match="estimated error"):
        bs.fit("weibull", bs.dataset("sys1"), engine="exact", draws=10, seed=1)


@pytest.mark.parametrize(("name", "end"), [("ntds", 21), ("sys5", 2e7)])
def test_evidence_for_the_first_few_failures_and_for_hundreds(name, end):
    data = bs.dataset(name).until(end)
    n, centre = data.n, -np.log(end)

    def log_joint(u):
        found = -np.expm1(-np.exp(u) * end)
        omega = 2 * np.log(0.01) + gammaln(n + 2) - (n + 2) * np.log(0.01 + found)
        return stats.norm.logpdf(u, centre, 2) + n * u - np.exp(u) * data.times.sum() + omega

    grid = centre + np.linspace(-20, 10, 301)
    peak = grid[log_joint(grid).argmax()]
    area, _ = integrate.quad(
        lambda u: np.exp(log_joint(u) - log_joint(peak)), *grid[[0, -1]], points=[peak], limit=200
    )
    fit = bs.fit(bs.GoelOkumotoNHPP(bs.Gamma(2, 0.01), bs.LogNormal(centre, 2)), data, draws=10)
    assert fit.log_evidence == pytest.approx(np.log(area) + log_joint(peak), abs=1e-7)


def test_too_many_parameters_are_refused_with_a_way_out():
    model = bs.PolynomialHazard(beta2=None, beta3=None, beta4=None)
    with pytest.raises(bs.ModelError, match='engine="pymc"'):
        bs.fit(model, bs.dataset("ntds"), engine="exact")
