"""The special functions, on arrays and on tensors, at the ends of their ranges."""

import math

import numpy as np
import pytest
from scipy import special

from bayes_srgm import ChangePoint, ops
from bayes_srgm.runtime.compat import pt, pytensor
from bayes_srgm.runtime.numerics import log_power, quiet

UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer=None)
CASES = {
    "log1mexp": (
        ops.log1mexp,
        [-1e-20, -1, -50],
        [math.log(1e-20), -0.45867514538708, -math.exp(-50)],
    ),
    "softplus": (ops.softplus, [-50, 0, 800], [math.exp(-50), math.log(2), 800]),
    "log1pmx": (ops.log1pmx, [1e-10, 9e-4, 2], [-5e-21, math.log1p(9e-4) - 9e-4, math.log(3) - 2]),
    "log_ndtr": (ops.log_ndtr, x := [-300, -20.5, -19, -1, 0, 9], special.log_ndtr(x)),
    "log_gammaincc": (
        lambda x: ops.log_gammaincc(2.0, x),
        [1e-10, 1, 300],
        [-5e-21, math.log(2) - 1, math.log(301) - 300],
    ),
    "log_rising": (
        lambda d: ops.log_rising(d, 40.0),
        d := [1e-14, 2e-5, 3e-3, 5],
        np.log1p(np.outer(d, np.arange(40))).sum(axis=1),
    ),
}


@pytest.mark.parametrize(("function", "points", "expected"), CASES.values(), ids=CASES)
@quiet
def test_arrays_and_tensors_are_accurate(function, points, expected):
    points, x = np.array(points, dtype=float), pt.dvector()
    np.testing.assert_allclose(function(points), expected, rtol=1e-9)
    np.testing.assert_allclose(function(x).eval({x: points}, mode=UNCOMPILED), expected, rtol=1e-9)


@pytest.mark.parametrize("x", [0.01, 1.0, 30.0])
def test_gradient_of_log_gammaincc(x):
    def reference(a, x):
        return np.log(special.gammaincc(a, x))

    point = pt.dvector()
    gradient = pytensor.grad(ops.log_gammaincc(point[0], point[1]), point)
    expected = [
        (reference(1.7 + da, x + dx) - reference(1.7 - da, x - dx)) / 2e-6
        for da, dx in ((1e-6, 0), (0, 1e-6))
    ]
    np.testing.assert_allclose(gradient.eval({point: [1.7, x]}, mode=UNCOMPILED), expected, 1e-5)


def test_a_change_long_after_the_last_fault_has_a_gradient():
    time = pt.dscalar()
    model = ChangePoint().at(omega=50.0, rate=1.0, time=time, factor=2.0)
    slope = pytensor.grad(model.log_intensity(np.array([0.5, 2])).sum(), time)
    assert [slope.eval({time: x}, mode=UNCOMPILED) for x in (400, 650, 1e4)] == [0, 0, 0]


def test_long_arrays_are_as_accurate_as_scipy():
    x = np.append(np.linspace(-60, 37, 2000), [-np.inf, -800, 800, np.inf])
    np.testing.assert_allclose(ops.log_ndtr(x), special.log_ndtr(x), rtol=1e-12)
    np.testing.assert_allclose(ops.sigmoid(x), special.expit(x), rtol=1e-14)
    np.testing.assert_allclose(ops.softplus(x), -special.log_expit(-x), rtol=1e-14)


def test_the_gamma_tail_keeps_its_digits_for_small_shapes():
    shape, x = np.geomspace(1e-12, 0.9, 40)[:, None], np.linspace(0.01, 1.5, 30)
    expected = np.log(special.gammaincc(shape, x))
    np.testing.assert_allclose(ops.log_gammaincc(shape, x), expected, rtol=1e-12)


@pytest.mark.parametrize("power", [0.5, 4999.0, 1e12])
def test_a_log_power_keeps_its_digits(power):
    x = np.geomspace(1e-18, 1e6, 200)
    np.testing.assert_allclose(log_power(x, power), power * np.log1p(x), rtol=1e-15, atol=1e-12)
