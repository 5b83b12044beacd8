"""The models that add bursts or drift to an NHPP, against their definitions written out plainly."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations

TREND = bs.GoelOkumotoNHPP(omega=60, rate=0.05)
COUNTS = bs.FailureCounts([5, 0, 3, 9, 1, 0, 0, 4, 2, 2, 0, 1, 6, 0, 1, 1, 0, 3, 0, 2, 1, 0, 0, 2])
TIMES = bs.FailureTimes([0.4, 0.9, 1.0, 1.0, 2.7, 3.1, 6.0, 6.1, 6.3, 11.0, 17.5, 18.0], end=21)
DRAWS = 20_000


def mean(t):
    return 60 * (1 - np.exp(-0.05 * np.asarray(t)))


def pointwise(model, data):
    return model.pointwise(model.prepare(Observations.of(data)))[:, 0]


def future(model, data):
    return bs.fit(model, data, draws=DRAWS, chains=1, seed=1)


def test_overdispersed_counts_are_negative_binomial():
    mu = np.diff(mean(np.arange(25)))
    expected = stats.nbinom.logpmf(COUNTS.counts, 2, 2 / (2 + mu))
    assert pointwise(bs.Overdispersed(TREND, 0.5), COUNTS) == pytest.approx(expected)


def test_overdispersed_gaps_are_lomax_on_the_trends_clock():
    gaps, lomax = np.diff(mean([0, *TIMES.times, 21])), stats.lomax(3, scale=2)
    slopes = np.log(3) - 0.05 * TIMES.times
    expected = [*(lomax.logpdf(gaps[:-1]) + slopes), lomax.logsf(gaps[-1])]
    assert pointwise(bs.Overdispersed(TREND, 0.5), TIMES) == pytest.approx(expected)


@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
def test_no_dispersion_is_the_plain_nhpp(data):
    assert pointwise(bs.Overdispersed(TREND, 0), data) == pytest.approx(pointwise(TREND, data))


NOISY = [bs.Drifting(TREND, dispersion=0.3, anchor=24), bs.Overdispersed(TREND, 0.5)]


@pytest.mark.parametrize("model", NOISY, ids=lambda model: model.name)
@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
def test_the_future_follows_the_likelihood(model, data):
    """Survival, forecasts and waits all give the likelihood's chance of six quiet units."""
    if data is TIMES:
        longer = bs.FailureTimes(data.times, end=data.end + 6)
    else:
        longer = bs.FailureCounts([*data.counts, *[0] * 6])
    chance = np.exp(pointwise(model, longer).sum() - pointwise(model, data).sum())
    fit, error = future(model, data), np.sqrt(chance * (1 - chance) / DRAWS)
    survival = fit.survival(6)
    assert survival.mean == pytest.approx(
        chance, abs=4 * survival.draws.values.std() / np.sqrt(DRAWS)
    )
    assert (fit.forecast(6).draws == 0).mean() == pytest.approx(chance, abs=4 * error)
    assert (fit.time_to_next().draws > 6).mean() == pytest.approx(chance, abs=4 * error)


@pytest.mark.parametrize("model", NOISY, ids=lambda model: model.name)
@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
def test_waits_and_counts_describe_one_process(model, data):
    fit = future(model, data)
    by_counts = float((fit.forecast(15).draws >= 7).mean())
    by_waits = float((fit.time_to_next(7).draws <= 15).mean())
    assert by_counts == pytest.approx(by_waits, abs=4 * np.sqrt(0.5 / DRAWS))


@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
@pytest.mark.parametrize("model", NOISY, ids=lambda model: model.name)
def test_the_mean_value_rises_by_the_mean_of_the_futures(model, data):
    fit = future(model, data)
    for counts, horizon in ((fit.forecast(15).draws, 15), (fit.remaining().draws, 1000)):
        expected = np.diff(fit.mean_value([data.end, data.end + horizon]).mean)[0]
        assert abs(counts.mean() - expected) < 4 * counts.std() / np.sqrt(DRAWS)


@pytest.mark.parametrize("model", NOISY, ids=lambda model: model.name)
@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
def test_intervals_include_the_unknown_level_though_every_parameter_is_known(model, data):
    fit = future(model, data)
    for estimate in (fit.intensity(data.end), fit.survival(1)):
        low, high = estimate.interval()
        assert high > 2 * low


def test_the_rate_now_of_overdispersed_counts_is_that_of_the_periods_to_come():
    """At a rate of 0.5, a failure is expected within x periods if x Gamma factors sum to over 2."""
    fit = future(bs.Overdispersed(bs.ConstantRate(0.5), 3.0), COUNTS)
    for periods in (1, 2, 5):
        chance = stats.gamma.sf(2, periods / 3, scale=3)
        found = float((fit.mtbf().draws < periods).mean())
        assert found == pytest.approx(chance, abs=4 * np.sqrt(0.25 / DRAWS))


def test_drifting_follows_a_change_of_level():
    data = bs.FailureCounts([20] * 30 + [4] * 30)
    low, high = bs.fit(bs.Drifting(bs.MusaOkumoto()), data, seed=1).forecast(5).interval(0.5)
    assert low <= 20 <= high


def test_a_wrapper_needs_an_nhpp():
    with pytest.raises(bs.ModelError, match="needs an NHPP"):
        bs.Drifting(bs.JelinskiMoranda())
