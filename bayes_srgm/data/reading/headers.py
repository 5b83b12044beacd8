"""What a column's name says it holds, and in which unit."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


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
    INDICATOR = auto()
    CREATED = auto()
    DATE = auto()


_UNITS = {
    "milliseconds": "ms|msecs?|milliseconds?",
    "seconds": "s|secs?|seconds?|초|秒",
    "minutes": "mins?|minutes?|분",
    "hours": "h|hrs?|hours?|시간",
    "days": "d|days?|일|일차|日",
    "weeks": "wks?|weeks?|주|주차|週",
    "months": "months?|월|개월",
    "years": "yrs?|years?",
}
_BUG = "(?:failure|fault|defect|bug|error|issue|incident|crashe?)"
_BUGS = f"(?:{_BUG}s?)"
_FOUND = "(?:found|detected|reported|observed|discovered|opened|created|new)"
_SPAN = "(?:week|wk|day|month|year|period|sprint|iteration|build|run|cycle|phase)"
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
    Role.INTERVAL: f"if|tbfs?|ift|tbe|(?:time|{_BUG})?(?:intervals?|gaps?)(?:time)?"
    f"|inter(?:{_BUG}|arrival|event)(?:times?|intervals?)?"
    f"|(?:{_USE}?{_TIME}|intervals?|gaps?)(?:between|sincelast|sinceprevious){_BUGS}"
    f"|(?:{_KOREAN})?(?:시간)?간격(?:시간)?|{_KOREAN}간시간|{_JAPANESE}(?:間隔|间隔)",
    Role.TIME: f"ft|times|{_SUMMED}?{_BUG}times?|times?of{_BUGS}"
    f"|(?:{_SUMMED}|elapsed){_USE}?{_TIME}"
    f"(?:(?:to|of|between){_BUGS})?|elapsed|time(?:elapsed|sincestart|{_SUMMED})"
    f"|(?:누적)?{_KOREAN}(?:시간|시각|시점)|(?:누적|경과)시간|{_JAPANESE}(?:時間|時刻|时间)|累積時間",
    Role.CLOCK: f"t|ttf|{_USE}?(?:times?|hours?|hrs|minutes|seconds)|{_TIME}to{_BUGS}"
    "|(?:테스트|시험|실행)?시간|時間|时间",
    Role.PERIOD: f"(?:test|testing|working|work|calendar)?{_SPAN}s?(?:no|number|num|index)?"
    f"|(?:{_SPAN}|interval)(?:ends?|ending|endtime|no|number)|end(?:s|time|of{_SPAN})?"
    "|주|주차|일|일차|월|기간|구간|회차|차수|週|日",
    Role.LENGTH: f"(?:{_SPAN}|interval|test)?(?:length|duration)",
    Role.CUMULATIVE: f"cfc|{_SUMMED}(?:{_TALLY}|counts?|fc)|(?:{_TALLY}|count)(?:{_SUMMED}|todate)"
    f"|cumulative|cum|누적(?:{_KOREAN_TALLY}|{_KOREAN}|건수)?|累[積計]{_JAPANESE}件?数",
    Role.SERIAL: f"fn|no|id|key|number|index|issuekey|{_BUG}(?:no|number|num|id|index)"
    f"|(?:{_KOREAN})?번호|순번",
    Role.FAILURE: f"{_BUG}|{_KOREAN}",
    Role.COUNT: f"fc|counts?|frequency|{_TALLY}(?:(?:per|in|this){_SPAN})?"
    f"|(?:daily|weekly|monthly){_TALLY}|{_KOREAN_TALLY}|건수|개수|{_JAPANESE}件?数|件数",
    Role.INDICATOR: "indicator",
    Role.CREATED: f"(?:date|time)?{_BUG}?(?:created|creation|create|opened|reported|submitted"
    f"|found|detected|logged|raised|filed){_WHEN}?{_WHEN}?|(?:open|report|submit|detection){_WHEN}"
    f"|{_BUG}date|dateof{_BUG}|firstseen|erstellt|créé|만듦|(?:생성|등록|발생|발견|접수|작성)"
    "(?:일|일자|일시|날짜)|(?:作成|登録|発生|起票)日時?|创建时间",
    Role.DATE: f"date|datetime|timestamp|datum|fecha|when|{_SPAN}(?:of|start|starting|beginning)"
    "|(?:test|start|end)date|날짜|일자|일시|日付|日時|日期",
}
_TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|mean|average"
    r"|합 ?계|총 ?계|총합|소계|평균|계|合計|合计)\b(.*)",
    re.IGNORECASE,
)


def squashed(name: str) -> str:
    """A name without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def unit_named(word: str) -> str:
    """The unit of time that a word spells, or ""."""
    word = squashed(word).removeprefix("cpu")
    return next((unit for unit, spelt in _UNITS.items() if re.fullmatch(spelt, word)), "")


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
    return None, next(filter(None, units), "")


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
