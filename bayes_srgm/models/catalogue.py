"""The built-in models, and finding any model by its name."""

from __future__ import annotations

import inspect
from dataclasses import fields
from typing import Any

from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.models import finite, infinite
from bayes_srgm.models.base import CLASSES, OWN, Model, class_key
from bayes_srgm.models.drifting import Drifting
from bayes_srgm.models.fault_count import GoelOkumotoImperfect, JelinskiMoranda
from bayes_srgm.models.interval import Geometric, LittlewoodVerrall
from bayes_srgm.models.overdispersed import Overdispersed
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.priors import Prior, parse_prior

_WRAPPERS: tuple[type[Wrapper], ...] = (Overdispersed, Drifting)


def catalogue() -> dict[str, Model]:
    """The models that `compare` ranks by default, by name, with default priors."""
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
        Geometric(),
        LittlewoodVerrall(),
        Overdispersed(finite.GoelOkumotoNHPP()),
        Drifting(finite.GoelOkumotoNHPP()),
        Drifting(finite.DelayedS()),
        Drifting(infinite.MusaOkumoto()),
    )
    return {model.name: model for model in models}


def as_model(model: Any) -> Model:
    """A model from a model, a model class, or a name such as "jm" or "overdispersed-weibull"."""
    if isinstance(model, type) and issubclass(model, Model):
        return model()
    if isinstance(model, Model):
        return model
    if not isinstance(model, str):
        raise ModelError(
            f"expected a model but got {type(model).__name__}. Pass one such as "
            'bs.JelinskiMoranda(), or a name such as "jm".'
        )
    known = catalogue()
    if model in known:
        return known[model]
    for wrapper in _WRAPPERS:
        if model.startswith(f"{wrapper.prefix}-"):
            base: Any = as_model(model.removeprefix(f"{wrapper.prefix}-"))
            return wrapper(base)
    for key, own in CLASSES.items():
        if key.startswith(OWN) and own.name == model:
            return own()
    raise ModelError(unknown("model", model, known))


def headline(model: Model) -> str:
    """The first line of a model's documentation."""
    return (inspect.getdoc(type(model)) or "").split("\n")[0]


def to_record(model: Model) -> dict[str, Any]:
    """A model as plain data for JSON: its class, and its arguments with priors as text."""

    def plain(value: Any) -> Any:
        if isinstance(value, Model):
            return to_record(value)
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
    arguments = record["arguments"].items()
    return CLASSES[record["class"]](
        **{name: from_record(v) if isinstance(v, dict) else v for name, v in arguments}
    )
