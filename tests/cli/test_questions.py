"""One list of questions serves every command and the report."""

from pathlib import Path

import pytest

from bayes_srgm.posterior.questions import QUESTIONS, Question

ASKED = "ntds -m go-nhpp --target 0.9 --testing 1 --fix-in-test 2 --fix-in-field 60 --life 365"
ASKED += " --mtbf 20"


@pytest.mark.slow
def test_compare_and_report_give_the_same_answers(command):
    compared, reported = (command(f"{name} {ASKED} --json").json for name in ("compare", "report"))
    for key in QUESTIONS.keys() - {"allocation"}:  # That needs covariates.
        assert compared[key] == reported[key] is not None
    assert reported["target"] == compared["time_to_reliability"] | {"reliability": 0.9}


@pytest.mark.slow
def test_a_new_question_appears_everywhere(command, monkeypatch):
    rate = Question("Rate at {horizon} {unit}", "number", lambda x, t: x.intensity(t), ("horizon",))
    monkeypatch.setitem(QUESTIONS, "rate", rate)
    line = "ntds -m go-nhpp -p omega=100 -p rate=0.01 --horizon 100"
    assert "Rate at 100 days mean 0.3679" in command(f"fit {line}").words
    assert command(f"report {line} --json --tables out").json["rate"]["horizon"] == 100
    assert "Rate at 100 days: 0.368." in Path("report.html").read_text("utf-8")
    assert "\nrate,0.3678" in Path("out/answers.csv").read_text()


def test_a_mean_that_hangs_on_a_few_draws_is_doubted(command):
    line = "fit sys27 -m gompertz"
    found = command(f"{line} --json").json
    assert found["mtbf"]["mean"] > 10 * found["mtbf"]["high"]
    assert (found["mtbf"]["mean_in_doubt"], found["forecast"]["mean_in_doubt"]) == (True, False)
    assert command(line).words.count("go by the median") == 1
