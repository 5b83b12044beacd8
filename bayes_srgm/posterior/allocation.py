"""What each covariate does to the rate, and how to split a budget among them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from bayes_srgm.data.design import Regressors
from bayes_srgm.data.plan import RECENT, has_effort, recent_pace, usual_period
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.errors import ModelError, unknown, warn
from bayes_srgm.models.futures.covariate_process import CovariateProcess
from bayes_srgm.posterior.caveats import gathered, html_with_caveats, with_caveats
from bayes_srgm.posterior.estimate import Estimate, number, percent
from bayes_srgm.posterior.groups import labelled
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, duration, quiet, whole

#: A share of draws is no certainty, even if it is all of them.
_SURE = 0.999


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The result of `Fit.allocate`.

    Attributes
    ----------
    table
        For each activity: the ``amount`` in each period, what that will ``spend`` in all, the
        ``usual`` amount if the budget were split as in the past, and ``best_buy``, the chance that
        no other activity does more for its cost.
    found
        The failures that this split is expected to find.
    gain
        How many more that is than the usual split would find. It may be negative.
    caveats
        What a reader must know before acting on it, in sentences that every output shows.
    """

    table: pd.DataFrame
    found: Estimate
    gain: Estimate
    caveats: tuple[str, ...] = ()

    @property
    def plan(self) -> dict[str, float]:
        """The amounts, to pass as ``covariates=``."""
        return {str(name): float(amount) for name, amount in self.table["amount"].items()}

    @property
    def chance(self) -> float:
        """The chance that this split finds more than the usual one."""
        return float((self.gain.draws > 0).mean())

    def to_dict(self) -> dict[str, Any]:
        """The table, the gain and the sentences."""
        low, high = self.gain.interval()
        gain = {"mean": self.gain.mean, "low": low, "high": high, "chance": self.chance}
        amounts = ", ".join(f"{name} {number(amount)}" for name, amount in self.plan.items())
        text = f"In each period: {amounts}. {self._sentence()}"
        figures = {"table": self.table, "found": self.found.mean, "gain": gain}
        return figures | {"text": text, "caveats": self.caveats}

    def _sentence(self) -> str:
        found = f"{self.found.label.capitalize()}: {number(self.found.mean)}"
        if self.gain.none == 1:
            return f"{found}. No split within the amounts seen does better than the usual one."
        (low, high), chance = self.gain.interval(), percent(min(self.chance, _SURE))
        return (
            f"{found}, which is {number(self.gain.mean)} more than with the usual split (90% "
            f"interval {number(low)} to {number(high)}; chance of a gain {chance})."
        )

    def __repr__(self) -> str:
        table = self.table.to_string(float_format=number)
        return with_caveats(f"{table}\n{self._sentence()}", self.caveats)

    def _repr_html_(self) -> str:
        table = self.table.to_html(float_format=number)
        return html_with_caveats(f"{table}<p>{escape(self._sentence())}</p>", self.caveats)


def _per_unit(process: CovariateProcess) -> Array:
    """The draws of beta in the user's units, a row for each covariate."""
    per_sd = np.array([beta + process.draws for beta in process.whole.effects])
    return per_sd / Regressors.of(process.obs).scales


def effects(process: CovariateProcess, mass: float) -> pd.DataFrame:
    """The table of `Fit.effects`."""
    beta, sd = _per_unit(process), Regressors.of(process.obs).scales[:, 0]
    estimate = Estimate(labelled(beta.T[None], covariate=list(process.whole.names)), "beta")
    more = {"sd": sd, "factor": np.exp(estimate.median * sd), "positive": (beta > 0).mean(axis=1)}
    return estimate.table(mass).assign(**more)


def _best_shares(mean: Callable[[Array], float], usual: Array, low: Array, high: Array) -> Array:
    """The shares within these bounds that add up to one and have the greatest mean."""
    from scipy.optimize import Bounds, LinearConstraint, minimize

    # The mean is nearly convex, so there is a local maximum for each activity favoured.
    candidates, scale = [usual], max(mean(usual), 1e-300)
    limits = {"bounds": Bounds(low, high), "constraints": LinearConstraint(np.ones(len(low)), 1, 1)}
    for start in (usual, *np.clip(np.eye(len(low)), low, high)):
        found = minimize(lambda x: -mean(x) / scale, start, method="SLSQP", tol=1e-10, **limits).x
        if abs(found.sum() - 1) < 1e-8 and mean(found) > scale * (1 + 1e-7):
            candidates.append(np.clip(found, low, high))
    return max(candidates, key=mean)


@quiet
def allocate(
    process: CovariateProcess,
    data: Data,
    chains: int,
    budget: float,
    costs: Mapping[str, float],
    periods: int,
    caveats: tuple[str, ...],
) -> Allocation:
    """The split that is expected to find the most failures; see `Fit.allocate`.

    It carries the posterior's ``caveats`` after its own.
    """
    assert isinstance(data, FailureCounts)
    model, budget, periods = process.whole, duration(budget, "budget"), whole(periods, "periods")
    if not isinstance(costs, Mapping) or not costs:
        raise ModelError("costs must name the activities.", 'Write {"tests": 2, "reviews": 5}.')
    for name in costs:
        if name not in model.names:
            raise ModelError(unknown("covariate", name, model.names))
        if data.covariates[name].min() < 0:
            raise ModelError(f"{name!r} has negative values, so it is no activity to pay for.")
    names, seen = list(costs), np.array([data.covariates[name] for name in costs])
    # The share of the budget that one unit of each activity, in every period, takes.
    price = np.array([duration(costs[k], f"the cost of {k}") for k in names]) * periods / budget
    usual = price * seen.mean(axis=1) / (price @ seen.mean(axis=1))
    low, high = price * seen.min(axis=1), price * seen.max(axis=1)
    if not low.sum() <= 1 <= high.sum():
        guess = (
            f"A budget of {number(budget / periods)} a period is outside what the amounts seen "
            f"would cost, {number(low.sum() * budget / periods)} to "
            f"{number(high.sum() * budget / periods)}. What it would find is a guess."
        )
        warn(guess)
        caveats = gathered([guess], caveats)
    length = periods * usual_period(data) * recent_pace(data)[0]

    def found(shares: Array) -> Array:
        amounts = dict(zip(names, shares / price, strict=True))
        factor = model.factor(
            process.standardised(i, amounts[name])[None] if name in amounts else z[-RECENT:]
            for i, (name, z) in enumerate(zip(model.names, process.recorded, strict=True))
        )
        return process.found(np.array([[process.now]]), length, factor).mean(axis=0)

    bounds = np.minimum(low, usual), np.maximum(high, usual)
    best = _best_shares(lambda shares: found(shares).mean(), usual, *bounds)
    places = [model.names.index(name) for name in names]
    leader = (_per_unit(process)[places] / price[:, None]).argmax(axis=0)
    columns = {"amount": best / price, "spend": best * budget, "usual": usual / price}
    columns["best_buy"] = np.bincount(leader, minlength=len(names)) / len(leader)
    ours, gain = (
        labelled(x.reshape(chains, -1)) for x in (found(best), found(best) - found(usual))
    )
    label = "expected failures found" + " at the recent pace of effort" * has_effort(data)
    return Allocation(
        pd.DataFrame(columns, pd.Index(names, name="activity")),
        Estimate(ours, label, doubts=caveats),
        Estimate(gain, "gain over the usual split", doubts=caveats),
        caveats,
    )
