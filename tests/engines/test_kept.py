"""Compiled PyMC models on disk."""

import subprocess
import sys

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.engines import pymc
from bayes_srgm.engines.pymc import kept
from bayes_srgm.progress import listening

pytestmark = pytest.mark.slow
AGAIN = """
import sys, pathlib, bayes_srgm as bs
from bayes_srgm.engines import pymc
pymc.kept._path = lambda structure: pathlib.Path(sys.argv[1])
del pymc.nutpie.compile_pymc_model
print(bs.fit("go-nhpp", bs.dataset("sys1"), engine="pymc", seed=1).draws["rate"].sum())
"""


def test_a_later_process_draws_the_same_without_compiling(tmp_path, monkeypatch):
    path, told = tmp_path / "kept", []
    monkeypatch.setattr(kept, "_path", lambda structure: path)
    monkeypatch.setattr(pymc, "_compiled", {})
    with listening(lambda name, *_: told.append(name)):
        bs.fit("go-nhpp", bs.dataset("ntds"), engine="pymc", seed=1)
    assert "Compiling go-nhpp" in told
    here = bs.fit("go-nhpp", bs.dataset("sys1"), engine="pymc", seed=1).draws["rate"]
    there = subprocess.run([sys.executable, "-c", AGAIN, path], capture_output=True, check=True)
    assert float(there.stdout) == np.sum(here)

    assert kept.load(None) is not None
    with monkeypatch.context() as upgraded:
        upgraded.setattr(kept, "_stamp", lambda: b"other versions")
        assert kept.load(None) is None
    path.write_bytes(path.read_bytes()[:-1])
    assert kept.load(None) is None
