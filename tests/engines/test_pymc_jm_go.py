"""JM and GO in plain PyMC, against brute force and the Gibbs sampler."""

import subprocess
import sys

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.engines.pymc import jm_go
from bayes_srgm.posterior.diagnostics import mcse
from bayes_srgm.runtime.compat import pm, pytensor

DATA = bs.FailureTimes([3, 8, 8, 20, 47], end=60)
UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
PHI = bs.Gamma(1, 1000)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "model"),
    [
        (
            {"theta": (60, 2), "delta": (1000, 1)},
            bs.JelinskiMoranda(bs.Poisson(bs.Gamma(60, 2)), bs.Gamma(1, bs.Gamma(1000, 1))),
        ),
        (
            {"prior_on_N": "negative binomial", "z": (4, 2)},
            bs.GoelOkumotoImperfect(bs.NegativeBinomial(30, 0.5), PHI, bs.Beta(4, 2)),
        ),
        (
            {"prior_on_N": "logarithmic", "theta": 0.9, "z": 0.7},
            bs.GoelOkumotoImperfect(bs.Logarithmic(0.9), PHI, 0.7),
        ),
    ],
)
def test_the_file_to_copy_is_the_model_that_to_pymc_builds(settings, model):
    written, built = jm_go.jm_go(DATA.intervals, DATA.tail, **settings), bs.to_pymc(model, DATA)
    point = {x.name: np.array(9 if x.name == "N" else -1.5) for x in built.value_vars}
    assert {x.name for x in written.value_vars} == set(point)
    one, other = (x.compile_logp(mode=UNCOMPILED)(point) for x in (written, built))
    assert np.isfinite(one)
    assert one == pytest.approx(other, rel=1e-9)


@pytest.mark.slow
def test_the_file_runs_without_the_package():
    use = "import runpy, sys; runpy.run_path(sys.argv[1])['jm_go']([3.0, 5.0], 2.0)"
    script = f"{use}; assert 'bayes_srgm' not in sys.modules"
    subprocess.run([sys.executable, "-c", script, jm_go.__file__], check=True, capture_output=True)


@pytest.mark.slow
@pytest.mark.parametrize("table", [2, 3, 5, 6, 7])
def test_pm_sample_agrees_with_brute_force_and_gibbs(table, choi_ju_cases):
    """Choi and Ju's tables: Poisson, negative binomial, logarithmic, and two with hyperpriors."""
    data = bs.dataset("choi_ju")
    cases = {
        label: next(x for x in choi_ju_cases if (x[1].table, x[1].z) == (table, z))
        for label, z in (("jm", 1), ("go", 0.5 if table == 3 else 0.7))
    }
    with pm.Model():  # The two share no variable. They are sampled together to compile once.
        for label, (model, _) in cases.items():
            bs.observe(model, data, name=label)
        options = {"progressbar": False, "compute_convergence_checks": False}
        posterior = pm.sample(3000, tune=700, chains=2, cores=1, random_seed=1, **options).posterior
    for label, (model, row) in cases.items():
        for name, gibbs in bs.fit(model, data, engine="gibbs", seed=1).draws.items():
            draws, case = posterior[f"{label}_{name}"].values, f"{name} of {model}"
            assert mcse(draws) < 0.1 * gibbs.std(), case  # Or the rest would test little.
            assert abs(draws.mean() - getattr(row, name)) < 4 * mcse(draws), case
            assert abs(draws.mean() - gibbs.mean()) < 4 * np.hypot(mcse(draws), mcse(gibbs)), case
            if name in ("N", "phi"):
                assert abs(draws.std() - getattr(row, f"{name}_sd")) < 4 * mcse(draws, "sd"), case
