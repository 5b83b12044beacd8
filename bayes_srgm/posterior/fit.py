"""One model's posterior: its draws, where they came from, and how far to trust them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from html import escape
from typing import Any, Self

import numpy as np

from bayes_srgm import __version__
from bayes_srgm.data.identity import calendar_difference, continuation
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.engines import Draws, Settings, error_bound
from bayes_srgm.engines.propriety import improper, missing_moments
from bayes_srgm.engines.registry import run
from bayes_srgm.engines.search import any_vague, out_of_range
from bayes_srgm.errors import DataError, ModelError, engine_option, warn
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import from_record, to_record
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.futures.covariate_process import CovariateProcess
from bayes_srgm.models.futures.effort_process import on_record
from bayes_srgm.models.futures.process import Process
from bayes_srgm.models.identity import Behaviour, edited, own_names
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.posterior import provenance
from bayes_srgm.posterior.allocation import Allocation, allocate, effects
from bayes_srgm.posterior.answers import Answers, Question
from bayes_srgm.posterior.binding import bind
from bayes_srgm.posterior.diagnostics import complaints, summarise
from bayes_srgm.posterior.estimate import MASS, number
from bayes_srgm.posterior.groups import (
    by_observation,
    dataset,
    for_arviz,
    log_likelihood,
    period_replicates,
    replicates,
)
from bayes_srgm.runtime.lazy import pd, xr
from bayes_srgm.runtime.numerics import Array, Seed, quiet, seed_of, whole
from bayes_srgm.runtime.threads import cores_to_use
from bayes_srgm.storage.trees import Parts, Saveable

#: The pointwise log-likelihood is left out by default beyond this many values (400 MB).
_MOST_POINTWISE = 50_000_000
_LEFT_OUT = "left out for its size; fit with log_likelihood=True"
_MOST_DIVERGENCES = 0.005
#: The draws at which a vague prior is checked for values too extreme to compute with.
_CHECKED = 1000
#: The `Fit.engine` of draws that the user made.
EXTERNAL = "external"
#: That of one release's part of a hierarchical model.
POOLED = "pooled"
_OUTDATED = (
    "These draws were saved by version 0.1, whose drifting models had no path. The answers come "
    "from a new fit under the same priors; bs.fit(fit.model, fit.data) gives its draws."
)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Answers, Saveable):
    """The result of `fit` or `from_idata`. It has all the methods of `Answers`.

    Attributes
    ----------
    model
        The model with every prior set.
    data
        The failures.
    engine
        The engine that ran, or "external" for draws of your own.
    seed, tune
        With the shape of the draws, what is needed to repeat the fit.
    defaults
        The parameters whose priors were left out and set from the data.
    drawn
        The engine's whole result: draws, sampler statistics and any latent paths.
    pointwise
        Whether `idata` has the pointwise log-likelihood; None leaves that to its size.
    groups
        ArviZ groups that came with the draws, from `from_idata` or a file.
    outdated
        Whether the draws were saved from an earlier form of the model. They are kept, but are
        not its posterior, so a new fit gives the answers.
    doubts
        Why the draws may not belong to this model and these data, if they were made elsewhere.
    """

    kind = "fit"
    model: Model
    data: Data
    engine: str
    seed: int
    tune: int
    defaults: tuple[str, ...]
    drawn: Draws
    pointwise: bool | None = None
    groups: dict[str, xr.Dataset] = field(default_factory=dict)
    outdated: bool = False
    doubts: tuple[str, ...] = ()
    _processes: dict[int | None, Process] = field(default_factory=dict, init=False)
    #: What a user's own formulas gave at these draws when the fit was made.
    _behaviour: Behaviour | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        if own_names(self.model):
            behaviour = Behaviour.of(self.model, Observations.of(self.data), self.draws)
            vars(self).update(_behaviour=behaviour)

    def _require_unchanged(self) -> None:
        """Refuse to answer if a constant that the user's formulas read has been changed."""
        if self._behaviour and not self._behaviour.holds_for(self.model, self.observations):
            raise edited(self.model, "this fit was made")

    @property
    def draws(self) -> dict[str, Array]:
        """Each free parameter's draws as an array by chain and draw."""
        return self.drawn.values

    @property
    def shape(self) -> tuple[int, int]:
        """The number of chains, and of draws in each."""
        chains, draws = self.drawn.stats["diverging"].shape
        return chains, draws

    @property
    def log_evidence(self) -> float | None:
        """The log of the data's prior predictive density.

        The exact engine alone gives it, and only if every prior is proper. Otherwise it is None.
        """
        return self.drawn.log_evidence

    @property
    def error(self) -> float | None:
        """The estimated error of `log_evidence`."""
        return self.drawn.error

    @property
    def size(self) -> int:
        """The number of draws in all."""
        return self.drawn.stats["diverging"].size

    @cached_property
    def observations(self) -> Observations:
        """The data as the model's likelihood sees them."""
        return self.model.prepare(Observations.of(self.data))

    @cached_property
    def _renewed(self) -> Fit:
        """The fit that answers for `outdated` draws."""
        settings = Settings(self.shape[1], self.shape[0], -1, cores_to_use(None), self.seed)
        renewed = fit_silently(self.model, self.data, "auto", settings, self.pointwise)
        for problem in renewed.engine_problems:
            warn(problem)
        renewed._warn_once()
        return renewed

    def bound(self, size: int | None = None) -> Model:
        """The model with arrays for parameters: every draw, or ``size`` evenly spaced ones."""
        if self.outdated:
            return self._renewed.bound(size)
        self._require_unchanged()
        chosen = slice(None) if size is None else np.linspace(0, self.size - 1, size).astype(int)
        return bind(self.model, self.drawn, self.size, chosen)

    @quiet
    def process(self, size: int | None = None) -> Process:
        """The failure process from now on, at the draws that `bound` takes."""
        self._require_unchanged()
        if size not in self._processes:
            process = self.bound(size).process(self.observations)
            self._processes[size] = on_record(process, self.data)
        return self._processes[size]

    def ask(self, question: Question, size: int | None = None) -> Array:
        """Put a question to every draw, or to one chain of ``size`` evenly spaced ones."""
        self._warn_once()
        return question(self.process(size)).reshape(-1, *((1, size) if size else self.shape))

    def _curve(self, process: Process, t: Array) -> Array:
        return process.mean_value(t)

    @property
    def _drawable(self) -> Model:
        """The model without its improper priors, from which nothing can be drawn."""
        priors = self.model.priors.items()
        return self.model.at(**{name: None for name, prior in priors if not prior.proper})

    def prior_draws(self, size: int) -> dict[str, Array]:
        """Draws from each proper prior: ``size`` of them, or those given to `from_idata`."""
        ours = self._drawable.sample_prior(self._rng("prior", None), size)
        if self.engine != EXTERNAL or "prior" not in self.groups:
            return ours
        return ours | {str(name): x.values.ravel() for name, x in self.groups["prior"].items()}

    def draw_remaining(self, rng: np.random.Generator) -> tuple[Array, str]:
        self.model.require_finite()
        return self.ask(lambda process: process.remaining(rng))[0], self.model.faults_left_caveat

    def require_priors(self, if_external: str, if_pooled: str) -> None:
        """Refuse, with one of these remedies, if the model does not hold all its priors."""
        if not (unknown := ", ".join(self.model.left_out)):
            return
        if self.engine == POOLED:
            raise ModelError(
                f"this fit is one release of a pool, so the prior of {unknown} depends on the "
                "other releases.",
                if_pooled,
            )
        raise ModelError(f"the prior of {unknown} is known only to your own model.", if_external)

    def update(self, data: Data, *, cores: int | None = None, seed: Seed = None) -> Fit:
        """Fit again, under the same priors, now that more has been seen.

        Default priors stay as the first record set them, so this is Bayes' rule on the new part.

        Parameters
        ----------
        data
            The whole record so far, of which this fit's is the beginning. It must have the same
            unit, effort and covariates; if it has no unit, it takes this one's.
        cores, seed
            As for `fit`; the seed is by default this fit's.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> bs.fit("jm", bs.dataset("ntds").until(100)).update(bs.dataset("ntds")).data.n
        26
        """
        require_data(data)
        self.require_priors(
            "Sample that on the longer record, or give from_idata a model with its priors.",
            "Call bs.pool again with the longer record.",
        )
        self._require_unchanged()
        try:
            data = continuation(data, self.data)
        except DataError as error:
            raise DataError(
                f"{data!r} does not begin with the record that was fitted, {self.data!r}: "
                f"{error.cause}.",
                "Pass all the data so far or, for other data, use bs.fit(fit.model, data).",
            ) from None
        if difference := calendar_difference(self.data, data):
            warn(
                f"Of the record that was fitted and the new one, {difference}. The priors stay as "
                "the first record set them; to set them afresh, use bs.fit."
            )
        sampled = self.engine not in ("exact", EXTERNAL)
        engine, tune = (self.engine, self.tune) if sampled else ("auto", -1)
        seed = self.seed if seed is None else seed_of(seed)
        settings = Settings(self.shape[1], self.shape[0], tune, cores_to_use(cores), seed)
        model = self.model.carried_on(self.observations.end, Observations.of(data).end)
        later = fit_silently(model, data, engine, settings, self.pointwise)
        for problem in later.engine_problems:
            warn(problem)
        return replace(later, defaults=self.defaults)

    # Covariates

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.model.covariates

    def _with_covariates(self) -> CovariateProcess:
        if not isinstance(process := self.bound().process(self.observations), CovariateProcess):
            raise ModelError(f"{self.model.name} has no covariates.", "Fit a bs.Covariates model.")
        return process

    def effects(self, mass: float = 0.9) -> pd.DataFrame:
        """For each covariate, beta: the change in the log rate for one more of its own units.

        Beside beta's mean, median and interval are the covariate's ``sd``, the median ``factor``
        on the rate from one sd more, and the chance that beta is ``positive``.
        """
        return effects(self._with_covariates(), mass)

    def allocate(self, budget: float, costs: Mapping[str, float], periods: int = 1) -> Allocation:
        """Split a budget among activities so as to find the most failures.

        Each amount stays within the range that was seen, where the model has been tried.

        Parameters
        ----------
        budget
            What there is to spend in all.
        costs
            The cost of one unit of each covariate that can be bought. The others, and any effort,
            go on as lately.
        periods
            How many periods the budget is spread over.

        Returns
        -------
        Allocation
            The amounts, and the gain over the usual split with its uncertainty.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit(bs.Covariates(names=["tc"]), bs.dataset("dmetrics1"))
        >>> fit.allocate(100, {"tc": 2}).plan
        {'tc': 50.0}
        """
        self._warn_once()
        process, chains = self._with_covariates(), self.shape[0]
        return allocate(process, self.data, chains, budget, costs, periods, self.caveats)

    # ArviZ

    @cached_property
    def idata(self) -> xr.DataTree:
        """ArviZ's groups posterior, prior, log_prior, log_likelihood, observed_data, sample_stats.

        The observed variable, "failures", holds the gaps or the counts. A failure-free tail
        counts in the last gap's log-likelihood or, before any failure, stands as the one gap. The
        log prior has any hyperparameter integrated out, and the prior group leaves out improper
        priors. Paths that go with the draws are in a group "latent". The tree is built on first
        use.
        """
        groups = self._groups()
        if self.pointwise is None and len(self.observations) * self.size > _MOST_POINTWISE:
            groups["posterior"].attrs["log_likelihood"] = _LEFT_OUT
        elif self.pointwise is not False and "log_likelihood" not in groups:
            found = log_likelihood(self.model, self.drawn, self.observations)
            groups["log_likelihood"] = found.assign_attrs(groups["observed_data"].attrs)
        return xr.DataTree.from_dict(groups)

    @quiet
    def _groups(self) -> dict[str, xr.Dataset]:
        """The groups that came with the draws, and those that cost little to make."""
        attrs = {
            "inference_library": "bayes_srgm",
            "inference_library_version": __version__,
            "engine": self.engine,
        }
        made = {
            "posterior": dataset(self.draws),
            "sample_stats": dataset(self.drawn.stats),
            "observed_data": by_observation(self.observations.observed),
        }
        if self.drawn.latent:
            made["latent"] = dataset(dict(self.drawn.latent))
        if (priors := self.model.priors) and not self.model.left_out:
            if before := self._drawable.sample_prior(self._rng("prior", None), self.size):
                made["prior"] = dataset({name: x.reshape(self.shape) for name, x in before.items()})
            made["log_prior"] = dataset({k: p.logpdf(self.draws[k]) for k, p in priors.items()})
        groups = {name: group.assign_attrs(attrs) for name, group in made.items()} | self.groups
        made_from = provenance.attributes(self.model, self.data, self._behaviour)
        return groups | {"posterior": groups["posterior"].assign_attrs(made_from)}

    def to_arviz(self, *, replicates: bool = False) -> Any:
        """`idata` as the installed ``import arviz`` takes it: InferenceData or a DataTree.

        Parameters
        ----------
        replicates
            Whether to add the posterior predictive group of ``replicate(pointwise=True)``.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> bs.fit("jm", bs.dataset("ntds")).to_arviz().posterior["N"].shape
        (4, 2000)
        """
        return for_arviz(self.replicate(pointwise=True) if replicates else self.idata)

    @quiet
    def replicate(
        self, draws: int = 500, *, pointwise: bool = False, seed: Seed = None
    ) -> xr.DataTree:
        """Posterior predictive data for ArviZ's checks, beside the data that were seen.

        Parameters
        ----------
        draws
            How many times to rerun the testing from time zero. "failures" holds the counts in
            the data's periods or, for times, in 20 equal ones.
        pointwise
            Instead give all of `idata`, with every gap or count redrawn under every draw, given
            the real ones before it. That matches the log-likelihood, as ``loo_pit`` needs. A gap
            is infinite if the failure never comes.
        seed
            By default the fit's own.
        """
        if self.outdated:
            return self._renewed.replicate(draws, pointwise=pointwise, seed=seed)
        rng = self._rng("replicate", seed)
        if pointwise:
            again, tree = replicates(self.bound(), self.observations, rng), self.idata.copy()
            tree["posterior_predictive"] = by_observation(again.reshape(*self.shape, -1))
            return tree
        bound = self.bound(min(whole(draws, "draws"), self.size))
        return period_replicates(bound, self.observations, self.data, rng)

    # Trust

    @cached_property
    def _table(self) -> pd.DataFrame:
        return summarise(self.draws, MASS)

    def table(self, mass: float = MASS, *, kind: str = "eti") -> pd.DataFrame:
        """The table of `summary`, without its warnings."""
        usual = (mass, kind) == (MASS, "eti")
        return self._table.copy() if usual else summarise(self.draws, mass, kind)

    @property
    def engine_problems(self) -> list[str]:
        """What the engine itself reported."""
        if self.error is not None and not self.error <= error_bound(self.model):
            return [
                f"The exact engine's estimated error is {self.error:.2g}, above its bound of "
                f"{error_bound(self.model)}. Use {engine_option('pymc')}, or narrower priors."
            ]
        if (share := self.drawn.stats["diverging"].mean()) > _MOST_DIVERGENCES:
            return [
                f"NUTS diverged on {share:.1%} of its draws, so it may have missed part of the "
                f"posterior. Use narrower priors, or {engine_option('exact')}."
            ]
        return self._out_of_range

    @cached_property
    def _out_of_range(self) -> list[str]:
        if self.engine == EXTERNAL or self.outdated or not any_vague(self.model):
            return []
        return out_of_range(self.model, self.observations, self.bound(min(self.size, _CHECKED)))

    @property
    def problems(self) -> list[str]:
        """Why these draws may not be the posterior, in plain words; empty if all is well."""
        return self.engine_problems + complaints(self.table(), self.engine == "exact")

    @property
    def notes(self) -> list[str]:
        """What a reader must know about this model on these data."""
        obs = self.observations
        notes = self.model.caveats(obs) + self._provenance + self._missing_moments
        if priors := improper(self.model):
            notes.append(
                f"The evidence is undefined under {priors}, since an improper prior has an "
                "arbitrary constant. Compare models by PCPO instead."
            )
        if obs.timed and obs.stop[0, 0] == 0 and isinstance(self.model.trend, NHPP):
            notes.append(
                f"The intensity at a failure at time zero is taken at time {obs.earliest:g}, "
                "halfway to the first later observation."
            )
        return notes

    @property
    def caveats(self) -> tuple[str, ...]:
        return (*self._sampling_problems, *self._provenance, *self._missing_moments)

    @cached_property
    def _missing_moments(self) -> list[str]:
        return missing_moments(self.model, self.observations)

    @cached_property
    def _sampling_problems(self) -> list[str]:
        if self.engine == POOLED and self.doubts:  # They are the problems of the whole pool.
            return []
        return self.engine_problems if self.engine == "exact" else self.problems

    @property
    def _provenance(self) -> list[str]:
        """What must be said about where the priors and the draws came from."""
        return [*self.model.sources, *self.doubts, *[_OUTDATED] * self.outdated]

    def _warn_once(self) -> None:
        """Answers from Markov chains are not given before their convergence has been checked."""
        if self.engine != "exact" and "_checked" not in vars(self):
            vars(self)["_checked"] = True
            for problem in complaints(self._table, independent=False):
                warn(problem)

    def summary(self, mass: float = MASS, *, kind: str = "eti") -> pd.DataFrame:
        """A row for each free parameter, warning of any `problems`.

        The columns are the mean, the sd, an interval as from `Estimate.interval`, and ArviZ's
        rank-normalised R-hat, bulk and tail effective sample sizes and Monte Carlo errors.
        """
        table = self.table(mass, kind=kind)
        vars(self)["_checked"] = True
        for problem in self.problems:
            warn(problem)
        return table

    # Saving

    def to_parts(self, brief: bool = False) -> Parts:
        self._require_unchanged()
        plain = ("engine", "seed", "tune", "defaults", "log_evidence", "error", "pointwise")
        description = {name: getattr(self, name) for name in (*plain, "outdated", "doubts")}
        description["behaviour"] = self._behaviour and asdict(self._behaviour)
        description |= {"model": to_record(self.model), "variables": list(self.draws)}
        if not brief:
            return Parts(self.data, description, self.idata)
        return Parts(self.data, description, xr.DataTree.from_dict(self._groups()))

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        data, said, tree = parts
        groups = {path.lstrip("/") or "/": group for path, group in tree.to_dict().items()}
        values, stats, latent = (
            {str(name): x.values for name, x in groups.get(group, {}).items()}
            for group in ("posterior", "sample_stats", "latent")
        )
        values = {name: values[name] for name in said["variables"]}
        drawn = Draws(values, stats, said["log_evidence"], said["error"], latent)
        made = said["engine"], said["seed"], said["tune"], tuple(said["defaults"])
        pointwise = said.get("pointwise", "log_likelihood" in groups)
        model = from_record(said["model"])
        pathless = isinstance(model, Wandering) and "wander" not in said["model"]["arguments"]
        outdated = said.get("outdated", pathless)
        doubts = tuple(said.get("doubts", ()))
        if "behaviour" not in said:
            model, doubts = provenance.of_older_fit(model, data, said["defaults"], drawn, groups)
        elif said["behaviour"]:
            saved = Behaviour(**said["behaviour"])
            if not saved.holds_for(model, Observations.of(data)):
                raise edited(model, "the file was saved")
        return cls(model, data, *made, drawn, pointwise, groups, outdated, doubts)

    @property
    def priors(self) -> dict[str, str]:
        """Each parameter's prior in words, marking those that are fixed or defaults."""
        return {
            name: f"fixed at {arg:g}"
            if isinstance(arg, float)
            else "shared with the other releases"
            if self.engine == POOLED
            else "as in your own model"
            if arg is None
            else f"{arg}{' (default)' if name in self.defaults else ''}"
            for name, arg in self.model.arguments.items()
        }

    def _heading(self) -> list[str]:
        chains, draws = self.shape
        evidence = "" if self.log_evidence is None else f", log evidence {self.log_evidence:.3f}"
        return [
            f"{self.model.name} on {repr(self.data)[1:-1].split(' ', 1)[1]}",
            f"{self.engine} engine, {chains} x {draws} draws, seed {self.seed}{evidence}",
            *(f"{name}: {prior}" for name, prior in self.priors.items()),
        ]

    def __repr__(self) -> str:
        table = [self.table().to_string(float_format=number)] if self.draws else []
        table += [self.effects().to_string(float_format=number)] if self.covariates else []
        return "\n".join([*self._heading(), *table, *self.problems, *self.notes])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(escape, self._heading()))
        remarks = "".join(f"<p><em>{escape(text)}</em></p>" for text in self.problems + self.notes)
        remarks = (self.effects().to_html(float_format=number) if self.covariates else "") + remarks
        return f"<p>{heading}</p>{self.table().to_html(float_format=number)}{remarks}"


def fit_silently(
    model: Model, data: Data, engine: str, settings: Settings, pointwise: bool | None = None
) -> Fit:
    """`fit` without its warnings, which threads cannot safely catch. They stay in ``problems``."""
    obs = Observations.of(data)
    full = model.scaled_to(obs)
    engine, tune, drawn = run(full, full.prepare(obs), engine, settings)
    calm = np.zeros((settings.chains, settings.draws), dtype=bool)
    drawn = replace(drawn, stats={"diverging": calm} | drawn.stats)
    return Fit(full, data, engine, settings.seed, tune, tuple(model.left_out), drawn, pointwise)
