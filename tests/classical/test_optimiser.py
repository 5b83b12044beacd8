"""The search for a top, on surfaces whose answer is known."""

import numpy as np
import pytest

from bayes_srgm.classical.optimiser import Surface


def top(heights, d):
    with np.errstate(all="ignore"):
        return Surface(heights, flat=1e-4).top(d)


def test_a_bent_narrow_ridge_is_followed_to_its_peak():
    height, point, peak = top(lambda x: -((2.2 - x[0]) ** 2) - 1e4 * (x[1] - x[0] ** 2) ** 2, 2)
    assert peak
    assert height == pytest.approx(0, abs=1e-7)
    assert point == pytest.approx([2.2, 4.84], abs=1e-3)


def test_a_ridge_that_rises_for_ever_is_no_peak_and_gives_its_supremum():
    height, _, peak = top(lambda x: 5 - np.exp(-x[0]) - 50 * (x[1] - x[0] / 2) ** 2, 2)
    assert not peak
    assert height == pytest.approx(5, abs=1e-4)


def test_a_level_ridge_is_no_peak():
    height, _, peak = top(lambda x: -((x[0] + x[1] - 1) ** 2), 2)
    assert not peak
    assert height == pytest.approx(0, abs=1e-8)


def test_the_higher_of_two_peaks_is_found():
    _, point, peak = top(lambda x: np.maximum(-((x[0] + 2) ** 2), 0.3 - 20 * (x[0] - 2.2) ** 2), 1)
    assert peak
    assert point == pytest.approx([2.2])


def test_a_peak_far_from_the_origin_beats_a_slope_that_leads_away_from_it():
    height, point, peak = top(lambda x: np.maximum(-np.exp(x[0]), 3 - (x[0] - 7) ** 2), 1)
    assert peak
    assert (height, point[0]) == pytest.approx((3, 7))


def test_places_that_cannot_be_computed_are_avoided():
    _, point, peak = top(lambda x: np.where(x[0] > 0, np.log(x[0]) - 5 * x[0], -np.inf), 1)
    assert peak
    assert point == pytest.approx([0.2], abs=1e-5)
