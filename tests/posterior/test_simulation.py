"""`simulate`: its three ways to stop, and what it redraws."""

import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs

KNOWN = bs.JelinskiMoranda(N=bs.Poisson(bs.Gamma(60, 2)), phi=0.004)


def test_the_same_seed_gives_the_same_record_and_parameters():
    first, second = (bs.simulate(KNOWN, end=400, seed=1) for _ in range(2))
    assert first == second
    assert first.data.end == 400
    assert list(first.params) == ["N", "phi", "theta"]


@pytest.mark.parametrize("stop", [{"end": 100}, {"ends": [10, 40, 100]}], ids=["times", "counts"])
@pytest.mark.parametrize("omega", [1.0, 70.0])
def test_the_number_of_failures_is_poisson_but_never_zero(stop, omega):
    """At 70, records straddle the length at which the simulation must extend itself."""
    rng, model, mean = np.random.default_rng(1), bs.GoelOkumotoNHPP(omega, 0.03), omega * 0.950213
    n = np.array([bs.simulate(model, **stop, seed=rng).data.n for _ in range(200)])
    assert abs(n.mean() - mean / -np.expm1(-mean)) < 4 * n.std() / np.sqrt(len(n))


def test_parameters_are_redrawn_until_n_can_be_reached():
    rng, model = np.random.default_rng(1), bs.JelinskiMoranda(bs.Poisson(8), 0.01)
    N = np.array([bs.simulate(model, n=10, seed=rng).params["N"] for _ in range(300)])
    expected = stats.poisson(8).expect(lb=10, conditional=True)
    assert N.min() == 10
    assert abs(N.mean() - expected) < 4 * N.std() / np.sqrt(len(N))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("jm", {"end": 1}, "needs every prior.*N, phi"),
        (KNOWN, {}, "exactly one of"),
        (KNOWN, {"end": 1, "n": 3}, "exactly one of"),
        (KNOWN, {"end": -1}, "end must be"),
        (bs.JelinskiMoranda(3, 0.1), {"n": 4}, "had enough failures"),
        (bs.Geometric(1, 0.9), {"ends": [1, 2]}, "cannot take counts"),
    ],
)
def test_what_cannot_be_simulated_says_why(model, options, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.simulate(model, **options)
