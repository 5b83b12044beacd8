"""What reaches the terminal, and how the process behaves as one."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.cli import output

PROGRAM = [sys.executable, "-m", "bayes_srgm"]
MARKUP = "[red]a[/b]:smile:\x1b[2J{0}"
SHOWN = "[red]a[/b]:smile:\\x1b[2J{0}"


def loaded_by(*arguments):
    code = "import sys; from bayes_srgm.cli import main; main(sys.argv[1:]); print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code, *arguments], capture_output=True, check=True)
    return set(run.stdout.decode().splitlines()[-1].split())


@pytest.mark.slow
@pytest.mark.parametrize("name", ["compare", "report"])
def test_scoring_begins_before_the_slow_imports(name, tmp_path):
    code = (
        "import sys, bayes_srgm.runtime.threads as t; from bayes_srgm.cli import main\n"
        "t.in_parallel = lambda *_: sys.exit(print(*sys.modules))\n"
        "main(sys.argv[1:])"
    )
    said = subprocess.check_output([sys.executable, "-c", code, name, "sys1"], cwd=tmp_path)
    loaded = set(said.decode().split())
    assert "bayes_srgm.selection.comparison" in loaded
    assert not loaded & {"pandas", "xarray", "matplotlib"}


@pytest.mark.parametrize("name", ["fit", "compare -m jm", "backtest -m jm --cut 3"])
def test_text_from_the_user_stays_text(command, name):
    path = Path("[bold]log\x07.csv")
    path.write_text(f"{MARKUP}\n1\n2\n1\n4\n")
    result = command(name, path, "--unit", MARKUP)
    assert result.code == 0
    assert SHOWN in result.err
    assert SHOWN in result.out
    assert "[bold]log\\x07" in result.out
    assert not {"\x1b", "\x07"} & set(result.out + result.err)


def test_text_in_an_error_stays_text(command):
    assert "\x1b" not in command("fit ntds", f"--{MARKUP}").error
    assert SHOWN in command("fit", f"{MARKUP}.csv").error


def test_a_wide_table_is_continued_below_with_no_digit_lost(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    frame = pd.DataFrame({f"c{i}": [1_000_000 + i] for i in range(7)}, index=[MARKUP[:5]])
    output.table(frame)
    page = capsys.readouterr().out
    assert max(map(len, page.splitlines())) <= 40
    assert all(f"1,000,00{i}" in page for i in range(7))
    assert page.count("[red]") == 3


def test_progress_shows_on_a_terminal_and_stays_out_of_the_json(command, monkeypatch):
    line = "compare ntds -m jm,go-nhpp --json"
    assert len(command(line).err.splitlines()) == 1
    for name, value in {"TERM": "xterm", "TTY_COMPATIBLE": "1", "FORCE_COLOR": "1"}.items():
        monkeypatch.setenv(name, value)
    result = command(line)
    assert "Scoring the models" in result.err
    assert len(result.json["ranking"]) == 2


def test_an_interrupt_is_quiet(command, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(bs, "fit", interrupted)
    result = command("fit ntds")
    assert (result.code, result.out, len(result.err.splitlines())) == (130, "", 1)


def test_help_and_version(command):
    assert command("--version").out == f"bayes-srgm {bs.__version__}\n"
    page = command("").out
    for name in ("report", "fit", "compare", "backtest", "check", "study", "reproduce", "models"):
        assert name in page
        assert f"Usage: bayes-srgm {name}" in command(name, "-h").out


def test_help_loads_no_numerical_library():
    assert not loaded_by("fit", "--help") & {"numpy", "pandas", "pymc", "numba", "matplotlib"}


@pytest.mark.slow
def test_a_plain_fit_loads_no_compiler_and_no_plots():
    loaded = loaded_by("fit", "sys1")
    assert "bayes_srgm.engines.exact" in loaded
    assert not loaded & {"pymc", "pytensor", "bayes_srgm.engines.gibbs", "bayes_srgm.plots"}


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_is_quiet(flags):
    reading, writing = os.pipe()
    os.close(reading)
    run = subprocess.run([*PROGRAM, "models", *flags], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (run.returncode, run.stderr) == (141, b"")


def test_an_ascii_terminal_gets_the_tables():
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    run = subprocess.run([*PROGRAM, "datasets"], capture_output=True, env=environment, check=True)
    assert "91,208" in run.stdout.decode("ascii")
    assert b"\\u" not in run.stdout


def test_redirected_input_is_not_overwritten(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("TBF\n3\n1\n")
    with log.open() as stdin:
        run = subprocess.run([*PROGRAM, "fit", "-", "-o", log], stdin=stdin, capture_output=True)
    assert (run.returncode, log.read_text()) == (2, "TBF\n3\n1\n")
    assert b"Traceback" not in run.stderr
