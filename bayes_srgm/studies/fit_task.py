"""One fit of a study, and the figures that are kept of it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from bayes_srgm.checks.scoring import kolmogorov
from bayes_srgm.classical.mle import MLE, NO_MAXIMUM, mle
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines import Settings
from bayes_srgm.engines.propriety import missing_moments
from bayes_srgm.errors import DataError, ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.futures.effort_process import on_record
from bayes_srgm.posterior.binding import bind, log_likelihood
from bayes_srgm.posterior.diagnostics import complaints, summarise
from bayes_srgm.posterior.fit import fit_silently
from bayes_srgm.runtime.numerics import Array, quiet
from bayes_srgm.selection.prequential import doubts, first_scored, score
from bayes_srgm.studies.design import Cell, Options, Replicates
from bayes_srgm.studies.fingerprint import seed_for

#: A fit as plain data. It has "failure", the reason, with "retry" if the cause may pass; or
#: "engine", "doubts", "figures" of the whole fit, and "estimates": further figures for each
#: quantity. What does not apply is absent.
Outcome = dict[str, Any]
#: Faults left are random even at known parameters, so the MLE's is a mean of this many draws.
_PLUG_IN_DRAWS = 1000
#: Fewer independent draws than this give rough intervals.
_FEWEST_DRAWS = 400


@dataclass(frozen=True)
class Trial:
    """A cell's fit to one replicate, counted from 1. Calling it gives the outcome."""

    cell: Cell
    replicate: int

    def __call__(self) -> Outcome:
        try:
            return self._outcome()
        except (DataError, ModelError) as error:
            return {"failure": str(error)}
        except (MemoryError, OSError, ImportError):
            raise  # This is the machine's trouble, and must not be stored as the fit's.
        except Exception as error:  # A user's formula can raise anything.
            return {"failure": f"{type(error).__name__}: {error}", "retry": True}

    @quiet
    def _outcome(self) -> Outcome:
        cell, model, options = self.cell, self.cell.model, self.cell.options
        data_seed = seed_for(options.settings.seed, cell.data_name, self.replicate)
        settings = replace(options.settings, seed=seed_for(data_seed, cell.name, repr(model)))
        data, truth = self._data(data_seed)
        obs, rng = Observations.of(data), np.random.default_rng([settings.seed, 1])

        fit = fit_silently(model, data, options.engine, settings)
        derived = _derived(model, fit.draws, settings.chains * settings.draws, data, options, rng)
        draws = fit.draws | {name: x.reshape(fit.shape) for name, x in derived.items()}
        if not draws:
            raise ModelError(f"{model} has nothing to estimate. Give a parameter a prior.")
        estimates, problems = _estimates(draws, list(fit.draws), fit.engine, options.mass)
        problems = fit.engine_problems + problems + missing_moments(fit.model, fit.observations)

        figures: dict[str, float] = {"n": obs.n}
        if fit.log_evidence is not None:
            figures["log_evidence"] = fit.log_evidence
        if options.pcpo:
            scores, trouble = _prequential(model, obs, options.start, settings)
            figures, problems = figures | scores, problems + trouble
        for name in estimates.keys() & truth.keys():
            row = estimates[name]
            row |= {"truth": truth[name], "covered": row["low"] <= truth[name] <= row["high"]}
        if options.mle:
            for name, row in _likelihood(model, data, truth, options, rng).items():
                estimates[name] |= row
        return {
            "engine": fit.engine,
            "doubts": problems,
            "figures": {name: float(x) for name, x in figures.items()},
            "estimates": {q: {k: float(x) for k, x in row.items()} for q, row in estimates.items()},
        }

    def _data(self, seed: int) -> tuple[Data, dict[str, float]]:
        """The data, and the true value of each quantity that has one."""
        source = self.cell.source
        if not isinstance(source, Replicates):
            return source, {}
        made, rng = source._draw(seed), np.random.default_rng([seed, 1])
        derived = _derived(source.truth, made.params, 1, made.data, self.cell.options, rng)
        # Another model's parameter means something else, even under the same name.
        shared = made.params if source.truth.name == self.cell.model.name else {}
        return made.data, shared | {name: x.item() for name, x in derived.items()}


def _derived(
    model: Model,
    values: Mapping[str, Any],
    size: int,
    data: Data,
    options: Options,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """Faults left and chances of survival at these values of the parameters."""
    obs = model.prepare(Observations.of(data))
    process = on_record(bind(model, values, size).process(obs), data)
    derived = {"remaining": process.remaining(rng)} if model.has_faults_left else {}
    for x in options.survival:
        derived[f"survival({x:.15g})"] = process.survival(np.array([[x]]))
    return derived


def _estimates(
    draws: dict[str, Array], parameters: list[str], engine: str, mass: float
) -> tuple[dict[str, dict[str, float]], list[str]]:
    """Each quantity's estimate, interval and diagnostics, and what is wrong with them."""
    tail, rows = (1 - mass) / 2, {}
    for name, x in draws.items():
        ordered = np.sort(x, axis=None)
        places = np.ceil(np.array([tail, 0.5, 1 - tail]) * x.size - 1e-9).astype(int) - 1
        low, median, high = ordered[np.maximum(places, 0)]
        sd = x.std(ddof=x.size > 1)
        rows[name] = {"mean": x.mean(), "sd": sd, "median": median, "low": low, "high": high}
        rows[name] |= {"ess": x.size, "mcse": sd / np.sqrt(x.size)}
    lost = [name for name, row in rows.items() if not np.isfinite(row["mean"])]
    problems = [f"Some draws of {', '.join(lost)} overflowed. Use narrower priors."] * bool(lost)
    if engine == "exact":  # Independent draws need no diagnostics, which cost more than the fit.
        if (size := min(x.size for x in draws.values())) < _FEWEST_DRAWS:
            problems.append(f"Intervals from {size} draws are rough. Use {_FEWEST_DRAWS} or more.")
        return rows, problems
    summary = summarise(draws, mass)
    for name, row in summary.to_dict("index").items():
        ess = min(row["ess_bulk"], row["ess_tail"])
        rows[str(name)] |= {"r_hat": row["r_hat"], "ess": ess, "mcse": row["mcse_mean"]}
    return rows, problems + complaints(summary.loc[parameters], independent=False)


def _prequential(
    model: Model, obs: Observations, start: int | None, settings: Settings
) -> tuple[dict[str, float], list[str]]:
    """The summed log PCPO and the u-plot's distance, from a start that all models share."""
    try:
        first = first_scored(obs, start, bool(model.left_out))
        if first == len(obs):
            return {}, []
        table = score(model, obs, first, "auto", settings).table()
    except ModelError as error:
        return {}, [f"There is no PCPO: {error}"]
    total, u = table["log_pcpo"].to_numpy().sum(), table["u"].to_numpy()
    return {"log_pcpo": total, "ks": kolmogorov(u)}, doubts(table)


def _maximum(model: Model, data: Data) -> MLE | None:
    try:
        return mle(model, data)
    except ModelError:
        return None


def _likelihood(
    model: Model, data: Data, truth: dict[str, float], options: Options, rng: np.random.Generator
) -> dict[str, dict[str, float]]:
    """The MLE where there is one, and whether its profile-likelihood interval holds the truth."""
    if (best := _maximum(model, data)) is None:
        return {}
    free, obs = [*model.priors, *model.left_out], Observations.of(data)
    rows: dict[str, dict[str, float]] = {name: {} for name in free}
    if best.status != NO_MAXIMUM:
        plugged = _derived(model, best.params, _PLUG_IN_DRAWS, data, options, rng)
        rows = {name: {"mle": best.params[name]} for name in free}
        rows |= {name: {"mle": x.mean()} for name, x in plugged.items()}
    known = {name: truth[name] for name in free if name in truth}
    cut = best.loglik - chdtri(1, 1 - options.mass) / 2
    # No profile lies below the likelihood at the truth, which mostly spares the search.
    inside = bool(known) and log_likelihood(model, best.params | known, 1, obs)[0] >= cut
    for name, value in known.items():
        held = None if inside else _maximum(model.replace(**{name: value}), data)
        rows[name]["mle_covered"] = inside or (held is not None and held.loglik >= cut)
    return rows
