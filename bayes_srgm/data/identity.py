"""Comparing records by their `identity`: across processes, and with a reason when they differ.

Equal records give the same results. The checks here allow a little more, and a little less: a
record with no unit may stand for one that has a unit, but hours never stand for seconds.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.plan import covariates_of
from bayes_srgm.data.records import ROUNDING, Data, FailureCounts, Floats
from bayes_srgm.data.spellings import WEEK
from bayes_srgm.errors import DataError

#: `observe` stores a record's `signature` under the observed variable's name and this suffix.
SIGNATURE = "_record"
#: It stores the length of any failure-free tail after the gaps under this one.
TAIL = "_quiet_time"
#: What a difference in each part of the identity is called.
_DIFFERENCES = {
    "failures": "their failures, or the times at which they were observed, differ",
    "effort": "their effort differs, or only one has any",
    "covariates": "their covariates differ",
}


def fingerprint(data: Data) -> str:
    """The SHA-256 of a record's identity. It is the same on every machine."""
    return hashlib.sha256(ascii(data.identity).encode()).hexdigest()


def states_clock(data: Data) -> bool:
    """Whether a record says anything about its unit of time."""
    return bool(data.standard_unit) or data.stated_calendar is not None


def unit_difference(one: Data, other: Data) -> str:
    """How two records' units contradict each other, as a clause; empty if they do not."""
    if one.standard_unit and other.standard_unit and one.standard_unit != other.standard_unit:
        return f"one is in {one.unit or 'days'} and the other in {other.unit or 'days'}"
    return ""


def calendar_difference(one: Data, other: Data) -> str:
    """As `unit_difference`, for whether the time is calendar time."""
    if states_clock(one) and states_clock(other) and one.calendar != other.calendar:
        return "one is in calendar time and the other has calendar=False"
    return ""


def _number_difference(one: Data, other: Data, parts: Sequence[str]) -> str:
    differing = (x for x in parts if getattr(one.identity, x) != getattr(other.identity, x))
    return _DIFFERENCES.get(next(differing, ""), "")


def common_record(records: Sequence[Data]) -> Data:
    """The one record that these all are, with a unit if any of them has one.

    Raises
    ------
    DataError
        If two differ. Its ``cause`` is a clause that says how.
    """
    chosen = max(records, key=lambda data: (bool(data.standard_unit), states_clock(data)))
    for data in records:
        if difference := (
            unit_difference(chosen, data)
            or calendar_difference(chosen, data)
            or _number_difference(chosen, data, list(_DIFFERENCES))
        ):
            raise DataError(difference)
    return chosen


def continuation(data: Data, earlier: Data) -> Data:
    """A record that carries an earlier one on. If it states no unit, it takes the earlier one's.

    Raises
    ------
    DataError
        If it does not begin with the earlier record. Its ``cause`` is a clause that says why.
    """
    if difference := unit_difference(earlier, data):
        raise DataError(difference)
    (times, seen), (then, known) = data.cumulative(), earlier.cumulative()
    if not (
        type(data) is type(earlier)
        and data.end >= earlier.end * (1 - ROUNDING)
        and np.array_equal(seen[: len(known)], known)
        and np.allclose(times[: len(then)], then, rtol=ROUNDING, atol=0)
        and (times[len(then) :] >= earlier.end * (1 - ROUNDING)).all()
    ):
        raise DataError(_DIFFERENCES["failures"])
    if isinstance(data, FailureCounts):
        beginning = data.joined(range(len(then)))
        if difference := _number_difference(earlier, beginning, ["effort", "covariates"]):
            raise DataError(difference)
    if states_clock(data):
        return data
    labels: dict[str, Any] = earlier.labels | {"name": data.name, "note": data.note}
    return replace(data, **labels)


def signature(data: Data, covariates: Sequence[str] = ()) -> Floats:
    """A record's identity in a few numbers, for places that hold only numbers, as PyMC's data do.

    They are the length of a week in the record's unit (zero if unknown), the number of failures,
    and weighted sums of the counts, of the times, of any effort and of these covariates. Unlike a
    `fingerprint`, they can be compared to within rounding.
    """

    def summed(values: Any) -> float:
        return float(np.sqrt(np.arange(2.0, len(values) + 2)) @ values)

    times, seen = data.cumulative()
    effort = getattr(data, "effort", None)
    columns = [covariates_of(data)[name] for name in sorted(covariates)]
    return np.array(
        [
            WEEK.get(data.standard_unit, 0.0),
            data.n,
            summed(seen),
            summed(np.append(times, data.end)),
            0.0 if effort is None else summed(effort),
            summed(np.concatenate([[], *columns])),
        ]
    )


def signature_difference(own: Floats, others: Sequence[Floats]) -> str:
    """How a `signature` differs from those others that have the same failures, as a clause.

    It is empty if one of them matches, or if none has the same failures.
    """
    found = []
    for other in others:
        week, total, counts, times, effort, covariates = np.isclose(own, other, rtol=1e-6, atol=0)
        if not (total and counts):
            continue
        differences = {
            "their units of time differ": not week and own[0] and other[0],
            _DIFFERENCES["effort"]: not effort,
            "their times differ, as they would in another unit": not times,
            _DIFFERENCES["covariates"]: not covariates and own[-1] and other[-1],
        }
        found.append(next((clause for clause, holds in differences.items() if holds), ""))
    return found[0] if found and all(found) else ""
