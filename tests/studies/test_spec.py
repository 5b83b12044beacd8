"""Reading a study from TOML."""

from pathlib import Path

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.studies.spec import read_spec

EXAMPLE = Path(__file__).parents[2] / "docs" / "examples" / "choi_ju.toml"
JM = 'models = ["jm"]\n'
NTDS = 'data = ["ntds"]\n'


@pytest.fixture
def parse(tmp_path):
    def parse(text):
        (tmp_path / "spec.toml").write_text(text)
        return read_spec(tmp_path / "spec.toml")

    return parse


def test_the_example_gives_the_papers_38_posteriors(choi_ju_cases):
    spec = read_spec(EXAMPLE)
    table = bs.study(spec.models, spec.data, cores=1, **spec.options)
    assert set(table["status"]) == {"ok"}
    cells = dict(list(table.groupby(["model", "prior_N", "prior_z"])))
    assert len(cells) == len(choi_ju_cases) == 38
    for _, case in choi_ju_cases:
        rows = cells[f"table{case.table}", case.N_prior, f"{case.z:g}"].set_index("parameter")
        expected = {"N": case.N, "phi": case.phi, "survival(50)": case.survival_50}
        for name, value in expected.items():
            assert rows.loc[name, "mean"] == pytest.approx(value, abs=4.5 * rows.loc[name, "mcse"])
        assert np.allclose(rows[["log_evidence", "log_pcpo"]], case.log_evidence, 0, 1e-4)


def test_a_models_own_priors_come_before_the_shared_ones(parse):
    spec = parse(
        f"{NTDS}seed = 4\n[priors]\nN = ['Poisson(30)', 40]\nrate = 0.01\n"
        "[models]\njm = {}\nmine = {model = 'jm', N = 50}\nother = 'go-nhpp'"
    )
    assert spec.models == {
        "jm": [bs.JelinskiMoranda(N=bs.Poisson(30)), bs.JelinskiMoranda(N=40)],
        "mine": [bs.JelinskiMoranda(N=50)],
        "other": [bs.GoelOkumotoNHPP(rate=0.01)],
    }
    assert spec.options == {"seed": 4}


def test_data_are_bundled_simulated_or_in_files_beside_the_spec(parse, tmp_path):
    (tmp_path / "gaps.csv").write_text("interval\n3\n4\n")
    data = parse(
        f"{JM}[data]\na = 'ntds'\nb = 'gaps.csv'\nc = {{file = 'gaps.csv', end = 10}}\n"
        "d = {simulate = 'jm', truth = {N = 'Poisson(9)', phi = 0.1}, replicates = 7, n = 3}"
    ).data
    assert (data["a"].n, data["b"].end, data["c"].end) == (26, 7, 10)
    assert data["d"] == bs.Replicates(bs.JelinskiMoranda(bs.Poisson(9), 0.1), 7, n=3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("models = [jm]", "is not TOML"),
        (JM, "data must be a list"),
        (f"{NTDS}models = 3", "models must be a list"),
        (f"{JM}{NTDS}sead = 1", "Did you mean 'seed'"),
        (f"{JM}{NTDS}mle = 'no'", "true or false"),
        (f"{JM}{NTDS}priors = 3", "priors: expected a table"),
        (f"{JM}{NTDS}[priors]\nz = 1", "priors: unknown parameter 'z'"),
        (f"{NTDS}[models.jm]\nN = 'len(1)'", "models.jm: "),
        (f"{NTDS}[models.jm]\nN = {{a = 1}}", "must be a prior"),
        (f"{NTDS}[models.mine]\nN = 3", "unknown model 'mine'"),
        (f"{JM}data = ['ntsd']", "Did you mean 'ntds'"),
        (f"{JM}data = ['absent.csv']", "data.absent.csv: "),
        (f"{JM}[data.a]\nend = 3", "say where the data come from"),
        (f"{JM}[data.a]\nsimulate = 'jm'\nend = 3", "needs every prior"),
        (f"{JM}[data.a]\nsimulate = 'jm'\ntruth = {{N = [3, 4]}}", "one value for each"),
    ],
)
def test_an_error_names_the_file_and_the_place(parse, text, message):
    with pytest.raises((bs.DataError, bs.ModelError), match=rf"spec\.toml.*{message}"):
        parse(text)
