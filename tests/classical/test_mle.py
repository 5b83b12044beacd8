"""Maximum likelihood against published figures, closed forms, brute force and pysrat."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayes_srgm as bs
from bayes_srgm.classical.limits import limits

NTDS = bs.dataset("ntds")
#: Half a unit in the last of the five digits to which the check values are given.
DIGITS = 4e-5
CONSTANT = bs.PowerLaw(shape=1)
PYSRAT = pd.read_csv(Path(__file__).parents[1] / "reference" / "pysrat_loglik.csv", comment="#")
OUR_NAME = {
    "Exponential": "go-nhpp",
    "Gamma": "gamma",
    "LogExtremeValueMax": "frechet",
    "LogExtremeValueMin": "weibull",
    "LogLogistic": "log-logistic",
    "LogNormal": "log-normal",
    "Pareto2": "pareto",
    "TruncatedExtremeValueMax": "gumbel",
    "TruncatedExtremeValueMin": "gompertz",
    "TruncatedLogistic": "inflection-s",
    "TruncatedNormal": "truncated-normal",
}


@pytest.mark.parametrize(
    ("model", "data", "params", "loglik"),
    [
        ("jm", "ntds", {"N": 31.216, "phi": 0.0068494}, -81.8958),
        ("go-nhpp", "ntds", {"omega": 33.9935, "rate": 0.0057902}, -82.6902),
        ("inflection-s", "ntds", {}, -82.0710),
        ("burr", "ntds", {}, -80.0878),
        ("jm", "choi_ju", {"N": 60.955, "phi": 0.0015984}, -108.54646),
        ("jm", "kim_test_runs", {"N": 886.205, "phi": 0.041492}, -52.4049),
        ("go-nhpp", "kim_test_runs", {"omega": 895.378, "rate": 0.040870}, -52.8167),
        ("polynomial", "hayakawa_telfar", {"beta0": 1.51420, "beta1": 0.0092965}, -15.8585),
        (bs.LogPower(scale=1), "hayakawa_telfar", {"a": 2.41908, "b": 2.30416}, -16.7097),
    ],
)
def test_check_values(model, data, params, loglik):
    best = bs.mle(model, bs.dataset(data))
    assert (best.status, best.limit) == ("converged", None)
    assert best.loglik == pytest.approx(loglik, abs=6e-5)
    assert {name: best.params[name] for name in params} == pytest.approx(params, rel=DIGITS)


@pytest.mark.parametrize("z", [0.1, 0.5, 0.7, 1])
def test_go_reaches_jms_maximum_at_every_z(z):
    best = bs.mle(bs.GoelOkumotoImperfect(z=z), bs.dataset("choi_ju"))
    assert best.loglik == pytest.approx(-108.54646, abs=1e-5)
    assert best.params == pytest.approx({"N": 60.955 * z, "phi": 0.0015984 / z, "z": z}, rel=DIGITS)


def test_the_power_law_has_crows_closed_form():
    data = bs.dataset("sys1")
    shape = data.n / np.log(data.end / data.times).sum()
    expected = {"shape": shape, "scale": data.end / data.n ** (1 / shape)}
    assert bs.mle("power-law", data).params == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["ntds", "kim_test_runs"])
@pytest.mark.parametrize(("omega", "k"), [(None, 2), (900, 1)])
def test_the_measures_follow_their_definitions(name, omega, k):
    data = bs.dataset(name)
    best = bs.mle(bs.GoelOkumotoNHPP(omega=omega), data)
    times, seen = data.cumulative()
    sse = ((best.params["omega"] * -np.expm1(-best.params["rate"] * times) - seen) ** 2).sum()
    n = {"ntds": 26, "kim_test_runs": 20}[name]
    assert best.aic == pytest.approx(-2 * best.loglik + 2 * k)
    assert best.bic == pytest.approx(-2 * best.loglik + k * np.log(n))
    assert best.mse == pytest.approx(sse / (n - k))
    assert best.r2 == pytest.approx(1 - sse / (n * seen.var()))


def test_jms_squared_errors_use_its_curve_from_time_zero():
    best = bs.mle("jm", NTDS)
    curve = best.params["N"] * -np.expm1(-best.params["phi"] * NTDS.times)
    assert best.mse == pytest.approx(((curve - np.arange(1, 27)) ** 2).sum() / 24)


def test_with_every_parameter_fixed_it_is_the_likelihood():
    data = bs.FailureCounts([4, 0, 1], [1, 1.5, 4])
    means = np.diff(9 * -np.expm1(-0.4 * np.array([0, 1, 1.5, 4])))
    best = bs.mle(bs.GoelOkumotoNHPP(9, 0.4), data)
    assert best.loglik == pytest.approx(stats.poisson.logpmf([4, 0, 1], means).sum())
    assert best.aic == best.bic == -2 * best.loglik


def test_priors_are_ignored():
    assert bs.mle(bs.ParetoNHPP(omega=bs.Gamma(50, 1)), NTDS) == bs.mle("pareto", NTDS)


def profiles(times):
    """For JM and the exponential NHPP: the profile in log(N - n) or log(rate T), and its limit."""
    n, T, done = times.n, times.end, np.arange(times.n)
    counts = times.binned(np.linspace(0, T, 6)[1:])
    ways = special.gammaln(counts.counts + 1).sum()

    def jm(u):
        left = n + np.exp(u) - done
        exposure = left @ times.intervals + np.exp(u) * times.tail
        return np.log(left).sum() + n * np.log(n / exposure) - n

    def binomial(u):
        missed = (n + np.exp(u) - counts.counts.cumsum()).sum()
        found = n / (n + missed)
        falling = np.log(n + np.exp(u) - done).sum()
        return falling - ways + n * np.log(found) + missed * np.log1p(-found)

    def exponential(u):
        rate = np.exp(u) / T
        return n * np.log(n * rate / -np.expm1(-rate * T)) - rate * times.times.sum() - n

    constant = n * np.log(n / T) - n
    yield "jm", times, jm, constant
    yield "jm", counts, binomial, n * np.log(n / 5) - n - ways
    yield "go-nhpp", times, exponential, constant


@pytest.mark.parametrize("records", [30, pytest.param(400, marks=pytest.mark.slow)])
def test_value_and_status_match_a_brute_force_profile_on_simulated_records(records):
    rng, grid, statuses = np.random.default_rng(1), np.linspace(-25, 14, 157), set()
    for _ in range(records):
        n = rng.choice([2, 3, 5, 10, 30, 200])
        gaps = rng.exponential(1 / (n * rng.choice([1, 1.3, 3, 30]) - np.arange(n)))
        times = bs.FailureTimes.from_intervals(gaps, rng.choice([0, 2 * gaps.mean()]))
        for model, data, profile, limit in profiles(times):
            near = grid[np.argmax([profile(u) for u in grid])]
            found = optimize.minimize_scalar(
                lambda u, f=profile: -f(u), bounds=(near - 0.25, near + 0.25), method="bounded"
            )
            best = bs.mle(model, data)
            assert best.loglik == pytest.approx(max(-found.fun, limit), abs=1e-4)
            finite = "on-the-boundary" if near < -15 else "converged"
            # A peak must fall by 1e-4 in one stride, which covers 40% or more of the way down.
            lead = -found.fun - limit
            assert best.status in (finite, "no-finite-maximum")
            assert lead > 1e-4 if best.status == finite else lead < 2.5e-4
            statuses.add(best.status)
    assert len(statuses) == 3


@pytest.mark.parametrize(
    ("model", "data", "edge"),
    [
        ("jm", "sys3", {"N": 38}),
        (bs.GoelOkumotoImperfect(z=0.5), "sys3", {"N": 19}),
        ("inflection-s", "sys1", {"eta": 0}),
        ("polynomial", "ntds", {"beta0": 26 / 250, "beta1": 0}),
    ],
)
def test_a_maximum_on_the_boundary_is_exactly_there(model, data, edge):
    best = bs.mle(model, bs.dataset(data))
    assert best.status == "on-the-boundary"
    assert {name: best.params[name] for name in edge} == pytest.approx(edge, rel=1e-6, abs=0)


@pytest.mark.parametrize("excess", [0.003, 0.015, 0.1])
def test_a_shallow_peak_beside_the_boundary_is_a_peak(excess):
    # Two gaps and a tail, chosen so that the score of N is zero at N = 2 + excess.
    left, tail = np.array([2, 1]) + excess, 0.3
    first, second = np.linalg.solve([left, [1, 1]], [2 - excess * tail, (1 / left).sum() - tail])
    best = bs.mle("jm", bs.FailureTimes.from_intervals([first, second], tail))
    assert best.status == "converged"
    assert best.params["N"] == pytest.approx(2 + excess, abs=1e-4)


def test_a_held_parameter_can_move_the_peak_far_from_the_default_priors():
    def minus_loglik(x):
        omega, b, eta = *np.exp(x), 0.7
        S = (1 + NTDS.times / 1e4) ** -b
        F = (1 - S) / (1 + S * eta / (1 - eta))
        rate = omega * b / (1e4 + NTDS.times) * (1 - eta + eta * F) * (1 - F)
        return omega * F[-1] - np.log(rate).sum()

    found = optimize.minimize(minus_loglik, np.log([27, 150]))
    best = bs.mle(bs.BurrLearning(scale=1e4, eta=0.7), NTDS)
    assert best.status == "converged"
    assert [best.params["omega"], best.params["b"]] == pytest.approx(np.exp(found.x), rel=1e-5)


@pytest.mark.parametrize(
    ("model", "data", "limit"),
    [
        ("jm", bs.FailureCounts([30, 55, 38, 28, 49]), CONSTANT),
        ("go-nhpp", bs.FailureTimes([5, 8, 9, 10]), CONSTANT),
        ("pareto", NTDS, bs.GoelOkumotoNHPP()),
        ("pareto", bs.dataset("sys1"), bs.MusaOkumoto()),
        ("frechet", bs.dataset("ss1b"), bs.PowerLaw()),
        ("truncated-normal", bs.dataset("sys40"), bs.GoelOkumotoNHPP()),
        ("burr-learning", bs.dataset("ss3g"), bs.LogLogisticNHPP()),
    ],
)
def test_without_a_finite_maximum_the_supremum_is_that_of_the_limit(model, data, limit):
    best, far = bs.mle(model, data), bs.mle(limit, data)
    assert (best.status, best.limit) == ("no-finite-maximum", limit)
    assert (best.loglik, best.r2) == (far.loglik, far.r2)
    assert f"estimate nothing, the fit tends to {limit}" in repr(best)


@pytest.mark.parametrize(
    ("model", "far", "limit"),
    [
        (bs.GoelOkumotoNHPP, (2e7, 1e-7), (1, 0.5)),
        (bs.MusaOkumoto, (2e7, 1e7), (1, 0.5)),
        (bs.DelayedS, (8e14, 1e-7), (2, 0.5)),
        (bs.WeibullNHPP, (4e14, 2, 1e7), (2, 0.5)),
        (bs.GammaNHPP, (8e14, 2, 1e-7), (2, 0.5)),
        (bs.LogLogisticNHPP, (4e14, 2, 1e7), (2, 0.5)),
        (bs.LogPower, (4e14, 2, 1e7), (2, 0.5)),
        (bs.FrechetNHPP, (np.exp(50), 0.01, 50.0**100), (0.5, 1)),
        (bs.LogNormalNHPP, (1 / special.ndtr(-17), 34, np.exp(17 * 34)), (0.5, 1)),
        (bs.TruncatedNormalNHPP, (9, -1e6, 1e3), (9, 1)),
        (bs.GompertzNHPP, (9, 1e6, 1e6), (9, 1)),
        (bs.GumbelNHPP, (9, 1e-6, 1), (9, 1)),
        (bs.ParetoNHPP, (9, 1e6, 1e6), (9, 1)),
        (bs.ParetoNHPP, (9e6, 1e-6, 2), (9, 2)),
        (bs.BurrNHPP, (9, 2, 1e6, 1e3), (9, 2, 1)),
        (bs.BurrLearning, (9, 1e6, 1e6, 0.3), (9, 0.7, 0.3)),
        (bs.BurrLearning, (9, 2, 1e-4, 1 - 1e-8), (9, 2, 1)),
    ],
)
def test_each_limit_is_approached(model, far, limit):
    t = np.array([0.3, 1, 2.5])
    alike = [type(one) for one in limits(model()) if len(one.parameters) == len(limit)]
    curve = model(*far).mean_value(t)
    assert any(curve == pytest.approx(one(*limit).mean_value(t), rel=0.01) for one in alike)


def test_a_held_parameter_bars_the_way_to_a_limit():
    data = bs.FailureTimes([5, 8, 9, 10])
    best = bs.mle(bs.GoelOkumotoNHPP(omega=6), data)
    assert (best.status, best.limit) == ("converged", None)
    assert best.loglik < bs.mle(CONSTANT, data).loglik - 0.1


@pytest.mark.parametrize(
    ("model", "data", "loglik"),
    [
        (bs.GoelOkumotoImperfect(z=0), NTDS, 26 * np.log(26 / 250) - 26),
        ("jm", bs.FailureTimes([3]), np.log(1 / 3) - 1),
        ("polynomial", bs.FailureCounts([3]), stats.poisson.logpmf(3, 3)),
    ],
)
def test_a_flat_likelihood_estimates_nothing(model, data, loglik):
    best = bs.mle(model, data)
    assert best.status == "no-finite-maximum"
    assert best.loglik == pytest.approx(loglik)


@pytest.mark.parametrize("unit", [1e-6, 3600])
@pytest.mark.parametrize("model", ["jm", "weibull", "truncated-normal", "pareto", "polynomial"])
def test_the_unit_of_time_changes_nothing(model, unit):
    best, other = bs.mle(model, NTDS), bs.mle(model, bs.FailureTimes(NTDS.times * unit))
    assert other.status == best.status
    assert other.loglik + 26 * np.log(unit) == pytest.approx(best.loglik, abs=1e-6)
    assert other.mse == pytest.approx(best.mse, rel=1e-4)


def identified(model):
    return model.replace(**dict.fromkeys(model.unidentified, 1.0))


@pytest.mark.parametrize(
    "data",
    [
        bs.FailureTimes([0, 0, 1, 4, 9], 20),
        bs.FailureCounts([9, 0, 4, 1], [1, 1.5, 4, 9]),
        pytest.param(bs.FailureTimes([3]), marks=pytest.mark.slow),
        pytest.param(bs.FailureTimes([3, 3, 3], 5), marks=pytest.mark.slow),
        pytest.param(bs.FailureCounts([5, 0, 0]), marks=pytest.mark.slow),
        pytest.param(bs.FailureCounts([10**6, 10**5, 10**4, 2000]), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_every_model_gives_finite_figures_on_awkward_data(data):
    for name, model in bs.catalogue().items():
        if model.takes_counts or isinstance(data, bs.FailureTimes):
            best = bs.mle(identified(model), data)
            figures = [best.loglik, best.aic, best.bic, best.mse, best.r2, *best.params.values()]
            assert np.isfinite(figures).all(), name


@pytest.mark.parametrize(
    ("model", "data", "message"),
    [
        ("go-imperfect", NTDS, "cannot tell z"),
        (bs.GoelOkumotoImperfect(z=0.7), bs.dataset("sys1g"), "needs failure times"),
        ("geometric", bs.dataset("sys1g"), "needs failure times"),
        (bs.JelinskiMoranda(N=20), NTDS, "need at least 26"),
        (bs.PolynomialHazard(0, 0), NTDS, "impossible"),
    ],
)
def test_refusals(model, data, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.mle(model, data)


@pytest.mark.parametrize(
    "series",
    [
        pytest.param(name, marks=[] if name in ("sys1", "sys1g") else pytest.mark.slow)
        for name in PYSRAT["data"].unique()
    ],
)
def test_the_maximum_is_at_least_pysrats(series):
    data, rows = bs.dataset(series), PYSRAT[PYSRAT["data"] == series]
    found = {row.model: bs.mle(OUR_NAME[row.model], data) for row in rows.itertuples()}
    assert len(found) == 11
    for row in rows.itertuples():
        assert found[row.model].loglik >= row.loglik - 0.01, row.model

    # A figure that is too high would pass that, so SciPy recomputes the finite maxima.
    distributions = {
        "Gamma": lambda p: stats.gamma(p["shape"], scale=1 / p["rate"]),
        "LogExtremeValueMax": lambda p: stats.invweibull(p["shape"], scale=p["scale"]),
        "LogExtremeValueMin": lambda p: stats.weibull_min(p["shape"], scale=p["scale"]),
        "LogLogistic": lambda p: stats.fisk(p["shape"], scale=p["scale"]),
        "LogNormal": lambda p: stats.lognorm(p["shape"], scale=p["scale"]),
        "Pareto2": lambda p: stats.lomax(p["shape"], scale=p["scale"]),
        "TruncatedExtremeValueMin": lambda p: stats.gompertz(p["shape"], scale=p["scale"]),
        "Exponential": lambda p: stats.expon(scale=1 / p["rate"]),
    }
    for name, distribution in distributions.items():
        if (best := found[name]).status == "converged":
            F, omega = distribution(best.params), best.params["omega"]
            if isinstance(data, bs.FailureTimes):
                loglik = (np.log(omega) + F.logpdf(data.times)).sum() - omega * F.cdf(data.end)
            else:
                means = omega * np.diff(F.cdf(data.ends), prepend=0)
                loglik = stats.poisson.logpmf(data.counts, means).sum()
            assert best.loglik == pytest.approx(loglik, abs=1e-6), name
