"""Draws laid out as ArviZ's groups, for either generation of ArviZ."""

from __future__ import annotations

from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws
from bayes_srgm.models.base import Model
from bayes_srgm.posterior.binding import bind
from bayes_srgm.runtime.lazy import xr
from bayes_srgm.runtime.numerics import CHUNK, Array, quiet

SAMPLE = ("chain", "draw")
#: Replicated failure times are counted in this many equal periods.
_PERIODS = 20


def labelled(values: Array, **points: Any) -> xr.DataArray:
    """Values by chain, draw and any further coordinates."""
    coords = {"chain": np.arange(values.shape[0]), "draw": np.arange(values.shape[1]), **points}
    return xr.DataArray(values, coords, dims=list(coords))


def dataset(draws: dict[str, Array]) -> xr.Dataset:
    """Arrays by chain and draw as a group. A path has its steps as a third dimension."""
    steps = {k: {f"{k}_step": np.arange(x.shape[2])} for k, x in draws.items() if x.ndim > 2}
    return xr.Dataset({name: labelled(x, **steps.get(name, {})) for name, x in draws.items()})


def by_observation(values: Array) -> xr.Dataset:
    """The variable "failures", by observation and, if it has them, by chain and draw."""
    rows = {"observation": np.arange(1, values.shape[-1] + 1)}
    array = labelled(values, **rows) if values.ndim > 1 else xr.DataArray(values, rows)
    return xr.Dataset({"failures": array})


@quiet
def log_likelihood(model: Model, drawn: Draws, obs: Observations) -> xr.Dataset:
    """Each observation's, given those before it. A failure-free tail counts in the last gap's."""
    shape, rows = drawn.stats["diverging"].shape, len(obs.observed)
    result, width = np.empty((np.prod(shape), rows)), max(CHUNK // rows, 1)
    for first in range(0, len(result), width):
        chunk = slice(first, first + width)
        values = bind(model, drawn, len(result), chunk).pointwise(obs)
        values[rows - 1] += values[rows:].sum(axis=0)
        result[chunk] = values[:rows].T
    return by_observation(result.reshape(*shape, rows))


@quiet
def replicates(bound: Model, obs: Observations, rng: np.random.Generator) -> Array:
    """By draw and observation: a new gap or count, given the real observations before it."""

    def one(row: int) -> Array:
        process = bound.process(obs.rows(0, row))
        if obs.timed:
            return process.waits(np.ones((1, 1), dtype=int), rng)[0]
        return process.counts(obs.width[row : row + 1], rng)[0]

    return np.stack([one(row) for row in range(len(obs.observed))], axis=-1)


def period_replicates(
    bound: Model, obs: Observations, data: Data, rng: np.random.Generator
) -> xr.DataTree:
    """Each draw's counts in a rerun of the testing from time zero, beside those seen."""
    ends = np.linspace(0, obs.end, _PERIODS + 1)[1:] if obs.timed else obs.stop[:, 0]
    process = bound.process(obs.rows(0, 0))
    running = process.counts(ends[:, None], rng)
    ends = ends if obs.timed else obs.time
    times, seen = data.cumulative()
    observed = np.append(0, seen)[np.searchsorted(times, ends, side="right")].astype(np.int64)
    periods = {"period_end": ends}
    groups = {
        "posterior_predictive": labelled(np.diff(running, axis=0, prepend=0).T[None], **periods),
        "observed_data": xr.DataArray(np.diff(observed, prepend=0), periods, list(periods)),
    }
    return xr.DataTree.from_dict({k: xr.Dataset({"failures": v}) for k, v in groups.items()})


def for_arviz(tree: xr.DataTree) -> Any:
    """A copy of the tree as the installed ArviZ takes it: InferenceData before version 1."""
    from bayes_srgm.runtime.compat import az

    return az.InferenceData.from_datatree(tree) if az.__version__ < "1" else tree.copy()
