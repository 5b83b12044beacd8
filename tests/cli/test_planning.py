"""Effort, covariates, groups and MTBF on the command line and in the report."""

from pathlib import Path

import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.cli.source import Source

LOG = "week,hours,defects,churn\n1,40,6,1\n2,120,15,5\n3,0,0,0\n4,160,14,2\n5,160,9,4\n6,80,3,3\n"
EXPORT = "Created,Version\n2026-03-02,1.0\n2026-03-04,1.0\n2026-03-09,2.0\n2026-03-11,2.0\n"


@pytest.fixture
def command(command):
    Path("log.csv").write_text(LOG)
    Path("export.csv").write_text(EXPORT)
    return command


def test_a_plan_gives_the_librarys_answers(command):
    found = command("fit log.csv -m go-nhpp --effort hours --plan 80,40 --mtbf 0.3 --json").json
    fit = bs.fit("go-nhpp", bs.read("log.csv", effort="hours"), seed=0)
    assert (found["data"]["effort"], found["forecast"]["horizon"]) == (560, 2)
    assert found["forecast"]["mean"] == fit.forecast(2, effort=[80, 40]).mean
    assert found["mtbf"]["median"] == fit.mtbf().median
    assert found["demonstration"]["time"] == fit.demonstration(0.3).time


@pytest.mark.slow
def test_the_report_shows_the_plan_the_effects_and_the_tests(command):
    asked = "--effort hours --covariates churn --plan 80,40 --plan churn=2 --mtbf 0.3 --failures 1"
    models = "-m go-nhpp,covariates-go-nhpp -p rate=0.003 -p dispersion=0"
    found = command(f"report log.csv {asked} {models} --budget 6 --price churn=1 --tables t --json")
    page, found = Path("report.html").read_text("utf-8"), found.json
    assert found["plan"] == {"ends": [1, 2], "effort": [80, 40], "covariates": {"churn": [2, 2]}}
    assert found["allocation"]["table"][0]["amount"] == pytest.approx(3)
    by_horizon = {row["horizon"]: row["mean"] for row in found["tables"]["forecast"]}
    assert list(by_horizon) == [1, 2, 4, 10]  # Whole periods, so there is no half.
    assert by_horizon[2] == found["forecast"]["mean"]
    for shown in ("duane-figure", "demonstration-figure", "plans-figure", "as planned: 80, 40"):
        assert shown in page
    assert pd.read_csv("t/effects.csv")["covariate"].tolist() == ["churn"]
    assert pd.read_csv("t/observed.csv")["effort"].tolist() == [40, 120, 0, 160, 160, 80]


def test_by_lists_the_groups_and_takes_the_newest(command):
    assert "1.0: 2 failures in 10 days" in command("read export.csv --by Version").words
    newest = command("fit export.csv --by Version -m go-nhpp --json").json
    assert (newest["data"]["name"], newest["data"]["end"]) == ("2.0", 3)
    assert command("read export.csv --by Version --group 1.0 --json").json["data"]["end"] == 10


def test_history_is_the_groups_that_started_earlier(command):
    source = Source("export.csv", by="Version")
    (data, earlier), groups = source.with_history(True), source.groups()
    assert (data, earlier) == (groups["2.0"], [groups["1.0"]])
    assert "--history informs" in command("compare export.csv --by Version --history -m jm").err


@pytest.mark.slow
def test_pool_forecasts_each_group_and_the_next(command):
    Path("export.csv").write_text(f"{EXPORT}2026-03-10,2.1\n2026-03-11,3.0\n")
    model = "-m go-nhpp -p omega=LogNormal(1,1) -p rate=0.2"  # As the library's tests compile it.
    found = command(f"pool export.csv --by Version {model} --horizon 5 --json").json
    assert list(found["groups"]) == ["1.0", "2.0", "2.1", "3.0"]
    assert found["groups"]["1.0"]["forecast"]["mean"] < found["groups"]["2.0"]["forecast"]["mean"]
    assert found["next"]["median"] > 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("report log.csv --effort hours --plan 80,40 --horizon 3", "2 values for 3 periods"),
        ("fit log.csv --plan 80,forty", "cannot read --plan"),
        ("fit log.csv --confidence 0.8", "--confidence means nothing without"),
        ("fit log.csv --budget 5 --price churn=1", "--budget is split among covariates"),
        ("fit log.csv -m covariates-weibull", "Add --covariates"),
        ("fit export.csv --by Version --group 3", "unknown group '3'"),
        ("pool export.csv", "with --by"),
    ],
)
def test_bad_planning_is_named(command, line, message):
    assert message in command(line).error


def test_covariates_outlast_saving_and_a_reading_flag(command):
    bs.fit("go-nhpp", bs.dataset("dmetrics1"), draws=20).save("fit.nc")
    for source in (Source("fit.nc"), Source("dmetrics1", unit="hours")):
        assert source.covariate_names == list(source.read().covariates) == ["tc", "cov"]


def test_pool_states_its_own_default_model(command):
    assert "(overdispersed-weibull)]" in command("pool --help").words


@pytest.mark.slow
def test_pool_advises_no_flag_that_it_lacks(command):
    problems = command("pool export.csv --by Version -m go-nhpp --draws 10 --json").json["problems"]
    assert any("R-hat" in problem for problem in problems)
    assert not any("--engine" in problem for problem in problems)
