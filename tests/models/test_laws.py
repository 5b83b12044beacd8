"""The laws that every model obeys: every built-in one, some variants, and a user's own."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import simpson

import bayes_srgm as bs
from bayes_srgm import ops
from bayes_srgm.data.observations import Observations
from bayes_srgm.models.catalogue import built_in
from bayes_srgm.runtime.numerics import quiet


class Hyperbolic(bs.NHPP):
    """A user's model with only the two formulas."""

    a: bs.Param = bs.faults()
    scale: bs.Param = bs.positive(time=1)

    def mean_value(self, t):
        return self.a / (1 + self.scale / t)

    def log_intensity(self, t):
        return ops.log(self.a * self.scale) - 2 * ops.log(self.scale + t)


MODELS = built_in() | {
    "own": Hyperbolic(),
    "go-imperfect, z = 0": bs.GoelOkumotoImperfect(z=0),
    "burr-learning, free a": bs.BurrLearning(a=None),
    "polynomial, degree 2": bs.PolynomialHazard(beta2=None),
}
TIMES = bs.FailureTimes([0, 4, 9, 9, 15, 24, 30, 41, 55, 72, 88], end=100)
COUNTS = bs.FailureCounts([4, 2, 0, 3, 1, 0, 1], [10, 25, 28, 60, 75, 85, 100])
#: A wandering model keeps its spans, whatever record it is shown.
ANCHORED = {name: model.at(anchor=100.0) for name, model in MODELS.items()}
CASES = {f"{name} on times": (model, TIMES) for name, model in ANCHORED.items()} | {
    f"{name} on counts": (model, COUNTS)
    for name, model in ANCHORED.items()
    if model.takes_counts and "z" not in model.parameters
}
every_case = pytest.mark.parametrize(("model", "data"), CASES.values(), ids=CASES)
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
#: Monte Carlo errors allowed. The suite makes about 2000 comparisons.
Z = 4.8
NOW = np.zeros((1, 1))


def column(*values):
    return np.array(values, dtype=float)[:, None]


def observations(model, data):
    return model.prepare(Observations.of(data))


def typical(model, data):
    """Values near the centre of the default priors, but on no round number."""
    priors = model.with_defaults(data.n, data.end).priors
    return {
        name: 19.0 if prior.support == "count" else float(prior.value(prior.spread()[0] + 0.07))
        for name, prior in priors.items()
    }


def bind(model, values, size):
    given = {name: values.get(name, fixed) for name, fixed in model.arguments.items()}
    return model.at(**{name: np.broadcast_to(x, size).astype(float) for name, x in given.items()})


def copies(model, data, size):
    return bind(model, typical(model, data), size)


def prior_draws(model, data, size):
    draws = model.with_defaults(data.n, data.end).sample_prior(np.random.default_rng(1), size)
    if "N" in draws:
        draws["N"] += data.n
    return bind(model, draws, size)


def assert_same_mean(a, b):
    """Rows of two sets of draws agree within Monte Carlo error, or within one draw."""
    a, b = np.broadcast_arrays(np.asarray(a, float), np.asarray(b, float))
    size = a.shape[-1]
    error = np.sqrt((a.var(axis=-1) + b.var(axis=-1)) / size + size**-2.0)
    np.testing.assert_array_less(np.abs(a.mean(axis=-1) - b.mean(axis=-1)), Z * error)


@every_case
@quiet
def test_mean_value_starts_at_zero_and_rises(model, data):
    process = prior_draws(model, data, 8).process(observations(model, data))
    past, future = (process.mean_value(t) for t in (column(0, 1, 30, 100), column(101, 150, 300)))
    assert (past[0] == 0).all()
    assert (np.diff(past, axis=0) >= 0).all()
    assert (np.diff(future, axis=0) >= 0).all()


@every_case
@pytest.mark.parametrize("span", [(20.3, 80.3), (101.3, 180.3)], ids=["past", "future"])
@quiet
def test_intensity_is_the_slope_of_mean_value(model, data, span):
    process = copies(model, data, 200).process(observations(model, data))
    t = np.linspace(*span, 21)[:, None]
    m, intensity = process.mean_value(t), process.intensity(t)
    if np.ptp(m[-1]) == 0:
        slope = (process.mean_value(t + 1e-4) - process.mean_value(t - 1e-4)) / 2e-4
        np.testing.assert_allclose(intensity, slope, rtol=1e-5)
    else:  # The curves are themselves simulated.
        assert_same_mean(simpson(intensity, t[:, 0], axis=0), m[-1] - m[0])


@every_case
@quiet
def test_numpy_equals_pytensor(model, data):
    from bayes_srgm.runtime.compat import pt, pytensor

    obs, drawn = observations(model, data), prior_draws(model, data, 12)
    symbols = {name: pt.dscalar(name) for name in model.parameters}
    paths = {k: np.random.default_rng(1).normal(size=n) for k, n in model.latent(obs).items()}
    design = obs.design.holding({key: pt.as_tensor(x) for key, x in obs.design.arrays().items()})
    symbolic = replace(
        obs, clock=pt.as_tensor(obs.clock), seen=pt.as_tensor(obs.seen), design=design
    )
    bound = model.at(**symbols, **{name: pt.as_tensor(x) for name, x in paths.items()})
    drawn = drawn.at(**{name: x[None] for name, x in paths.items()})
    events, exposure = bound.totals(symbolic)
    evaluate = pytensor.function(
        list(symbols.values()),
        [bound.pointwise(symbolic)[:, 0], (events - exposure).sum()],
        mode=pytensor.compile.Mode(linker="py", optimizer=None),
    )
    for i, expected in enumerate(drawn.pointwise(obs).T):
        pointwise, total = evaluate(*(values[i] for values in drawn.arguments.values()))
        np.testing.assert_allclose(pointwise, expected, rtol=1e-8, atol=1e-9)
        np.testing.assert_allclose(total, expected.sum(), rtol=1e-8)


@every_case
@quiet
def test_likelihood_is_the_same_whole_or_in_parts(model, data):
    obs, drawn = observations(model, data), prior_draws(model, data, 20)
    rng = np.random.default_rng(1)
    drawn = drawn.at(**{name: rng.normal(size=(20, n)) for name, n in model.latent(obs).items()})
    pointwise = drawn.pointwise(obs)
    assert np.isfinite(pointwise).all()
    for first, last in ((0, len(obs)), (0, 4), (3, 6)):
        events, exposure = drawn.totals(obs.rows(first, last))
        expected = pointwise[first:last].sum(axis=0)
        np.testing.assert_allclose(events - exposure, expected, rtol=1e-9, atol=1e-9)


@every_case
@quiet
def test_multiplier_scales_the_terms(model, data):
    obs, drawn = observations(model, data), prior_draws(model, data, 5)
    if name := model.multiplier_for(obs):
        events, exposure = drawn.totals(obs)
        tripled = drawn.at(**{name: 3 * drawn.arguments[name]}).totals(obs)
        np.testing.assert_allclose(tripled, [events + data.n * np.log(3), 3 * exposure])


@every_case
@quiet
def test_survival_is_the_likelihood_of_a_further_quiet_spell(model, data):
    if data is TIMES:
        longer = bs.FailureTimes(data.times, end=115)
    else:  # A further period of the median length.
        longer = bs.FailureCounts([*data.counts, 0], [*data.ends, 115])
    bound = copies(model, data, 2000)
    before, after = (bound.pointwise(observations(model, d)).sum(axis=0) for d in (data, longer))
    survival = bound.process(observations(model, data)).reliability(NOW, 15.0)[0]
    assert_same_mean(survival, np.exp(after - before))


@every_case
@quiet
def test_simulated_futures_match_the_forecasts(model, data):
    rng, horizons = np.random.default_rng(2), column(15, 60, 75)
    process = copies(model, data, 4000).process(observations(model, data))
    counts, waits = process.counts(horizons, rng), process.waits(np.array([[1], [3]]), rng)
    assert counts.dtype.kind == "i"
    assert (np.diff(counts, axis=0) >= 0).all()
    assert_same_mean(counts == 0, process.reliability(NOW, horizons))
    silent, later = counts[2] == counts[1], process.reliability(column(60), 15.0)[0]
    if model.adapts:  # After a wait, the level's mean over the mission is taken as log-normal.
        later = np.clip(silent.mean(), later - 0.04, later + 0.04)
    assert_same_mean(silent, later)
    assert_same_mean(counts >= 1, waits[0] <= horizons)
    assert_same_mean(counts >= 3, waits[1] <= horizons)
    assert_same_mean(counts, process.mean_value(100 + horizons) - process.mean_value(NOW + 100.001))


@every_case
@quiet
def test_faults_left_are_the_failures_still_to_come(model, data):
    # In GO, one fault can fail several times. Other models introduce faults later.
    if model.finite and "z" not in model.parameters and not model.faults_left_caveat:
        rng = np.random.default_rng(3)
        process = copies(model, data, 4000).process(observations(model, data))
        assert_same_mean(process.remaining(rng), process.counts(column(1e14), rng)[0])


@every_case
@quiet
def test_simulated_data_are_uniform_under_the_likelihood(model, data):
    """Each observation's CDF given those before it must be uniform."""
    values, rng, u = typical(model, data), np.random.default_rng(4), []
    values |= {name: 5 * values[name] for name in ("omega", "N") if name in values}
    known, bound = model.replace(**values), bind(model, values, 1)
    for _ in range(60):
        if data is TIMES:
            simulated = bs.simulate(known, n=6, seed=rng).data
            u.extend(1 - bound.prob_fewer_failures(observations(model, simulated))[:, 0])
        else:
            obs = observations(model, bs.simulate(known, ends=data.ends, seed=rng).data)
            share = rng.random(obs.count.shape)
            u.extend((bound.prob_fewer_failures(obs) + share * np.exp(bound.pointwise(obs)))[:, 0])
    assert stats.kstest(u, "uniform").pvalue > 1e-3 / len(CASES)


@pytest.mark.parametrize(
    ("model", "data"),
    # Hazard models simulate their failures one by one.
    [
        pytest.param(*case, id=name, marks=[pytest.mark.slow] * isinstance(case[0], bs.HazardModel))
        for name, case in CASES.items()
    ],
)
@quiet
def test_nothing_overflows_at_extreme_times(model, data):
    rng, t = np.random.default_rng(5), column(0, 1e-200, 1e-12, 1e6, 1e15, 1e60)
    process = prior_draws(model, data, 6).process(observations(model, data))
    survival = process.reliability(NOW, t)
    assert (survival[0] == 1).all()
    assert ((survival >= 0) & (survival <= 1)).all()
    assert (process.mean_value(t) >= 0).all()
    assert (process.intensity(t) >= 0).all()
    assert (process.counts(t, rng) >= 0).all()
    assert (process.waits(np.array([[1], [5000]]), rng) >= 0).all()


@every_model
@pytest.mark.parametrize("factor", [1e-6, 1e6])
@quiet
def test_default_priors_do_not_depend_on_the_unit_of_time(model, factor):
    scaled = bs.FailureTimes(TIMES.times * factor, TIMES.end * factor)
    plain, other = (
        prior_draws(model, data, 10).pointwise(observations(model, data)).sum(axis=0)
        for data in (TIMES, scaled)
    )
    np.testing.assert_allclose(other + TIMES.n * np.log(factor), plain, rtol=1e-8)
