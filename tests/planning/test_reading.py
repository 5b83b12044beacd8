"""Effort, covariates and groups in files."""

import io
from dataclasses import replace
from datetime import datetime

import pytest

import bayes_srgm as bs

LOG = "week,hours,defects,churn\n1,40,6,5\n2,120,15,-2\n3,0,0,0\n4,160,9,7\n5,80,,\n"
DAILY = "date,bugs,hours\n2026-03-03,2,5\n2026-03-02,4,8\n2026-03-06,0,1\n2026-03-10,1,3\n"
EXPORT = """Issue key,Created,Affects Version/s,Affects Version/s,Labels
A-1,03/02/2026 10:00,2.1,,"ui, crash"
A-2,25/02/2026 12:00,2.1,,ui
A-3,01/03/2026 06:00,2.10,2.1,
A-4,02/04/2026 18:00,2.10,,Crash
A-5,20/04/2026 12:00,,,ui
A-6,02/01/2026 12:00,2.0,,ui
A-7,15/04/2026 12:00,2.0,,ui
"""


def numbers(data):
    """A record off the calendar, which equals any other with the same numbers."""
    return replace(data, calendar=False)


def read(text, **options):
    return bs.read(io.StringIO(text), **options)


def groups(text=EXPORT, by="Affects Version/s", **options):
    return bs.read_groups(io.StringIO(text), by=by, **options)


def test_named_columns_go_with_their_periods():
    data = read(LOG, effort="hours", covariates=["churn"])
    columns = {"effort": [40, 120, 0, 160], "covariates": {"churn": [5, -2, 0, 7]}}
    assert numbers(data) == bs.FailureCounts([6, 15, 0, 9], **columns)
    assert "effort from 'hours'" in data.note
    assert read(LOG, effort="hours", start=1, end=6).effort.tolist() == [120, 0, 160, 0]
    assert read("hours,failures\n40,6\n120,9\n60,1", effort="hours").end == 3
    assert read("day,bugs,cum hours\n1,6,4\n2,9,9\n3,1,10", effort=3).effort.tolist() == [4, 5, 1]


def test_dated_rows_are_sorted_and_added_up():
    assert read(DAILY, effort="hours").effort.tolist() == [8, 5, 0, 0, 1, 0, 0, 0, 3]
    assert read(DAILY, effort="hours", bin="week").effort.tolist() == [14, 3]
    assert read(DAILY, effort="hours", start="2026-03-03", end="2026-03-06").effort.sum() == 6
    weekly = "week of,bugs,hours\n2026-03-09,2,5\n2026-03-02,4,8\n2026-03-23,1,3\n"
    assert read(weekly, effort="hours").effort.tolist() == [8, 5, 3]


def test_a_column_that_looks_like_effort_is_pointed_out():
    assert (
        "'hours' looks like effort: to make it the clock, pass effort=\"hours\"" in read(LOG).note
    )
    assert "effort" not in read("hours,failures\n40,6\n120,9\n160,1").note


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (LOG.replace("2,120", "2,"), {"effort": "hours"}, "row 3: 'hours' is empty"),
        (LOG.replace("2,120", "2,-1"), {"effort": "hours"}, "row 3: the effort in 'hours' is neg"),
        (LOG.replace("2,120", "2,0"), {"effort": "hours"}, "row 3: there are failures, but no eff"),
        (LOG, {"effort": "days"}, "no column 'days'"),
        (LOG, {"covariates": ["churn", "churn"]}, "'churn' is named twice"),
        (DAILY, {"covariates": "hours"}, "ends at 3 has no row, and so no value of 'hours'"),
        ("tbf,staff\n9,2\n4,3\n12,2", {"effort": "staff"}, "these rows are single failures"),
    ],
)
def test_a_bad_column_is_named(text, options, message):
    with pytest.raises(bs.DataError, match=message):
        read(text, **options)


def test_each_version_starts_with_its_first_bug_and_ends_with_the_export():
    found = groups()
    assert {name: data.n for name, data in found.items()} == {"2.0": 2, "2.1": 3, "2.10": 2}
    assert list(found) == ["2.0", "2.1", "2.10"]
    newest = found["2.10"]  # Its own dates could be read either way round.
    assert (newest.origin, newest.times.tolist()) == (datetime(2026, 3, 1), [0.25, 32.75])
    assert {data.date(data.end) for data in found.values()} == {datetime(2026, 4, 20, 12)}
    assert "1 row with more than one 'Affects Version/s' counted in each" in newest.note
    assert "row 6 has no 'Affects Version/s'" in newest.note


def test_the_options_of_read_apply_to_every_group():
    then = groups(end="2026-02-27", bin="week")
    assert {name: data.counts.sum() for name, data in then.items()} == {"2.0": 1, "2.1": 2}
    by_label = groups(by="Labels", start="2026-01-01", where="Issue key!=A-2")
    assert {name: data.n for name, data in by_label.items()} == {"ui": 4, "crash": 2}
    assert {data.origin for data in by_label.values()} == {datetime(2026, 1, 1)}


def test_a_table_of_counts_splits_too():
    text = "release,week,bugs,hours\n1.0,1,5,9\n1.0,2,3,8\n2.0,1,7,4\n2.0,2,2,6\n2.0,3,4,5\n"
    found = groups(text, "release", effort="hours")
    assert numbers(found["2.0"]) == bs.FailureCounts([7, 2, 4], effort=[4, 6, 5])
    with pytest.raises(bs.DataError, match=r"group '2\.0': row 5"):
        groups(text.replace("2,2,6", "2,-2,6"), "release")


def test_a_group_warns_of_its_own_doubt_and_the_note_has_it_whole():
    rows = [f"{v},{10 * t},{t * t + v}" for v in (1, 2) for t in range(1, 13)]
    log = io.StringIO("\n".join(["Version,Time,No. of failures", *rows]))
    with pytest.warns(bs.ReliabilityWarning, match="could be a running total. Pass") as caught:
        groups = bs.read_groups(log, by="Version", kind="times")
    assert len(caught) == 1
    assert groups["1"].note.endswith(
        "'No. of failures' never falls, so it could be a running total"
    )
