"""Maximum likelihood, with an honest account of maxima that are not there."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bayes_srgm.classical.likelihood import Likelihood
from bayes_srgm.classical.limits import limits
from bayes_srgm.classical.multistart import highest
from bayes_srgm.classical.optimiser import Surface
from bayes_srgm.classical.ridges import LEVEL, ridge_through
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.models.futures.effort_process import on_record
from bayes_srgm.runtime.numerics import Array, quiet

CONVERGED, ON_BOUNDARY, NO_MAXIMUM = "converged", "on-the-boundary", "no-finite-maximum"
#: Log-likelihoods closer than this count as equal.
_FLAT = 1e-4
#: From this many parameters besides the multiplier, a grid is too coarse to find the highest hill.
_MANY = 4
#: The most values of a whole-number parameter that are tried in one pass.
_MOST_COUNTS = 64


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
    ridge
        With no finite maximum and no known limit, the parameters that the data cannot separate:
        they can change together while the likelihood stays at `loglik`. Fix one of them to
        estimate the rest. It is empty if the maximum does not lie along a ridge.
    """

    params: dict[str, float]
    loglik: float
    aic: float
    bic: float
    mse: float
    r2: float
    status: str
    limit: Model | None = None
    ridge: tuple[str, ...] = ()

    def _caution(self) -> str:
        if self.ridge:
            *others, last = self.ridge
            lost = f"separate {', '.join(others)} and {last}" if others else f"determine {last}"
            return f"; the maximum lies along a ridge, on which the data cannot {lost}"
        caution = "; these values estimate nothing" if self.status == NO_MAXIMUM else ""
        return caution + (f", the fit tends to {self.limit}" if self.limit else "")

    def __repr__(self) -> str:
        params = ", ".join(f"{name} {value:.6g}" for name, value in self.params.items())
        return (
            f"MLE ({self.status}{self._caution()}): {params}\nlog-likelihood {self.loglik:.4f}, "
            f"AIC {self.aic:.2f}, BIC {self.bic:.2f}, MSE {self.mse:.4g}, R^2 {self.r2:.4f}"
        )


class _Best(NamedTuple):
    """A supremum, and the limiting model with its own values if it is reached only there."""

    loglik: float
    params: dict[str, float]
    status: str
    #: Where the search ended, and on which likelihood, since an edge has one of its own.
    summit: tuple[Likelihood, Array]
    limit: tuple[Model, dict[str, float]] | None = None


def _is_large(likelihood: Likelihood) -> bool:
    """Whether to search from many starts. A latent path makes each point too costly for that."""
    return len(likelihood.axes) >= _MANY and likelihood.model.noise is not Noise.PATH


def _interior(likelihood: Likelihood, start: dict[str, float] | None) -> tuple[float, Array, bool]:
    """As `Surface.top`. A ``start`` is the coordinates at which a search from many starts ended."""
    surface, d = Surface(likelihood, _FLAT), len(likelihood.axes)
    if start is not None and d:
        return surface.top_near(np.array([start[name] for name in likelihood.axes]))
    if not _is_large(likelihood):
        return surface.top(d)
    return highest(surface, d, likelihood.is_spurious)


def _is_new(there: _Best, best: _Best) -> bool:
    """Whether a ridge on an edge is one that the interior neither leads to nor passed over."""
    likelihood, point = there.summit
    return there.loglik > best.loglik + LEVEL and not likelihood.is_spurious(point, peak=False)


def _maximise(
    model: Model, obs: Observations, fixed: dict[str, float], start: dict[str, float] | None = None
) -> _Best:
    """The best of the interior and of each edge that a parameter may take."""
    likelihood = Likelihood(model, obs, fixed)
    height, point, peak = _interior(likelihood, start)
    if large := start is not None or _is_large(likelihood):
        # The many starts have already led towards any edge that is higher.
        start = dict(zip(likelihood.axes, point, strict=True))
        # Far along a ridge, rounding in a long formula can pass for a peak.
        peak = peak and not ridge_through(likelihood, Surface(likelihood, _FLAT), point)
    params, summit = fixed | likelihood.params(point), (likelihood, point)
    best = _Best(height, params, CONVERGED if peak else NO_MAXIMUM, summit)
    for name in likelihood.axes:
        for edge in likelihood.edges(name):
            there = _maximise(model, obs, fixed | {name: np.float64(edge)}, start)
            if there.loglik < best.loglik - 100 * _FLAT:
                continue
            if large and there.status == NO_MAXIMUM and not _is_new(there, best):
                continue
            status = NO_MAXIMUM if there.status == NO_MAXIMUM else ON_BOUNDARY
            if there.loglik < best.loglik + _FLAT and best.status == NO_MAXIMUM != status:
                # Any surface levels off towards an edge. Is it level far from the edge too?
                centre = likelihood.params(np.zeros_like(point))[name]
                inside = _maximise(model, obs, fixed | {name: centre}, start)
                if inside.loglik > best.loglik - _FLAT:
                    status = NO_MAXIMUM
                else:
                    best = best._replace(status=CONVERGED)
            if there.loglik > best.loglik - (1e-9 if best.status == CONVERGED else _FLAT / 10):
                best = there._replace(status=status)
    # A ridge may lead away from an edge, so it is looked for with every parameter free.
    return best._replace(summit=summit) if height > best.loglik - LEVEL else best


def _ridge(model: Model, best: _Best) -> tuple[str, ...]:
    """The parameters that change along the ridge, if the supremum lies on one."""
    if best.status != NO_MAXIMUM or best.limit:
        return ()
    likelihood, point = best.summit
    names = ridge_through(likelihood, Surface(likelihood, _FLAT), point)
    return tuple(name for name in model.parameters if name in names)


def _over_whole_numbers(model: Model, obs: Observations, best: _Best) -> _Best:
    """The best of this maximum and those with a count held at each value below n.

    A formula that compares a count with the failures so far has a step or a kink at every such
    value, and a search that takes the count as a real number may stop at any of them.
    """
    fixed = _fixed(model)
    for name, parameter in model.parameters.items():
        if parameter.support != "count" or name in fixed or isinstance(model, FaultCountModel):
            continue
        values = range(int(model.floor(name, obs)), obs.n)
        while values:  # A long range is searched coarsely, and then closely around the best.
            stride = -(-len(values) // _MOST_COUNTS)
            found = {k: _maximise(model, obs, fixed | {name: float(k)}) for k in values[::stride]}
            top = max(found, key=lambda k: found[k].loglik)
            best = found[top] if found[top].loglik > best.loglik - _FLAT else best
            near = range(max(top - stride + 1, values.start), min(top + stride, values.stop))
            values = near if stride > 1 else range(0)
    return best


def _supremum(model: Model, data: Data) -> _Best:
    """The best of the model's own maximum and those of the models that it tends to."""
    obs = model.prepare(Observations.of(data))
    best = _over_whole_numbers(model, obs, _maximise(model, obs, _fixed(model)))
    for limit in limits(model):
        if (far := _shared_supremum(limit, data)).loglik > best.loglik - _FLAT:
            reached = far.limit or (limit, far.params)
            best = best._replace(loglik=far.loglik, status=NO_MAXIMUM, limit=reached)
    return best


#: Many models have the same few limits.
_shared_supremum = lru_cache(maxsize=16)(_supremum)


def _fixed(model: Model) -> dict[str, float]:
    return {name: arg for name, arg in model.arguments.items() if isinstance(arg, float)}


@quiet
def mle(model: Any, data: Data) -> MLE:
    """Maximise the likelihood over the parameters that are not held fixed. Priors are ignored.

    JM's and GO's N is taken as a real number, at least z n. So is any other whole number, but
    its whole values below the number of failures are tried too, in case the formula has steps.

    GO needs z fixed, since every z reaches the same maximum. Limits are known for JM and the
    built-in NHPPs while no parameter is held; a peak within about 0.0002 of one counts as none.

    With four or more free parameters besides a multiplier, the search starts from many points. A
    curve that flexible can often put an ever narrower spike on one failure time, which raises
    the likelihood without bound. Such fits are passed over, as is usual for mixtures, and so are
    values at which a user's formula overflows.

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
    best = _supremum(model, data)
    loglik, params, status, _, limit = best
    if loglik == -np.inf:
        raise ModelError(f"the data are impossible under {model}.", "Free a fixed parameter.")

    params = {name: float(params[name]) for name in model.parameters}

    times, seen = data.cumulative()
    fitted, values = limit or (model, params)
    curve = fitted.at(**{name: np.array([value]) for name, value in values.items()})
    # A latent path would fit anything, so the errors are those of its trend.
    process = (curve.trend if curve.noise is Noise.PATH else curve).process(obs)
    sse = float(((on_record(process, data).mean_value(times[:, None])[:, 0] - seen) ** 2).sum())
    sst, n, k = float(((seen - seen.mean()) ** 2).sum()), len(seen), len(params) - len(fixed)
    aic, bic = -2 * loglik + 2 * k, -2 * loglik + k * float(np.log(n))
    mse, r2 = sse / max(n - k, 1), 1 - sse / sst if sst else 0.0
    return MLE(
        params, loglik, aic, bic, mse, r2, status, fitted if limit else None, _ridge(model, best)
    )
