"""Compiled code runs whether or not its cache can be kept."""

import errno
import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import pytest

import bayes_srgm


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    path = tmp_path / "kernel.py"
    path.write_text(
        "from bayes_srgm.runtime.jit import compiled\n@compiled\ndef twice(x): return 2 * x\n"
    )

    def twice():
        spec = importlib.util.spec_from_file_location("kernel", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return module.twice

    return twice


def failing(code):
    def fail(*_, **__):
        raise OSError(code, "refused")

    return fail


def test_the_cache_is_kept_where_it_can_be(load, tmp_path):
    assert load()(4) == 8
    assert list(tmp_path.glob("__pycache__/*.nbi"))


def test_a_damaged_cache_is_compiled_again(load, tmp_path):
    load()(4)
    for path in tmp_path.glob("__pycache__/*.nbc"):
        path.write_bytes(b"half")
    assert load()(4) == load()(4) == 8
    assert b"half" not in [path.read_bytes() for path in tmp_path.glob("__pycache__/*.nbc")]


def test_nothing_need_be_writable(load, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "TemporaryFile", failing(errno.EROFS))
    assert load()(4) == 8
    assert not list(tmp_path.glob("__pycache__/*.nbi"))


def test_the_disk_may_be_full(load, monkeypatch):
    monkeypatch.setattr(os, "replace", failing(errno.ENOSPC))
    assert load()(4) == 8


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="moves HOME")
def test_an_install_and_a_home_that_cannot_be_written_to(tmp_path):
    # Permissions do not bind root, so a file stands wherever a cache's folder would go.
    source, without = Path(bayes_srgm.__file__).parent, shutil.ignore_patterns("__pycache__")
    package = shutil.copytree(source, tmp_path / "bayes_srgm", ignore=without)
    for marker in list(package.rglob("__init__.py")):
        marker.with_name("__pycache__").touch()
    code = (
        "import bayes_srgm.engines.gibbs.kernel, bayes_srgm.models.futures.gap_process, "
        "bayes_srgm.runtime.compat, pytensor.link.numba.dispatch"
    )
    bare = {"HOME": f"{os.devnull}/home", "PATH": os.environ["PATH"]}
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=bare, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_no_module_asks_numba_for_a_cache_itself():
    sources = Path(bayes_srgm.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text("utf-8")] == ["jit.py"]
