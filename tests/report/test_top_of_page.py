"""What a test lead reads first: plain words, whole periods, and each caveat once."""

import html
import re
from datetime import datetime

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.checks.audit import calibration

MONDAY = datetime(2026, 1, 5)
JARGON = r"nats|u-plot|LogNormal\(|Gamma\(|no growth|Laplace|power-scaling|Gibbs|Monte Carlo"


def weekly(counts, last=7):
    ends = 7.0 * np.arange(1, len(counts) + 1)
    ends[-1] += last - 7
    return bs.FailureCounts(counts, ends, origin=MONDAY, unit="days")


def words(page):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page)).split())


def top(report):
    return words(report.html().split("</header>")[1].split("<nav")[0])


@pytest.fixture(scope="module")
def rising():
    costs = bs.Costs(testing=1000, fix_in_test=200, fix_in_field=2000, life=182)
    data, models = weekly([0, 1, 1, 6, 0, 4, 6, 9]), ["latent-rate", "go-nhpp"]
    return bs.analyse(
        data, models, horizon=35, costs=costs, target=0.9, mtbf=1, cross_check=False, cores=1
    )


def test_the_top_has_no_jargon_and_the_terms_come_below(rising, dated_report):
    assert "Failures are not slowing down" in top(rising)
    for report in (rising, dated_report):
        assert not re.findall(JARGON, top(report))
        for finding in report.to_dict()["verdict"]:
            assert finding["detail"] in words(report.html())
    assert "Laplace factor" in rising.html()


def test_releasing_now_at_a_rising_rate_is_no_sign_of_readiness(rising):
    assert rising.outlook.answers["release"].now
    assert "no sign of readiness" in rising.opening[0].lead


def test_the_page_has_every_caveat_and_the_top_has_none_twice(rising):
    caveats = {text for one in rising.outlook.answers.values() if one for text in one.caveats}
    assert any("open-source" in text for text in caveats)
    for text in caveats:
        assert text in words(rising.html())
        assert top(rising).count(text) <= 1


def test_the_page_names_no_open_source_priors_where_none_applied(dated_report):
    assert "open-source" not in dated_report.html()


def test_a_weekly_report_looks_whole_weeks_ahead(rising):
    assert rising.tables["forecast"]["horizon"].tolist() == [7, 14, 35, 70, 175]
    assert not (rising.tables["track_record"][["known_until", "forecast_until"]] % 7).any(axis=None)


def test_only_data_finer_than_weeks_are_told_to_bin_by_week():
    poor, counts = np.linspace(0, 0.1, 30), [5] * 30
    (by_week,) = calibration(weekly(counts, last=3), poor)
    (by_day,) = calibration(bs.FailureCounts(counts, origin=MONDAY, unit="days"), poor)
    assert "--bin week" not in by_week.text
    assert "--bin week" in by_day.text
    assert not re.findall(JARGON, by_week.text)


def test_an_import_heads_the_advice_with_an_option_to_copy():
    data = weekly([2, 1, 3089, 40, 98, 45, 57, 75, 51, 58])
    report = bs.analyse(data, ["constant"], cross_check=False, cores=1)
    assert "spike" in report.advice
    assert "3,089 failures from 19 Jan 2026 to 25 Jan 2026" in top(report)
    assert "<code>--start 2026-01-26</code>" in report.html()
    assert "are not slowing down" in top(report)
