"""The units of time, how each is spelled, and which of them are calendar time by default."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache

#: The spellings that name a unit wherever they stand, as in a column's header.
_SPELLINGS = {
    "milliseconds": "ms|msecs?|milliseconds?",
    "seconds": "s|secs?|seconds?|초|秒",
    "minutes": "mins?|minutes?|minuten|minutos?|분|分",
    "hours": "h|hrs?|hours?|std|stunden?|heures?|horas?|시간",
    "days": "d|days?|일|일차|日",
    "weeks": "wks?|weeks?|주|주차|週",
    "months": "months?|월|개월",
    "years": "yrs?|years?",
}
#: Those that may mean something else in a header, and so count only where a unit is expected.
_WHERE_EXPECTED = {
    "minutes": "m",
    "hours": "時間|小时",
    "days": "tage?|jours?|d[ií]as?|giorn[oi]|день|天",
    "weeks": "w|wochen?|kw|semaines?|semanas?|settiman[ae]|tydzień|неделя|周",
    "months": "monate?|mois|m[eê]s|meses|месяц|月",
}
SECONDS = {
    "milliseconds": 1e-3,
    "seconds": 1,
    "minutes": 60,
    "hours": 3600,
    "days": 86_400,
    "weeks": 604_800,
}
#: The length of a week in each unit. Months and years are average ones.
WEEK = {unit: SECONDS["weeks"] / seconds for unit, seconds in SECONDS.items()} | {
    "months": 7 * 12 / 365.25,
    "years": 7 / 365.25,
}
#: Shorter units most often count the time spent running.
_CALENDAR_UNITS = ("days", "weeks", "months", "years")
_NO_UNIT = ("", "time", "timeunit", "unit")


def _bare(text: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


@lru_cache(maxsize=1024)
def unit_spelled(word: str, expected: bool = False) -> str:
    """The unit that a word spells, or "". More spellings count where a unit is ``expected``."""
    spellings = [*_SPELLINGS.items(), *(_WHERE_EXPECTED.items() if expected else ())]
    word = _bare(word)
    return next((unit for unit, pattern in spellings if re.fullmatch(pattern, word)), "")


def standard_unit(label: str) -> str:
    """One spelling for all labels of a unit: "weeks" for "wk", and "" if the label names none.

    A label that is no unit of time, such as "Test runs", only loses its case, spaces and plural.
    """
    word = _bare(label)
    if known := unit_spelled(re.sub("^(?:calendar|cpu|working)", "", word), expected=True):
        return known
    return "" if word.removesuffix("s") in _NO_UNIT else word.removesuffix("s")


def means_calendar_time(label: str) -> bool:
    """Whether a label such as "wk" or "calendar hours" does, as "working days" does not."""
    if _bare(label).startswith("calendar"):
        return standard_unit(label) in WEEK
    return unit_spelled(label, expected=True) in _CALENDAR_UNITS
