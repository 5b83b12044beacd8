"""Naming a record's unit of time, in sentences and on axes."""

from bayes_srgm.data.records import Data

_PLURALS = ("seconds", "minutes", "hours", "days", "weeks", "months", "years", "runs", "units")


def handy_unit(data: Data, length: float) -> tuple[str, float]:
    """The unit in which to give a length of time, and how many of it make the record's own.

    Less than a day of a dated record is in hours, minutes or seconds.
    """
    name, many = data.unit or "time units", 1.0
    for shorter, parts in (("hours", 24), ("minutes", 60), ("seconds", 60)):
        if data.origin is not None and 0 < length * many < 1 - 1e-9:
            name, many = shorter, many * parts
    return name, many


def singular(name: str) -> str:
    """One of a unit whose plural is known; any other name as it stands."""
    return name[:-1] if name.lower().endswith(_PLURALS) else name
