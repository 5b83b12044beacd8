"""What effort and covariates do for the default forecast, and how long pooling takes.

    python benchmarks/planning.py effort|useless|real [--cases N] [--cache FOLDER]
    python benchmarks/planning.py pool [--model NAME] [--corpus FOLDER PRODUCT]

The records are simulated: 20 periods and then 5 to forecast, from exponential, delayed-S and
logarithmic growth in turn. With --cache, a run that is stopped goes on where it left off.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_srgm as bs
from bayes_srgm.checks.scoring import crps
from bayes_srgm.data.observations import Observations
from bayes_srgm.selection.weighting import running_weights

PAST, AHEAD = 20, 5
#: Each forecast has this many draws, and is scored against this many futures of its record.
DRAWS, FUTURES = 2000, 100
#: Mean values against the share of the past's testing, for a size and a speed.
CURVES = (
    lambda x, size, speed: -size * np.expm1(-speed * x),
    lambda x, size, speed: size * (1 - (1 + 2 * speed * x) * np.exp(-2 * speed * x)),
    lambda x, size, speed: size / 3 * np.log1p(4 * speed * x),
)


def simulated(case: int, pace: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
    """The past's failures by period, and the totals of many futures, at this pace of testing."""
    clock = np.append(0, pace.cumsum()) / pace[:PAST].sum()
    size, speed = rng.lognormal(np.log(250), 0.5), rng.uniform(0.6, 1.8)
    means = np.diff(CURVES[case % len(CURVES)](clock, size, speed))
    return rng.poisson(means[:PAST]), rng.poisson(means[PAST:].sum(), FUTURES)


def draws(average: bs.Average, **plan: object) -> np.ndarray:
    return average.forecast(AHEAD, **plan).draws.values.ravel()


def effort(case: int) -> dict[str, np.ndarray]:
    """Effort is uneven, and the plan is two to four times more or less than the past."""
    rng = np.random.default_rng([1, case])
    hours = rng.lognormal(np.log(100), 0.6, PAST + AHEAD)
    hours[PAST:] *= rng.uniform(2, 4) ** (1 if case % 2 else -1)
    seen, futures = simulated(case, hours, rng)
    data = bs.FailureCounts(seen, effort=hours[:PAST])
    average = bs.compare(data, cores=1).average(draws=DRAWS)
    return {
        "actual": futures,
        "without": draws(average),
        "with": draws(average, effort=hours[PAST:]),
    }


def covariates(case: int, effects: list[float]) -> dict[str, np.ndarray]:
    """Each covariate's plan lies about one of its sds from its past."""
    rng = np.random.default_rng([2, case])
    x = rng.normal(size=(len(effects), PAST + AHEAD))
    x[:, PAST:] = x[:, PAST:] / 2 + rng.choice([-1, 1], (len(effects), 1))
    seen, futures = simulated(case, np.exp(effects @ x), rng)
    past, plan = ({f"x{i}": row[rows] for i, row in enumerate(x)} for rows in np.s_[:PAST, PAST:])
    ranking = bs.compare(bs.FailureCounts(seen, covariates=past), cores=1)
    average = ranking.average(draws=DRAWS)
    # The other models' fits are those of the record without covariates, so they serve twice.
    plain = {name: fit for name, fit in average.fits.items() if not fit.covariates}
    scores, obs = {name: ranking.pcpo[name] for name in plain}, Observations.of(ranking.data)
    weights = running_weights("predictive", ranking.models, scores, obs)
    without = bs.Average.of(plain, weights.iloc[-1], draws=DRAWS)
    using = {name: fit for name, fit in average.fits.items() if fit.covariates}
    alone = bs.Average.of(using, average.weights[list(using)], draws=DRAWS) if using else without
    return {
        "actual": futures,
        "without": draws(without),
        "with": draws(average, covariates=plan),
        "alone": draws(alone, covariates=plan),
        "weight": average.weights[list(using)].sum(),
    }


STUDIES = {
    "effort": effort,
    "useless": lambda case: covariates(case, [0.0, 0.0, 0.0]),
    "real": lambda case: covariates(case, [0.5]),
}


def scored(forecast: np.ndarray, actual: np.ndarray) -> dict[str, float]:
    low, high = np.quantile(forecast, [0.05, 0.95], method="inverted_cdf")
    return {
        "crps": np.mean([crps(forecast, y) for y in actual]),
        "log_crps": np.mean([crps(np.log1p(forecast), np.log1p(y)) for y in actual]),
        "held": np.mean((low <= actual) & (actual <= high)),
    }


def forecasts(study: str, cases: int, cache: Path | None) -> None:
    rows = []
    for case in range(cases):
        if (path := cache and cache / f"{study}{case}.npz") and path.exists():
            rows.append(dict(np.load(path)))
            continue
        rows.append(STUDIES[study](case))
        if path:
            path.parent.mkdir(parents=True, exist_ok=True)
            np.savez(path, **rows[-1])
    scores = {
        name: pd.DataFrame([scored(row[name], row["actual"]) for row in rows])
        for name in ("without", "with", "alone")
        if name in rows[0]
    }
    table = pd.DataFrame({name: found.mean() for name, found in scores.items()})
    table["ratio"] = table["with"] / table["without"]
    table["its se"] = (scores["with"] - table["ratio"] * scores["without"]).sem() / table["without"]
    print(f"{study}, {cases} records\n{table.round(3)}")
    if "alone" in scores:
        weight = np.mean([row["weight"] for row in rows])
        print(f"alone: the models with covariates, whose mean weight is {weight:.2f}")


def pool(model: str, corpus: list[str] | None) -> None:
    """Ten releases of two years each: a product's first in a corpus, or else simulated ones."""
    if corpus:
        table = pd.read_csv(Path(corpus[0]) / "releases.csv", dtype={"release": str})
        groups = list(table[table["product"] == corpus[1]].groupby("release", sort=False))[:10]
        releases = {name: bs.FailureCounts(rows["bugs"][:104]) for name, rows in groups}
    else:
        base = bs.WeibullNHPP(
            bs.LogNormal(5, 0.7), shape=bs.LogNormal(0.3, 0.2), scale=bs.LogNormal(3.5, 0.3)
        )
        truth = bs.Overdispersed(base, dispersion=0.3)
        releases = {i: bs.simulate(truth, ends=range(1, 105), seed=i).data for i in range(10)}
    for run, settings in (("compiling", {"draws": 10, "tune": 20, "chains": 1}), ("sampling", {})):
        began, used = time.perf_counter(), time.process_time()
        pooled = bs.pool(model, releases, seed=0, cores=4, **settings)
        diverged = int(pooled.idata["sample_stats"]["diverging"].sum())
        print(
            f"{run}: {time.perf_counter() - began:.0f} s ({time.process_time() - used:.0f} s of "
            f"CPU), {diverged} divergences"
        )
    print(
        pooled, f"Least effective sample size: {pooled.summary()['ess_bulk'].min():.0f}", sep="\n"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=[*STUDIES, "pool"])
    parser.add_argument("--cases", type=int, default=24)
    parser.add_argument("--model", default="weibull")
    parser.add_argument("--cache", type=Path)
    parser.add_argument("--corpus", nargs=2, metavar=("FOLDER", "PRODUCT"))
    asked = parser.parse_args()
    warnings.simplefilter("ignore", bs.ReliabilityWarning)
    if asked.study == "pool":
        pool(asked.model, asked.corpus)
    else:
        forecasts(asked.study, asked.cases, asked.cache)
