"""Tracker exports and other dated data."""

import io
import json
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as bs

SAMPLES = Path(__file__).parent / "samples"
JIRA, GITHUB = SAMPLES / "jira.csv", SAMPLES / "github.json"
MOMENTS = [datetime(2026, 12, day, hour) for day, hour in [(21, 9), (18, 6), (19, 12), (18, 18)]]
BUGS = bs.FailureTimes([0.25, 0.75, 1.5, 3.375])


def numbers(data):
    """A record off the calendar, which equals any other with the same numbers."""
    return replace(data, calendar=False)


def read(content, **options):
    return bs.read(io.StringIO(content), **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000+0000",
        "%Y-%m-%d %H:%M:%S UTC",
        "%d/%b/%y %I:%M %p",
        "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H:%M",
        "%d.%m.%Y %H:%M",
        '"%b %d, %Y, %I:%M %p"',
        '"%a, %d %b %Y %H:%M:%S GMT"',
        "%Y/%m/%d %H:%M",
        "%Y년 %m월 %d일 %H:%M",
    ],
)
@pytest.mark.parametrize("header", ["Created\n", ""])
def test_spellings_of_a_date(spelling, header):
    data = read(header + "\n".join(moment.strftime(spelling) for moment in MOMENTS))
    assert numbers(data) == BUGS
    assert (data.unit, data.origin.date()) == ("days", date(2026, 12, 18))


@pytest.mark.parametrize(
    "content",
    [
        "created\n46374.25\n46374.75\n46375.5\n46377.375",
        "created\n1797573600\n1797616800\n1797681600\n1797843600",
        "등록일\n2026. 12. 18. 오전 6:00\n2026. 12. 18. 오후 6:00\n2026. 12. 19. 오후 12:00\n"
        "2026. 12. 21. 오전 9:00",
        "created_at\n2026-12-18T15:00+09:00\n2026-12-18T13:00-05:00\n2026-12-19T12:00Z\n"
        "2026-12-21T10:00+01:00",
        "Date,Time,Bug\n2026-12-18,6:00,17\n2026-12-18,18:00,12\n2026-12-19,12:00,30\n"
        "2026-12-21,9:00,31",
    ],
)
def test_serial_numbers_zones_and_separate_clocks(content):
    data = read(content)
    assert numbers(data) == BUGS
    assert data.origin.date() == date(2026, 12, 18)


def test_json_from_rest_and_graphql():
    issues = [{"created_at": moment.isoformat() + "Z"} for moment in MOMENTS]
    pull = {"created_at": "2026-12-20T00:00:00Z", "pull_request": {"url": "x"}}
    paged = read(json.dumps(issues[:2]) + json.dumps([*issues[2:], pull]))
    assert numbers(paged) == BUGS
    assert "record 5 (pull requests)" in paged.note
    edges = {"edges": [{"node": issue} for issue in issues], "pageInfo": {"hasNextPage": False}}
    assert numbers(read(json.dumps({"data": {"repository": {"issues": edges}}}))) == BUGS
    jira = [{"key": "A-1", "fields": {"created": issue["created_at"]}} for issue in issues]
    assert numbers(read(json.dumps({"total": 4, "issues": jira}))) == BUGS


def test_a_frame_with_zoned_timestamps():
    data = bs.read(
        pd.DataFrame({"opened": pd.DatetimeIndex(MOMENTS, tz="UTC").tz_convert("Asia/Seoul")})
    )
    assert numbers(data) == BUGS
    assert data.date(0.25) == datetime(2026, 12, 18, 6, tzinfo=UTC)


@pytest.mark.parametrize(
    ("source", "where", "times"),
    [
        (JIRA, "Issue Type=Bug", [0.25, 0.75, 3.375]),
        (JIRA, ["issue type = bug", "Status!=Rejected"], [0.25, 3.375]),
        (JIRA, {"Status": ["Open", "Rejected"]}, [0.75, 3.375]),
        (JIRA, ["Status=Open", "Status=Rejected"], [0.75, 3.375]),
        (JIRA, {"Labels": "crash"}, [0.25, 3.375]),
        (JIRA, "Labels!=", [0.25, 1.5, 3.375]),
        (GITHUB, "labels=bug", [0.25, 3.375]),
        (GITHUB, "labels!=crash", [0.25, 0.75, 1.5]),
        (GITHUB, {"number": [1, 2]}, [0.25, 0.75]),
    ],
)
def test_filters(source, where, times):
    data = bs.read(source, where=where)
    assert numbers(data) == bs.FailureTimes(times)
    assert f"kept {len(times)} of " in data.note


def test_unfiltered_stories_are_pointed_out():
    assert "'Story'" in bs.read(JIRA).note


def test_start_and_end():
    data = bs.read(JIRA, start="2026-12-18 12:00", end=date(2026, 12, 20))
    assert numbers(data) == bs.FailureTimes([0.25, 1.0], end=2.5)
    assert data.origin == datetime(2026, 12, 18, 12)
    assert "1 failure before the start; left out 1 failure after the end" in data.note


def test_the_zone_of_the_start_decides_where_days_begin():
    data = bs.read(GITHUB, start="2026-12-18T00:00+09:00", end="2026-12-21", bin="day")
    assert numbers(data) == bs.FailureCounts([1, 2, 0, 1])


def test_bins_stop_where_the_data_do():
    assert numbers(bs.read(JIRA, bin="day")) == bs.FailureCounts([2, 1, 0, 1], [1, 2, 3, 3.375])
    weekly = bs.read(JIRA, bin="week", start="2026-12-14", end="2026-12-27")
    assert numbers(weekly) == bs.FailureCounts([3, 1], [7, 14])


def test_dates_without_a_clock_are_counts_per_day():
    content = "Created\n03/04/2026\n01/04/2026\n03/04/2026"
    assert numbers(read(content, dayfirst=True)) == bs.FailureCounts([1, 0, 2])
    assert read(content, dayfirst=False).end == 60


@pytest.mark.parametrize(
    ("header", "days", "origin", "ends"),
    [
        ("Week,Bugs", ["01-05", "01-12", "01-19"], date(2026, 1, 5), [7, 14, 21]),
        ("Week ending,Bugs", ["01-11", "01-18", "01-25"], date(2026, 1, 5), [7, 14, 21]),
        ("Month,Bugs", ["01-01", "02-01", "03-01"], date(2026, 1, 1), [31, 59, 90]),
        ("Date,Bugs", ["01-31", "02-28", "03-31"], date(2026, 1, 1), [31, 59, 90]),
    ],
)
def test_counts_for_dated_periods(header, days, origin, ends):
    rows = [f"2026-{day},{count}" for day, count in zip(days, [5, 7, 2], strict=True)]
    data = read("\n".join([header, *reversed(rows)]))
    assert numbers(data) == bs.FailureCounts([5, 7, 2], ends)
    assert data.origin.date() == origin


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Created\n03/04/2026\n01/04/2026", {}, "row 2.*--dayfirst.*--monthfirst"),
        ("Created\n26/12/18\n26/12/21", {}, "year first"),
        ("Created\n13/04/2026\n04/13/2026", {}, "row 3.*when read day first"),
        ("Created\n2026-02-30", {}, "row 2.*not a date"),
        ("Created\n2026-02-03\n0226-02-04", {}, "row 3.*not a date"),
        ("Key,Created\nA,2026-02-03\nB,\nC,2026-02-04", {}, 'row 3.*where="Created!="'),
        ("Created\n2026-02-03T09:00Z\n2026-02-04T09:00", {}, "row 3 has no time zone"),
        ("Key,Resolved\nA,2026-02-03", {}, "'Resolved'.*--column"),
        ("Date,Alpha\n2026-02-03,4\n2026-02-04,2", {}, "may count the failures"),
        ("Created\n2026-02-03", {"start": "5"}, "start '5'"),
        ("Created\n2026-02-03", {"start": "2026-03-01", "end": "2026-01-01"}, "no failure lies"),
        ("Created\n2026-02-03", {"unit": "hours"}, "always in days"),
        ("Type,Created\nBug,2026-02-03", {"where": "Type=Defect"}, "holds 'Bug'"),
        ("Type,Created\nBug,2026-02-03", {"where": "Bug"}, "cannot read the filter"),
    ],
)
def test_refuses_with_the_cause(content, options, message):
    with pytest.raises(bs.DataError, match=message):
        read(content, **options)


def test_a_running_total_by_month_covers_whole_months():
    data = read("Month,Cumulative\n2026-01,5\n2026-02,12")
    assert numbers(data) == bs.FailureCounts([5, 7], [31, 59])
    assert data.origin == datetime(2026, 1, 1)


@pytest.mark.slow
def test_a_hundred_thousand_rows():
    minutes = np.random.default_rng(1).integers(1, 10**6, 100_000)
    moments = (datetime(2025, 1, 1) + timedelta(minutes=int(minute)) for minute in minutes)
    rows = (f'"Crash, again",Bug,{moment:%d/%b/%y %I:%M %p}' for moment in moments)
    data = read("\n".join(["Summary,Issue Type,Created", *rows]))
    np.testing.assert_allclose(data.times, np.sort(minutes) / 1440)
