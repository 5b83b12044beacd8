"""The engines by name, and the choice among them."""

from __future__ import annotations

import importlib
from dataclasses import replace
from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Draws, Engine, ExactEngine, Settings, error_bound
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.models.base import Model

#: The modules of this package that go by each public name. The first that accepts a model runs.
#: Each is imported only when asked, since PyMC and Numba are slow to load.
_MODULES = {
    "exact": ("exact.importance", "exact"),
    "gibbs": ("gibbs",),
    "pymc": ("pymc",),
}
ENGINES = ("auto", *_MODULES)


def check_engine(name: str) -> None:
    """Refuse an engine that does not exist."""
    require_known("engine", [name], ENGINES)


def _first(name: str, model: Model, obs: Observations) -> Any:
    """The first engine of this name that accepts the model, or else the last one's refusal."""
    for module in _MODULES[name]:
        engine = importlib.import_module(f"bayes_srgm.engines.{module}")
        if (refusal := engine.refusal(model, obs)) is None:
            return engine
    return refusal


def accepts(name: str, model: Model, obs: Observations) -> bool:
    """Whether an engine of this name takes the model on these data."""
    return not isinstance(_first(name, model, obs), str)


def accepting(model: Model, obs: Observations) -> list[str]:
    """The names of the engines that take the model on these data."""
    return [name for name in _MODULES if accepts(name, model, obs)]


def _require(name: str, model: Model, obs: Observations) -> Any:
    if isinstance(found := _first(name, model, obs), str):
        raise ModelError(found)
    return found


def exact_engine(name: str, model: Model, obs: Observations) -> ExactEngine | None:
    """The exact engine that ``name`` stands for, if it does: "auto" takes one where it can."""
    if name == "exact":
        return _require(name, model, obs)
    found = _first("exact", model, obs) if name == "auto" else None
    return None if isinstance(found, str) else found


def run(
    model: Model, obs: Observations, name: str, settings: Settings, rough: bool = False
) -> tuple[str, int, Draws]:
    """The engine that ran, its tuning steps and its draws, for a model with every prior set.

    "auto" hands over to PyMC where the exact engine misses its bound, unless ``rough`` will do.
    """
    if exact := exact_engine(name, model, obs):
        drawn = exact.sample(model, obs, settings, rough)
        settled = rough or drawn.error is None or drawn.error <= error_bound(model)
        if settled or name == "exact" or not accepts("pymc", model, obs):
            return "exact", 0, drawn
    name = "pymc" if name == "auto" else name
    engine: Engine = _require(name, model, obs)
    tune = engine.TUNE if settings.tune < 0 else settings.tune
    return name, tune, engine.sample(model, obs, replace(settings, tune=tune))
