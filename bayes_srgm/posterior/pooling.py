"""Several releases fitted together, so that each borrows strength from the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any, Self

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import has_effort, on_its_clock
from bayes_srgm.data.records import Data, require_data
from bayes_srgm.engines import Draws
from bayes_srgm.errors import DataError, ModelError, engine_option, unknown, warn
from bayes_srgm.models.base import Model
from bayes_srgm.models.capabilities import Noise
from bayes_srgm.models.catalogue import as_model, from_record, to_record
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.posterior.diagnostics import complaints, summarise
from bayes_srgm.posterior.estimate import MASS, number
from bayes_srgm.posterior.fit import POOLED, Fit
from bayes_srgm.posterior.fitting import fit, settings_of
from bayes_srgm.posterior.groups import dataset, for_arviz, labelled
from bayes_srgm.posterior.prior_predictive import PriorPredictive
from bayes_srgm.priors import Continuous
from bayes_srgm.priors.families import LOG_EXTREME
from bayes_srgm.runtime.lazy import pd, xr
from bayes_srgm.runtime.numerics import Array, Seed, quiet
from bayes_srgm.runtime.threads import seed_for
from bayes_srgm.storage.trees import Parts, Saveable, pack_all, unpack_all

_TUNE = 500


@dataclass(frozen=True, eq=False, repr=False)
class _NextRelease(PriorPredictive):
    """A release not yet begun, whose prior is the population of those that have."""

    population: dict[str, Array]
    problems: tuple[str, ...] = ()

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.problems

    @cached_property
    def draws(self) -> dict[str, Array]:
        return self.population

    def __repr__(self) -> str:
        first = self.forecast(self._observations.end)
        return f"{self.model.name} for a release to come\n{first!r}"


@dataclass(frozen=True, eq=False, repr=False)
class Pool(Saveable):
    """The result of `pool`. Index it by a release's name for that release's `Fit`.

    Attributes
    ----------
    model
        The model, with the priors of the typical release.
    fits
        Each release's fit, by name.
    population
        By chain and draw, ``omega_mu`` and ``omega_sigma`` and so on: the mean and sd of each
        parameter over releases, on its unconstrained scale, which is the log for a positive one.
    """

    kind = "pool"
    model: Model
    fits: dict[str, Fit]
    population: dict[str, Array]

    def __getitem__(self, release: str) -> Fit:
        if str(release) not in self.fits:
            raise ModelError(unknown("release", release, self.fits))
        return self.fits[str(release)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def _last(self) -> Fit:
        return list(self.fits.values())[-1]

    @quiet
    def next(self) -> PriorPredictive:
        """The answers for a release not yet begun, counted from its start.

        Its parameters are drawn from the population. With effort, ask in units of effort.
        """
        last, values = self._last, {}
        rng = np.random.default_rng(seed_for(last.seed, "next"))
        for name, prior in self.model.priors.items():
            mu, sigma = (self.population[f"{name}_{part}"].ravel() for part in ("mu", "sigma"))
            values[name] = prior.value(rng.normal(mu, sigma))
        like = replace(on_its_clock(last.data), name="", origin=None)
        return _NextRelease(self.model, like, (), last.size, last.seed, values, last.caveats)

    @cached_property
    def separate(self) -> dict[str, Fit]:
        """Each release fitted alone, under the priors of the typical release."""
        return {
            name: fit(self.model, one.data, draws=250, seed=one.seed)
            for name, one in self.fits.items()
        }

    @cached_property
    def idata(self) -> xr.DataTree:
        """ArviZ's groups: the `population` and each parameter by ``release``, and NUTS's own."""
        own = {
            name: labelled(
                np.stack([one.draws[name] for one in self.fits.values()], -1), release=list(self)
            )
            for name in self.model.priors
        }
        posterior = dataset(self.population).assign(own)
        return xr.DataTree.from_dict(
            {"posterior": posterior, "sample_stats": dataset(self._last.drawn.stats)}
        )

    def to_arviz(self) -> Any:
        """`idata` as the installed ``import arviz`` takes it: InferenceData or a DataTree."""
        return for_arviz(self.idata)

    def summary(self, mass: float = MASS) -> pd.DataFrame:
        """The `population`, then each release's parameters, as in `Fit.summary`."""
        own = {f"{k}[{name}]": x for name, one in self.fits.items() for k, x in one.draws.items()}
        return summarise(self.population | own, mass)

    @cached_property
    def problems(self) -> list[str]:
        """Why these draws may not be the posterior, in plain words; empty if all is well."""
        found = self._last.engine_problems + complaints(self.summary(), independent=False)
        return [problem.replace(f", or {engine_option('exact')}", "") for problem in found]

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each release: its failures, its end, and its parameters' medians."""
        rows = {
            name: {"failures": one.data.n, "end": one.data.end}
            | {k: np.median(x) for k, x in one.draws.items()}
            for name, one in self.fits.items()
        }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("release")

    def to_parts(self, brief: bool = False) -> Parts:
        tree = self.idata.copy()
        tree["fits"] = pack_all(self.fits.values())
        said = {"model": to_record(self.model), "fits": list(self), "variables": [*self.population]}
        return Parts(self._last.data, said, tree)

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        _, said, tree = parts
        fits = unpack_all(said["fits"], tree["fits"], Fit)
        population = {name: np.asarray(tree["posterior"][name]) for name in said["variables"]}
        return cls(from_record(said["model"]), fits, population)

    def _heading(self) -> str:
        return f"{self.model.name} pooled over {len(self)} releases: posterior medians"

    def __repr__(self) -> str:
        return "\n".join(
            [self._heading(), self.table.to_string(float_format=number), *self.problems]
        )

    def _repr_html_(self) -> str:
        problems = "".join(f"<p><em>{escape(text)}</em></p>" for text in self.problems)
        return (
            f"<p>{escape(self._heading())}</p>{self.table.to_html(float_format=number)}{problems}"
        )


def _alike(releases: Any) -> dict[str, Data]:
    """Two or more records by name, of one kind and on one clock."""
    if not isinstance(releases, Mapping) or len(releases) < 2:
        raise DataError("pooling needs two or more records by name.", "See bs.read_groups.")
    records = {str(name): data for name, data in releases.items()}
    kinds = {}
    for name, data in records.items():
        try:
            require_data(data)
        except DataError as error:
            raise error.at(f"release {name!r}") from None
        clock = "by effort" if has_effort(data) else f"in {data.unit or 'no stated unit'}"
        unit = None if has_effort(data) else (data.standard_unit, data.calendar)
        kinds[type(data), unit] = name, f"{type(data).__name__} {clock}"
    if len(kinds) > 1:
        (first, one), (second, other), *_ = kinds.values()
        if one == other:
            other += " with another value of calendar"
        raise DataError(
            f"release {first!r} is {one}, but {second!r} is {other}.", "Put them on one clock."
        )
    return records


def _is_boundless(prior: Continuous) -> bool:
    """Whether much of a prior lies at values too small or too large to compute with."""
    centre, sd = prior.spread()
    return prior.support != "real" and abs(centre) + sd > LOG_EXTREME


def pool(
    model: Any,
    releases: Mapping[str, Data],
    *,
    draws: int = 2000,
    chains: int = 4,
    tune: int | None = None,
    cores: int | None = None,
    seed: Seed = None,
) -> Pool:
    """Fit one hierarchical model to several releases, components or other groups, with PyMC.

    On its unconstrained scale, each parameter is normal over the releases with a mean and an sd
    that are estimated too. A release with few failures is thereby drawn towards the others.

    Parameters
    ----------
    model
        An NHPP, or `Overdispersed` around one, as suits most trackers. A parameter's prior
        gives the centre and the spread of that of the typical release. The sd between releases is
        half-normal, with scale 1 on the log scale or the prior's spread if that is less.
    releases
        Records by name, each counted from its own start, as from `read_groups`.
    draws, chains, tune, cores, seed
        As for `fit`.

    Returns
    -------
    Pool
        Each release's fit, and the answers for the next.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> releases = {name: bs.dataset(name) for name in ("sys1g", "sys2g", "sys3g", "sys4g")}
    >>> bs.pool("overdispersed-go-nhpp", releases, seed=1)["sys3g"].data.n
    38
    """
    model, records = as_model(model), _alike(releases)
    settings = settings_of(draws, chains, _TUNE if tune is None else tune, cores, seed)
    observed = [model.prepare(Observations.of(data)) for data in records.values()]
    if not isinstance(model.trend, NHPP) or model.noise is Noise.PATH or model.covariates:
        raise ModelError(
            f"{model.name} cannot be pooled.", "Use an NHPP, or bs.Overdispersed around one."
        )
    n, end = (np.median([getattr(obs, name) for obs in observed]) for name in ("n", "end"))
    full = model.with_defaults(max(n, any(obs.n for obs in observed)), end)
    if not (priors := full.priors):
        raise ModelError(f"{model} has nothing to pool.", "Give a parameter a prior.")
    for name, prior in priors.items():
        if prior.support == "count" or not prior.proper or _is_boundless(prior):
            raise ModelError(
                f"a pool takes the centre and the spread of the typical release from each prior, "
                f"and {name} ~ {prior} gives none that it can use.",
                "Give a proper, continuous prior such as LogNormal, or leave the prior out.",
            )

    from bayes_srgm.engines.pymc import hierarchy

    mu, sigma, z, stats = hierarchy.sample(full, observed, settings)
    population = {
        f"{name}_{part}": x[..., i]
        for i, name in enumerate(priors)
        for part, x in (("mu", mu), ("sigma", sigma))
    }
    coordinates = (mu[..., None] + sigma[..., None] * z).transpose(3, 2, 0, 1)
    open_model, fits = full.replace(**dict.fromkeys(priors)), {}
    for (name, data), own in zip(records.items(), coordinates, strict=True):
        values = {k: prior.value(u) for (k, prior), u in zip(priors.items(), own, strict=True)}
        made = POOLED, seed_for(settings.seed, name), settings.tune, ()
        fits[name] = Fit(open_model, data, *made, Draws(values, stats))
    result = Pool(full, fits, population)
    for problem in result.problems:
        warn(problem)
    fits.update({name: replace(one, doubts=tuple(result.problems)) for name, one in fits.items()})
    return result
