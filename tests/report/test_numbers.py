"""A report's figures against closed forms, and its forms against each other."""

import csv
import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.checks import audit as auditing
from bayes_srgm.posterior.questions import default_horizon, default_mission
from bayes_srgm.report import tables
from bayes_srgm.storage.csv import write_csv

DAY = datetime(2024, 1, 1)


@pytest.fixture(scope="module")
def known():
    """A report on a model with no free parameter: m(t) = 60 (1 - exp(-t / 50))."""
    data = bs.FailureTimes([2, 5, 11, 20, 34], end=40, unit="days", origin=DAY)
    return bs.analyse(
        data,
        bs.GoelOkumotoNHPP(omega=60, rate=0.02),
        horizon=30,
        mission=2,
        target=0.9,
        costs=bs.Costs(testing=1, fix_in_test=1, fix_in_field=11, life=1e4),
        cross_check=False,
    )


def left(t):
    return 60 * np.exp(-t / 50)


def test_the_answers_of_a_known_model(known):
    found = known.to_dict()
    for name, mean in (("forecast", left(40) - left(70)), ("faults_left", left(40))):
        assert found[name]["mean"] == pytest.approx(mean, abs=4 * (mean / 8000) ** 0.5)
        ends = found[name]["low"], found[name]["high"]
        assert ends == pytest.approx(stats.poisson(mean).interval(0.9), abs=1)
    assert found["forecast"]["date"] == "2024-03-11T00:00:00"
    assert found["survival"]["mean"] == pytest.approx(np.exp(left(42) - left(40)))
    wait = 50 * np.log((left(40) - left(42)) / -np.log(0.9))
    assert found["target"]["median"] == pytest.approx(wait, rel=1e-4)
    assert found["release"]["time"] == pytest.approx(50 * np.log(12), rel=1e-3)


def test_the_sentences_of_a_known_model(known):
    release, target, forecast, survival, _ = known.sentences
    assert release.startswith("It costs least to release after another 84 days (4 May 2024).")
    assert target.startswith(
        "For an even chance of 90% reliability over 2 days, test for another 120 days (4 Jun 2024)."
    )
    assert forecast.startswith("Expect about 12 more failures in the next 30 days, up to 10 Mar")
    assert survival.startswith("The chance of running 2 days without a failure is 35%.")


@pytest.mark.slow
def test_a_page_is_made_with_no_parameter_and_no_check(known):
    assert "not cross-checked, as asked" in known.html()


def test_the_average_repeats_the_reports_answers(dated_report):
    found, average = dated_report.to_dict(), dated_report.average
    assert (found["forecast"]["low"], found["forecast"]["high"]) == average.forecast(60).interval()
    assert found["faults_left"]["median"] == average.remaining().median
    assert found["infinite_weight"] == average.weights["musa-okumoto"]


def test_each_model_answers_for_itself(dated_report):
    own = dated_report.tables["by_model"].set_index(["model", "answer"])["mean"]
    N, phi = (dated_report.fits["jm"].draws[name] for name in ("N", "phi"))
    assert own["jm", "faults_left"] == pytest.approx(N.mean() - 26)
    assert own["jm", "survival"] == pytest.approx(np.exp(-phi * (N - 26) * 10).mean())
    assert ("musa-okumoto", "faults_left") not in own


def test_json_is_strict_and_never_is_null(dated_report):
    found = json.loads(json.dumps(dated_report.to_dict(), allow_nan=False))
    assert found["time_to_next"]["chance_never"] > 0
    assert found["time_to_next"]["mean"] is None


@pytest.mark.slow
def test_a_seed_repeats_the_page_on_any_number_of_cores():
    def report(**settings):
        data = bs.FailureCounts([9, 7, 4, 4, 1, 1])
        return bs.analyse(data, ["go-nhpp", "delayed-s"], cross_check=False, **settings)

    first = report(seed=3, cores=1)
    assert first.html() == report(seed=3, cores=2).html()
    assert first.to_dict()["forecast"] != report(seed=4).to_dict()["forecast"]


def test_exported_tables_read_back_the_same(dated_report, tmp_path):
    paths = dated_report.export(tmp_path / "new" / "folder")
    assert {path.stem for path in paths} == set(tables.NAMES) - {"effects"}
    for path in paths:
        numbers = dated_report.tables[path.stem].select_dtypes("number")
        np.testing.assert_allclose(pd.read_csv(path)[numbers.columns], numbers, rtol=1e-12)
    assert "'=<b>go</b>" in pd.read_csv(paths[0].with_stem("ranking"))["model"].tolist()


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        *((f"{start}SUM(A1)", f"'{start}SUM(A1)") for start in "=+-@\uff1d"),
        (" =1", "' =1"),
        ("a;=1", "a;'=1"),
        ("\t=1\r\n", "\\t=1\\r\\n"),
        ("go-nhpp", "go-nhpp"),
    ],
)
def test_no_exported_cell_is_a_formula(cell, written, tmp_path):
    write_csv(pd.DataFrame({"text": [cell], "number": [-1.5]}), tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    assert rows == [["text", "number"], [written, "-1.5"]]


def test_an_interrupted_write_leaves_the_old_page(dated_report, tmp_path, monkeypatch):
    def half(self, content):
        self.write_text("<!DOCTYPE")
        raise KeyboardInterrupt

    page = tmp_path / "report.html"
    page.write_text("old")
    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises(KeyboardInterrupt):
        dated_report.save(page)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_notebook_shows_the_answers_and_no_markup(dated_report):
    assert "Expect " in repr(dated_report)
    assert dated_report.advice in dated_report._repr_html_()
    assert "<b>go" not in dated_report._repr_html_()


def test_engines_that_disagree_stop_the_reader(monkeypatch):
    def biased(model, data, **options):
        fits = [bs.fit(model, data, engine=name, seed=1) for name in options["engines"]]
        fits[1].draws["phi"] *= 1.2
        return bs.cross_check(model, data, engines=fits)

    monkeypatch.setattr(auditing, "cross_check", biased)
    report = bs.analyse(bs.FailureTimes([3, 9, 20], end=30), "jm")
    assert report.advice.startswith("Do not act")
    assert report.to_dict()["cross_check"]["ok"] is False
    assert "disagree" in report.findings[-1].text


def test_a_warning_reaches_both_the_report_and_the_caller(monkeypatch):
    def doubtful(*_, **__):
        bs.errors.warn("the sky is falling.")
        raise bs.ModelError("no engine.")

    monkeypatch.setattr(auditing, "cross_check", doubtful)
    with pytest.warns(bs.ReliabilityWarning, match="sky"):
        report = bs.analyse(bs.FailureTimes([3, 9, 20]), "go-nhpp")
    assert (report.findings[-1].ok, report.findings[-1].text) == (False, "the sky is falling.")
    assert "could not be checked" in report.to_dict()["cross_check"]["text"]


def test_office_hours_are_named_as_a_cause_of_poor_predictions(tracker_export):
    data = bs.read(tracker_export(150, 100))
    (finding,) = auditing.calibration(data, bs.pcpo("go-nhpp", data)["u"])
    assert "--bin week" in finding.text


def test_a_true_model_is_not_called_miscalibrated():
    model = bs.GoelOkumotoNHPP(omega=150, rate=0.02)
    data = bs.simulate(model, end=100, seed=1).data
    assert not auditing.calibration(data, bs.pcpo(model, data)["u"])


@pytest.mark.parametrize(
    ("data", "horizon", "mission"),
    [
        (bs.FailureTimes(range(1, 137), end=91_208), 20_000, 700),
        (bs.FailureCounts([5] * 13, range(7, 98, 7)), 21, 7),
        (bs.FailureCounts([1, 0, 0] * 4, unit="weeks"), 2, 3),
        (bs.FailureCounts([9] * 4, [31, 59, 90, 120], origin=DAY), 30, 30),
        (bs.FailureCounts([5] * 4, [1, 3, 9, 20]), 4, 1),
        (bs.FailureCounts([1, 1]), 1, 1),
        (bs.FailureTimes(np.linspace(1, 12, 100), origin=DAY), 2, 3 / 24),
    ],
)
def test_default_questions_are_round(data, horizon, mission):
    assert (default_horizon(data), default_mission(data)) == (horizon, mission)


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"horizon": -1}, "horizon"),
        ({"mission": "long"}, "mission"),
        ({"target": 90}, "target"),
        ({"costs": {"testing": 1}}, "bs.Costs"),
        ({"cross_check": "yes"}, "cross_check"),
    ],
)
def test_a_bad_question_is_refused(question, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.analyse(bs.dataset("sys1"), **question)
