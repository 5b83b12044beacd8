"""A header is checked against its values, and what the reader suggests gives the right reading."""
# ruff: noqa: E501

import io
import re
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import accumulate

import pandas as pd
import pytest

import bayes_srgm as bs

COUNTS = [12, 9, 14, 7, 8, 4, 5, 2, 3, 1, 0, 1]
GAPS = [5, 12, 3, 20, 9, 31, 18, 44, 27, 60, 52, 85]
RUNS = [40, 35, 42, 38, 40, 20, 44, 41, 39, 30, 40, 36]
HOURS = [3.5, 4, 6.25, 2, 8, 7.5, 3, 5, 4.5, 9, 2.5, 6]
GRADES = [1, 2, 1, 3] * 3
ROWS, TOTALS, TIMES = list(range(1, 13)), list(accumulate(COUNTS)), list(accumulate(GAPS))
MONDAY = datetime(2025, 3, 3)
WEEKS = [f"{MONDAY + timedelta(weeks=i):%Y-%m-%d}" for i in range(12)]
FOUND = [MONDAY + timedelta(hours=3 * time) for time in TIMES]
CHANGED = [moment + timedelta(days=2 + i % 3) for i, moment in enumerate(FOUND)]
KEYS = [f"APP-{row}" for row in ROWS]
LAST = [1] * 11 + [0]

PER_ROW, FAILURES = bs.FailureCounts(COUNTS), bs.FailureTimes(TIMES)
WEEKLY = bs.FailureCounts(COUNTS, [7 * row for row in ROWS])
FORTIES = bs.FailureCounts(COUNTS, [40 * row for row in ROWS])
CENSORED = bs.FailureTimes(TIMES[:-1], end=TIMES[-1])
BUGS = bs.FailureTimes([time / 8 for time in TIMES])


def numbers(data):
    """A record off the calendar, which equals any other with the same numbers."""
    return replace(data, calendar=False)


def table(top, *columns, sep=","):
    height = max(len(column) for column in columns if isinstance(column, list))
    full = [column if isinstance(column, list) else [column] * height for column in columns]
    rows = (sep.join(map(str, row)) for row in zip(*full, strict=True))
    return "\n".join([top, *rows]).lstrip("\n") + "\n"


def read(content, **options):
    return bs.read(io.StringIO(content), **options)


def spelt(form):
    return [moment.strftime(form) for moment in FOUND]


SETTLED = {
    "counts in interval": (table("Interval No,Faults in interval,Severity", ROWS, COUNTS, GRADES), PER_ROW),
    "German": (table("Woche,Anzahl gefundener Fehler", ROWS, COUNTS), PER_ROW),
    "Chinese total": (table("周,累计缺陷数", ROWS, TOTALS), PER_ROW),
    "words in any order": (table("time,num_cumulative_failures", ROWS, TOTALS), PER_ROW),
    "a total of each week": (table("Week,Total defects", ROWS, COUNTS), PER_ROW),
    "names swapped": (table("T,FC,CFC", ROWS, TOTALS, COUNTS), PER_ROW),
    "total twice": (table("T,FC,CFC", ROWS, TOTALS, TOTALS), PER_ROW),
    "effort is no period's end": (table("Interval,Failures,CPU hours", ROWS, COUNTS, HOURS), PER_ROW),
    "failures numbered": (table("Failure count,TBF", ROWS, GAPS), FAILURES),
    "censored": (table("failure time,censored", TIMES, [1 - x for x in LAST]), CENSORED),
    "event": (table("TBF,event", GAPS, LAST), CENSORED),
    "F or S": (table("Time to event,State", TIMES, ["F"] * 11 + ["S"]), CENSORED),
    "end of test": (table("Time,Remark", TIMES, [""] * 11 + ["end of test"]), CENSORED),
    "CASRE gaps": (table("Minutes", ROWS, GAPS, GRADES, sep="    "), FAILURES),
    "CASRE in CPU time": (table("CPU Seconds", ROWS, GAPS, GRADES, sep=" "), FAILURES),
    "CASRE with no severity": (table("Days", ROWS, GAPS, "N/A", sep="\t"), FAILURES),
    "CASRE counts": (table("Hours", ROWS, COUNTS, 40.0, 1, sep="\t"), FORTIES),
    "CASRE's long form": (table("Hours", ROWS, COUNTS, 40, 0, 0, 0, 1, sep="\t"), FORTIES),
    "SRTAT": (table("Seconds", [*GAPS[:-1], "(85)"]), CENSORED),
    "ruled": (table("Pump\n====\n\nSeen in 2 labs.\n\nWeek\tNo. of Faults\n-------", ROWS, COUNTS, sep="\t"), PER_ROW),
    "across": (table("", ["Week", "Failures"], *map(list, zip(ROWS, COUNTS, strict=True))), PER_ROW),
    "units in cells": (table("Cumulative time", [f"{time} hours" for time in TIMES]), FAILURES),
    "mixed units": (table("TBF (min)", [*GAPS[:9], "1 h", "52 min", "1h 25m"]), FAILURES),
    "counted in cells": (table("주차,결함 수", [f"{n}주차" for n in ROWS], [f"{n}건" for n in COUNTS]), PER_ROW),
    "two units": (table("FT (min),FT (h)", TIMES, [round(t / 60, 1) for t in TIMES]), FAILURES),
    "start and end": (table("Start date,End date,Defects", WEEKS, WEEKS[1:] + WEEKS[:1], COUNTS), WEEKLY),
    "unknown names": (table("Key,Start date,Ändrad,Inlagd", KEYS, WEEKS, CHANGED, FOUND), BUGS),
    "bugs beside numbers": (table("Key,Created,Votes,Count", KEYS, FOUND, COUNTS, RUNS), BUGS),
    "numbered bugs": (table("timestamp,Failures so far", FOUND, ROWS), BUGS),
    "Spanish": (table("Clave,Actualizada,Creada", KEYS, CHANGED, [x.replace("Apr", "abr") for x in spelt("%d/%b/%y %I:%M %p")]), BUGS),
    "Japanese": (table("キー,更新日,作成日", KEYS, CHANGED, spelt("%Y年%m月%d日 %H:%M")), BUGS),
    "JavaScript": (table("ID,Created", KEYS, spelt("%a %b %d %Y %H:%M:%S GMT+0000 (UTC)")), BUGS),
    "compact": (table("ID,Created", KEYS, spelt("%Y%m%dT%H%M%SZ")), BUGS),
    "one unknown zone": (table("ID,Created", KEYS, spelt("%Y-%m-%d %H:%M IST")), BUGS),
}  # fmt: skip


@pytest.mark.parametrize("name", SETTLED)
def test_what_the_file_settles_needs_no_option(name):
    content, expected = SETTLED[name]
    assert numbers(read(content)) == expected


ASKED = {
    "running total": (table("T,FC,E", ROWS, TOTALS, HOURS), {}, PER_ROW),
    "1, 2, 3": (table("T,FC,F", ROWS, ROWS, TIMES), {}, FAILURES),
    "dated counts": (table("date,ui_bugs,fixed,runs", WEEKS, COUNTS, GRADES, RUNS), {}, WEEKLY),
    "with a blank": (table("date,ui,runs", WEEKS, COUNTS, ["", *RUNS[1:]]), {}, WEEKLY),
    "with an index": (table("id,created,ui,runs", ROWS, WEEKS, COUNTS, RUNS), {}, WEEKLY),
    "newest first": (table("date,ui", WEEKS[::-1], TOTALS[::-1]), {}, WEEKLY),
    "uneven periods": (table("time,y", TIMES, TOTALS), {}, bs.FailureCounts(COUNTS, TIMES)),
    "a column alone": (table("", ROWS, COUNTS, 1, sep=" "), {"column": 2}, PER_ROW),
    "a column of several": (table("ui,core", COUNTS, RUNS), {"column": "ui"}, PER_ROW),
    "dwindling": (table("", COUNTS), {}, PER_ROW),
    "test runs": (table("FT,result", [*TIMES, 400], ["fail"] * 12 + ["pass"]), {}, FAILURES),
}


@pytest.mark.parametrize("name", ASKED)
def test_the_first_suggestion_gives_the_right_reading(name):
    content, options, expected = ASKED[name]
    with pytest.raises(bs.DataError) as asked:
        read(content, **options)
    advice = re.search(r'(?:\w+="[^"]*" \([^)]*\)(?: with )?)+', str(asked.value))[0]
    assert (
        numbers(read(content, **options | dict(re.findall(r'(\w+)="([^"]*)" \(', advice))))
        == expected
    )


@pytest.mark.parametrize("name", ["Updated", "Start date", "Aktualisiert", "Last activity"])
def test_a_later_date_is_not_taken_for_the_creation_date(name):
    with pytest.raises(bs.DataError, match=f"'{name}'.*--column"):
        read(table(f"Key,{name}", KEYS, FOUND))
    assert numbers(read(table(f"Key,{name}", KEYS, FOUND), column=name)) == BUGS


@pytest.mark.parametrize("marks", [LAST[::-1], [2] * 11 + [1]])
def test_a_status_that_may_be_censoring_is_asked_about(marks):
    with pytest.raises(bs.DataError, match="'status' may tell failures"):
        read(table("time,status", TIMES, marks))


def test_options_reach_unnamed_columns_under_prose():
    prose = "Pump\n----\n\nColumn 1: week\nColumn 2: failures\n-----------\n"
    assert read(table(prose, ROWS, COUNTS, sep="\t"), column=2, kind="counts") == PER_ROW
    casre = read(table("Hours", ROWS, GAPS, 1, sep="\t"), column=2, kind="intervals")
    assert (casre, casre.unit) == (FAILURES, "hours")


def test_rounding_is_not_disagreement():
    gaps, times = ([f"{x / 7:.2f}" for x in column] for column in (GAPS, TIMES))
    assert "'IF' agrees" in read(table("IF,FT", gaps, times)).note
    gaps[4] = "1.39"
    assert "'IF' disagrees (first at row 6)" in read(table("IF,FT", gaps, times)).note


def test_a_spreadsheets_months():
    months = pd.date_range("2024-01-01", periods=12, freq="MS")
    data = read(table("Month,Defects", list(months.strftime("%b-%y")), COUNTS))
    assert numbers(data) == bs.FailureCounts(COUNTS, list(accumulate(months.days_in_month)))


def test_a_clean_file_gets_no_remark():
    assert read(table("TBF", GAPS)).note == "plain text: intervals between failures from 'TBF'"
