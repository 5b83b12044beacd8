"""Programs written for a released version still work: nothing in released.txt is gone."""

import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

record = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("record.py"))))
SLOW = ("check", "pool", "report-planned", "reproduce")
#: Released lines that the check cannot pass, each with the reason.
EXCEPTIONS = {
    # Both sensitivity(x) and sensitivity(fit=x) work, as tests/checks/test_scoring.py shows.
    "bs.sensitivity(fit)",
    # It gave the inner state of a filter that drifting models do not use.
    "bs.Drifting.spans(obs, since=...)",
}


def promised(start):
    lines = {line for line in record.recorded() if line.startswith(start)}
    assert lines
    return lines - EXCEPTIONS


def test_names_and_parameters():
    assert record.broken(promised("bs."), record.python_lines(inherited=True)) == []


def test_commands_and_flags():
    assert record.broken(promised("command "), record.command_lines()) == []


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[pytest.mark.slow] * (x in SLOW)) for x in record.COMMANDS]
)
def test_json_keys(name):
    assert record.broken(promised(f"json {name} "), record.json_lines(name)) == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("f(a, b=..., *, c=..., d=...)", True),
        ("f(a=..., b=..., c=...)", True),
        ("f(x, b=..., *, c=...)", False),
        ("f(a, b, *, c=...)", False),
        ("f(a, *, b=..., c=...)", False),
        ("f(a, /, b=..., *, c=...)", False),
        ("f(a, d=..., b=..., *, c=...)", False),
        ("f(a, b=..., *, c=..., d)", False),
        ("f(a, b=..., **more)", False),
        ("f", False),
        ("g(a, b=..., *, c=...)", False),
    ],
)
def test_the_check_tells_an_addition_from_a_break(now, kept):
    assert (record.broken({"f(a, b=..., *, c=...)"}, {now}) == []) == kept
