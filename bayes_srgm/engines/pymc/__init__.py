"""The PyMC engine: NUTS through nutpie, compiled once for each structure of model."""

from __future__ import annotations

import dataclasses
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import FEWEST_DRAWS, LEAST_ESS, Draws, Settings
from bayes_srgm.engines.fault_sum import FaultSum, is_summed
from bayes_srgm.engines.pymc import collapsed, kept
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model, is_own
from bayes_srgm.progress import track
from bayes_srgm.runtime.compat import CORRELATED, data_names, nutpie, pytensor
from bayes_srgm.runtime.numerics import Array, quiet

TUNE = 500
#: NUTS runs again with the next of these target acceptance rates while it diverges too often.
_ACCEPTANCE = (0.8, 0.95, 0.99)
_DIVERGENCES = 0.001
#: Chains mix slowly if a draw is worth less than this share of an independent one. They then run
#: again, thinned to give so many times the effective draws that were wanted, as R-hat needs.
_SLOW, _MARGIN = 0.05, 4
#: The bounds on that run: leapfrog steps for each draw that is kept, and draws held in memory.
_MOST_STEPS, _MOST_DRAWS = 200, 500_000
#: Draws converted at a time, to bound the memory of an array by observation and draw.
_CHUNK = 1000
_STATS = ("diverging", "energy", "depth", "n_steps", "step_size")

_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def refusal(model: Model, obs: Observations) -> str | None:
    """It takes every model."""
    return None


def _impossible(model: Model) -> ModelError:
    return ModelError(
        f"the data are impossible at every point tried under {model}. Widen the priors, free a "
        "fixed parameter, or check the unit of time."
    )


@contextmanager
def compiling() -> Iterator[None]:
    """One thread at a time. Numba compiles; PyTensor must not turn to a C compiler for the rest."""
    with _compiling, pytensor.config.change_flags(cxx=""), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")  # Costs only speed.
        yield


def _load_or_build(key: Any, model: Model, obs: Observations, inputs: dict[str, Any]) -> Any:
    """Only built-in models are kept on disk: a user's formulas may change between runs."""
    lasting = not any(is_own(type(part)) for part in (*model.layers, *model.priors.values()))
    if not lasting or (compiled := kept.load(key)) is None:
        for _ in track([model], f"Compiling {model.name}", 1):
            compiled = nutpie.compile_pymc_model(collapsed.build(model, obs, inputs))
        if lasting:
            kept.save(key, compiled)
    return compiled


def compiled_once(key: Any, make: Callable[[], Any], reach: float, data: dict[str, Any]) -> Any:
    """A compiled model on these data, whose chains start within ``reach`` of zero."""
    with compiling():
        if key not in _compiled:
            compiled = make()
            size = compiled.n_dim

            def start(seed: int) -> Any:
                return np.random.default_rng(seed).uniform(-reach, reach, size)

            _compiled[key] = dataclasses.replace(compiled, initial_point_func=start)
    return _compiled[key].with_data(**{name: data[name] for name in data_names(_compiled[key])})


def _compile(model: Model, obs: Observations, inputs: dict[str, Any]) -> Any:
    key, packed = collapsed.structure(model, obs), collapsed.pack(inputs)
    return compiled_once(key, lambda: _load_or_build(key, model, obs, inputs), 1, packed)


def nuts(
    compiled: Any,
    settings: Settings,
    least: float = _ACCEPTANCE[0],
    divergences: float = _DIVERGENCES,
) -> Any:
    """nutpie's trace of a compiled model, with smaller steps if it diverges."""
    for acceptance in _ACCEPTANCE[_ACCEPTANCE.index(least) :]:
        sampler = nutpie.sample(
            compiled,
            draws=settings.draws,
            tune=max(settings.tune, 20),
            chains=settings.chains,
            cores=settings.cores,
            seed=settings.seed % 2**64,
            target_accept=acceptance,
            save_warmup=False,
            progress_bar=False,
            blocking=False,  # Or nutpie would answer Ctrl-C with the draws that it has so far.
            **CORRELATED,
        )
        try:
            trace = sampler.wait()
        except BaseException:
            sampler.cancel()
            raise
        if trace["sample_stats"]["diverging"].mean() <= divergences:
            break
    trace["sample_stats"].attrs["target_accept"] = acceptance
    return trace


def _thinning(free: Array, steps: float) -> int:
    """One in how many draws to keep, from a first run's by coordinate, chain and draw."""
    from arviz_stats.base import array_stats

    if not len(free) or free.shape[-1] < FEWEST_DRAWS:
        return 1
    wanted = min(LEAST_ESS, _SLOW * (size := free[0].size))
    bulk, tail = array_stats.ess(free), array_stats.ess(free, method="tail", prob=(0.05, 0.95))
    if not (least := np.min([bulk, tail])) < wanted:
        return 1
    return int(max(min(_MARGIN * wanted / least, _MOST_STEPS / steps, _MOST_DRAWS / size), 1))


def _every(stride: int, trace: Any) -> tuple[Array, dict[str, Array]]:
    """One draw in so many: the positions by coordinate, chain and draw, and the statistics."""
    stats = {name: trace["sample_stats"][name].values[:, ::stride].copy() for name in _STATS}
    return np.moveaxis(trace["posterior"]["free"].values[:, ::stride], -1, 0), stats


def _mixed(compiled: Any, settings: Settings, watched: int) -> tuple[Array, dict[str, Array]]:
    """NUTS's draws, thinned from a longer run if a ``watched`` first coordinate mixes slowly."""
    trace = nuts(compiled, settings)
    free, stats = _every(1, trace)
    if (every := _thinning(free[:watched], stats["n_steps"].mean())) > 1:
        longer = dataclasses.replace(settings, draws=every * settings.draws)
        acceptance = trace["sample_stats"].attrs["target_accept"]
        for _ in track([every], f"NUTS mixes slowly, so it runs {every} times as long", 1):
            free, stats = _every(every, nuts(compiled, longer, acceptance, divergences=1.0))
    return free, stats


def _nuts(
    model: Model, obs: Observations, settings: Settings
) -> tuple[dict[str, Array], dict[str, Array], dict[str, Array]]:
    inputs = collapsed.inputs(model, obs)
    compiled, names = _compile(model, obs, inputs), collapsed.continuous(model)
    try:
        free, stats = _mixed(compiled, settings, len(names))
    except RuntimeError as error:
        raise _impossible(model) from error
    stats["tree_depth"] = stats.pop("depth")
    free = free.reshape(len(free), -1)
    parts = [
        collapsed.parameters(model, obs, inputs, free[:, first : first + _CHUNK])[0]
        for first in range(0, free.shape[1], _CHUNK)
    ]
    latent = {
        name: path.T.reshape(settings.chains, settings.draws, -1)
        for name, path in collapsed.paths(model, obs, free).items()
    }
    return {name: np.concatenate([part[name] for part in parts]) for name in names}, stats, latent


@quiet
def sample(model: Model, obs: Observations, settings: Settings) -> Draws:
    """Run NUTS on the continuous parameters, then draw N, and theta, given each of their draws."""
    if not model.priors and not model.pointwise(obs).sum() > -np.inf:
        raise _impossible(model)
    sampled = collapsed.continuous(model) or model.latent(obs)
    draws, stats, latent = _nuts(model, obs, settings) if sampled else ({}, {}, {})
    if is_summed(model):
        rng = np.random.default_rng(settings.seed)
        statistics = tuple(values[-1:] for values in model.statistics(obs))
        faults = FaultSum(model.at(**draws), model.N, statistics)
        draws["N"] = faults.sample(settings.chains * settings.draws, rng)
        if model.N.hyperprior:
            draws["theta"] = model.N.sample_hyper(draws["N"], rng)
    names = [*model.priors, *model.hyperparameters.values()]
    values = {name: draws[name].reshape(settings.chains, -1) for name in names}
    return Draws(values, stats, latent=latent)
