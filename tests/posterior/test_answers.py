"""Answers against closed forms, and how an `Estimate` reads."""

from datetime import datetime

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs

DATA = bs.FailureTimes([3, 8, 8, 20, 47], end=60, unit="days", origin=datetime(2024, 1, 1))
#: The posterior of omega is Gamma(7, 0.1 + F(60)), so that predictions are negative binomial.
FOUND = stats.expon(scale=50)
RATE = 0.1 + FOUND.cdf(60)


@pytest.fixture(scope="module")
def nhpp():
    return bs.fit(bs.GoelOkumotoNHPP(bs.Gamma(2, 0.1), 0.02), DATA, seed=1)


@pytest.fixture(scope="module")
def jm():
    return bs.fit(bs.JelinskiMoranda(8, 0.02), DATA, seed=1)


def further(horizon):
    return stats.nbinom(7, RATE / (RATE + FOUND.sf(60) - FOUND.sf(60 + horizon)))


def assert_mean(draws, expected):
    draws = np.asarray(draws, dtype=float)
    assert abs(draws.mean() - expected) < 4 * draws.std() / np.sqrt(draws.size)


def test_nhpp_answers_carry_the_parameters_uncertainty(nhpp):
    assert_mean(nhpp.survival(20).draws, further(20).pmf(0))
    assert_mean(nhpp.forecast(50).draws, further(50).mean())
    assert_mean(nhpp.forecast(50).draws > 4, further(50).sf(4))
    assert_mean(nhpp.remaining().draws, further(np.inf).mean())
    assert_mean(nhpp.remaining().draws == 0, further(np.inf).pmf(0))
    assert_mean(nhpp.time_to_next(2).draws <= 30, further(30).sf(1))
    assert_mean(np.isinf(nhpp.time_to_next(2).draws), further(np.inf).cdf(1))
    assert_mean(nhpp.mean_value(90).draws, 7 / RATE * FOUND.cdf(90))
    assert_mean(nhpp.intensity(90).draws, 7 / RATE * FOUND.pdf(90))


def test_jm_goes_on_from_what_was_seen(jm):
    assert jm.remaining().interval() == (3, 3)
    expected = [8 * FOUND.cdf(30), 8 * FOUND.cdf(60), 5 + 3 * FOUND.cdf(30)]
    np.testing.assert_allclose(jm.mean_value([30, 60, 90]).mean, expected)
    assert jm.intensity(90).mean == pytest.approx(3 * FOUND.pdf(30))
    assert_mean(jm.forecast(30).draws == 2, stats.binom.pmf(2, 3, FOUND.cdf(30)))
    assert_mean(jm.time_to_next().draws, 50 / 3)
    assert jm.time_to_next([3, 4]).never.tolist() == [0, 1]


def test_go_can_have_a_part_of_a_fault_left():
    assert bs.fit(bs.GoelOkumotoImperfect(4, 0.02, 0.7), DATA).remaining().mean == pytest.approx(
        0.5
    )
    assert bs.fit(bs.GoelOkumotoImperfect(3, 0.02, 0.7), DATA).remaining().none == 1


def test_time_to_reliability_solves_for_each_draw(nhpp, jm):
    expected_now = nhpp.draws["omega"] * (FOUND.sf(60) - FOUND.sf(70))
    waits = np.maximum(50 * np.log(expected_now / -np.log(0.7)), 0)
    answer = nhpp.time_to_reliability(0.7, mission=10)
    np.testing.assert_allclose(answer.draws, waits, rtol=1e-6, atol=1e-6)
    assert 0 < answer.none == (waits == 0).mean()
    wait = 50 * np.log(FOUND.cdf(10) / (1 - 0.99 ** (1 / 3)))
    assert jm.time_to_reliability(0.99, mission=10).mean == pytest.approx(wait)


def test_a_target_that_is_never_reached_is_an_answer():
    answer = bs.fit("polynomial", DATA, draws=50, seed=1).time_to_reliability(0.99, mission=100)
    assert (answer.never, answer.median, answer.date()) == (1, np.inf, None)
    assert "median never" in repr(answer)


def test_time_to_reliability_of_a_simulated_process_is_not_mostly_noise():
    """With known parameters the answer is one number: where plain simulation meets the target."""
    fit = bs.fit(bs.LittlewoodVerrall(3, 100, 2), DATA, draws=500, seed=1)
    answer = fit.time_to_reliability(0.7, mission=60)
    low, high = answer.interval(0.9)
    assert high / low < 1.3
    gaps = stats.lomax(3, scale=100 + 2 * np.arange(6, 400)).rvs((8000, 394), random_state=1)
    times = gaps.cumsum(axis=1) - answer.median
    assert_mean(~((times > 0) & (times <= 60)).any(axis=1), 0.7)


def test_several_points_keep_their_order_and_share_one_future(nhpp):
    draws = nhpp.forecast([50, 0, 10, 50]).draws
    assert draws.dims == ("chain", "draw", "horizon")
    assert draws.dtype.kind == "i"
    far, none, near, again = np.moveaxis(draws.values, -1, 0)
    assert (far == again).all() and (far >= near).all() and not none.any()
    assert nhpp.survival([20, 10]).table().index.tolist() == [20, 10]


def test_simulated_answers_repeat_unless_given_another_seed(nhpp):
    assert nhpp.forecast(50).draws.equals(nhpp.forecast(50).draws)
    assert not nhpp.forecast(50).draws.equals(nhpp.forecast(50, seed=2).draws)


def test_an_estimate_reads_as_a_sentence(jm, nhpp):
    assert repr(jm.survival(10)) == (
        "chance of no failure in the next 10 days: mean 0.5488, median 0.5488, "
        "90% equal-tailed interval 0.5488 to 0.5488"
    )
    assert "Chance that none is left: 0%" in jm.remaining()._repr_html_()
    wait = nhpp.time_to_next()
    assert wait.mean == np.inf
    assert wait.date() == DATA.date(60 + wait.median)
    assert f"chance of never: {wait.never:.0%}" in repr(wait)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.survival(-1), "mission time must be a finite number"),
        (lambda fit: fit.forecast(np.inf), "horizon must be a finite number"),
        (lambda fit: fit.mean_value([]), "t must be"),
        (lambda fit: fit.time_to_next(0), "k must be a whole number"),
        (lambda fit: fit.time_to_next(1.5), "k must be a whole number"),
        (lambda fit: fit.time_to_next(1e30), "k must be at most"),
        (lambda fit: fit.time_to_reliability(90, 1), "between 0 and 1"),
        (lambda fit: fit.time_to_reliability(0.9, 0), "mission must be"),
        (lambda fit: fit.survival(1).interval(95), "such as 0.9"),
        (lambda fit: fit.survival(1).date(), "only a single wait"),
        (lambda _: bs.fit("musa-okumoto", DATA).remaining(), "undefined.*Ask for a forecast"),
    ],
)
def test_bad_questions_are_refused(nhpp, ask, message):
    with pytest.raises(bs.ModelError, match=message):
        ask(nhpp)
