"""Kim (2011): an NHPP with the intensity beta0 + beta1 t, against the log power model."""

from __future__ import annotations

from bayes_srgm.classical.mle import mle
from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.bundled import dataset
from bayes_srgm.data.records import Data
from bayes_srgm.models.formulas.infinite import LogPower, PolynomialHazard
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.papers.curves import (
    gap_statistics,
    growth,
    intensity,
    lines,
    maximum,
    mse,
    reliability,
    trend,
)
from bayes_srgm.papers.reproduction import Panel, Reproduction, by_model
from bayes_srgm.runtime.lazy import pd

CITATION = (
    "Kim (2011), A Study for NHPP Software Reliability Growth Model based on polynomial hazard "
    "function"
)
#: beta0 -> beta1 and MSE.
_PRINTED = {
    0.1: (0.1492, 33.056),
    0.3: (0.1412, 20.7766),
    0.5: (0.0987, 14.0081),
    0.7: (0.0786, 7.9771),
    0.9: (0.0601, 7.7391),
    1.1: (0.0427, 6.6941),
    1.3: (0.0262, 3.2699),
    1.5: (0.0104, 1.6726),
    1.6: (0.0027, 1.6458),
}
_RIVAL, _RIVAL_MSE = LogPower(a=12.3516, b=0.8121, scale=1), 65.18


def _sweep(data: Data) -> pd.DataFrame:
    rows = {}
    for beta0, (beta1, printed_mse) in _PRINTED.items():
        best = mle(PolynomialHazard(beta0), data)
        rows[beta0] = {
            "beta1 printed": beta1,
            "beta1 correct": best.params["beta1"],
            "MSE printed": printed_mse,
            "MSE as printed": mse(PolynomialHazard(beta0, beta1).mean_value, data, 1),
            "MSE correct": best.mse,
            "log L correct": best.loglik,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("beta0")


def _figures(data: Data, sources: dict[str, dict[str, NHPP]]) -> dict[str, list[Panel]]:
    figures = {"laplace": [trend(data)], "mean-value": [], "hazard": [], "reliability": []}
    for source, models in sources.items():
        means = {name: model.mean_value for name, model in models.items()}
        # The printed rival's intensity has no bound at zero.
        rates = lines({name: intensity(model) for name, model in models.items()}, data.end, 0.005)
        figures["mean-value"].append(growth(source, "hours", means, data))
        figures["hazard"].append(Panel(source, "hours", "failures an hour", rates))
        figures["reliability"].append(reliability(source, "hours", means, data, 3))
    return figures


def reproduce(seed: int) -> Reproduction:
    """The paper's tables and figures. Nothing is drawn at random."""
    data = dataset("hayakawa_telfar")
    sweep, joint = _sweep(data), mle(PolynomialHazard(), data)
    rival, constant = mle(LogPower(scale=1), data), mle(PolynomialHazard(beta1=0), data)
    chosen = PolynomialHazard(1.6, _PRINTED[1.6][0])
    printed_loglik, rival_mse = mle(_RIVAL, data).loglik, mse(_RIVAL.mean_value, data, 2)
    beta1, errors = sweep["beta1 correct"], sweep["MSE as printed"]
    rivals = {
        "polynomial": maximum(chosen, "beta0 beta1", data)
        | {"MSE": (_PRINTED[1.6][1], errors[1.6], joint.mse)},
        "log power": maximum(_RIVAL, "a b", data) | {"MSE": (_RIVAL_MSE, rival_mse, rival.mse)},
    }
    tables = {
        "Estimates for each beta0": sweep,
        "The best polynomial and its rival": by_model(rivals),
        "Gaps between failures (hours)": gap_statistics(data),
    }
    differences = [
        "The paper's own statistics of the gaps are not on record here, so none is compared.",
        "The paper's method for beta1 is sound, and its values come back from beta0 = 0.5 on. "
        f"For 0.1 and 0.3 the maximum is at {beta1[0.1]:.4f} and {beta1[0.3]:.4f}.",
        "From the printed beta1, and dividing by n - 1, the MSE comes back except for "
        f"beta0 = 0.5, 0.7 and 0.9, where it is {errors[0.5]:.2f}, {errors[0.7]:.2f} and "
        f"{errors[0.9]:.2f}. The least is still at beta0 = {sweep['MSE correct'].idxmin()}.",
        "The paper fixes beta0 because its search for both did not converge. The joint maximum "
        f"exists: beta0 {joint.params['beta0']:.5f}, beta1 {joint.params['beta1']:.7f}.",
        f"The log power rival is not at its maximum: log L is {printed_loglik:.2f} at the printed "
        f"a and b and {rival.loglik:.2f} at the MLE, where the MSE is {rival.mse:.3f} and not "
        f"{_RIVAL_MSE}. The polynomial still fits better, but narrowly: AIC {joint.aic:.2f} "
        f"against {rival.aic:.2f}.",
        f"The rival's printed MSE nearly comes back from its a and b, dividing by n - 2: "
        f"{rival_mse:.2f}.",
        f"The data show no trend (Laplace factor {laplace(data).statistic:.3f}). The polynomial "
        "fits well because it is nearly flat, and a constant rate has the best AIC of the three, "
        f"{constant.aic:.2f}.",
    ]
    sources: dict[str, dict[str, NHPP]] = {
        "As printed": {"polynomial": chosen, "log power": _RIVAL},
        "Correct": {
            "polynomial": PolynomialHazard(**joint.params),
            "log power": LogPower(**rival.params),
        },
    }
    return Reproduction("polynomial", CITATION, tables, differences, _figures(data, sources))
