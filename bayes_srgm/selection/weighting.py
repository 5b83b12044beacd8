"""The default weights of the model average.

PCPO judges forecasts one failure ahead, where bursts and changes of pace hardly show, so it
trusts a fixed curve too readily. Most of the weight therefore goes to the models that allow for
change, however they rank. docs/forecasting.md says how the constants were chosen.
"""

from __future__ import annotations

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayes_srgm.selection.hindcast import Hindcasts, failures_in, past_windows
from bayes_srgm.selection.scoring import crps

#: The share of the weight that is kept for those models, and that past forecasts help to divide.
_FORECAST_SHARE = 2 / 3
#: Weights are proportional to exp(_TEMPERING merit), so that no one model takes all too soon.
_TEMPERING = 0.25
#: Scores this small, in failures, are all as good as perfect.
_LEAST_CRPS = 0.1


def _relative_crps(past: Hindcasts, names: list[str], now: float) -> np.ndarray:
    """Each model's CRPS over the mean of all, summed over the latest windows before ``now``."""
    loss = np.zeros(len(names))
    for window in past_windows(past.data.until(now)) if len(names) > 1 else ():
        if len(draws := past.draws(names, window)) == len(names):
            scores = np.array([crps(draws[name], failures_in(past.data, window)) for name in names])
            loss += scores / max(scores.mean(), _LEAST_CRPS)
    return loss


def predictive_weights(past: Hindcasts, pcpo: dict[str, pd.DataFrame], now: float) -> pd.Series:
    """The weight of each scored model, from what was known at the time ``now``."""
    scores = pd.Series({k: x.loc[x["time"] <= now, "log_pcpo"].sum() for k, x in pcpo.items()})
    weights = pd.Series((1 - _FORECAST_SHARE) * softmax(_TEMPERING * scores), scores.index)
    adaptive = [name for name in pcpo if past.models[name].adapts]
    names = adaptive or list(pcpo)
    merit = (scores[names] if adaptive else 0) - _relative_crps(past, names, now)
    weights[names] += _FORECAST_SHARE * softmax(_TEMPERING * merit)
    return weights
