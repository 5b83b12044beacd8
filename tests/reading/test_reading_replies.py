"""Replies from trackers: no issue is lost or doubled in silence."""

import io
import json
from dataclasses import replace

import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.reading.limits import MOST

DAYS = [2, 3, 5, 9, 10, 16, 24]
BUGS = bs.FailureTimes([day - 1.75 for day in DAYS])
STAMPS = list(enumerate((f"2026-02-{day:02}T06:00:00Z" for day in DAYS), 40))
GITHUB = [{"id": i, "created_at": at, "labels": [{"name": "bug"}]} for i, at in STAMPS]
PULL = GITHUB[0] | {"id": 99, "pull_request": {"url": "x"}}
JIRA = [{"key": f"A-{i}", "fields": {"created": at}} for i, at in STAMPS]
NODES = [{"node": {"number": i, "createdAt": at}} for i, at in STAMPS]
REDMINE = [{"id": i, "start_date": "2026-01-01", "created_on": at} for i, at in STAMPS]
AZURE = [{"id": i, "rev": 2, "fields": {"System.CreatedDate": at}} for i, at in STAMPS]
PAGES = {
    "search": lambda part, more: {"total_count": 7, "items": GITHUB[part]},
    "graphql": lambda part, more: {
        "data": {
            "repository": {"issues": {"edges": NODES[part], "pageInfo": {"hasNextPage": more}}}
        }
    },
    "jira": lambda part, more: {"startAt": part.start, "total": 7, "issues": JIRA[part]},
    "jira cloud": lambda part, more: {"issues": JIRA[part], "isLast": not more},
    "redmine": lambda part, more: {"issues": REDMINE[part], "total_count": 7},
    "azure": lambda part, more: {"@odata.count": 7, "value": AZURE[part]},
}
FIRST, SECOND = slice(0, 4), slice(3, 7)


def numbers(data):
    """A record off the calendar, which equals any other with the same numbers."""
    return replace(data, calendar=False)


def read(*documents):
    return bs.read(io.StringIO("\n".join(map(json.dumps, documents))))


@pytest.mark.parametrize("tracker", PAGES)
def test_pages_are_joined_and_an_issue_on_two_counts_once(tracker):
    pages = [PAGES[tracker](FIRST, True), PAGES[tracker](SECOND, False)]
    for data in (read(pages), read(*pages)):
        assert numbers(data) == BUGS
        assert "joined 2 pages; left out record 4 (the same issue again)" in data.note


@pytest.mark.parametrize("tracker", PAGES)
def test_one_page_of_several_warns(tracker):
    with pytest.warns(bs.ReliabilityWarning, match="incomplete: it (holds 4 of 7|has a further)"):
        assert read(PAGES[tracker](FIRST, True)).n == 4


def test_a_count_of_the_page_itself_is_no_shortfall():
    assert numbers(read({"count": 7, "value": AZURE})) == BUGS


def test_a_search_that_timed_out_and_an_error_among_the_pages_warn():
    page = PAGES["search"](slice(7), False)
    with pytest.warns(bs.ReliabilityWarning, match="timed out"):
        read(page | {"incomplete_results": True})
    with pytest.warns(bs.ReliabilityWarning, match="an error message"):
        assert numbers(read(page, {"message": "API rate limit exceeded"})) == BUGS


def test_the_report_repeats_the_warning(tmp_path):
    with pytest.warns(bs.ReliabilityWarning):
        data = read({"total": 83, "issues": JIRA})
    report = bs.analyse(data, ["go-nhpp"], cross_check=False)
    assert [one.ok for one in report.findings if "holds 7 of 83 issues" in one.text] == [False]


@pytest.mark.parametrize("frame", [pd.DataFrame, pd.json_normalize])
def test_a_data_frame_is_read_as_the_reply_is(frame):
    assert numbers(bs.read(frame(JIRA))) == BUGS
    issues = frame([*GITHUB, PULL])
    for source in (issues, io.StringIO(issues.to_csv()), io.StringIO(issues.to_json())):
        data = bs.read(source)
        assert numbers(data) == BUGS
        assert "(pull requests)" in data.note


def test_only_a_true_identifier_makes_two_rows_one():
    rows = [f"{i},{at}" for i, at in STAMPS]
    assert numbers(bs.read(io.StringIO("\n".join(["#,Erstellt", *rows, rows[2]])))) == BUGS
    shared = [f"7,{at}" for _, at in STAMPS]
    assert bs.read(io.StringIO("\n".join(["id,Created", *shared, shared[2]]))).n == 8


def test_a_huge_document_is_refused_before_it_is_parsed(monkeypatch):
    monkeypatch.setitem(MOST, "rows", 100)
    monkeypatch.delattr(json, "JSONDecoder")
    with pytest.raises(bs.DataError, match="limit of 100 rows"):
        read({"items": GITHUB * 20})


def test_running_out_of_memory_has_a_cause(monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr(json.JSONDecoder, "raw_decode", exhausted)
    with pytest.raises(bs.DataError, match="not enough memory to read"):
        read(GITHUB)
