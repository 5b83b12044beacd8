"""What makes one model the same as another: each layer's class, its fields and its formulas.

A built-in class is known by its name. A user's class keeps its name when it is edited, so its
formulas are identified in two further ways. Their code is digested, which notices any edit. And
they are evaluated (`Behaviour`), which notices what the code does not show, such as a constant
read from a file. Work that can simply be done again, such as compiling or a study's fit, is
keyed by both. A saved result is held only to the behaviour, so that it still opens after a
harmless edit or under another version of Python.
"""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import FailureTimes
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model, class_key, is_own
from bayes_srgm.models.catalogue import to_record
from bayes_srgm.models.code_digest import code_digest
from bayes_srgm.models.formulas.hazard import HazardModel
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.futures.hazard_paths import Paths
from bayes_srgm.runtime.numerics import Array, quiet

#: Formulas are evaluated at this many values of the parameters.
_POINTS = 8
#: A curve is evaluated at these multiples of the record's length, which cover forecasts too.
_TIMES = np.array([0.01, 0.05, *np.linspace(0.1, 1, 10), 1.1, 1.5, 2, 5, 20, 100, 1e4])[:, None]
#: Values agree within this share of the largest among them. A slope that was derived numerically
#: is about a hundred times closer than that to the one that a user writes out.
_TOLERANCE = 1e-5
#: The record on which formulas are evaluated where no other is at hand.
_TYPICAL = FailureTimes(np.linspace(0.1, 3, 30) ** 2, end=10)
#: Values of parameters, by name.
Points = Mapping[str, Any]


def _own_classes(model: Model) -> tuple[type, ...]:
    """The user's classes among the model's layers and their ancestors."""
    return tuple(cls for one in model.layers for cls in type(one).__mro__[:-1] if is_own(cls))


def own_names(model: Model) -> str:
    """The names of the layers that a user wrote; empty for a built-in model."""
    return ", ".join(type(one).__name__ for one in model.layers if is_own(type(one)))


def classes(model: Model) -> list[str]:
    """The name of each layer's class."""
    return [class_key(type(one)) for one in model.layers]


def _hazards_to_come(model: HazardModel, obs: Observations) -> Iterator[Array]:
    """What a hazard model's formulas give beyond the record, where its likelihood does not look."""
    now = Paths.start(model, obs.clock[1 : obs.n + 1, 0], obs.end, 1)
    for paths in (now, now.after(np.full(len(now), obs.end))):
        for more in (0, 1, obs.n):
            later = Paths(paths.model, paths.past.with_more(more), paths.age)
            yield later.cumulative_hazard(obs.end * _TIMES[:-3])
    if model.has_fault_content:
        yield np.atleast_2d(now.model.fault_content(now.past) + np.zeros(len(now)))


def _outputs(model: Model, obs: Observations, points: Points, defaults: bool) -> Iterator[Any]:
    """What the user's layers compute: arrays with a column for each point."""
    given = {name: np.asarray(x, dtype=float) for name, x in points.items()}
    bound = model.at(**given)
    for layer in (one for one in bound.layers if is_own(type(one))):
        if isinstance(layer, NHPP):
            times = obs.end * _TIMES
            curve, slope = layer.mean_value(times), times * np.exp(layer.log_intensity(times))
            for rows in (slice(None), slice(np.count_nonzero(_TIMES <= 2))):
                yield np.vstack([curve[rows], slope[rows]])  # The far future may dwarf the rest.
        # The log of a tiny expected count magnifies rounding, so the likelihood is evaluated only
        # where the curve does not determine it.
        if not (isinstance(layer, NHPP) and type(layer).terms is NHPP.terms):
            yield np.vstack(np.broadcast_arrays(*layer.totals(layer.prepare(obs))))
        if isinstance(layer, HazardModel):
            yield from _hazards_to_come(layer, obs)
    for name in model.left_out if defaults else ():
        prior = model.parameters[name].default(max(obs.n, 1), obs.end)
        yield np.vstack([prior.logpdf(given[name]), np.ones(_POINTS)])
    # A curve's fault content comes last, so that results saved before it was declared still open.
    for layer in (one for one in bound.layers if is_own(type(one))):
        if isinstance(layer, NHPP) and layer.has_fault_content:
            times = obs.end * _TIMES[_TIMES[:, 0] <= 2]
            yield layer.fault_content(times) + np.zeros((len(times), _POINTS))


@dataclass(frozen=True)
class Behaviour:
    """What a user's formulas give on one record, as plain data for JSON.

    Attributes
    ----------
    points
        Several values of each parameter.
    values
        Tables with a column for each point; none if the formulas raised an error.
    defaults
        Whether the values include the densities of the default priors.
    """

    points: dict[str, list[float]]
    values: list[list[list[float]]]
    defaults: bool

    @classmethod
    @quiet
    def of(
        cls, model: Model, obs: Observations, draws: Points, defaults: bool = False
    ) -> Self | None:
        """At some of these draws of the free parameters. A built-in model has None."""
        if not own_names(model):
            return None
        points = {}
        for name, fixed in model.arguments.items():
            x = np.ravel(draws.get(name, fixed)).astype(float)
            points[name] = x[np.linspace(0, len(x) - 1, _POINTS).astype(int)].tolist()
        try:
            outputs = _outputs(model, obs, points, defaults)
            values = [np.asarray(x, dtype=float).tolist() for x in outputs]
        except Exception:  # A user's formula can raise anything. A fit will meet it, and say so.
            values = []
        return cls(points, values, defaults)

    @classmethod
    @quiet
    def of_prior(cls, model: Model, obs: Observations) -> Self | None:
        """As `of`, at draws from the default priors, which are never too vague to tell anything."""
        if not own_names(model):
            return None
        rng, size = np.random.default_rng(0), (max(obs.n, 1), obs.end)
        draws = {
            name: model.parameters[name].default(*size).sample(rng, _POINTS)
            for name, given in model.arguments.items()
            if not isinstance(given, float)
        }
        return cls.of(model, obs, draws, defaults=True)

    @quiet
    def holds_for(self, model: Model, obs: Observations) -> bool:
        """Whether the model gives these values now, but for rounding."""
        if self.points.keys() != model.arguments.keys():
            return False
        now = self.of(model, obs, self.points, self.defaults)
        if now is None:
            return False
        content_added = bool(self.values) and model.layers[-1].has_fault_content
        if not 0 <= len(now.values) - len(self.values) <= content_added:
            return False
        return all(map(agree, self.values, now.values))


def agree(then: Any, now: Any) -> bool:
    """Whether two tables of a formula's values, with a column for each point, are the same.

    Where either overflowed, nothing is compared: that depends on how the formula is arranged.
    """
    one, other = np.asarray(then, dtype=float), np.asarray(now, dtype=float)
    if one.shape != other.shape:
        return False
    finite = np.isfinite(one) & np.isfinite(other)
    if not finite.any():
        return np.array_equal(np.isfinite(one), np.isfinite(other))
    one, other = np.where(finite, one, 0.0), np.where(finite, other, 0.0)
    largest: Array = np.maximum(abs(one), abs(other)).max(axis=0)
    return bool((abs(one - other) <= _TOLERANCE * largest).all())


def edited(model: Model, since: str) -> ModelError:
    """The error for results that belong to an earlier form of a user's model."""
    return ModelError(
        f"{own_names(model)} gives other values than it did when {since}, so its formulas, its "
        "default priors or something that they use has changed.",
        "Restore the earlier definition, or fit the model again.",
    )


def identity(model: Model, obs: Observations) -> dict[str, Any]:
    """All of a model that its results on these observations depend on, as plain data."""
    if (behaviour := Behaviour.of_prior(model, obs)) is None:
        return to_record(model)
    defaults = [model.parameters[name].default for name in model.left_out]
    values = [f"{x:.10g}" for table in behaviour.values for x in np.ravel(table)]
    return to_record(model) | {"code": code_digest(_own_classes(model), defaults), "values": values}


def formula_key(model: Model) -> tuple[Any, ...]:
    """The `identity` of a model's formulas alone, whatever its priors and the record.

    It holds the classes themselves, and so serves only within one process.
    """
    # An anchor acts only through the spans, and `from_releases` says only where priors came from.
    bare = model.at(**dict.fromkeys([*model.parameters, "anchor", "from_releases"]))
    described = json.dumps(identity(bare, Observations.of(_TYPICAL)), sort_keys=True, default=repr)
    return *(type(one) for one in model.layers), described
