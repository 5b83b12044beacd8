"""Priors: our own families, any other distribution, and the text in which they are saved."""

from bayes_srgm.priors.adapters import as_prior
from bayes_srgm.priors.base import Continuous, Prior
from bayes_srgm.priors.families import (
    Beta,
    Gamma,
    Logarithmic,
    LogNormal,
    NegativeBinomial,
    Normal,
    Poisson,
)
from bayes_srgm.priors.general import General, GeneralDensity
from bayes_srgm.priors.improper import Flat, Improper, LogFlat
from bayes_srgm.priors.text import parse_prior

__all__ = [
    "Beta",
    "Continuous",
    "Flat",
    "Gamma",
    "General",
    "GeneralDensity",
    "Improper",
    "LogFlat",
    "LogNormal",
    "Logarithmic",
    "NegativeBinomial",
    "Normal",
    "Poisson",
    "Prior",
    "as_prior",
    "parse_prior",
]
