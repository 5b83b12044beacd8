"""Scores and measures, against values worked out by hand."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.checks.scoring import crps, kolmogorov


def test_crps_is_the_mean_miss_less_half_the_mean_spread():
    draws = np.random.default_rng(1).poisson(3, (2, 50))
    x = draws.ravel()
    assert crps(draws, 2) == pytest.approx(abs(x - 2).mean() - abs(x - x[:, None]).mean() / 2)
    assert crps(np.array([7]), 3) == pytest.approx(4)


def test_kolmogorovs_distance():
    assert kolmogorov([0.9, 0.1, 0.2, 0.3]) == pytest.approx(0.45)
    assert kolmogorov([0.8]) == pytest.approx(0.8)
    assert np.isnan(kolmogorov([]))


def test_sensitivity_takes_its_posterior_under_either_name():
    fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
    assert bs.sensitivity(fit=fit) == bs.sensitivity(posterior=fit) == bs.sensitivity(fit) > 0
    with pytest.raises(bs.ModelError, match="only one"):
        bs.sensitivity(fit, fit=fit)
    with pytest.raises(bs.ModelError, match="needs a fit"):
        bs.sensitivity()
