"""From the outcomes of fits to one tidy table, holding only running totals in memory."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from bayes_srgm.priors import Prior
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.studies.design import Cell, Replicates
from bayes_srgm.studies.fit_task import Outcome
from bayes_srgm.studies.store import Store

OK, DOUBTFUL, FAILED = "ok", "doubtful", "failed"
Row = dict[str, Any]

_COLUMNS: dict[str, Any] = {
    "data": object,
    "replicate": "Int64",
    "parameter": object,
    "fits": int,
    **dict.fromkeys(("mean", "sd", "median", "low", "high", "r_hat", "ess", "mcse"), float),
    **dict.fromkeys(("n", "log_evidence", "log_pcpo", "ks"), float),
    **dict.fromkeys(("truth", "bias", "bias_se", "rmse", "coverage"), float),
    "mle_fits": int,
    **dict.fromkeys(("mle", "mle_bias", "mle_rmse", "mle_coverage"), float),
    **dict.fromkeys(("engine", "status", "reason", "note"), object),
}
#: The columns that are the mean of a figure with another name.
_MEANS = {
    "bias": "error",
    "coverage": "covered",
    "mle_bias": "mle_error",
    "mle_coverage": "mle_covered",
}


@dataclass
class _Tally:
    """The count, mean, sum of squared deviations and range of a stream, by Welford's method."""

    count: int = 0
    mean: float = 0.0
    squares: float = 0.0
    least: float = math.inf
    most: float = -math.inf

    def add(self, x: float) -> None:
        self.count += 1
        step = x - self.mean
        self.mean += step / self.count if math.isfinite(step) else x
        self.squares += step * (x - self.mean)
        self.least, self.most = min(x, self.least), max(x, self.most)

    @property
    def root_mean_square(self) -> float:
        return math.hypot(self.mean, math.sqrt(self.squares / self.count))


class _Pool:
    """Some fits of one cell, which become a row for each quantity."""

    def __init__(self) -> None:
        self.tallies: dict[str, dict[str, _Tally]] = defaultdict(lambda: defaultdict(_Tally))
        self.engines: set[str] = set()
        self.fits = self.doubtful = 0
        self.doubt = ""

    def add(self, outcome: Outcome) -> _Pool:
        self.fits += 1
        self.engines.add(outcome["engine"])
        self.doubtful += bool(outcome["doubts"])
        self.doubt = self.doubt or " ".join(outcome["doubts"])
        for quantity, own in outcome["estimates"].items():
            figures, tallies = outcome["figures"] | own, self.tallies[quantity]
            if "truth" in own:
                figures["error"] = own["mean"] - own["truth"]
                if "mle" in own:
                    figures["mle_error"] = own["mle"] - own["truth"]
            for name, x in figures.items():
                tallies[name].add(x)
        return self

    def rows(self, failed: int = 0) -> Iterator[Row]:
        total, reasons = self.fits + failed, []
        if failed:
            reasons.append(f"{failed} of {total} fits failed and are left out.")
        if self.doubtful:
            share = f"{self.doubtful} of {total} fits are in doubt. The first: "
            reasons.append(share * (total > 1) + self.doubt)
        for quantity, tallies in self.tallies.items():
            yield _figures(tallies) | {
                "parameter": quantity,
                "fits": self.fits,
                "engine": ", ".join(sorted(self.engines)),
                "status": DOUBTFUL if reasons else OK,
                "reason": " ".join(reasons),
            }


def _figures(tallies: dict[str, _Tally]) -> Row:
    row = {name: tally.mean for name, tally in tallies.items() if name in _COLUMNS}
    row |= {column: tallies[name].mean for column, name in _MEANS.items() if name in tallies}
    row |= {"ess": tallies["ess"].least, "mle_fits": tallies.get("mle", _Tally()).count}
    if r_hat := tallies.get("r_hat"):
        row["r_hat"] = r_hat.most if math.isfinite(r_hat.mean) else r_hat.mean
    if error := tallies.get("error"):
        row["rmse"] = error.root_mean_square
        if error.count > 1:
            row["bias_se"] = math.sqrt(error.squares / (error.count - 1) / error.count)
    if error := tallies.get("mle_error"):
        row["mle_rmse"] = error.root_mean_square
    return row


def _rows(cell: Cell, outcomes: Iterable[tuple[int, Outcome]], pooled: bool) -> list[Row]:
    pool, rows = _Pool(), list[Row]()
    for replicate, outcome in outcomes:
        number = {"replicate": replicate if isinstance(cell.source, Replicates) else None}
        if "failure" in outcome:
            nothing = {"parameter": "", "fits": 0, "mle_fits": 0, "engine": ""}
            rows.append(number | nothing | {"status": FAILED, "reason": outcome["failure"]})
        elif pooled:
            pool.add(outcome)
        else:
            rows += (number | row for row in _Pool().add(outcome).rows())
    return [*pool.rows(failed=len(rows)), *rows]


def _labels(cell: Cell, parameters: list[str]) -> Row:
    def text(argument: Prior | float | None) -> str:
        return "default" if argument is None else repr(argument).removesuffix(".0")

    own = cell.model.arguments
    priors = {f"prior_{name}": text(own[name]) if name in own else "" for name in parameters}
    return {"model": cell.name, **priors, "data": cell.data_name, "note": cell.note}


def tabulate(cells: list[Cell], store: Store, pooled: bool) -> pd.DataFrame:
    """The table of `study`."""
    given = (k for cell in cells for k, x in cell.model.arguments.items() if x is not None)
    parameters, rows = list(dict.fromkeys(given)), list[Row]()
    for cell in cells:
        labels = _labels(cell, parameters)
        rows += (labels | row for row in _rows(cell, store.outcomes(cell), pooled))
    columns = ["model", *(f"prior_{name}" for name in parameters), *_COLUMNS]
    numeric = {name: kind for name, kind in _COLUMNS.items() if kind is not object}
    return pd.DataFrame(rows, columns=columns).astype(numeric)
