"""Independent methods of computing posterior draws from a model and data.

An engine is a module that implements `Engine` or `ExactEngine` and is listed in `registry`. No
engine imports another.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.numerics import Array

#: If quadrature's error in the log evidence is above this, the fit warns or falls back on PyMC.
ERROR_BOUND = 5e-3
#: The corresponding bound on the standard error of importance sampling.
SAMPLING_BOUND = 0.05
#: A fit warns if an effective sample size is below this.
LEAST_ESS = 400
#: Rank-normalised split R-hat needs at least this many draws in a chain.
FEWEST_DRAWS = 8


def error_bound(model: Model) -> float:
    """The largest acceptable error in the exact engine's log evidence for this model."""
    return SAMPLING_BOUND if model.uses_importance_sampling else ERROR_BOUND


@dataclass(frozen=True)
class Settings:
    """The numbers of draws, chains, tuning steps and cores, and the seed."""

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
    #: Each draw's latent path, by chain, draw and span. It is not listed among the parameters.
    latent: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class Sweep:
    """Each observation's log predictive density, chance of fewer failures and errors."""

    log_pcpo: Array
    prob_fewer: Array
    #: The quadrature error of ``log_pcpo``, which should be at most twice `ERROR_BOUND`.
    error: Array
    #: The Monte Carlo standard error of ``log_pcpo``.
    mcse: Array | float = 0.0


class Engine(Protocol):
    """An engine that samples by Markov chain Monte Carlo."""

    #: The steps discarded from the start of each chain, unless the user says otherwise.
    TUNE: int

    def refusal(self, model: Model, obs: Observations) -> str | None:
        """None if the engine takes the model; otherwise why not, and what to use instead.

        The model may still have left-out priors.
        """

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
