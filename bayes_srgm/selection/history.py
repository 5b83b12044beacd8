"""What a product's earlier releases say about the priors of the next one.

On the log scale, each of a release's parameters is the usual value, plus the product's offset,
plus its own. The earlier releases' posteriors, taken as Gaussian, give the product's offset.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import has_effort
from bayes_srgm.data.records import Data
from bayes_srgm.data.spellings import WEEK
from bayes_srgm.engines import Settings
from bayes_srgm.engines.registry import run
from bayes_srgm.errors import DataError, ModelError
from bayes_srgm.models.formulas.latent_rate import LEARNED, LatentRate, learned
from bayes_srgm.priors import LogNormal
from bayes_srgm.runtime.numerics import Array
from bayes_srgm.runtime.threads import in_parallel

History = Mapping[Any, Data] | Iterable[Data]
#: The share of each prior's variance that a product's releases have in common.
SHARED = 0.5
#: Only the latest releases count, since products change.
_MOST_RELEASES = 10
_DRAWS = 1000
_SECONDS_A_DAY = 86_400
_PARAMETERS = ("rate", "onset", "life", "thin", "tail")


def _on_clock_of(record: Data, data: Data, name: Any) -> Observations:
    """An earlier release's observations, in the units of ``data``."""
    obs, own = Observations.of(record), Observations.of(data)
    units = record.standard_unit, data.standard_unit
    convertible = record.calendar and data.calendar
    if has_effort(record) != has_effort(data) or not (units[0] == units[1] or convertible):
        raise DataError(
            f"release {name} of the history is not on the same clock as the record.",
            "Give all of them one unit, and effort in all or none.",
        )
    scale = WEEK[units[1]] / WEEK[units[0]] if convertible and not has_effort(data) else 1.0
    rescaled = replace(obs, clock=obs.clock * scale, earliest=obs.earliest * scale)
    return replace(rescaled, own_time=None, own_week=own.week)


def _earlier(history: History, data: Data) -> list[Observations]:
    """The latest releases that have a failure, on the clock of ``data``."""
    if isinstance(history, Data | str) or not isinstance(history, Iterable):
        raise ModelError("history must hold records.", 'Write history={"2.0": record}.')
    named = dict(history if isinstance(history, Mapping) else enumerate(history, 1))
    found = []
    for name, given in named.items():
        if not isinstance(record := given, Data):
            raise DataError(f"release {name} of the history is no record.", "Use bs.read_groups.")
        if replace(record, **data.labels) == data:
            raise DataError(
                f"release {name} of the history is the record itself, which would count twice.",
                "Leave it out.",
            )
        if (now := data.date(data.end)) and record.origin:  # Nothing after now may be known.
            days = (now.timestamp() - record.origin.timestamp()) / _SECONDS_A_DAY
            times, seen = record.cumulative()
            if not seen[times <= days].any():
                continue
            record = record.until(min(days, record.end))
        obs = _on_clock_of(record, data, name)
        found += [(record.origin, obs)] * bool(obs.n)
    if all(origin for origin, _ in found):
        found.sort(key=lambda pair: pair[0].timestamp())  # type: ignore[union-attr]
    return [obs for _, obs in found[-_MOST_RELEASES:]]


def _usual(model: LatentRate, releases: list[Observations]) -> dict[str, Any]:
    """The priors of a typical release, scaled to the median size of these ones."""
    n, end = np.median([(obs.n, obs.end) for obs in releases], axis=0)
    priors, week = model.with_defaults(n, end).priors, releases[0].week
    for name, (median, spread) in learned(model.table).items() if week else ():
        priors[name] = LogNormal(np.log(median * week ** LEARNED[name]), spread)
    return {name: priors[name] for name in _PARAMETERS if name in model.left_out}


def _evidence(model: LatentRate, usual: dict[str, Any], obs: Observations) -> Array:
    """What one release says about the product's offset, measured in the priors' sds.

    This is a Gaussian likelihood: its precision matrix, with precision times mean as a last column.
    """
    full = model.replace(**usual).scaled_to(obs)
    settings = Settings(_DRAWS, 1, -1, 1, 0)
    draws = run(full, full.prepare(obs), "exact", settings, rough=True)[2].values
    z = np.array([(np.log(draws[k][0]) - p.mu) / p.sigma for k, p in usual.items()])
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(z)))
    precision, unit = (axes / variances.clip(1e-6, 1)) @ axes.T, np.eye(len(z))
    own = np.column_stack([precision - unit, precision @ z.mean(axis=1)])
    return np.linalg.solve(unit + (1 - SHARED) * own[:, :-1], own)


def informed(models: dict[str, Any], history: History, data: Data, cores: int) -> dict[str, Any]:
    """The same models, with the left-out priors of each `LatentRate` set from earlier releases."""
    latent = {name: one for name, one in models.items() if isinstance(one, LatentRate)}
    if not latent:
        raise ModelError(
            "history informs the priors of latent-rate, which is not among the models.",
            "Add it, or use bs.pool for another model.",
            argument="history",
        )
    releases = _earlier(history, data)

    def shifted(model: LatentRate) -> LatentRate:
        if not releases or not (usual := _usual(model, releases)):
            return model
        parts = in_parallel(lambda obs: _evidence(model, usual, obs), releases, cores)
        total = np.sum(list(parts), axis=0)
        covariance = np.linalg.inv(np.eye(len(usual)) / SHARED + total[:, :-1])
        means, sds = covariance @ total[:, -1], np.sqrt(1 - SHARED + np.diag(covariance))
        moved = zip(usual.items(), means, sds, strict=True)
        priors = {k: LogNormal(p.mu + p.sigma * mean, p.sigma * sd) for (k, p), mean, sd in moved}
        return model.with_learned(priors) if releases[0].week else model.replace(**priors)

    return models | {name: shifted(model) for name, model in latent.items()}
