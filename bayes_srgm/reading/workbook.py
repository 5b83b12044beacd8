"""Workbooks: xlsx, xlsb, xls and ods."""

import io
from typing import Any

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Grid, cell, is_value
from bayes_srgm.reading.sheet_marks import Marks, survey_archive, survey_xls
from bayes_srgm.reading.wording import listed, option, printable, quoted

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(raw: bytes) -> bool:
    """Whether the bytes open as a workbook does."""
    return raw.startswith((_ZIP, _XLS))


def parse_workbook(raw: bytes, sheet: str | int | None) -> Grid:
    """The cells of the chosen sheet, or of the only one that has any."""
    try:
        return _read_sheet(
            raw, sheet, (survey_archive if raw.startswith(_ZIP) else survey_xls)(raw)
        )
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise DataError(
            f"cannot open the workbook ({printable(error)}). If it is damaged or has a password, "
            "save it again as a plain xlsx or CSV file."
        ) from None


def _read_sheet(raw: bytes, sheet: str | int | None, surveys: dict[str, Marks]) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    sheets = [meta for meta in book.sheets_metadata if meta.typ == SheetTypeEnum.WorkSheet]
    remarks = []
    if sheet is None:
        names = [meta.name for meta in sheets if meta.visible == SheetVisibleEnum.Visible]
        if len(names) > 1:
            filled = [n for n in names if _has_values(book.get_sheet_by_name(n).to_python())]
            if passed := [name for name in names if name not in filled]:
                remarks.append(f"no numbers or dates in {listed(passed, 3)}")
            names = filled
        if len(names) > 1:
            raise DataError(
                f"the workbook has {len(names)} sheets: {listed(names, 60)}. Choose one with "
                f"{option('sheet')}."
            )
        if not names:
            raise DataError("no sheet has numbers or dates. Choose a file that holds failure data.")
        name = names[0]
    else:
        name = _sheet_named(sheet, [meta.name for meta in sheets])
    values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    rows, marks = [list(map(cell, row)) for row in values], surveys.get(name, Marks())
    for (row, column), error in marks.errors.items():
        rows += [[] for _ in range(len(rows), row + 1)]
        rows[row] += [""] * (column + 1 - len(rows[row]))
        rows[row][column] = error
    return Grid(rows, f"sheet {quoted(name)}", remarks=remarks, hidden=marks.hidden)


def _has_values(rows: list[list[Any]]) -> bool:
    return any(is_value(cell(value)) for row in rows for value in row)


def _sheet_named(sheet: str | int, names: list[str]) -> str:
    wanted = str(sheet).strip().casefold()
    for name in names:
        if name.strip().casefold() == wanted:
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise DataError(
        f"there is no sheet {quoted(sheet)}. Choose from {listed(names, 60)}, by name or by "
        "position from 1."
    )
