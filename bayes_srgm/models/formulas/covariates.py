"""Any NHPP whose rate in each period depends on covariates measured in that period."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, Self

import numpy as np

from bayes_srgm.data.design import Regressors
from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError, require_known, spelled
from bayes_srgm.models.capabilities import Integration
from bayes_srgm.models.formulas.nhpp import FiniteNHPP
from bayes_srgm.models.formulas.overdispersed import count_terms
from bayes_srgm.models.futures.bursty_process import LEAST_DISPERSION
from bayes_srgm.models.futures.covariate_process import ALL_FOUND, CovariateProcess
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.parameters import Param, Parameter, positive
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.ops import (
    cumsum,
    exp,
    is_tensor,
    maximum,
    minimum,
)
from bayes_srgm.priors import Normal
from bayes_srgm.runtime.numerics import Array, fewer_than

#: The default prior standard deviation of the log factor, from all the covariates together.
_SHRINKAGE = 0.5
#: The log factor is clipped to this size, so that nothing overflows.
_MAX_LOG_FACTOR = 50.0


@cache
def _effects_of(names: tuple[str, ...]) -> dict[str, Parameter]:
    """The declaration of each covariate's coefficient, by its name as a parameter."""
    words = [re.sub(r"\W+", "_", name).strip("_") for name in names]
    if len(set(words)) < len(words) or not all(words):
        words = [f"{word}_{place}" for place, word in enumerate(words, 1)]
    prior = Normal(0, _SHRINKAGE / np.sqrt(len(words)))
    return {f"{word}_per_sd": Parameter(lambda n, T: prior, "real", ()) for word in words}


class Covariates(Wrapper):
    """An NHPP with a factor g = exp(beta . x) in each period, from that period's covariates x.

    In a finite model g multiplies the hazard of finding each fault, so that with H = -log(1 - F)
    m(e_j) = omega (1 - exp(-sum_i g_i (H(e_i) - H(e_(i-1))))). In any other it multiplies the
    intensity. Covariates are standardised, so the base describes a period with average ones and
    the parameter ``tests_per_sd`` is the beta of one standard deviation of "tests".
    `Fit.effects` gives beta in your own units.

    Parameters
    ----------
    base
        Any NHPP.
    names
        The record's covariates to use.
    effects
        A prior or a number for every effect per sd, or a dict of them by covariate. The default,
        Normal(0, 0.5 / sqrt(k)) for k covariates, shrinks them towards zero.
    dispersion
        Counts have the variance mu (1 + dispersion mu). None estimates it, which keeps bursts of
        failures from being put down to a covariate.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.Covariates(bs.GoelOkumotoNHPP(), ["tc", "cov"])
    >>> round(bs.mle(model, bs.dataset("dmetrics1")).loglik, 3)
    -41.039
    """

    prefix = "covariates"
    integration = Integration.IMPORTANCE_SAMPLING
    names: Any = ()
    effects: Any = None
    dispersion: Param = positive(0.3, spread=1.2, edges=(0,), fixed=0.0)

    def __post_init__(self) -> None:
        given = self.names
        several = isinstance(given, Iterable) and not isinstance(given, str)
        names = tuple(map(str, given if several else [given]))
        if not names:
            raise ModelError(
                "no covariate is named.",
                spelled('Write bs.Covariates(base, ["tests"]).', "Add --covariates."),
            )
        if len(set(names)) < len(names):
            raise ModelError(f"{max(names, key=names.count)!r} is named twice.", "Name it once.")
        effects = self.effects
        if isinstance(effects, Mapping):
            require_known("covariate", effects, names)
            effects = [effects.get(name) for name in names]
        elif not isinstance(effects, list | tuple):
            effects = [effects] * len(names)
        if len(effects) != len(names):
            raise ModelError(f"{len(effects)} effects for {len(names)} covariates.", "Name each.")
        vars(self).update(names=names)
        declared = zip(self._declared.items(), effects, strict=True)
        vars(self).update(effects=tuple(p.accept(key, value) for (key, p), value in declared))
        super().__post_init__()
        if isinstance(self.base, Wrapper):
            raise ModelError(f"Covariates needs a plain curve, not {self.base}.", "Unwrap it.")

    @property
    def finite(self) -> bool:  # type: ignore[override]
        """Only a `FiniteNHPP` base has a total that does not depend on future covariates."""
        return isinstance(self.base, FiniteNHPP)

    @property
    def has_fault_content(self) -> bool:  # type: ignore[override]
        """Under any other base the covariates scale m(t), which could then exceed the content."""
        return self.finite and self.base.has_fault_content

    def require_finite(self) -> None:
        if self.base.has_faults_left and not self.has_faults_left:
            raise ModelError(
                f"faults left is undefined for {self.name}: its covariates multiply the failure "
                "rate, and so change how many faults there are to find.",
                "Ask for a forecast over a stated horizon, or use a base such as go-nhpp.",
            )
        super().require_finite()

    @property
    def _declared(self) -> dict[str, Parameter]:
        return _effects_of(self.names)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return super().parameters | self._declared

    @property
    def arguments(self) -> dict[str, Any]:
        own = dict(zip(self._declared, self.effects, strict=True))
        return self.base.arguments | {"dispersion": self.dispersion} | own

    def at(self, **values: Any) -> Self:
        effects = tuple(map(values.get, self._declared, self.effects))
        return super().at(**values, effects=effects)

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.names

    def multiplier_for(self, obs: Observations) -> str | None:
        poisson = isinstance(self.dispersion, float) and not self.dispersion
        return self.base.multiplier_for(obs) if poisson else None

    def _check(self, columns: dict[str, Array]) -> None:
        if not columns:
            raise ModelError(
                f"{self.name} needs counts with covariates, and this record has none.",
                "Give covariates= to bs.read or bs.FailureCounts.",
            )
        for name in self.names:
            require_known("covariate", [name], columns)
            if not np.ptp(columns[name]):
                raise ModelError(
                    f"the covariate {name!r} never changes, so its effect cannot be seen.",
                    "Leave it out.",
                )
        for one, other in itertools.combinations(self.names, 2):
            x, y = columns[one][:, 0], columns[other][:, 0]
            if len(x) > 2 and abs(np.corrcoef(x, y)[0, 1]) > 1 - 1e-12:
                raise ModelError(
                    f"the covariate {other!r} repeats {one!r}, so their effects cannot be told "
                    "apart.",
                    "Leave one out.",
                )

    def prepare(self, obs: Observations) -> Observations:
        """Standardise the covariates, using only the periods before ``obs.first``.

        If there are none before it, all the periods are used. A covariate that has been constant so
        far is standardised to zero.
        """
        self._check(obs.covariates)
        columns, scaling = [], []
        for name in self.names:
            x = obs.covariates[name][: len(obs.clock) - 1]
            known = x[: obs.first or None]
            scaling.append((known.mean(), known.std() if np.ptp(known) else np.inf))
            columns.append((x - scaling[-1][0]) / scaling[-1][1])
        centres, scales = np.array(scaling).T[..., None]
        return replace(obs, design=Regressors(obs.clock, np.hstack(columns), centres, scales))

    def factor(self, standardised: Iterable[Any]) -> Any:
        """The factor g, from the standardised value of each covariate."""
        total = sum(beta * z for beta, z in zip(self.effects, standardised, strict=True))
        return exp(minimum(maximum(total, -_MAX_LOG_FACTOR), _MAX_LOG_FACTOR))

    def expected(self, obs: Observations) -> Any:
        """The expected failures in each observation."""
        curve_values = self.base.curve_value_from_zero(obs.clock, obs.earliest)
        rows = None if is_tensor(obs.clock) else len(obs.clock) - 1
        g = self.factor(Regressors.of(obs).column(i)[:rows] for i in range(len(self.names)))
        step = maximum(g * (curve_values[1:] - curve_values[:-1]), ALL_FOUND)
        after = cumsum(step)
        return self.base.rise(after - step, after)[obs.first :]

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        d = maximum(self.dispersion, LEAST_DISPERSION)
        return count_terms(self.expected(obs), d, obs.count)

    def prob_fewer_failures(self, obs: Observations) -> Array:
        size = (
            1 / np.maximum(self.dispersion, LEAST_DISPERSION) if np.any(self.dispersion) else None
        )
        return fewer_than(obs.count, self.expected(obs), size)

    def process(self, obs: Observations) -> Process:
        return CovariateProcess(self, obs)

    def caveats(self, obs: Observations) -> list[str]:
        return [
            *super().caveats(obs),
            "Plan only covariates that you control. One that results from the testing, such as "
            "coverage gained or time spent on fixes, explains the past but cannot be chosen.",
        ]
