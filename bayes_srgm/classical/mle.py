"""Maximum likelihood, with an honest account of maxima that are not there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayes_srgm.classical.limits import limits
from bayes_srgm.classical.optimiser import Surface
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.models.futures.effort_process import on_record
from bayes_srgm.runtime.numerics import CHUNK, Array, quiet

CONVERGED, ON_BOUNDARY, NO_MAXIMUM = "converged", "on-the-boundary", "no-finite-maximum"
#: Log-likelihoods closer than this count as equal.
_FLAT = 1e-4


@dataclass(frozen=True, repr=False)
class MLE:
    """The result of `mle`.

    Attributes
    ----------
    params
        Every parameter, fixed ones included.
    loglik
        The greatest log-likelihood, with all its constants.
    aic, bic
        -2 loglik plus 2 k, or plus k log(n), for k free parameters and n failures or periods.
    mse, r2
        SSE / (n - k) and 1 - SSE / SST of the cumulative counts. n - k is taken as at least 1,
        and R^2 as 0 if the cumulative count never changes.
    status
        "converged"; "on-the-boundary" if a parameter is at an end of its range; or
        "no-finite-maximum" if the likelihood only approaches `loglik` as parameters run off, or
        is flat, or has no bound. `params` are then where the search ended, and estimate nothing.
    limit
        With no finite maximum, the simpler model that the fit tends to, if that is known.
        `loglik` and the squared errors are then that model's.
    """

    params: dict[str, float]
    loglik: float
    aic: float
    bic: float
    mse: float
    r2: float
    status: str
    limit: Model | None = None

    def __repr__(self) -> str:
        params = ", ".join(f"{name} {value:.6g}" for name, value in self.params.items())
        caution = "; these values estimate nothing" if self.status == NO_MAXIMUM else ""
        caution += f", the fit tends to {self.limit}" if self.limit else ""
        return (
            f"MLE ({self.status}{caution}): {params}\nlog-likelihood {self.loglik:.4f}, "
            f"AIC {self.aic:.2f}, BIC {self.bic:.2f}, MSE {self.mse:.4g}, R^2 {self.r2:.4f}"
        )


class _Likelihood:
    """The log-likelihood in standardised coordinates, at the best value of the multiplier."""

    def __init__(self, model: Model, obs: Observations, fixed: dict[str, float]) -> None:
        self.model, self.obs = model.at(**fixed), obs
        free = {name: p for name, p in model.parameters.items() if name not in fixed}
        self.scale = model.multiplier_for(obs) if model.multiplier_for(obs) in free else None
        self.axes: dict[str, Any] = {
            k: p.default(obs.n, obs.end) for k, p in free.items() if k != self.scale
        }
        self.spreads = {k: p.spread() for k, p in self.axes.items() if p.support != "count"}

    def values(self, points: Array) -> dict[str, Array]:
        values = {}
        for (name, prior), x in zip(self.axes.items(), points, strict=True):
            if prior.support == "count":
                values[name] = self.model.floor(name, self.obs) + self.obs.n * np.exp(x)
            else:  # A location must be able to run off as fast as a log scale does.
                x = np.sinh(x / 2) * 2 if prior.support == "real" else x
                values[name] = prior.value(self.spreads[name][0] + self.spreads[name][1] * x)
        return values | ({self.scale: np.ones(points.shape[1])} if self.scale else {})

    def __call__(self, points: Array) -> Array:
        n, width = self.obs.n, max(CHUNK // len(self.obs), 1)
        result = np.empty(points.shape[1])
        for first in range(0, len(result), width):
            chunk = slice(first, first + width)
            events, exposure = self.model.at(**self.values(points[:, chunk])).totals(self.obs)
            if self.scale:  # Near underflow, the exposure has too few digits to divide by.
                exposure = np.where(exposure > 1e-250, n + n * np.log(exposure / n), np.inf)
            result[chunk] = events - exposure
        return np.where(np.isfinite(result), result, -np.inf)

    def edges(self, name: str) -> tuple[float, ...]:
        if self.axes[name].support == "count":
            return (self.model.floor(name, self.obs),)
        return self.model.parameters[name].edges

    def params(self, point: Array) -> dict[str, float]:
        values = self.values(point[:, None])
        if self.scale:
            values[self.scale] = self.obs.n / self.model.at(**values).exposed(self.obs)
        return {name: float(np.ravel(value)[0]) for name, value in values.items()}


class _Best(NamedTuple):
    """A supremum, and the limiting model with its own values if it is reached only there."""

    loglik: float
    params: dict[str, float]
    status: str
    limit: tuple[Model, dict[str, float]] | None = None


def _maximise(model: Model, obs: Observations, fixed: dict[str, float]) -> _Best:
    """The best of the interior and of each edge that a parameter may take."""
    likelihood = _Likelihood(model, obs, fixed)
    height, point, peak = Surface(likelihood, _FLAT).top(len(likelihood.axes))
    best = _Best(height, fixed | likelihood.params(point), CONVERGED if peak else NO_MAXIMUM)
    for name in likelihood.axes:
        for edge in likelihood.edges(name):
            there = _maximise(model, obs, fixed | {name: np.float64(edge)})
            if there.loglik < best.loglik - 100 * _FLAT:
                continue
            status = NO_MAXIMUM if there.status == NO_MAXIMUM else ON_BOUNDARY
            if there.loglik < best.loglik + _FLAT and best.status == NO_MAXIMUM != status:
                # Any surface levels off towards an edge. Is it level far from the edge too?
                centre = likelihood.params(np.zeros_like(point))[name]
                if _maximise(model, obs, fixed | {name: centre}).loglik > best.loglik - _FLAT:
                    status = NO_MAXIMUM
                else:
                    best = best._replace(status=CONVERGED)
            if there.loglik > best.loglik - (1e-9 if best.status == CONVERGED else _FLAT / 10):
                best = there._replace(status=status)
    return best


def _supremum(model: Model, data: Data) -> _Best:
    """The best of the model's own maximum and those of the models that it tends to."""
    best = _maximise(model, model.prepare(Observations.of(data)), _fixed(model))
    for limit in limits(model):
        if (far := _shared_supremum(limit, data)).loglik > best.loglik - _FLAT:
            best = _Best(far.loglik, best.params, NO_MAXIMUM, far.limit or (limit, far.params))
    return best


#: Many models have the same few limits.
_shared_supremum = lru_cache(maxsize=16)(_supremum)


def _fixed(model: Model) -> dict[str, float]:
    return {name: arg for name, arg in model.arguments.items() if isinstance(arg, float)}


@quiet
def mle(model: Any, data: Data) -> MLE:
    """Maximise the likelihood over the parameters that are not held fixed. Priors are ignored.

    JM's and GO's N is taken as a real number, at least z n.

    GO needs z fixed, since every z reaches the same maximum. Limits are known for JM and the
    built-in NHPPs while no parameter is held; a peak within about 0.0002 of one counts as none.

    Parameters
    ----------
    model, data
        As for `fit`.

    Returns
    -------
    MLE
        The estimates and measures of fit. Read its ``status`` first.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> round(bs.mle("jm", bs.dataset("ntds")).params["N"], 3)
    31.216
    """
    model = as_model(model)
    require_data(data, "maximum likelihood")
    obs = model.prepare(Observations.of(data))
    fixed = _fixed(model)
    if unknowable := [name for name in model.unidentified if name not in fixed]:
        raise ModelError(
            f"data alone cannot tell {unknowable[0]}: every value reaches the same maximum.",
            f"Fix it, as in {type(model).__name__}({unknowable[0]}=0.7).",
        )
    loglik, params, status, limit = _supremum(model, data)
    if loglik == -np.inf:
        raise ModelError(f"the data are impossible under {model}.", "Free a fixed parameter.")

    params = {name: float(params[name]) for name in model.parameters}

    times, seen = data.cumulative()
    fitted, values = limit or (model, params)
    curve = fitted.at(**{name: np.array([value]) for name, value in values.items()})
    process = (curve.trend if curve.noise is Noise.PATH else curve).process(
        obs
    )  # A path would fit anything.
    sse = float(((on_record(process, data).mean_value(times[:, None])[:, 0] - seen) ** 2).sum())
    sst, n, k = float(((seen - seen.mean()) ** 2).sum()), len(seen), len(params) - len(fixed)
    aic, bic = -2 * loglik + 2 * k, -2 * loglik + k * float(np.log(n))
    mse, r2 = sse / max(n - k, 1), 1 - sse / sst if sst else 0.0
    return MLE(params, loglik, aic, bic, mse, r2, status, fitted if limit else None)
