"""Spikes and jumps in a record, found without any reliability model.

A flexible model can absorb either one and report nothing, so these tests read the counts alone.
``benchmarks/false_alarms.py`` measures how often they fire on records that have neither.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, ndtr, stdtr

from bayes_srgm.data.columns import worked
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.runtime.numerics import Array

#: Failure times are counted in a period for each failure, within these bounds.
_PERIODS = 8, 64
#: A spike has at least this many failures, and this many times the rate of any other period.
_SPIKE_FAILURES, _SPIKE_FACTOR = 20, 5
#: A spike must also be this rare among bursts like those in the rest of the record.
_SPIKE_LEVEL = 1e-4
#: A record may have a spike for every four periods, and three at most.
_PERIODS_PER_SPIKE, _MOST_SPIKES = 4, 3
#: A jump multiplies or divides the rate by at least this.
_JUMP_FACTOR = 3
#: A smooth curve that bends can look like a step of this factor, so the test is for a larger one.
_BEND = 1.3
#: The significance level of the test for a jump, which is shared among all the places tried.
_JUMP_LEVEL = 0.1
#: A jump is judged on up to this many blocks of periods on each side, and on no fewer than this.
_MOST_BLOCKS, _FEWEST_BLOCKS = 8, 2
#: The blocks around a jump must number this many, and hold this many failures.
_WINDOW_BLOCKS, _WINDOW_FAILURES = 7, 20
#: Blocks are long enough for this many to cover the record, so a brief lull is not a jump.
_FINEST = 64


@dataclass(frozen=True)
class Periods:
    """A record as counts: when each period opens and closes, and its testing and failures.

    ``exposure`` is the effort if the record has any, and otherwise the period's length.
    """

    opens: Array
    closes: Array
    exposure: Array
    counts: Array

    @classmethod
    def of(cls, data: Data) -> Periods:
        """The periods in which there was testing. Failure times are counted in equal periods."""
        if not isinstance(data, FailureCounts):
            width = data.end / np.clip(data.n, *_PERIODS)
            if data.origin is not None and data.end >= _PERIODS[0]:
                width = math.ceil(width)  # Whole days, so that no period is only a night.
            inner = width * np.arange(1, math.ceil(data.end / width - 1e-9))
            data = data.binned(np.append(inner, data.end))
        opens, counts = np.append(0.0, data.ends[:-1]), data.counts.astype(float)
        if data.effort is None:
            return cls(opens, data.ends, data.ends - opens, counts)
        return cls(opens, data.ends, data.effort, counts)[worked(data.effort)]

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, rows: Array) -> Periods:
        return Periods(self.opens[rows], self.closes[rows], self.exposure[rows], self.counts[rows])

    def without(self, positions: list[int]) -> Periods:
        """The other periods."""
        return self[np.delete(np.arange(len(self)), positions)]

    def record(self) -> FailureCounts:
        """These periods joined end to end, with their exposure as the clock."""
        return FailureCounts(self.counts, np.cumsum(self.exposure))


def spikes(periods: Periods) -> list[int]:
    """The positions of the few periods, if any, whose failures dwarf those of all the others."""
    if not periods.counts[1:].any():  # Testing that found everything at once has no others.
        return []
    # A few failures in a very short period make a high rate by chance, so it counts as a usual one.
    lengths = np.maximum(periods.exposure / np.median(periods.exposure), 1)
    rates = periods.counts / lengths
    order = np.argsort(-rates, kind="stable")
    for many in range(min(len(periods) // _PERIODS_PER_SPIKE, _MOST_SPIKES), 0, -1):
        top, rest = order[:many], rates[order[many:]]
        # A steep but smooth curve falls fastest at its start, so the first period needs more.
        factors = np.where(top == 0, 2 * _SPIKE_FACTOR, _SPIKE_FACTOR)
        dwarfs = rates[top] >= np.maximum(factors * (rest.max() + 1), _SPIKE_FAILURES)
        if dwarfs.all() and len(periods) * _burst_chance(rates[top].min(), rest) < _SPIKE_LEVEL:
            return sorted(map(int, top))
    return []


def _burst_chance(count: float, others: Array) -> float:
    """The chance of at least ``count`` under a negative binomial with the others' moments."""
    mean = (others.sum() + 0.5) / len(others)
    variance = max(float(others.var(ddof=1)), 1.01 * mean)
    return float(betainc(count, mean**2 / (variance - mean), 1 - mean / variance))


@dataclass(frozen=True)
class Jump:
    """A step in the rate as period ``position`` opens, by ``factor``, and its adjusted p-value."""

    position: int
    factor: float
    p_value: float


def jump(periods: Periods) -> Jump | None:
    """The clearest step in the failure rate, if a smooth trend and bursts cannot explain it.

    Around each edge between periods, the log rate is regressed on time and on a step at that edge.
    The step must pass a t test on the variance of the residuals, which allows for bursts, and a
    z test on the variance of Poisson counts. Bonferroni's correction allows for the search.
    """
    edges = _windows(len(periods))
    counts, exposure = (
        np.diff(np.append(0, np.cumsum(x))[edges]) for x in (periods.counts, periods.exposure)
    )
    tried = ((exposure > 0).sum(axis=1) >= _WINDOW_BLOCKS) & (
        counts.sum(axis=1) >= _WINDOW_FAILURES
    )
    if not tried.any():
        return None
    edges, (factors, p_values) = edges[tried], _steps(counts[tried], exposure[tried])
    # Windows that are shifted by less than a block are nearly the same test, and count as one.
    sizes = edges[:, _MOST_BLOCKS + 1] - edges[:, _MOST_BLOCKS]
    best, tests = p_values.argmin(), max(np.sum(1 / sizes), 1)
    found = Jump(
        int(edges[best, _MOST_BLOCKS]), float(factors[best]), float(p_values[best] * tests)
    )
    return found if found.p_value < _JUMP_LEVEL else None


def _windows(length: int) -> NDArray[np.int64]:
    """The edges of the blocks around each place to try, a row each, for blocks of doubling size.

    The place is the middle edge. Blocks that lie outside the record are empty.
    """
    size, offsets = math.ceil(length / _FINEST), np.arange(-_MOST_BLOCKS, _MOST_BLOCKS + 1)
    rows = [np.empty((0, len(offsets)), dtype=np.int64)]
    while size * _WINDOW_BLOCKS <= length:
        margin = _FEWEST_BLOCKS * size
        rows.append(np.arange(margin, length - margin + 1)[:, None] + size * offsets)
        size *= 2
    return np.clip(np.vstack(rows), 0, length)


def _steps(counts: Array, exposure: Array) -> tuple[Array, Array]:
    """For each row of blocks, the factor by which the rate steps at its middle, and the p-value.

    The p-value is 1 unless the step is large both in the regression and in the nearest blocks.
    """
    present, after = exposure > 0, np.arange(2 * _MOST_BLOCKS) >= _MOST_BLOCKS
    blocks, total = present.sum(axis=1), exposure.sum(axis=1, keepdims=True)
    lengths = np.where(present, exposure * blocks[:, None] / total, 1)
    log_rates = np.log(counts / lengths + 0.5) * present
    middles = (np.cumsum(exposure, axis=1) - exposure / 2) / total
    design = np.stack([after * present, present, middles * present], axis=2)
    solver = np.linalg.pinv(design)
    coefficients = solver @ log_rates[..., None]
    residuals, freedom = log_rates - (design @ coefficients)[..., 0], blocks - design.shape[2]
    step, leverage = coefficients[:, 0, 0], (solver[:, 0] ** 2).sum(axis=1)
    excess = np.abs(step) - math.log(_BEND)
    scatter = np.maximum((residuals**2).sum(axis=1) / freedom, np.finfo(float).eps)
    poisson = np.mean(1 / (counts + 1), axis=1, where=present)
    tail = np.maximum(
        stdtr(freedom, -excess / np.sqrt(scatter * leverage)),
        ndtr(-excess / np.sqrt(poisson * leverage)),
    )

    def rate(side: slice) -> Array:
        return np.maximum(counts[:, side].sum(axis=1), 1) / exposure[:, side].sum(axis=1)

    middle, near = _MOST_BLOCKS, _MOST_BLOCKS // 2
    factor = rate(slice(middle, middle + near)) / rate(slice(middle - near, middle))
    large = np.minimum(np.abs(step), np.sign(step) * np.log(factor)) >= math.log(_JUMP_FACTOR)
    return factor, np.where(large, 2 * tail, 1)
