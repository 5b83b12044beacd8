"""The answers of one posterior agree with each other, on records of every awkward kind.

Each comparison is between two Monte Carlo estimates of one quantity, or holds an inequality that
the definitions imply. The tolerance is a multiple of the standard error.
"""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import bayes_srgm as bs

pytestmark = pytest.mark.filterwarnings("ignore::bayes_srgm.errors.ReliabilityWarning")

DRAWS = 2000
#: Thousands of comparisons are made, so each allows this many standard errors.
ERRORS = 5
#: The expected failures in each period, as multiples of the record's usual rate.
SHAPES = {
    "bursty": lambda t, rng: rng.gamma(0.3, 1 / 0.3, len(t)),
    "rising": lambda t, rng: 0.1 + 2 * t**2,
    "flat": lambda t, rng: np.ones(len(t)),
    "silent": lambda t, rng: 3.0 * (t < 0.35),
    "spiked": lambda t, rng: np.where(np.arange(len(t)) == rng.integers(len(t)), 12, 0.2),
}
FORMS = ("times", "counts", "effort")
#: One model for each kind of future. The last two take only failure times.
MODELS = (
    *("jm", "go-nhpp", "power-law", "overdispersed-go-nhpp", "drifting-constant", "latent-rate"),
    *("geometric", "littlewood-verrall"),
)


def record(shape, form, periods, rate, seed):
    rng = np.random.default_rng(seed)
    effort = rng.uniform(20, 60, periods) if form == "effort" else None
    pace = 1 if effort is None else effort / 40
    counts = rng.poisson(rate * pace * SHAPES[shape](np.linspace(0, 1, periods), rng))
    counts[:2] += 3
    if form != "times":
        return bs.FailureCounts(counts, effort=effort, unit="weeks")
    starts = np.repeat(np.arange(periods), counts)
    return bs.FailureTimes(np.sort(starts + rng.random(len(starts))), end=periods, unit="weeks")


def drawn(examples):
    """Run a test on so many records of its shape and form, the same ones every time."""
    sizes = st.tuples(st.integers(8, 20), st.floats(1, 5), st.integers(0, 2**32))
    options = settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: options(given(size=sizes)(test))


def values(estimate):
    return estimate.draws.values.ravel().astype(float)


def assert_same_chance(one, other):
    """Each argument has a chance, or an event, for every draw."""
    chance = (one.mean() + other.mean()) / 2
    error = np.sqrt(2 * (chance * (1 - chance) + 1 / len(one)) / len(one))
    assert abs(one.mean() - other.mean()) < ERRORS * error


def survival_is_the_chance_of_no_failure(posterior):
    wait = values(posterior.time_to_next())
    for x in (0.2, 1, 4):
        survival = values(posterior.survival(x))
        assert_same_chance(survival, values(posterior.forecast(x)) == 0)
        assert_same_chance(survival, wait > x)


def mtbf_is_near_the_wait(posterior):
    mtbf, end = posterior.mtbf(), posterior.data.end
    with np.errstate(divide="ignore", over="ignore"):
        np.testing.assert_allclose(1 / values(posterior.intensity(end)), values(mtbf))
    # At a steady rate the median wait is 0.69 of the MTBF. The curve moves on during the wait,
    # which matters little while that is short beside the record.
    wait = posterior.time_to_next().median
    if min(wait, mtbf.median) < end / 4:
        assert 1 / 3 < wait / mtbf.median < 3 / 2


def the_demonstration_passes_only_what_the_forecast_does(posterior):
    mtbf = posterior.mtbf()
    for target in np.minimum([mtbf.quantile(0.05), mtbf.median], 10 * posterior.data.end):
        test = posterior.demonstration(target, 0.9)
        assert test.now == pytest.approx((values(mtbf) > target).mean(), abs=2 / DRAWS)
        if test.time == 0:  # Nine draws in ten then expect less than one failure.
            quiet = values(posterior.forecast(target)) == 0
            assert quiet.mean() > 0.9 / np.e - ERRORS * np.sqrt(0.25 / len(quiet))
        elif test.time < np.inf and getattr(posterior.data, "effort", None) is None:
            survival = values(posterior.survival(test.time))
            assert_same_chance(survival, np.full(len(survival), test.chance))


def forecasts_follow_the_curve(posterior):
    end = posterior.data.end
    if getattr(posterior.data, "effort", None) is not None:
        posterior = posterior.planned(effort=40)  # The curve does not vary with unplanned effort.
    curve = posterior.mean_value([np.nextafter(end, np.inf), end + 3]).draws.values
    excess = values(posterior.forecast(3)) - np.diff(curve).ravel()
    assert abs(excess.mean()) < ERRORS * (excess.std() / np.sqrt(len(excess)) + 1 / len(excess))


def forecasts_stay_within_the_faults_left(posterior):
    if isinstance(posterior, bs.Fit) and not posterior.model.finite:
        return
    left, coming = values(posterior.remaining()), values(posterior.forecast(posterior.data.end))
    for count in np.quantile(coming, [0.1, 0.5, 0.9]):
        excess = (coming > count).mean() - (left > count).mean()
        assert excess < ERRORS * np.sqrt(0.5 / len(left))


def assert_answers_agree(posterior):
    survival_is_the_chance_of_no_failure(posterior)
    mtbf_is_near_the_wait(posterior)
    the_demonstration_passes_only_what_the_forecast_does(posterior)
    forecasts_follow_the_curve(posterior)
    forecasts_stay_within_the_faults_left(posterior)


def assert_same_answers(one, other):
    for question in (lambda x: x.forecast(3), lambda x: x.mtbf(), lambda x: x.survival(1)):
        np.testing.assert_array_equal(values(question(one)), values(question(other)))
        assert question(one).caveats == question(other).caveats


def models_for(form):
    return MODELS if form == "times" else MODELS[:-2]


def fitted(model, data):
    return bs.fit(model, data, engine="exact", draws=DRAWS, chains=1, seed=1)


every_shape = pytest.mark.parametrize("shape", SHAPES)
every_form = pytest.mark.parametrize("form", FORMS)


@every_shape
@drawn(examples=3)
def test_a_model_agrees_with_itself(shape, size):
    rng = np.random.default_rng([size[-1], list(SHAPES).index(shape)])
    form = rng.choice(FORMS)
    assert_answers_agree(fitted(str(rng.choice(models_for(form))), record(shape, form, *size)))


@pytest.mark.slow
@every_shape
@every_form
@drawn(examples=2)
def test_every_kind_of_model_and_their_average_agree_with_themselves(shape, form, size):
    data = record(shape, form, *size)
    fits = [fitted(model, data) for model in models_for(form)]
    for posterior in (*fits, bs.Average.of(fits, draws=DRAWS)):
        assert_answers_agree(posterior)


@pytest.mark.slow
@every_form
@drawn(examples=2)
def test_a_loaded_average_answers_as_a_fresh_one(tmp_path_factory, form, size):
    data, path = record("bursty", form, *size), tmp_path_factory.mktemp("saved") / "result.nc"
    ranking = bs.compare(data, ["jm", "overdispersed-go-nhpp", "latent-rate"], seed=1)
    fresh = ranking.average(draws=DRAWS)
    assert_answers_agree(fresh)
    fresh.save(path)
    assert_same_answers(bs.load(path), fresh)
    ranking.save(path)
    assert_same_answers(bs.load(path).average(draws=DRAWS), fresh)


@every_form
@drawn(examples=2)
def test_a_resumed_study_equals_a_fresh_one(tmp_path_factory, form, size):
    data, out = (
        {shape: record(shape, form, *size) for shape in SHAPES},
        tmp_path_factory.mktemp("s"),
    )
    options = {"draws": 100, "survival": 1, "pcpo": False, "mle": False, "cores": 1}
    bs.study(["go-nhpp"], {"flat": data["flat"], "rising": data["silent"]}, out=out, **options)
    resumed, fresh = (bs.study(["go-nhpp"], data, out=x, **options) for x in (out, None))
    pd.testing.assert_frame_equal(resumed, fresh)


@pytest.mark.slow
@pytest.mark.parametrize(
    "data",
    [
        bs.FailureCounts([14, 0, 3, 22, 0, 0, 17, 1, 0, 30, 2, 0, 11, 0, 19, 0], unit="weeks"),
        bs.FailureCounts([0, 0, 0, 60, 0, 0, 0, 0], unit="weeks"),
        bs.dataset("dmetrics3"),
    ],
    ids=["bursts", "one burst", "dmetrics3"],
)
def test_a_lull_between_bursts_is_no_long_mtbf(data):
    average = bs.compare(data, engine="exact", seed=1).average()
    assert_answers_agree(average)
    assert 1 / 2 < average.time_to_next().median / average.mtbf().median < 3 / 2
    assert average.demonstration(mtbf=4).time > 0


def test_a_rising_rate_is_not_demonstrated_by_its_mtbf_today():
    fit = bs.fit(bs.PowerLaw(shape=3, scale=12), bs.FailureTimes([4], end=5), seed=1)
    assert fit.mtbf().median > 20
    assert fit.forecast(20).median > 5
    test = fit.demonstration(mtbf=20)
    assert test.time == np.inf
    assert "may rise" in repr(test)
