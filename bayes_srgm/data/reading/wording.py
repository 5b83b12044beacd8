"""Putting a file's text, and the reader's options, into messages."""

from collections.abc import Iterable

from bayes_srgm.data.text import inert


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


def option(name: str, value: str = "...") -> str:
    """An option as both Python and the command line spell it."""
    if value == "...":
        return f"{name}= (--{name})"
    flag = value if value.replace("-", "").isalnum() else f'"{value}"'
    return f'{name}="{value}" (--{name} {flag})'
