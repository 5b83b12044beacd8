"""Each model's score and draws on a case, kept outside the repository for any weights to mix."""

from __future__ import annotations

import functools
import os
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from cases import Case

import bayes_srgm as bs
from bayes_srgm.posterior.average import LIFETIME

#: Delete this folder, or a model's folders in it, after a change to the models.
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "bayes-srgm-benchmarks"
DRAWS = 1000


@functools.lru_cache(maxsize=64)
def _ranking(model: Any, data: Any, history: Any) -> Any:
    return bs.compare(data, [model], engine="exact", cores=1, history=history)


def _outcome(model: Any, case: Case) -> dict[str, Any]:
    ranking = _ranking(model, case.longer or case.data, case.history)
    model = ranking.models[model.name]
    rows, data = ranking.pcpo[model.name], ranking.data if ranking.condensed else case.data
    score = rows.loc[rows["time"] <= data.end, "log_pcpo"].sum()
    fit = bs.fit(model, data, engine="exact", draws=DRAWS, chains=1, seed=1)
    left = fit.remaining() if model.finite else fit.forecast(LIFETIME * case.data.end)
    answers = {"forecast": fit.forecast(list(case.horizons)), "left": left}
    if case.truth:
        answers |= {
            "intensity": fit.intensity(case.data.end),
            "survival": fit.survival(case.truth[1]),
        }
    return {"score": score} | {name: x.draws.values[0] for name, x in answers.items()}


def outcome(model: Any, case: Case) -> dict[str, Any]:
    """A model's ``score`` and its draws of each answer; empty if it cannot take the data."""
    if not isinstance(model, bs.LatentRate):
        case = replace(case, history=None)
    path = CACHE / (model.name + " with history" * (case.history is not None)) / f"{case.name}.npz"
    if not path.exists():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", bs.ReliabilityWarning)
            try:
                found = _outcome(model, case)
            except bs.ModelError:
                found = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(partial := path.with_suffix(f".{os.getpid()}.npz"), **found)
        partial.replace(path)
    with np.load(path) as stored:
        return dict(stored)
