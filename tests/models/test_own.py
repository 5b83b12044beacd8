"""A user's NHPP: what is derived for it, what is refused, and wrappers around it."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.models.catalogue import as_model, from_record, to_record
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.probing import check_formulas, is_bounded
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.ops import exp, expm1, log, log1p, where
from bayes_srgm.posterior.diagnostics import mcse

DATA = bs.dataset("ntds")
CURVES = [m for m in bs.catalogue().values() if isinstance(m, NHPP) and len(m.layers) == 1]


class Plain(bs.NHPP):
    """Goel and Okumoto's curve, and nothing else."""

    multiplier = "a"
    a: bs.Param = bs.faults()
    b: bs.Param = bs.positive(1.5, spread=1.5, time=-1)

    def mean_value(self, t):
        return self.a * (1 - exp(-self.b * t))


class Surviving(bs.FiniteNHPP):
    b: bs.Param = bs.positive(1.5, spread=1.5, time=-1)

    def log_survival(self, t):
        return -self.b * t


def variant(parent=Plain, **members):
    return type("Mine", (parent,), members)


@pytest.mark.parametrize("model", [Plain, Surviving])
def test_one_formula_is_enough(model):
    own, built_in = (bs.fit(m, DATA, seed=1, draws=500) for m in (model, "go-nhpp"))
    assert own.log_evidence == pytest.approx(built_in.log_evidence, abs=1e-5)
    assert own.intensity(300).mean == pytest.approx(built_in.intensity(300).mean, rel=1e-4)
    assert own.remaining().mean == pytest.approx(built_in.remaining().mean, rel=1e-3)


@pytest.mark.slow
def test_one_formula_is_enough_for_nuts():
    drawn = bs.fit(Plain, DATA, engine="pymc", seed=1).survival(20).draws.values
    exact = bs.fit("go-nhpp", DATA, seed=1, draws=20_000).survival(20).mean
    assert abs(drawn.mean() - exact) < 4 * mcse(drawn)


@pytest.mark.parametrize(
    ("curve", "total"),
    [
        (lambda m, t: -m.a * expm1(2 * expm1(-m.b * t)), 1 - np.exp(-2)),  # Yamada's
        (lambda m, t: m.a * expm1(m.b * t) / (exp(m.b * t) + 3), 1),  # overflows to NaN
        (lambda m, t: m.a * m.b * t / (1 + (m.b * t) ** 2) ** 0.5, 1),  # overflows to 0
        (lambda m, t: m.a * (1 - (1 + m.b * t) ** -0.1), 1),
        (lambda m, t: m.a * log1p(log1p(m.b * t)), np.inf),
        (lambda m, t: m.a * expm1(m.b * t), np.inf),
        (lambda m, t: m.a * where(t < 1, t, 1 + (t - 1) / 2), np.inf),
    ],
)
def test_a_bounded_curve_has_faults_left(curve, total):
    model = variant(mean_value=curve)
    assert as_model(model).finite == bs.Overdispersed(model).finite == (total < np.inf)
    if total < np.inf:
        fixed = model(a=60, b=0.004)
        expected = 60 * total - fixed.mean_value(DATA.end)
        left = bs.fit(fixed, DATA, seed=1).remaining()
        assert abs(left.mean - expected) < 4 * np.sqrt(expected / left.draws.size)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (variant(log_intensity=lambda m, t: log(m.a) - m.b * t), "log_intensity is not the log"),
        (variant(log_intensity=lambda m, t: log(1.01 * m.a * m.b) - m.b * t), "log_intensity"),
        (variant(log_intensity=lambda m, t: log(-m.a * m.b) - m.b * t), "log_intensity"),
        (variant(mean_value=lambda m, t: m.a / (1 + exp(-m.b * t))), "mean_value is not 0"),
        (variant(mean_value=lambda m, t: m.a * t * exp(-m.b * t)), "mean_value gives a falling"),
        (variant(mean_value=lambda m, t: m.a * log(-t)), "mean_value is not a number"),
        (variant(multiplier="b"), "multiplier names 'b'"),
        (variant(multiplier="c"), "multiplier names 'c'"),
        (variant(Surviving, log_density=lambda m, t: -m.b * t), "log_density is not the log"),
        (variant(Surviving, log_survival=lambda m, t: m.b * t), "log_survival gives a falling"),
    ],
)
def test_a_wrong_formula_is_named_on_first_use(model, message):
    for use in (
        lambda: bs.fit(model(), DATA),
        lambda: bs.mle(bs.Overdispersed(model), DATA),
        lambda: bs.compare(DATA, [model(), "jm"]),
    ):
        with pytest.raises(bs.ModelError, match=f"Mine.{message}"):
            use()


@pytest.mark.parametrize("model", CURVES, ids=lambda model: model.name)
def test_the_built_in_curves_would_pass(model):
    check_formulas(model)
    assert is_bounded(model) == model.finite


class Faster(Wrapper, bs.NHPP):
    """The base on a clock that runs at another speed."""

    prefix = "faster"
    speed: bs.Param = bs.positive()

    def mean_value(self, t):
        return self.base.mean_value(self.speed * t)


def test_wrappers_nest_by_name_and_keep_their_parameters_apart():
    model = as_model("overdispersed-faster-faster-go-nhpp")
    assert model == bs.Overdispersed(Faster(Faster(bs.GoelOkumotoNHPP())))
    assert list(model.parameters) == ["omega", "rate", "speed", "speed_2", "dispersion"]
    model = model.replace(rate=0.001, speed=2, speed_2=3)
    assert (model.base.base.speed, model.base.speed) == (2, 3)
    assert from_record(to_record(model)) == model
    same = bs.Overdispersed(bs.GoelOkumotoNHPP(rate=0.006))
    nested, flat = (bs.fit(m, DATA, seed=1, draws=200) for m in (model, same))
    assert nested.log_evidence == pytest.approx(flat.log_evidence, abs=1e-4)
    assert nested.remaining().mean == pytest.approx(flat.remaining().mean, rel=0.01)


def test_faults_left_under_covariates_are_those_that_they_have_not_found():
    data = bs.FailureCounts([5, 20, 2], covariates={"x": [0, 3, 0]})
    model = bs.Covariates(bs.GoelOkumotoNHPP(100, 0.1), ["x"], effects=1)
    left = bs.fit(model, data, seed=1).remaining()
    expected = 100 * np.exp(-0.1 * np.exp(stats.zscore([0, 3, 0])).sum())
    assert abs(left.mean - expected) < 4 * np.sqrt(expected / left.draws.size)
    assert not bs.Covariates(Plain(), ["x"]).finite


def test_noise_goes_outermost():
    with pytest.raises(bs.ModelError, match=r"Drifting .* must be the outermost"):
        as_model("overdispersed-drifting-weibull")
