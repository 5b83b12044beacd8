"""The report builds, with finite answers, for every bundled record and for awkward ones."""

import json
import re
from datetime import datetime

import pytest

import bayes_srgm as bs
from bayes_srgm.data.bundled import SOURCES

FEW = ["jm", "go-imperfect", "weibull", "drifting-musa-okumoto"]
AWKWARD = {
    "three failures": bs.FailureTimes([14, 31, 51]),
    "one failure": bs.FailureTimes([5]),
    "one period": bs.FailureCounts([7]),
    "all at once": bs.FailureTimes([0, 0, 0, 0], end=3),
    "all in the last period": bs.FailureCounts([0, 0, 0, 6]),
    "a silent tail": bs.FailureTimes(range(1, 21), end=500),
    "a rising rate": bs.FailureCounts([1, 2, 2, 5, 8, 9, 15, 21]),
    "tiny times": bs.FailureTimes([1e-9, 3e-9, 8e-9, 2e-8, 5e-8, 9e-8]),
    "one morning": bs.FailureTimes(
        [0.01, 0.02, 0.05, 0.1], unit="days", origin=datetime(2024, 1, 1)
    ),
}


def assert_whole(report):
    found = json.loads(json.dumps(report.to_dict(), allow_nan=False))
    forecast, survival = found["forecast"], found["survival"]
    assert 0 <= forecast["low"] <= forecast["median"] <= forecast["high"]
    assert 0 <= survival["low"] <= survival["high"] <= 1
    assert found["cross_check"]["ok"] is not False
    assert report.html().count("<svg") >= 5
    text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", report.html(), flags=re.DOTALL)
    assert not re.search(r"\b(nan|inf|None)\b", text)


@pytest.mark.slow
@pytest.mark.parametrize("name", SOURCES)
def test_a_bundled_record(name):
    assert_whole(bs.analyse(bs.dataset(name), FEW))


@pytest.mark.slow
@pytest.mark.parametrize("name", AWKWARD)
def test_an_awkward_record_with_every_model(name):
    report = bs.analyse(AWKWARD[name])
    assert_whole(report)
    assert report.advice.startswith(("Treat every figure as rough", "Do not take these data"))


def test_three_failures_are_called_too_few():
    report = bs.analyse(AWKWARD["three failures"], ["jm", "musa-okumoto"])
    assert_whole(report)
    assert "Too few failures" in report.html()
    assert report.advice.startswith("Treat every figure as rough")


@pytest.mark.slow
def test_the_full_check_adds_pymc():
    report = bs.analyse(bs.dataset("ntds"), ["go-nhpp"], cross_check="full")
    assert_whole(report)
    assert set(report.tables["cross_check"]["sampler"]) == {"gibbs", "pymc"}
