"""Faults left from a declared fault content: alone, wrapped, averaged and saved."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.models.formulas.nhpp import MORE_TO_COME
from bayes_srgm.ops import expm1, log1p

TIMES = bs.dataset("ntds")
COUNTS = TIMES.binned(np.linspace(25, 250, 10))
PNZ = bs.PNZ(a=25, b=0.01, alpha=0.002, beta=0)
#: Its content less its mean value at day 250: a E + a alpha (1 - E) / b, with E = exp(-b T).
LEFT = 25 * np.exp(-2.5) + 5 * -np.expm1(-2.5)


def own_curve(content):
    class Leaky(bs.NHPP):
        a: bs.Param = bs.faults()
        scale: bs.Param = bs.positive(time=1)

        def mean_value(self, t):
            return self.a * log1p(t / self.scale)

        if content:
            fault_content = content

    return Leaky


def assert_mean(estimate, expected):
    draws = estimate.draws.values
    assert draws.mean() == pytest.approx(expected, abs=4 * draws.std() / np.sqrt(draws.size))


@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
def test_faults_left_are_poisson_with_the_content_less_the_mean_value(data):
    fit = bs.fit(PNZ, data, seed=1)
    left = fit.remaining()
    assert_mean(left, LEFT)
    assert left.draws.values.var() == pytest.approx(LEFT, rel=0.07)
    assert not PNZ.finite
    assert fit.forecast(10_000).median > 50 * LEFT


def test_faults_left_say_that_more_are_to_come_only_if_the_content_grows():
    assert MORE_TO_COME in bs.fit(PNZ, TIMES, draws=10).remaining().caveats
    assert MORE_TO_COME not in bs.fit(PNZ.replace(alpha=0), TIMES, draws=10).remaining().caveats


def test_pham_zhang_leaves_out_the_faults_yet_to_be_introduced():
    model = bs.PhamZhang(a=100, b=0.02, c=20, alpha=0.001, beta=1)
    fit, found = bs.fit(model, TIMES, seed=1), model.mean_value(250)
    assert_mean(fit.remaining(), 20 - 100 * np.expm1(-0.25) - found)
    assert_mean(fit.forecast(1e7), 120 - found)


def test_the_content_is_on_the_clock_of_effort():
    data = bs.FailureCounts(COUNTS.counts, effort=np.full(10, 25.0))
    assert_mean(bs.fit(PNZ, data, seed=1).remaining(), LEFT)


WRAPPERS = {
    "bursts": lambda base: bs.Overdispersed(base, dispersion=0.5),
    "drift": lambda base: bs.Drifting(base, dispersion=0.1),
    "a past change": lambda base: bs.ChangePoint(base, time=100, factor=0.3),
    "a change to come": lambda base: bs.ChangePoint(base, time=300, factor=3),
    "both": lambda base: bs.Overdispersed(bs.ChangePoint(base, time=100, factor=2), dispersion=0.5),
}


@pytest.mark.parametrize("data", [TIMES, COUNTS], ids=["times", "counts"])
@pytest.mark.parametrize("wrap", WRAPPERS.values(), ids=WRAPPERS)
def test_a_wrapped_constant_content_has_the_faults_left_of_the_finite_model(wrap, data):
    ours, finite = (
        bs.fit(wrap(base), data, draws=500, seed=1).remaining().draws.values
        for base in (bs.YamadaImperfect(35, 0.006, 0), bs.GoelOkumotoNHPP(35, 0.006))
    )
    error = np.sqrt((ours.var() + finite.var()) / ours.size)
    assert ours.mean() == pytest.approx(finite.mean(), abs=4 * error)
    assert ours.std() == pytest.approx(finite.std(), rel=0.1)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (bs.Overdispersed(PNZ, dispersion=0.5), LEFT),
        (bs.Drifting(PNZ, dispersion=1e-6, wander=1e-3), LEFT),
        (bs.ChangePoint(PNZ, time=100, factor=0.3), 0.3 * LEFT),
        (bs.ChangePoint(PNZ, time=1e4, factor=0.3), LEFT),
    ],
    ids=str,
)
def test_a_wrapped_growing_content_counts_only_the_faults_present(model, expected):
    assert_mean(bs.fit(model, COUNTS, draws=500, seed=1).remaining(), expected)


def test_under_covariates_only_a_finite_nhpp_has_faults_left():
    class Stated(bs.GoelOkumotoNHPP):
        def fault_content(self, t):
            return self.omega

    data = bs.FailureCounts([5, 9, 2], covariates={"x": [1, 5, 2]})
    fit = bs.fit(bs.Covariates(Stated(30, 0.2), ["x"], 0.8), data, seed=1)
    assert_mean(fit.remaining(), 30 - fit.mean_value(3).mean)
    with pytest.raises(bs.ModelError, match="its covariates multiply the failure rate"):
        bs.fit(bs.Covariates(PNZ, ["x"], 0.8), data).remaining()


def test_an_average_caps_only_the_models_without_a_content(tmp_path):
    models = (PNZ, bs.GoelOkumotoNHPP(35, 0.006), bs.MusaOkumoto(20, 100))
    fits = [bs.fit(model, TIMES) for model in models]
    alone, two, three = (bs.Average.of(fits[:k]) for k in (1, 2, 3))
    assert_mean(alone.remaining(), LEFT)
    assert_mean(two.remaining(), (LEFT + 35 * np.exp(-1.5)) / 2)
    assert (two.infinite_weight, two.capped_weight, two.remaining().withheld) == (0.5, 0, ())
    assert f"For pnz: {MORE_TO_COME}" in two.remaining().caveats
    assert "mean" in three.remaining().withheld
    assert "state no fault content, carry 33% of the weight" in repr(three.remaining())
    three.save(tmp_path / "average.nc")
    assert repr(bs.load(tmp_path / "average.nc").remaining()) == repr(three.remaining())


def test_the_verdict_says_that_faults_left_do_not_limit_the_failures():
    verdict = bs.compare(TIMES, ["yamada-imperfect"], seed=1).verdict
    assert "does not limit the failures to come" in " ".join(repr(verdict).split())


def test_a_users_content_gives_faults_left():
    model = own_curve(lambda self, t: self.mean_value(t) + self.a / 2)(20, 100)
    assert_mean(bs.fit(model, TIMES, seed=1).remaining(), 10)


@pytest.mark.parametrize("content", [lambda self, t: self.a, lambda self, t: np.nan * t])
def test_a_content_below_the_mean_value_is_refused(content):
    with pytest.raises(bs.ModelError, match=r"Leaky\.fault_content is below the mean value"):
        bs.fit(own_curve(content), TIMES)


def test_a_content_that_is_too_low_only_where_the_fit_lies_is_refused_when_asked():
    class Capped(bs.NHPP):
        a: bs.Param = bs.parameter(lambda n, T: bs.Gamma(1, 1))

        def mean_value(self, t):
            return -self.a * expm1(-t / 100)

        def fault_content(self, t):
            return 10.0

    fit = bs.fit(Capped(bs.Gamma(1, 0.01)), TIMES, draws=100, seed=1)
    with pytest.raises(bs.ModelError, match=r"Capped\.fault_content is 10 at time 250, where"):
        fit.remaining()


def test_a_saved_fit_opens_once_a_content_is_added_but_not_once_it_is_changed(tmp_path):
    bs.fit(own_curve(None)(20, 100), TIMES, draws=10).save(tmp_path / "without.nc")
    model = own_curve(lambda self, t: self.mean_value(t) + self.a)(20, 100)
    bs.fit(model, TIMES, draws=10).save(tmp_path / "with.nc")
    assert bs.load(tmp_path / "without.nc").remaining().mean > 10
    own_curve(lambda self, t: self.mean_value(t) + 2 * self.a)
    with pytest.raises(bs.ModelError, match="gives other values"):
        bs.load(tmp_path / "with.nc")
