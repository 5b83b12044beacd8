"""How often the verdict's rules for spikes, jumps and bad misses fire, with and without cause.

python benchmarks/false_alarms.py [RECORDS]
"""

from __future__ import annotations

import sys

import numpy as np

import bayes_srgm as bs
from bayes_srgm.checks.track_record import Backtest, bad_misses
from bayes_srgm.data.bundled import SOURCES
from bayes_srgm.data.records import Data
from bayes_srgm.posterior.anomalies import Periods, jump, spikes

#: Mean value functions on the unit interval.
CURVES = (
    lambda t: t,
    lambda t: 1 - np.exp(-3 * t),
    lambda t: 1 - np.exp(-8 * t),
    lambda t: 1 - (1 + 6 * t) * np.exp(-6 * t),
    lambda t: 1 - np.exp(-((2 * t) ** 3)),
    lambda t: np.log1p(50 * t),
    lambda t: t**0.4,
    lambda t: t**2,
)
#: The coefficient of variation of the gamma factor on each period's rate.
BURSTS = {"smooth": 0.0, "bursty": 0.5, "very bursty": 1.5}


def simulated(rng: np.random.Generator, kind: str, variation: float, fault: str) -> Data:
    """A record of 10 to 100 periods with 3 to 30 failures in each, on average.

    Times have 100 periods with a fifth as many failures each. In fewer periods, each burst would
    last long enough to be a real step in the rate.
    """
    length = 100 if kind == "times" else int(rng.choice([10, 16, 26, 52, 100]))
    means = np.diff(CURVES[rng.integers(len(CURVES))](np.linspace(0, 1, length + 1)))
    means *= rng.choice([3, 10, 30]) / means.mean() / (5 if kind == "times" else 1)
    if fault == "jump":  # From a steady rate, so that the jump is not hidden in a run of zeros.
        means = np.full(length, means.mean())
        means[rng.integers(length // 4, 0.85 * length) :] *= 10
    if variation:
        means *= rng.gamma(variation**-2, variation**2, length)
    counts = rng.poisson(means)
    if fault == "spike":
        counts[rng.integers(length)] += 20 * counts.max()
    if kind == "counts":
        return bs.FailureCounts(counts)
    times = np.repeat(np.arange(length), counts) + rng.random(counts.sum())
    return bs.FailureTimes(np.sort(times), length)


def alarms(data: Data) -> tuple[bool, bool]:
    periods = Periods.of(data)
    found = spikes(periods)
    return bool(found), jump(periods.without(found)) is not None


def missed_badly(rng: np.random.Generator, variation: float) -> bool:
    """Whether four forecasts that have exactly the right distribution show a bad miss."""
    mean, forecasts = rng.choice([5, 20, 100]), []
    for cut in range(4):
        factors = rng.gamma(variation**-2, variation**2, 1001) if variation else np.ones(1001)
        draws = rng.poisson(mean * factors)
        forecasts.append((cut, cut + 1.0, draws[0], draws[1:]))
    return not bad_misses(Backtest.of(forecasts, 0.9)).empty


def main(records: int) -> None:
    rng = np.random.default_rng(0)
    print(
        "| Records | False spike | False jump | Spike found | Jump found |\n|---|---|---|---|---|"
    )
    for name, variation in BURSTS.items():
        for kind in ("counts", "times"):
            shares = {}
            for fault in ("none", "spike", "jump"):
                found = [alarms(simulated(rng, kind, variation, fault)) for _ in range(records)]
                shares[fault] = np.mean(found, axis=0)
            row = (*shares["none"], shares["spike"][0], shares["jump"][1])
            print(f"| {name} {kind} |", " | ".join(f"{share:.1%}" for share in row), "|")
    for name, variation in BURSTS.items():
        share = np.mean([missed_badly(rng, variation) for _ in range(records)])
        print(f"A bad miss by true forecasts of {name} counts: {share:.1%}")
    bundled = {name: alarms(bs.dataset(name)) for name in SOURCES}
    for place, what in enumerate(("spike", "jump")):
        names = [name for name, found in bundled.items() if found[place]]
        print(f"Of {len(bundled)} bundled sets, these have a {what}: {', '.join(names) or 'none'}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
