"""Learn the rule for the default weights from forecasts of releases, trackers and Musa's systems.

    python benchmarks/learn_weights.py CORPUS

The rule has the least CRPS, taken relative to that of equal weights. A set of n cases, and
within it a family of n cases, has the weight of the square root of n. A corpus has few families,
so the rule is shrunk towards round figures.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from mixtures import Mixtures, mixtures
from scipy.optimize import minimize

from bayes_srgm.selection.weighting import Rule

LEARNED_FROM = ("releases", "trackers", "musa")
EQUAL = Rule((1, 1, 0, 1), 1e-9)
#: The tempering and the three shares that the rule is shrunk towards, and how hard.
ROUND, SHRINKAGE = np.log([0.25, 30, 4, 4]), 0.002


def without(sets: list[Mixtures], family: str) -> list[Mixtures]:
    return [one.only(one.families != family) for one in sets]


def learn(sets: list[Mixtures]) -> Rule:
    def rule(x: np.ndarray) -> Rule:
        return Rule((*np.exp(x[1:]), 1), np.exp(x[0]))

    worth = []
    for one in sets:
        families = pd.Series(one.families)
        counts = families.map(families.value_counts()).to_numpy()[:, None] ** -0.5
        equal = (counts * one.crps(one.weights(EQUAL))).sum(axis=0)
        worth.append(len(counts) ** 0.5 * counts / equal)

    def loss(x: np.ndarray) -> float:
        pairs = zip(sets, worth, strict=True)
        relative = sum((w * one.crps(one.weights(rule(x)))).sum(axis=0).mean() for one, w in pairs)
        total = sum(len(one.names) ** 0.5 for one in sets)
        return relative / total + SHRINKAGE * ((x - ROUND) ** 2).sum()

    return rule(minimize(loss, ROUND, method="L-BFGS-B", tol=1e-7).x)


if __name__ == "__main__":
    print(repr(learn([mixtures(name, Path(sys.argv[1])) for name in LEARNED_FROM])))
