"""Score the default average, and print the tables of docs/evidence.md.

    python benchmarks/forecasts.py [--corpus FOLDER] [SET ...]

The sets are those of cases.py, and "history". All but musa and simulated need a corpus. Whatever
is learned, the priors and the rule for the weights, is learned without the family being scored.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from cases import SETS, pysrat_scores
from learn_weights import LEARNED_FROM, learn, without
from mixtures import Mixtures, mixtures

from bayes_srgm.selection.weighting import DEFAULT


def _left_out_weights(scored: Mixtures, training: list[Mixtures]) -> np.ndarray:
    weights = np.empty(scored.scores.shape)
    for family in set(scored.families):
        own = scored.families == family
        rule = learn(without(training, family)) if training else DEFAULT
        weights[own] = scored.weights(rule)[own]
    return weights


def table(scored: Mixtures, training: list[Mixtures]) -> pd.DataFrame:
    """A row for each case."""
    weights, columns = _left_out_weights(scored, training), {"family": scored.families}
    crps, held = scored.crps(weights), scored.held(weights)
    for i, horizon in enumerate(scored.horizons):
        columns |= {f"holds {horizon}": held[:, i], f"CRPS {horizon}": crps[:, i]}
    for name, below in scored.below.items():
        share = (weights * below).sum(axis=1)
        if name == "left":
            columns["refuted"] = share >= 0.95
        else:
            columns[f"holds {name}"] = (share >= 0.05) & (share < 0.95)
    return pd.DataFrame(columns, scored.names)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*")
    parser.add_argument("--corpus", type=Path)
    options = parser.parse_args()
    training = [mixtures(name, options.corpus) for name in LEARNED_FROM if options.corpus]
    for name in options.sets or ([*SETS, "history"] if options.corpus else ["musa", "simulated"]):
        rows = table(mixtures(name, options.corpus), training)
        if name == "musa":
            rows["pysrat CRPS"] = pysrat_scores()["crps"]
        if name == "history":
            plain = table(mixtures("releases", options.corpus), training)
            rows["CRPS 104 without"] = plain["CRPS 104"]
        means = rows.groupby("family").mean()
        means.loc["all"] = rows.mean(numeric_only=True)
        print(f"{name}, {len(rows)} cases\n{means.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
