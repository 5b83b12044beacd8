"""Checking that draws from elsewhere belong to a model and a record.

A fit's posterior group says in its attributes what it was made from, and `observe` leaves the
record's clock in a PyMC model's constant data. Files before format 3 say less, so what they hold
is confirmed from their other contents where it can be, and doubted where it cannot.
"""

from __future__ import annotations

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from bayes_srgm.data.identity import SIGNATURE, TAIL, signature, signature_difference
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import from_record
from bayes_srgm.models.formulas.latent_rate import LEARNED, LatentRate
from bayes_srgm.models.identity import Behaviour, agree, classes, edited, own_names
from bayes_srgm.posterior.groups import log_likelihood
from bayes_srgm.runtime.lazy import xr

_ATTRIBUTE = "bayes_srgm_made_from"
#: An older file's log-likelihood is computed again at this many draws.
_CHECKED = 8


def attributes(model: Model, data: Data, behaviour: Behaviour | None) -> dict[str, str]:
    """The attribute that says what a posterior group was made from."""
    said = {
        "record": signature(data, model.covariates).tolist(),
        "name": model.name,
        "classes": classes(model),
        "behaviour": behaviour and asdict(behaviour),
        "from_releases": getattr(model, "from_releases", ()),
    }
    return {_ATTRIBUTE: json.dumps(said)}


def _made_from(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    return json.loads(attrs.get(_ATTRIBUTE, "{}"))


def _holds_gaps(name: str, obs: Observations, constants: xr.Dataset, seen: xr.Dataset) -> bool:
    """Whether the observed variable ``name`` had just these gaps, and this tail."""
    if not (obs.timed and name in seen and seen[name].shape == obs.observed.shape):
        return False
    sampled = np.append(seen[name], constants.get(name + TAIL, 0.0))
    return np.allclose(sampled, np.append(obs.observed, obs.tail), rtol=1e-6, atol=0)


def clock_difference(
    model: Model, data: Data, attrs: Mapping[Any, Any], constants: xr.Dataset, seen: xr.Dataset
) -> str:
    """How the record's clock differs from that of the same failures as they were sampled."""
    own, obs, sampled = signature(data, model.covariates), Observations.of(data), []
    for key, stored in constants.data_vars.items():
        if str(key).endswith(SIGNATURE):
            # pm.observe replaces the gaps but not the signature, of which only the unit then holds.
            same = _holds_gaps(str(key).removesuffix(SIGNATURE), obs, constants, seen)
            sampled.append(np.append(stored[0], own[1:]) if same else stored.values)
    if said := _made_from(attrs):
        sampled.append(np.array(said["record"]))
    return signature_difference(own, sampled)


def model_doubts(model: Model, data: Data, attrs: Mapping[Any, Any]) -> list[str]:
    """Why a fit's draws may not be of this model. An edited form of their model is refused."""
    if not (said := _made_from(attrs)):
        return []
    if said["classes"] != classes(model):
        return [
            f"These draws are of {said['name']}, not {model.name}, so the answers may be wrong."
        ]
    behaviour = said["behaviour"] and Behaviour(**said["behaviour"])
    if behaviour and not behaviour.holds_for(model, Observations.of(data)):
        raise edited(model, "these draws were made")
    return []


def with_sources(model: Model, attrs: Mapping[Any, Any]) -> Model:
    """The model, marked with any priors from open-source releases that the draws rest on."""
    learned = tuple(_made_from(attrs).get("from_releases", ()))
    return model.at(from_releases=learned) if learned else model


def _unconfirmed(model: Model) -> str:
    return (
        f"The file is too old to say whether {own_names(model)} has been edited since it was "
        "saved. If it has, the answers are wrong: fit it again."
    )


def _marked(model: LatentRate, obs: Observations, defaults: list[str]) -> Model:
    """The model, marked with those of its default priors that are the bundled table's."""
    names = [name for name in defaults if name in LEARNED]
    usual = model.replace(**dict.fromkeys(names)).scaled_to(obs)
    same = any(getattr(usual, name) == getattr(model, name) for name in usual.from_releases)
    return model.at(from_releases=usual.from_releases) if same else model


def of_older_fit(
    model: Model, data: Data, defaults: list[str], drawn: Draws, groups: Mapping[str, xr.Dataset]
) -> tuple[Model, tuple[str, ...]]:
    """The model of a fit that was saved before format 3, and any doubts about it."""
    obs = Observations.of(data)
    if isinstance(model, LatentRate) and obs.n:
        model = _marked(model, obs, defaults)
    if not own_names(model):
        return model, ()
    if "failures" not in groups.get("log_likelihood", {}):
        return model, (_unconfirmed(model),)

    def first(arrays: Mapping[str, Any]) -> dict[str, Any]:
        return {name: x[:1, :_CHECKED] for name, x in arrays.items()}

    if model.arguments.keys() - drawn.values.keys() - _fixed(model):
        raise edited(model, "the file was saved")
    few = replace(
        drawn, values=first(drawn.values), stats=first(drawn.stats), latent=first(drawn.latent)
    )
    then = groups["log_likelihood"]["failures"].values[0, :_CHECKED]
    now = log_likelihood(model, few, model.prepare(obs))["failures"].values[0]
    if not agree(then.T, now.T):
        raise edited(model, "the file was saved")
    return model, ()


def _fixed(model: Model) -> set[str]:
    return {name for name, given in model.arguments.items() if isinstance(given, float)}


def _with_table(record: dict[str, Any], fitted: Model | None, data: Data) -> Model | None:
    """A model that was saved with only the path of its table; None if that cannot be recovered.

    The file is used if it still gives the priors of the saved fit. Otherwise those stand for it.
    """
    with suppress(ModelError):
        model = from_record(record)
        if fitted is None or model.scaled_to(Observations.of(data)) == fitted:
            return model
    return fitted


def of_older_ranking(
    records: Mapping[str, dict[str, Any]], fitted: Mapping[str, Model], data: Data
) -> tuple[dict[str, Model], tuple[str, ...]]:
    """The models of a ranking that was saved before format 3, and any doubts about them."""
    models, doubts = {}, []
    for name, record in records.items():
        if not isinstance(path := record["arguments"].get("table"), str):
            models[name] = from_record(record)
        elif model := _with_table(record, fitted.get(name), data):
            models[name] = model
        else:
            models[name] = from_record(
                record | {"arguments": record["arguments"] | {"table": None}}
            )
            doubts.append(f"{path} is gone, so {name} would be fitted under the bundled priors.")
        if own_names(models[name]):
            doubts.append(_unconfirmed(models[name]))
    return models, tuple(dict.fromkeys(doubts))
