import io
import re

import numpy as np
import pytest

import bayes_srgm as bs

SYS1 = bs.dataset("sys1")
FEW = ["jm", "weibull", "musa-okumoto", "drifting-go-nhpp"]
TROUBLES = {
    "three failures": (bs.FailureTimes([3, 8, 20]), "Too few failures"),
    "one failure": (bs.FailureTimes([5], end=9), "Too few failures"),
    "two periods": (bs.FailureCounts([9, 4]), "Too few periods"),
    "no growth": (bs.FailureCounts([3, 4, 2, 3, 5, 3, 2, 4, 3, 3, 4, 3]), "not slowing down"),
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


IMPORT = [2, 1, 3089, 40, 98, 45, 57, 75, 51, 58]
STEP = [3, 2, 4, 3, 2, 3, 4, 2, 3, 3, 2, 4, 30, 18, 45, 31, 16, 42, 24, 48]


def test_one_bad_miss_of_the_latest_forecast_is_named():
    data = bs.FailureCounts([5, 4, 6, 5] * 6 + [26] * 8, unit="weeks")
    ranking = bs.compare(data, ["constant"])
    assert ranking.track_record.table["covered"].tolist() == [True, True, True, False]
    record = next(one for one in ranking.verdict if one.topic == "track record")
    latest = ranking.track_record.table.iloc[-1]
    assert not record.ok
    assert f"{latest.low:.0f} to {latest.high:.0f} failures in weeks 25 to 32" in record.text
    assert "208 came" in record.text


def test_a_jump_that_a_drifting_model_absorbs_is_named():
    data = bs.FailureCounts(STEP, unit="weeks")
    change = findings(data, ["drifting-constant", "change-point-go-nhpp"])["change"]
    assert not change.ok
    assert "Near the start of week 13 the failure rate jumped to about 11 times" in change.text
    assert findings(data, ["drifting-constant"])["change"] == change


def test_early_growth_is_not_ticked_after_the_rate_jumps_back_up():
    data = bs.FailureCounts([90, 60, 40, 25, 18, 10, 6, 4, 2, 2, 20, 22, 19])
    assert bs.laplace(data).verdict == "growth"
    growth = findings(data, ["go-nhpp"])["growth"]
    assert not growth.ok
    assert "not slowing down since the jump" in growth.text


def test_an_import_is_named_and_is_not_growth():
    found = findings(bs.FailureCounts(IMPORT, unit="weeks"), ["constant", "go-nhpp"])
    assert not found["growth"].ok
    assert not found["spike"].ok
    assert "3,089 failures in week 3" in found["spike"].text
    assert "import" in found["spike"].text


def test_growth_around_a_spike_is_still_growth():
    data = bs.FailureCounts([14, 12, 13, 9, 10, 8, 7, 400, 6, 5, 5, 3, 4, 2, 3, 2])
    found = findings(data, ["go-nhpp"])
    assert found["growth"].ok
    assert "Apart from the spike" in found["growth"].text
    assert "400 failures in period 8" in found["spike"].text


def by_week(counts, first=1):
    return "week,bugs\n" + "".join(f"{week},{n}\n" for week, n in enumerate(counts, first))


def by_bug(counts, clock=""):
    days = np.datetime64("2026-01-05") + 7 * np.repeat(np.arange(len(counts)), counts)
    return "created\n" + "".join(f"{day}{clock}\n" for day in days)


@pytest.mark.parametrize(
    ("text", "options", "left"),
    [
        (by_week(IMPORT), {}, 424),
        (by_week(IMPORT, first=31), {"start": 30}, 424),
        (by_bug([2, 1, 300, 4, 9, 4, 5, 7]), {"bin": "week"}, 29),
        (by_bug([2, 1, 300, 4, 9, 4, 5, 7], "T10:00Z"), {}, 29),
        (by_bug([2, 1, 300, 4, 9, 4, 5, 7], "T10:00Z"), {"start": "2026-01-04T23:00+09:00"}, 29),
        (by_bug([4, 9, 4, 5, 7, 300]), {"bin": "week"}, 29),
        (by_bug([4, 9, 4, 5, 7, 300], "T10:00Z"), {}, 29),
    ],
    ids=["weeks", "later weeks", "dates", "times", "zone", "last week", "last time"],
)
def test_the_advice_on_a_spike_leaves_it_out(text, options, left):
    advice = findings(bs.read(io.StringIO(text), **options), ["constant"])["spike"].text
    name, value = re.search(r"--(start|end) (\S+),", advice).groups()
    assert bs.read(io.StringIO(text), **options | {name: value}).n == left
