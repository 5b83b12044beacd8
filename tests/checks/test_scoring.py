"""The measures that are written out here to spare an import, against the libraries' own."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from bayes_srgm.checks.scoring import crps, kolmogorov
from bayes_srgm.checks.sensitivity import _moved


@pytest.mark.parametrize("size", [1, 2, 7, 500])
def test_crps_and_kolmogorovs_distance_are_scipys(size):
    rng = np.random.default_rng(size)
    for draws, actual in ((rng.poisson(3, size), 2), (rng.pareto(0.5, size), 1e3)):
        assert crps(draws, actual) == pytest.approx(stats.energy_distance(draws, [actual]) ** 2 / 2)
    for u in (rng.random(size), rng.beta(3, 1, size).round(1)):
        assert kolmogorov(u) == pytest.approx(stats.kstest(u, "uniform").statistic)


@pytest.mark.parametrize("strength", [0.01, 1, 30])
def test_power_scaling_is_arvizs(strength):
    x = np.random.default_rng(1).gamma(2, size=3000)
    weights = [np.exp(step * strength * x)[None] for step in (0.01, -0.01)]
    for values in (x, np.log1p(x.round()), -x):
        expected = array_stats.power_scale_sense(values[None], *weights, 0.99, 1.01)
        assert _moved(values, -strength * x) == pytest.approx(expected, rel=1e-5)
