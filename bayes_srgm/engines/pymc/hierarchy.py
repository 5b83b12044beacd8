"""The PyMC model of several records whose parameters come from one population.

On its unconstrained scale, parameter p of record r is mu_p + sigma_p z_pr, with z standard normal.
NUTS moves best in z where a record says little, and in the parameter itself where it says much, so
it samples something in between: each record is partly centred.
The records stand side by side as columns, padded with observations of no length, so that one
compiled model serves any data with as many records.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.engines import Settings
from bayes_srgm.engines.pymc import collapsed, compiled_model, nuts, tabulated
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.ops import exp, log, sigmoid
from bayes_srgm.priors import Continuous, GeneralDensity
from bayes_srgm.runtime.compat import pm
from bayes_srgm.runtime.numerics import Array

#: A hierarchy needs a high target acceptance rate. It is raised further only if NUTS diverges on
#: more than this share of its draws.
_ACCEPTANCE, _DIVERGENCES = 0.95, 0.005
#: A record with this many failures is centred halfway.
_HALF_CENTRED = 30.0
_LINKS = {"positive": exp, "unit": sigmoid, "real": lambda u: u}


def _scales(prior: Continuous) -> tuple[float, ...]:
    """The mean and sd of mu's normal prior, the scale of sigma's, and any offset and width."""
    (centre, sd), general = prior.spread(), isinstance(prior, GeneralDensity)
    scale = sd if prior.support == "real" and not general else min(sd, 1.0)
    return centre, sd, scale, *(prior.chart[1:] if isinstance(prior, GeneralDensity) else (0, 1))


def _inputs(model: Model, records: list[Observations]) -> dict[str, Array]:
    def padded(columns: list[Array]) -> Array:
        rows = max(map(len, columns))
        return np.hstack([np.pad(x, ((0, rows - len(x)), (0, 0)), "edge") for x in columns])

    return {
        "clock": padded([obs.clock for obs in records]),
        "seen": padded([obs.seen for obs in records]),
        "earliest": np.array([obs.earliest for obs in records]),
        "centring": np.array([obs.n / (obs.n + _HALF_CENTRED) for obs in records]),
        "scales": np.array([_scales(prior) for prior in model.priors.values()]),
        "fixed": np.array([x if isinstance(x, float) else 0.0 for x in model.arguments.values()]),
    }


def _standard(w: Any, mean: Any, sigma: Any, centring: Any) -> Any:
    """z from what NUTS samples. ``mean`` and ``sigma`` are in units of sigma's prior scale."""
    return (w - centring * mean[..., None]) / sigma[..., None] ** centring


def _build(model: Model, timed: bool, inputs: dict[str, Array]) -> Any:
    free, records = len(model.priors), len(inputs["earliest"])
    with pm.Model(check_bounds=False) as built:
        data = {
            name: pm.Data(name, x, shape=(None, records) if name in ("clock", "seen") else x.shape)
            for name, x in inputs.items()
        }
        mu, sigma = pm.Normal("mu", shape=free), pm.HalfNormal("sigma", shape=free)
        centre, sd, scale, offset, width = (data["scales"][:, j] for j in range(5))
        w, centring = pm.Flat("w", shape=(free, records)), data["centring"]
        z = _standard(w, sd / scale * mu, sigma, centring)
        pm.Potential("population", -(z**2).sum() / 2 - centring.sum() * log(sigma).sum())
        u = (centre + sd * mu)[:, None] + (scale * sigma)[:, None] * z
        params = {name: data["fixed"][i] for i, name in enumerate(model.arguments)}
        for i, (name, prior) in enumerate(model.priors.items()):
            if isinstance(prior, GeneralDensity):
                chart = {"offset": offset[i], "width": width[i]}
                params[name] = tabulated.value(prior.chart[0], chart, u[i])
            else:
                params[name] = _LINKS[prior.support](u[i])
        obs = Observations(data["clock"], data["seen"], timed, data["earliest"])
        events, exposure = model.at(**params).totals(obs)
        pm.Potential("likelihood", events.sum() - exposure.sum())
    return built


def sample(
    model: Model, records: list[Observations], settings: Settings
) -> tuple[Array, Array, Array, dict[str, Array]]:
    """mu and sigma by chain, draw and parameter; z by those and record; and NUTS's statistics."""
    inputs, timed = _inputs(model, records), records[0].timed
    key = collapsed.structure(model, records[0]), len(records)
    compiled = compiled_model(key, lambda: _build(model, timed, inputs), inputs, model.name)
    try:
        trace = nuts(compiled, settings, _ACCEPTANCE, divergences=1.0)
        if trace["sample_stats"]["diverging"].mean() > _DIVERGENCES:
            # Where the records agree, sigma nears zero and any centring makes a funnel.
            inputs["centring"] = np.zeros(len(records))
            plain = compiled.with_data(centring=inputs["centring"])
            trace = nuts(plain, settings, _ACCEPTANCE, _DIVERGENCES)
    except RuntimeError as error:
        raise ModelError(
            f"the records are impossible at every point tried under {model}.",
            "Widen the priors, or check the unit of time.",
        ) from error
    mu, sigma, w = (trace["posterior"][name].values for name in ("mu", "sigma", "w"))
    centre, sd, scale = inputs["scales"].T[:3]
    z = _standard(w, sd / scale * mu, sigma, inputs["centring"])
    stats = {k: trace["sample_stats"][k].values for k in ("diverging", "energy", "n_steps")}
    return centre + sd * mu, scale * sigma, z, stats
