"""The PyMC engine: NUTS through nutpie, compiled once for each structure of model."""

from __future__ import annotations

import dataclasses
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import FEWEST_DRAWS, LEAST_ESS, Draws, Settings
from bayes_srgm.engines.count_sum import CountNodes, counted, require_summable
from bayes_srgm.engines.fault_sum import FaultSum, is_summed
from bayes_srgm.engines.pymc import collapsed
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.progress import track
from bayes_srgm.runtime.compat import CORRELATED, nutpie, pytensor
from bayes_srgm.runtime.numerics import CHUNK, Array, quiet

TUNE = 500
#: NUTS runs again with the next of these target acceptance rates while it diverges too often.
_ACCEPTANCE = (0.8, 0.95, 0.99)
_DIVERGENCES = 0.001
#: Chains mix slowly if their effective sample size is less than this share of their draws. They are
#: then run again for longer and thinned, aiming at _MARGIN times the effective size that is needed.
_SLOW, _MARGIN = 0.05, 4
#: The longer run takes at most this many leapfrog steps for each draw kept, and this many draws.
_MOST_STEPS, _MOST_DRAWS = 200, 500_000
#: Draws converted at a time, to bound the memory of an array by observation and draw.
_CHUNK = 1000
_STATS = ("diverging", "energy", "depth", "n_steps", "step_size")

#: PyTensor's settings while it compiles. Fast math lets LLVM reorder and fuse arithmetic in ways
#: that depend on which parts came from the cache, and NUTS turns a change in the last bit into
#: other draws.
_FLAGS: dict[str, Any] = {"cxx": "", "numba__fastmath": False}

_compiled: dict[Any, Any] = {}
_compiling = threading.Lock()


def refusal(model: Model, obs: Observations) -> str | None:
    """Why this engine cannot fit a model. It is always None, since NUTS can fit them all."""
    return None


def _impossible(model: Model) -> ModelError:
    return ModelError(
        f"the data are impossible at every point tried under {model}. Widen the priors, free a "
        "fixed parameter, or check the unit of time."
    )


@contextmanager
def compiling() -> Iterator[None]:
    """Let one thread at a time compile, with Numba alone: no C compiler is looked for."""
    with _compiling, pytensor.config.change_flags(**_FLAGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Loop fusion failed")  # This costs only speed.
        yield


def _with_data(compiled: Any, data: dict[str, Any]) -> Any:
    """A compiled model on other values of its ``pm.Data``."""
    for name, value in data.items():
        with suppress(KeyError):  # nutpie knows only the data that the log density depends on.
            compiled = compiled.with_data(**{name: value})
    return compiled


def compiled_model(key: Any, build: Callable[[], Any], data: dict[str, Any], name: str) -> Any:
    """The PyMC model that ``build`` makes, compiled by nutpie and set to these data.

    It is compiled once in each process for each ``key``.
    """
    with compiling():
        if key not in _compiled:
            for _ in track([name], f"Compiling {name}", 1):
                _compiled[key] = nutpie.compile_pymc_model(build())
    return _with_data(_compiled[key], data)


def _compile(model: Model, obs: Observations, inputs: dict[str, Any]) -> Any:
    key, packed = collapsed.structure(model, obs), collapsed.pack(inputs)
    return compiled_model(key, lambda: collapsed.build(model, obs, inputs), packed, model.name)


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
    """The thinning interval that a longer run needs, or 1 if the first run mixed well enough.

    ``free`` holds the first run's draws by coordinate, chain and draw, and ``steps`` is its mean
    number of leapfrog steps for each draw.
    """
    from arviz_stats.base import array_stats

    if not len(free) or free.shape[-1] < FEWEST_DRAWS:
        return 1
    wanted = min(LEAST_ESS, _SLOW * (size := free[0].size))
    bulk, tail = array_stats.ess(free), array_stats.ess(free, method="tail", prob=(0.05, 0.95))
    if not (least := np.min([bulk, tail])) < wanted:
        return 1
    return int(max(min(_MARGIN * wanted / least, _MOST_STEPS / steps, _MOST_DRAWS / size), 1))


def _thinned(stride: int, trace: Any) -> tuple[Array, dict[str, Array]]:
    """Thin a trace. Returns the positions, by coordinate, chain and draw, and the statistics."""
    stats = {name: trace["sample_stats"][name].values[:, ::stride].copy() for name in _STATS}
    return np.moveaxis(trace["posterior"]["free"].values[:, ::stride], -1, 0), stats


def _mixed(compiled: Any, settings: Settings, watched: int) -> tuple[Array, dict[str, Array]]:
    """Run NUTS. If any of the first ``watched`` coordinates mixes slowly, run longer and thin."""
    trace = nuts(compiled, settings)
    free, stats = _thinned(1, trace)
    if (every := _thinning(free[:watched], stats["n_steps"].mean())) > 1:
        longer = dataclasses.replace(settings, draws=every * settings.draws)
        acceptance = trace["sample_stats"].attrs["target_accept"]
        for _ in track([every], f"NUTS mixes slowly, so it runs {every} times as long", 1):
            free, stats = _thinned(every, nuts(compiled, longer, acceptance, divergences=1.0))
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


def _counts(
    model: Model, obs: Observations, draws: dict[str, Array], size: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Draw the whole-number parameters, given each draw of the others."""
    nodes = CountNodes.of(model, obs)

    def log_likelihood(counts: Array, which: Array) -> Array:
        given = {name: x[which] for name, x in draws.items()}
        events, exposure = model.at(**given, **dict(zip(nodes.names, counts, strict=True))).totals(
            obs
        )
        return events - exposure + np.zeros(len(which))

    def log_posterior(counts: Array, which: Array) -> Array:
        parts = np.array_split(np.arange(len(which)), len(which) * len(obs) // CHUNK + 1)
        found = np.concatenate([log_likelihood(counts[:, x], which[x]) for x in parts])
        return found + nodes.log_prior(model.priors, counts)

    return nodes.sample(log_posterior, size, rng)


@quiet
def sample(model: Model, obs: Observations, settings: Settings) -> Draws:
    """Run NUTS on the continuous parameters, then draw any counts given each of their draws."""
    if not model.priors and not model.pointwise(obs).sum() > -np.inf:
        raise _impossible(model)
    require_summable(model)
    sampled = collapsed.continuous(model) or model.latent(obs)
    draws, stats, latent = _nuts(model, obs, settings) if sampled else ({}, {}, {})
    rng, size = np.random.default_rng(settings.seed), settings.chains * settings.draws
    if is_summed(model):
        statistics = tuple(values[-1:] for values in model.statistics(obs))
        draws["N"] = FaultSum(model.at(**draws), model.N, statistics).sample(size, rng)
    elif counted(model):
        draws |= _counts(model, obs, draws, size, rng)
    for name, hyper in model.hyperparameters.items():
        if hyper not in draws:
            draws[hyper] = model.priors[name].sample_hyper(draws[name], rng)
    names = [*model.priors, *model.hyperparameters.values()]
    values = {name: draws[name].reshape(settings.chains, -1) for name in names}
    return Draws(values, stats, latent=latent)
