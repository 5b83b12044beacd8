"""Doing the same work for many models at once, with results that do not depend on the order."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

T = TypeVar("T")
R = TypeVar("R")


def in_threads(work: Callable[[T], R], items: Iterable[T], cores: int) -> Iterator[R]:
    """``map`` over several cores, in order. Work not yet begun is dropped on an interrupt."""
    if cores == 1:
        yield from map(work, items)
        return
    pool = ThreadPoolExecutor(cores)
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(cancel_futures=True)


def seed_for(seed: int, name: str, *more: int) -> int:
    """A seed for one model's work, the same whichever other models there are."""
    return int(np.random.default_rng([seed, zlib.crc32(name.encode()), *more]).integers(2**53))
