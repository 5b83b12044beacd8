"""Excel workbooks."""

import io
import re
import zipfile
from typing import Any

from bayes_srgm.data.reading.cells import Grid, cell, is_value
from bayes_srgm.data.reading.limits import check_size
from bayes_srgm.data.reading.wording import listed, option, printable, quoted
from bayes_srgm.errors import DataError

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DECLARED = re.compile(rb"""dimension\s+ref\s*=\s*["'](?:\w+:)?([A-Za-z]+)(\d+)""")
_FILLED = re.compile(rb"""r\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>""")
_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d+)""")


def is_workbook(raw: bytes) -> bool:
    """Whether the bytes open as an xlsx or xls file does."""
    return raw.startswith((_ZIP, _XLS))


def parse_workbook(raw: bytes, sheet: str | int | None) -> Grid:
    """The cells of the chosen sheet, or of the only one that has any."""
    try:
        if raw.startswith(_ZIP):
            _check_unpacked(raw)
        return _read_sheet(raw, sheet)
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine's Rust is not an Exception.
        raise DataError(
            f"cannot open the workbook ({printable(error)}). If it is damaged or has a password, "
            "save it again as a plain xlsx or CSV file."
        ) from None


def _read_sheet(raw: bytes, sheet: str | int | None) -> Grid:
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
    return Grid([list(map(cell, row)) for row in values], f"sheet {quoted(name)}", remarks=remarks)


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


def _check_unpacked(raw: bytes) -> None:
    """Refuse what would not fit in memory: a sheet is loaded as a full rectangle of cells."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        parts = archive.infolist()
        check_size(sum(part.file_size for part in parts), "bytes", "the unpacked workbook")
        if "xl/workbook.xml" not in (part.filename.lower().replace("\\", "/") for part in parts):
            raise DataError(
                "the file is an archive but not an xlsx workbook. Unpack it, or save it as xlsx "
                "or CSV."
            )
        for part in parts:
            with archive.open(part) as stream:
                xml = stream.read(part.file_size)
            for strings in _STRINGS.findall(xml[:2000]):
                check_size(int(strings), "cells", "the workbook")
            if b"sheetData" in xml:
                _check_extent(_DECLARED.findall(xml[:5000]))
                _check_extent(_FILLED.findall(xml))


def _check_extent(references: list[tuple[bytes, bytes]]) -> None:
    height = max(map(int, {row for _, row in references}), default=0)
    width = max(map(_column_number, {letters for letters, _ in references}), default=0)
    check_size(height - 1, "rows", "a sheet of the workbook")
    check_size(height * width, "cells", "a sheet of the workbook")


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters[:9].upper()[::-1]))
