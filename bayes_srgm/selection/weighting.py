"""The weights of a model average as the observations come in, and the mixture's own PCPO.

PCPO judges forecasts one step ahead, so taken at face value it trusts a fixed curve too readily.
The default weights therefore temper it, and start from shares that were learned, with the
tempering, from longer forecasts. benchmarks/learn_weights.py learns both again.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.formulas.infinite import ConstantRate
from bayes_srgm.models.formulas.latent_rate import LatentRate
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, normalise

#: A record that goes on is ever more likely a whole tracker, up to this many years.
_MOST_YEARS, _WEEKS_A_YEAR = 2.0, 52


def kind_of(model: Model) -> int:
    """A model's place in `Rule.shares`: latent rate, drifting, steady, curve."""
    if model.noise is not Noise.PATH:
        return 3
    return 0 if isinstance(model, LatentRate) else 2 if isinstance(model.trend, ConstantRate) else 1


@dataclass(frozen=True)
class Rule:
    """A model's weight is its kind's share times exp(``tempering`` times its score).

    The steady kind has a curve's share, plus its own times the fourth power of the calendar years.
    """

    shares: tuple[float, ...]
    tempering: float

    def weights(self, models: list[Model], scores: Array, weeks: Array) -> Array:
        """The weights for scores that have a column for each model, and a row for each length."""
        bursty = np.array([model.noise is Noise.BURSTS for model in models])
        if not bursty.all():  # Knowing how single gaps scatter is no help with the trend.
            scores = np.minimum(scores, scores[..., ~bursty].max(axis=-1, keepdims=True))
        shares = np.tile(np.array(self.shares, float), (len(weeks), 1))
        years = np.minimum(weeks / _WEEKS_A_YEAR, _MOST_YEARS)
        shares[:, 2] = shares[:, 3] + shares[:, 2] * years**4
        start = np.log(shares)[:, [kind_of(model) for model in models]]
        return normalise(start + self.tempering * np.maximum(scores, -1e200))[1]

    def __str__(self) -> str:
        latent, drifting, steady, curve = (f"{share:g}" for share in self.shares)
        return (
            f"Each model's weight is proportional to exp({self.tempering:g} * its score), with no "
            "credit for bursts alone, times a share learned from past projects: "
            f"{latent} for latent-rate, {curve} + {steady} * (calendar years, up to 2)^4 for "
            f"drifting-constant, {drifting} for other drifting models and {curve} for the rest."
        )


DEFAULT = Rule((29, 3.8, 6.7, 1), 0.26)
#: Each scheme of weights in a sentence.
SCHEMES = {
    "predictive": str(DEFAULT),
    "evidence": "Each model's weight is proportional to exp(its score).",
    "equal": "Every model has the same weight.",
}


def running_weights(
    scheme: str, models: Mapping[str, Model], pcpo: Mapping[str, pd.DataFrame], obs: Observations
) -> pd.DataFrame:
    """A column for each model, and a row before each scored observation and after the last."""
    rows = np.column_stack([table["log_pcpo"].to_numpy(float) for table in pcpo.values()])
    scores = np.vstack([np.zeros(len(pcpo)), rows]).cumsum(axis=0)
    if scheme == "predictive":
        weeks = obs.clock[-len(scores) :, 0] / (obs.week or np.inf)
        weights = DEFAULT.weights([models[name] for name in pcpo], scores, weeks)
    else:
        weights = normalise(scores if scheme == "evidence" else np.zeros(scores.shape))[1]
    return pd.DataFrame(np.where(weights > 1e-300, weights, 0), columns=list(pcpo))


def mixed_pcpo(pcpo: Mapping[str, pd.DataFrame], weights: pd.DataFrame) -> pd.DataFrame:
    """The table of `pcpo` for a mixture, each row under the `running_weights` before it."""

    def column(name: str) -> Array:
        return np.column_stack([pcpo[model][name].to_numpy(float) for model in weights])

    before = weights.to_numpy()[:-1]
    with np.errstate(divide="ignore", invalid="ignore"):
        log_pcpo, after = normalise(np.log(before) + column("log_pcpo"))
        errors = {k: np.nansum(after * column(k), axis=1) for k in ("mcse", "error")}
    u = (before * column("u")).sum(axis=1)
    return next(iter(pcpo.values())).assign(log_pcpo=log_pcpo, u=u, **errors)
