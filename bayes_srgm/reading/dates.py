"""Dates and clock times as trackers, spreadsheets and people write them."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, timezone
from functools import cache

from bayes_srgm.errors import DataError, spelled
from bayes_srgm.reading.cells import Cell, is_number, text
from bayes_srgm.reading.headers import unit_named
from bayes_srgm.reading.languages import AFTERNOON, FILLERS, MORNING, month_named
from bayes_srgm.reading.options import Moment
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import option, printable, quoted

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[-+]\d\d:?\d\d)?")
_CLOCK_START = re.compile(r"(?:(?:오전|오후|午前|午後|上午|下午) ?)?\d\d?:\d\d")
_CLOCK = re.compile(
    r"(오전|오후|午前|午後|上午|下午)? ?(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*"
    rf"(?:({MORNING}|{AFTERNOON})|uhr|h)?\s*"
    r"([a-z]{1,4})?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?: utc)?(?: ?\(.*\))?"
)
# Other spellings of a moment, each with the way to make it a day followed by h:mm.
_RESPELT = (
    (re.compile(r"^/Date\((\d+)[-+\d]*\)/$"), r"\1"),
    (re.compile(r"^([12]\d{7})[T_ -]?(\d\d)(\d\d)(\d\d)(?=$|[Z+-])"), r"\1 \2:\3:\4"),
    (re.compile(r"^(\d\d?:[\d:]+(?: ?[AaPp][Mm])?),? (\d.*)"), r"\2 \1"),
    (re.compile(r"\[[\w/]+\]$"), ""),
    (re.compile(r"^(\D+ \d\d?) (\d\d?:[\d:]+(?: [-+:\w]+)?) (\d{4})\b"), r"\1 \3 \2"),
    (re.compile(r"(?<=\s)(\d\d?)[h.](\d\d)(?:\.(\d\d))$"), r"\1:\2:\3"),
    (re.compile(r"(?<=\d{4})(\D{1,6}\d\d?)[h.](\d\d)$"), r"\1:\2"),
    (re.compile(r"(\d\d?)[時时시] ?(\d\d)[分분]$"), r"\1:\2"),
)
# Abbreviations with one meaning; CST, IST and BST have several.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "kst": 9, "jst": 9}
_ZONES |= {"edt": -4, "est": -5, "mdt": -6, "mst": -7, "pdt": -7, "pst": -8}
_ZONES |= {"wet": 0, "west": 1, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "hkt": 8}
_EXCEL_EPOCH = datetime(1899, 12, 30)
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
_YEARS = range(1950, 2200)
_ASK = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)", "--dayfirst or --monthfirst"


@dataclass(frozen=True)
class Stamps:
    """A column of moments, and the positions of those that came without a clock time."""

    moments: list[datetime]
    clockless: list[int]
    order: str


def stamps(table: Table, cells: list[Cell], column: int, dayfirst: bool | None) -> Stamps:
    """Read a column of dates, all with the day and the month in one order."""
    parts = list(map(_split, _without_shared_zone(table, cells)))
    order = _order(table, [day for day, _ in parts], dayfirst)
    read_day, read_clock = cache(_day), cache(_clock)
    moments, clockless = [], []
    for position, (day, clock) in enumerate(parts):
        try:
            if isinstance(day, datetime):
                moment = day
            else:
                moment = datetime.combine(read_day(day, order), read_clock(clock))
                if not clock:
                    clockless.append(position)
            if moment.year not in _YEARS:
                raise ValueError
        except (ValueError, OverflowError):
            raise DataError(_unreadable(table, position, column, cells[position], order)) from None
        moments.append(moment)
    if is_number(cells[0]) and isinstance(parts[0][0], datetime):
        table.remarks.append("numbers read as Excel dates or Unix times")
    return Stamps(moments, clockless, order)


def _without_shared_zone(table: Table, cells: list[Cell]) -> list[Cell]:
    """A zone that every date names alike shifts them all alike, so it need not be known."""
    zone = re.search(r":\d\d(?: ?[AP]M)?( [A-Z]{3,5}| \w+/[\w/]+)$", text(cells[0]))
    if not zone or zone[1].strip().casefold() in _ZONES:
        return cells
    if not all(text(value).endswith(zone[1]) for value in cells):
        return cells
    table.remarks.append(f"clock times are in {printable(zone[1].strip())}")
    return [text(value).removesuffix(zone[1]) for value in cells]


def spell_out_years(table: Table) -> None:
    """Under "Month", a spreadsheet's Jan-26 is January 2026."""
    for column, name in enumerate(table.header):
        if unit_named(name) != "months":
            continue
        for index, value in zip(table.kept, table.cells(column), strict=True):
            short = re.fullmatch(r"([^\W\d]+)\.?[- ']+(\d\d)", text(value))
            if short and month_named(short[1]):
                table.grid.rows[index][column] = f"{short[1]} {_full_year(short[2])}"


def _full_year(year: str) -> int:
    return int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)


def rough_moments(table: Table, column: int, dayfirst: bool | None) -> list[datetime | None]:
    """A column's moments on their own clocks, for comparing. A cell that is no date is None."""
    parts = list(map(_split, table.cells(column)))
    orders = {None: ("day first", "month first"), True: ("day first",), False: ("month first",)}
    readings = [[_rough(*part, order) for part in parts] for order in orders[dayfirst]]
    return min(readings, key=lambda moments: (moments.count(None), _spread(moments)))


def _rough(day: str | datetime, clock: str, order: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment = (
            day if isinstance(day, datetime) else datetime.combine(_day(day, order), _clock(clock))
        )
        return moment.replace(tzinfo=None)
    return None


def _spread(moments: list[datetime | None]) -> timedelta:
    return _span([moment for moment in moments if moment] or [date.min])


def _unreadable(table: Table, position: int, column: int, value: Cell, order: str) -> str:
    if value == "":
        rule = f"{printable(table.header[column]) or column + 1}!="
        return (
            f"{table.place(position)}: {table.label(column)} is empty. Fill it in, or leave such "
            f"rows out with {option('where', rule)}."
        )
    how = f" when read {order}" if order else ""
    return (
        f"{table.place(position)}: {quoted(value)} in {table.label(column)} is not a date{how}. "
        f"Write it like 2026-12-21 09:05, or choose other dates with {option('column')}."
    )


def boundary(given: Moment, name: str, order: str) -> tuple[datetime, bool]:
    """The ``start`` or ``end`` of dated data, and whether it has a clock time."""
    with suppress(ValueError, OverflowError):
        day, clock = _split(given.isoformat() if isinstance(given, date) else str(given).strip())
        if isinstance(day, datetime):
            return day, True
        orders = [order] if order else ["day first", "month first"]
        days = set()
        for candidate in orders:
            with suppress(ValueError):
                days.add(_day(day, candidate))
        if len(days) == 1 and (only := days.pop()).year in _YEARS:
            return datetime.combine(only, _clock(clock)), bool(clock)
    raise DataError(
        f"the data have dates, but {name} {quoted(given)} is not clearly one. Write it like "
        "2026-12-21 or 2026-12-21T09:05."
    )


def first_day(value: Cell) -> Cell:
    """The date that opens a period like 2026-W05, 2026-01 or Jan 2026; other cells unchanged."""
    label = text(value).casefold()
    if week := re.fullmatch(r"(\d{4})[- ]?w(\d\d?)", label):
        with suppress(ValueError):
            return date.fromisocalendar(int(week[1]), int(week[2]), 1).isoformat()
    if month := re.fullmatch(r"(\d{4})[-/](\d\d)", label):
        return f"{month[1]}-{month[2]}-01"
    if (named := re.fullmatch(r"(\w+)\.?[- ](\d{4})", label)) and month_named(named[1]):
        return f"{named[2]}-{month_named(named[1]):02}-01"
    return value


def _split(value: Cell) -> tuple[str | datetime, str]:
    """A cell's day and clock time as text or, where there is no doubt, the moment itself."""
    content = text(value)
    if _ISO.fullmatch(content):
        with suppress(ValueError):
            return datetime.fromisoformat(content), ""
    for spelling, plain in _RESPELT:
        content = spelling.sub(plain, content)
    if clock := _CLOCK_START.search(content):
        return content[: clock.start()], content[clock.start() :]
    if re.fullmatch(r"\d+(?:[.,]\d+)?", content):
        number = float(content.replace(",", "."))
        if 20_000 <= number < 80_000:
            return _EXCEL_EPOCH + timedelta(seconds=round(number * 86_400)), ""
        for per_second in (1, 1000):
            if 5e8 <= number / per_second < 5e9:
                return datetime.fromtimestamp(number / per_second, UTC), ""
    return content, ""


def _fields(day: str) -> list[str]:
    day = re.sub(
        r"\(.\)|(?:星期|[周週]).|.[曜요][日일]", " ", day[:60].casefold().replace("_", " ")
    )
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)[ t]?", day):
        return list(compact.groups())
    day = re.sub(r"(?<=\d)(?:(?:st|nd|rd|th|er)\b|t$|[년일年日])", " ", day)
    fields = [word for word in re.findall(r"\d+[월月]?|[^\W\d]+", day) if word not in FILLERS]
    return fields[1:] if len(fields) == 4 and fields[0].isalpha() else fields  # A weekday.


def _day(day: str, order: str) -> date:
    first, second, third = fields = _fields(day)
    if first.isdecimal() and len(first) == 4:
        order = "year first"
    elif not second.isdecimal():
        order = "year first" if re.search("[년年]", day) else "day first"
    elif not first.isdecimal():
        order = "month first"
    year, month, number = (fields[index] for index in _ORDERS[order or "day first"])
    if len(year) not in (2, 4) or not third.isdecimal():
        raise ValueError(day)
    return date(_full_year(year), month_named(month) or int(month.rstrip("월月")), int(number))


def _clock(clock: str) -> time:
    if not clock:
        return time()
    if not (found := _CLOCK.fullmatch(clock.casefold())):
        raise ValueError(clock)
    before, hours, minutes, seconds, fraction, after, name, sign, east, east_minutes = (
        found.groups()
    )
    hour = int(hours)
    if (half := before or after) and hour <= 12:
        hour = hour % 12 + (12 if re.fullmatch(AFTERNOON, half) else 0)
    zone = None
    if sign:
        offset = timedelta(hours=int(east), minutes=int(east_minutes or 0))
        zone = timezone(offset if sign == "+" else -offset)
    elif name:
        if name not in _ZONES:
            raise ValueError(clock)
        zone = timezone(timedelta(hours=_ZONES[name]))
    micro = int((fraction or "").ljust(6, "0")[:6])
    return time(hour, int(minutes), int(seconds or 0), micro, zone)


def _order(table: Table, days: list[str | datetime], dayfirst: bool | None) -> str:
    """Whether the day or the month comes first in dates like 03/04/2026; "" if there are none."""
    doubtful = [
        day
        for day in dict.fromkeys(days)
        if isinstance(day, str)
        and len(fields := _fields(day)) == 3
        and all(field.isdecimal() for field in fields)
        and len(fields[0]) < 3
    ]
    if dayfirst is not None:
        return "day first" if dayfirst else "month first"
    if not doubtful:
        return ""
    readings: dict[str, list[date]] = {order: [] for order in _ORDERS}
    for order, valid in readings.items():
        for day in doubtful:
            with suppress(ValueError, OverflowError):
                valid.append(_day(day, order))
    by_day, by_month, by_year = readings.values()
    order = "day first" if len(by_day) >= len(by_month) else "month first"
    example = next((d for d in doubtful if len({*map(int, _fields(d)[:2])}) > 1), doubtful[0])
    where = f"{table.place(days.index(example))}: {quoted(example.strip())}"
    if len(by_year) == len(doubtful) and (
        not readings[order] or _span(by_year) < _span(readings[order])
    ):
        raise DataError(
            f"{where} may have its year first. If so, write the years with four digits. If not, "
            f"pass {spelled(*_ASK)}."
        )
    if len(by_day) == len(by_month) == len(doubtful) and by_day != by_month:
        raise DataError(f"{where} could have the day or the month first. Pass {spelled(*_ASK)}.")
    table.remarks.append(f"dates read {order}")
    return order


def _span(days: list[date]) -> timedelta:
    return max(days) - min(days)
