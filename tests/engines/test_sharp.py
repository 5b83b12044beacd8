"""Posteriors that many failures make sharp."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.engines.exact import quadrature
from bayes_srgm.engines.exact.quadrature import Lattice
from bayes_srgm.models.formulas.fault_count import log_falling


def test_a_thin_slanting_sheet_takes_few_nodes_and_gives_its_draws():
    def sheet(u):
        return stats.norm.logpdf(u[:2]).sum(axis=0) + stats.norm.logpdf(u[2], u[0] - u[1], 0.003)

    lattice = Lattice(np.zeros(3), np.ones(3), np.zeros(3))
    lattice.adapt(lambda u: sheet(u)[None], 1, 2e-4)
    log_total, error = lattice.integral()
    assert abs(log_total) < 2e-4 and error < 2e-4
    assert len(lattice.index) < 5000
    x, y, z = lattice.sample(sheet, 10_000, np.random.default_rng(1))
    for standard in (x, y, (z - x + y) / 0.003):
        assert stats.kstest(standard, "norm").pvalue > 1e-3


def test_shearing_and_leaping_leave_the_scores_within_their_errors(monkeypatch):
    data = bs.FailureCounts([32, 48, 58, 49, 65])
    quick = bs.pcpo("gompertz", data)
    monkeypatch.setattr(quadrature, "_WORTH_SHEARING", np.inf)
    monkeypatch.setattr(quadrature, "_MIN_OVERLAP", 0)
    plain = bs.pcpo("gompertz", data)
    assert ((quick - plain)["log_pcpo"].abs() <= quick["error"] + plain["error"]).all()
    np.testing.assert_allclose(quick["u"], plain["u"], atol=2e-3)


@pytest.mark.parametrize("count", [0, 3, 300, 100_000])
def test_jm_predicts_a_period_of_any_size_by_the_thinned_prior(count):
    data, found = bs.FailureCounts([5, count]), -np.expm1(-0.7)
    mean = max(count, 2) / (found * (1 - found))
    table = bs.pcpo(bs.JelinskiMoranda(bs.Poisson(mean), 0.7), data, seed=0)
    law, jitter = stats.poisson(max(count, 2)), np.random.default_rng(0).random(2)[1]
    assert table["log_pcpo"][2] == pytest.approx(law.logpmf(count), abs=1e-6)
    assert table["u"][2] == pytest.approx(law.cdf(count - 1) + jitter * law.pmf(count), abs=1e-6)


@pytest.mark.parametrize("z", [0, 1e-5, 0.3, 1])
def test_a_long_array_of_falling_products_is_accurate(z):
    N = np.geomspace(100, 1e9, 3000)
    expected = np.log(N - z * np.arange(100)[:, None]).sum(axis=0)
    np.testing.assert_allclose(log_falling(N, z, 100.0), expected, rtol=1e-12)
