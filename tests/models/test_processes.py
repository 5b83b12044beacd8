"""The futures of models stated gap by gap, against plain simulation of one failure at a time."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.runtime.numerics import quiet

DATA = bs.FailureTimes([3, 8, 8, 20, 47], end=60)
PATHS = 2000


def removal(N, phi, z):
    return lambda seen, _: phi * np.maximum(N - z * seen, 0)


def littlewood_verrall(alpha, beta0, beta1):
    def hazard(seen, rng):
        survived = DATA.tail * (seen == DATA.n)
        return rng.gamma(alpha, size=(len(seen), PATHS)) / (beta0 + beta1 * (seen + 1) + survived)

    return hazard


#: Model, hazard after so many failures, horizon, mission, and failures to simulate.
CASES = {
    "jm": (bs.JelinskiMoranda(12, 0.02), removal(12, 0.02, 1), 40, 10, 10),
    "go": (bs.GoelOkumotoImperfect(6, 0.02, 0.7), removal(6, 0.02, 0.7), 90, 30, 10),
    "go, a part of a fault": (
        bs.GoelOkumotoImperfect(4, 0.02, 0.7),
        removal(4, 0.02, 0.7),
        90,
        30,
        4,
    ),
    "go, z = 0": (bs.GoelOkumotoImperfect(4, 0.02, 0), removal(4, 0.02, 0), 90, 10, 50),
    "geometric": (bs.Geometric(0.3, 0.9), lambda seen, _: 0.3 * 0.9**seen, 90, 10, 50),
    "geometric, far": (bs.Geometric(9, 0.998), lambda seen, _: 9 * 0.998**seen, 600, 1, 1600),
    "lv": (bs.LittlewoodVerrall(2.5, 6, 3), littlewood_verrall(2.5, 6, 3), 90, 10, 50),
    "lv, far": (bs.LittlewoodVerrall(3, 1, 0.01), littlewood_verrall(3, 1, 0.01), 4e3, 4, 1600),
    "lv, far, heavy": (
        bs.LittlewoodVerrall(1.5, 1, 0),
        littlewood_verrall(1.5, 1, 0),
        2e3,
        1,
        2000,
    ),
}


def assert_close(ours, plain):
    error = np.sqrt((np.var(ours) + np.var(plain)) / PATHS)
    assert abs(np.mean(ours) - np.mean(plain)) <= 4 * error


@pytest.mark.parametrize(
    ("model", "hazard", "horizon", "mission", "most"), CASES.values(), ids=CASES
)
@quiet
def test_future_matches_plain_simulation(model, hazard, horizon, mission, most):
    rng = np.random.default_rng(1)
    rates = hazard(DATA.n + np.arange(most)[:, None], rng)
    times = (rng.standard_exponential((most, PATHS)) / rates).cumsum(axis=0)
    assert (times[-1] > horizon + mission).all()
    count = (times <= horizon).sum(axis=0)

    rows = {name: np.full(PATHS, value) for name, value in model.arguments.items()}
    process, ahead = model.at(**rows).process(Observations.of(DATA)), np.array([[horizon]], float)
    simulated = process.counts(ahead, rng)
    assert_close(simulated, count)
    assert_close(np.abs(simulated - count.mean()), np.abs(count - count.mean()))
    assert_close(process.mean_value(DATA.end + ahead) - DATA.n, count)
    during = (times <= horizon + mission).sum(axis=0) - count
    assert_close(process.reliability(ahead, mission), during == 0)
    assert_close(process.waits(np.array([[1]]), rng) < mission, times[0] < mission)
