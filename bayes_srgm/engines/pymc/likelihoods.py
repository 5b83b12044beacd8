"""The observed variable of a plain PyMC model: PyMC's own distribution wherever it has one."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.design import Spans
from bayes_srgm.data.observations import Observations
from bayes_srgm.engines.pymc import jm_go
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.covariates import Covariates
from bayes_srgm.models.formulas.fault_count import GoelOkumotoImperfect, JelinskiMoranda
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.formulas.overdispersed import Overdispersed
from bayes_srgm.ops import TINY
from bayes_srgm.runtime.compat import pm, pt, pytensor
from bayes_srgm.runtime.numerics import MOST_EXPECTED, Array, quiet

#: A running sum of gaps that is within this share of a span's edge is on that edge.
_ROUNDING = 1e-12


def failures(name: str, model: Model, obs: Observations, free: dict[str, Any], tail: Any) -> Any:
    """Add the observed variable to the PyMC model being built.

    ``free`` holds a tensor for each free parameter and latent vector. ``tail`` is the failure-free
    time after the last gap, or None if there is none.
    """
    bound: Any = model.at(**_fixed(model), **free)
    # A subclass may have changed the likelihood, so only these two classes are taken for JM and GO.
    if type(model) in (JelinskiMoranda, GoelOkumotoImperfect):
        if not obs.timed:
            return jm_go.binomial_counts(name, bound.N, bound.phi, obs.observed, obs.width[:, 0])
        if obs.n:
            return jm_go.exponential_gaps(name, bound.N, bound.phi, bound.z, obs.observed, tail)
    if has_independent_counts(model, obs):
        mean = pt.clip(expected_counts(bound, _as_tensors(obs))[:, 0], TINY, MOST_EXPECTED)
        if isinstance(model, NHPP) or bound.dispersion == 0:
            return pm.Poisson(name, mu=mean, observed=obs.observed)
        alpha = 1 / pt.as_tensor(bound.dispersion)
        return pm.NegativeBinomial(name, mu=mean, alpha=alpha, observed=obs.observed)
    return failure_process(name, model, obs, free, tail)


def has_independent_counts(model: Model, obs: Observations) -> bool:
    """Whether the observations are Poisson or negative binomial counts, given the parameters."""
    return not obs.timed and type(model).terms in (
        NHPP.terms,
        Overdispersed.terms,
        Covariates.terms,
    )


def expected_counts(model: Any, obs: Observations) -> Any:
    """The mean of each count, for a model that `has_independent_counts`."""
    return (model.base if isinstance(model, Overdispersed) else model).expected(obs)


def failure_process(
    name: str, model: Model, obs: Observations, free: dict[str, Any], tail: Any
) -> Any:
    """The joint distribution of a model's first n gaps, or of its counts in the same periods.

    It prints as ``FailureGaps`` or ``FailureCounts``, followed by 1, ..., n and the parameters.

    Its log density has a term for each gap or count, given those before it. For gaps that is the
    log intensity at the failure less the intensity's integral over the gap, and the last term
    includes the chance of no failure in the ``tail``. A draw is a record simulated from time zero,
    in which a gap is infinite if that failure never comes.
    """
    fixed, latent, size = _fixed(model), model.latent(obs), len(obs.observed)
    # The tail is a parameter like the others, so that PyMC can replace it.
    inputs = free if tail is None else free | {"": tail}

    def logp(value: Any, _: Any, *values: Any) -> Any:
        given = {key: x.astype("float64") for key, x in zip(inputs, values, strict=True)}
        value = pt.specify_shape(value, size)
        record = _holding(obs, value.astype("float64"), given.pop("", None))
        terms = model.at(**fixed, **given).pointwise(record)[:, 0]
        if tail is not None:
            terms = terms[:-1][-1].inc(terms[-1])
        return pt.where((value >= 0) & (value < np.inf), terms, -np.inf)

    def random(_: Any, *values: Any, rng: np.random.Generator, size: Any = None) -> Array:
        given = dict(zip(free, values, strict=False))
        core = {key: (latent[key],) if key in latent else () for key in given}
        batches = (np.shape(x)[: np.ndim(x) - len(core[key])] for key, x in given.items())
        shape = np.broadcast_shapes(() if size is None else tuple(size), *batches)
        given = {key: np.broadcast_to(x, shape + core[key]) for key, x in given.items()}
        records = []
        for at in np.ndindex(shape):
            point = fixed | {key: x[at] for key, x in given.items()}
            one = model.at(**{key: np.array([x], dtype=float) for key, x in point.items()})
            records.append(_simulate(one, obs, rng))
        return np.reshape(records, (*shape, -1))

    return pm.CustomDist(
        name,
        np.arange(1, size + 1),
        *inputs.values(),
        logp=logp,
        random=random,
        signature="(n)" + "".join(",(k)" if key in latent else ",()" for key in inputs) + "->(n)",
        dtype=str(obs.observed.dtype),
        class_name="FailureGaps" if obs.timed else "FailureCounts",
        observed=obs.observed,
    )


def _fixed(model: Model) -> dict[str, Any]:
    return {key: np.float64(x) for key, x in model.arguments.items() if isinstance(x, float)}


def _as_tensors(obs: Observations) -> Observations:
    design = obs.design.holding({key: pt.as_tensor(x) for key, x in obs.design.arrays().items()})
    return replace(obs, clock=pt.as_tensor(obs.clock), seen=pt.as_tensor(obs.seen), design=design)


def _holding(obs: Observations, value: Any, tail: Any) -> Observations:
    """The observations, as tensors, with ``value`` in place of their gaps or their counts."""
    steps = [np.zeros(1), value] if tail is None else [np.zeros(1), value, tail[None]]
    totals = pt.concatenate(steps).cumsum()[:, None]
    record = _as_tensors(obs)
    if obs.timed:
        earliest = pt.where(totals > 0, totals, np.inf).min() / 2
        record = replace(record, clock=totals, earliest=earliest)
    else:
        record = replace(record, seen=totals)
    return _with_spans(record) if isinstance(record.design, Spans) else record


def _with_spans(record: Observations) -> Observations:
    """The record with its failures sorted into the spans of its wandering rate."""
    spans, clock = Spans.of(record), record.clock * (1 - _ROUNDING)
    clock = pytensor.raise_op.Assert(
        "These failures go on after the end of the model's latent path. Build a model for them."
    )(clock, clock[-1, 0] <= spans.edges[-1, 0])
    containing = (clock > spans.edges[1:].T).sum(axis=1)
    seen = (record.count.T * (spans.edges >= clock[1:].T)).sum(axis=1, keepdims=True)
    design = replace(spans, containing=containing, seen=seen * (spans.edges > 0))
    return replace(record, design=design)


@quiet
def _simulate(model: Model, obs: Observations, rng: np.random.Generator) -> Array:
    """Simulated data of the observed shape: the first n gaps, or counts in the same periods."""
    process = model.process(obs.rows(0, 0))
    if not obs.timed:
        return np.diff(process.counts(obs.stop, rng)[:, 0], prepend=0)
    times = process.waits(np.arange(1, len(obs.observed) + 1)[:, None], rng)[:, 0]
    return np.where(np.isfinite(times), np.diff(times, prepend=0), np.inf)
