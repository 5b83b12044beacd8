"""Three independent ways from a model and data to posterior draws.

Each engine's ``sample(model, obs, settings)`` takes a model with every prior set. No engine
imports another.
"""

from __future__ import annotations

from dataclasses import dataclass, field

from bayes_srgm.numerics import Array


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
