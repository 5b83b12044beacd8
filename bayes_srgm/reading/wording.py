"""Putting a file's text, and the reader's options, into messages."""

from collections.abc import Iterable

from bayes_srgm.data.text import inert
from bayes_srgm.errors import spelled


def printable(text: object, width: int = 60) -> str:
    """Text cut to ``width`` with its control characters escaped, safe to show in a terminal."""
    whole = f"{text:.15g}" if isinstance(text, float) else str(text)
    kept = inert(whole[: width + 1])
    return kept if len(kept) <= width else kept[: width - 3] + "..."


def quoted(text: object) -> str:
    """`printable` text in quotation marks."""
    return f"'{printable(text)}'"


def listed(texts: Iterable[object], most: int = 12) -> str:
    """The first few texts, quoted."""
    items = list(texts)
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more


def counted(number: int, noun: str) -> str:
    """A number with its noun, as in "1 row" and "2 rows"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def ranges(numbers: list[int], most: int = 8) -> str:
    """Rising numbers with their runs joined, as in "3, 5-7"."""
    present = set(numbers)
    firsts = [number for number in numbers if number - 1 not in present]
    lasts = [number for number in numbers if number + 1 not in present]
    runs = [f"{a}-{b}" if a < b else f"{a}" for a, b in zip(firsts, lasts, strict=True)]
    return ", ".join(runs[:most]) + (" and more" if len(runs) > most else "")


def option(name: str, value: str = "...") -> str:
    """An option as the command line spells it and, in Python, as both do."""
    if value == "...":
        return spelled(f"{name}= (--{name})", f"--{name}")
    flag = value if value.replace("-", "").isalnum() else f'"{value}"'
    return spelled(f'{name}="{value}" (--{name} {flag})', f"--{name} {flag}")
