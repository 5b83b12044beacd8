"""NHPPs in which repairs introduce faults, so that the fault content grows as testing goes on.

Each solves m'(t) = b (content(t) - m(t)) / (1 + beta exp(-b t)), with beta = 0 in Yamada's model.
The published solutions subtract terms that are nearly equal when a rate is tiny, or when alpha is
near b. Here each is rearranged into a sum of positive terms.
"""

from __future__ import annotations

from typing import Any

from bayes_srgm.models.capabilities import Integration
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.parameters import Param, faults, parameter, positive
from bayes_srgm.ops import TINY, exp, expm1, log, log1p, log1pmx, maximum, minimum, where
from bayes_srgm.priors import Gamma

#: Beyond exp(_STEEPEST), exponential growth is continued along its tangent, and does not overflow.
_STEEPEST = 100.0
#: Below this, a series takes the place of a formula that would lose digits.
_SMALL = 1e-2


def _share_found(x: Any) -> Any:
    """1 - (1 - exp(-x)) / x, accurate near zero.

    Of faults introduced evenly over a time t, this share is found by its end, where x = b t.
    """
    small, large = minimum(x, _SMALL), maximum(x, _SMALL)
    tail = 1 - small / 4 * (1 - small / 5 * (1 - small / 6 * (1 - small / 7)))
    return where(x < _SMALL, small / 2 * (1 - small / 3 * tail), 1 + expm1(-large) / large)


def _share_left(x: Any) -> Any:
    """(1 - exp(-x)) / x, which is one less `_share_found`, accurate for large x too."""
    large = maximum(x, _SMALL)
    return where(x < _SMALL, 1 - _share_found(x), -expm1(-large) / large)


def _growth(x: Any) -> Any:
    """exp(x) - 1, without overflow."""
    return expm1(minimum(x, _STEEPEST)) + exp(_STEEPEST) * maximum(x - _STEEPEST, 0.0)


class YamadaImperfect(NHPP):
    """Yamada, Tokuno and Osaki's model, in which the fault content grows as a exp(alpha t).

    It suits a failure rate that falls at first, and then rises as changes bring new faults.

    The mean value is m(t) = a b (exp(alpha t) - exp(-b t)) / (alpha + b). The failures never run
    out, and the faults left are the content less m(t).

    Parameters
    ----------
    a
        The expected faults at the start of testing.
    b
        The rate at which each fault is found.
    alpha
        The rate at which the fault content grows. At 0 the model is `GoelOkumotoNHPP`.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.YamadaImperfect(a=30, b=0.01, alpha=0.001)
    >>> round(float(model.fault_content(250) - model.mean_value(250)), 2)
    5.74
    """

    name = "yamada-imperfect"
    multiplier = "a"
    finite = False
    a: Param = faults()
    b: Param = positive(1.5, spread=1.5, time=-1)
    alpha: Param = positive(0.1, time=-1, edges=(0,))

    def fault_content(self, t: Any) -> Any:
        return self.a * (1 + _growth(self.alpha * t))

    def mean_value(self, t: Any) -> Any:
        share = self.b / (self.alpha + self.b)
        return self.a * share * (_growth(self.alpha * t) - expm1(-self.b * t))

    def log_intensity(self, t: Any) -> Any:
        share, grown = self.b / (self.alpha + self.b), minimum(self.alpha * t, _STEEPEST)
        rates = self.alpha + self.b * exp(-self.b * t - grown)
        return log(self.a) + log(share) + grown + log(rates + TINY)


class PNZ(NHPP):
    """Pham, Nordmann and Zhang's model, in which testers learn and the content is a (1 + alpha t).

    It suits an S-shaped record that settles at a steady rate of failures instead of levelling off.

    With E = exp(-b t), m(t) = a ((1 - E) (1 - alpha / b) + alpha t) / (1 + beta E). The failures
    never run out, and the faults left are the content less m(t).

    Parameters
    ----------
    a
        The expected faults at the start of testing.
    b
        The rate at which each fault is found once the testers have learned.
    alpha
        The faults introduced in a unit of time, as a share of ``a``.
    beta
        The inflection factor: at the start, each fault is found at the rate b / (1 + beta).

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> without_learning = bs.PNZ(beta=0)
    """

    name = "pnz"
    multiplier = "a"
    finite = False
    a: Param = faults()
    b: Param = positive(3, spread=1.2, time=-1)
    alpha: Param = positive(0.2, spread=1.2, time=-1, edges=(0,))
    beta: Param = positive(1, spread=1.5, edges=(0,))

    def fault_content(self, t: Any) -> Any:
        return self.a * (1 + self.alpha * t)

    def mean_value(self, t: Any) -> Any:
        x = self.b * t
        found = -expm1(-x) + self.alpha * t * _share_found(x)
        return self.a * found / (1 + self.beta * exp(-x))

    def log_intensity(self, t: Any) -> Any:
        x = self.b * t
        initial = self.b * exp(-x) * (1 + self.beta * (1 + self.alpha * t))
        rate = initial - self.alpha * expm1(-x)
        return log(self.a) + log(rate + TINY) - 2 * log1p(self.beta * exp(-x))


class PhamZhang(NHPP):
    """Pham and Zhang's model, in which testers learn and the content is c + a (1 - exp(-alpha t)).

    It suits a long S-shaped record in which the introduction of faults dies away. A short record
    cannot tell its five parameters apart, so their priors matter.

    With E = exp(-b t), m(t) = ((c + a) (1 - E) - a b (exp(-alpha t) - E) / (b - alpha)) /
    (1 + beta E). The faults left are the content less m(t), so they leave out the faults that are
    yet to be introduced.

    Parameters
    ----------
    a
        The expected faults that will ever be introduced.
    b
        The rate at which each fault is found once the testers have learned.
    c
        The expected faults at the start of testing.
    alpha
        The rate at which the introduction of faults dies away.
    beta
        The inflection factor: at the start, each fault is found at the rate b / (1 + beta).

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> model = bs.PhamZhang(a=bs.Gamma.between(2, 20))
    """

    name = "pham-zhang"
    finite = True
    integration = Integration.IMPORTANCE_SAMPLING
    a: Param = parameter(lambda n, T: Gamma(1, 1 / n))
    b: Param = positive(3, spread=1.2, time=-1)
    c: Param = parameter(lambda n, T: Gamma(1, 1 / (3 * n)), edges=(0,))
    alpha: Param = positive(1, spread=1.2, time=-1)
    beta: Param = positive(1, spread=1.5, edges=(0,))

    def fault_content(self, t: Any) -> Any:
        return self.c - self.a * expm1(-self.alpha * t)

    def _exponents(self, t: Any) -> tuple[Any, Any]:
        """The smaller of alpha t and b t, and the amount by which the other exceeds it."""
        # Unlike minimum and abs, where gives the right gradient when the two rates are equal.
        slower = where(self.alpha < self.b, self.alpha, self.b)
        faster = where(self.alpha < self.b, self.b, self.alpha)
        return slower * t, (faster - slower) * t

    def mean_value(self, t: Any) -> Any:
        # The chance that one of the a faults has been both introduced and found, without learning.
        x, excess = self._exponents(t)
        both = -expm1(log1pmx(x)) + x * exp(-x) * _share_found(excess)
        found = self.a * both - self.c * expm1(-self.b * t)
        return found / (1 + self.beta * exp(-self.b * t))

    def log_intensity(self, t: Any) -> Any:
        # The factor exp(-x) is taken out of both terms, so that their sum does not underflow.
        x, excess = self._exponents(t)
        initial = (self.c + self.beta * self.fault_content(t)) * exp(x - self.b * t)
        introduced = self.a * self.alpha * t * _share_left(excess)
        learning = 2 * log1p(self.beta * exp(-self.b * t))
        return log(self.b) - x + log(initial + introduced + TINY) - learning

    def final_curve_value(self) -> Any:
        return self.c + self.a
