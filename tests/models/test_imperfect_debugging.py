"""Yamada's model, PNZ and Pham-Zhang against their published formulas and their equation."""

from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import bayes_srgm as bs
from bayes_srgm.models.catalogue import as_model, named_only
from bayes_srgm.runtime.numerics import quiet

NTDS = bs.dataset("ntds")
NAMES = ("yamada-imperfect", "pnz", "pham-zhang")
#: Values of b and alpha: ordinary, equal, nearly equal, and each or both tiny.
RATES = [
    (0.3, 0.05),
    (0.05, 0.3),
    (0.3, 0.3),
    (0.3, 0.3 + 1e-11),
    (1e-12, 0.1),
    (0.3, 1e-14),
    (1e-13, 1e-12),
]


def with_rates(name, b, alpha):
    model, values = as_model(name), {"a": 40, "b": b, "c": 1e-9, "alpha": alpha, "beta": 3}
    return model.replace(**{key: values[key] for key in model.parameters})


def published(name, t, a, b, alpha, beta=0, c=0):
    """The mean value as the papers write it, for Decimals."""
    E = (-b * t).exp()
    if name == "yamada-imperfect":
        return a * b * ((alpha * t).exp() - E) / (alpha + b)
    if name == "pnz":
        return a * ((1 - E) * (1 - alpha / b) + alpha * t) / (1 + beta * E)
    alpha += Decimal("1e-60")  # The formula is 0 / 0 where the rates are equal.
    return ((c + a) * (1 - E) - a * b * ((-alpha * t).exp() - E) / (b - alpha)) / (1 + beta * E)


def slope(name, values, key):
    """The derivative of the published mean value in one of the values."""
    step = Decimal("1e-30")
    return (
        published(name, **values | {key: values[key] + step}) - published(name, **values)
    ) / step


def exactly(model, t):
    return {key: Decimal(x) for key, x in (model.arguments | {"t": t}).items()}


@pytest.mark.parametrize("rates", RATES, ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_the_formulas_are_the_published_ones_worked_to_200_digits(name, rates):
    model = with_rates(name, *rates)
    with localcontext(prec=200):
        for t in (1e-9, 1e-3, 0.03, 0.04, 1.0, 20.0, 300.0):
            m, rate = published(name, **exactly(model, t)), slope(name, exactly(model, t), "t")
            assert model.mean_value(t) == pytest.approx(float(m), rel=1e-10, abs=0)
            assert model.log_intensity(t) == pytest.approx(float(rate.ln()), abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_gradients_are_right_at_equal_and_tiny_rates(name):
    from bayes_srgm.runtime.compat import pt, pytensor

    t, rates = 2.0, {"b": pt.dscalar(), "alpha": pt.dscalar()}
    symbolic = with_rates(name, 1, 1).at(**rates)
    gradients = pytensor.function(
        [*rates.values()],
        [
            g
            for f in (symbolic.mean_value, symbolic.log_intensity)
            for g in pytensor.grad(f(t), [*rates.values()])
        ],
        mode=pytensor.compile.Mode(linker="py", optimizer=None),
    )
    for pair in RATES:
        values, step = exactly(with_rates(name, *pair), t), Decimal("1e-25")
        with localcontext(prec=200):
            of_mean = [slope(name, values, key) for key in rates]
            moved = (slope(name, values | {key: values[key] + step}, "t") for key in rates)
            of_log_intensity = [(x / slope(name, values, "t")).ln() / step for x in moved]
        # NUTS moves in the logs of the rates.
        expected = np.array([*of_mean, *of_log_intensity], dtype=float) * np.tile(pair, 2)
        np.testing.assert_allclose(gradients(*pair) * np.tile(pair, 2), expected, 1e-7, 1e-12)


@pytest.mark.parametrize("rates", RATES[:3], ids=str)
@pytest.mark.parametrize("name", NAMES)
def test_the_mean_value_solves_its_differential_equation(name, rates):
    model, t = with_rates(name, *rates), np.linspace(0, 20, 11)
    b, beta = model.b, model.arguments.get("beta", 0)
    model = model.replace(c=15) if name == "pham-zhang" else model

    def rate(t, m):
        return b * (model.fault_content(t) - m) / (1 + beta * np.exp(-b * t))

    solved = solve_ivp(rate, (0, 20), [0.0], "DOP853", t, rtol=1e-10, atol=1e-12).y[0]
    np.testing.assert_allclose(model.mean_value(t), solved, rtol=1e-7)


def test_pham_zhangs_check_value():
    model = bs.PhamZhang(a=1000, c=17.788, b=0.04913, alpha=3.58e-5, beta=24.46)
    assert bs.mle(model, NTDS).loglik == pytest.approx(-78.337, abs=5e-4)


@pytest.mark.parametrize(
    ("model", "simpler"),
    [
        (bs.YamadaImperfect(30, 0.01, 0), bs.GoelOkumotoNHPP(30, 0.01)),
        (bs.PNZ(30, 0.02, 0, 3), bs.InflectionS(30, gamma=0.005, eta=0.015)),
        (bs.PhamZhang(30, 0.02, 0, 0.02, 0), bs.DelayedS(30, 0.02)),
    ],
    ids=str,
)
def test_special_cases_are_the_simpler_models(model, simpler):
    for data in (NTDS, NTDS.binned([50, 120, 250])):
        assert bs.mle(model, data).loglik == pytest.approx(bs.mle(simpler, data).loglik)


@pytest.mark.parametrize("model", [bs.YamadaImperfect(30, 0.01, 0.01), bs.PNZ(30, 0.01, 0.01, 1)])
@quiet
def test_a_rate_that_never_falls_never_meets_a_target(model):
    fit = bs.fit(model, NTDS, draws=10)
    assert fit.time_to_reliability(0.9, mission=7).never == 1
    assert fit.time_to_next(1000).never == 0
    assert fit.survival(1e12).mean == 0


@pytest.mark.parametrize("name", ["schick-wolverton", "hawkes", *NAMES])
def test_they_are_found_by_name_but_not_compared_by_default(name):
    assert as_model(name) == named_only()[name]
    assert name not in bs.catalogue()
    with pytest.raises(bs.ModelError, match=f"Did you mean '{name}'"):
        as_model(f"{name}s")


@pytest.mark.slow
def test_the_exact_engine_agrees_with_pymc():
    """benchmarks/agreement.py has the other models, which take longer to compile."""
    check = bs.cross_check("yamada-imperfect", NTDS, seed=0)
    assert check.ok, check


@pytest.mark.slow
def test_importance_sampling_of_pham_zhang_is_calibrated():
    model = bs.PhamZhang().with_defaults(15, 400)
    result = bs.calibrate(model, end=400, engine="exact", replicates=40, seed=1, cores=1)
    assert result.ok, result


@pytest.mark.parametrize("time", [120, 300, 1000, 3000])
def test_a_change_point_far_up_an_exponential_curve_keeps_its_expected_failures(time):
    model = bs.ChangePoint(bs.YamadaImperfect(a=1, b=1, alpha=0.04), time=time, factor=3)
    expected = quad(lambda t: np.exp(model.log_intensity(t)), 0, 100)[0]
    assert model.mean_value(np.array([100.0])) == pytest.approx(expected, rel=1e-6)
