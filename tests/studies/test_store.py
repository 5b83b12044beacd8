"""Resuming from a folder, and never mixing in results of another spec."""

import functools
import shutil
import sqlite3
import tracemalloc
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.models.identity import identity
from bayes_srgm.ops import exp, log
from bayes_srgm.progress import listening
from bayes_srgm.studies import design, worker
from bayes_srgm.studies.fit_task import Trial

JM = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000))
DATA = bs.FailureTimes([14, 31, 51, 90, 140, 220], end=300)
BASE = {"models": {"m": JM}, "data": {"d": DATA}, "cores": 1, "draws": 250}


def run(**arguments):
    """A study's table, and the number of fits that it had to do."""
    totals = []
    with listening(lambda name, done, total: totals.append(total)):
        table = bs.study(**BASE | arguments)
    return table, totals[0]


def test_a_finished_study_is_read_back_without_fitting(tmp_path):
    (first, fitted), (second, refitted) = run(out=tmp_path), run(out=tmp_path)
    assert (fitted, refitted) == (1, 0)
    pd.testing.assert_frame_equal(first, second, check_exact=True)


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"draws": 300},
        {"chains": 5},
        {"mass": 0.8},
        {"survival": 10},
        {"start": 2},
        {"pcpo": False},
        {"mle": False},
        {"engine": "gibbs"},
        {"priors": {"N": bs.Poisson(30 + 1e-12)}},
        {"models": {"m": bs.GoelOkumotoImperfect(JM.N, JM.phi, z=1)}},
        {"data": {"d": bs.FailureTimes(DATA.times, end=301)}},
        {"data": {"d": bs.FailureTimes([15, *DATA.times[1:]], end=300)}},
        {"data": {"d": bs.FailureCounts([1] * 6 + [0], [*DATA.times, 300])}},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_changed_spec_gets_no_old_result_and_destroys_none(change, tmp_path):
    run(out=tmp_path)
    changed, fitted = run(out=tmp_path, **change)
    assert fitted == 1
    pd.testing.assert_frame_equal(changed, run(**change)[0], check_exact=True)
    assert run(out=tmp_path)[1] == 0


def test_more_replicates_add_to_the_old_and_another_truth_does_not(tmp_path):
    def replicates(count, truth=JM, end=400):
        return {"data": {"d": bs.Replicates(truth, count, end=end)}, "mle": False}

    few, _ = run(out=tmp_path, **replicates(3))
    more, fitted = run(out=tmp_path, **replicates(5))
    assert fitted == 2
    assert more.equals(run(**replicates(5))[0])
    assert few.equals(run(out=tmp_path, **replicates(3))[0])
    assert run(out=tmp_path, **replicates(3, JM.replace(N=30)))[1] == 3
    assert run(out=tmp_path, **replicates(3, end=300))[1] == 3


def test_an_edited_class_of_the_same_name_is_another_model(tmp_path):
    def define(speed):
        class Edited(bs.NHPP):
            omega: bs.Param = bs.faults()

            def mean_value(self, t):
                return self.omega * (1 - exp(-speed * t))

            def log_intensity(self, t):
                return log(self.omega * speed) - speed * t

        return {"m": Edited()}

    fitted = [run(out=tmp_path, models=define(speed))[1] for speed in (0.01, 0.01, 0.02)]
    assert fitted == [1, 0, 1]


def leaning_on(speed):
    class Leaning(bs.NHPP):
        omega: bs.Param = bs.faults()

        def mean_value(self, t):
            return self.omega * (1 - exp(-speed() * t))

        def log_intensity(self, t):
            return log(self.omega * speed()) - speed() * t

    return {"m": Leaning()}


HELPERS = {
    "cached": "import functools\n@functools.cache\ndef speed(): return {}",
    "cached, of a global": "import functools\nK = {}\nspeed = functools.lru_cache(lambda: K)",
    "partial": "import functools\nspeed = functools.partial(abs, {})",
    "object": "class S:\n  def __call__(self): return self.k\nspeed = S(); speed.k = {}",
}


@pytest.mark.parametrize("helper", HELPERS)
def test_a_changed_helper_changes_the_digest_of_the_code(helper):
    def code(constant):
        exec(HELPERS[helper].format(constant), module := {"__name__": "notebook"})
        return identity(leaning_on(module["speed"])["m"], Observations.of(DATA))["code"]

    assert code(0.01) == code(0.01) != code(0.02)


def test_a_change_that_the_code_does_not_show_gets_no_old_result(tmp_path):
    setting, fitted = tmp_path / "speed.txt", []
    for speed in ("0.01", "0.02", "0.01"):
        setting.write_text(speed)
        models = leaning_on(functools.cache(lambda: float(setting.read_text())))
        fitted.append(run(out=tmp_path, models=models)[1])
    assert fitted == [1, 1, 0]


def test_other_code_under_the_same_version_gets_no_old_result(tmp_path, monkeypatch):
    copy = shutil.copytree(
        Path(bs.__file__).parent, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__")
    )
    monkeypatch.setattr(worker, "__file__", str(copy / "studies" / "worker.py"))
    assert worker._source_digest() == worker.SOURCE
    run(out=tmp_path)
    with (copy / "numerics.py").open("a") as source:
        source.write("EDITED = True\n")
    with monkeypatch.context() as patch:
        patch.setattr(design, "SOURCE", worker._source_digest())
        assert run(out=tmp_path)[1] == 1
    assert run(out=tmp_path)[1] == 0


def test_the_machines_trouble_is_not_stored_as_a_failed_fit(tmp_path, monkeypatch):
    def exhausted(trial):
        raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(Trial, "_outcome", exhausted)
        run(out=tmp_path)
    assert set(run(out=tmp_path)[0]["status"]) == {"ok"}


def test_an_unforeseen_error_is_tried_again_and_a_refusal_is_not(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Trial, "_outcome", lambda trial: 1 / 0)
        assert run(out=tmp_path)[0]["status"].item() == "failed"
    assert set(run(out=tmp_path)[0]["status"]) == {"ok"}
    assert [run(out=tmp_path, priors={"N": 2})[1] for _ in range(2)] == [1, 0]


def test_memory_does_not_grow_with_the_replicates(tmp_path, monkeypatch):
    outcome = {"engine": "exact", "doubts": [], "figures": {}, "estimates": {"N": {"ess": 1.0}}}
    monkeypatch.setattr(Trial, "_outcome", lambda trial: dict(outcome))

    def peak(count):
        tracemalloc.start()
        try:
            table = bs.study([JM], bs.Replicates(JM, count, end=400), cores=1)
            assert table["fits"].item() == count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(500) * 1.5 > peak(5000)


def test_a_file_that_is_not_ours_is_left_alone(tmp_path):
    path = tmp_path / "study.sqlite"
    with closing(sqlite3.connect(path)) as db:
        db.execute("CREATE TABLE theirs (x)")
    before = path.read_bytes()
    with pytest.raises(bs.DataError, match="not a study's results"):
        run(out=tmp_path)
    assert path.read_bytes() == before


def test_a_later_format_a_damaged_file_and_a_bad_folder_are_named(tmp_path):
    path = tmp_path / "study.sqlite"
    run(out=tmp_path)
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 99")
    with pytest.raises(bs.DataError, match="format version 99"):
        run(out=tmp_path)
    path.write_text("not a database" * 100)
    with pytest.raises(bs.DataError, match="if it is damaged"):
        run(out=tmp_path)
    with pytest.raises(bs.DataError, match="cannot make the folder"):
        run(out=path)
