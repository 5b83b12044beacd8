"""The arrays that a model derives from a record before its likelihood is computed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

_PREFIX = "design_"


@dataclass(frozen=True)
class Design:
    """A subclass has a field for each array that its model needs; a plain curve needs none."""

    @classmethod
    def of(cls, obs: Any) -> Self:
        """The design of observations that a model of this design has prepared."""
        if not isinstance(obs.design, cls):
            raise TypeError(f"the observations have no {cls.__name__}; call the model's prepare.")
        return obs.design

    def arrays(self) -> dict[str, Any]:
        """Every array, under a name that is free in a PyMC model."""
        return {_PREFIX + name: array for name, array in vars(self).items()}

    def holding(self, arrays: Mapping[str, Any]) -> Self:
        """The same design with tensors in the place of its `arrays`, given by the same names."""
        return replace(self, **{name: arrays[_PREFIX + name] for name in vars(self)})


@dataclass(frozen=True)
class Spans(Design):
    """The spans of time on which a wandering rate takes its steps.

    Attributes
    ----------
    containing
        For each edge of the observations, the number of the span that it falls in.
    edges, seen
        Columns of the spans' edges, and of the failures seen by each edge.
    clock
        A column of the spans' midpoints, on the clock on which the rate wanders.
    burst
        A column of the variance of each span's burst, for a dispersion of 1.
    """

    containing: Any
    edges: Any
    seen: Any
    clock: Any
    burst: Any


@dataclass(frozen=True)
class Regressors(Design):
    """A record's covariates as a regression uses them.

    Attributes
    ----------
    period_edges
        A column of the periods' edges.
    standardised
        A row for each period and a column for each covariate.
    centres, scales
        Columns of the mean and the standard deviation by which each covariate was standardised.
    """

    period_edges: Any
    standardised: Any
    centres: Any
    scales: Any

    def column(self, place: int) -> Any:
        """The standardised values of one covariate, as a column."""
        return self.standardised[:, place : place + 1]
