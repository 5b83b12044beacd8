"""Telling the rows that end in a failure from those that only close the observation."""

import re

import numpy as np
from numpy.typing import NDArray

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import text
from bayes_srgm.reading.headers import Role, role_of, squashed
from bayes_srgm.reading.languages import LATER
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import option, printable, quoted

Flags = NDArray[np.bool_]

_YES, _NO = (
    r"1(?:[.,]0+)?|true|t|yes|y|wahr|vrai|ja|x",
    r"0(?:[.,]0+)?|false|f|no|n|falsch|faux|nein|",
)
_FAILURE = "f|fail|failed|failure|fault|event|observed|exact|uncensored|bug|defect|crash"
_CLOSING = (
    r"(?:right.?)?censored|no.failures?|failure.free|(?:test|testing|observation).(?:end|stopp)(?:ed)?"
    r"|end.of.(?:the.)?(?:test|testing|observation)"
)
_NO_FAILURE = f"{_CLOSING}|s|c|e|suspended|suspension|survived|end|stop|stopped"
_PASSED = "pass|passed|success|succeeded|ok"
_MARKED_VALUE = re.compile(r"[(\[]\s*(.*?)\s*[)\]]|(.*\d)\s*[+*]")


def failure_flags(table: Table, used: int, *, dated: bool, settled: bool) -> Flags:
    """Which rows are failures. If the caller ``settled`` the kind, a mere hint is passed over."""
    failed = np.ones(len(table.kept), bool)
    if not dated and (marked := _MARKED_VALUE.fullmatch(text(table.cells(used)[-1]))):
        table.remarks.append(f"{table.place(-1)}, {quoted(marked[0])}, is failure-free time")
        table.grid.rows[table.kept[-1]][used] = marked[1] or marked[2] or ""
        failed[-1] = False
    for column in range(len(table.header)):
        if column != used and (flags := _flags(table, column, dated, settled)) is not None:
            table.remarks.append(f"{table.label(column)} marks the rows that end in a failure")
            failed &= flags
    if not failed.any():
        raise DataError("no row marks a failure. A model needs at least one.")
    return failed


def _matching(words: list[str], pattern: str) -> Flags:
    fits = {word for word in set(words) if re.fullmatch(pattern, word)}
    return np.array([word in fits for word in words])


def _refuse_test_log(table: Table, column: int, words: list[str], dated: bool) -> None:
    """Rows that passed beside rows that failed are test runs, and not all of them failures."""
    failed, passed = _matching(words, "fail|failed|failure"), _matching(words, _PASSED)
    if failed.any() and passed.any() and (failed | passed).mean() > 0.8:
        rule = printable(f"{table.header[column]}={table.cells(column)[failed.argmax()]}")
        kind = option("kind", "dates") if dated else option("kind")
        raise DataError(
            f"{table.label(column)} says that some rows passed. Pass {option('where', rule)} to "
            f"keep the failures, or {kind} if every row is one."
        )


def _flags(table: Table, column: int, dated: bool, settled: bool) -> Flags | None:
    """The failures according to one column, or None if it does not speak of them."""
    name = squashed(table.header[column])
    role = role_of(table.header[column])
    named = role in (Role.INDICATOR, Role.CENSORED) and table.share(column, bool)
    if dated and not named and not 1 < len(set(table.cells(column))) < 6:
        return None
    words = [text(value).casefold() for value in table.cells(column)]
    status = name in ("status", "state", "type", "outcome", "fs", "fors", "flag", "delta")
    if not settled and (status or name in ("result", "verdict")):
        _refuse_test_log(table, column, words, dated)
    failures, closings = _matching(words, _FAILURE), _matching(words, _NO_FAILURE)
    spelt = failures.any() and closings.any() and (failures | closings).all()
    if spelt and (named or status or failures[:-1].all()):
        return failures
    yes, no = _matching(words, _YES), _matching(words, _NO)
    if named and (yes | no).all():
        if role is Role.INDICATOR:
            return yes
        # Under "cens", programs disagree on what 1 means. Most rows of a failure log are failures.
        return no if name.endswith("ed") or no.sum() >= yes.sum() else yes
    if len(words) > 1 and np.flatnonzero(_matching(words, _CLOSING)).tolist() == [len(words) - 1]:
        return np.arange(len(words)) < len(words) - 1
    if named and (role is Role.CENSORED or name == "indicator" or (yes | no).mean() > 0.8):
        row = int((yes | no).argmin())
        raise DataError(
            f"{table.place(row)}: {quoted(words[row])} in {table.label(column)} is neither 1 nor "
            "0. Correct it."
        )
    if named and closings.any():
        return ~closings
    if status and set(words) == {"1", "2"} and words[-1] == "1":  # As in R's survival package.
        yes, no = ~yes, yes
        status, name, role = False, "", None
    if dated or "" in words or not ((yes | no).all() and yes.any() and no.any()):
        return None
    last_differs = len(words) > 3 and (yes[:-1] != yes[-1]).all()
    if last_differs and yes[0] and (status or role is Role.FAILURE):
        return yes
    unknown = role is None and not re.search(LATER, name)
    if not settled and (status or (last_differs and unknown)):
        raise DataError(
            f"{table.label(column)} may tell failures from rows that only close the observation. "
            "If so, name it 'event' (1 is a failure) or 'censored' (1 is none). If every row is "
            f"a failure, pass {option('kind', 'times')} or {option('kind', 'intervals')}."
        )
    return None
