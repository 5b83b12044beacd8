"""However a study is run, and whatever befalls it, its table is that of a serial run."""

import importlib
import itertools
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.ops import exp, log
from bayes_srgm.progress import listening
from bayes_srgm.studies import execution, worker

JM = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000))
FITS = 150
OPTIONS = {"seed": 3, "draws": 250, "pcpo": False, "per_replicate": True}
study = partial(bs.study, [JM], bs.Replicates(JM, FITS, end=400), **OPTIONS)
assert_same = partial(pd.testing.assert_frame_equal, check_exact=True)

#: It has no main guard, as a notebook has none.
DOOMED = f"""
import os, signal, sys
import bayes_srgm as bs
from bayes_srgm.progress import listening

def die(description, done, total):
    if done == 20:
        os.kill(os.getpid(), signal.SIGKILL)

jm = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000))
with listening(die):
    bs.study([jm], bs.Replicates(jm, {FITS}, end=400), out=sys.argv[1], cores=2, **{OPTIONS})
"""


@pytest.fixture(scope="module")
def serial():
    return study(cores=1)


def interrupt(description, done, total):
    if done == 20:
        raise KeyboardInterrupt


def resumed(folder):
    """The finished table, and the number of fits that were left to do."""
    totals = []
    with listening(lambda description, done, total: totals.append(total)):
        return study(out=folder, cores=1), totals[0]


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs SIGKILL")
def test_a_killed_study_resumes_to_the_serial_result(serial, tmp_path):
    # The workers share the pipes, so this returns only once they have left too.
    killed = subprocess.run(
        [sys.executable, "-c", DOOMED, tmp_path], capture_output=True, timeout=80, cwd=tmp_path
    )
    assert killed.returncode == -signal.SIGKILL, killed.stderr.decode()
    table, left = resumed(tmp_path)
    assert 0 < left <= FITS - 20
    assert_same(table, serial)
    assert resumed(tmp_path)[1] == 0


def test_an_interrupted_study_keeps_what_had_ended_and_leaves_the_executor_open(serial, tmp_path):
    with ThreadPoolExecutor(2) as pool:
        with listening(interrupt), pytest.raises(KeyboardInterrupt):
            study(out=tmp_path, executor=pool)
        assert pool.submit(int, "1").result() == 1
    table, left = resumed(tmp_path)
    assert 0 < left <= FITS - 20
    assert_same(table, serial)


@pytest.mark.slow
def test_dask_that_loses_a_worker_gives_the_serial_result(serial, cluster):
    client, workers = cluster(2)

    def kill_a_worker_that_has_work(description, done, total):
        if done == 20:
            held = client.has_what()
            address = next(name for name, due in client.processing().items() if due or held[name])
            pid = client.run(os.getpid)[address]
            next(process for process in workers if process.pid == pid).kill()

    with listening(kill_a_worker_that_has_work):
        table = study(executor=client)
    assert sorted(process.poll() is None for process in workers) == [False, True]
    assert_same(table, serial)


def test_spawned_processes_take_a_class_that_cannot_be_imported():
    class Homemade(bs.NHPP):
        omega: bs.Param = bs.faults()
        rate: bs.Param = bs.positive(time=-1)

        def mean_value(self, t):
            return self.omega * (1 - exp(-self.rate * t))

        def log_intensity(self, t):
            return log(self.omega * self.rate) - self.rate * t

    run = partial(bs.study, [Homemade(), JM], ["ntds", "choi_ju"], draws=250)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        table = run(executor=pool)
    assert set(table["status"]) == {"ok"}
    assert_same(table, run(cores=1))


def test_batches_cut_short_are_sent_again_and_few_tasks_are_held(monkeypatch):
    monkeypatch.setattr(worker, "_BATCH_SECONDS", 0)
    made = itertools.count()
    tasks = (partial(abs, next(made)) for _ in range(300))
    with ThreadPoolExecutor(2) as pool:
        batches = execution.completed(tasks, 300, None, pool)
        assert sorted(result for batch in batches for _, result in batch) == list(range(300))

        endless = (partial(abs, next(made)) for _ in itertools.count())
        batches = execution.completed(endless, 10**9, None, pool)
        next(batches)
        batches.close()
    assert next(made) < 100 * max(64, 2 * os.cpu_count()) + 1000


def test_local_processes_start_once_they_would_pay(monkeypatch):
    monkeypatch.setattr(execution, "cores_to_use", lambda cores: 2)
    monkeypatch.setattr(worker, "_BATCH_SECONDS", 0)

    def processes():
        batches = execution.completed([os.getpid] * 5, 5, None, None)
        return [pid == os.getpid() for batch in batches for _, pid in batch]

    assert processes() == [True] * 5
    monkeypatch.setattr(execution, "_WORTH_PROCESSES", 1e-12)
    assert processes() == [True] + [False] * 4


def test_a_worker_of_another_release_is_refused(monkeypatch):
    monkeypatch.setattr(worker, "__version__", "0.0.1")
    with ThreadPoolExecutor(1) as pool, pytest.raises(bs.ModelError, match="the same release"):
        study(executor=pool)


class Foreign:
    """A task whose module the worker lacks."""

    def __reduce__(self):
        return importlib.import_module, ("only_on_the_senders_machine",)


def test_a_task_that_cannot_be_unpickled_is_named_as_such():
    sent = pickle.loads(pickle.dumps(worker.Parcel([Foreign()])))
    with pytest.raises(bs.ModelError, match=r"could not unpickle.*only_on_the_senders_machine"):
        worker.run_batch(sent, bs.__version__, worker.SOURCE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("task", "cause"),
    [
        (Foreign(), "could not unpickle.*only_on_the_senders_machine"),
        (partial(id, threading.Lock()), "could not be pickled.*lock"),
    ],
)
def test_trouble_with_pickling_is_not_blamed_on_memory(task, cause):
    with pytest.raises(bs.ModelError, match=cause):
        list(execution.completed([task] * 2, 2, 2, None))


def test_a_closed_dask_client_gives_advice_on_any_release(monkeypatch):
    class Closed:
        status = "closed"

        def nthreads(self):
            raise Exception("Tried sending message after closing.")

    monkeypatch.delattr("distributed.client.ClosedClientError", raising=False)
    with pytest.raises(bs.ModelError, match="Dask gave up"):
        list(execution.completed([int], 1, None, Closed()))


def test_cores_and_an_executor_exclude_each_other():
    with ThreadPoolExecutor(1) as pool, pytest.raises(bs.ModelError, match="not both"):
        study(cores=1, executor=pool)


@pytest.mark.slow
def test_a_local_worker_that_dies_stops_the_run_with_advice():
    with pytest.raises(bs.ModelError, match="a worker process died"):
        list(execution.completed([partial(os._exit, 1)] * 2, 2, 2, None))


@pytest.mark.slow
def test_an_interrupted_study_leaves_no_work_on_dask(cluster):
    client, _ = cluster(1)
    with listening(interrupt), pytest.raises(KeyboardInterrupt):
        study(executor=client)
    assert client.submit(int, "1").result() == 1  # It is sent after the withdrawals.
    assert not [key for key in list(client.cluster.scheduler.tasks) if key.startswith("run_batch")]


@pytest.mark.slow
def test_losing_the_scheduler_stops_the_run_with_advice_and_it_resumes(serial, cluster, tmp_path):
    client, _ = cluster(1)

    def close(description, done, total):
        if done == 20:
            client.cluster.close()

    with listening(close), pytest.raises(bs.ModelError, match="Dask gave up"):
        study(executor=client, out=tmp_path)
    assert_same(resumed(tmp_path)[0], serial)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["gibbs", "pymc"])
def test_markov_chains_in_threads_give_the_serial_result(engine):
    run = partial(bs.study, [JM], bs.Replicates(JM, 6, end=400), engine=engine, **OPTIONS)
    with ThreadPoolExecutor(2) as pool:
        table = run(executor=pool)
    assert set(table["engine"]) == {engine}, table["reason"][0]
    assert_same(table, run(cores=1))
