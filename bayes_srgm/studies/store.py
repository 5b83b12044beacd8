"""Finished fits on disk: an SQLite file of JSON, which a kill at any moment leaves whole."""

from __future__ import annotations

import json
import math
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from bayes_srgm.errors import DataError
from bayes_srgm.runtime.files import PathLike, make_folder
from bayes_srgm.studies.design import Cell
from bayes_srgm.studies.fit_task import Outcome, Trial
from bayes_srgm.studies.worker import SOURCE

FILE_NAME = "study.sqlite"
FORMAT_VERSION = 1
#: "SRGM" in ASCII, which marks the file as ours.
_APPLICATION = 0x5352474D
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE cells (id INTEGER PRIMARY KEY, key TEXT UNIQUE NOT NULL, description TEXT)",
    "CREATE TABLE fits (cell INTEGER, replicate INTEGER, outcome TEXT, UNIQUE (cell, replicate))",
)
_CELL = "(SELECT id FROM cells WHERE key = ?)"
#: This text is in the outcome of a failure that may not recur, and in no other.
_RETRY = '"retry": true'
#: JSON has no infinity or NaN, so such a number is stored as text under this key.
_NOT_FINITE = "not finite"


def _strict(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    finite = not isinstance(value, float) or math.isfinite(value)
    return value if finite else {_NOT_FINITE: str(value)}


def _encoded(value: Any) -> str:
    return json.dumps(_strict(value), allow_nan=False, default=repr)


def _decoded(entries: dict[str, Any]) -> Any:
    return float(entries[_NOT_FINITE]) if entries.keys() == {_NOT_FINITE} else entries


class Store:
    """Outcomes by cell and replicate. A cell is known by its key, so a changed one is new."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    def enrol(self, cells: list[Cell]) -> None:
        """Record what these cells are, and forget those of their failures that may not recur."""
        # Not by SQLite's JSON functions, which refuse the Infinity that older stores may hold.
        forget = f"DELETE FROM fits WHERE cell = {_CELL} AND instr(outcome, ?)"
        rows = ((cell.key, _encoded(cell.description)) for cell in cells)
        with self._db:
            self._db.executemany("INSERT OR IGNORE INTO cells VALUES (NULL, ?, ?)", rows)
            self._db.executemany(forget, ((cell.key, _RETRY) for cell in cells))

    def holds_other_code(self) -> bool:
        """Whether all the results here were made by other code, and so cannot be used."""
        query = "SELECT description FROM cells WHERE id IN (SELECT cell FROM fits)"
        sources = {json.loads(text).get("source") for (text,) in self._db.execute(query)}
        return bool(sources) and SOURCE not in sources

    def count(self, cell: Cell) -> int:
        """How many of a cell's fits are done."""
        query = f"SELECT count(*) FROM fits WHERE cell = {_CELL} AND replicate <= ?"
        return self._db.execute(query, (cell.key, cell.size)).fetchone()[0]

    def missing(self, cell: Cell) -> Iterator[Trial]:
        """A cell's fits that are not done."""
        query = f"SELECT 1 FROM fits WHERE cell = {_CELL} AND replicate = ?"
        for replicate in range(1, cell.size + 1):
            if not self._db.execute(query, (cell.key, replicate)).fetchall():
                yield Trial(cell, replicate)

    def add(self, finished: Iterable[tuple[Trial, Outcome]]) -> None:
        """Write outcomes, all or none."""
        rows = ((trial.cell.key, trial.replicate, _encoded(x)) for trial, x in finished)
        with self._db:
            self._db.executemany(f"INSERT OR IGNORE INTO fits VALUES ({_CELL}, ?, ?)", rows)

    def outcomes(self, cell: Cell) -> Iterator[tuple[int, Outcome]]:
        """A cell's outcomes, one at a time in the order of their replicates."""
        query = f"SELECT replicate, outcome FROM fits WHERE cell = {_CELL} AND replicate <= ?"
        for replicate, text in self._db.execute(f"{query} ORDER BY 1", (cell.key, cell.size)):
            yield replicate, json.loads(text, object_hook=_decoded)


def _prepare(db: sqlite3.Connection, path: PathLike) -> None:
    """Lay out an empty file; refuse one that is someone else's, or from a later release."""
    with db:
        db.execute("BEGIN IMMEDIATE")
        if not db.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            for statement in _SCHEMA:
                db.execute(statement)
    if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise DataError(f"{path} is not a study's results. Choose another folder.")
    if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
        raise DataError(
            f"{path} has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade bayes_srgm, or choose another folder."
        )


@contextmanager
def opened(folder: PathLike | None) -> Iterator[Store]:
    """The store in a folder, made if need be; without a folder, in a file that then vanishes."""
    path = "" if folder is None else Path(folder).absolute() / FILE_NAME
    if folder is not None:
        make_folder(folder)
    try:
        with closing(sqlite3.connect(path, timeout=60)) as db:
            _prepare(db, path)
            yield Store(db)
    except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
        raise DataError(
            f"cannot keep results in {path or 'a temporary file'}: {error}. Check that it may be "
            "written to and that the disk has room; if it is damaged, delete it to start afresh."
        ) from error
