"""What several of the papers plot or tabulate."""

from __future__ import annotations

from collections.abc import Callable, Mapping

import numpy as np

from bayes_srgm.classical.descriptive import describe
from bayes_srgm.classical.mle import mle
from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.laplace_factor import CRITICAL
from bayes_srgm.data.records import Data
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.papers.reproduction import Curve, Panel, Row, side_by_side
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array

Functions = Mapping[str, Callable[[Array], Array]]
_STATISTICS = ("mean", "sd", "median", "skewness", "excess_kurtosis")


def lines(functions: Functions, end: float, start: float = 1e-4) -> list[Curve]:
    """Each function up to ``end``, from the share ``start`` of that."""
    x = np.geomspace(start, 1, 400) * end
    return [Curve(label, x, function(x)) for label, function in functions.items()]


def intensity(model: NHPP) -> Callable[[Array], Array]:
    """The slope of a model's mean value."""
    return lambda t: np.exp(model.log_intensity(t))


def growth(title: str, unit: str, means: Functions, data: Data, end: float = 0) -> Panel:
    """Mean values over the failures seen, by default as far as those go."""
    seen = Curve("failures seen", *data.cumulative(), "points")
    return Panel(title, unit, "failures", [seen, *lines(means, end or data.end)])


def reliability(title: str, unit: str, means: Functions, data: Data, longest: float) -> Panel:
    """The chance of no failure in a mission that starts at the end of the data."""
    chances = {
        label: lambda x, m=m: np.exp(m(np.array(data.end)) - m(data.end + x))
        for label, m in means.items()
    }
    return Panel(title, f"mission ({unit})", "reliability", lines(chances, longest), levels=(1,))


def mse(mean_value: Callable[[Array], Array], data: Data, estimated: int) -> float:
    """A curve's mean squared error, allowing for this many estimated parameters."""
    times, seen = data.cumulative()
    return float(((mean_value(times) - seen) ** 2).sum() / (data.n - estimated))


def maximum(printed: Model, free: str, data: Data) -> dict[str, Row]:
    """The printed estimates of the parameters named in ``free`` beside their MLEs, and log L."""
    best = mle(printed.replace(**dict.fromkeys(free.split())), data)
    rows: dict[str, Row] = {k: (printed.arguments[k], None, best.params[k]) for k in free.split()}
    return rows | {"log L": (None, mle(printed, data).loglik, best.loglik)}


def gap_statistics(data: Data, printed: tuple[float | None, ...] = (None,) * 5) -> pd.DataFrame:
    """The mean, sd, median, skewness and excess kurtosis of the gaps."""
    gaps, pairs = describe(data), zip(_STATISTICS, printed, strict=True)
    return side_by_side({k.replace("_", " "): (x, gaps[k], gaps[k]) for k, x in pairs}, "statistic")


def trend(data: Data) -> Panel:
    """The running Laplace factor, between the limits within which it shows no trend."""
    running = laplace(data).running.to_numpy()[1:]
    curve = Curve("Laplace factor", np.arange(2, len(running) + 2), running)
    title = f"Between -{CRITICAL} and {CRITICAL}, no trend is shown"
    return Panel(title, "failure number", "Laplace factor", [curve], levels=(-CRITICAL, CRITICAL))
