"""A weighted mixture of models' posteriors, which answers every question that one fit does."""

from __future__ import annotations

from dataclasses import dataclass
from html import escape

import numpy as np
import pandas as pd

from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError
from bayes_srgm.inference.answers import Answers, Question
from bayes_srgm.inference.estimate import percent
from bayes_srgm.inference.fitting import fit
from bayes_srgm.inference.result import Fit
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Array
from bayes_srgm.progress import track
from bayes_srgm.selection.threads import in_threads, seed_for

#: The draws in an average's answers, by default.
DRAWS = 8000
#: Each model is fitted with at least this many draws, so that its own fit is of use.
_FEWEST_DRAWS = 1000


def apportion(weights: pd.Series, total: int) -> pd.Series:
    """Whole numbers in proportion to the weights that add up to ``total``."""
    running = np.round(total * weights.cumsum() / weights.sum()).astype(int)
    return pd.Series(np.diff(running, prepend=0), weights.index)


@dataclass(frozen=True, eq=False, repr=False)
class Average(Answers):
    """The result of `Ranking.average`. It has all the methods of `Answers`.

    Attributes
    ----------
    data, seed
        The failures, and the seed of the draws.
    weights
        Each model's weight, by name.
    fits
        The fit of each model that has enough weight to supply a draw.
    size
        The number of draws in an answer, shared among the models by weight.
    """

    data: Data
    seed: int
    weights: pd.Series
    fits: dict[str, Fit]
    size: int
    _finite: pd.Series

    @property
    def infinite_weight(self) -> float:
        """The weight of the models whose failures never run out."""
        return float(self.weights.drop(self._finite.index).sum())

    def _mix(self, weights: pd.Series, question: Question) -> Array:
        parts = []
        for name, share in apportion(weights, self.size).items():
            if share:
                one = self.fits[str(name)]
                one._warn_once()
                chosen = np.linspace(0, np.prod(one.shape) - 1, share).astype(int)
                parts.append(question(one._process(chosen)))
        order = np.random.default_rng(self.seed).permutation(self.size)
        return np.concatenate(parts, axis=-1)[..., order].reshape(-1, 1, self.size)

    def _ask(self, question: Question) -> Array:
        return self._mix(self.weights, question)

    def _faults_left(self, rng: np.random.Generator) -> tuple[Array, str]:
        if self._finite.empty:
            raise ModelError(
                "faults left is undefined: in every model with weight, failures never run out. "
                "Ask for a forecast over a stated horizon, or include a finite model."
            )
        note = (
            f"This leaves out the models whose failures never run out, which carry "
            f"{percent(self.infinite_weight)} of the weight."
        )
        values = self._mix(self._finite, lambda process: process.remaining(rng))[0]
        return values, note if self.infinite_weight else ""

    def _heading(self) -> str:
        return f"Average of {len(self.fits)} models, {self.size} draws, seed {self.seed}"

    def __repr__(self) -> str:
        return f"{self._heading()}\n{self.weights.to_string(float_format='{:.3f}'.format)}"

    def _repr_html_(self) -> str:
        table = self.weights.to_frame().to_html(float_format="{:.3f}".format)
        return f"<p>{escape(self._heading())}</p>{table}"


def average(
    data: Data,
    models: dict[str, Model],
    weights: pd.Series,
    size: int,
    seed: int,
    cores: int,
) -> Average:
    """Fit the models that have weight, and mix them."""
    shares = weights.astype(float).rename("weight").rename_axis("model")
    shares = shares[shares > 0] / shares.sum()
    finite = shares[[models[name].finite for name in shares.index]]
    needed = apportion(shares, size)
    if not finite.empty:
        needed = needed.combine(apportion(finite, size), max, fill_value=0)
    names = [name for name in shares.index if needed[name]]

    def one(name: str) -> Fit:
        draws = -(-max(int(needed[name]), _FEWEST_DRAWS) // 4)
        return fit(models[name], data, draws=draws, cores=1, seed=seed_for(seed, name))

    fits = track(in_threads(one, names, cores), "Fitting the models", len(names))
    by_name = dict(zip(names, fits, strict=True))
    return Average(data, seed, shares, by_name, size, finite)
