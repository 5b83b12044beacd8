"""The PyMC engine against the others. Each structure of model takes seconds to compile."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.engines import pymc

JM, GO = bs.JelinskiMoranda, bs.GoelOkumotoImperfect
#: One data set for each model; benchmarks/agreement.py runs all three for every one.
ON_COUNTS = ("jm", "gamma", "overdispersed-go-nhpp")
CASES = {
    name: (model, "sys1g" if name in ON_COUNTS else "sys1")
    for name, model in bs.catalogue().items()
    if not isinstance(model, bs.ChangePoint)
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


@pytest.mark.slow
def test_nuts_finds_a_clear_change_and_owns_up_to_mixing_slowly_among_several():
    model = bs.catalogue()["change-point-go-nhpp"]
    truth = model.replace(omega=800, rate=0.01, time=40, factor=0.2)
    clear = bs.cross_check(model, bs.simulate(truth, end=100, seed=1).data, seed=1)
    assert clear.ok, clear
    several = bs.cross_check(model, bs.dataset("sys1"), seed=1)
    assert several.table["ok"].all()
    assert several.ok or "Use more" in several.verdict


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
