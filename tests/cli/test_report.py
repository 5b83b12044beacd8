import html
import os
import re
import shlex
from pathlib import Path

import pytest

import bayes_srgm as bs

GAPS = "interval\n" + "\n".join(map(str, bs.dataset("ntds").intervals))


@pytest.mark.slow
def test_the_terminal_has_the_answers_the_ranking_and_the_verdict(command):
    run = command("report ntds -m jm,go-imperfect")
    assert run.code == 0
    for words in ("Faults left", "Survival", "PCPO ranking", "How far to trust", "Computation"):
        assert words in run.words
    for name in ("jm", "go-imperfect"):
        assert re.search(rf"^{name} +-\d+\.\d\d ", run.out, re.MULTILINE)
    assert max(map(len, run.out.splitlines())) <= 80
    assert run.err.endswith("Wrote report.html\n")
    assert Path("report.html").read_text("utf-8").lstrip().startswith("<!DOCTYPE html>")


@pytest.mark.slow
def test_json_tables_and_the_command_that_repeats_the_report(command, tmp_path):
    (tmp_path / "my log.csv").write_text(GAPS)
    found = command(
        "report -m jm -p 'N=Poisson(30)' --end 300 --horizon 25 --target 0.8 --seed 7 --json",
        *(tmp_path / "my log.csv", "-o", "first.html", "--tables", "out"),
    ).json
    model = bs.JelinskiMoranda(N=bs.Poisson(30))
    same = bs.analyse(bs.read("my log.csv", end=300), model, horizon=25, target=0.8, seed=7)
    assert found["sentences"] == same.sentences
    assert found["tables"] == same.to_dict()["tables"]
    assert Path("out/ranking.csv").read_text().startswith("model,log_score")

    page = Path("first.html").read_text("utf-8")
    assert str(tmp_path) not in page
    line = html.unescape(re.search('class="command">bayes-srgm (.*?)<', page)[1])
    assert shlex.split(line)[:2] == ["report", "my log.csv"]
    assert command(line).code == 0
    assert Path("report.html").read_text("utf-8") == page


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ("-o observed.csv", "is the input file"),
        ("-o link.html", "is the input file"),
        ("--tables .", "is the input file"),
        ("-o nowhere/report.html", "does not exist"),
        ("-o .", "is a folder"),
        ("-o out --tables out", "needs the name"),
        ("-o ranking.csv --tables .", "needs the name"),
        ("--tables observed.csv", "is not a folder"),
        ("--testing 5", "needs every cost"),
        ("-m nosuch", "unknown model"),
    ],
)
def test_what_cannot_work_is_refused_and_nothing_is_written(command, outputs, message):
    Path("observed.csv").write_text(GAPS)
    Path("link.html").symlink_to("observed.csv")
    assert message in command(f"report observed.csv {outputs}").error
    assert sorted(os.listdir()) == ["link.html", "observed.csv"]
    assert Path("observed.csv").read_text() == GAPS


@pytest.mark.slow
def test_the_main_job_with_every_default(command):
    run = command("report sys1 -o report.html")
    assert (run.code, "Warning" in run.err) == (0, False)
    for name in bs.catalogue():
        assert re.search(rf"^{name} +-\d", run.out, re.MULTILINE)
    assert re.search(r"At least \d+ faults are left", run.words)
