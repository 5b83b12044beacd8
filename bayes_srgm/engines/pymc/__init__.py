"""The PyMC engine: NUTS through nutpie, compiled once for each structure of model."""

from __future__ import annotations

import dataclasses
import threading
import warnings
from typing import Any

import numpy as np

from bayes_srgm.compat import CORRELATED, data_names, nutpie, pytensor
from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.engines.fault_sum import FaultSum
from bayes_srgm.engines.pymc import collapsed
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.fault_count import FaultCountModel
from bayes_srgm.numerics import Array, quiet

#: NUTS runs again with the next of these target acceptance rates while it diverges too often.
_ACCEPTANCE = (0.8, 0.95, 0.99)
_DIVERGENCES = 0.001
#: Draws converted at a time, to bound the memory of an array by observation and draw.
_CHUNK = 1000
_STATS = ("diverging", "energy", "depth", "n_steps", "step_size")

_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def _impossible(model: Model) -> ModelError:
    return ModelError(
        f"the data are impossible at every point tried under {model}. Widen the priors, free a "
        "fixed parameter, or check the unit of time."
    )


def _compile(model: Model, obs: Observations, inputs: dict[str, Any]) -> Any:
    key = collapsed.structure(model, obs)
    with _compiling:
        if key not in _compiled:
            # Numba compiles the model; PyTensor must not turn to a C compiler for the rest.
            with pytensor.config.change_flags(cxx=""), warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Loop fusion failed")  # Costs only speed.
                compiled = nutpie.compile_pymc_model(collapsed.build(model, obs, inputs))
            size = compiled.n_dim
            _compiled[key] = dataclasses.replace(
                compiled,
                initial_point_func=lambda seed: np.random.default_rng(seed).uniform(-1, 1, size),
            )
    used = data_names(_compiled[key])
    packed = collapsed.pack(inputs)
    return _compiled[key].with_data(**{name: packed[name] for name in used})


def _nuts(
    model: Model, obs: Observations, settings: Settings
) -> tuple[dict[str, Array], dict[str, Array]]:
    inputs = collapsed.inputs(model, obs)
    compiled = _compile(model, obs, inputs)
    for acceptance in _ACCEPTANCE:
        try:
            trace = nutpie.sample(
                compiled,
                draws=settings.draws,
                tune=max(settings.tune, 20),
                chains=settings.chains,
                cores=settings.cores,
                seed=settings.seed % 2**64,
                target_accept=acceptance,
                save_warmup=False,
                progress_bar=False,
                **CORRELATED,
            )
        except RuntimeError as error:
            raise _impossible(model) from error
        stats = {name: trace["sample_stats"][name].values for name in _STATS}
        if stats["diverging"].mean() <= _DIVERGENCES:
            break
    stats["tree_depth"] = stats.pop("depth")
    names = collapsed.continuous(model)
    free = trace["posterior"]["free"].values.reshape(-1, len(names)).T
    parts = [
        collapsed.parameters(model, obs, inputs, free[:, first : first + _CHUNK])[0]
        for first in range(0, free.shape[1], _CHUNK)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}, stats


@quiet
def sample(model: Model, obs: Observations, settings: Settings) -> Draws:
    """Run NUTS on the continuous parameters, then draw N, and theta, given each of their draws."""
    if not model.priors and not model.pointwise(obs).sum() > -np.inf:
        raise _impossible(model)
    draws, stats = _nuts(model, obs, settings) if collapsed.continuous(model) else ({}, {})
    if isinstance(model, FaultCountModel) and "N" in model.priors:
        rng = np.random.default_rng(settings.seed)
        statistics = tuple(values[-1:] for values in model.statistics(obs))
        faults = FaultSum(model.at(**draws), model.N, statistics)
        draws["N"] = faults.sample(settings.chains * settings.draws, rng)
        if model.N.hyperprior:
            draws["theta"] = model.N.sample_hyper(draws["N"], rng)
    names = [*model.priors, *model.hyperparameters.values()]
    return Draws({name: draws[name].reshape(settings.chains, -1) for name in names}, stats)
