"""The data and priors of JM and GO, as named tuples of numbers that Numba can compile against.

Every model has the same types here, so the kernel is compiled once. A parameter is either ``free``
or held at its ``value``, and a field that does not apply is NaN.
"""

from __future__ import annotations

from math import nan
from typing import NamedTuple

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.formulas.fault_count import FaultCountModel
from bayes_srgm.models.parameters import Param
from bayes_srgm.priors import Beta, Gamma, Improper, Logarithmic, NegativeBinomial, Poisson

#: The families of the prior on N. They are plain numbers, since an enum slows each call to Numba.
FIXED, POISSON, NEGATIVE_BINOMIAL, LOGARITHMIC, FLAT, LOG_FLAT = range(6)


class Statistics(NamedTuple):
    """The sufficient statistics of the data. See `FaultCountModel.statistics`."""

    n: float  # The number of failures.
    time_sum: float  # The sum of their times. For counts, the sampler imputes it in each sweep.
    last: float  # The time of the last failure, or the end of its period.
    tail: float  # The failure-free time after that.
    timed: bool  # False if only the counts per period were recorded.


class CountPrior(NamedTuple):
    """N is fixed, or is Poisson(theta), NegativeBinomial(a, p), Logarithmic(p) or improper."""

    family: int
    value: float  # If N is free, this is its rough prior size, which spreads the starting points.
    a: float = nan
    s: float = 0.0  # The auxiliary variable of a logarithmic prior whose p is free.


class BetaPrior(NamedTuple):
    """A parameter that is Beta(a, b) if it is free."""

    free: bool
    value: float = nan
    a: float = nan
    b: float = nan


class GammaPrior(NamedTuple):
    """A parameter that is Gamma(shape, rate) if it is free. Its ``value`` is then the mean."""

    free: bool
    value: float = nan
    shape: float = nan
    rate: float = nan


class Priors(NamedTuple):
    """The prior of each parameter and hyperparameter."""

    N: CountPrior
    z: BetaPrior
    phi: GammaPrior  # Only its shape is given here, since its rate is delta.
    theta: GammaPrior
    p: BetaPrior  # Users know the logarithmic's p as theta, which here is the Poisson's alone.
    delta: GammaPrior


def statistics_of(obs: Observations) -> Statistics:
    """The sufficient statistics of all the observations."""
    n, time_sum, last, tail = (float(values[-1, 0]) for values in FaultCountModel.statistics(obs))
    return Statistics(n, time_sum, last, tail, obs.timed)


def _gamma_or_fixed(given: Param) -> GammaPrior:
    if isinstance(given, Gamma):
        return GammaPrior(True, given.shape / given.rate, given.shape, given.rate)
    return GammaPrior(free=False, value=given)


def _beta_or_fixed(given: Param) -> BetaPrior:
    if isinstance(given, Beta):
        return BetaPrior(True, given.a / (given.a + given.b), given.a, given.b)
    return BetaPrior(free=False, value=given)


def priors_of(model: FaultCountModel) -> Priors:
    """The priors of a model that the engine accepts, none of which may be left out."""
    # These stay unused unless a prior below has them.
    theta = delta = GammaPrior(free=False)
    p = BetaPrior(free=False)
    match model.N:
        case Poisson():
            theta = _gamma_or_fixed(model.N.theta)
            N = CountPrior(POISSON, theta.value)
        case NegativeBinomial(a=a):
            p = _beta_or_fixed(model.N.p)
            N = CountPrior(NEGATIVE_BINOMIAL, a / p.value - a, a)
        case Logarithmic():
            p = _beta_or_fixed(model.N.theta)
            N = CountPrior(LOGARITHMIC, 0.0)
        case Improper():
            N = CountPrior(FLAT if model.N.shape else LOG_FLAT, 0.0)
        case fixed:
            N = CountPrior(FIXED, fixed)

    if isinstance(model.phi, Gamma | Improper):
        phi, delta = GammaPrior(free=True, shape=model.phi.shape), _gamma_or_fixed(model.phi.rate)
    else:
        phi = GammaPrior(free=False, value=model.phi)
    return Priors(N, _beta_or_fixed(model.z), phi, theta, p, delta)
