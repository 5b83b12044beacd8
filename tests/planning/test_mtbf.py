"""MTBF and demonstration tests, against closed forms and published figures."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.ops import log

#: Crow's example, which the `reliability` package ships as system_growth.
GROWTH = bs.FailureTimes(
    [
        *(2.7, 10.3, 12.5, 30.6, 57, 61.3, 80, 109.5, 125, 128.6, 143.8, 167.9, 229.2, 296.7),
        *(320.6, 328.2, 366.2, 396.7, 421.1, 438.2, 501.2, 620),
    ],
    unit="hours",
)


class Steady(bs.NHPP):
    multiplier = "rate"
    rate: bs.Param = bs.positive(time=-1)

    def mean_value(self, t):
        return self.rate * t

    def log_intensity(self, t):
        return log(self.rate) + 0 * t


@pytest.fixture(scope="module")
def steady():
    """The rate's posterior is Gamma(4, 200)."""
    data = bs.FailureTimes([30, 70], end=100)
    return bs.fit(Steady(rate=bs.Gamma(2, 100)), data, draws=5000, seed=1)


def test_the_power_law_gives_crows_figures():
    best = bs.mle("power-law", GROWTH).params
    assert best["shape"] == pytest.approx(0.61421, abs=1e-5)
    assert bs.fit(bs.PowerLaw(**best), GROWTH).mtbf().median == pytest.approx(45.883, abs=1e-3)


def test_the_interval_is_near_crows_classical_one():
    low, high = bs.fit("power-law", GROWTH, seed=1).mtbf().interval()
    assert low < 45.883 < high
    np.testing.assert_allclose([low, high], [30.7, 84.8], rtol=0.2)  # A prior moves it a little.


def test_mtbf_is_one_over_the_rate_after_the_last_fix():
    fit = bs.fit(bs.JelinskiMoranda(N=30, phi=0.005), bs.dataset("ntds"))
    assert fit.mtbf().median == pytest.approx(1 / (4 * 0.005))


def test_a_steady_rate_has_the_gamma_chart(steady):
    test = steady.demonstration(mtbf=50, confidence=0.9, failures=2)
    k = test.chart.index.to_numpy()
    accept, reject = (50 * stats.gamma.ppf(q, 4 + k) - 200 for q in (0.9, 0.1))
    np.testing.assert_allclose(test.chart["accept"], accept, atol=8)  # Three errors at k = 5.
    np.testing.assert_allclose(test.chart["reject"], np.maximum(reject, 0), atol=8)
    passing = stats.nbinom.cdf(k, 4, 200 / (200 + accept))
    np.testing.assert_allclose(test.chart["chance"], passing, atol=0.015)
    assert (test.time, test.chance) == tuple(test.chart.loc[2, ["accept", "chance"]])
    assert test.now == pytest.approx(stats.gamma.cdf(4, 4), abs=0.012)
    assert "at most 2 failures" in repr(test)


def test_passing_the_test_and_fitting_again_gives_the_confidence():
    fit = bs.fit("power-law", GROWTH, seed=1)
    test = fit.demonstration(mtbf=50)
    after = bs.fit(fit.model, bs.FailureTimes(GROWTH.times, GROWTH.end + test.time), seed=2)
    assert float((after.mtbf().draws > 50).mean()) == pytest.approx(0.9, abs=0.02)
    assert test.chance == pytest.approx(fit.survival(test.time).mean, rel=0.02)


def test_targets_met_already_or_out_of_reach_say_so(steady):
    assert "No more testing" in repr(steady.demonstration(mtbf=5))
    assert steady.demonstration(mtbf=1e6).time == np.inf
    with pytest.warns(bs.ReliabilityWarning, match="rests on about"):
        steady.demonstration(mtbf=900)


def test_a_test_that_no_draw_would_pass_is_out_of_reach():
    busy = bs.FailureCounts([1000, 900, 810, 730, 655, 590, 530, 480])
    assert bs.fit("go-nhpp", busy, draws=250, seed=1).demonstration(1).time == np.inf


@pytest.mark.parametrize(
    "wrong", [{"mtbf": 0}, {"mtbf": 5, "confidence": 90}, {"mtbf": 5, "failures": -1}]
)
def test_a_bad_argument_is_named(steady, wrong):
    with pytest.raises(bs.ModelError, match=list(wrong)[-1]):
        steady.demonstration(**wrong)


def test_a_constant_rate_with_no_failure_yet_has_the_lomax_survival():
    fit = bs.fit(bs.ConstantRate(bs.Gamma(2, 100)), bs.FailureTimes([], end=100), seed=1)
    assert fit.survival(50).mean == pytest.approx(0.64, abs=0.007)


def test_a_demonstration_that_allows_failures_is_called_rough_if_they_change_the_rate():
    with pytest.warns(bs.ReliabilityWarning, match="100% of these draws deny"):
        bs.fit("jm", bs.dataset("ntds"), seed=1).demonstration(20, failures=3)
