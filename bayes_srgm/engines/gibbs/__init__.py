"""The Gibbs engine for JM and GO: states the problem for the kernel and runs the chains."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.engines.fault_sum import most_faults
from bayes_srgm.engines.gibbs import kernel
from bayes_srgm.errors import engine_option
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.priors import Beta, Gamma, General, Logarithmic, NegativeBinomial, Poisson
from bayes_srgm.runtime.threads import in_threads

TUNE = 250
#: Chains share at most this many random streams, however many cores run them.
_STREAMS = 32
#: Below this many sweeps, starting threads costs more than it saves.
_WORTH_THREADS = 20_000


def refusal(model: Model, obs: Observations) -> str | None:
    """It takes JM and GO, under the priors for which it has conditionals."""
    if not isinstance(model, FaultCountModel) or not isinstance(model.phi, Gamma | float | None):
        wanted = "jm and go-imperfect with a Gamma prior or a number for phi"
    elif any(isinstance(prior, General) for prior in model.priors.values()):
        wanted = "a Poisson, NegativeBinomial or Logarithmic prior on N, and a Beta one on z"
    else:
        return None
    return f"the Gibbs engine takes {wanted}, not {model}. Use {engine_option('exact', 'pymc')}."


def _problem(model: FaultCountModel, obs: Observations) -> kernel.Problem:
    n, lived, last, tail = (float(values[-1, 0]) for values in model.statistics(obs))
    match model.N:
        case Poisson(theta=Gamma(shape=alpha, rate=beta)):
            family, given = kernel.POISSON, {"alpha": alpha, "beta": beta, "N": alpha / beta}
        case Poisson(theta=theta):
            family, given = kernel.POISSON, {"theta": theta, "N": theta}
        case NegativeBinomial(a=a, p=p):
            family, given = kernel.NEGATIVE_BINOMIAL, {"a": a, "p": p, "N": a / p - a}
        case Logarithmic(theta=theta):
            family, given = kernel.LOGARITHMIC, {"theta": theta}
        case fixed:
            family, given = kernel.FIXED, {"N": fixed}
    match model.phi:
        case Gamma(shape=gamma, rate=Gamma(shape=zeta, rate=eta)):
            given |= {"gamma": gamma, "zeta": zeta, "eta": eta, "delta": zeta / eta}
        case Gamma(shape=gamma, rate=delta):
            given |= {"gamma": gamma, "delta": delta}
        case fixed:
            given |= {"phi": fixed}
    given |= {"z_a": model.z.a, "z_b": model.z.b} if isinstance(model.z, Beta) else {"z": model.z}
    return kernel.Problem(n, lived, last, tail, obs.timed and "zeta" not in given, family, **given)


def sample(model: FaultCountModel, obs: Observations, settings: Settings) -> Draws:
    """Run the chains. The draws depend on the seed, not on the number of cores."""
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

    long = settings.chains * (settings.tune + settings.draws) > _WORTH_THREADS
    list(in_threads(run, range(len(streams)), settings.cores if long else 1))
    return Draws({name: faults if name == "N" else rest[:, real.index(name)] for name in names})
