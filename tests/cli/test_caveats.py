"""Python, the terminal, JSON, CSV and the page give the same caveats."""

import html
import re

import pandas as pd
import pytest

import bayes_srgm as bs

COUNTS, HOURS = [0, 1, 1, 6, 0, 4, 6, 9], [9, 10, 11, 10, 9, 10, 11, 10]
COSTS = bs.Costs(testing=7000, fix_in_test=200, fix_in_field=2000, life=26)
ASKED = "--testing 7000 --fix-in-test 200 --fix-in-field 2000 --life 26 --target 0.9 --mtbf 0.1"
MODELS = ["latent-rate", "go-nhpp", "power-law"]


def words(text):
    return " ".join(text.split())


def text_of(page):
    return words(html.unescape(re.sub(r"<[^>]+>", " ", page)))


def in_python(posterior):
    return {
        "faults_left": posterior.remaining(),
        "survival": posterior.survival(1),
        "forecast": posterior.forecast(2),
        "time_to_next": posterior.time_to_next(),
        "time_to_reliability": posterior.time_to_reliability(0.9, 1),
        "release": posterior.release(COSTS),
        "mtbf": posterior.mtbf(),
        "demonstration": posterior.demonstration(0.1),
    }


def test_a_command_gives_each_answers_caveats_and_prints_a_shared_one_once(command):
    fit = bs.fit("go-nhpp", bs.FailureCounts(COUNTS, effort=HOURS), draws=250, seed=1)
    fit.save("fit.nc")
    line = f"fit fit.nc {ASKED}"
    document, printed = command(f"{line} --json").json, command(line).words
    for key, answer in in_python(fit).items():
        assert document[key]["caveats"] == list(answer.caveats) != []
        assert [printed.count(caveat) for caveat in answer.caveats] == [1] * len(answer.caveats)
    assert "For MTBF, demonstration: This is at the recent pace of effort." in printed
    assert document["release"]["rate_not_falling"] is True


@pytest.fixture(scope="module")
def report():
    fits = [bs.fit(m, bs.FailureCounts(COUNTS, unit="weeks"), draws=200, seed=1) for m in MODELS]
    average = bs.Average.of(fits, dict(zip(MODELS, (3, 2, 5), strict=True)), draws=800)
    return bs.analyse(average, costs=COSTS, target=0.9, mtbf=0.1, cross_check=False, cores=1)


@pytest.mark.slow
def test_every_form_of_a_report_gives_each_answers_caveats(report, tmp_path):
    document, page = report.to_dict(), text_of(report.html())
    report.export(tmp_path)
    exported = pd.read_csv(tmp_path / "answers.csv", index_col="answer")["caveats"].to_dict()
    exported["time_to_reliability"] = exported["time_to_target"]
    exported["release"] = pd.read_csv(tmp_path / "release.csv")["caveats"][0]
    for key, answer in in_python(report.average).items():
        assert document[key]["caveats"] == list(answer.caveats) != []
        assert key == "demonstration" or exported[key] == " ".join(answer.caveats)
        for caveat in answer.caveats:
            assert caveat in page
            assert caveat in repr(report)
            assert caveat in text_of(report._repr_html_())
    (learned,) = report.average.caveats
    assert repr(report).count(learned) == 1


def test_no_form_of_a_report_shows_a_withheld_figure(report):
    left, document = report.average.remaining(), report.to_dict()["faults_left"]
    assert (document["mean"], document["median"], document["mean_in_doubt"]) == (None, None, True)
    row = report.tables["answers"].set_index("answer").loc["faults_left"]
    assert row[["mean", "median"]].isna().all()
    assert left.median > 1000
    assert f"{left.median:,.0f}" not in text_of(report.html()) + repr(report)


def test_a_weekly_reports_lengths_are_whole_weeks():
    weekly = bs.FailureCounts([9, 8, 7, 6, 5] * 5, range(7, 176, 7), unit="days")
    found = bs.analyse(weekly, "go-nhpp", cross_check=False, cores=1).to_dict()
    lengths = [row["horizon"] for row in found["tables"]["forecast"]]
    assert [length % 7 for length in (*lengths, found["survival"]["mission"])] == [0] * 6
