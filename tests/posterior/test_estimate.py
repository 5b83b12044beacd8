"""A printed estimate owns up to a mean that its draws do not settle."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.posterior.groups import labelled

RNG, SHAPE = np.random.default_rng(1), (4, 2000)
SKEWED = RNG.lognormal(size=SHAPE)
FIRST = np.arange(SKEWED.size).reshape(SHAPE) == 0
DRAWS = {
    "skewed": (SKEWED, False),
    "one huge draw": (np.where(FIRST, 1e5, SKEWED), True),
    "about zero": (RNG.normal(size=SHAPE), False),
    "a rare failure": (FIRST.astype(int), False),
    "all but certain": (np.where(FIRST, 0, 1 - 1e-9 * SKEWED), False),
    "sometimes never": (np.where(FIRST, np.inf, SKEWED), False),
    "always never": (np.full(SHAPE, np.inf), False),
}


@pytest.mark.parametrize(("draws", "doubted"), DRAWS.values(), ids=DRAWS)
def test_only_a_mean_that_hangs_on_a_few_draws_is_doubted(draws, doubted):
    one = bs.Estimate(labelled(draws), "wait", "A note.")
    several = bs.Estimate(labelled(np.dstack([SKEWED, draws]), k=[1, 2]), "wait", "A note.")
    for text in (repr(one), one._repr_html_(), repr(several), several._repr_html_()):
        assert ("go by the median" in text) == doubted
        assert "A note." in text
