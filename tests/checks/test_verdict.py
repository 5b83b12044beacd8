import numpy as np
import pytest

import bayes_srgm as bs

SYS1 = bs.dataset("sys1")
FEW = ["jm", "weibull", "musa-okumoto", "drifting-go-nhpp"]
TROUBLES = {
    "three failures": (bs.FailureTimes([3, 8, 20]), "Too few failures"),
    "one failure": (bs.FailureTimes([5], end=9), "Too few failures"),
    "two periods": (bs.FailureCounts([9, 4]), "Too few periods"),
    "no growth": (bs.FailureCounts([3, 4, 2, 3, 5, 3, 2, 4, 3, 3, 4, 3]), "no growth"),
    "silent tail": (bs.FailureTimes(SYS1.times[:30], end=20_000), "long silent tail"),
}


def findings(data, models):
    return {finding.topic: finding for finding in bs.compare(data, models).verdict}


@pytest.mark.parametrize("models", [FEW, pytest.param(None, marks=pytest.mark.slow)])
@pytest.mark.parametrize("trouble", TROUBLES)
def test_awkward_data_give_finite_answers_and_a_verdict_that_names_the_trouble(trouble, models):
    data, words = TROUBLES[trouble]
    ranking = bs.compare(data, models)
    average = ranking.average()
    for answer in (average.forecast(data.end / 3), average.survival(1), average.remaining()):
        assert np.isfinite(answer.draws).all()
    assert not ranking.verdict.ok
    assert words in str(ranking.verdict)


def test_clear_growth_and_a_clear_winner():
    found = findings(SYS1, ["go-nhpp", "delayed-s"])
    assert "data" not in found
    assert found["growth"].ok
    assert found["models"].ok
    assert found["faults left"].ok
    assert found["models"].text.startswith("go-nhpp predicts best")


def test_twin_models_cannot_be_told_apart():
    assert "cannot be told apart" in findings(SYS1, ["jm", "go-nhpp"])["models"].text


def test_a_model_that_keeps_missing_has_a_poor_track_record():
    record = findings(SYS1, ["polynomial"])["track record"]
    assert not record.ok
    assert "fewer failures than forecast" in record.text


def test_a_prior_at_odds_with_the_data_is_found_out():
    forced = bs.JelinskiMoranda(N=bs.Poisson(300))
    assert "set largely by the prior" in findings(SYS1, [forced])["faults left"].text
