"""The scores of any mixture of the catalogue on a set of cases, without mixing any draws.

A mixture's CDF is linear in its weights, so its CRPS is a quadratic form in them.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from cases import SETS, Case, with_history
from joblib import Parallel, delayed
from learn_priors import tables_without_each_family
from outcomes import DRAWS, outcome

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.selection.weighting import Rule

MODELS = bs.catalogue()


@dataclass(frozen=True)
class Mixtures:
    """Arrays by case, then by any horizon, then by model."""

    names: np.ndarray
    families: np.ndarray
    #: The length of the record in weeks, or zero if it is not in calendar time.
    weeks: np.ndarray
    horizons: tuple[str, ...]
    scores: np.ndarray
    forms: np.ndarray
    #: The chance of a count below the actual one, and of one no higher.
    ranks: np.ndarray
    #: For faults left, the intensity and survival: the chance of a value below the truth.
    below: dict[str, np.ndarray]

    def only(self, kept: np.ndarray) -> Mixtures:
        arrays = {k: x[kept] for k, x in vars(self).items() if isinstance(x, np.ndarray)}
        return replace(self, **arrays, below={k: x[kept] for k, x in self.below.items()})

    def weights(self, rule: Rule) -> np.ndarray:
        return rule.weights(list(MODELS.values()), self.scores, self.weeks)

    def crps(self, weights: np.ndarray) -> np.ndarray:
        return np.einsum("chi,ci->ch", (self.forms @ weights[:, None, :, None])[..., 0], weights)

    def held(self, weights: np.ndarray) -> np.ndarray:
        """Whether the 90% interval holds the count."""
        lower, upto = np.einsum("chrm,cm->rch", self.ranks, weights)
        return (lower < 0.95) & (upto >= 0.05)


def _form(draws: np.ndarray, actual: float) -> np.ndarray:
    points = np.union1d(draws, actual)
    cdfs = np.array([np.searchsorted(np.sort(x), points[:-1], side="right") for x in draws])
    errors = cdfs / DRAWS - (points[:-1] >= actual)
    return (errors * np.diff(points)) @ errors.T


def _one(case: Case, table: Path | None, logged: bool) -> tuple:
    models = MODELS | {"latent-rate": bs.LatentRate(table=table)}
    found = [outcome(model, case) for model in models.values()]
    none = np.zeros((DRAWS, len(case.actual)))
    draws = np.array([one.get("forecast", none) for one in found], float).transpose(2, 0, 1)
    scale, pairs = np.log1p if logged else np.asarray, list(zip(draws, case.actual, strict=True))
    truths = {"left": case.later}
    if case.truth:
        truths = {"intensity": case.truth[0], "survival": case.truth[2]}
    return (
        [one.get("score", -np.inf) for one in found],
        [_form(scale(x), scale(actual)) for x, actual in pairs],
        [((x < actual).mean(axis=1), (x <= actual).mean(axis=1)) for x, actual in pairs],
        {k: [np.mean(one.get(k, 0) < truth) for one in found] for k, truth in truths.items()},
    )


@cache
def mixtures(name: str, corpus: Path | None) -> Mixtures:
    """Musa's cases are scored on the counts, as pysrat's were, and the others on log(1 + count)."""
    cases = list((SETS | {"history": with_history})[name](corpus))
    if name == "history":  # Each case fits ten releases more, so every third is taken.
        cases = cases[::3]
    tables = tables_without_each_family(corpus) if corpus else {}
    work = (delayed(_one)(case, tables.get(case.family), name != "musa") for case in cases)
    *arrays, below = zip(*Parallel(-1, batch_size=3)(work), strict=True)
    labels = (np.array([getattr(case, k) for case in cases]) for k in ("name", "family"))
    horizons = tuple(map(str, cases[0].horizons)) if len(cases[0].horizons) > 1 else ("ahead",)
    by_answer = {k: np.array([one[k] for one in below]) for k in below[0]}
    weeks = np.array(
        [case.data.end / (Observations.of(case.data).week or np.inf) for case in cases]
    )
    return Mixtures(*labels, weeks, horizons, *map(np.array, arrays), by_answer)
