"""Each model's formulas against the textbook's, written here with SciPy."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.models.formulas.fault_count import fewest_faults, log_falling
from bayes_srgm.runtime.numerics import quiet

TIMES = bs.FailureTimes([3, 8, 8, 20, 47], end=60)
COUNTS = bs.FailureCounts([3, 0, 2, 1], [10, 12, 40, 60])


def finite(distribution):
    """20 F(t), given t > 0."""
    return lambda t: 20 * (distribution.cdf(t) - distribution.cdf(0)) / distribution.sf(0)


def learning(S, odds):
    return 20 * (1 - S) / (1 + S * odds)


NHPPS = [
    (bs.GoelOkumotoNHPP(20, 0.03), finite(stats.expon(scale=1 / 0.03))),
    (bs.DelayedS(20, 0.05), finite(stats.gamma(2, scale=20))),
    (bs.InflectionS(20, 0.01, 0.04), lambda t: learning(np.exp(-0.05 * t), 4)),
    (bs.InflectionS(20, 0.03, 0), finite(stats.expon(scale=1 / 0.03))),
    (bs.WeibullNHPP(20, 1.4, 30), finite(stats.weibull_min(1.4, scale=30))),
    (bs.BurrNHPP(20, 1.4, 0.6, 30), finite(stats.burr12(1.4, 0.6, scale=30))),
    (bs.BurrLearning(20, 0.6, 30, 0, a=1.4), finite(stats.burr12(1.4, 0.6, scale=30))),
    (bs.BurrLearning(20, 2, 30, 0.75), lambda t: learning((1 + t / 30) ** -2, 3)),
    (bs.GammaNHPP(20, 0.7, 0.02), finite(stats.gamma(0.7, scale=50))),
    (bs.ParetoNHPP(20, 1.5, 30), finite(stats.lomax(1.5, scale=30))),
    (bs.LogNormalNHPP(20, 1.2, 30), finite(stats.lognorm(1.2, scale=30))),
    (bs.LogLogisticNHPP(20, 1.2, 30), finite(stats.fisk(1.2, scale=30))),
    (bs.TruncatedNormalNHPP(20, -10, 30), finite(stats.norm(-10, 30))),
    (bs.GompertzNHPP(20, 0.4, 30), finite(stats.gompertz(0.4, scale=30))),
    (bs.GumbelNHPP(20, 2, 30), finite(stats.gumbel_r(30 * np.log(2), 30))),
    (bs.FrechetNHPP(20, 0.8, 30), finite(stats.invweibull(0.8, scale=30))),
    (bs.LogPower(4, 1.3, 5), lambda t: 4 * np.log(1 + t / 5) ** 1.3),
    (bs.MusaOkumoto(4, 5), lambda t: 4 * np.log(1 + t / 5)),
    (bs.PowerLaw(0.7, 5), lambda t: (t / 5) ** 0.7),
    (
        bs.PolynomialHazard(0.1, 2e-3, 3e-5, 4e-7, 5e-9),
        lambda t: np.polyval([1e-9, 1e-7, 1e-5, 1e-3, 0.1, 0], t),
    ),
]


@quiet
def log_likelihood(model, data):
    return model.pointwise(model.prepare(Observations.of(data))).sum()


@pytest.mark.parametrize(("model", "m"), NHPPS, ids=[str(model) for model, _ in NHPPS])
def test_nhpp(model, m):
    t = TIMES.times
    np.testing.assert_allclose(model.mean_value(t), m(t), rtol=1e-10)
    slope = (m(t + 1e-4) - m(t - 1e-4)) / 2e-4
    assert log_likelihood(model, TIMES) == pytest.approx(np.log(slope).sum() - m(60), abs=1e-6)
    expected = stats.poisson.logpmf(COUNTS.counts, np.diff(m(COUNTS.ends), prepend=0)).sum()
    assert log_likelihood(model, COUNTS) == pytest.approx(expected, abs=1e-9)


def test_expected_counts_stay_accurate_once_nearly_every_fault_is_found():
    late = bs.FailureCounts([5, 1], [100, 101])
    expected = stats.poisson.logpmf([5, 1], [20, 20 * (np.exp(-100) - np.exp(-101))]).sum()
    assert log_likelihood(bs.GoelOkumotoNHPP(20, 1), late) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("model", "gap"),
    [
        (bs.JelinskiMoranda(8, 0.02), lambda k: stats.expon(scale=50 / (8 - k))),
        (bs.GoelOkumotoImperfect(4, 0.02, 0.6), lambda k: stats.expon(scale=50 / (4 - 0.6 * k))),
        (bs.Geometric(0.2, 0.8), lambda k: stats.expon(scale=5 / 0.8**k)),
        (bs.LittlewoodVerrall(2.5, 6, 3), lambda k: stats.lomax(2.5, scale=6 + 3 * (k + 1))),
    ],
    ids=["jm", "go-imperfect", "geometric", "littlewood-verrall"],
)
def test_models_stated_by_gap(model, gap):
    expected = gap(np.arange(5)).logpdf(TIMES.intervals).sum() + gap(5).logsf(TIMES.tail)
    assert log_likelihood(model, TIMES) == pytest.approx(expected)


def test_jm_on_counts_is_multinomial():
    chances = np.diff(stats.expon(scale=50).cdf([0, *COUNTS.ends, np.inf]))
    expected = stats.multinomial.logpmf([*COUNTS.counts, 3], 9, chances)
    assert log_likelihood(bs.JelinskiMoranda(9, 0.02), COUNTS) == pytest.approx(expected)


def test_a_tail_costs_nothing_once_no_fault_is_left():
    model = bs.GoelOkumotoImperfect(3, 0.02, 0.7)  # 3 - 0.7 * 5 is negative.
    assert log_likelihood(model, TIMES) == log_likelihood(model, bs.FailureTimes(TIMES.times))


def test_fewest_faults_survive_rounding():
    assert 0.7 * 90 < 63
    assert fewest_faults(0.7, 91) == 64


@pytest.mark.parametrize("z", [0, 1e-9, 1e-4, 0.3, 1])
@pytest.mark.parametrize("N", [200.0, 19_000.0, 2.1e5, 1e12])
def test_log_falling_is_the_sum_of_logs(N, z):
    assert log_falling(N, z, 200) == pytest.approx(np.log(N - z * np.arange(200)).sum(), abs=1e-8)


@pytest.mark.parametrize("shape", [0.5, 2])
def test_a_failure_at_time_zero_is_evaluated_halfway_to_the_next(shape):
    model = bs.WeibullNHPP(20, shape, 30)
    at_zero, moved = (bs.FailureTimes([first, 8, 20]) for first in (0, 4))
    assert log_likelihood(model, at_zero) == pytest.approx(log_likelihood(model, moved))


@pytest.mark.parametrize("origin", [0.0, 1e-9, 2.0, 500.0, 1e6])
def test_a_net_rise_is_the_difference_of_two_mean_values(origin):
    model, t = bs.GoelOkumotoNHPP(omega=20, rate=1), np.array([0, 1e-8, 1, 3, 499, 2e6])
    expected = 20 * (np.expm1(-origin) - np.expm1(-t))
    if origin > 1:
        expected = 20 * (np.exp(-origin) - np.exp(-t))
    found = model.net_rise(model.curve_value(origin), model.curve_value(t))
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-250)
