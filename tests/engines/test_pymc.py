"""The PyMC engine against the others. Each structure of model takes seconds to compile."""

import numpy as np
import pytest
from scipy.signal import lfilter

import bayes_srgm as bs
from bayes_srgm.engines import pymc

JM, GO = bs.JelinskiMoranda, bs.GoelOkumotoImperfect
#: One data set for each model; benchmarks/agreement.py runs all three for every one.
ON_COUNTS = ("jm", "gamma", "overdispersed-go-nhpp")
CASES = {
    name: (model, "sys1g" if name in ON_COUNTS else "sys1")
    for name, model in bs.catalogue().items()
} | {
    "jm, many failures": (JM(), "sys5"),
    "jm, hardly any growth": (JM(), "ss2"),
    "fixed N, free z": (GO(N=20), "ntds"),
    "fixed and hierarchical": (bs.WeibullNHPP(bs.Gamma(2, bs.Gamma(2, 40)), shape=1.3), "ntds"),
}


@pytest.mark.slow
@pytest.mark.parametrize(("model", "data"), CASES.values(), ids=CASES)
def test_all_engines_agree(model, data):
    check = bs.cross_check(model, bs.dataset(data), seed=1)
    assert check.ok, check
    assert check.fits["pymc"].summary()["r_hat"].max() < 1.01
    assert check.fits["pymc"].idata["sample_stats"]["diverging"].mean() < 0.005


def sticky(rho, shape):
    """Chains in which a draw is worth (1 - rho) / (1 + rho) of an independent one."""
    return lfilter([1], [1, -rho], np.random.default_rng(1).normal(size=shape))


@pytest.mark.parametrize(
    ("rho", "shape", "steps", "least", "most"),
    [
        (0.5, (2, 4, 2000), 8, 1, 1),
        (0.96, (2, 4, 2000), 8, 8, 20),
        (0.96, (2, 1, 8000), 8, 8, 20),
        (0.96, (2, 4, 20_000), 8, 1, 1),  # Enough were asked for.
        (0.0, (2, 4, 20), 8, 1, 1),  # Few were asked for, and they mix well.
        (0.999, (2, 4, 2000), 8, 25, 25),
        (0.999, (2, 4, 2000), 1000, 1, 1),
        (0.9999, (2, 4, 50_000), 8, 2, 2),
        (0.999, (2, 4, 3), 8, 1, 1),
        (0.999, (0, 4, 2000), 8, 1, 1),
    ],
)
def test_slow_chains_are_thinned_within_a_bound_on_the_work(rho, shape, steps, least, most):
    assert least <= pymc._thinning(sticky(rho, shape), steps) <= most


@pytest.mark.slow
def test_one_compilation_serves_other_data_and_priors(monkeypatch):
    first = bs.fit("jm", bs.dataset("ntds"), engine="pymc", draws=50, cores=1, seed=1)
    monkeypatch.delattr(pymc.nutpie, "compile_pymc_model")
    model = JM(N=bs.Poisson(bs.Gamma(15, 0.1)), phi=bs.Gamma(1, 1e4))
    check = bs.cross_check(model, bs.dataset("sys1"), seed=1)
    assert list(check.fits) == ["exact", "gibbs", "pymc"]
    assert check.ok, check
    again = bs.fit("jm", bs.dataset("ntds"), engine="pymc", draws=50, cores=2, seed=1)
    np.testing.assert_equal(again.draws, first.draws)


def test_with_nothing_continuous_n_is_drawn_directly():
    assert bs.cross_check(JM(phi=0.004), bs.dataset("ntds"), seed=1).ok
