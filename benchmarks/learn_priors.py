"""Learn LatentRate's priors from a corpus of releases; cases.py describes the folder.

    python benchmarks/learn_priors.py CORPUS > priors.csv

Use the result as bs.LatentRate(table="priors.csv"). Each release is fitted once under broad
priors. Expectation-maximisation then reweights those draws until the log-normal priors are the
ones under which the releases are most likely (empirical Bayes).
"""

from __future__ import annotations

import argparse
import sys
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from cases import FEWEST_BUGS, family_of, weekly_counts
from outcomes import CACHE
from scipy.special import softmax

import bayes_srgm as bs
from bayes_srgm.models.spans import BURST_SHARE

#: The median, in weeks, and the spread of the priors that the draws are made under.
BROAD = pd.DataFrame(
    {
        "rate": (3, 1.4),
        "onset": (10, 1.6),
        "life": (30, 1.3),
        "thin": (0.2, 1.5),
        "tail": (0.1, 1.8),
        "dispersion": (0.1, 1.4),
    },
    index=["median", "spread"],
).T.rename_axis("parameter")
WEEKS, DRAWS, ROUNDS = 156, 2000, 40
#: The broad priors count as this many releases, which keeps a small corpus from overconfidence.
BROAD_WORTH = 2
#: No prior is narrower: a corpus has few families, and the next may be unlike all of them.
LEAST_SPREAD = 0.8


@dataclass(frozen=True)
class Release:
    """Draws of one release's log parameters under the broad priors, a row each."""

    product: str
    draws: np.ndarray


def _draws(counts: np.ndarray) -> np.ndarray:
    path = CACHE / "broad" / f"{zlib.crc32(counts.tobytes() + BROAD.to_csv().encode())}.npy"
    if not path.exists():
        in_weeks = np.log(np.where(BROAD.index == "dispersion", BURST_SHARE * len(counts), 1))
        mu = np.log(BROAD["median"]) - in_weeks
        model = bs.LatentRate(**{k: bs.LogNormal(mu[k], BROAD["spread"][k]) for k in BROAD.index})
        data = bs.FailureCounts(counts, unit="weeks")
        fit = bs.fit(model, data, engine="exact", draws=DRAWS, chains=1, seed=1)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, np.log([fit.draws[name][0] for name in BROAD.index]).T + in_weeks)
    return np.load(path)


def fitted(corpus: Path) -> list[Release]:
    return [
        Release(product, _draws(counts[:WEEKS]))
        for (product, _), counts in weekly_counts(corpus).items()
        if counts[:WEEKS].sum() >= FEWEST_BUGS
    ]


def learn(releases: list[Release]) -> pd.DataFrame:
    """The table of priors. A family of n releases has the weight of the square root of n."""
    draws = np.array([one.draws for one in releases])
    families = pd.Series([family_of(one.product) for one in releases])
    weights = families.map(families.value_counts()).to_numpy() ** -0.5
    weights = np.append(weights / weights.mean(), BROAD_WORTH)
    mu, sigma = broad = np.log(BROAD["median"]).to_numpy(), BROAD["spread"].to_numpy()
    drawn_under = (((draws - mu) / sigma) ** 2).sum(axis=2) / 2
    for _ in range(ROUNDS):
        shares = softmax(drawn_under - (((draws - mu) / sigma) ** 2).sum(axis=2) / 2, axis=1)
        first, second = (np.einsum("rd,rdp->rp", shares, draws**power) for power in (1, 2))
        mu = np.average([*first, broad[0]], axis=0, weights=weights)
        square = np.average([*second, broad[0] ** 2 + broad[1] ** 2], axis=0, weights=weights)
        sigma = np.maximum(np.sqrt(square - mu**2), LEAST_SPREAD)
    return pd.DataFrame({"median": np.exp(mu), "spread": sigma}, BROAD.index)


def tables_without_each_family(corpus: Path) -> dict[str, Path]:
    """For each family, a table that was learned from the others."""
    releases, paths = fitted(corpus), {}
    for family in {family_of(one.product) for one in releases}:
        paths[family] = path = CACHE / "broad" / f"without {family}.csv"
        if not path.exists():
            learn([one for one in releases if family_of(one.product) != family]).to_csv(path)
    return paths


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("corpus", type=Path)
    learn(fitted(parser.parse_args().corpus)).to_csv(sys.stdout, float_format="%.3g")
