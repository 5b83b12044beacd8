"""Simulating failure data from a model and its priors."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import Schedule
from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.errors import ModelError
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.posterior.binding import bind
from bayes_srgm.runtime.numerics import Seed, duration, durations, quiet, seed_of, whole

_ATTEMPTS = 2000


@dataclass(frozen=True)
class Simulation:
    """Simulated ``data``, and the ``params`` that made them, fixed ones included."""

    data: Data
    params: dict[str, float]


@quiet
def simulate(
    model: Any,
    *,
    end: float | None = None,
    n: int | None = None,
    ends: ArrayLike | FailureCounts | None = None,
    seed: Seed = None,
) -> Simulation:
    """Draw parameters from the priors, then data from the model.

    A replicate with no failure, or one that cannot reach ``n``, is redrawn, parameters and all.

    Parameters
    ----------
    model
        A model with a prior or a number for every parameter.
    end, n, ends
        Give one: failure times up to ``end``, the first ``n`` failure times, or counts in the
        periods that close at ``ends``. A record of counts as ``ends`` lends its periods, effort
        and covariates.
    seed
        Makes the result repeatable.

    Returns
    -------
    Simulation
        The ``data``, and the ``params`` that made them.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.simulate(bs.JelinskiMoranda(N=30, phi=0.004), n=10, seed=1).data.n
    10
    """
    model, rng = as_model(model), np.random.default_rng(seed_of(seed))
    if model.left_out:
        raise ModelError(
            "simulation needs every prior, because default ones come from data.",
            f"Give {model.name} a prior or a number for: {', '.join(model.left_out)}.",
        )
    if sum(option is not None for option in (end, n, ends)) != 1:
        raise ModelError("say when to stop with exactly one of end=, n= and ends=.")
    if isinstance(ends, FailureCounts):
        periods = ends
    elif ends is not None:  # The record's own checks apply to the periods.
        closes = durations(ends, "ends").reshape(-1)
        periods = FailureCounts(np.ones(len(closes)), closes)
    # A model that lays out a design does so for the record to come, as it will when fitted.
    obs = Observations.none()
    if n is None:
        obs = Observations.of(periods if end is None else FailureTimes([duration(end, "end")]))
    start = model.prepare(replace(obs, seen=0 * obs.seen)).rows(0, 0)
    fixed = {k: np.array([arg]) for k, arg in model.arguments.items() if isinstance(arg, float)}

    for _ in range(_ATTEMPTS):
        params = fixed | model.sample_prior(rng, 1)
        process = bind(model, params, 1).process(start)
        data: Data | None
        if end is not None:
            times = process.times_until(duration(end, "end"), rng)
            data = FailureTimes(times, end) if len(times) else None
        elif n is not None:
            times = process.waits(np.arange(1, whole(n, "n") + 1)[:, None], rng)[:, 0]
            data = FailureTimes(times) if 0 < times[-1] < np.inf else None
        else:
            clock, period = np.unique(Schedule.past(periods).totals, return_inverse=True)
            counts = np.diff(np.append(0, process.counts(clock[1:, None], rng)[:, 0])[period])
            data = replace(periods, counts=counts, name="", note="") if counts.any() else None
        if data is not None:
            names = [*model.parameters, *model.hyperparameters.values()]
            return Simulation(data, {name: params[name].item() for name in names})
    raise ModelError(
        f"none of {_ATTEMPTS} replicates of {model} had enough failures.",
        "Use a later end, a smaller n, or priors that expect more.",
    )
