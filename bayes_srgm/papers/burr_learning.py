"""Kim and Kim (2011): the Burr model with a learning factor eta, on the NTDS failures."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from bayes_srgm.classical.mle import mle
from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.bundled import dataset
from bayes_srgm.data.laplace_factor import CRITICAL
from bayes_srgm.data.records import FailureTimes
from bayes_srgm.models.formulas.finite import BurrLearning, BurrNHPP
from bayes_srgm.papers.curves import Functions, gap_statistics, growth, mse, reliability, trend
from bayes_srgm.papers.reproduction import Curve, Panel, Reproduction, Style
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array

CITATION = (
    "Kim and Kim (2011), The Study of Software Reliability Model from the Perspective of "
    "Learning Effects for Burr Distribution"
)
#: The paper's unit of time, in days.
_UNIT = 1e4
#: eta -> theta, b and MSE.
_PRINTED = {
    0.1: (31.99049, 1.005806, 419.74),
    0.2: (28.91977, 1.004303, 291.09),
    0.3: (27.54029, 1.007802, 278.66),
    0.4: (27.07625, 1.008703, 260.82),
    0.5: (26.94113, 1.007097, 258.03),
    0.6: (26.62777, 1.010501, 253.08),
    0.7: (26.49463, 1.011605, 237.95),
    0.8: (26.32404, 1.014906, 247.60),
    0.9: (26.00840, 1.024702, 245.18),
}
_PRINTED_R2 = 0.813
#: In the order of `gap_statistics`.
_PRINTED_GAPS = (9.62, 17.79, 5.5, 4.21, 19.07)
#: The values of eta that the figures show.
_DRAWN = (0.1, 0.5, 0.9)


def _printed_F(eta: float, days: Any) -> Any:
    """The paper's F at its b. It starts above 1 and falls."""
    t, b, gamma = days / _UNIT, _PRINTED[eta][1], 1 - eta
    return (b - gamma - gamma * t) / ((1 + t) * eta)


def _printed_mean_value(eta: float, days: Array) -> Array:
    return _PRINTED[eta][0] * _printed_F(eta, days)


def _model(eta: float) -> BurrLearning:
    """The valid model with the paper's two free parameters, on its clock."""
    return BurrLearning(scale=_UNIT, eta=eta)


def _sweep(data: FailureTimes) -> pd.DataFrame:
    times, seen = data.cumulative()
    rows = {}
    for eta, (theta, b, printed_mse) in _PRINTED.items():
        best, curve = mle(_model(eta), data), partial(_printed_mean_value, eta)
        rows[eta] = {
            "theta printed": theta,
            "theta as printed": data.n / _printed_F(eta, data.end),
            "theta correct": best.params["omega"],
            "b printed": b,
            "b correct": best.params["b"],
            "MSE printed": printed_mse,
            "MSE as printed": mse(curve, data, 2),
            "MSE correct": best.mse,
            "R^2 printed": _PRINTED_R2,
            "R^2 as printed": np.corrcoef(curve(times), seen)[0, 1] ** 2,
            "R^2 correct": best.r2,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("eta")


def _figures(data: FailureTimes, sweep: pd.DataFrame) -> dict[str, list[Panel]]:
    best = {eta: _model(eta).at(**mle(_model(eta), data).params) for eta in _DRAWN}
    means: dict[str, Functions] = {
        "As printed": {f"eta {eta}": partial(_printed_mean_value, eta) for eta in _DRAWN},
        "Correct": {f"eta {eta}": model.mean_value for eta, model in best.items()},
    }

    def errors(source: str, style: Style = "line") -> Curve:
        return Curve(source, sweep.index.to_numpy(), sweep[f"MSE {source}"].to_numpy(), style)

    return {
        "laplace": [trend(data)],
        "mean-value": [growth(source, "days", m, data) for source, m in means.items()],
        "reliability": [reliability(source, "days", m, data, 50) for source, m in means.items()],
        "mse": [
            Panel("As printed", "eta", "MSE", [errors("printed", "points"), errors("as printed")]),
            Panel("Correct", "eta", "MSE", [errors("correct")]),
        ],
    }


def reproduce(seed: int) -> Reproduction:
    """The paper's tables and figures. Nothing is drawn at random."""
    data = dataset("ntds")
    assert isinstance(data, FailureTimes)
    sweep, burr = _sweep(data), mle(BurrNHPP(), data)
    days = (sweep["b printed"].to_numpy() - 1) * _UNIT
    from_pole = np.abs(days[:, None] - data.times).min(axis=1).max()
    recomputed, correct = sweep["MSE as printed"], sweep["MSE correct"]
    differing = sweep.index[(sweep["MSE printed"] - recomputed).abs() > 0.01]
    sse, factor = burr.mse * (data.n - len(burr.params)), laplace(data)
    differences = [
        "The paper's F(t) = (b - gamma - gamma t) / ((1 + t) eta) starts above 1 and falls, so it "
        "is no distribution: its mean value falls with time and its reliability exceeds 1. The "
        "correct columns fit BurrLearning, which solves the same learning equation, on the "
        "paper's clock of 10,000 days.",
        f"Each printed b is 1 plus a failure time on that clock, to within {from_pole:.2f} days. "
        "The score has a pole at each such point and changes sign there, which stops a "
        "bisection as a root would.",
        "From the printed b, theta = n / F(T) comes back for every eta, and the MSE for all but "
        f"eta = {', '.join(map(str, differing))}.",
        f"The paper's winner, eta = 0.7, has an MSE of {recomputed[0.7]:.2f} by its own formula "
        f"and not {_PRINTED[0.7][2]}. The least is then at eta = {recomputed.idxmin()}.",
        f"The printed R^2 of {_PRINTED_R2} is a squared correlation, which does not notice that "
        "the curve falls while the failures rise. It is the same for every eta.",
        f"With the valid model, learning does help: the MSE falls from {correct.iloc[0]:.2f} at "
        f"eta = 0.1 to its least, {correct.min():.2f}, at {correct.idxmin()}. But plain Burr, with "
        f"its shape and scale free and no learning, reaches {burr.mse:.2f} (SSE {sse:.1f}).",
        "The statistics of the gaps come back. The Laplace factor ends at "
        f"{factor.statistic:.3f}, which shows growth, though only from failure "
        f"{(factor.running.to_numpy() < -CRITICAL).argmax() + 1} on.",
    ]
    tables = {
        "Gaps between failures (days)": gap_statistics(data, _PRINTED_GAPS),
        "Estimates for each eta": sweep.filter(regex="^(theta|b) "),
        "Fit for each eta": sweep.filter(regex="^(MSE|R)"),
    }
    return Reproduction("burr-learning", CITATION, tables, differences, _figures(data, sweep))
