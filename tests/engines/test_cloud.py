"""The quasi-random points behind importance sampling."""

import numpy as np
import pytest

from bayes_srgm.engines.exact.cloud import evenly


@pytest.mark.parametrize("axes", [0, 1, 6])
def test_each_axis_has_a_point_at_the_centre_of_every_cell(axes):
    centres = np.tile((np.arange(64) + 0.5) / 64, (axes, 1))
    assert np.array_equal(np.sort(evenly(axes, 64, 0.5)), centres)


def test_a_random_shift_gives_an_unbiased_integral_at_any_size():
    rng = np.random.default_rng(1)
    means = [evenly(3, 240, rng.random((3, 1))).prod(axis=0).mean() for _ in range(400)]
    assert np.mean(means) == pytest.approx(1 / 8, abs=4 * np.std(means) / 20)
    assert np.std(means) < np.sqrt((1 / 27 - 1 / 64) / 240) / 2  # Half of Monte Carlo's error.
