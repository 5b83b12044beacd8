"""Every engine against values found by brute force outside this package."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.posterior.diagnostics import mcse

ENGINES = ["exact", "gibbs", pytest.param("pymc", marks=pytest.mark.slow)]
OMEGA = bs.Gamma(2, 0.05)
#: Data, model, log evidence and posterior means.
NHPP_CHECKS = [
    (
        "ntds",
        bs.GoelOkumotoNHPP(OMEGA, bs.LogNormal(-5, 1)),
        -84.90315,
        {"omega": 39.068, "rate": 0.0054674},
    ),
    (
        "ntds",
        bs.WeibullNHPP(OMEGA, bs.LogNormal(0, 0.5), bs.LogNormal(5, 1)),
        -85.33444,
        {"omega": 34.239, "shape": 1.22648, "scale": 181.27},
    ),
    (
        "kim_test_runs",
        bs.GoelOkumotoNHPP(bs.Gamma(2, 0.002), bs.LogNormal(-3, 1)),
        -57.30383,
        {"omega": 938.56, "rate": 0.039716},
    ),
]


def assert_mean(draws, expected, case=""):
    assert abs(draws.mean() - expected) < 4 * mcse(draws), case


def test_evidence_of_choi_and_jus_cases(choi_ju_cases):
    data = bs.dataset("choi_ju")
    assert len(choi_ju_cases) == 38
    for model, row in choi_ju_cases:
        expected = pytest.approx(row.log_evidence, abs=1e-4)
        assert bs.fit(model, data, engine="exact", draws=1).log_evidence == expected, model
        assert bs.pcpo(model, data)["log_pcpo"].sum() == expected, model


@pytest.mark.parametrize("engine", ENGINES)
def test_means_of_choi_and_jus_cases(engine, choi_ju_cases):
    for seed, (model, row) in enumerate(choi_ju_cases):
        fit = bs.fit(model, bs.dataset("choi_ju"), engine=engine, seed=seed)
        assert len(fit.draws) == 2 + np.isfinite([row.theta, row.delta]).sum()
        for name, draws in fit.draws.items():
            assert_mean(draws, getattr(row, name), f"{name} of {model}")
        assert_mean(fit.survival(50).draws.values, row.survival_50, model)


@pytest.mark.parametrize("engine", ENGINES)
def test_jm_on_sys1(engine):
    model = bs.JelinskiMoranda(N=bs.Poisson(150), phi=bs.Gamma(1, 1e4))
    fit = bs.fit(model, bs.dataset("sys1"), engine=engine, seed=1)
    assert_mean(fit.draws["N"], 142.968)
    assert_mean(fit.draws["phi"], 3.43813e-5)
    assert_mean(fit.survival(1000).draws.values, 0.79919)
    assert fit.log_evidence == (pytest.approx(-978.20151, abs=1e-4) if engine == "exact" else None)


@pytest.mark.parametrize(("data", "model", "log_evidence", "means"), NHPP_CHECKS)
def test_nhpp_check_values(data, model, log_evidence, means):
    fit = bs.fit(model, bs.dataset(data), engine="exact", draws=10_000, seed=1)
    assert fit.log_evidence == pytest.approx(log_evidence, abs=1e-4)
    for name, expected in means.items():
        assert_mean(fit.draws[name], expected, name)
