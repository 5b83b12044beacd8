"""What a column's name says it holds, and in which unit."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from bayes_srgm.data.spellings import unit_spelled
from bayes_srgm.reading import languages


class Role(Enum):
    """What a column holds."""

    INTERVAL = auto()  # Time between failures.
    TIME = auto()  # Time since testing began.
    CLOCK = auto()  # Just "time": either of the above.
    PERIOD = auto()  # A period's number or end.
    LENGTH = auto()  # A period's length.
    COUNT = auto()
    CUMULATIVE = auto()
    FAILURE = auto()  # A noun in the singular: a count, or a failure's serial number.
    SERIAL = auto()
    INDICATOR = auto()  # True in the rows that end in a failure.
    CENSORED = auto()  # True in the others.
    GRADE = auto()  # A severity or priority, which may be a number but counts nothing.
    CREATED = auto()
    DATE = auto()


_AMOUNT = re.compile(r"(\d[\d.,]*|\.\d+)\s?((?:cpu[ -])?[^\W\d]+)\.?,?\s*", re.IGNORECASE)
_BUG = "(?:failure|fault|defect|bug|error|issue|incident|crashe?)"
_BUGS = f"(?:{_BUG}s?)"
_FOUND = "(?:found|detected|reported|observed|discovered|opened|created|new)"
_SPAN = "(?:week|wk|day|month|year|period|sprint|iteration|build|run|cycle|phase)"
_WITHIN = (
    f"(?:(?:per|in|this|during|by|for)(?:the|this|each|that)?(?:test|time)?(?:{_SPAN}|interval))"
)
_SUMMED = "(?:cumulative|cumulated|cumul|cum|accumulated|total|runningtotal)"
_HOWMANY = "(?:numberof|noof|numof|countof|num|nof|no|nb|n|of)"
_TALLY = f"{_HOWMANY}?{_FOUND}?{_BUGS}(?:counts?)?{_FOUND}?"
_USE = "(?:test|testing|cpu|execution|exec|operating|run|running|calendar)"
_TIME = "(?:times?|hours?|hrs|days|minutes|seconds)"
_WHEN = "(?:at|on|date|time|datetime|timestamp|utc)"
_KOREAN = "(?:소프트웨어)?(?:발견|검출)?(?:고장|결함|오류|버그|장애|에러|실패)(?:발생|발견|검출)?"
_KOREAN_TALLY = f"{_KOREAN}(?:수|개수|갯수|건수|횟수)"
_JAPANESE = "(?:故障|障害|欠陥|不具合|バグ|缺陷)"

# The first pattern that matches the whole name, without spaces and punctuation, wins.
_PATTERNS = {
    Role.INTERVAL: f"if|tbfs?|ift|tbe|(?:time|test|{_BUG})?(?:intervals?|gaps?)(?:time)?"
    f"|inter(?:{_BUG}|arrival|event)(?:times?|intervals?)?"
    f"|(?:{_USE}?{_TIME}|intervals?|gaps?)(?:between|sincelast|sinceprevious){_BUGS}"
    f"|(?:{_KOREAN})?(?:시간)?간격(?:시간)?|{_KOREAN}간시간|{_JAPANESE}(?:間隔|间隔)",
    Role.TIME: f"ft|times|{_SUMMED}?{_BUG}times?|times?of{_BUGS}"
    f"|(?:{_SUMMED}|elapsed){_USE}?{_TIME}"
    f"(?:(?:to|of|between){_BUGS})?|elapsed|time(?:elapsed|sincestart|{_SUMMED})"
    f"|(?:누적)?{_KOREAN}(?:시간|시각|시점)|(?:누적|경과)시간|{_JAPANESE}(?:時間|時刻|时间)|累積時間",
    Role.CLOCK: f"t|ttf|{_USE}?(?:times?|hours?|hrs|minutes|seconds)|{_TIME}to(?:{_BUGS}|event)"
    "|(?:테스트|시험|실행)?시간|時間|时间",
    Role.PERIOD: f"(?:test|testing|working|work|calendar)?{_SPAN}s?(?:no|number|num|index)?"
    f"|(?:{_SPAN}|(?:test)?interval)(?:ends?|ending|endtime|no|number)|end(?:s|time|of{_SPAN})?"
    "|woche|kw|tag|monat|semaine|jour|mois|semana|d[ií]a|m[eê]s|settimana|giorno|tydzień|неделя"
    "|день|месяц|주|주차|일|일차|월|기간|구간|회차|차수|[週周日天月]",
    Role.LENGTH: f"(?:test)?(?:{_SPAN}|interval)?(?:length|duration)"
    f"|(?:length|duration)of(?:test)?(?:{_SPAN}|interval)",
    Role.CUMULATIVE: f"cfc|{_SUMMED}(?:{_TALLY}|counts?|fc)|(?:{_TALLY}|count)(?:{_SUMMED}|todate)"
    f"|cumulative|cum|누적(?:{_KOREAN_TALLY}|{_KOREAN}|건수)?|累[積計]{_JAPANESE}件?数",
    Role.SERIAL: f"fn|no|nr|id|key|number|index|issuekey|{_BUG}(?:no|number|num|id|index)"
    f"|(?:{_KOREAN})?번호|순번|序号|编号|番号",
    Role.FAILURE: f"{_BUG}|{_KOREAN}",
    Role.COUNT: f"fc|counts?|frequency|qty|quantity|(?:{_TALLY}|count){_WITHIN}?"
    f"|(?:daily|weekly|monthly){_TALLY}|{_KOREAN_TALLY}|건수|개수|{_JAPANESE}件?数|件数",
    Role.INDICATOR: f"indicator|(?:is)?(?:event|failed|observed|uncensored)(?:observed|occurred)?"
    f"|is{_BUG}|(?:event|{_BUG})(?:indicator|flag|occurred)|event(?:type|status)",
    Role.CENSORED: "(?:is)?(?:right)?(?:cens|censor|censored|censoring|suspended|suspension)"
    "(?:indicator|flag|status|code)?",
    Role.GRADE: f"{_BUG}?(?:severity|priority|sev|prio|criticality)(?:class|level|code)?",
    Role.CREATED: f"(?:date|time)?{_BUG}?(?:created|creation|create|opened|reported|submitted"
    f"|found|detected|logged|raised|filed){_WHEN}?{_WHEN}?|(?:open|report|submit|detection){_WHEN}"
    f"|{_BUG}date|dateof{_BUG}|firstseen|{languages.CREATED}",
    Role.DATE: f"date|datetime|timestamp|datum|fecha|when|{_SPAN}(?:of|start|starting|beginning)"
    "|(?:test|start|end)date|날짜|일자|일시|日付|日時|日期",
}
_WORDS = re.compile(
    "(?:{})+".format("|".join(f"(?P<{sense}>{words})" for sense, words in languages.WORDS.items()))
)
_TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average"
    r"|합 ?계|총 ?계|총합|소계|평균|계|合計|合计)\b(.*)",
    re.IGNORECASE,
)


def squashed(name: str) -> str:
    """A name without its case, spaces and punctuation, or a prefix such as "System."."""
    return re.sub(
        r"^(?:(?:fields|node|system)\.)+|[\W_]+", "", unicodedata.normalize("NFKC", name).casefold()
    )


@lru_cache(maxsize=1024)
def unit_named(word: str) -> str:
    """The unit of time that a word spells, or ""."""
    return unit_spelled(squashed(word).removeprefix("cpu"))


def amounts(value: str) -> list[tuple[str, str]]:
    """The numbers and units in a cell like "1.5 hours" or "1h 30m"; none in any other."""
    if len(value) > 40 or not value[:1].isdigit() or _AMOUNT.sub("", value):
        return []
    found = [  # A capital, as in "5M" or "3 kW", is more likely something else.
        (number, unit_named(word) or unit_spelled(word, expected=word == word.lower()))
        for number, word in _AMOUNT.findall(value)
    ]
    return found if all(unit for _, unit in found) else []


@lru_cache(maxsize=1024)
def _meaning(name: str) -> tuple[Role | None, str]:
    name = unicodedata.normalize("NFKC", name)
    remark = r"[(\[]([^)\]]*)[)\]]"
    units = [unit_named(inside.removeprefix("in ")) for inside in re.findall(remark, name)]
    bare = re.sub(remark, "", name).strip()
    words = re.findall(r"[^\W_]+", bare)
    spellings = [name, bare]
    if words and (last := unit_named(words[-1])):
        spellings.append("".join(words[: -2 if words[-2:-1] == ["in"] else -1]))
        if words[-1] != "시간":  # It means "time" as well as "hours".
            units.append(last)
    units += [unit_named(word) for word in words[:1] if len(word) > 2]
    if re.fullmatch(rf"{_BUG}\s*#", bare.casefold()):
        return Role.SERIAL, ""
    for spelling in map(squashed, spellings):
        for role, pattern in _PATTERNS.items():
            if re.fullmatch(pattern, spelling):
                return role, next(filter(None, units), "")
    composed = (_composed(squashed(spelling)) for spelling in spellings)
    return next(filter(None, composed), None), next(filter(None, units), "")


def _composed(name: str) -> Role | None:
    """The role of a name that is made wholly of known words, in any order or language."""
    if len(name) > 50 or not (has := _WORDS.fullmatch(name)):
        return None
    if has["time"] or has["gap"]:
        if has["many"] or not (has["bug"] or has["sum"]):
            return None
        return Role.INTERVAL if has["gap"] and not has["sum"] else Role.TIME
    if not has["bug"]:
        return None
    return Role.CUMULATIVE if has["sum"] else Role.COUNT if has["many"] else Role.FAILURE


def role_of(name: str) -> Role | None:
    """What a column of this name holds, if the name is one that we know."""
    return _meaning(name)[0] if len(name) < 80 else None


def unit_of(name: str) -> str:
    """The unit in a name such as "TBF (hours)", or ""."""
    return _meaning(name)[1] if len(name) < 80 else ""


def after_total(label: str) -> str | None:
    """What follows a word such as "Total" at the start of a label; None without such a word."""
    found = _TOTAL.match(label)
    return found[1] if found else None


def names_failures(name: str) -> bool:
    """Whether a column of times says that each is a failure's own."""
    return bool(re.search("fail|between|^(?:if|ft|tbf|ttf)", squashed(name)))


def is_about_work(name: str) -> bool:
    """Whether a date is named for the work on a bug, and not for its discovery."""
    return bool(
        re.search(languages.LATER, squashed(name))
        or re.fullmatch(languages.PLANNED, squashed(name))
    )


def is_interval_number(name: str) -> bool:
    """Whether a column numbers intervals, which may differ in length."""
    return bool(re.fullmatch("(?:test)?interval(?:no|number)", squashed(name)))
