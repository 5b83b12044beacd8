"""Which models enter a comparison, and the PCPO of each."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Settings
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model, catalogue
from bayes_srgm.progress import track
from bayes_srgm.selection.prequential import doubts, score
from bayes_srgm.selection.threads import in_threads


def candidates(models: Any) -> dict[str, Model]:
    """Models by name, from a mapping, a list, a single model, or None for the catalogue."""
    if models is None:
        return catalogue()
    if isinstance(models, Mapping):
        named = {str(name): as_model(model) for name, model in models.items()}
    else:
        several = isinstance(models, Iterable) and not isinstance(models, str)
        listed = [as_model(model) for model in (models if several else [models])]
        named = {model.name: model for model in listed}
        if len(named) < len(listed):
            raise ModelError('two models share a name. Name them yourself: {"a": one, "b": other}.')
    if not named:
        raise ModelError("there is no model to compare. Give one, or leave the models out.")
    return named


def usable(models: dict[str, Model], obs: Observations) -> tuple[dict[str, Model], dict[str, str]]:
    """The models that can take these data, and the reason why each other one cannot."""
    refused = {}
    for name, model in models.items():
        try:
            model.prepare(obs)
        except ModelError as error:
            refused[name] = str(error)
    if len(refused) == len(models):
        raise ModelError(next(iter(refused.values())))
    return {name: model for name, model in models.items() if name not in refused}, refused


def score_all(
    models: dict[str, Model], obs: Observations, first: int, engine: str, settings: Settings
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The PCPO table of each model that can be scored, and the reason why each other cannot."""

    def one(name: str) -> pd.DataFrame | str:
        try:
            return score(models[name], obs, first, engine, settings)
        except ModelError as error:
            return str(error)

    names = sorted(models, key=lambda name: -len(models[name].parameters))  # The slowest first.
    work = track(in_threads(one, names, settings.cores), "Scoring the models", len(names))
    results = dict(zip(names, work, strict=True))
    refused = {name: x for name in models if isinstance(x := results[name], str)}
    if len(refused) == len(models):
        raise ModelError(next(iter(refused.values())))
    tables = {name: results[name] for name in models if name not in refused}
    for name, table in tables.items():
        for doubt in doubts(table):
            warn(f"{name}: {doubt}")
    return tables, refused
