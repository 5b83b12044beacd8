"""A weighted mixture of models' posteriors, which answers every question that one fit does."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import Any, Self

import numpy as np

from bayes_srgm.data.identity import common_record
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.errors import DataError, ModelError, warn
from bayes_srgm.models.base import Model
from bayes_srgm.posterior.answers import Answers, Question
from bayes_srgm.posterior.caveats import (
    attributed,
    gathered,
    holders,
    html_with_caveats,
    with_caveats,
)
from bayes_srgm.posterior.diagnostics import summarise
from bayes_srgm.posterior.endless import LIFETIME, withholding
from bayes_srgm.posterior.estimate import Estimate, percent
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.posterior.fitting import fit
from bayes_srgm.posterior.groups import by_observation, dataset, for_arviz
from bayes_srgm.progress import track
from bayes_srgm.runtime.lazy import pd, xr
from bayes_srgm.runtime.numerics import Array, Seed, durations, seed_of, whole
from bayes_srgm.runtime.threads import in_parallel, seed_for
from bayes_srgm.storage.trees import Parts, Saveable, from_frame, pack_all, to_frame, unpack_all

#: The draws in an average's answers, by default.
DRAWS = 8000
#: Each model is fitted with at least this many draws, so that its own fit is of use.
_FEWEST_DRAWS = 1000
#: A caveat of the members is the average's if those that have it carry this much of the weight.
_MATERIAL = 0.01
GIVEN = "The weights are your own."


def apportion(weights: pd.Series, total: int) -> pd.Series:
    """Whole numbers in proportion to the weights that add up to ``total``."""
    running = np.round(total * weights.cumsum() / weights.sum()).astype(int)
    return pd.Series(np.diff(running, prepend=0), weights.index)


def slowest_first(models: Mapping[str, Model], names: Iterable[str]) -> list[str]:
    """The order of work that leaves no core waiting long for another at the end."""
    return sorted(
        names, key=lambda k: (not models[k].uses_importance_sampling, -len(models[k].parameters))
    )


def _shares(weights: pd.Series) -> pd.Series:
    """The positive weights, scaled to add up to one."""
    if not weights.any():
        raise ModelError("every weight is zero.", "Give some model a positive one.")
    shares = weights.astype(float).rename("weight").rename_axis("model")
    return shares[shares > 0] / shares.sum()


def _kinds(shares: pd.Series, models: Mapping[str, Model]) -> dict[str, Any]:
    """The fields of an `Average` that say how each of its models counts the faults left."""
    finite = shares[[models[name].finite for name in shares.index]]
    endless = shares.index.drop(finite.index)
    with_content = tuple(name for name in endless if models[name].has_fault_content)
    return {"finite": finite, "with_content": with_content}


def _named(fits: Mapping[str, Fit] | Iterable[Fit]) -> dict[str, Fit]:
    """Fits by name."""
    given = fits.values() if isinstance(fits, Mapping) else fits
    listed = list(given) if isinstance(given, Iterable) else []
    if not listed or not all(isinstance(one, Fit) for one in listed):
        raise ModelError("an average is made of fits.", "List results of bs.fit or bs.from_idata.")
    by_name = dict(fits) if isinstance(fits, Mapping) else {one.model.name: one for one in listed}
    if len(by_name) < len(listed):
        raise ModelError("two fits share a name.", 'Name them yourself: {"a": one, "b": other}.')
    return by_name


def _record_of(fits: Iterable[Fit]) -> Data:
    """The one record that all these fits are of."""
    try:
        return common_record([one.data for one in fits])
    except DataError as error:
        raise ModelError(
            f"the fits are of different records: {error.cause}.", "Fit every model to the same one."
        ) from None


@dataclass(frozen=True, eq=False, repr=False)
class Average(Answers, Saveable):
    """The result of `Ranking.average` or `Average.of`. It has all the methods of `Answers`.

    Attributes
    ----------
    data, seed
        The failures, and the seed of the draws.
    weights
        Each model's weight, by name.
    fits
        The fit of each model that has enough weight to supply a draw.
    size
        The number of draws in an answer, shared among the models by weight.
    rule
        How the weights were set, in a sentence.
    """

    kind = "average"
    data: Data
    seed: int
    weights: pd.Series
    fits: dict[str, Fit]
    size: int
    #: The weights of the models that have a total of faults.
    finite: pd.Series
    rule: str = GIVEN
    scores: pd.DataFrame | None = None
    #: The models whose failures never run out, but whose fault content gives them faults left.
    with_content: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        fits: Mapping[str, Fit] | Iterable[Fit],
        weights: Mapping[str, float] | pd.Series | None = None,
        *,
        draws: int = DRAWS,
        seed: Seed = 0,
    ) -> Average:
        """Mix fits of one record, whoever made them.

        Parameters
        ----------
        fits
            Fits by name, or a list of fits, which are then named for their models.
        weights
            Each fit's weight by name, on any scale; by default equal.
        draws, seed
            The number of draws in an answer, and the seed of simulated ones.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fits = [bs.fit(name, bs.dataset("ntds")) for name in ("jm", "go-nhpp")]
        >>> bs.Average.of(fits, {"jm": 3, "go-nhpp": 1}).weights.tolist()
        [0.75, 0.25]
        """
        by_name = _named(fits)
        data = _record_of(by_name.values())
        given = dict.fromkeys(by_name, 1.0) if weights is None else weights
        if not isinstance(given, Mapping | pd.Series) or set(given.keys()) != set(by_name):
            raise ModelError(f"weights must name each fit once: {', '.join(by_name)}.")
        values = durations([given[name] for name in by_name], "weights")
        shares = _shares(pd.Series(values, list(by_name)))
        kept = {name: by_name[name] for name in shares.index}
        kinds = _kinds(shares, {name: one.model for name, one in kept.items()})
        return cls(data, seed_of(seed), shares, kept, whole(draws, "draws"), **kinds)

    @property
    def infinite_weight(self) -> float:
        """The weight of the models whose failures never run out."""
        return float(self.weights.drop(self.finite.index).sum())

    @property
    def capped_weight(self) -> float:
        """The weight of the models that have no faults left, and count failures up to a cap."""
        return float(self.weights.drop([*self.finite.index, *self.with_content]).sum())

    @property
    def has_faults_left(self) -> bool:
        """Whether `remaining` is defined: some model is finite, or declares its fault content."""
        return bool(len(self.finite) or self.with_content)

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple({name: None for one in self.fits.values() for name in one.covariates})

    @cached_property
    def caveats(self) -> tuple[str, ...]:  # type: ignore[override]
        """The members' caveats, each once, if those that have it carry 1% of the weight."""
        return self._material({name: one.caveats for name, one in self.fits.items()})

    def _material(self, caveats: Mapping[str, tuple[str, ...]]) -> tuple[str, ...]:
        return tuple(
            attributed(caveat, names, len(self.fits))
            for caveat, names in holders(caveats).items()
            if self.weights[names].sum() >= _MATERIAL
        )

    @cached_property
    def places(self) -> dict[str, Array]:
        """For each model that supplies any, where its draws stand among an answer's."""
        shares = apportion(self.weights, self.size)
        order = np.random.default_rng(self.seed).permutation(self.size).argsort()
        parts = zip(shares.index, np.split(order, shares.cumsum().to_numpy()[:-1]), strict=True)
        return {name: places for name, places in parts if len(places)}

    def _mix(self, question_for: Callable[[Fit], Question]) -> Array:
        members = [(self.fits[name], len(places)) for name, places in self.places.items()]
        parts = [one.ask(question_for(one), share) for one, share in members]
        return np.concatenate(parts, axis=-1)[
            ..., np.concatenate([*self.places.values()]).argsort()
        ]

    def ask(self, question: Question) -> Array:
        return self._mix(lambda _: question)

    def draw_remaining(self, rng: np.random.Generator) -> tuple[Array, str]:
        if not self.has_faults_left:
            raise ModelError(
                "faults left is undefined: in every model with weight, failures never run out.",
                "Ask for a forecast over a stated horizon, or include a finite model.",
            )

        def question_for(one: Fit) -> Question:
            if one.model.has_faults_left:
                return lambda process: process.remaining(rng)
            return lambda process: process.counts(np.array([[LIFETIME * self.data.end]]), rng)

        return self._mix(question_for)[0], " ".join(self._how_counted())

    def _how_counted(self) -> Iterator[str]:
        """The caveats on how the members count the faults left."""
        if self.capped_weight:
            which = ", and that state no fault content," if self.with_content else ""
            yield (
                f"Models whose failures never run out{which} carry {percent(self.capped_weight)} "
                f"of the weight, and count those in {LIFETIME} times the testing so far."
            )
        stated = {name: one.model.faults_left_caveat for name, one in self.fits.items()}
        yield from self._material({name: (text,) for name, text in stated.items() if text})

    def _withholding(self, left: Estimate) -> Estimate:
        capped = np.zeros(self.size, bool)
        for name, places in self.places.items():
            capped[places] = not self.fits[name].model.has_faults_left
        return withholding(left, capped, self.data.n)

    @property
    def pcpo(self) -> pd.DataFrame:
        """The table of `pcpo` for the mixture, each row under the weights known before it."""
        if self.scores is None:
            raise ModelError(
                "these fits have seen the whole record, so their average has no PCPO.",
                "Use bs.compare(data, models).average().",
            )
        return self.scores

    def summary(self, mass: float = 0.9, *, kind: str = "eti") -> pd.DataFrame:
        """As `Fit.summary`, for what the models share: the intensity now, and the faults left.

        If some model has no faults left to count, their mean and sd are infinite, and so are the
        errors of those. The table's ``attrs["caveats"]`` has the answers' caveats.
        """
        shared = {"intensity": self.intensity(self.data.end)}
        if self.has_faults_left:
            shared["faults_left"] = self.remaining()
        for name, one in self.fits.items():
            for problem in one.engine_problems:
                warn(f"{name}: {problem}")
        table = summarise({name: x.draws.values for name, x in shared.items()}, mass, kind)
        moments = ["mean", "sd", "mcse_mean", "mcse_sd"]
        table.loc[[name for name, x in shared.items() if "mean" in x.withheld], moments] = np.inf
        table.attrs["caveats"] = gathered(*(x.caveats for x in shared.values()))
        return table

    def replicate(self, draws: int = 500, *, seed: Seed = None) -> xr.DataTree:
        """As `Fit.replicate`, with each model supplying its share of the draws."""
        supplied = pd.Series({name: len(places) for name, places in self.places.items()})
        shares = apportion(supplied, min(whole(draws, "draws"), self.size)).items()
        trees = [self.fits[str(k)].replicate(share, seed=seed) for k, share in shares if share]
        drawn = xr.concat([tree["posterior_predictive"].to_dataset() for tree in trees], "draw")
        trees[0]["posterior_predictive"] = drawn.assign_coords(draw=np.arange(drawn.sizes["draw"]))
        return trees[0]

    @cached_property
    def idata(self) -> xr.DataTree:
        """ArviZ's groups, with one chain of what all the models have in common.

        The posterior has the ``intensity`` now and, as a coordinate, the ``model`` behind each
        draw. Predictions has ``faults_left``, if `remaining` is defined. For a model's own
        parameters, see ``fits[name].idata``.
        """
        names = np.empty(self.size, object)
        for name, places in self.places.items():
            names[places] = name
        posterior = dataset({"intensity": self.intensity(self.data.end).draws.values})
        groups = {
            "posterior": posterior.assign_coords(model=("draw", names.astype(str))),
            "observed_data": by_observation(Observations.of(self.data).observed),
        }
        if self.has_faults_left:
            left = self.remaining()
            said = {"note": left.note, "caveats": " ".join(left.caveats)}
            groups["predictions"] = xr.Dataset({"faults_left": left.draws}, attrs=said)
        return xr.DataTree.from_dict(groups)

    def to_arviz(self) -> Any:
        """`idata` as the installed ``import arviz`` takes it: InferenceData or a DataTree."""
        return for_arviz(self.idata)

    def to_parts(self, brief: bool = False) -> Parts:
        description = {"seed": self.seed, "size": self.size, "weights": self.weights.to_dict()}
        description |= {"fits": list(self.fits), "finite": list(self.finite.index)}
        description |= {"rule": self.rule, "with_content": list(self.with_content)}
        if self.scores is not None:
            description["scores"] = from_frame(self.scores)
        return Parts(self.data, description, pack_all(self.fits.values()))

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        data, said, tree = parts
        weights = pd.Series(said["weights"], name="weight").rename_axis("model")
        fits = unpack_all(said["fits"], tree, Fit)
        scores = to_frame(said["scores"]) if "scores" in said else None
        how = weights[said["finite"]], said.get("rule", ""), scores
        with_content = tuple(said.get("with_content", ()))
        return cls(data, said["seed"], weights, fits, said["size"], *how, with_content)

    def _heading(self) -> str:
        return f"Average of {len(self.fits)} models, {self.size} draws, seed {self.seed}"

    def __repr__(self) -> str:
        table = self.weights.to_string(float_format="{:.3f}".format)
        return with_caveats(f"{self._heading()}\n{table}\n{self.rule}", self.caveats)

    def _repr_html_(self) -> str:
        table = self.weights.to_frame().to_html(float_format="{:.3f}".format)
        html = f"<p>{escape(self._heading())}</p>{table}<p>{escape(self.rule)}</p>"
        return html_with_caveats(html, self.caveats)


def average(
    data: Data,
    models: dict[str, Model],
    weights: pd.Series,
    size: int,
    seed: int,
    cores: int,
    made: Mapping[str, Fit],
) -> Average:
    """Fit the models that have weight, but for those whose fits are ``made``, and mix them."""
    shares = _shares(weights)
    needed = apportion(shares, size)
    names = [name for name in shares.index if needed[name]]

    def one(name: str) -> Fit:
        draws = -(-max(int(needed[name]), _FEWEST_DRAWS) // 4)
        return fit(models[name], data, draws=draws, cores=1, seed=seed_for(seed, name))

    rest = slowest_first(models, (name for name in names if name not in made))
    work = track(in_parallel(one, rest, cores), "Fitting the models", len(rest))
    fits = {**made, **dict(zip(rest, work, strict=True))}
    members = {name: fits[name] for name in names}
    return Average(data, seed, shares, members, size, **_kinds(shares, models))
