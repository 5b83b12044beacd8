"""Independent ways from a model and data to posterior draws.

An engine is a module that meets `Engine` or `ExactEngine`, and has a line in `registry`. No
engine imports another.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.numerics import Array

#: An estimated error in the log evidence above this is reported, or handed over to PyMC.
ERROR_BOUND = 5e-3
#: The same for the standard error of importance sampling.
SAMPLING_BOUND = 0.05
#: A lower effective sample size is reported.
LEAST_ESS = 400
#: Shorter chains cannot be split and ranked.
FEWEST_DRAWS = 8


def error_bound(model: Model) -> float:
    """The bound that the exact engine is held to for this model."""
    return SAMPLING_BOUND if model.uses_importance_sampling else ERROR_BOUND


@dataclass(frozen=True)
class Settings:
    """How many draws to make, and with what."""

    draws: int
    chains: int
    tune: int
    cores: int
    seed: int


@dataclass(frozen=True)
class Draws:
    """An engine's result. Arrays are indexed by chain and draw.

    Only the exact engine has the log evidence and an estimate of its error.
    """

    values: dict[str, Array]
    stats: dict[str, Array] = field(default_factory=dict)
    log_evidence: float | None = None
    error: float | None = None
    #: A path that goes with each draw, by chain, draw and step. It is no parameter.
    latent: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Sweep:
    """Each observation's log predictive density, its errors and the chance of fewer failures."""

    log_pcpo: Array
    prob_fewer: Array
    #: The error of integration, which is held to twice the `ERROR_BOUND`.
    error: Array
    #: The Monte Carlo error.
    mcse: Array | float = 0.0


class Engine(Protocol):
    """A sampler."""

    #: The steps discarded from the start of each chain, unless the user says otherwise.
    TUNE: int

    def refusal(self, model: Model, obs: Observations) -> str | None:
        """Why it cannot take the model, and what will; None if it can. Priors may be left out."""

    def sample(self, model: Model, obs: Observations, settings: Settings) -> Draws:
        """Posterior draws, for a model with every prior set."""


class ExactEngine(Protocol):
    """An engine that gives independent draws, the evidence, and PCPO rows without refitting."""

    def refusal(self, model: Model, obs: Observations) -> str | None:
        """As for `Engine`."""

    def sample(
        self, model: Model, obs: Observations, settings: Settings, rough: bool = False
    ) -> Draws:
        """As for `Engine`, with the evidence. If ``rough``, an error of about 1% will do."""

    def sweep(self, model: Model, obs: Observations, first: int, settings: Settings) -> Sweep:
        """Predict each observation from ``first`` on, setting left-out priors from each prefix."""
