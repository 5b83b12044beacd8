"""Maximum likelihood for curves of four and five parameters, and the ridges that they have."""

import numpy as np
import pytest
from scipy import optimize

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.ops import exp, expm1
from bayes_srgm.runtime.numerics import quiet

NTDS = bs.dataset("ntds")


class OwnPhamZhang(bs.NHPP):
    a: bs.Param = bs.faults()
    b: bs.Param = bs.positive(1, time=-1)
    c: bs.Param = bs.faults()
    alpha: bs.Param = bs.positive(1, time=-1)
    beta: bs.Param = bs.positive(1)

    def mean_value(self, t):
        a, b, c, alpha, E = self.a, self.b, self.c, self.alpha, exp(-self.b * t)
        found = (c + a) * (1 - E) - a * b * (exp(-alpha * t) - E) / (b - alpha)
        return found / (1 + self.beta * E)


class OwnPNZ(bs.NHPP):
    a: bs.Param = bs.faults()
    b: bs.Param = bs.positive(1, time=-1)
    alpha: bs.Param = bs.positive(1, time=-1)
    beta: bs.Param = bs.positive(1)

    def mean_value(self, t):
        E = exp(-self.b * t)
        found = (1 - E) * (1 - self.alpha / self.b) + self.alpha * t
        return self.a * found / (1 + self.beta * E)


class TwoKinds(bs.NHPP):
    """Easy faults on an exponential curve, and hard ones on a delayed S, over a steady trickle."""

    easy: bs.Param = bs.faults()
    hard: bs.Param = bs.faults()
    fast: bs.Param = bs.positive(3, time=-1)
    slow: bs.Param = bs.positive(1, time=-1)
    trickle: bs.Param = bs.positive(1, time=-1)

    def mean_value(self, t):
        hard = 1 - (1 + self.slow * t) * exp(-self.slow * t)
        return self.easy * (1 - exp(-self.fast * t)) + self.hard * hard + self.trickle * t


class VTub(bs.NHPP):
    """Pham's curve, with a V-tub-shaped detection rate in an uncertain environment."""

    multiplier = "N"
    N: bs.Param = bs.faults()
    scale: bs.Param = bs.positive(1, time=1)
    b: bs.Param = bs.positive(1, spread=0.6)
    alpha: bs.Param = bs.positive(1)
    beta: bs.Param = bs.positive(1)

    def mean_value(self, t):
        clock = exp((t / self.scale) ** self.b) - 1
        return self.N * (1 - (self.beta / (self.beta + clock)) ** self.alpha)


class SplitTotal(bs.NHPP):
    """The exponential model, whose total of faults is written as a sum."""

    old: bs.Param = bs.faults()
    new: bs.Param = bs.faults()
    rate: bs.Param = bs.positive(1, time=-1)

    def mean_value(self, t):
        return -(self.old + self.new) * expm1(-self.rate * t)


class ImperfectRemoval(bs.NHPP):
    """Ohba and Chou's model. The data see only a / (1 - p) and b (1 - p)."""

    multiplier = "a"
    a: bs.Param = bs.faults()
    b: bs.Param = bs.positive(1, time=-1)
    p: bs.Param = bs.parameter(lambda n, T: bs.Beta(2, 2), "unit")

    def mean_value(self, t):
        return -self.a / (1 - self.p) * expm1(-self.b * (1 - self.p) * t)


def test_a_users_pham_zhang_reaches_the_check_value():
    best = bs.mle(OwnPhamZhang(a=1000), NTDS)
    assert (best.status, best.ridge) == ("converged", ())
    assert best.loglik == pytest.approx(-78.337, abs=5e-4)
    expected = {"a": 1000, "b": 0.04913, "c": 17.788, "alpha": 3.58e-5, "beta": 24.46}
    assert best.params == pytest.approx(expected, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("model", [OwnPhamZhang(), "pham-zhang"], ids=str)
def test_pham_zhang_has_a_ridge_on_which_it_becomes_pnz(model):
    best, pnz = bs.mle(model, NTDS), bs.mle("pnz", NTDS)
    assert (best.status, best.ridge) == ("no-finite-maximum", ("a", "alpha"))
    assert "along a ridge, on which the data cannot separate a and alpha" in repr(best)
    assert best.loglik == pytest.approx(pnz.loglik, abs=1e-3)
    introduced = best.params["a"] * best.params["alpha"]
    assert introduced == pytest.approx(pnz.params["a"] * pnz.params["alpha"], rel=0.01)


@pytest.mark.parametrize(
    ("model", "ridge"), [(SplitTotal(), ("old", "new")), (ImperfectRemoval(), ("a", "b", "p"))]
)
def test_a_parameter_too_many_is_a_ridge_that_goes_once_one_is_fixed(model, ridge):
    best, held = bs.mle(model, NTDS), bs.mle(model.replace(**{ridge[-1]: 0.5}), NTDS)
    assert (best.status, best.ridge) == ("no-finite-maximum", ridge)
    assert (held.status, held.ridge) == ("converged", ())
    assert [best.loglik, held.loglik] == pytest.approx([-82.6902] * 2, abs=1e-4)  # go-nhpp's


@pytest.mark.parametrize(
    ("model", "data", "ridge"),
    [
        (bs.GoelOkumotoImperfect(z=0), NTDS, ("N", "phi")),
        ("polynomial", bs.FailureCounts([3]), ("beta0", "beta1")),
    ],
)
def test_the_ridges_of_built_in_models(model, data, ridge):
    assert bs.mle(model, data).ridge == ridge


def test_a_parameter_that_only_runs_to_zero_is_no_ridge():
    data = bs.dataset("sys1g")
    own, built_in = bs.mle(OwnPNZ(), data), bs.mle("pnz", data)
    assert (built_in.status, built_in.params["alpha"]) == ("on-the-boundary", 0)
    assert (own.status, own.ridge) == ("no-finite-maximum", ())
    assert own.loglik == pytest.approx(built_in.loglik, abs=1e-3)


@pytest.mark.slow
def test_a_spike_on_one_failure_is_passed_over():
    data = bs.dataset("sys3")
    best = bs.mle("pham-zhang", data)
    assert best.status == "converged"
    spike = bs.PhamZhang(a=38, b=600 / data.times[0], c=0, alpha=6.2e-5, beta=np.exp(600))
    assert bs.mle(spike, data).loglik > best.loglik + 1


@pytest.mark.slow
def test_a_step_made_by_overflow_is_passed_over():
    data = bs.dataset("choi_ju")
    best = bs.mle(VTub(), data).params
    assert (data.end / best["scale"]) ** best["b"] < np.log(np.finfo(float).max)


@quiet
def evolved(model, data):
    """The best that differential evolution finds, within e^7 of each default prior's centre."""
    obs = Observations.of(data)
    priors = model.scaled_to(obs).priors
    centres = np.log([prior.value(prior.spread()[0]) for prior in priors.values()])

    def minus_loglik(x):
        events, exposure = model.at(**dict(zip(priors, np.exp(x), strict=True))).totals(obs)
        return np.where(np.isfinite(events - exposure), exposure - events, 1e12)

    bounds = np.column_stack([centres - 7, centres + 7])
    options = {"vectorized": True, "updating": "deferred", "polish": False, "maxiter": 300}
    return -optimize.differential_evolution(minus_loglik, bounds, tol=1e-6, seed=1, **options).fun


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ntds", "kim_test_runs"])
@pytest.mark.parametrize("model", [OwnPhamZhang(), TwoKinds(), VTub()], ids=str)
def test_the_maximum_is_at_least_that_of_differential_evolution(model, name):
    data = bs.dataset(name)
    best = bs.mle(model, data)
    assert best.loglik >= evolved(model, data) - 1e-3
    assert bs.mle(model.replace(**best.params), data).loglik == pytest.approx(best.loglik, abs=1e-3)
