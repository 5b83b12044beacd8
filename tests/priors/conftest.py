import numpy as np
import pytest

SIZE = 20_000


@pytest.fixture
def same_law():
    """Assert that a prior's density and draws are those of a SciPy distribution, at x."""

    def check(prior, reference, x):
        density = reference.logpmf if prior.support == "count" else reference.logpdf
        np.testing.assert_allclose(prior.logpdf(x), density(x))
        draws, p = prior.sample(np.random.default_rng(1), SIZE), reference.cdf(x)
        below = (draws[:, None] <= x).mean(axis=0)
        np.testing.assert_array_less(abs(below - p), 4 * np.sqrt(p * (1 - p) / SIZE))

    return check
