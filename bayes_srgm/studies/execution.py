"""Handing many small tasks, in batches, to local processes or to someone else's executor."""

from __future__ import annotations

import itertools
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor
from functools import partial
from importlib import import_module
from operator import methodcaller
from pickle import PicklingError
from queue import SimpleQueue
from typing import Any

from bayes_srgm import __version__
from bayes_srgm.errors import ModelError, Refusal
from bayes_srgm.runtime.processes import process_pool
from bayes_srgm.runtime.threads import cores_to_use
from bayes_srgm.studies import worker
from bayes_srgm.studies.worker import Task

#: Tasks with their results.
Batch = list[tuple[Task, Any]]

_LARGEST_BATCH = 100
#: Unless told how many cores to use, start processes only for this many seconds of work.
_WORTH_PROCESSES = 5.0
#: The batches in flight on an executor, which does not tell how many workers it has.
_IN_FLIGHT = 64


def check_workers(cores: int | None, executor: Any) -> None:
    """Refuse a way of running that does not exist."""
    cores_to_use(cores)
    if executor is None:
        return
    if not isinstance(executor, Executor) and not hasattr(executor, "get_executor"):
        raise ModelError(
            f"executor must be a concurrent.futures Executor or a Dask Client, but it is "
            f"{executor!r}. For a Dask scheduler's address, pass distributed.Client(address)."
        )
    if cores is not None:
        raise ModelError("an executor has its own workers. Give cores or an executor, not both.")


def completed(
    tasks: Iterable[Task], total: int, cores: int | None, executor: Any
) -> Generator[Batch[Task]]:
    """Call each of ``total`` tasks, and yield batches of tasks and results as they end.

    Only the tasks in flight are held in memory. Closing the generator cancels them.
    """
    waiting = iter(tasks)
    # Threads that each set and restore the limit could otherwise leave it set.
    with worker.one_thread():
        if executor is None:
            yield from _local(waiting, total, cores)
        elif isinstance(executor, Executor):
            # It is someone else's, so it is left open, with none of this work in its queue.
            window = max(_IN_FLIGHT, 2 * cores_to_use(None))
            yield from _submitted(waiting, total, window, executor.submit, methodcaller("cancel"))
        else:
            yield from _on_dask(waiting, total, executor)


def _local(waiting: Iterator[Task], total: int, cores: int | None) -> Iterator[Batch[Task]]:
    """In this process for as long as that is quicker, and then in a pool."""
    workers, began, done = cores_to_use(cores), time.monotonic(), 0
    expected = 0.0 if cores is None else float("inf")
    while min(workers, total - done) <= 1 or expected < _WORTH_PROCESSES:
        if not (batch := list(worker.for_a_while(itertools.islice(waiting, _LARGEST_BATCH)))):
            return
        yield batch
        done += len(batch)
        expected = (time.monotonic() - began) / done * (total - done)
    prepare = partial(import_module, "bayes_srgm.studies.fit_task")
    with process_pool(min(workers, total - done), prepare) as submit:
        yield from _submitted(waiting, total - done, 2 * workers, submit, lambda future: None)


def _on_dask(waiting: Iterator[Task], total: int, client: Any) -> Iterator[Batch[Task]]:
    """Dask gives a lost worker's batches to another.

    Its own futures are used: those of ``client.get_executor`` can fail if a worker dies just as
    its result is fetched.
    """
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    try:
        window = max(_IN_FLIGHT, 2 * sum(client.nthreads().values()))
        submit = partial(client.submit, pure=False)
        yield from _submitted(waiting, total, window, submit, methodcaller("release"))
    except Exception as error:
        # A closed client raises errors of many kinds, and some releases a bare Exception.
        lost = isinstance(error, KilledWorker | CancelledError | CommClosedError)
        if isinstance(error, Refusal) or not (lost or client.status != "running"):
            raise
        raise ModelError(
            "Dask gave up: its scheduler was lost, or one worker after another died. See their "
            "logs and run again; a study with an output folder goes on from where it stopped."
        ) from error


def _last_line(error: BaseException) -> str:
    """The cause of an error, which a pool gives as the text of another process's traceback."""
    return str(error.__cause__ or error).strip("\"'\n").rpartition("\n")[2]


def _submitted(
    waiting: Iterator[Task],
    total: int,
    window: int,
    submit: Callable[[Any], Any],
    withdraw: Callable[[Any], Any],
) -> Iterator[Batch[Task]]:
    """Keep ``window`` batches in flight. They shrink towards the end, to keep all workers busy."""
    flying: dict[Any, list[Task]] = {}
    landed: SimpleQueue[Any] = SimpleQueue()
    returned: deque[Task] = deque()
    try:
        while total:
            while len(flying) < window:
                size = min(-(-total // window), _LARGEST_BATCH)
                batch = [returned.popleft() for _ in range(min(size, len(returned)))]
                batch += itertools.islice(waiting, size - len(batch))
                if not batch:
                    break
                call = partial(worker.run_batch, worker.Parcel(batch), __version__, worker.SOURCE)
                flying[future := submit(call)] = batch
                future.add_done_callback(landed.put)
            if not flying:  # Another run on the same folder did the rest.
                return
            batch, results = flying.pop(future := landed.get()), future.result()
            returned.extend(batch[len(results) :])
            total -= len(results)
            yield list(zip(batch, results, strict=False))
    except PicklingError as error:
        raise ModelError(
            f"a task could not be pickled for a worker ({_last_line(error)}).",
            "Keep open files and locks out of the model, or run with cores=1.",
        ) from error
    except BrokenExecutor as error:
        if "Traceback" in str(error.__cause__):
            raise ModelError(
                f"a task or its result could not be unpickled ({_last_line(error)}).",
                "Install the same packages on every worker, or run with cores=1.",
            ) from error
        raise ModelError(
            "a worker process died or could not start, perhaps for lack of memory. Run again with "
            "fewer cores; a study with an output folder goes on from where it stopped."
        ) from error
    finally:
        for future in flying:
            withdraw(future)
