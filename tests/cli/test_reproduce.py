"""``bayes-srgm reproduce``."""

from pathlib import Path

import pytest

from bayes_srgm.papers import NAMES


def test_tables_differences_and_figures(command):
    outcome = command("reproduce log-regression")
    assert outcome.code == 0
    assert "printed as printed correct" in outcome.words
    assert "by hand mu 32 31.8740 867.669" in outcome.words
    assert "Differences - Both printed totals" in outcome.words
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert sorted(path.name for path in Path("log-regression").iterdir()) == [
        "counts.png",
        "growth.png",
    ]


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[] if n == "log-power" else pytest.mark.slow) for n in NAMES]
)
def test_json_names_the_figures_that_were_written(command, name):
    document = command(f"reproduce {name} --json -o out/figures").json
    assert document["name"] == name
    assert document["differences"]
    assert all(document["tables"].values())
    assert sorted(map(Path, document["figures"])) == sorted(Path("out/figures").iterdir())
    assert all(Path(path).read_bytes().startswith(b"\x89PNG") for path in document["figures"])


def test_an_unknown_paper_makes_no_folder(command):
    assert "Did you mean 'choi-ju'" in command("reproduce choi_ju").error
    assert not list(Path().iterdir())


def test_a_file_in_the_folders_place_is_left_alone(command):
    Path("polynomial").write_text("mine")
    assert "is not a folder" in command("reproduce polynomial").error
    assert Path("polynomial").read_text() == "mine"
