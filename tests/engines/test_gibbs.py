"""The Gibbs engine against the exact one, in each of its branches."""

import numpy as np
import pytest

import bayes_srgm as bs

JM, GO = bs.JelinskiMoranda, bs.GoelOkumotoImperfect
CASES = {
    "free z": (GO(), "ntds"),
    "free z, fixed N": (GO(N=20), "ntds"),
    "free z, fixed phi": (GO(phi=0.007, N=bs.Poisson(bs.Gamma(3, 0.1))), "ntds"),
    "z = 0": (GO(z=0), "ntds"),
    "tiny z": (GO(z=1e-7), "ntds"),
    "fixed N": (JM(N=26), "ntds"),
    "fixed phi": (JM(phi=0.004), "ntds"),
    "tail": (GO(z=0.7), "sys1"),
    "counts": (JM(), "sys1g"),
    "counts, hyperprior": (JM(bs.Logarithmic(0.999), bs.Gamma(1, bs.Gamma(2, 0.1))), "sys3g"),
    "long ridge": (JM(N=bs.NegativeBinomial(1, 1e-6), phi=bs.Gamma(0.1, 1)), "hayakawa_telfar"),
    "many failures": (JM(), "sys5"),
    "hardly any growth": (JM(), "ss2"),
    "many failures, free z": (GO(), "sys5"),
    "hardly any growth, free z": (GO(), "ss2"),
}


@pytest.mark.parametrize(("model", "data"), CASES.values(), ids=CASES)
def test_agrees_with_the_exact_engine_at_default_settings(model, data):
    check = bs.cross_check(model, bs.dataset(data), engines=["exact", "gibbs"], seed=1)
    assert check.ok, check
    assert check.fits["gibbs"].summary()[["ess_bulk", "ess_tail"]].min().min() > 400


def test_draws_depend_on_the_seed_and_not_on_the_cores():
    one, two, other = (
        bs.fit("jm", bs.dataset("ntds"), engine="gibbs", chains=40, cores=cores, seed=seed).draws
        for cores, seed in ((1, 1), (2, 1), (2, 2))
    )
    np.testing.assert_equal(one, two)
    assert len(np.unique([*one["phi"][:, 0], *other["phi"][:, 0]])) == 80


def test_chains_start_far_apart():
    model = JM(N=bs.Poisson(30), phi=bs.Gamma(1, 1e-4))
    fit = bs.fit(model, bs.dataset("choi_ju"), engine="gibbs", chains=2000, draws=1, tune=0, seed=1)
    assert fit.draws["N"].std() > 2 * 3.58  # The posterior sd.


@pytest.mark.parametrize("model", ["weibull", JM(phi=bs.LogNormal(0, 1))], ids=["nhpp", "prior"])
def test_says_what_it_takes(model):
    with pytest.raises(bs.ModelError, match='Use engine="exact" or "pymc"'):
        bs.fit(model, bs.dataset("ntds"), engine="gibbs")
