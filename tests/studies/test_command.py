"""``bayes-srgm study``."""

import json
import socket
import sys

import pandas as pd
import pytest

from bayes_srgm.cli import main, study

SPEC = """
models = ["jm", "geometric"]
data = ["ntds", "kim_test_runs"]
draws = 250
pcpo = false
"""


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, spec=SPEC):
        (tmp_path / "spec.toml").write_text(spec)
        return main(["study", "spec.toml", *arguments]), *capsys.readouterr()

    return run


def test_the_table_is_shown_and_written_with_its_failures(run):
    code, out, _ = run("-o", "runs", "--cores", "1")
    table = pd.read_csv("runs/results.csv")
    assert code == 0
    assert table["status"].value_counts().to_dict() == {"ok": 8, "failed": 1}
    assert "geometric on kim_test_runs, failed" in out
    assert "remaining" in out
    assert "Wrote 9 rows" in out


def test_a_name_is_not_written_as_a_formula(run, tmp_path):
    (tmp_path / "=1+1.csv").write_text("TBF\n3\n9\n4\n20\n")
    spec = 'models = ["jm"]\npcpo = false\n[data."=1+1.csv"]\nfile = "=1+1.csv"'
    assert run("-o", "runs", "--cores", "1", spec=spec)[0] == 0
    assert set(pd.read_csv("runs/results.csv")["data"]) == {"'=1+1.csv"}


def test_a_long_table_is_shown_with_a_line_for_each_fit(run, monkeypatch):
    monkeypatch.setattr(study, "_MOST_ROWS", 2)
    title, header, _, first, second, *_ = run()[1].splitlines()
    assert title == "Posterior means, first 2 rows of 3"
    assert header.split() == ["model", "data", "N", "phi", "remaining"]
    assert (first.split()[:2], second.split()[:2]) == (["jm", "ntds"], ["jm", "kim_test_runs"])


def test_json_has_the_same_rows_and_the_seed_can_be_changed(run):
    document = json.loads(run("--json", "-o", "runs", "--seed", "5")[1])
    rows, table = document["results"], pd.read_csv("runs/results.csv")
    assert document["seed"] == 5
    assert list(rows[0]) == list(table)
    assert rows[0]["mean"] == pytest.approx(table["mean"][0])
    assert rows[0]["truth"] is None
    assert rows[0]["mean"] != json.loads(run("--json")[1])["results"][0]["mean"]


def test_replicates_are_shown_beside_the_mle(run):
    spec = """
    models = ["jm"]
    data.small = {simulate = "jm", truth = {N = 30, phi = 0.004}, n = 20, replicates = 3}
    data.real = "ntds"
    """
    real, simulated = run(spec=spec)[1].split("against the truth")
    assert "log_pcpo" in real
    assert "mle_rmse" in simulated


@pytest.mark.parametrize(
    ("arguments", "spec", "message"),
    [
        ((), SPEC + "chains = 'two'", "chains must be a whole number"),
        ((), SPEC + "engine = 3", "unknown engine"),
        (("-o", "spec.toml"), SPEC, "is not a folder"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, arguments, spec, message):
    code, out, err = run(*arguments, spec=spec)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_results_never_replace_the_data(run, tmp_path):
    (tmp_path / "results.csv").write_text("interval\n3\n4\n")
    code, _, err = run("-o", ".", spec='models = ["jm"]\ndata = ["results.csv"]')
    assert code == 2
    assert "is the input file" in err


def test_results_that_cannot_be_written_are_refused_before_any_fit(run, tmp_path):
    (tmp_path / "runs" / "results.csv").mkdir(parents=True)
    assert "it is a folder" in run("-o", "runs")[2]
    assert not (tmp_path / "runs" / "study.sqlite").exists()


def test_a_scheduler_that_cannot_be_used_is_one_plain_message(run, monkeypatch):
    monkeypatch.setattr(study, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = "tcp://{}:{}".format(*deaf.getsockname())
        assert "cannot reach a Dask scheduler" in run("--scheduler", address)[2]
        assert "not both" in run("--scheduler", address, "--cores", "1")[2]
        monkeypatch.setitem(sys.modules, "distributed", None)
        assert "dask[distributed]" in run("--scheduler", address)[2]


@pytest.mark.slow
def test_a_scheduler_gives_what_local_cores_give(run, cluster):
    client, _ = cluster(1)
    remote = run("--json", "--scheduler", client.scheduler.address)
    assert remote[:2] == (0, run("--json", "--cores", "1")[1])
