"""Yang and Kim (2014): release times under the log power model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from bayes_srgm.classical.mle import mle
from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.bundled import dataset
from bayes_srgm.data.records import FailureTimes
from bayes_srgm.models.formulas.infinite import LogPower
from bayes_srgm.papers.curves import growth, intensity, lines, maximum, trend
from bayes_srgm.papers.reproduction import Curve, Panel, Reproduction, side_by_side
from bayes_srgm.posterior.fitting import fit
from bayes_srgm.posterior.release import Costs, Release
from bayes_srgm.runtime.lazy import pd

CITATION = (
    "Yang and Kim (2014), A Comparative Study on Infinite NHPP Reliability Cost Model Based on "
    "Intensity Function of Log Power Form"
)
_PRINTED = LogPower(a=20.3058, b=1.4775, scale=1)
_A = Costs(setup=10, testing=1, fix_in_test=0.1, fix_in_field=3, life=10)
_COSTS = {"A": _A, "B": replace(_A, fix_in_field=10), "C": replace(_A, life=100)}
_TIME = "time (tens of hours)"


def _releases(model: LogPower, data: FailureTimes, seed: int) -> dict[str, Release]:
    posterior = fit(model, data, draws=2000 if model.left_out else 1, seed=seed)
    return {case: posterior.release(costs) for case, costs in _COSTS.items()}


def _cost_panel(case: str, releases: dict[str, dict[str, Release]]) -> Panel:
    curves = []
    for source, own in releases.items():
        curve = own[case].curve
        curves.append(Curve(source, curve["time"].to_numpy(), curve["cost"].to_numpy()))
    time, cost = np.array([(own[case].time, own[case].cost) for own in releases.values()]).T
    costs = _COSTS[case]
    title = f"{case}: fix in field {costs.fix_in_field}, life {costs.life}"
    return Panel(title, f"release {_TIME}", "cost", [*curves, Curve("least", time, cost, "points")])


def reproduce(seed: int) -> Reproduction:
    """The paper's tables and figures, and the same decisions under the posterior."""
    data = FailureTimes(dataset("hayakawa_telfar").cumulative()[0] / 10)
    printed, best = mle(_PRINTED, data), mle(LogPower(scale=1), data)
    models = {"as printed": _PRINTED, "correct": LogPower(**best.params)}
    releases = {source: _releases(model, data, seed) for source, model in models.items()}
    posterior = _releases(LogPower(scale=1), data, seed)

    by_end = [float(model.mean_value(data.end)) for model in models.values()]
    estimates = maximum(_PRINTED, "a b", data) | {"m(T)": (None, *by_end)}
    decisions = {
        f"{what} {source}": {case: getattr(release, what) for case, release in own.items()}
        for what in ("time", "cost")
        for source, own in releases.items()
    }
    spread = {
        case: np.round([release.time, *release.best_times.interval(), release.cost], 1)
        for case, release in posterior.items()
    }
    columns = ["time", "best time 5%", "best time 95%", "expected cost"]
    tables = {
        "Estimates": side_by_side(estimates),
        "Release times": pd.DataFrame(decisions).rename_axis("costs"),
        "Release under the posterior": pd.DataFrame(spread, columns).T.rename_axis("costs"),
    }

    time = {case: release.time for case, release in releases["correct"].items()}
    moved = max(abs(releases["as printed"][case].time - time[case]) for case in time)
    differences = [
        f"The printed a and b are not the maximum: log L is {printed.loglik:.4f} there and "
        f"{best.loglik:.4f} at the MLE. Their curve reaches {by_end[0]:.1f} failures by the end "
        f"of testing, where any maximum reaches the {data.n} seen.",
        f"The best release times move by at most {moved:.2f} when the MLE takes their place.",
        "The paper's finding holds: dearer fixes in the field (B) and a longer life (C) delay "
        f"release, from {time['A']:.1f} to {time['B']:.1f} and {time['C']:.1f}.",
        f"These times are far less certain than their digits. The data end at {data.end:.2f} and "
        f"show no trend (Laplace factor {laplace(data).statistic:.3f}), so the growth comes from "
        "the form of the model. Even granting that form, the best time for A runs from "
        f"{spread['A'][1]:.0f} to {spread['A'][2]:.0f} over 90% of the posterior, under default "
        "priors.",
    ]

    means = {source: model.mean_value for source, model in models.items()}
    rates = lines({source: intensity(model) for source, model in models.items()}, data.end)
    figures = {
        "laplace": [trend(data)],
        "fit": [
            growth("Mean value", _TIME, means, data),
            Panel("Intensity", _TIME, "failures in ten hours", rates),
        ],
        "cost": [_cost_panel(case, releases) for case in _COSTS],
    }
    return Reproduction("log-power", CITATION, tables, differences, figures)
