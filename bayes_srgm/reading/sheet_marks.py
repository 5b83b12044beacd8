"""What calamine does not tell of a workbook: its error cells, hidden rows and extent.

Calamine gives an error cell as an empty one, and loads a sheet as a full rectangle of cells. So
the sheets are surveyed first, and one that would not fit in memory is refused.
"""

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

from bayes_srgm.errors import DataError
from bayes_srgm.reading.limits import check_size

_DECLARED = re.compile(rb"""dimension\s+ref\s*=\s*["'](?:\w+:)?([A-Za-z]+)(\d+)""")
_FILLED = re.compile(rb"""r\s*=\s*["']([A-Za-z]*)(\d+)["'][^<>]*(?<!/)>""")
_STRINGS = re.compile(rb"""uniqueCount\s*=\s*["'](\d+)""")
_MARKED = re.compile(rb"""t\s*=\s*["']e["']|hidden\s*=\s*["'][1t]|[<:]f[ >]""")
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
# Record types of the xlsb format, from Microsoft's [MS-XLSB].
_ROW, _SHEET, _ERROR_CELLS, _FILLED_CELLS = 0, 156, (3, 11), range(2, 12)


@dataclass
class Marks:
    """A sheet's error cells, by row and column from 0, and its hidden rows."""

    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    hidden: set[int] = field(default_factory=set)


def survey_xls(raw: bytes) -> dict[str, Marks]:
    """The marks of each sheet of an xls file."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=raw,
        formatting_info=True,
        ragged_rows=True,
        logfile=io.StringIO(),
        ignore_workbook_corruption=True,
    )
    return {
        sheet.name: Marks(
            {
                (row, column): _ERRORS.get(sheet.cell_value(row, column), "#N/A")
                for row in range(sheet.nrows)
                for column, kind in enumerate(sheet.row_types(row))
                if kind == xlrd.XL_CELL_ERROR
            },
            {row for row, info in sheet.rowinfo_map.items() if info.hidden},
        )
        for sheet in book.sheets()
    }


def survey_archive(raw: bytes) -> dict[str, Marks]:
    """The marks of each sheet of an xlsx, xlsb or ods file."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        check_size(sum(member.file_size for member in members), "bytes", "the unpacked workbook")
        parts = {}
        for member in members:
            with archive.open(member) as stream:
                parts[_part_name(member.filename)] = stream.read(member.file_size)
    if "xl/workbook.xml" in parts:
        for xml in parts.values():
            _check_xlsx(xml)
        sheets = _elements(parts["xl/workbook.xml"], "sheet")
        links = {own["name"]: own.get("id", "") for own in map(_attributes, sheets)}
        return {name: _xlsx(xml) for name, xml in _linked(parts, "xml", links)}
    if "xl/workbook.bin" in parts:
        entries = (body for kind, body in _records(parts["xl/workbook.bin"]) if kind == _SHEET)
        links = dict(map(_xlsb_link, entries))
        return {name: _xlsb(part) for name, part in _linked(parts, "bin", links)}
    if b"opendocument.spreadsheet" in parts.get("mimetype", b""):
        tables = _elements(parts["content.xml"], "table")
        return {_attributes(table).get("name", ""): _ods(table) for table in tables}
    raise DataError(
        "the file is an archive but not a workbook. Unpack it, or save it as xlsx or CSV."
    )


def _part_name(path: str) -> str:
    return posixpath.normpath(path.lower().replace("\\", "/")).lstrip("/")


def _linked(
    parts: dict[str, bytes], suffix: str, links: dict[str, str]
) -> Iterator[tuple[str, bytes]]:
    """Each sheet's name and content, given the name of its link."""
    relations = _elements(parts[f"xl/_rels/workbook.{suffix}.rels"], "Relationship")
    targets = {own["Id"]: _part_name(own["Target"]) for own in map(_attributes, relations)}
    for name, link in links.items():
        target = targets.get(link, "")
        yield name, parts.get(f"xl/{target}") or parts.get(target, b"")


def _local(name: str) -> str:
    return name.rpartition("}")[2]


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {_local(name): value for name, value in element.attrib.items()}


def _elements(xml: bytes, tag: str) -> Iterator[ElementTree.Element]:
    """The elements of this name, each forgotten once it has been used."""
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if _local(element.tag) == tag:
            yield element
            element.clear()


def _check_extent(height: int, width: int) -> None:
    check_size(height - 1, "rows", "a sheet of the workbook")
    check_size(height * width, "cells", "a sheet of the workbook")


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(letters[:9].upper()[::-1]))


def _check_xlsx(xml: bytes) -> None:
    for strings in _STRINGS.findall(xml[:2000]):
        check_size(int(strings), "cells", "the workbook")
    if b"sheetData" in xml:
        for references in (_DECLARED.findall(xml[:5000]), _FILLED.findall(xml)):
            _check_extent(
                max(map(int, {row for _, row in references}), default=0),
                max(map(_column_number, {letters for letters, _ in references}), default=0),
            )


def _xlsx(xml: bytes) -> Marks:
    marks, row = Marks(), 0
    for element in _elements(xml, "row") if _MARKED.search(xml) else ():
        row, column = int(element.get("r", row + 1)), 0
        if element.get("hidden") in ("1", "true"):
            marks.hidden.add(row - 1)
        for cell in element:
            column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
            kind, value = cell.get("t"), cell.findtext("{*}v")
            if kind == "e":
                marks.errors[row - 1, column - 1] = value or "#N/A"
            elif kind != "str" and not value and cell.find("{*}f") is not None:
                marks.errors[row - 1, column - 1] = "#NOT_CALCULATED!"  # A script wrote the file.
    return marks


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The records of an xlsb part. Each opens with its type and its size, seven bits a byte."""
    at = 0
    while at < len(part):
        head = []
        for longest in (2, 4):
            number = 0
            for shift in range(0, 7 * longest, 7):
                number |= (part[at] & 0x7F) << shift
                if part[(at := at + 1) - 1] < 0x80:
                    break
            head.append(number)
        yield head[0], part[at : (at := at + head[1])]


def _xlsb_link(entry: bytes) -> tuple[str, str]:
    """A sheet's name and link: two counted UTF-16 strings after eight bytes of flags."""
    after_link = 12 + 2 * max(struct.unpack_from("<i", entry, 8)[0], 0)
    (letters,) = struct.unpack_from("<I", entry, after_link)
    name = entry[after_link + 4 :][: 2 * letters]
    return name.decode("utf-16-le"), entry[12:after_link].decode("utf-16-le")


def _xlsb(part: bytes) -> Marks:
    marks, row, height, width = Marks(), 0, 0, 0
    for kind, body in _records(part):
        if kind == _ROW:
            row = int.from_bytes(body[:4], "little")
            if body[11] & 0x10:
                marks.hidden.add(row)
        elif kind in _FILLED_CELLS:
            column = int.from_bytes(body[:4], "little")
            height, width = max(height, row + 1), max(width, column + 1)
            if kind in _ERROR_CELLS:
                marks.errors[row, column] = _ERRORS.get(body[8], "#N/A")
    _check_extent(height, width)
    return marks


def _ods(table: ElementTree.Element) -> Marks:
    marks, top, width = Marks(), 0, 0
    for element in table.iterfind(".//{*}table-row"):
        own = _attributes(element)
        rows = range(top, top := top + int(own.get("number-rows-repeated", 1)))
        left = 0
        for cell in element:
            repeats = int(_attributes(cell).get("number-columns-repeated", 1))
            columns = range(left, left := left + repeats)
            if not len(cell) and "value-type" not in _attributes(cell):
                continue
            _check_extent(top, width := max(width, left))
            if own.get("visibility") in ("filter", "collapse"):
                marks.hidden.update(rows)
            shown = "".join(cell.itertext()).strip()
            if "formula" in _attributes(cell) and re.match(r"#\S+$|Err:\d", shown):
                marks.errors |= {(row, column): shown for row in rows for column in columns}
    return marks
