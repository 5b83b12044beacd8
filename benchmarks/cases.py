"""The records that forecasts are scored on, each cut short, with what came after the cut.

A corpus is a folder with two files. releases.csv has the columns product, release, week and bugs.
index.csv has product, release and start, the date of week 1.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayes_srgm as bs

#: Products that share releases count as one family, which is left out of the learning whole.
RELATED = {"hdfs": "hadoop", "yarn": "hadoop"}
FEWEST_BUGS = 10
#: `compare` scores every observation of a record with no more failures than this.
UNCONDENSED = 2000


@dataclass(frozen=True)
class Case:
    """The data up to a cut, and the failures within each horizon and in all the time after it.

    For a simulated record, ``truth`` has the intensity at the cut, a mission and its survival.
    """

    name: str
    family: str
    data: Any
    horizons: tuple[float, ...]
    actual: tuple[float, ...]
    later: float = 0
    truth: tuple[float, float, float] | None = None
    #: The same record at a later cut, if its PCPO rows begin with this one's.
    longer: Any = None
    #: The product's earlier releases, as they stood on the day of the cut.
    history: tuple[Any, ...] | None = None


def family_of(product: str) -> str:
    return RELATED.get(product, product.split("-")[0])


def weekly_counts(corpus: Path) -> dict[tuple[str, str], np.ndarray]:
    """The bugs in each week, by product and release."""
    table = pd.read_csv(corpus / "releases.csv", dtype={"release": str}).sort_values("week")
    return {key: rows["bugs"].to_numpy() for key, rows in table.groupby(["product", "release"])}


def _longest(known: Any, records: list[Any]) -> Any:
    """The longest of these cuts of a record whose observations begin with those of ``known``."""
    if isinstance(known, bs.FailureTimes) and known.end > known.times[-1]:
        return None
    return max([known, *(one for one in records if one.n <= UNCONDENSED)], key=lambda x: x.end)


def _cut(
    name: str, product: str, counts: np.ndarray, cuts: Sequence[int], horizons: tuple[int, ...]
) -> Iterator[Case]:
    cuts = [c for c in cuts if counts[:c].sum() >= FEWEST_BUGS and len(counts) >= c + horizons[-1]]
    records = [bs.FailureCounts(counts[:cut], unit="weeks") for cut in cuts]
    for cut, known in zip(cuts, records, strict=True):
        actual, label = tuple(counts[cut:][:one].sum() for one in horizons), f"{name} at {cut}"
        later, longer = counts[cut:].sum(), _longest(known, records)
        yield Case(label, family_of(product), known, horizons, actual, later, None, longer)


def releases(corpus: Path) -> Iterator[Case]:
    for (product, release), counts in weekly_counts(corpus).items():
        yield from _cut(f"{product} {release}", product, counts, (13, 26, 52), (13, 104))


def _index(corpus: Path) -> pd.DataFrame:
    return pd.read_csv(corpus / "index.csv", dtype={"release": str}, parse_dates=["start"])


def with_history(corpus: Path) -> Iterator[Case]:
    """The releases that are cut at 13 and 26 weeks, each with those that began before it."""
    series = weekly_counts(corpus)
    for product, rows in _index(corpus).sort_values("start").groupby("product"):
        for release, start in zip(rows["release"], rows["start"], strict=True):
            earlier = rows[rows["start"] < start]
            leads = list(
                zip(earlier["release"], (start - earlier["start"]).dt.days // 7, strict=True)
            )
            counts = series[product, release]
            for case in _cut(f"{product} {release}", product, counts, (13, 26), (13, 104)):
                known = (series[product, one][: lead + int(case.data.end)] for one, lead in leads)
                history = tuple(bs.FailureCounts(x, unit="weeks") for x in known if x.any())
                yield replace(case, longer=None, history=history)


def trackers(corpus: Path) -> Iterator[Case]:
    """Each product's releases added up by date, which need not fade."""
    series = weekly_counts(corpus)
    for product, rows in _index(corpus).groupby("product"):
        first = (rows["start"] - rows["start"].min()).dt.days // 7
        parts = [
            pd.Series(counts := series[product, release], week + np.arange(len(counts)))
            for release, week in zip(rows["release"], first, strict=True)
        ]
        total = pd.concat(parts).groupby(level=0).sum()
        counts = total.reindex(range(total.index.max() + 1), fill_value=0).to_numpy()
        yield from _cut(product, product, counts, (52, 104, 208), (13, 52))


def pysrat_scores() -> pd.DataFrame:
    """Musa's 32 series cut at 40, 60 and 80%, with the scores of pysrat 0.2.7's best fit by AIC."""
    table = pd.read_csv(Path(__file__).with_name("pysrat_backtest.csv"))
    return table.set_index(table["data"] + " at " + table["cut"].astype(str))


def musa(_: Path | None = None) -> Iterator[Case]:
    table = pysrat_scores()
    for name, row in table.iterrows():
        whole = bs.dataset(row["data"])
        known, horizon = whole.until(row["known_until"]), row["forecast_until"] - row["known_until"]
        system = row["data"].removesuffix("g")
        cuts = [whole.until(t) for t in table.loc[table["data"] == row["data"], "known_until"]]
        later, longer = whole.n - known.n, _longest(known, cuts)
        yield Case(name, system, known, (horizon,), (row["actual"],), later, None, longer)


def _stepped(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.where(t < rng.uniform(0.3, 0.8), 1, rng.choice([0.2, 0.33, 3.0]))


def _wandering(t: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A random walk in the log rate, with a standard deviation of 1 over the record."""
    return np.exp(rng.normal(0, np.sqrt(t[1] - t[0]), len(t)).cumsum())


#: The shape of the rate, over time in units of the record's length.
SHAPES: dict[str, Callable[[np.ndarray, np.random.Generator], np.ndarray]] = {
    "constant": lambda t, rng: np.ones(len(t)),
    "exponential": lambda t, rng: np.exp(-rng.uniform(1, 3.5) * t),
    "delayed-s": lambda t, rng: t * np.exp(-rng.uniform(2, 6) * t),
    "stepped": _stepped,
    "wandering": _wandering,
}


def simulated(_: Path | None = None, replicates: int = 12) -> Iterator[Case]:
    """Records of 30 to 300 failures in 40 units of time, drawn without the package's models."""
    end, cells, ahead = 40.0, 2000, 500
    edges = np.arange(cells + ahead + 1) * end / cells
    for replicate in range(replicates):
        for number, (name, shape) in enumerate(SHAPES.items()):
            for kind in ("times", "counts"):
                rng = np.random.default_rng([replicate, number, kind == "times"])
                mean = shape((edges[1:] + edges[:-1]) / (2 * end), rng)
                mean *= 30 * 10 ** rng.random() / mean[:cells].sum()
                counts = rng.poisson(mean)
                if kind == "times":
                    starts = np.repeat(edges[:cells], counts[:cells])
                    data = bs.FailureTimes(
                        np.sort(starts + edges[1] * rng.random(len(starts))), end
                    )
                else:
                    data = bs.FailureCounts(counts[:cells].reshape(int(end), -1).sum(axis=1))
                mission = 1 + int(min(0.5 / mean[cells], ahead - 1))
                survival = np.exp(-mean[cells : cells + mission].sum())
                truth = (mean[cells - 1] / edges[1], edges[mission], survival)
                label, later = f"{name} as {kind}", counts[cells:].sum()
                yield Case(f"{label} {replicate}", label, data, (end / 4,), (later,), 0, truth)


SETS = {cases.__name__: cases for cases in (releases, trackers, musa, simulated)}
