"""A hazard model of the user's own, held to closed forms, brute force and the built-in models."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.ops import exp, expm1, log1p, maximum, minimum, where

NTDS = bs.dataset("ntds")
CENSORED = bs.FailureTimes(NTDS.times, end=270)
DRAWS = 2000
PRIORS = {"N": bs.Poisson(30), "phi": bs.Gamma(1, 1000)}


class Rising(bs.HazardModel):
    """Schick and Wolverton's model, with nothing declared but its cumulative hazard."""

    N: bs.Param = bs.parameter(lambda n, T: bs.Poisson(2 * n), "count")
    phi: bs.Param = bs.positive(1, time=-2)

    def cumulative_hazard(self, wait, past):
        return self.phi * maximum(self.N - past.n, 0) * wait**2 / 2


class Removal(bs.HazardModel):
    """JM, with its default priors."""

    multiplier = "phi"
    N: bs.Param = bs.parameter(lambda n, T: bs.NegativeBinomial(1, 1 / (1 + 4 * n)), "count")
    phi: bs.Param = bs.parameter(lambda n, T: bs.Gamma(0.5, T / 10))

    def cumulative_hazard(self, wait, past):
        return self.phi * maximum(self.N - past.n, 0) * wait


class Fading(bs.HazardModel):
    """The exponential NHPP, whose gaps may never end."""

    omega: bs.Param = bs.faults()
    rate: bs.Param = bs.positive(1.5, spread=1.5, time=-1)

    def cumulative_hazard(self, wait, past):
        return -self.omega * exp(-self.rate * past.time) * expm1(-self.rate * wait)


def fitted(model, data=NTDS, **options):
    return bs.fit(model, data, **{"draws": DRAWS, "chains": 1, "seed": 1} | options)


def assert_mean(estimate, expected, errors=4):
    draws = estimate.draws.values[0]
    error = draws.std(axis=0) / np.sqrt(len(draws))
    assert np.all(abs(draws.mean(axis=0) - expected) <= errors * error + 1e-6)


def assert_same_mean(one, other):
    error = np.hypot(*(x.draws.values[0].std(axis=0) for x in (one, other))) / np.sqrt(DRAWS)
    assert np.all(abs(one.mean - other.mean) <= 4 * error + 1e-6)


@pytest.mark.parametrize("kind", [Rising, bs.SchickWolverton])
def test_schick_wolverton_has_its_brute_force_posterior(kind):
    fit = fitted(kind(**PRIORS))
    assert fit.log_evidence == pytest.approx(-105.1306, abs=1e-4)
    assert bs.pcpo(fit.model, NTDS)["log_pcpo"].sum() == pytest.approx(-105.1306, abs=1e-4)
    assert fit.draws["N"].dtype.kind == "i"
    assert_mean(fit.remaining(), 0.222)
    assert_mean(fit.survival(10), 0.99091)
    assert fit.draws["N"].mean() == pytest.approx(26 + fit.remaining().mean)


def test_hawkes_has_its_log_likelihood():
    fit = fitted(bs.Hawkes(mu=0.05, a=0.5, b=0.1), draws=10)
    assert fit.log_evidence == pytest.approx(-81.7416, abs=1e-4)


def test_hawkes_expects_what_its_differential_equation_does():
    """The mean intensity y has y' = b (mu - (1 - a) y)."""
    mu, a, b = 0.05, 0.5, 0.1
    fit = fitted(bs.Hawkes(mu=mu, a=a, b=b), CENSORED)
    now, steady = mu + a * b * np.exp(-b * (270 - NTDS.times)).sum(), mu / (1 - a)

    def expected(start, t):
        return steady * t - (start - steady) * np.expm1(-b * (1 - a) * t) / (b * (1 - a))

    ahead = np.array([10, 100.0])
    assert_mean(fit.forecast(ahead), expected(now, ahead))
    assert_mean(fit.mean_value(270 + ahead), 26 + expected(now, ahead))
    assert_mean(fit.mean_value(ahead), expected(mu, ahead))
    assert_mean(fit.intensity(290), steady + (now - steady) * np.exp(-b * (1 - a) * 20))


def test_a_horizon_beyond_what_is_simulated_is_extrapolated_and_says_so():
    fit = fitted(bs.Hawkes(mu=2, a=0.2, b=5), draws=50)
    with pytest.warns(bs.ReliabilityWarning, match="go on at their latest rate"):
        forecast = fit.forecast(1000)
    assert_mean(forecast, 2500)


def test_jm_as_a_hazard_is_jm():
    ours, theirs = fitted(Removal(), CENSORED), fitted("jm", CENSORED, seed=2)
    assert ours.log_evidence == pytest.approx(theirs.log_evidence, abs=1e-7)
    assert stats.ks_2samp(ours.draws["N"][0], theirs.draws["N"][0]).pvalue > 0.001
    columns = ["log_pcpo", "u"]
    tables = [bs.pcpo(model, NTDS)[columns] for model in (Removal(), "jm")]
    np.testing.assert_allclose(*tables, atol=1e-6)
    assert bs.mle(Removal(), NTDS).params == pytest.approx(bs.mle("jm", NTDS).params, rel=1e-4)
    assert_same_mean(ours.forecast([20, 200]), theirs.forecast([20, 200]))


def test_every_answer_of_jm_as_a_hazard_is_jms():
    values = {"N": 35, "phi": 0.005}
    ours, theirs = (
        fitted(kind(**values), CENSORED, draws=400) for kind in (Removal, bs.JelinskiMoranda)
    )
    for question in (
        lambda x: x.remaining(),
        lambda x: x.survival([1, 30]),
        lambda x: x.mtbf(),
        lambda x: x.mean_value([100, 300, 1e5]),
        lambda x: x.intensity([100, 270, 400]),
    ):
        assert_mean(question(ours), question(theirs).mean)
    assert_mean(ours.time_to_next(3), sum(1 / (0.005 * k) for k in (9, 8, 7)))
    assert ours.time_to_next(10).never == 1
    # The best time is flat in the cost, and each draw's reliability averages some forty paths.
    costs = bs.Costs(testing=1, fix_in_test=2, fix_in_field=60, life=365)
    assert ours.release(costs).cost == pytest.approx(theirs.release(costs).cost, rel=0.005)
    waits = [x.time_to_reliability(0.9, 7).median for x in (ours, theirs)]
    assert waits[0] == pytest.approx(waits[1], rel=0.03)
    assert ours.demonstration(20).time == theirs.demonstration(20).time == 0


def test_an_nhpp_as_a_hazard_is_that_nhpp():
    ours, theirs = fitted(Fading(), CENSORED), fitted("go-nhpp", CENSORED, seed=2)
    assert ours.log_evidence == pytest.approx(theirs.log_evidence, abs=1e-4)
    assert_same_mean(ours.forecast([20, 2000]), theirs.forecast([20, 2000]))
    never = theirs.time_to_next().never
    assert ours.time_to_next().never == pytest.approx(never, abs=4 * np.sqrt(2 * never / DRAWS))


def test_two_whole_numbers_are_summed_over():
    class Handover(bs.HazardModel):
        """Two faults are introduced at each of the first k repairs."""

        N: bs.Param = bs.parameter(lambda n, T: bs.Poisson(n), "count")
        k: bs.Param = bs.parameter(lambda n, T: bs.Poisson(3), "count")

        def cumulative_hazard(self, wait, past):
            return 0.007 * maximum(self.N + 2 * minimum(past.n, self.k) - past.n, 0) * wait

    N, k, n = np.ogrid[:120, :40, :26]
    hazard = 0.007 * np.maximum(N + 2 * np.minimum(n, k) - n, 0)
    likelihood = (hazard * np.exp(-hazard * NTDS.intervals)).prod(axis=2)
    joint = likelihood * (stats.poisson.pmf(N, 26) * stats.poisson.pmf(k, 3))[..., 0]
    fit = fitted(Handover(), draws=500)
    assert fit.log_evidence == pytest.approx(np.log(joint.sum()), abs=1e-8)
    mean = (joint * k[..., 0]).sum() / joint.sum()
    assert fit.draws["k"].mean() == pytest.approx(mean, abs=4 * fit.draws["k"].std() / np.sqrt(500))


def test_simulated_gaps_have_the_stated_law():
    data = bs.simulate(Rising(N=300, phi=0.01), n=200, seed=1).data
    scaled = data.intervals * np.sqrt(0.01 * (300 - np.arange(200)))
    assert stats.kstest(scaled, stats.rayleigh.cdf).pvalue > 0.001
    assert bs.simulate(Rising(N=12, phi=0.01), end=1e4, seed=1).data.n == 12


def test_a_hazard_that_is_zero_for_a_while_can_be_simulated():
    class Delayed(bs.HazardModel):
        rate: bs.Param = bs.positive(1, time=-1)

        def cumulative_hazard(self, wait, past):
            return self.rate * where(wait > 3, wait - 3, 0)

    fit = fitted(Delayed(rate=0.5), bs.FailureTimes([4, 9], end=10))
    assert stats.kstest(fit.time_to_next().draws[0], stats.expon(2, 2).cdf).pvalue > 0.001


def test_tied_failures_have_a_likelihood():
    tied = bs.FailureTimes([2, 5, 5, 9], end=12)
    obs = Observations.of(tied)
    assert Removal(N=6, phi=0.1).pointwise(obs)[2] == pytest.approx(np.log(0.4))
    excited = 0.05 + 0.05 * (1 + np.exp(-0.3))
    assert bs.Hawkes(mu=0.05, a=0.5, b=0.1).pointwise(obs)[2] == pytest.approx(np.log(excited))
    # A hazard that starts at zero is taken after half the first gap, and the fit says so.
    assert Rising(N=6, phi=0.1).pointwise(obs)[2] == pytest.approx(np.log(0.4 * 1))
    assert "at the same time" in fitted(Rising(), tied, draws=200).notes[0]


def test_the_mtbf_of_a_hazard_that_starts_at_zero_is_near_the_wait():
    fit = fitted(bs.SchickWolverton(N=30, phi=0.001))
    assert fit.mtbf().median == pytest.approx(np.sqrt(2 / 0.004))
    assert_mean(fit.time_to_next(), integrate.quad(lambda x: np.exp(-0.002 * x**2), 0, 500)[0])


def test_failures_run_out_only_if_the_hazard_reaches_zero():
    class Shrinking(bs.HazardModel):
        k: bs.Param = bs.parameter(lambda n, T: bs.Beta(9, 1), "unit")

        def cumulative_hazard(self, wait, past):
            return self.k**past.n * wait

    class Declared(Shrinking):
        def fault_content(self, past):
            return 40 + 0.1 * past.n

    assert Rising().finite
    assert not Shrinking().finite
    assert not bs.Hawkes().finite
    assert fitted(Declared(k=0.9), draws=10).remaining().mean == pytest.approx(16.6)


@pytest.mark.parametrize(
    "formula",
    [
        lambda self, wait, past: maximum(30 - past.n, 0) * expm1(self.rate * wait) / 1e3,
        lambda self, wait, past: self.rate * (30 - past.n) ** 1.5 * wait,
    ],
    ids=["overflows", "not a number past the last fault"],
)
def test_faults_left_are_found_where_the_formula_breaks_down(formula):
    assert fitted(define(cumulative_hazard=formula)(rate=0.01), draws=10).remaining().mean == 4


def test_the_maximum_is_found_when_a_whole_number_is_a_step():
    class Handover(bs.HazardModel):
        multiplier = "rate"
        rate: bs.Param = bs.positive(30, time=-1)
        factor: bs.Param = bs.positive()
        k: bs.Param = bs.parameter(lambda n, T: bs.Poisson(n / 2), "count")

        def cumulative_hazard(self, wait, past):
            return self.rate * where(past.n < self.k, 1.0, self.factor) * wait

    def profile(k):
        return sum(-len(x) * (np.log(x.mean()) + 1) for x in np.split(NTDS.intervals, [k]))

    best, k = bs.mle(Handover(), NTDS), max(range(1, 26), key=profile)
    assert (best.params["k"], best.status) == (k, "converged")
    assert best.loglik == pytest.approx(profile(k), abs=1e-6)


def test_a_count_that_is_not_declared_as_one_is_named():
    class Forgetful(Rising):
        N: bs.Param = bs.parameter(lambda n, T: bs.Poisson(2 * n))

    with pytest.raises(bs.ModelError, match=r'Forgetful.s N .* Pass support="count"'):
        Forgetful()


def test_it_is_ranked_averaged_and_saved(tmp_path):
    ranking = bs.compare(NTDS, [Rising(), Fading(), "jm"], seed=1)
    assert (ranking.table["status"] == "ok").all()
    average = ranking.average("equal", draws=600)
    average.save(tmp_path / "average.nc")
    assert bs.load(tmp_path / "average.nc").forecast(50).draws.equals(average.forecast(50).draws)


def define(**members):
    namespace = {"rate": bs.positive(30, time=-1), "__annotations__": {"rate": bs.Param}}
    return type("Mine", (bs.HazardModel,), namespace | members | {"__module__": "notebook"})


def steady(self, wait, past):
    return self.rate * wait


def test_a_formula_that_was_edited_only_for_the_future_is_refused_on_loading(tmp_path):
    fitted(define(cumulative_hazard=steady)(), draws=200).save(tmp_path / "fit.nc")
    define(cumulative_hazard=lambda self, wait, past: self.rate * wait * (past.n < 40))
    with pytest.raises(bs.ModelError, match="Mine gives other values"):
        bs.load(tmp_path / "fit.nc")


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"cumulative_hazard": lambda s, wait, past: s.rate + 0 * wait}, "is not 0 at a wait"),
        ({"cumulative_hazard": lambda s, wait, past: -s.rate * wait}, "falls as the wait grows"),
        ({"cumulative_hazard": lambda s, wait, past: log1p(-2 - wait)}, "is not a number"),
        ({"cumulative_hazard": lambda s, wait, past: max(s.rate, 0) * wait}, "use maximum"),
        ({"cumulative_hazard": lambda s, wait, past: past.count * wait}, "The past has n, time"),
        ({"cumulative_hazard": lambda s, wait: wait}, "takes .self, wait, past"),
        (
            {"cumulative_hazard": lambda s, wait, past: (1 + past.decayed(past.n)) * wait},
            "changes with",
        ),
        ({"cumulative_hazard": lambda s, wait, past: past.time * wait}, "before the first failure"),
        ({"hazard": lambda s, wait, past: 2 * s.rate}, "Mine.hazard is not the derivative"),
        ({"multiplier": "phi"}, "Mine.multiplier names 'phi'"),
        ({"fault_content": lambda s, past: -1}, "Mine.fault_content is negative"),
    ],
)
def test_a_wrong_formula_is_named(members, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.fit(define(**{"cumulative_hazard": steady} | members), NTDS)


def test_a_missing_method_is_named():
    class Bare(bs.Model):
        rate: bs.Param = bs.positive(30, time=-1)

    class Scored(Bare):
        def terms(self, obs):
            return obs.count * np.log(self.rate), self.rate * obs.width

    with pytest.raises(bs.ModelError, match="Mine lacks cumulative_hazard"):
        define()()
    with pytest.raises(bs.ModelError, match="Bare lacks the method terms"):
        bs.fit(Bare(), NTDS)
    with pytest.raises(bs.ModelError, match="Scored lacks the method process"):
        fitted(Scored()).forecast(10)
    with pytest.raises(bs.ModelError, match="needs failure times"):
        bs.fit(Rising(), bs.dataset("sys1g"))


@pytest.mark.slow
def test_pymc_agrees_with_the_exact_engine_on_a_whole_number_and_a_derived_hazard():
    assert bs.cross_check(Rising(**PRIORS), CENSORED, draws=1000, seed=1).ok


@pytest.mark.slow
def test_it_is_calibrated():
    model = Rising(N=bs.Poisson(20), phi=bs.Gamma(4, 400))
    assert bs.calibrate(model, end=40, replicates=100, seed=1, cores=1).p_value > 0.01
