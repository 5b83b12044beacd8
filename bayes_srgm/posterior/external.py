"""A fit from a posterior that the user sampled."""

from __future__ import annotations

import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws
from bayes_srgm.errors import DataError, ModelError, require_known, warn
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import as_model
from bayes_srgm.posterior import provenance
from bayes_srgm.posterior.estimate import percent
from bayes_srgm.posterior.fit import EXTERNAL, Fit
from bayes_srgm.posterior.groups import SAMPLE
from bayes_srgm.runtime.lazy import xr
from bayes_srgm.runtime.numerics import Array, Seed, quiet, seed_of

#: The likelihood is checked at this many draws.
_CHECKED = 200


def _group(idata: Any, name: str) -> xr.Dataset:
    """A group of an InferenceData or a DataTree; empty if there is none."""
    group = getattr(idata, name, None)
    if isinstance(group, xr.DataTree):
        return group.to_dataset()
    return group if isinstance(group, xr.Dataset) else xr.Dataset()


def _scalars(group: xr.Dataset, names: dict[str, Any]) -> dict[str, Array]:
    """The group's variables that hold one number a draw, under these new names."""
    found = {new: group[old] for new, old in names.items() if old in group.data_vars}
    return {k: x.transpose(*SAMPLE).values for k, x in found.items() if set(x.dims) == set(SAMPLE)}


def _variable(name: str, source: Any, posterior: xr.Dataset) -> xr.DataArray:
    """The draws of one parameter, by chain and draw."""
    if isinstance(source, str):
        if source not in posterior.data_vars:
            raise ModelError(
                f"the posterior has no variable {source!r} for the parameter {name}.",
                f"Pass {name}= a number or one of: {', '.join(map(str, posterior.data_vars))}.",
            )
        source = posterior[source]
    if not isinstance(source, xr.DataArray):
        raise ModelError(
            f"{name} is of type {type(source).__name__}.",
            "Pass a variable's name, a DataArray by chain and draw, or a number.",
        )
    if extra := [str(dim) for dim in source.dims if dim not in SAMPLE]:
        raise ModelError(
            f"{name} has the dimension {extra[0]!r}, but a fit is of one record.",
            f"Choose one, as in {name}=idata.posterior[{source.name!r}].isel({extra[0]}=0).",
        )
    if any(source.sizes.get(dim) != posterior.sizes[dim] for dim in SAMPLE):
        raise ModelError(
            f"{name} does not have the posterior's chains and draws.",
            "Derive it from idata.posterior, and thin the whole of idata or none of it.",
        )
    return source.transpose(*SAMPLE)


def _prior(idata: Any, sources: dict[str, Any], variables: dict[str, xr.DataArray]) -> xr.Dataset:
    """The user's prior draws of each parameter that is a variable, or a labelled part of one."""
    posterior, prior, found = _group(idata, "posterior"), _group(idata, "prior"), {}
    for name, x in variables.items():
        if x.name in prior.data_vars and x.name in posterior.data_vars:
            part = {dim: x[dim] for dim in prior[x.name].dims if dim in x.coords.keys() - SAMPLE}
            same = np.array_equal(posterior[x.name].sel(part), x)  # Arithmetic keeps the name.
            if same or isinstance(sources[name], str):
                found[name] = prior[x.name].sel(part).reset_coords(drop=True)
    return xr.Dataset(found)


def _log_prior(idata: Any) -> xr.Dataset:
    """The user's log prior, if it goes with the posterior, numbered as a fit's draws are."""
    given, posterior = _group(idata, "log_prior"), _group(idata, "posterior")
    if any(given.sizes.get(dim) != posterior.sizes[dim] for dim in SAMPLE):
        return xr.Dataset()
    return given.assign_coords({dim: np.arange(given.sizes[dim]) for dim in SAMPLE})


@quiet
def _require_possible(fit: Fit) -> None:
    """Refuse draws that these data rule out."""
    events, exposure = fit.bound(min(_CHECKED, fit.size)).totals(fit.observations)
    if (impossible := (~np.isfinite(events - exposure)).mean()) > 0:
        raise ModelError(
            f"these data are impossible under {percent(impossible)} of the draws, so those are "
            f"no posterior of {fit.model.name} on them.",
            "Pass the model and the data that were given to bs.observe.",
        )


def _doubts(fit: Fit, idata: Any) -> list[str]:
    """Why the draws may be of other data or another model. A different clock is refused."""
    attrs, constants = _group(idata, "posterior").attrs, _group(idata, "constant_data")
    observed = _group(idata, "observed_data")
    difference = provenance.clock_difference(fit.model, fit.data, attrs, constants, observed)
    if difference:
        raise DataError(
            f"this is not the record that the posterior was sampled from: {difference}.",
            "Pass that record, with the same unit, effort and covariates.",
        )
    seen = observed.data_vars.values()
    ours = [x for x in seen if str(x.name).startswith("failures")]
    own = fit.observations.observed
    if ours and not any(x.shape == own.shape and np.allclose(x, own, 1e-6, 0) for x in seen):
        return [
            "These data are not among those that the posterior was sampled from, so the answers "
            "may be wrong. Pass the record that was given to bs.observe."
        ]
    return provenance.model_doubts(fit.model, fit.data, attrs)


def _fixed(model: Model, sources: dict[str, Any]) -> Model:
    """The model with the numbers among the sources held fixed, and nothing else."""
    held = {name: x for name, x in sources.items() if isinstance(x, numbers.Real)}
    freed = {name: None for name, arg in model.arguments.items() if isinstance(arg, float)}
    return model.replace(**(freed | held))


def from_idata(idata: Any, model: Any, data: Data, *, seed: Seed = 0, **params: Any) -> Fit:
    """Make a `Fit` of a posterior that you sampled yourself, as a rule with `observe`.

    Parameters
    ----------
    idata
        The result of ``pm.sample``: an InferenceData or a DataTree. Its ``prior`` and
        ``log_prior`` groups are kept, if it has them.
    model
        A model class, a model or a model's name. Any priors that it states are taken to be those
        that you sampled under.
    data
        The failures that the model observed. A record in another unit, or with other effort, is
        refused.
    seed
        The seed of simulated answers.
    **params
        For each parameter, a variable's name, a DataArray by chain and draw, or a number. Left
        out, it is the variable of the same name or else the model's fixed value.

    Returns
    -------
    Fit
        It answers, plots, saves and joins an `Average` like any other.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> data = bs.dataset("ntds")
    >>> idata = bs.fit("go-nhpp", data, seed=1).idata  # Or the result of pm.sample().
    >>> bs.from_idata(idata, bs.GoelOkumotoNHPP, data, omega="omega").shape
    (4, 2000)
    """
    model, posterior = as_model(model), _group(idata, "posterior")
    model.prepare(Observations.of(data))
    if not all(posterior.sizes.get(dim) for dim in SAMPLE):
        raise ModelError(
            f"this {type(idata).__name__} has no posterior group with chains and draws.",
            "Pass the result of pm.sample().",
        )
    require_known(f"{model.name} parameter", params, model.parameters)
    sources = {
        name: params.get(name, arg if isinstance(arg, float) and name not in posterior else name)
        for name, arg in model.arguments.items()
    }
    model = provenance.with_sources(_fixed(model, sources), posterior.attrs)
    free = [name for name, arg in model.arguments.items() if not isinstance(arg, float)]
    variables = {name: _variable(name, sources[name], posterior) for name in free}
    values = {name: np.array(x) for name, x in variables.items()}
    for name, x in values.items():
        for extreme in (x.min(), x.max()):
            model.parameters[name].accept(f"every draw of {name}", extreme.item())

    values |= _scalars(posterior, {name: name for name in model.hyperparameters.values()})
    stats = _group(idata, "sample_stats")
    calm = {"diverging": np.zeros([posterior.sizes[dim] for dim in SAMPLE], dtype=bool)}
    numeric = {str(name): name for name, x in stats.data_vars.items() if x.dtype.kind in "biuf"}
    drawn = Draws(values, calm | _scalars(stats, numeric))
    given = {"prior": _prior(idata, sources, variables), "log_prior": _log_prior(idata)}
    tune = int(posterior.attrs.get("tuning_steps", 0))
    groups = {name: group for name, group in given.items() if group}
    fit = Fit(model, data, EXTERNAL, seed_of(seed), tune, (), drawn, groups=groups)
    _require_possible(fit)
    doubts = _doubts(fit, idata)
    for doubt in doubts:
        warn(doubt)
    return replace(fit, doubts=tuple(doubts))
