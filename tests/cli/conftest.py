"""The command line, run in this process in an empty folder with an 80-column terminal."""

import io
import json
import shlex
from dataclasses import dataclass

import pytest

from bayes_srgm.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output as exactly one document of strict JSON."""
        assert self.out, self.err
        return json.loads(self.out, parse_constant=pytest.fail)

    @property
    def words(self):
        """Standard output without its line breaks."""
        return " ".join(self.out.split())

    @property
    def error(self):
        """The one message of a run that was refused."""
        lines = [line for line in self.err.splitlines() if not line.startswith("Read ")]
        assert (self.code, self.out, len(lines)) == (2, "", 1), self.err
        assert lines[0].startswith("Error: ")
        return lines[0]


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)

    def run(line, *more, stdin=""):
        piped = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(
            "sys.stdin", None if piped is None else io.TextIOWrapper(io.BytesIO(piped))
        )
        return Outcome(main([*shlex.split(line), *map(str, more)]), *capsys.readouterr())

    return run
