"""Score the default forecast, and print the tables of docs/forecasting.md.

    python benchmarks/forecasts.py [real] [simulated]

"real" cuts each of Musa's 32 series at 40, 60 and 80% and forecasts the next 20%, beside the
Poisson forecast from pysrat 0.2.7's best fit by AIC, whose scores are in pysrat_backtest.csv.
"simulated" does the same on plain NHPPs, beside the posterior forecast of the true model.
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.stats import poisson

import bayes_srgm as bs
from bayes_srgm.selection.ranking import SCHEMES
from bayes_srgm.selection.scoring import central_share, crps

REPLICATES = 24


def _draws(answers: Any, horizon: float) -> Any:
    return answers.forecast(horizon).draws.values.ravel()


def real_case(case: dict[str, Any]) -> list[dict[str, Any]]:
    """One cut of one series, under each way of weighting the models."""
    known, actual = bs.dataset(case["data"]).until(case["known_until"]), case["actual"]
    ranking, rows = bs.compare(known, cores=1), []
    for scheme in SCHEMES:
        draws = _draws(ranking.average(scheme), case["forecast_until"] - case["known_until"])
        low, high = np.quantile(draws, [0.05, 0.95], method="inverted_cdf")
        ours = {"covered": low <= actual <= high, "central": central_share(draws, actual)}
        theirs = {"pysrat covered": case["covered"], "pysrat crps": case["crps"]}
        labels = {"weights": scheme, "system": case["data"].removesuffix("g")}
        rows.append(labels | ours | {"crps": crps(draws, actual)} | theirs)
    return rows


def real() -> None:
    cases = pd.read_csv(Path(__file__).with_name("pysrat_backtest.csv")).to_dict("records")
    results = Parallel(-1)(delayed(real_case)(case) for case in cases)
    table = pd.DataFrame([row for rows in results for row in rows])
    default = table[table["weights"] == SCHEMES[0]]
    for rows, by in ((default, "system"), (table, "weights")):
        means = rows.groupby(by, sort=False).mean(numeric_only=True)
        print(means.assign(ratio=means["crps"] / means["pysrat crps"]).round(3).to_string(), "\n")


def simulated_case(kind: int, replicate: int) -> dict[str, Any]:
    """A record from a plain NHPP, scored over the whole distribution of what could follow."""
    rng = np.random.default_rng([2, kind, replicate])
    faults, u = np.exp(rng.uniform(np.log(40), np.log(600))), rng.uniform
    truth = (
        bs.GoelOkumotoNHPP(faults, u(0.01, 0.04)),
        bs.DelayedS(faults, u(0.03, 0.07)),
        bs.WeibullNHPP(faults, u(0.7, 2.2), u(30, 70)),
        bs.MusaOkumoto(faults / 3, u(3, 20)),
    )[kind]
    cut = (40.0, 60.0, 80.0)[replicate % 3]
    stop = {"ends": np.arange(2, cut + 1, 2)} if replicate % 2 else {"end": cut}
    data = bs.simulate(truth, seed=rng, **stop).data
    mean = np.diff(truth.mean_value(np.array([cut, cut + 20])))
    outcomes = poisson.ppf((np.arange(50) + 0.5) / 50, mean)
    forecasts = {
        "average": _draws(bs.compare(data, cores=1).average(), 20),
        "true model": _draws(bs.fit(type(truth), data, cores=1, seed=rng), 20),
    }
    scores = {name: np.mean([crps(x, y) for y in outcomes]) for name, x in forecasts.items()}
    return {"truth": truth.name} | scores


def simulated() -> None:
    cases = (delayed(simulated_case)(kind, i) for kind in range(4) for i in range(REPLICATES))
    means = pd.DataFrame(Parallel(-1)(cases)).groupby("truth", sort=False).mean()
    means.loc["all"] = means.mean()
    print(means.assign(ratio=means["average"] / means["true model"]).round(3).to_string())


if __name__ == "__main__":
    for part in (real, simulated):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
