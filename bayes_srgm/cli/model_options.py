"""From ``--model`` and ``--prior`` to models. Prior text is parsed, never evaluated."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import bayes_srgm as bs
from bayes_srgm.cli.options import Cores, Seed, flag
from bayes_srgm.errors import ModelError, unknown

if TYPE_CHECKING:
    from bayes_srgm.models.base import Model

_ASSIGNMENT = re.compile(r"\s*(?:([\w-]+)\.)?(\w+)\s*[=~](.*)", re.DOTALL)
#: Even one model is a list, so that a second is refused and does not silently replace the first.
Texts = list[str] | None


def _model(text: str, default: str) -> Any:
    return flag("NAME", text, "--model", "-m", default=default)


def _prior(text: str) -> Any:
    return flag("TEXT", f"{text} Repeatable.", "--prior", "-p")


@dataclass(frozen=True)
class OneModel:
    """The flags of a command that takes one model."""

    model: Annotated[Texts, _model("One of 'bayes-srgm models'.", default="jm")] = None
    prior: Annotated[Texts, _prior('A prior, "N=Poisson(30)", or a value, "z=0.7".')] = None

    def chosen(self, covariates: Sequence[str] = ()) -> Model:
        """The model with its priors."""
        models = _named(self.model or ["covariates-go-nhpp" if covariates else "jm"], covariates)
        if len(models) > 1:
            raise ModelError(
                "this command takes one --model. For several, use 'bayes-srgm compare'."
            )
        return _with_priors(models, self.prior or []).popitem()[1]


POOLED_MODEL = "overdispersed-weibull"


@dataclass(frozen=True)
class PooledModel(OneModel):
    """The same flags, with the default of ``pool``."""

    model: Annotated[Texts, _model("An NHPP of 'bayes-srgm models'.", default=POOLED_MODEL)] = None


_INCLUDE = "A model to include. Repeat it, or list several with commas."
_SHARED = 'A prior for all that have the parameter, "N=Poisson(30)", or one, "weibull.shape=2".'


@dataclass(frozen=True)
class Comparison:
    """The flags of a command that compares models."""

    model: Annotated[Texts, _model(_INCLUDE, default="most of 'bayes-srgm models'")] = None
    prior: Annotated[Texts, _prior(_SHARED)] = None
    seed: Seed = 0
    cores: Cores = None

    def arguments(self, covariates: Sequence[str] = ()) -> dict[str, Any]:
        """Those of `compare`. The models are None if the choice is left to the library."""
        models = None
        if self.model or self.prior:
            named = _named(self.model, covariates) if self.model else bs.catalogue(covariates)
            models = _with_priors(named, self.prior or [])
        return {"models": models, "seed": self.seed, "cores": self.cores}


def given_priors(models: dict[str, Model] | None) -> dict[str, dict[str, str]]:
    """By model, the priors and fixed values that are not its defaults, as they would be typed."""
    from bayes_srgm.models.catalogue import as_model

    changes = {
        name: {
            parameter: f"{value:g}" if isinstance(value, float) else value.text()
            for parameter, value in model.arguments.items()
            if value != as_model(name, model.covariates).arguments[parameter]
        }
        for name, model in (models or {}).items()
    }
    return {name: own for name, own in changes.items() if own}


def _named(names: list[str], covariates: Sequence[str]) -> dict[str, Model]:
    from bayes_srgm.models.catalogue import as_model

    models = (
        as_model(name.strip().lower(), covariates) for listed in names for name in listed.split(",")
    )
    return {model.name: model for model in models}


def _assignments(priors: list[str]) -> dict[tuple[str, str], Any]:
    """Each prior by its model, which is "" for all, and its parameter."""
    from bayes_srgm.priors import parse_prior

    found = {}
    for text in priors:
        if not (parts := _ASSIGNMENT.fullmatch(text)):
            raise ModelError(
                f'cannot read --prior {text[:80]!r}. Write it as "N=Poisson(30)" or "z=0.7".'
            )
        if (key := ((parts[1] or "").lower(), parts[2])) in found:
            raise ModelError(f"--prior sets {parts[2]} twice. Give it once.")
        found[key] = parse_prior(parts[3])
    return found


def _with_priors(models: dict[str, Model], priors: list[str]) -> dict[str, Model]:
    arguments: dict[str, dict[str, Any]] = {name: {} for name in models}
    # Sorting puts the priors for all first, so that one for a single model overrides them.
    for (owner, parameter), prior in sorted(_assignments(priors).items()):
        if owner and owner not in models:
            raise ModelError(
                f"--prior names the model {owner!r}, which is not chosen. Add it with --model."
            )
        meant = {owner: models[owner]} if owner else models
        takers = [name for name, model in meant.items() if parameter in model.parameters]
        if not takers:
            known = dict.fromkeys(name for model in meant.values() for name in model.parameters)
            what = f"{next(iter(meant))} parameter" if len(meant) == 1 else "parameter"
            raise ModelError(unknown(what, parameter, known))
        for name in takers:
            arguments[name][parameter] = prior
    return {name: model.replace(**arguments[name]) for name, model in models.items()}
