import numpy as np
import pytest
from scipy.special import softmax

import bayes_srgm as bs

NTDS = bs.dataset("ntds")
FEW = ["jm", "go-nhpp", "delayed-s", "musa-okumoto", "drifting-go-nhpp", "drifting-musa-okumoto"]
PLAIN = FEW[:4]


@pytest.fixture(scope="module")
def ranking():
    return bs.compare(NTDS, FEW)


def test_the_table_follows_from_each_models_pcpo(ranking):
    table, best = ranking.table, bs.pcpo(ranking.best, NTDS)["log_pcpo"]
    assert table["log_score"].is_monotonic_decreasing
    assert ranking.start == 5
    for name in PLAIN:
        own = bs.pcpo(name, NTDS)["log_pcpo"]
        assert table["log_score"][name] == pytest.approx(own.sum())
        assert table["diff"][name] == pytest.approx((own - best).sum())
        assert table["se"][name] == pytest.approx(np.sqrt(22) * np.std(own - best))
    assert table["evidence_weight"].to_numpy() == pytest.approx(softmax(table["log_score"]))
    assert table["loglik"]["go-nhpp"] == pytest.approx(-82.6902, abs=1e-4)


def test_a_model_that_predicted_badly_gets_little_weight():
    weights = bs.compare(bs.dataset("sys1"), ["musa-okumoto", "polynomial"]).table["weight"]
    assert weights.sum() == pytest.approx(1)
    assert weights["polynomial"] < 0.001


def test_allowing_for_bursts_earns_no_more_than_the_best_curve_has():
    bursts = bs.FailureCounts([30, 0, 0, 41, 1, 0, 19, 0, 0, 25, 0, 2])
    table = bs.compare(bursts, ["go-nhpp", "overdispersed-go-nhpp"]).table
    assert table["diff"]["go-nhpp"] < -20
    assert list(table["weight"]) == pytest.approx([0.5, 0.5])


def test_the_result_does_not_depend_on_the_cores(ranking):
    assert bs.compare(NTDS, FEW, cores=1).table.equals(ranking.table)


def rescaled(data, factor):
    if isinstance(data, bs.FailureCounts):
        return bs.FailureCounts(data.counts, data.ends * factor)
    return bs.FailureTimes(data.times * factor, data.end * factor)


@pytest.mark.parametrize("models", [FEW, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", ["ntds", "sys3g"])
def test_the_unit_of_time_changes_no_ranking_or_fault_count(name, models):
    data = bs.dataset(name)
    small, large = (bs.compare(rescaled(data, factor), models) for factor in (1e-6, 1e6))
    assert list(small.table.index) == list(large.table.index)
    for column in ("diff", "weight"):
        assert small.table[column].to_numpy() == pytest.approx(
            large.table[column].to_numpy(), abs=1e-3, nan_ok=True
        )
    left = [one.average().remaining().interval(0.9) for one in (small, large)]
    assert left[0] == pytest.approx(left[1], abs=1)


def test_models_that_cannot_be_scored_keep_a_row():
    models = {"jm": "jm", "geometric": "geometric", "small": bs.JelinskiMoranda(N=3)}
    table = bs.compare(bs.FailureCounts([5, 3, 2, 2, 0, 1]), models).table
    assert list(table.index) == ["jm", "geometric", "small"]
    assert table["status"]["geometric"] == "needs failure times"
    assert "N is fixed at 3" in table["status"]["small"]
    assert list(table["weight"]) == pytest.approx([1, 0, 0])


@pytest.mark.parametrize(
    ("models", "cause"),
    [([], "no model"), (["jm", "jm"], "share a name"), (["jn"], "jm"), ([3], "expected a model")],
)
def test_bad_lists_of_models(models, cause):
    with pytest.raises(bs.ModelError, match=cause):
        bs.compare(NTDS, models)


def test_an_average_is_the_mixture_of_its_models():
    slow, fast = bs.GoelOkumotoNHPP(40, 0.004), bs.MusaOkumoto(20, 100)
    average = bs.compare(NTDS, {"slow": slow, "fast": fast}).average({"slow": 3, "fast": 1})
    means = np.array([np.diff(m.mean_value(np.array([250.0, 280.0])))[0] for m in (slow, fast)])
    assert average.survival(30).mean == pytest.approx(np.exp(-means) @ [0.75, 0.25])
    assert average.forecast(30).mean == pytest.approx(means @ [0.75, 0.25], abs=4 * 1.4 / 8000**0.5)

    left = average.remaining()
    assert average.infinite_weight == 0.25
    assert "25% of the weight" in repr(left)
    expected = 0.75 * 40 / np.e + 0.25 * 20 * np.log((100 + 101 * 250) / (100 + 250))
    assert left.mean == pytest.approx(expected, abs=4 * np.sqrt(expected / 8000))


def test_the_default_average_answers_every_question(ranking):
    average = ranking.average(draws=400)
    assert average.weights.to_dict() == pytest.approx(ranking.table["weight"].to_dict())
    for answer in (average.mean_value([100, 300]), average.intensity(300), average.forecast(50)):
        assert np.isfinite(answer.draws).all()
    assert 0 < average.time_to_next().median < np.inf
    assert 0 < average.time_to_reliability(0.9, mission=10).median < np.inf
    costs = bs.Costs(setup=0, testing=0.01, fix_in_test=1, fix_in_field=10, life=500)
    assert NTDS.end < average.release(costs).time < np.inf


def test_faults_left_is_undefined_if_every_model_is_infinite(ranking):
    with pytest.raises(bs.ModelError, match="never run out"):
        ranking.average({"musa-okumoto": 1}).remaining()


@pytest.mark.parametrize("weights", ["best", {"weibull": 1}, {"jm": 0}, {"jm": -1}])
def test_bad_weights(ranking, weights):
    with pytest.raises(bs.ModelError):
        ranking.average(weights)


def test_a_model_under_which_a_late_failure_is_impossible_keeps_a_row():
    data = bs.FailureTimes([1, 2, 3, 4, 5, 6, 900])
    table = bs.compare(data, [bs.GompertzNHPP(scale=1), "go-nhpp"]).table
    assert "impossible" in table["status"]["gompertz"]


def test_a_single_period_leaves_nothing_to_score():
    table = bs.compare(bs.FailureCounts([7]), ["jm", "go-nhpp"]).table
    assert set(table["status"]) == {"nothing to score"}
    assert list(table["weight"]) == pytest.approx([0.5, 0.5])


def test_maximum_likelihood_and_past_forecasts_wait_until_asked_for(monkeypatch):
    monkeypatch.setattr("bayes_srgm.selection.ranking.mle", pytest.fail)
    monkeypatch.setattr("bayes_srgm.selection.ranking.hindcast", pytest.fail)
    ranking = bs.compare(NTDS, ["go-nhpp", "delayed-s"], cores=1)
    assert ranking.average("evidence").weights.idxmax() == ranking.best
