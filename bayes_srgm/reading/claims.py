"""Checking what a header claims against the values under it and beside it.

Where the values settle the matter they win. Where they only cast doubt, the reader asks.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import time
from itertools import compress

import numpy as np

from bayes_srgm.data.records import Floats
from bayes_srgm.data.spellings import SECONDS
from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import is_date, is_number, text
from bayes_srgm.reading.dates import rough_moments
from bayes_srgm.reading.headers import Role, is_about_work, names_failures, role_of, squashed
from bayes_srgm.reading.languages import IDENTITY, LATER, PLANNED, TITLE
from bayes_srgm.reading.numerals import numbers_if_any, rounding
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.table import Table
from bayes_srgm.reading.wording import listed, option, printable

# Rising order is taken for a sign once chance would give it less often than this.
_CHANCE = 0.01
# Gaps do tend to grow, so more of them must rise in a row.
_RISING_GAPS = 20
_COUNTISH = re.compile(r"(?:failure|fault|defect|bug|error|issue|problem|crashe)s|^[ynm]t?$")


def _lists_bugs(table: Table) -> bool:
    """Whether each row has a bug's title, or an identifier that is more than the row's number."""
    for column, name in enumerate(map(squashed, table.header)):
        if re.fullmatch(f"{TITLE}|fn|(?:issue|bug|defect|failure|fault)(?:{IDENTITY})", name):
            return True
        if re.fullmatch(IDENTITY, name):
            cells = list(map(text, table.cells(column)))
            if len(set(cells)) == len(cells) and "1" not in cells:
                return True
    return False


def _beside(table: Table, used: int, options: Options) -> Iterator[tuple[int, Floats]]:
    """The other columns of numbers."""
    for column in range(len(table.header)):
        numeric = column != used and table.share(column, is_number) == 1
        if numeric and (values := numbers_if_any(table, column, options)) is not None:
            yield column, values


def _is_whole(values: Floats) -> bool:
    return not (values % 1).any() and bool((values >= 0).all())


def _is_serial(values: Floats) -> bool:
    return len(values) > 2 and abs(values[1] - values[0]) == 1 and not np.ptp(np.diff(values))


def _choice(table: Table, column: int, kind: str) -> str:
    """The options that read a column as this kind."""
    name = table.header[column]
    plain = name and name == printable(name) and '"' not in name and table.header.count(name) == 1
    return f"{option('column', name if plain else str(column + 1))} with {option('kind', kind)}"


def is_running_total(table: Table, column: int, counts: Floats, options: Options) -> bool:
    """Whether so-called counts per period are proved to be their running total. Asks if unsure."""
    steps, label = np.diff(counts), table.label(column)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not rises or rises < 10 * falls or counts[-1] < counts.max():
        return False
    ties = sum(math.lgamma(repeats + 1) for repeats in Counter(counts).values())
    by_chance = ties - math.lgamma(len(counts) + 1) > math.log(_CHANCE)
    serial = len(counts) > 3 and _is_serial(counts) and counts[0] == 1
    others = dict(_beside(table, column, options))
    for other, values in others.items():
        if np.array_equal(values, np.cumsum(counts)):
            return False
        if role_of(table.header[other]) is Role.CUMULATIVE and np.array_equal(values, counts):
            table.remarks.append(f"{label} only repeats {table.label(other)}")
            return True
        if np.array_equal(np.cumsum(values), counts) and rises > 1 and not serial:
            table.remarks.append(f"{label} is the running total of {table.label(other)}")
            return True
    if by_chance and not serial:
        if rises > 1:
            table.remarks.append(
                f"{label} never falls, but is read per period, see {option('kind')}"
            )
        return False
    cause = f"{label} {'hardly ever' if falls else 'never'} falls, so it could be a running total."
    remedy = (
        f"Pass {option('kind', 'cumulative-counts')} if it is, or {option('kind', 'counts')} if "
        "each row counts its own period."
    )
    if options.kind:  # It was spent on the time column.
        table.doubts.append((f"The column {cause}", remedy))
        return False
    uneven = {
        c: v
        for c, v in others.items()
        if np.ptp(np.diff(v)) and role_of(table.header[c]) is not Role.GRADE
    }
    if serial and uneven:
        rising = [c for c, values in uneven.items() if (np.diff(values) >= 0).all()]
        times = (rising or list(uneven))[0]
        cause = f"{label} runs 1, 2, 3, so it may number the failures and not count them."
        remedy = (
            f"If {table.label(times)} holds their times, pass "
            f"{_choice(table, times, 'times' if rising else 'intervals')}. Otherwise pass "
            f"{option('kind', 'cumulative-counts')} for a running total, or "
            f"{option('kind', 'counts')} if each row counts its own period."
        )
    raise DataError(f"{cause} {remedy}")


def is_period_total(table: Table, column: int, options: Options) -> bool:
    """Whether "total" means each period's own, as it must where the values go up and down."""
    if "total" not in table.header[column].casefold():
        return False
    if (values := numbers_if_any(table, column, options)) is None:
        return False
    steps = np.diff(values)
    return bool(min((steps < 0).sum(), (steps > 0).sum()) >= max(2, len(steps) / 5))


def refuse_rising_gaps(table: Table, column: int, gaps: Floats) -> None:
    """Gaps between failures that never fall are likelier to be times."""
    rising = len(set(gaps)) if (np.diff(gaps) >= 0).all() else 0
    if rising >= _RISING_GAPS / 2:
        table.remarks.append(f"they never fall, but are read as gaps, see {option('kind')}")
    if rising >= _RISING_GAPS:
        raise DataError(
            f"{table.label(column)} never falls, so it could hold times since testing began. Pass "
            f"{option('kind', 'times')} if it does, or {option('kind', 'intervals')} if these are "
            "gaps between failures."
        )


def refuse_unnamed_counts(table: Table, column: int, values: Floats, options: Options) -> None:
    """Whole numbers of unknown name are gaps or counts, as the rows are failures or periods."""
    if not _is_whole(values) or _lists_bugs(table):
        return
    roles = [role_of(name) for other, name in enumerate(table.header) if other != column]
    periods = (
        any(role in (Role.PERIOD, Role.DATE, Role.LENGTH) for role in roles)
        or any(table.share(other, is_date) > 0.5 for other in range(len(table.header)))
        or any(
            len(own) > 3 and (np.diff(own) > 0).all() for _, own in _beside(table, column, options)
        )
    )
    # As software improves its gaps grow, while its counts dwindle.
    half = len(values) // 2
    dwindling = half > 3 and values[:half].sum() > 1.5 * values[-half:].sum()
    small = half > 3 and np.median(values) < 10
    if (dwindling and small) or (options.column is not None and (periods or dwindling or small)):
        rising = (np.diff(values) >= 0).all()
        counts, times = ("cumulative-counts", "times") if rising else ("counts", "intervals")
        raise DataError(
            f"{table.label(column)} has whole numbers, so it could be {counts} or {times}. Pass "
            f"{option('kind', counts)} if each row is a period, or {option('kind', times)} if "
            "each is a failure."
        )


def _is_regular(points: Floats) -> bool:
    """Whether points come at even steps, but for a few, and each as often as the others."""
    distinct, repeats = np.unique(points, return_counts=True)
    steps = np.diff(distinct)
    if len(steps) < 2 or np.mean(repeats == repeats.max()) < 0.75:
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.11) >= 0.7)


def _possible_counts(
    table: Table, used: int, options: Options, *, periodic: bool
) -> dict[int, Floats]:
    """The columns that could count failures, those whose names suggest it first.

    Unless the rows look ``periodic``, only such names are heeded.
    """
    found, ranks = {}, {}
    for column, name in enumerate(table.header):
        role = role_of(name)
        countish = role in (Role.COUNT, Role.CUMULATIVE) or _COUNTISH.search(squashed(name))
        open_ = countish or (periodic and role in (None, Role.FAILURE, Role.CREATED))
        if column == used or not open_ or table.share(column, is_number) < 0.9:
            continue
        kept = list(compress(table.kept, map(is_number, table.cells(column))))
        values = numbers_if_any(replace(table, kept=kept), column, options)
        if values is None or 2 * len(kept) < len(table.kept) or not _is_whole(values):
            continue
        if np.ptp(values) and not _is_serial(values):
            found[column] = values
            ranks[column] = bool(re.search(LATER, squashed(name))), not countish
    return {column: found[column] for column in sorted(found, key=ranks.__getitem__)}


def _ask_about_counts(table: Table, why: str, found: dict[int, Floats], kind: str) -> DataError:
    column, values = next(iter(found.items()))
    summed = len(set(values)) > 4 and (np.diff(values) >= 0).all()
    others = [table.header[other] or other + 1 for other in found if other != column]
    return DataError(
        f"{why}, so {table.label(column)} may count the failures in each row"
        f"{f' (or one of {listed(others, 6)})' if others else ''}. Pass "
        f"{_choice(table, column, 'cumulative-counts' if summed else 'counts')} if so, or "
        f"{option('kind', kind)} if each row is one failure."
    )


def refuse_dated_counts(table: Table, column: int, days: Floats, options: Options) -> None:
    """Dates beside whole numbers may be periods, unless the rows are plainly bugs."""
    if _lists_bugs(table):
        return
    timed = bool((days % 1).any())
    regular = _is_regular(days) and not (timed and role_of(table.header[column]) is Role.CREATED)
    numeric = sum(table.share(other, is_number) == 1 for other in range(len(table.header)))
    bare = len(table.header) <= max(3, numeric + 1) and not timed and len(set(days)) == len(days)
    by_date = replace(table, kept=[table.kept[i] for i in np.argsort(days, kind="stable")])
    if found := _possible_counts(by_date, column, options, periodic=regular or bare):
        how = "are evenly spaced" if regular else "may stand for periods"
        raise _ask_about_counts(table, f"the dates in {table.label(column)} {how}", found, "dates")


def refuse_period_counts(table: Table, column: int, values: Floats, options: Options) -> None:
    """So may times beside whole numbers, above all at even steps, and gaps that are all alike."""
    if len(values) < 4 or _lists_bugs(table):
        return
    alike, steps = not np.ptp(values), np.diff(values)
    regular = alike or bool((steps > 0).all() and _is_regular(values))
    role = role_of(table.header[column])
    if not regular and (role is Role.INTERVAL or names_failures(table.header[column])):
        return
    if found := _possible_counts(table, column, options, periodic=regular):
        how = "are all alike" if alike else "are evenly spaced" if regular else "may end periods"
        gaps = alike or role is Role.INTERVAL or (steps < 0).any()
        why = f"the values of {table.label(column)} {how}"
        raise _ask_about_counts(table, why, found, "intervals" if gaps else "times")


def earliest(table: Table, dates: list[int], options: Options) -> int | None:
    """Of dates that no name marks as the creation date, the one that behaves as it does.

    Every bug has one, few share it, and no change precedes it. A planned date may.
    """
    candidates = [column for column in dates if not is_about_work(table.header[column])]
    if len(dates) == 1 or not candidates:
        return next(iter(candidates), None)
    sample = replace(table, kept=table.kept[:1000])
    moments = {
        column: rough_moments(sample, column, options.dayfirst)
        for column in dates
        if not re.fullmatch(f"{PLANNED}|.*due.*", squashed(table.header[column]))
    }
    timed = {c for c, own in moments.items() if any(m and m.time() != time() for m in own)}
    variety = max(len(set(own)) for own in moments.values()) if moments else 0

    def leads(column: int) -> bool:
        own = moments[column]
        rivals = timed if column in timed else moments
        in_order = all(
            a and (b is None or a <= b)
            for other in rivals
            for a, b in zip(own, moments[other], strict=True)
        )
        return in_order and (column in timed or not timed) and 2 * len(set(own)) >= variety

    if len({tuple(moments[column]) for column in candidates if leads(column)}) != 1:
        return None
    found = next(filter(leads, candidates))
    table.remarks.append(
        f"{table.label(found)} taken for the creation date, see {option('column')}"
    )
    return found


def finest(table: Table, columns: list[int], options: Options) -> int | None:
    """Of columns that hold the same times in different units, the least rounded; else None."""
    read = {column: numbers_if_any(table, column, options) for column in columns}
    full = {
        column: values for column, values in read.items() if values is not None and values.sum() > 0
    }
    if len(full) < len(columns):
        return None
    exact = [
        column
        for column, values in full.items()
        if all(
            np.allclose(values / values.sum(), other / other.sum(), 1e-9, 0)
            for other in full.values()
        )
    ]
    best = exact[0] if exact else min(full, key=lambda c: rounding(full[c]).sum() / full[c].sum())
    for column, values in full.items():
        scale = _conversion(table, best, column) or values.sum() / full[best].sum()
        slack = 2 * (rounding(values) + scale * rounding(full[best]))
        if (np.abs(values - scale * full[best]) > slack + 1e-9 * values).any():
            return None
    others = (table.header[column] for column in columns if column != best)
    table.remarks.append(f"the same times are under {listed(others)}, in another unit")
    return best


def _conversion(table: Table, source: int, target: int) -> float | None:
    """What one column's unit is in another's, if both are known."""
    units = table.unit(source), table.unit(target)
    return SECONDS[units[0]] / SECONDS[units[1]] if set(units) <= SECONDS.keys() else None


def compare_twin(
    table: Table,
    used: int,
    twin: int | None,
    values: Floats,
    summed: bool,
    options: Options,
    *,
    exact: bool = False,
) -> bool:
    """Say whether the column ``twin``, the running total of these values or their steps, agrees."""
    if twin is None:
        return False
    ours, theirs = table.label(used), table.label(twin)
    if (other := numbers_if_any(table, twin, options)) is None:
        table.remarks.append(f"{theirs} is incomplete, so {ours} was used")
        return False
    scale = _conversion(table, twin, used) or 1.0
    pair = [(values, rounding(values)), (scale * np.abs(other), scale * rounding(other))]
    (running, running_slack), (steps, step_slack) = pair if summed else pair[::-1]
    implied = np.diff(running, prepend=0.0)
    slack = 1e-6 * steps + 1e-9 * running.max()
    if not exact:
        slack += step_slack + running_slack + np.append(0, running_slack[:-1])
    differs = np.abs(implied - steps) > slack
    if not differs.any():
        table.remarks.append(f"{theirs} agrees")
        return True
    how = f"first at {table.place(int(differs.argmax()))}"
    theirs_steps, our_steps = (steps, implied) if summed else (implied, steps)
    ratio = theirs_steps.sum() / max(our_steps.sum(), 1e-100)
    if abs(ratio - 1) > 0.1 and np.allclose(
        theirs_steps, ratio * our_steps, 0.05, 0.01 * abs(theirs_steps.mean())
    ):
        how = f"by a factor of {ratio:.4g}, as with another unit"
    table.remarks.append(f"{theirs} disagrees ({how}), so {ours} was used")
    return False
