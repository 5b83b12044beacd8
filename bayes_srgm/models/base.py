"""What every model is, and what engines may ask of one."""

from __future__ import annotations

import functools
from bisect import bisect_left
from dataclasses import Field, dataclass, fields
from typing import TYPE_CHECKING, Any, ClassVar, Self, dataclass_transform

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError, require_known
from bayes_srgm.models.capabilities import Integration, Noise
from bayes_srgm.models.parameters import Parameter
from bayes_srgm.models.released import ReleasedNames
from bayes_srgm.priors import Prior
from bayes_srgm.runtime.numerics import Array, fewer_than

if TYPE_CHECKING:
    from bayes_srgm.models.futures.process import Process

#: Every model class defined so far, users' own included, by `class_key`.
CLASSES: dict[str, type[Model]] = {}
OWN = "own."


def is_own(cls: type) -> bool:
    """Whether a class is a user's."""
    return not cls.__module__.startswith("bayes_srgm.")


def class_key(cls: type) -> str:
    """A class's name in saved files. A user's class has a prefix, in case it shares a name."""
    return OWN * is_own(cls) + cls.__name__


@functools.cache
def _declared(cls: Any) -> dict[str, Parameter]:
    return {f.name: f.metadata["parameter"] for f in fields(cls) if "parameter" in f.metadata}


@dataclass_transform(frozen_default=True)
class Model(ReleasedNames):
    """A reliability growth model with its priors. Every subclass is a frozen dataclass.

    Each argument is a prior, a number (held fixed), or left out, which gives a weak prior set
    from the scale of the data. The formulas read their parameters from ``self``: engines call
    them on ``model.at(...)``, a copy that holds arrays or tensors in the priors' place.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.WeibullNHPP().replace(shape=2)
    WeibullNHPP(shape=2)
    """

    #: The name on the command line and in rankings.
    name: ClassVar[str]
    #: The parameter that multiplies the intensity. A Gamma prior on it integrates out.
    multiplier: ClassVar[str | None] = None
    #: Parameters about which the likelihood alone says nothing.
    unidentified: ClassVar[tuple[str, ...]] = ()
    #: Whether the model has a likelihood for counts per period, as well as for failure times.
    takes_counts: ClassVar[bool] = True
    #: Whether the model's failures run out, so that it has a total of faults.
    finite: ClassVar[bool] = False
    #: Whether the model states its fault content, which gives it faults left even if not finite.
    has_fault_content: ClassVar[bool] = False
    #: What to know about the faults left, beyond the model's `caveats`.
    faults_left_caveat: ClassVar[str] = ""
    noise: ClassVar[Noise] = Noise.NONE
    integration: ClassVar[Integration] = Integration.QUADRATURE
    __dataclass_fields__: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        dataclass(frozen=True, repr=False)(cls)
        if "name" not in vars(cls):
            cls.name = cls.__name__
        CLASSES[class_key(cls)] = cls

    def __post_init__(self) -> None:
        for field in fields(self):
            if declared := field.metadata.get("parameter"):
                label = f"{type(self).__name__}'s {field.name}"
                value = declared.accept(label, getattr(self, field.name))
                if value is None and is_own(type(self)):
                    declared.check_default(label)
                object.__setattr__(self, field.name, value)

    # Parameters

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The declaration of each parameter."""
        return dict(_declared(type(self)))  # type: ignore[arg-type]

    @property
    def arguments(self) -> dict[str, Any]:
        """Each parameter's prior, its fixed value, or None where it was left out."""
        return {name: getattr(self, name) for name in self.parameters}

    @property
    def priors(self) -> dict[str, Any]:
        """The parameters that have a prior."""
        return {name: arg for name, arg in self.arguments.items() if isinstance(arg, Prior)}

    @property
    def left_out(self) -> list[str]:
        """The parameters that will get a default prior."""
        return [name for name, arg in self.arguments.items() if arg is None]

    @property
    def hyperparameters(self) -> dict[str, str]:
        """The name in the posterior of each hyperparameter, by the parameter it belongs to."""
        names: dict[str, str] = {}
        for name, prior in self.priors.items():
            if not prior.hyperprior:
                continue
            symbol = next(k for k, x in prior.arguments.items() if x is prior.hyperprior)
            usual = symbol if prior.support == "count" else {"phi": "delta"}.get(name)
            taken = usual is None or usual in self.parameters or usual in names.values()
            names[name] = f"{name}_{symbol}" if taken else str(usual)
        return names

    def at(self, **values: Any) -> Self:
        """A copy with these parameters set to arrays or tensors, unchecked. Others are ignored."""
        bound = object.__new__(type(self))
        own = vars(self)
        vars(bound).update(own, **{name: values[name] for name in values.keys() & own.keys()})
        return bound

    def replace(self, **arguments: Any) -> Self:
        """A copy with other priors or fixed values."""
        declared = self.parameters
        require_known(f"{self.name} parameter", arguments, declared)
        return self.at(
            **{
                name: declared[name].accept(f"{self.name}'s {name}", value)
                for name, value in arguments.items()
            }
        )

    def with_defaults(self, n: Any, end: Any) -> Self:
        """A copy whose left-out priors are set for ``n`` failures by time ``end``."""
        rules = {name: self.parameters[name].default for name in self.left_out}
        if np.any(n == 0) and (scaled := [k for k, f in rules.items() if f(1, 1.0) != f(2, 3.0)]):
            raise ModelError(
                "there is no failure yet from which to scale a default prior.",
                f"Give {self.name} a prior or a number for: {', '.join(scaled)}.",
            )
        return self.at(**{name: rule(n, end) for name, rule in rules.items()})

    def scaled_to(self, obs: Observations) -> Self:
        """A copy whose left-out priors are set for these observations."""
        return self.with_defaults(obs.n, obs.end)

    def carried_on(self, end: float, later: float) -> Self:
        """The same priors, for a record that has grown from one end to a later one."""
        return self

    def require_proper(self) -> None:
        """Refuse to draw from the priors if any of them is improper."""
        if improper := [f"{k} ~ {prior}" for k, prior in self.priors.items() if not prior.proper]:
            raise ModelError(
                f"nothing can be drawn from an improper prior, and {self.name} has "
                f"{' and '.join(improper)}.",
                "Give a proper prior or a number instead.",
            )

    def sample_prior(self, rng: np.random.Generator, size: int) -> dict[str, Array]:
        """Independent draws of every free parameter and hyperparameter."""
        self.require_proper()
        draws = {name: prior.sample(rng, size) for name, prior in self.priors.items()}
        return self.with_hyperparameters(draws, rng)

    def with_hyperparameters(
        self, draws: dict[str, Array], rng: np.random.Generator
    ) -> dict[str, Array]:
        """Draws of the parameters in declared order, completed with those of hyperparameters."""
        priors = self.priors
        return {name: draws[name] for name in priors} | {
            hyper: priors[name].sample_hyper(draws[name], rng)
            for name, hyper in self.hyperparameters.items()
        }

    # The likelihood

    def check(self) -> None:
        """Refuse a model of the user's own whose formulas cannot be right."""
        if type(self).terms is Model.terms and type(self).pointwise is Model.pointwise:
            raise self._lacks("terms", "it has no likelihood")

    def _lacks(self, method: str, consequence: str) -> ModelError:
        return ModelError(
            f"{type(self).__name__} lacks the method {method}, so {consequence}.",
            "Subclass bs.NHPP and define mean_value, or bs.HazardModel and define "
            "cumulative_hazard. Either then gives all the rest.",
        )

    def prepare(self, obs: Observations) -> Observations:
        """Check that the model can take these observations, and derive what it needs of them."""
        if not obs.timed and not self.takes_counts:
            raise ModelError(
                f"{self.name} needs failure times and cannot take counts per period. Use an NHPP "
                "such as go-nhpp, or jm."
            )
        return obs

    def latent(self, obs: Observations) -> dict[str, int]:
        """The length of each vector of standard normal variates that the likelihood depends on."""
        return {}

    def multiplier_for(self, obs: Observations) -> str | None:
        """The parameter that multiplies the intensity, for this kind of data."""
        return self.multiplier

    @property
    def layers(self) -> tuple[Model, ...]:
        """The model, then any that it wraps, from the outside in."""
        return (self,)

    @property
    def trend(self) -> Model:
        """The model of the mean, for a model that adds noise to another; otherwise itself."""
        return self

    @property
    def covariates(self) -> tuple[str, ...]:
        """The record's covariates that the model uses.

        They are standardised by the data, so each PCPO row of such a model needs a fit of its own.
        """
        return ()

    @property
    def uses_importance_sampling(self) -> bool:
        """Whether any of the model's layers needs importance sampling in the exact engine."""
        return any(one.integration is Integration.IMPORTANCE_SAMPLING for one in self.layers)

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        """Two arrays, events and exposure, whose difference is `pointwise`.

        Multiplying the `multiplier` by s adds count * log(s) to the first and scales the second.
        """
        raise self._lacks("terms", "it has no likelihood")

    def totals(self, obs: Observations) -> tuple[Any, Any]:
        """The two `terms`, each summed over the observations."""
        events, exposure = self.terms(obs)
        return events.sum(axis=0), exposure.sum(axis=0)

    def exposed(self, obs: Observations) -> Any:
        """The exposure summed over the observations: for an NHPP, the expected failures."""
        return self.totals(obs)[1]

    def pointwise(self, obs: Observations) -> Any:
        """The log-likelihood of each observation given those before it."""
        events, exposure = self.terms(obs)
        return events - exposure

    def prob_fewer_failures(self, obs: Observations) -> Array:
        """For each observation, the chance of fewer than ``obs.threshold`` failures in it."""
        return fewer_than(obs.threshold, self.terms(obs)[1])

    def floor(self, name: str, obs: Observations) -> float:
        """The lower bound for a count parameter, which maximum likelihood treats as continuous.

        It is the least whole number at which the data are possible, with the other parameters at
        typical values.
        """
        others = {}
        for other, given in self.arguments.items():
            usual: Any = self.parameters[other].default(obs.n, obs.end)
            if usual.support == "count":
                others[other] = given if isinstance(given, float) else 2.0 * obs.n
            else:
                others[other] = (
                    given if isinstance(given, float) else usual.value(usual.spread()[0])
                )

        def possible(count: int) -> bool:
            bound = self.at(**others | {name: np.array([float(count)])})
            return bool(np.all(bound.totals(obs)[0] > -np.inf))

        return float(bisect_left(range(obs.n + 1), True, key=possible))

    # What follows from it

    def process(self, obs: Observations) -> Process:
        """The failure process from the end of these observations on."""
        raise self._lacks("process", "nothing can be forecast or simulated from it")

    @property
    def has_faults_left(self) -> bool:
        """Whether "faults left" means something for the model."""
        return self.finite or self.has_fault_content

    def require_finite(self) -> None:
        """Refuse to count the faults left if there is no total of them."""
        if not self.has_faults_left:
            raise ModelError(
                f"faults left is undefined for {self.name}, whose failures never run out.",
                "Ask for a forecast over a stated horizon, or fit a finite model such as go-nhpp.",
            )

    def caveats(self, obs: Observations) -> list[str]:
        """What a reader must know before trusting this model on these data."""
        return []

    @property
    def sources(self) -> list[str]:
        """A sentence on any priors that came neither from the user nor from the record."""
        return []

    def _shows(self, field: Field[Any]) -> bool:
        """Whether a field is printed with the model."""
        return field.repr and not _same(getattr(self, field.name), field.default)

    def _text(self, form: str) -> str:
        def show(value: Any) -> str:
            if isinstance(value, Model):
                return value._text(form)
            if isinstance(value, Prior):
                return value.text(form)
            if isinstance(value, tuple):
                return f"({', '.join(map(show, value))}{',' * (len(value) == 1)})"
            return f"{value:{form}}".removesuffix(".0") if isinstance(value, float) else repr(value)

        given = filter(self._shows, fields(self))
        listed = ", ".join(f"{f.name}={show(getattr(self, f.name))}" for f in given)
        return f"{type(self).__name__}({listed})"

    def __repr__(self) -> str:
        return self._text("")

    def __str__(self) -> str:
        return self._text(".4g")


def _same(value: Any, default: Any) -> bool:
    return value is default or (isinstance(value, float) and value == default)
