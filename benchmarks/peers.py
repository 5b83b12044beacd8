"""The same work done by other tools. Each function raises `Missing` if its tool is absent."""

from __future__ import annotations

import logging
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from timing import fastest, least_ess

import bayes_srgm as bs

_JAGS_MODEL = """model {{
  for (i in 1:n) {{ x[i] ~ dexp(phi * (N - z * (i - 1))) }}
  {tail}
  N ~ dpois(theta) T(fewest, )
  phi ~ dgamma(gamma, delta)
}}"""
_JAGS_SCRIPT = """model in model.bug
data in data.R
compile, nchains(1)
parameters in start.R
initialize
update 1000
monitor N
monitor phi
update {sweeps}
{output}
exit
"""
#: pysrat's eleven parametric models, and our name for each.
PYSRAT_MODELS = {
    "Exponential": "go-nhpp",
    "Gamma": "gamma",
    "Pareto2": "pareto",
    "TruncatedNormal": "truncated-normal",
    "LogNormal": "log-normal",
    "TruncatedLogistic": "inflection-s",
    "LogLogistic": "log-logistic",
    "TruncatedExtremeValueMax": "gumbel",
    "LogExtremeValueMax": "frechet",
    "TruncatedExtremeValueMin": "gompertz",
    "LogExtremeValueMin": "weibull",
}
#: Seven of surpyval's models, and our name for each.
SURPYVAL_MODELS = {
    "GoelOkumoto": "go-nhpp",
    "YamadaDelayedS": "delayed-s",
    "InflectionS": "inflection-s",
    "MusaOkumoto": "musa-okumoto",
    "CrowAMSAA": "power-law",
    "JelinskiMoranda": "jm",
    "LittlewoodVerrall": "littlewood-verrall",
}


class Missing(Exception):
    """A peer is not installed."""


def _r_values(**values: object) -> str:
    return "".join(
        f'"{name}" <- c({", ".join(repr(float(x)) for x in np.atleast_1d(value))})\n'
        for name, value in values.items()
    )


def jags(data: bs.FailureTimes, theta: float, gamma: float, delta: float, z: float) -> float:
    """JAGS's effective draws a second. Start-up, adaptation and output are not charged to it."""
    if not shutil.which("jags"):
        raise Missing("JAGS")
    tail, sweeps = data.end - data.times[-1], 3_000_000 // data.n
    fewest = np.floor(z * (data.n - 1)) + 1
    known = {"n": data.n, "x": data.intervals, "z": z, "fewest": fewest}
    known |= {"theta": theta, "gamma": gamma, "delta": delta}
    known |= {"none": 0, "silence": tail} if tail else {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        silence = "none ~ dpois(phi * max(N - z * n, 0) * silence)" if tail else ""
        (folder / "model.bug").write_text(_JAGS_MODEL.format(tail=silence))
        (folder / "data.R").write_text(_r_values(**known))
        (folder / "start.R").write_text(_r_values(N=data.n + 5, phi=1 / data.end))

        def run(sweeps: int, output: str = "") -> None:
            (folder / "run").write_text(_JAGS_SCRIPT.format(sweeps=sweeps, output=output))
            subprocess.run(["jags", "run"], cwd=folder, check=True, capture_output=True)

        seconds = fastest(lambda: run(sweeps), 2) - fastest(lambda: run(1), 2)
        run(sweeps, "coda *")
        N, phi = np.loadtxt(folder / "CODAchain1.txt")[:, 1].reshape(2, 1, sweeps)
    ours = bs.fit(bs.GoelOkumotoImperfect(bs.Poisson(theta), bs.Gamma(gamma, delta), z), data)
    if abs(N.mean() - ours.draws["N"].mean()) > 0.1 * N.std():
        raise RuntimeError("JAGS and bayes_srgm are not sampling the same posterior")
    return least_ess({"N": N, "phi": phi}) / seconds


def naive_pymc(data: bs.FailureTimes, theta: float, gamma: float, delta: float) -> float:
    """The effective draws a second of a repeated `pm.sample` of JM with a discrete N."""
    import pymc as pm

    logging.getLogger("pymc").setLevel(logging.ERROR)
    with pm.Model():
        N = pm.Poisson("N", theta, initval=data.n + 5)
        phi = pm.Gamma("phi", gamma, delta, initval=1 / data.end)
        pm.Exponential("x", phi * (N - np.arange(data.n)), observed=data.intervals)
        options = {"chains": 4, "cores": 2, "progressbar": False, "random_seed": 1}
        pm.sample(10, tune=10, compute_convergence_checks=False, **options)
        began = time.perf_counter()
        posterior = pm.sample(2000, compute_convergence_checks=False, **options).posterior
        seconds = time.perf_counter() - began
    return least_ess({name: posterior[name].values for name in ("N", "phi")}) / seconds


def pysrat(data: bs.FailureTimes) -> float:
    """The seconds that pysrat takes to fit its eleven models once."""
    try:
        from pysrat import nhpp
        from pysrat.data import NHPPData
    except ImportError:
        raise Missing("pysrat") from None
    theirs = NHPPData.from_intervals(
        intervals=np.append(data.intervals, data.end - data.times[-1]),
        counts=np.zeros(data.n + 1),
        on_boundary=np.append(np.ones(data.n), 0),
    )
    return fastest(lambda: [getattr(nhpp, f"{name}NHPP")().fit(theirs) for name in PYSRAT_MODELS])


def surpyval(data: bs.FailureTimes) -> float:
    """The seconds that surpyval takes to predict each failure after the tenth."""
    try:
        from surpyval import recurrent
    except ImportError:
        raise Missing("surpyval") from None
    models = [getattr(recurrent, name) for name in SURPYVAL_MODELS]
    return fastest(lambda: recurrent.compare_predictions(data.times, models, 10), 1)


def numpy_variates(size: int) -> float:
    """The seconds that NumPy takes to draw this many of a JM sweep's two variates."""
    rng = np.random.default_rng(1)
    return fastest(lambda: (rng.poisson(6.9, size), rng.gamma(31.0, 1.0, size)))
