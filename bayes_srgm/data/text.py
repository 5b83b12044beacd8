"""Showing text that came from someone's file. This loads nothing, so any layer above may use it."""

#: In a record's note, this opens each remark that a report must repeat as a warning.
IN_DOUBT = "; in doubt: "


def doubts_in(note: str) -> list[str]:
    """What a record's note says may be wrong with the data, as sentences."""
    return [f"{doubt[:1].upper()}{doubt[1:]}." for doubt in note.split(IN_DOUBT)[1:]]


def inert(text: object) -> str:
    """Text with its control characters, and any others that cannot be shown, spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
