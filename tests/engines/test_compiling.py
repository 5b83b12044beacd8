"""What one process compiles never changes another's answers."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bayes_srgm as bs

#: Make the Goel-Okumoto curve's rate four times as large, in the source on disk.
EDIT = """
import pathlib, sys, bayes_srgm as bs
source = pathlib.Path(sys.modules[bs.GoelOkumotoNHPP.__module__].__file__)
with source.open("a") as file:
    file.write('''
GoelOkumotoNHPP.log_survival = lambda self, t: -4 * self.rate * t
GoelOkumotoNHPP.log_density = lambda self, t: log(4 * self.rate) - 4 * self.rate * t
''')
"""
FIT = """
import bayes_srgm as bs
model = bs.GoelOkumotoNHPP(omega=30, rate=bs.LogNormal(-5, 2))
for engine in ("pymc", "exact"):
    print(bs.fit(model, bs.dataset("ntds"), engine=engine, seed=1).draws["rate"].mean())
"""
DIGEST = "from bayes_srgm.studies.worker import SOURCE; print(SOURCE)"


@pytest.fixture
def run(tmp_path):
    """Run code in a new process, on a copy of the package."""
    shutil.copytree(Path(bs.__file__).parent, tmp_path / "bayes_srgm")

    def run(code):
        env = os.environ | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=env).split()

    return run


@pytest.mark.slow
def test_a_formula_that_is_edited_while_a_process_is_open_is_not_kept_for_the_next(run):
    old, _ = map(float, run(EDIT + FIT))
    new, exact = map(float, run(FIT))
    # The posterior's sd is a quarter of its mean, and a thousand draws or more are effective.
    assert new == pytest.approx(exact, rel=4 * 0.25 / 1000**0.5)
    assert old > 3 * new


def test_a_study_on_code_that_has_since_been_edited_is_not_resumed_as_the_new_code(run):
    assert run(EDIT + DIGEST) != run(DIGEST) == run(DIGEST)


POOL = """
import hashlib, warnings, bayes_srgm as bs
warnings.simplefilter("ignore")  # So few draws are doubted.
releases = {"a": bs.FailureCounts([9, 6, 7, 3, 1, 2]), "b": bs.FailureCounts([14, 8, 5, 6])}
draws = bs.pool("weibull", releases, draws=50, seed=1).fits["a"].draws["omega"]
print(hashlib.sha256(draws.tobytes()).hexdigest())
"""


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_from_an_empty_compile_folder_as_from_a_filled_one(tmp_path):
    def draws(hash_seed):
        env = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}", "PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-c", POOL], env=os.environ | env)

    assert draws("1") == draws("2")
