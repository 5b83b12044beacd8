"""The Gibbs engine for JM and GO. The sampler itself is in `kernel`."""

from __future__ import annotations

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.engines.fault_sum import most_faults
from bayes_srgm.engines.gibbs.inputs import priors_of, statistics_of
from bayes_srgm.engines.gibbs.kernel import Trace, run_chains
from bayes_srgm.errors import engine_option
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.priors import Gamma, General, Improper, Logarithmic
from bayes_srgm.runtime.threads import in_threads

TUNE = 250
#: Chains share at most this many random streams, however many cores run them.
_MAX_STREAMS = 32
#: Below this many sweeps, starting threads costs more than it saves.
_WORTH_THREADS = 20_000


def refusal(model: Model, obs: Observations) -> str | None:
    """The engine takes JM and GO, under the priors for which it has conditionals."""
    if not isinstance(model, FaultCountModel) or not isinstance(
        model.phi, Gamma | Improper | float | None
    ):
        wanted = "jm and go-imperfect with a Gamma prior or a number for phi"
    elif any(isinstance(prior, General) for prior in model.priors.values()):
        wanted = "a Poisson, NegativeBinomial or Logarithmic prior on N, and a Beta one on z"
    else:
        return None
    return f"the Gibbs engine takes {wanted}, not {model}. Use {engine_option('exact', 'pymc')}."


def sample(model: FaultCountModel, obs: Observations, settings: Settings) -> Draws:
    """Run the chains. The draws depend on the seed, not on the number of cores."""
    if "N" in model.priors:
        most_faults(model.N, obs.n)  # This raises if the prior allows counts that would overflow.
    data, priors = statistics_of(obs), priors_of(model)
    periods = np.hstack([obs.start, obs.width, obs.count])[(obs.count[:, 0] > 0) & (not obs.timed)]
    shape = settings.chains, settings.draws
    trace = Trace(*(np.empty(shape, np.int64 if name == "N" else float) for name in Trace._fields))

    streams = np.random.default_rng(settings.seed).spawn(min(settings.chains, _MAX_STREAMS))
    first_chain = np.linspace(0, settings.chains, len(streams) + 1).astype(int)

    def run(stream: int) -> None:
        chains = slice(first_chain[stream], first_chain[stream + 1])
        part = Trace(*(draws[chains] for draws in trace))
        run_chains(streams[stream], data, periods, priors, settings.tune, part)

    sweeps = settings.chains * (settings.tune + settings.draws)
    list(in_threads(run, range(len(streams)), settings.cores if sweeps > _WORTH_THREADS else 1))
    if isinstance(model.N, Logarithmic):
        trace = trace._replace(theta=trace.p)
    names = [*model.priors, *model.hyperparameters.values()]
    return Draws({name: getattr(trace, name) for name in names})
