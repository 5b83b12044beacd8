"""The engines by name, and the choice among them."""

from __future__ import annotations

import importlib
from dataclasses import replace
from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Engine, ExactEngine, Settings, error_bound
from bayes_srgm.engines.propriety import improper, require_posterior
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.models.base import Model

#: The modules behind each public engine name, of which the first that accepts a model is used. They
#: are imported on demand, since PyMC and Numba are slow to load.
_MODULES = {
    "exact": ("exact.importance", "exact"),
    "gibbs": ("gibbs",),
    "pymc": ("pymc",),
}
ENGINES = ("auto", *_MODULES)


def check_engine(name: str) -> None:
    """Refuse an engine that does not exist."""
    require_known("engine", [name], ENGINES)


def _engine_or_refusal(name: str, model: Model, obs: Observations) -> Any:
    """The first engine of this name that accepts the model, or else the last one's refusal."""
    for module in _MODULES[name]:
        engine = importlib.import_module(f"bayes_srgm.engines.{module}")
        if (refusal := engine.refusal(model, obs)) is None:
            return engine
    return refusal


def accepts(name: str, model: Model, obs: Observations) -> bool:
    """Whether an engine of this name takes the model on these data."""
    return not isinstance(_engine_or_refusal(name, model, obs), str)


def accepting(model: Model, obs: Observations) -> list[str]:
    """The names of the engines that take the model on these data."""
    return [name for name in _MODULES if accepts(name, model, obs)]


def _require(name: str, model: Model, obs: Observations) -> Any:
    if isinstance(found := _engine_or_refusal(name, model, obs), str):
        raise ModelError(found)
    return found


def exact_engine(name: str, model: Model, obs: Observations) -> ExactEngine | None:
    """The exact engine for this model, or None if a sampler is to be used.

    "exact" raises if no exact engine accepts the model, while "auto" then gives None.
    """
    if name == "exact":
        return _require(name, model, obs)
    found = _engine_or_refusal("exact", model, obs) if name == "auto" else None
    return None if isinstance(found, str) else found


def run(
    model: Model, obs: Observations, name: str, settings: Settings, rough: bool = False
) -> tuple[str, int, Draws]:
    """Run an engine on a model with every prior set; return its name, tuning steps and draws.

    "auto" falls back on PyMC if the exact engine's error exceeds its bound, unless ``rough`` is
    set. No engine is run where the priors leave no posterior.
    """
    require_posterior(model, obs)
    if exact := exact_engine(name, model, obs):
        drawn = exact.sample(model, obs, settings, rough)
        accurate = rough or drawn.error is None or drawn.error <= error_bound(model)
        if accurate or name == "exact" or not accepts("pymc", model, obs):
            # An improper prior has an arbitrary constant, and so the evidence has too.
            return "exact", 0, replace(drawn, log_evidence=None) if improper(model) else drawn
    name = "pymc" if name == "auto" else name
    engine: Engine = _require(name, model, obs)
    tune = engine.TUNE if settings.tune < 0 else settings.tune
    return name, tune, engine.sample(model, obs, replace(settings, tune=tune))
