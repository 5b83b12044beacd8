"""Release times and waits for a reliability target, against closed forms and brute force."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from scipy import optimize

import bayes_srgm as bs
from bayes_srgm.posterior.release import best_release

NTDS = bs.dataset("ntds")
COSTS = bs.Costs(setup=10, testing=0.1, fix_in_test=1, fix_in_field=20, life=500)


def known(model, data=NTDS):
    """The 'posterior' of a model whose parameters are all fixed."""
    return bs.fit(model, data, draws=1, chains=1)


@pytest.fixture(scope="module")
def exponential():
    """A posterior, with each draw's faults left and rate. Its future is left (1 - e^(-rate x))."""
    fit = bs.fit("go-nhpp", NTDS, draws=250, seed=1)
    omega, rate = fit.draws["omega"], fit.draws["rate"]
    return fit, omega, omega * np.exp(-rate * NTDS.end), rate


@pytest.fixture(scope="module")
def jm():
    fit = bs.fit("jm", NTDS, draws=250, seed=1)
    return fit, fit.draws["N"], fit.draws["N"] - NTDS.n, fit.draws["phi"]


def price(costs, total, left, rate, time):
    later = left * np.exp(-rate * (time - NTDS.end))
    field = costs.fix_in_field * later * -np.expm1(-rate * costs.life)
    return costs.setup + costs.testing * time + costs.fix_in_test * (total - later) + field


@pytest.mark.parametrize("which", ["exponential", "jm"])
def test_the_best_time_and_its_curve_match_brute_force(which, request):
    fit, *draws = request.getfixturevalue(which)
    release = fit.release(COSTS)
    best = optimize.minimize_scalar(
        lambda t: price(COSTS, *draws, t).mean(), bounds=(250, 2000), method="bounded"
    )
    assert not release.now
    assert (release.time, release.cost) == pytest.approx((best.x, best.fun), rel=1e-6)

    curve = release.curve
    assert curve["time"].iloc[0] == NTDS.end
    assert curve["time"][curve["cost"].idxmin()] == release.time
    each = np.array([price(COSTS, *draws, t).ravel() for t in curve["time"]])
    expected = [each.mean(axis=1), *np.quantile(each, [0.05, 0.95], axis=1)]
    np.testing.assert_allclose(curve[["cost", "low", "high"]].T, expected, rtol=1e-9)


@pytest.mark.parametrize("which", ["exponential", "jm"])
def test_each_draws_best_time_is_okumoto_and_goels(which, request):
    fit, _, left, rate = request.getfixturevalue(which)
    saving = COSTS.fix_in_field * -np.expm1(-rate * COSTS.life) - COSTS.fix_in_test
    wait = np.log(np.maximum(saving * left * rate / COSTS.testing, 1)) / rate
    best_times = fit.release(COSTS).best_times.draws
    np.testing.assert_allclose(best_times, NTDS.end + wait, rtol=3e-3)


@pytest.mark.parametrize(
    "change", [{"testing": 1000}, {"fix_in_field": 1}, {"testing": 0, "fix_in_field": 0}]
)
def test_release_now_is_an_answer(exponential, change):
    fit, *draws = exponential
    costs = replace(COSTS, **change)
    release = fit.release(costs)
    assert release.now
    assert (release.best_times.draws == NTDS.end).all()
    assert release.cost == pytest.approx(price(costs, *draws, NTDS.end).mean())
    assert repr(release).startswith("Release now")


def test_where_waiting_changes_nothing_the_answer_is_now():
    free = replace(COSTS, testing=0, fix_in_test=0)
    assert known(bs.PolynomialHazard(0.1, 0)).release(free).now
    assert known(bs.JelinskiMoranda(26, 0.01)).release(free).now


@pytest.mark.slow
@pytest.mark.parametrize("fix_in_test", [0, 1])
def test_free_testing_has_no_best_time(fix_in_test):
    costs = replace(COSTS, testing=0, fix_in_test=fix_in_test)
    release = known(bs.GoelOkumotoNHPP(34, 0.006)).release(costs)
    assert (release.time, release.best_times.never, release.date) == (np.inf, 1, None)
    assert release.cost == pytest.approx(10 + 34 * fix_in_test)
    assert repr(release).startswith("No best time")
    assert np.isfinite(release.curve.to_numpy()).all()


def test_free_testing_still_ends_when_fixes_never_run_out():
    # The slope, 1 / (100 + t) - 20 (1 / (100 + t) - 1 / (600 + t)), is zero at 9,400.
    release = known(bs.MusaOkumoto(a=23, scale=100)).release(replace(COSTS, testing=0))
    assert release.time == pytest.approx(9400, rel=1e-5)


def test_a_large_setup_cost_moves_nothing(exponential):
    fit = exponential[0]
    assert fit.release(replace(COSTS, setup=1e15)).time == fit.release(COSTS).time


@pytest.mark.parametrize("testing", [0.05, 1])
def test_the_least_of_several_minima_is_found(testing):
    def mean_value(t):
        """Faults that show early, then a wave of them about time 1000."""
        return 30 * -np.expm1(-t / 200) + 10 * np.tanh((t - 1000) / 60)

    costs, t = replace(COSTS, testing=testing, life=2000), np.arange(250, 3000, 0.01)
    cost = 10 + testing * t + mean_value(t) + 20 * (mean_value(t + 2000) - mean_value(t))
    release = best_release(
        lambda t: mean_value(np.append(t, t + costs.life))[:, None, None], costs, NTDS
    )
    assert (release.time > 1000) == (testing == 0.05)
    assert (release.time, release.cost) == pytest.approx((t[cost.argmin()], cost.min()), rel=1e-4)


def test_dated_data_get_dates():
    origin = datetime(2020, 1, 1)
    fit = known(bs.GoelOkumotoNHPP(34, 0.006), replace(NTDS, origin=origin))
    release, wait = fit.release(COSTS), fit.time_to_reliability(0.9, 10)
    assert release.date == origin + timedelta(days=release.time)
    assert f"({release.date:%Y-%m-%d})" in repr(release)
    assert wait.date() == origin + timedelta(days=250 + wait.median)


def test_a_cost_that_overflows_says_so():
    with pytest.warns(bs.ReliabilityWarning, match="overflowed"):
        known(bs.PowerLaw(5, 100)).release(replace(COSTS, life=1e100))


@pytest.mark.parametrize(
    "change",
    [{"testing": -1}, {"setup": np.nan}, {"fix_in_field": "3"}, {"life": 0}, {"life": np.inf}],
)
def test_bad_costs_are_named(change):
    with pytest.raises(bs.ModelError, match=f"^{next(iter(change))} must"):
        replace(COSTS, **change)


def test_release_needs_costs(exponential):
    with pytest.raises(bs.ModelError, match="Costs"):
        exponential[0].release({"testing": 1})


@pytest.mark.parametrize("target", [0.5, 0.99])
def test_the_wait_for_reliability_of_the_exponential_nhpp(exponential, target):
    fit, _, left, rate = exponential
    wait = np.log(np.maximum(left * -np.expm1(-rate * 10) / -np.log(target), 1)) / rate
    answer = fit.time_to_reliability(target, mission=10)
    np.testing.assert_allclose(answer.draws, wait, rtol=1e-5)
    assert (answer.none, answer.never) == ((wait == 0).mean(), 0)


def test_the_wait_for_reliability_of_jm(jm):
    # Each fault left spoils the mission if it is found in it: R = (1 - e^(-phi w) p)^left.
    fit, _, left, phi = jm
    allowed = 1 - 0.9 ** (1 / np.maximum(left, 1))
    wait = np.log(np.maximum(-np.expm1(-phi * 10) / allowed, 1)) / phi * (left > 0)
    np.testing.assert_allclose(fit.time_to_reliability(0.9, 10).draws, wait, rtol=1e-5)


@pytest.mark.parametrize("target", [0.9, 0.99, 0.9999, 1 - 1e-7])
def test_long_waits_are_found(target):
    wait = 10 / np.expm1(-np.log(target) / 23) - 100 - NTDS.end
    answer = known(bs.MusaOkumoto(23, 100)).time_to_reliability(target, 10)
    assert answer.median == pytest.approx(wait, rel=1e-4)


def test_a_target_that_is_never_reached_is_an_answer():
    fit = bs.fit(bs.PolynomialHazard(beta1=0), NTDS, draws=250, seed=1)
    met = (np.exp(-fit.draws["beta0"]) >= 0.9).mean()
    answer = fit.time_to_reliability(0.9, mission=1)
    assert 0 < met < 1
    assert (answer.none, answer.never) == pytest.approx((met, 1 - met))
    assert "chance of never" in repr(answer)


def test_rounding_does_not_pass_a_short_mission_after_a_long_wait():
    assert known(bs.PolynomialHazard(1000, 0)).time_to_reliability(0.9, 1e-3).never == 1


def test_a_simulated_process_reaches_the_target_when_its_own_simulation_says_so():
    wait = known(bs.Geometric(D=0.2, k=0.95)).time_to_reliability(0.8, 10).median
    rng, hazards = np.random.default_rng(0), 0.2 * 0.95 ** np.arange(26, 126)
    done = (rng.exponential(1 / hazards, (20_000, 100)).cumsum(axis=1) <= wait).sum(axis=1)
    chances = np.exp(-10 * hazards[done])
    assert chances.mean() == pytest.approx(0.8, abs=4 * chances.std() * np.sqrt(2 / len(chances)))


@pytest.mark.parametrize(("target", "mission"), [(0, 1), (1, 1), (90, 1), (0.9, 0), (0.9, np.inf)])
def test_bad_targets_are_refused(exponential, target, mission):
    with pytest.raises(bs.ModelError, match="must"):
        exponential[0].time_to_reliability(target, mission)
