"""The rank test against enumeration and simulation."""

import itertools

import numpy as np
import pytest
from scipy.stats import binom

from bayes_srgm.studies.uniformity import RankTest


def test_the_p_value_is_that_found_by_enumeration():
    count, levels = 6, 4
    every = np.array(list(itertools.product(range(levels), repeat=count)))
    running = (every[:, :, None] <= np.arange(levels - 1)).sum(axis=1)
    each = binom(count, np.arange(1, levels) / levels)
    statistics = np.minimum(each.cdf(running), each.sf(running - 1)).min(axis=1).clip(max=0.5)
    test = RankTest(count, levels)
    for ranks, statistic in zip(every[::37], statistics[::37], strict=True):
        assert test.p_value(ranks) == pytest.approx((statistics <= statistic + 1e-12).mean())


def test_the_band_has_its_level_and_agrees_with_the_p_value():
    test, trials = RankTest(200, 100), 5000
    samples = np.random.default_rng(1).integers(100, size=(trials, 200))
    low, high = test.band(0.1)
    running = np.array([test.running(ranks) for ranks in samples])
    outside = ((running < low) | (running > high)).any(axis=1)
    assert outside.mean() == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / trials))
    assert [test.p_value(ranks) < 0.1 for ranks in samples[:100]] == outside[:100].tolist()


def test_a_hopeless_case_has_a_tiny_p_value():
    assert 0 <= RankTest(100, 100).p_value(np.zeros(100, dtype=int)) < 1e-100
