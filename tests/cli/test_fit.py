"""``fit``: its figures, against brute-force values and closed forms, and saved fits."""

import math
from datetime import datetime, timedelta
from pathlib import Path

import pytest
from scipy import stats

import bayes_srgm as bs

SYS1 = "fit sys1 --prior N=Poisson(150) --prior 'phi=Gamma(1, 1e4)' --mission 1000"
#: Three failures in ten days of a known JM model: 7 faults are left, and the hazard is 0.35.
KNOWN = "fit - --start 2026-01-01 --end 2026-01-10 -p N=10 -p phi=0.05"
BUGS = "Created\n2026-01-02 09:00\n2026-01-04 10:00\n2026-01-08 17:00\n"
COSTS = "--testing 1 --fix-in-test 1 --fix-in-field 21 --life 1000"
NOW = datetime(2026, 1, 11)


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
def test_sys1_has_its_brute_force_posterior(command, engine):
    result = command(f"{SYS1} --engine {engine} --json")
    document = result.json
    assert (result.code, document["engine"], document["problems"]) == (0, engine, [])
    for row, truth in zip(document["summary"], (142.968, 3.43813e-5), strict=True):
        assert row["mean"] == pytest.approx(truth, abs=4 * row["mcse_mean"])
    assert document["faults_left"]["mean"] == pytest.approx(document["summary"][0]["mean"] - 136)
    # Its draws have an sd of 0.085, and are worth over 2,000 independent ones.
    assert document["survival"]["mean"] == pytest.approx(0.79919, abs=4 * 0.085 / 2000**0.5)


def test_the_page_has_priors_posterior_and_answers(command):
    result = command(SYS1)
    assert max(map(len, result.out.splitlines())) <= 80
    for text in (
        "136 failures in 91,208 seconds",
        "log evidence -978.202",
        "N: Poisson(150)",
        "r_hat",
        "no failure in the next 1,000 seconds 80%",
    ):
        assert text in result.words


def test_the_seed_decides_the_output(command):
    first = command("fit ntds --json").json
    assert first == command("fit ntds --json --seed 0 --cores 1").json
    assert first["summary"] != command("fit ntds --json --seed 1").json["summary"]


def test_answers_of_a_known_model_have_their_closed_forms_and_dates(command):
    document = command(
        f"{KNOWN} {COSTS} --mission 2 --horizon 5 --target 0.9 --json", stdin=BUGS
    ).json
    assert document["faults_left"]["median"] == 7
    assert document["survival"]["mean"] == pytest.approx(math.exp(-0.7))
    forecast, truth = document["forecast"], stats.binom(7, 1 - math.exp(-0.25))
    assert forecast["mean"] == pytest.approx(truth.mean(), abs=4 * truth.std() / 8000**0.5)
    assert forecast["until"] == "2026-01-16T00:00:00"
    for name in ("time_to_next", "time_to_reliability"):
        for point, date in document[name]["dates"].items():
            assert datetime.fromisoformat(date) == NOW + timedelta(days=document[name][point])
    # Testing stops paying when (21 - 1) * 0.35 * exp(-0.05 * wait) falls to 1.
    release = document["release"]
    assert release["time"] == pytest.approx(10 + math.log(7) / 0.05, rel=1e-3)
    assert release["date"][:10] == "2026-02-18"


def test_dated_answers_are_printed_as_dates(command):
    words = command(f"{KNOWN} {COSTS} --horizon 5", stdin=BUGS).words
    assert "next 5 days, to 2026-01-15" in words  # From the 11th to the 15th, both in full.
    assert "As dates: median 2026-01-1" in words
    assert "(2026-02-18)" in words


@pytest.mark.parametrize(
    ("mission", "shown"),
    [(1e-12, "over 99.999999%"), (1e-4, "99.9965%"), (0.1, "97%"), (2, "50%"), (20, "0.091%")],
)
def test_survival_keeps_the_digits_that_matter(command, mission, shown):
    assert f"days {shown}, 90%" in command(KNOWN, "--mission", mission, stdin=BUGS).words


def test_never_is_a_word_on_the_page_and_null_in_json(command):
    line = "fit - --start 2026-01-01 -p N=3"
    assert "As dates: median never" in command(line, stdin=BUGS).words
    wait = command(line, "--json", stdin=BUGS).json["time_to_next"]
    assert (wait["median"], wait["dates"]["median"], wait["chance_never"]) == (None, None, 1)


def test_an_infinite_model_has_no_faults_left(command):
    assert "Undefined" in command("fit ntds -m musa-okumoto").out
    assert command("fit ntds -m Musa-Okumoto --json").json["faults_left"] is None


def test_warnings_go_to_standard_error_once(command):
    result = command("fit ntds --draws 20 --json")
    assert result.code == 0
    assert result.err.count("Warning: ") == len(result.json["problems"]) == 1


def test_a_saved_fit_gives_the_same_answers(command):
    first = command("fit ntds --draws 300 -o jm.nc --horizon 30 --json").json
    assert bs.load("jm.nc").data == bs.dataset("ntds")
    assert command("fit jm.nc --horizon 30 --json").json == first
    assert command("backtest jm.nc -m jm --cut 150 --json").json["data"] == first["data"]
    assert "Leave out --model" in command("fit jm.nc -m weibull").error
    assert "Leave out --end" in command("fit jm.nc --end 300").error
    assert "is the input file" in command("fit jm.nc -o jm.nc").error
    Path("jm.nc").write_bytes(Path("jm.nc").read_bytes()[:3000])
    assert "run the fit again" in command("fit jm.nc").error
