"""DATA and the flags that say how to read it."""

import inspect
from pathlib import Path

import pandas as pd
import pytest
import typer

import bayes_srgm as bs
from bayes_srgm.cli import app

SAMPLES = Path(__file__).parents[1] / "reading" / "samples"
GAPS = "TBF\n3\n9\n4\n12\n8\n30\n25\n"
QUICK = {
    "fit": "",
    "compare": "-m jm",
    "backtest": "-m jm --cut 40",
    "check": "--engine exact --engine gibbs",
}


@pytest.mark.parametrize("name", [*QUICK, "report"])
def test_every_command_has_every_option_of_the_reader(name):
    options = {p.name for p in typer.main.get_command(app).commands[name].params}
    assert set(inspect.signature(bs.read).parameters) - options == {"source"}


@pytest.mark.parametrize("name", QUICK)
def test_every_command_reads_standard_input_and_says_how(command, name):
    line = f"{name} - {QUICK[name]} --end 100 --unit hours --json"
    result = command(line, stdin=GAPS.encode("utf-16"))
    data = result.json["data"]
    assert (data["failures"], data["end"], data["unit"]) == (7, 100, "hours")
    assert result.err.splitlines()[0] == f"Read standard input as {data['note']}"
    assert "intervals between failures from 'TBF'" in data["note"]


@pytest.mark.parametrize(
    ("content", "flags", "failures", "end"),
    [
        ("a,b\n1,5\n2,7\n4,9\n", "--column b --kind times", 3, 9),
        ("a,b\n1,5\n2,7\n4,9\n", "--column 2 --kind counts", 21, 3),
        ("FN;IF\n1;1,500\n2;1,250\n", "--decimal ,", 2, 2.75),
        ("Created\n01/02/2026\n01/03/2026\n", "--dayfirst", 2, 29),
        ("Created\n01/02/2026\n01/03/2026\n", "--monthfirst", 2, 2),
        ("고장 간격\n3\n1\n".encode("cp949"), "--encoding cp949", 2, 4),
        (
            (SAMPLES / "jira.csv").read_bytes(),
            "--where 'Issue Type=Bug' --where Status!=Rejected --start 2026-12-14 "
            "--end 2026-12-27 --bin week",
            2,
            14,
        ),
    ],
    ids=["times", "counts", "decimal", "dayfirst", "monthfirst", "encoding", "tracker"],
)
def test_each_flag_reaches_the_reader(command, content, flags, failures, end):
    data = command(f"fit - {flags} --json", stdin=content).json["data"]
    assert (data["failures"], data["end"]) == (failures, end)


def test_a_sheet_by_name_or_position(command):
    with pd.ExcelWriter("log.xlsx") as book:
        pd.DataFrame({"IF": [3, 1]}).to_excel(book, sheet_name="old", index=False)
        pd.DataFrame({"IF": [3, 1, 8]}).to_excel(book, sheet_name="new", index=False)
    assert "--sheet" in command("fit log.xlsx").error
    for sheet in ("new", 2):
        assert command("fit log.xlsx --json --sheet", sheet).json["data"]["failures"] == 3


def test_flags_apply_to_a_bundled_data_set(command):
    data = command("fit sys1 --end 100000 --json").json["data"]
    assert [data[k] for k in ("name", "failures", "end", "unit")] == ["sys1", 136, 1e5, "seconds"]


def test_a_file_wins_over_a_bundled_name(command):
    Path("sys1").write_text(GAPS)
    assert command("fit sys1 --json").json["data"]["failures"] == 7


def test_read_shows_the_first_and_last_rows(command):
    log = "Week,Defects\n" + "".join(f"{week},{week % 7 + 1}\n" for week in range(1, 31))
    result = command("read -", stdin=log)
    assert "counts from 'Defects', period ends from 'Week'" in result.err
    assert "117 failures in 30 weeks" in result.words
    assert "1 1 2 2 2 2 3 5" in result.words
    assert "5 5 6 20 ... ... ... ... 26 26 6 104" in result.words
    assert result.words.endswith("30 30 3 117")


def test_read_gives_dates_the_quiet_end_and_json(command):
    log, line = "Created\n2026-02-02 06:00\n2026-02-04 12:00", "read - --end 2026-02-05"
    assert command(line, stdin=log).words.endswith(
        "2 2026-02-04 12:00 2.5 2.25 Then no failure for 1.5 days."
    )
    rows = command(line, "--json", stdin=log).json["rows"]
    assert rows[0] == {"failure": 1, "date": "2026-02-02T06:00:00", "time": 0.25, "gap": 0.25}


def test_learned_priors_are_named_with_the_flag_that_turns_them_off(command, tmp_path):
    rows = "".join(f"{week},{n}\n" for week, n in enumerate([2, 5, 9, 7, 11, 6, 8, 4, 5, 2], 1))
    (tmp_path / "bugs.csv").write_text(f"wk,bugs\n{rows}")
    fit = "fit bugs.csv --model latent-rate --draws 100"
    assert "open-source releases; to turn them off, add --no-calendar" in command(fit).words
    without = command(f"{fit} --no-calendar")
    assert without.code == 0
    assert "open-source" not in without.words
