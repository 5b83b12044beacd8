"""The Gibbs engine for JM and GO: states the problem for the kernel and runs the chains."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.engines.fault_sum import most_faults
from bayes_srgm.engines.gibbs import kernel
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.fault_count import FaultCountModel
from bayes_srgm.priors import Beta, Gamma, Logarithmic, NegativeBinomial, Poisson

#: Chains share at most this many random streams, however many cores run them.
_STREAMS = 32
#: Below this many sweeps, starting threads costs more than it saves.
_WORTH_THREADS = 20_000


def applies(model: Model) -> bool:
    """Whether the model is JM or GO with phi fixed or under a Gamma prior."""
    return isinstance(model, FaultCountModel) and isinstance(model.phi, Gamma | float | None)


def _problem(model: FaultCountModel, obs: Observations) -> kernel.Problem:
    n, lived, last, tail = (float(values[-1, 0]) for values in model.statistics(obs))
    given = {"n": n, "lived": lived, "last": last, "tail": tail}
    match model.N:
        case Poisson(theta=Gamma(shape=alpha, rate=beta)):
            family, given = (
                kernel.POISSON,
                given | {"alpha": alpha, "beta": beta, "N": alpha / beta},
            )
        case Poisson(theta=theta):
            family, given = kernel.POISSON, given | {"theta": theta, "N": theta}
        case NegativeBinomial(a=a, p=p):
            family, given = kernel.NEGATIVE_BINOMIAL, given | {"a": a, "p": p, "N": a / p - a}
        case Logarithmic(theta=theta):
            family, given = kernel.LOGARITHMIC, given | {"theta": theta}
        case fixed:
            family, given = kernel.FIXED, given | {"N": fixed}
    match model.phi:
        case Gamma(shape=gamma, rate=Gamma(shape=zeta, rate=eta)):
            given |= {"gamma": gamma, "zeta": zeta, "eta": eta, "delta": zeta / eta}
        case Gamma(shape=gamma, rate=delta):
            given |= {"gamma": gamma, "delta": delta}
        case fixed:
            given |= {"phi": fixed}
    given |= {"z_a": model.z.a, "z_b": model.z.b} if isinstance(model.z, Beta) else {"z": model.z}
    kinds = {"family": family, "steady": obs.timed and "zeta" not in given}
    fields = dict.fromkeys(kernel.Problem._fields, 0.0) | given | kinds
    return kernel.Problem._make(fields.values())


def sample(model: Model, obs: Observations, settings: Settings) -> Draws:
    """Run the chains. The draws depend on the seed, not on the number of cores."""
    if not applies(model) or not isinstance(model, FaultCountModel):
        raise ModelError(
            "the Gibbs engine takes jm and go-imperfect with a Gamma prior or a number for phi, "
            f'not {model}. Use engine="exact" or "pymc".'
        )
    if "N" in model.priors:
        most_faults(model.N, obs.n)  # Refuses a prior whose counts would overflow.
    problem = _problem(model, obs)
    periods = np.hstack([obs.start, obs.width, obs.count])[(obs.count[:, 0] > 0) & (not obs.timed)]
    names = [*model.priors, *model.hyperparameters.values()]
    real = [name for name in names if name != "N"]
    slots = np.array([real.index(k) if k in real else -1 for k in ("phi", "z", "theta", "delta")])
    faults = np.empty((settings.chains, settings.draws), dtype=np.int64)
    rest = np.empty((settings.chains, len(real), settings.draws))

    streams = np.random.default_rng(settings.seed).spawn(min(settings.chains, _STREAMS))
    cuts = np.linspace(0, settings.chains, len(streams) + 1).astype(int)

    def run(i: int) -> None:
        chains = slice(cuts[i], cuts[i + 1])
        kernel.run_chains(
            streams[i], problem, periods, settings.tune, faults[chains], rest[chains], slots
        )

    if settings.cores > 1 and settings.chains * (settings.tune + settings.draws) > _WORTH_THREADS:
        with ThreadPoolExecutor(settings.cores) as pool:
            list(pool.map(run, range(len(streams))))
    else:
        for i in range(len(streams)):
            run(i)
    return Draws({name: faults if name == "N" else rest[:, real.index(name)] for name in names})
