"""From ``--model`` and ``--prior`` to models. Prior text is parsed, never evaluated."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, Any

from bayes_srgm.errors import ModelError, unknown

if TYPE_CHECKING:
    from bayes_srgm.models.base import Model

_ASSIGNMENT = re.compile(r"\s*(?:([\w-]+)\.)?(\w+)\s*[=~](.*)", re.DOTALL)


def one_model(names: list[str] | None, priors: list[str] | None) -> Model:
    """The model of a command that takes one, by default JM, with its priors."""
    models = _named(names or ["jm"])
    if len(models) > 1:
        raise ModelError("this command takes one --model. For several, use 'bayes-srgm compare'.")
    return _with_priors(models, priors or []).popitem()[1]


def several_models(names: list[str] | None, priors: list[str] | None = None) -> dict[str, Model]:
    """The models by name, by default the catalogue, with their priors."""
    from bayes_srgm.models.catalogue import catalogue

    return _with_priors(_named(names) if names else catalogue(), priors or [])


def given_priors(models: dict[str, Model]) -> dict[str, dict[str, str]]:
    """By model, the priors and fixed values that are not its defaults, as they would be typed."""
    from bayes_srgm.models.catalogue import as_model

    changes = {
        name: {
            parameter: f"{value:g}" if isinstance(value, float) else value.text()
            for parameter, value in model.arguments.items()
            if value != as_model(name).arguments[parameter]
        }
        for name, model in models.items()
    }
    return {name: own for name, own in changes.items() if own}


def _named(names: list[str]) -> dict[str, Model]:
    from bayes_srgm.models.catalogue import as_model

    models = (as_model(name.strip().lower()) for listed in names for name in listed.split(","))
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
