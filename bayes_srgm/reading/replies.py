"""Replies from a tracker's interface: their pages, their repeats, and what they leave out."""

from __future__ import annotations

import re
from collections import ChainMap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayes_srgm.reading.cells import Grid, text
from bayes_srgm.reading.headers import Role, role_of, squashed
from bayes_srgm.reading.languages import IDENTITY
from bayes_srgm.reading.wording import counted

if TYPE_CHECKING:
    from bayes_srgm.reading.table import Table

#: The members under which a reply keeps its records.
WRAPPERS = (
    *("data", "issues", "items", "nodes", "edges", "records", "results", "failures", "bugs"),
    *("value", "values", "workItems"),
)
_TOTALS = (
    *("total_count", "totalCount", "issueCount", "total", "total_matches"),
    *("count", "@odata.count"),
)
_PAGING = ("pageInfo", "paging", "pagination", "meta", "links")
_COMPLAINTS = {"message", "error", "errors", "errorMessages"}
_NEXT = ("hasNextPage", "has_more", "nextPageToken", "continuationToken", "nextLink", "nextPage")
_PULL_REQUEST = re.compile(
    r"pull_request(?:[./].+|_(?:diff|patch|html)_url)?|is_?p(?:r|ull_?request)", re.I
)


@dataclass(frozen=True)
class Page:
    """One reply: its records, and all that it says beside them."""

    records: list[dict[str, Any] | None]
    about: dict[str, Any]

    @property
    def has_next(self) -> bool:
        """Whether the reply points to a further one."""
        pointers = (self.about.get(key) for key in (*_NEXT, "next", "@odata.nextLink"))
        return self.about.get("isLast") is False or any(pointers)


def page_of(document: Any) -> Page | None:
    """The one list of records in a document, however deeply it is wrapped."""
    if not isinstance(document, dict):
        return None
    lists = [key for key in WRAPPERS if _is_records(document.get(key))]
    lists = [key for key in lists if document[key]] or lists[:1]
    if len(lists) == 1 or lists == ["nodes", "edges"]:
        paging = [document[key] for key in _PAGING if isinstance(document.get(key), dict)]
        return Page(document[lists[0]], dict(ChainMap(*paging, document)))
    inner = [] if lists else list(filter(None, map(page_of, document.values())))
    return Page(inner[0].records, document | inner[0].about) if len(inner) == 1 else None


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(item, dict | None) for item in value)


def is_complaint(document: Any) -> bool:
    """Whether a reply is an error, such as a rate limit's, in the place of a page."""
    if not isinstance(document, dict) or not _COMPLAINTS & document.keys():
        return False
    beside = document.keys() - _COMPLAINTS - {"documentation_url", "status", "warningMessages"}
    return not any(document[key] for key in beside)


def is_record(document: Any) -> bool:
    """Whether an object is itself a row, whatever lists of labels or comments it holds."""
    own = document.keys() - {*WRAPPERS, *_TOTALS} if isinstance(document, dict) else ()
    return "fields" in own or "node" in own or any(map(role_of, own))


def note_paging(grid: Grid, pages: list[Page]) -> None:
    """Put in the grid what the pages say of their own completeness."""
    if len(pages) > 1:
        grid.remarks.append(f"joined {len(pages):,} pages")
    totals = [page.about.get(key) for page in pages for key in _TOTALS]
    withheld = sum(not record for page in pages for record in page.records)
    grid.promised = max((total for total in totals if type(total) is int), default=0) - withheld
    if withheld:
        grid.remarks.append(f"skipped {counted(withheld, 'empty record')}")
    if any(page.about.get("incomplete_results") for page in pages):
        grid.shortfall = "the search timed out"
    elif any(page.about.get("errors") for page in pages):
        grid.shortfall = "it reports errors"
    elif all(page.has_next for page in pages):
        grid.shortfall = "it has a further page"
    elif all(page.about.get("hasPreviousPage") for page in pages):
        grid.shortfall = "it has an earlier page"


def keep_distinct_issues(table: Table) -> None:
    """Leave out repeats and pull requests, and doubt a reply that lacks some of its issues."""
    created = [i for i, name in enumerate(table.header) if role_of(name) is Role.CREATED]
    ids = [i for i in range(len(table.header)) if created and _identifies(table, i, created[0])]
    if ids:
        latest: dict[object, int] = {}
        keys = zip(*map(table.cells, (*created, *ids)), strict=True)
        for index, key in zip(table.kept, keys, strict=True):
            latest[key if any(key[len(created) :]) else index] = index
        table.leave_out(sorted(set(table.kept) - set(latest.values())), "the same issue again")
    shortfall = table.grid.shortfall
    if created and len(table.kept) < table.grid.promised:
        shortfall = f"it holds {len(table.kept):,} of {counted(table.grid.promised, 'issue')}"
    if shortfall:
        cause = f"The tracker's reply is incomplete: {shortfall}."
        table.doubts.append((cause, "Failures may be missing, so fetch every page."))
    table.leave_out(sorted(_pull_requests(table)), "pull requests")


def _identifies(table: Table, column: int, created: int) -> bool:
    """Whether a column is named as an identifier, and its values keep to one date each."""
    name = table.header[column]
    if name != "#" and not re.fullmatch(IDENTITY, squashed(name)):
        return False
    pairs = {pair for pair in zip(*map(table.cells, (column, created)), strict=True) if pair[0]}
    return len(dict(pairs)) > 0.9 * len(pairs)


def _pull_requests(table: Table) -> set[int]:
    found: set[int] = set()
    for column, name in enumerate(table.header):
        if _PULL_REQUEST.fullmatch(name):
            marks = [text(v).casefold() not in ("", "false", "0") for v in table.cells(column)]
        elif squashed(name) in ("typename", "type"):
            marks = [squashed(text(value)) == "pullrequest" for value in table.cells(column)]
        elif squashed(name) in ("htmlurl", "url"):
            links = [re.search(r"/(pull|issues)/\d+$", text(v)) for v in table.cells(column)]
            marks = [bool(link and link[1] == "pull") for link in links]
            if not all(links) or all(marks):
                continue
        else:
            continue
        found.update(index for index, mark in zip(table.kept, marks, strict=True) if mark)
    return found
