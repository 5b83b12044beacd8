"""Doing the same work for many models at once, with results that do not depend on the order."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from bayes_srgm.runtime.forks import in_forks, may_fork
from bayes_srgm.runtime.numerics import whole

T = TypeVar("T")
R = TypeVar("R")


def cores_to_use(cores: int | None) -> int:
    """The number given, or all that this process may use, within any container's quota."""
    if cores is not None:
        return whole(cores, "cores")
    from joblib import cpu_count

    return int(cpu_count())


def in_threads(work: Callable[[T], R], items: Iterable[T], cores: int) -> Iterator[R]:
    """``map`` over several cores, in order. An interrupt waits for nothing, and drops the rest."""
    if cores == 1:
        yield from map(work, items)
        return
    pool, wait = ThreadPoolExecutor(cores), False
    try:
        yield from pool.map(work, items)
    except Exception:
        wait = True
        raise
    finally:
        pool.shutdown(wait, cancel_futures=True)


def in_parallel(work: Callable[[T], R], items: Iterable[T], cores: int) -> Iterator[R]:
    """`in_threads`, or in processes where those are allowed. Only the results may matter."""
    listed = list(items)
    return (in_forks if cores > 1 and may_fork(len(listed)) else in_threads)(work, listed, cores)


def seed_for(seed: int, name: str, *more: int) -> int:
    """A seed for one model's work, the same whichever other models there are."""
    return int(np.random.default_rng([seed, zlib.crc32(name.encode()), *more]).integers(2**53))
