import math
from datetime import datetime

import pytest

import bayes_srgm as bs
from bayes_srgm.checks.verdict import Finding
from bayes_srgm.report.wording import bottom_line, day, figure, span, telling_digits

PLAIN = bs.FailureTimes([1], unit="CPU hours")
DATED = bs.FailureTimes([1], unit="days", origin=datetime(2024, 2, 28))


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (15_849, "15,800"), (0.001234, "0.00123"), (3.4e-5, "3.4e-05"), (math.inf, "never")],
)
def test_figures(value, text):
    assert figure(value) == text


@pytest.mark.parametrize(
    ("data", "time", "text"),
    [
        (PLAIN, 1, "1 CPU hour"),
        (PLAIN, 0.5, "0.5 CPU hours"),
        (bs.FailureTimes([1]), 2, "2 time units"),
        (DATED, 0.25, "6 hours"),
        (DATED, 1 / 24, "1 hour"),
        (DATED, 10 / 1440, "10 minutes"),
    ],
)
def test_spans(data, time, text):
    assert span(data, time) == text


@pytest.mark.parametrize(
    ("values", "text"), [((3466, 1076, 17_803), "3,500"), ((111_148, 110_836, 111_466), "111,150")]
)
def test_digits_follow_the_width_of_the_interval(values, text):
    assert figure(values[0], telling_digits(*values)) == text


def test_midnight_closes_the_day_before():
    days = [day(DATED, time) for time in (0, 2, 2.01, 1e9)]
    assert days == ["28 Feb 2024", "29 Feb 2024", "1 Mar 2024", ""]


@pytest.mark.parametrize(
    ("doubted", "advice"),
    [
        (["models"], "fit to plan on"),
        (["faults left"], "not on the number of faults left."),
        (["faults left", "calibration"], "chance of survival or the number of faults left."),
        (["faults left", "track record"], "wide margins"),
        (["track record", "growth"], "running out"),
        (["growth", "data"], "every figure as rough"),
        (["data", "computation"], "Do not act"),
    ],
)
def test_the_gravest_caution_decides_the_advice(doubted, advice):
    findings = [Finding("computation", True, ""), *(Finding(t, False, "") for t in doubted)]
    assert advice in bottom_line(findings)


def test_faults_left_is_not_for_planning_when_many_models_deny_it():
    report = bs.analyse(bs.dataset("sys1"), ["weibull", "musa-okumoto"], cross_check=False)
    assert report.advice.endswith("not on the number of faults left.")
    assert not next(one.ok for one in report.findings if one.topic == "faults left")
    least = report.average.remaining().interval()[0]
    assert report.sentences[-1].startswith("Testing for another 100,000 seconds should bring")
    assert f"At least {least:.0f} faults are left" in report.sentences[-1]


def sentences(data, models, **questions):
    return bs.analyse(data, models, cross_check=False, cores=1, **questions).sentences


def test_without_growth_no_total_or_date_is_promised():
    said = sentences(bs.dataset("hayakawa_telfar"), "go-nhpp", target=0.9, mission=50)
    assert said[0].endswith("This counts on growth that the data do not show.")
    assert said[-1].endswith("The data cannot set an upper limit.")


def test_an_even_chance_of_failure_is_not_called_none():
    # A Poisson mean of 0.5 has the median 0 and the 95% quantile 2.
    steady = bs.PowerLaw(shape=1, scale=10)
    target, forecast, _, left = sentences(
        bs.FailureTimes([4, 20, 30]), steady, horizon=5, target=0.9, mission=5
    )
    assert forecast.startswith("Expect 0 to 2 more failures in the next 5 time units.")
    assert target.startswith("The target of 90% reliability over 5 time units will probably never")
    assert "There is no total to give" in left


def test_when_every_fault_is_found():
    data, done = bs.FailureTimes([1, 2, 3, 4], end=400), bs.JelinskiMoranda(N=4, phi=0.2)
    costs = bs.Costs(testing=1, fix_in_test=1, fix_in_field=10, life=100)
    release, target, forecast, survival, left = sentences(data, done, target=0.99, costs=costs)
    assert release == "Releasing now costs least. The expected total cost is 404."
    assert "is probably met already" in target
    assert forecast.startswith("Expect no more failures")
    assert survival.endswith("The chance that no failure ever comes is 100%.")
    assert left.startswith("The chance that no fault is left is 100%.")


@pytest.mark.slow
def test_free_testing_has_no_best_time():
    costs = bs.Costs(testing=0, fix_in_test=0, fix_in_field=1, life=10)
    report = bs.analyse(bs.dataset("ntds"), "musa-okumoto", costs=costs, cross_check=False)
    assert "There is no best time to release." in report.html()
    assert report.to_dict()["release"]["time"] is None
