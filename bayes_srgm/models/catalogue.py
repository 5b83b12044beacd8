"""The built-in models, and finding any model by its name."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.models.base import CLASSES, OWN, Model, class_key, is_own
from bayes_srgm.models.formulas import finite, imperfect_debugging, infinite
from bayes_srgm.models.formulas.change_point import ChangePoint
from bayes_srgm.models.formulas.covariates import Covariates
from bayes_srgm.models.formulas.drifting import Drifting
from bayes_srgm.models.formulas.fault_count import GoelOkumotoImperfect, JelinskiMoranda
from bayes_srgm.models.formulas.interfailure import (
    Geometric,
    Hawkes,
    LittlewoodVerrall,
    SchickWolverton,
)
from bayes_srgm.models.formulas.latent_rate import LatentRate
from bayes_srgm.models.formulas.overdispersed import Overdispersed
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.priors import Prior, parse_prior


def catalogue(covariates: Iterable[str] = ()) -> dict[str, Model]:
    """The models that `compare` ranks by default, by name, with default priors.

    Parameters
    ----------
    covariates
        A record's covariates. They add two models that use them all and allow bursts.

    Returns
    -------
    dict
        Each `Model` by its name.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.catalogue()["weibull"]
    WeibullNHPP()
    """
    models = (
        JelinskiMoranda(),
        GoelOkumotoImperfect(),
        finite.GoelOkumotoNHPP(),
        finite.DelayedS(),
        finite.InflectionS(),
        finite.WeibullNHPP(),
        finite.BurrNHPP(),
        finite.BurrLearning(),
        finite.GammaNHPP(),
        finite.ParetoNHPP(),
        finite.LogNormalNHPP(),
        finite.LogLogisticNHPP(),
        finite.TruncatedNormalNHPP(),
        finite.GompertzNHPP(),
        finite.GumbelNHPP(),
        finite.FrechetNHPP(),
        infinite.LogPower(),
        infinite.MusaOkumoto(),
        infinite.PowerLaw(),
        infinite.PolynomialHazard(),
        infinite.ConstantRate(),
        Geometric(),
        LittlewoodVerrall(),
        Overdispersed(finite.GoelOkumotoNHPP()),
        Drifting(finite.GoelOkumotoNHPP()),
        Drifting(finite.DelayedS()),
        Drifting(infinite.MusaOkumoto()),
        Drifting(infinite.ConstantRate()),
        ChangePoint(finite.GoelOkumotoNHPP()),
        LatentRate(),
    )
    names = tuple(covariates)
    bases = (finite.GoelOkumotoNHPP(), finite.WeibullNHPP()) if names else ()
    return {model.name: model for model in (*models, *(_using(names, base) for base in bases))}


def named_only() -> dict[str, Model]:
    """The built-in models that are found by name, but left out of the default comparison."""
    models = (
        SchickWolverton(),
        Hawkes(),
        imperfect_debugging.YamadaImperfect(),
        imperfect_debugging.PNZ(),
        imperfect_debugging.PhamZhang(),
    )
    return {model.name: model for model in models}


def built_in() -> dict[str, Model]:
    """Every model that is listed by name: the `catalogue`, and then the `named_only`."""
    return catalogue() | named_only()


def _using(names: Iterable[str], base: Any) -> Model:
    return Covariates(base, names, dispersion=None)


def as_model(model: Any, covariates: Iterable[str] = ()) -> Model:
    """A model from a model, a model class, or a name such as "jm" or "overdispersed-weibull".

    A name such as "covariates-weibull" also needs the names of the ``covariates``.
    """
    if isinstance(model, str) and model.startswith(prefix := f"{Covariates.prefix}-"):
        model = _using(covariates, _named(model.removeprefix(prefix)))
    elif isinstance(model, str):
        model = _named(model)
    elif isinstance(model, type) and issubclass(model, Model):
        model = model()
    if not isinstance(model, Model):
        raise ModelError(
            f"expected a model but got {type(model).__name__}.",
            'Pass one such as bs.JelinskiMoranda(), or a name such as "jm".',
        )
    model.check()
    return model


def _named(name: str) -> Any:
    if name in (default := catalogue()):
        return default[name]
    # A user's class comes before the named-only models, which users may have written themselves.
    for cls in CLASSES.values():
        if is_own(cls) and cls.name == name:
            return cls()
    if name in (known := built_in()):
        return known[name]
    for cls in CLASSES.values():
        if issubclass(cls, Wrapper) and "prefix" in vars(cls) and name.startswith(f"{cls.prefix}-"):
            return cls(_named(name.removeprefix(f"{cls.prefix}-")))
    raise ModelError(unknown("model", name, known))


def candidates(models: Any, convert: Callable[[Any], Any] = as_model) -> dict[str, Any]:
    """Models by name, from a mapping, a list, a single model, or None for the catalogue."""
    if models is None:
        return catalogue()
    if isinstance(models, Mapping):
        named = {str(name): convert(model) for name, model in models.items()}
    else:
        several = isinstance(models, Iterable) and not isinstance(models, str)
        listed = [convert(model) for model in (models if several else [models])]
        named = {model.name: model for model in listed}
        if len(named) < len(listed):
            raise ModelError('two models share a name. Name them yourself: {"a": one, "b": other}.')
    if not named:
        raise ModelError("there is no model to compare. Give one, or leave the models out.")
    return named


def headline(model: Model) -> str:
    """The first line of a model's documentation."""
    return (inspect.getdoc(type(model)) or "").split("\n")[0]


def sources_on(model: Model, obs: Observations) -> list[str]:
    """The `Model.sources` of a model once its left-out priors are set for these observations."""
    if not isinstance(model, LatentRate):
        return model.sources
    return (model.scaled_to(obs) if obs.n else model).sources


def to_record(model: Model) -> dict[str, Any]:
    """A model as plain data for JSON: its class, and its arguments with priors as text."""

    def plain(value: Any) -> Any:
        if isinstance(value, Model):
            return to_record(value)
        if isinstance(value, tuple):
            return [plain(item) for item in value]
        return {"prior": value.text()} if isinstance(value, Prior) else value

    arguments = {field.name: plain(getattr(model, field.name)) for field in fields(model)}
    return {"class": class_key(type(model)), "arguments": arguments}


def from_record(record: dict[str, Any]) -> Any:
    """The inverse of `to_record`. Nothing is imported or evaluated."""
    if "prior" in record:
        return parse_prior(record["prior"])
    if record["class"] not in CLASSES:
        name = record["class"].removeprefix(OWN)
        raise ModelError(f"the model class {name!r} is not defined. Import or define it first.")

    def built(value: Any) -> Any:
        if isinstance(value, list):
            return tuple(map(built, value))
        return from_record(value) if isinstance(value, dict) else value

    cls, arguments = CLASSES[record["class"]], record["arguments"]
    if lost := arguments.keys() - {field.name for field in fields(cls)}:
        raise ModelError(
            f"{cls.__name__} was saved with {', '.join(sorted(lost))}, which it no longer has.",
            "Restore the earlier definition, or fit the model again.",
        )
    return cls(**{name: built(value) for name, value in arguments.items()})
