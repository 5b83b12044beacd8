"""Measuring time, memory and effective sample size."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

from arviz_stats.base import array_stats


def fastest(work: Callable[[], Any], repeats: int = 5) -> float:
    """The least wall time of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def in_turn(*works: Callable[[], Any], repeats: int = 5) -> list[float]:
    """`fastest` for each, taken in turn so that a machine's slow spells fall on all alike."""
    rounds = [[fastest(work, 1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def process(*arguments: str, repeats: int = 5) -> tuple[float, float]:
    """The least wall time and the peak resident bytes of a Python process, on Linux."""
    peaks = []

    def run() -> None:
        command = [sys.executable, *arguments]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        peaks.append(usage.ru_maxrss * 1024)

    return fastest(run, repeats), max(peaks)


def least_ess(draws: dict[str, Any]) -> float:
    """The lowest bulk effective sample size of any parameter; arrays are by chain and draw."""
    return min(float(array_stats.ess(x.astype(float), method="bulk")) for x in draws.values())
