"""Caveats: the sentences that a reader must know before trusting an answer.

Whatever makes an answer gives it its ``caveats``, and every output shows those and adds none.
This module gathers them and lays them out.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from html import escape


def gathered(*groups: Iterable[str]) -> tuple[str, ...]:
    """The sentences of all the groups in order, each once, without any that is empty."""
    return tuple(dict.fromkeys(text for group in groups for text in group if text))


def holders(by_name: Mapping[str, Iterable[str]]) -> dict[str, list[str]]:
    """For each caveat, the names of the things that carry it."""
    found: dict[str, list[str]] = {}
    for name, caveats in by_name.items():
        for caveat in caveats:
            found.setdefault(caveat, []).append(name)
    return found


def attributed(caveat: str, names: list[str], total: int) -> str:
    """A caveat that these of ``total`` things carry, after their names unless that is plain."""
    if len(names) == total or all(name in caveat for name in names):
        return caveat
    return f"For {', '.join(names)}: {caveat}"


def beyond(note: str, caveats: Iterable[str]) -> str:
    """What a note says that the caveats do not."""
    for caveat in caveats:
        note = note.replace(caveat, "")
    return note.strip()


def unsaid(caveats: Iterable[str], *said: str) -> tuple[str, ...]:
    """The caveats that none of these texts states, each once."""
    return tuple(caveat for caveat in gathered(caveats) if not any(caveat in text for text in said))


def with_caveats(text: str, caveats: Iterable[str]) -> str:
    """A printed answer, followed by a line for each caveat that it does not state itself."""
    return "\n".join([text, *unsaid(caveats, text)])


def html_with_caveats(html: str, caveats: Iterable[str]) -> str:
    """As `with_caveats`, for a notebook."""
    return html + "".join(f"<p><em>{one}</em></p>" for one in unsaid(map(escape, caveats), html))
