"""What a model can do, in the terms by which engines and rankings tell models apart."""

from __future__ import annotations

from enum import Enum


class Noise(Enum):
    """The randomness that a model adds to its curve, beyond that of a Poisson process."""

    #: The failures follow the model's curve or hazard as it stands.
    NONE = "none"
    #: Single gaps or counts scatter more widely, but the trend stays the curve's.
    BURSTS = "bursts"
    #: The rate follows a latent path, so it can leave the curve to track the recent failures.
    PATH = "path"


class Integration(Enum):
    """How the exact engine integrates over a model's parameters."""

    #: Adaptive quadrature on a lattice, which suits a few parameters and one mode.
    QUADRATURE = "quadrature"
    #: Importance sampling, for a posterior with many parameters or several modes.
    IMPORTANCE_SAMPLING = "importance sampling"
