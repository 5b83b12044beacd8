"""Showing text that came from someone's file. This loads nothing, so any layer above may use it."""


def inert(text: object) -> str:
    """Text with its control characters, and any others that cannot be shown, spelt out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))
