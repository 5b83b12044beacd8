"""Workbooks, and the limits on size."""

import io
import zipfile
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

import bayes_srgm as bs
from bayes_srgm.reading.limits import MOST

TIMES = [["FN", "IF"], [1, 1.125], [2, 2]]
COUNTS = [["T", "FC"], [10, 5], [25, 7]]


def numbers(data):
    """A record off the calendar, which equals any other with the same numbers."""
    return replace(data, calendar=False)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(out := io.BytesIO())
    return io.BytesIO(out.getvalue())


def edited(source, old, new):
    out = io.BytesIO()
    with (
        zipfile.ZipFile(source) as before,
        zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as after,
    ):
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return io.BytesIO(out.getvalue())


def test_several_sheets_are_listed_and_can_be_chosen():
    with pytest.raises(bs.DataError, match=r"'SYS1', 'J1'.*--sheet"):
        bs.read(workbook(SYS1=TIMES, J1=COUNTS))
    for sheet in ("j1", 2, "2"):
        data = bs.read(workbook(SYS1=TIMES, J1=COUNTS), sheet=sheet)
        assert numbers(data) == bs.FailureCounts([5, 7], [10, 25])
        assert "sheet 'J1'" in data.note
    with pytest.raises(bs.DataError, match="no sheet 'J2'"):
        bs.read(workbook(SYS1=TIMES, J1=COUNTS), sheet="J2")


def test_sheets_without_data_need_no_choice():
    data = bs.read(workbook(About=[["Read me"]], Log=TIMES, Sheet3=[]))
    assert numbers(data) == bs.FailureTimes([1.125, 3.125])
    assert "'About', 'Sheet3'" in data.note


def test_rows_are_numbered_as_in_the_sheet():
    rows = [[], [None, "Release 2"], [], [None, "FT"], [None, 51], [None, 40]]
    with pytest.raises(bs.DataError, match="row 6: failure time 40 is below row 5's 51"):
        bs.read(workbook(Log=rows))


def test_excel_dates():
    timed = [["Created"], [datetime(2026, 12, 18, 6)], [datetime(2026, 12, 20)]]
    assert numbers(bs.read(workbook(Log=timed))) == bs.FailureTimes([0.25, 2])
    days = [["Created"], [date(2026, 12, 18)], [date(2026, 12, 20)]]
    assert numbers(bs.read(workbook(Log=days))) == bs.FailureCounts([1, 0, 1])


def test_a_damaged_workbook():
    with pytest.raises(bs.DataError, match="cannot open the workbook"):
        bs.read(io.BytesIO(workbook(Log=TIMES).read(900)))


@pytest.mark.parametrize(
    ("old", "new"), [(b'ref="A1:B3"', b'ref="A1:XFD1048576"'), (b'r="B3"', b'r="XFD900000"')]
)
def test_a_tiny_workbook_with_a_huge_sheet(old, new):
    with pytest.raises(bs.DataError, match="a sheet of the workbook exceeds the limit"):
        bs.read(edited(workbook(Log=TIMES), old, new))


def test_limit_on_unpacked_size(monkeypatch):
    monkeypatch.setitem(MOST, "bytes", 100_000)
    with pytest.raises(bs.DataError, match="unpacked workbook exceeds"):
        bs.read(edited(workbook(Log=TIMES), b"<sheetData>", b"<sheetData>" + b" " * 200_000))


def test_limit_on_bytes(tmp_path, monkeypatch):
    monkeypatch.setitem(MOST, "bytes", 1000)
    (path := tmp_path / "big.csv").write_text("1\n" * 1000)
    for source in (path, io.StringIO("1\n" * 1000)):
        with pytest.raises(bs.DataError, match="limit of 1,000 bytes"):
            bs.read(source)


def test_limit_on_rows():
    with pytest.raises(bs.DataError, match="limit of 1,000,000 rows"):
        bs.read(io.StringIO("TBF\n" + "1\n" * 1_000_001))


@pytest.mark.parametrize("form", ["xlsx", "xls", "xlsb", "ods"])
def test_every_format_gives_its_dates_hidden_rows_and_errors(form):
    path = Path(__file__).parent / "workbooks" / f"log.{form}"
    assert numbers(bs.read(path, sheet="Bugs")) == bs.FailureTimes([0.25, 2.5])
    counts = bs.read(path, sheet="Counts")
    assert numbers(counts) == bs.FailureCounts([9, 4, 6, 1])
    assert "2 rows that the sheet hides (3-4)" in counts.note
    with pytest.raises(bs.DataError, match="row 3: '#DIV/0!' in 'TBF' is not a number"):
        bs.read(path, sheet="Errors")


@pytest.mark.parametrize(("cell", "shown"), [("#N/A", "#N/A"), ("=A2+1", "#NOT_CALCULATED!")])
def test_a_cell_without_a_value_is_not_an_empty_row(cell, shown):
    with pytest.raises(bs.DataError, match=f"row 4: '{shown}'"):
        bs.read(workbook(Log=[["TBF"], [4], [2], [cell]]))


def test_failure_numbers_are_not_added_up():
    rows = [["T", "FC", "F"], *([n, n, time] for n, time in enumerate([3, 8, 20, 21, 50], 1))]
    with pytest.raises(bs.DataError, match=r"runs 1, 2, 3.*--column F.*--kind times"):
        bs.read(workbook(Log=rows))
