"""Jelinski-Moranda (JM) and Goel-Okumoto imperfect debugging (GO) in plain PyMC.

There are N faults, each with hazard phi, and a repair works with probability z. JM has z = 1.

    gap after k failures ~ Exponential(phi max(N - z k, 0))

This file needs only PyMC, so it can be copied and changed. `bayes_srgm.to_pymc` builds the same
models with the likelihoods below, and ``../gibbs/kernel.py`` is their Gibbs sampler.
"""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

#: A fixed number, or the two parameters of a prior. A Gamma's are its shape and its rate.
Setting = float | tuple[float, float]


def jm_go(
    gaps: Any,
    tail: float | None = None,
    *,
    prior_on_N: str = "poisson",
    theta: Setting = 30.0,
    a: float = 30.0,
    p: Setting = 0.5,
    gamma: float = 1.0,
    delta: Setting = 1000.0,
    z: Setting = 1.0,
) -> pm.Model:
    """The model of these gaps between failures, and of any failure-free ``tail`` after them.

    PyMC starts N at its prior mean. If that is too few faults for the failures seen, sample with
    ``pm.sample(initvals={"N": len(gaps)})``.
    """

    def variable(name: str, family: Any, setting: Setting) -> Any:
        numbers = np.array(setting, dtype=float)  # PyTensor would take 30.0 in single precision.
        return family(name, *numbers) if numbers.ndim else numbers

    with pm.Model() as model:
        if prior_on_N == "poisson":
            N = pm.Poisson("N", mu=variable("theta", pm.Gamma, theta))
        elif prior_on_N == "negative binomial":
            N = pm.NegativeBinomial("N", n=np.float64(a), p=variable("p", pm.Beta, p))
        elif prior_on_N == "logarithmic":
            N = Logarithmic("N", variable("theta", pm.Beta, theta))
        else:
            raise ValueError('prior_on_N must be "poisson", "negative binomial" or "logarithmic".')
        phi = pm.Gamma("phi", alpha=np.float64(gamma), beta=variable("delta", pm.Gamma, delta))
        exponential_gaps("failures", N, phi, variable("z", pm.Beta, z), gaps, tail)
    return model


def exponential_gaps(name: str, N: Any, phi: Any, z: Any, gaps: Any, tail: Any = None) -> Any:
    """Observe the gaps between failures. Once no fault is left, a simulated gap is infinite."""
    left = N - z * pt.arange(len(gaps) + 1, dtype="float64")
    hazard = phi * pt.where(left > 1e-9, left, 0.0)  # The margin absorbs rounding in z k.
    if tail is None:
        return pm.Exponential(name, lam=hazard[:-1], observed=gaps)

    # The tail's chance, exp(-hazard * tail), is counted with the last gap. A pm.Potential would
    # give the same posterior, but pm.compute_log_likelihood would leave it out.
    tail_hazard = pt.zeros(len(gaps))[-1].set(hazard[-1] * tail)
    return pm.CustomDist(
        name,
        hazard[:-1],
        tail_hazard,
        dist=lambda lam, tail_hazard, size: pm.Exponential.dist(lam, size=size),
        logp=lambda gap, lam, tail_hazard: pm.logp(pm.Exponential.dist(lam), gap) - tail_hazard,
        class_name="ExponentialWithTail",
        observed=gaps,
    )


def binomial_counts(name: str, N: Any, phi: Any, counts: Any, widths: Any) -> Any:
    """Observe JM's counts per period: each is Binomial(faults left, 1 - exp(-phi width)).

    The faults left depend on the earlier counts. ``pm.Binomial`` would take those from the data
    even when it simulates, or is given other data, so this distribution takes them from its value.
    """

    def logp(counts: Any, N: Any, hazard: Any) -> Any:
        missed = pt.expand_dims(N, -1) - counts.cumsum(axis=-1)
        ways = pt.gammaln(missed + counts + 1) - pt.gammaln(missed + 1) - pt.gammaln(counts + 1)
        mass = ways + counts * pt.log1mexp(-hazard) - missed * hazard
        return pt.where((counts >= 0) & (missed >= 0), mass, -np.inf)

    def random(N: Any, hazard: Any, rng: np.random.Generator, size: Any = None) -> Any:
        left, counts = np.asarray(N, dtype=np.int64), []
        for chance in np.moveaxis(-np.expm1(-hazard), -1, 0):
            counts.append(rng.binomial(left, chance, size or None))
            left = left - counts[-1]
        return np.stack(counts, axis=-1)

    return pm.CustomDist(
        name,
        N,
        phi * np.asarray(widths, dtype=float),
        logp=logp,
        random=random,
        signature="(),(n)->(n)",
        dtype="int64",
        class_name="SequentialBinomial",
        observed=counts,
    )


def Logarithmic(name: str, theta: Any, start: int = 1) -> Any:
    """The logarithmic series, which PyMC lacks: P(N) = -theta^N / (N log(1 - theta)) for N >= 1."""

    def logp(N: Any, theta: Any) -> Any:
        return pt.where(N >= 1, N * pt.log(theta) - pt.log(-N * pt.log1p(-theta)), -np.inf)

    return pm.CustomDist(
        name,
        pt.as_tensor(theta, dtype="float64"),
        logp=logp,
        random=lambda theta, rng, size: rng.logseries(np.minimum(theta, 1 - 1e-16), size),
        support_point=lambda rv, size, theta: pt.full_like(rv, start),
        dtype="int64",
        class_name="Logarithmic",
    )
