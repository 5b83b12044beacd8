"""The weights of a model average after each observation, and the average's own PCPO.

PCPO scores forecasts one step ahead, so weights in proportion to the evidence put too much trust in
a fixed curve. The default weights therefore temper the scores, and start from a prior share for
each kind of model. benchmarks/learn_weights.py learns the shares and the tempering from longer
forecasts.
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

#: The longer a calendar record, the more likely it is a whole tracker, whose rate stays steady. So
#: the steady kind's share grows with the record's length, up to this many years.
_MOST_YEARS = 2.0
_WEEKS_A_YEAR = 52
#: The kinds of model, in the order of `Rule.shares`. The steady kind is ``drifting-constant``.
_LATENT_RATE, _DRIFTING, _STEADY, _CURVE = range(4)


def kind_of(model: Model) -> int:
    """The index of a model's kind in `Rule.shares`."""
    if model.noise is not Noise.PATH:
        return _CURVE
    if isinstance(model, LatentRate):
        return _LATENT_RATE
    return _STEADY if isinstance(model.trend, ConstantRate) else _DRIFTING


@dataclass(frozen=True)
class Rule:
    """A model's weight is proportional to its kind's share times exp(``tempering`` * score).

    The steady kind's share is that of a plain curve, plus its own entry in ``shares`` times the
    fourth power of the record's length in calendar years.
    """

    shares: tuple[float, ...]
    tempering: float

    def weights(self, models: list[Model], scores: Array, weeks: Array) -> Array:
        """The weights for ``scores``, with a column for each model and a row for each prefix.

        ``weeks`` is each prefix's length in calendar weeks, or zero if time is not calendar time.
        """
        bursty = np.array([model.noise is Noise.BURSTS for model in models])
        # A bursty model gains score by fitting the scatter of single gaps, which does not improve
        # its trend. So its score is capped at the best of the other models'.
        if not bursty.all():
            scores = np.minimum(scores, scores[..., ~bursty].max(axis=-1, keepdims=True))
        shares = np.tile(np.array(self.shares, float), (len(weeks), 1))
        years = np.minimum(weeks / _WEEKS_A_YEAR, _MOST_YEARS)
        shares[:, _STEADY] = shares[:, _CURVE] + shares[:, _STEADY] * years**4
        log_shares = np.log(shares)[:, [kind_of(model) for model in models]]
        return normalise(log_shares + self.tempering * np.maximum(scores, -1e200))[1]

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
    """The weights of the models, with a column for each.

    There is a row for the weights before each scored observation, and one for those after the last.
    """
    rows = np.column_stack([table["log_pcpo"].to_numpy(float) for table in pcpo.values()])
    scores = np.vstack([np.zeros(len(pcpo)), rows]).cumsum(axis=0)
    if scheme == "predictive":
        weeks = obs.weeks[-len(scores) :]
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
