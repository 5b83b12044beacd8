"""Kim and Kim (2010): an estimate of the exponential growth curve that can be done by hand."""

from __future__ import annotations

import numpy as np

from bayes_srgm.classical.descriptive import log_regression
from bayes_srgm.classical.mle import mle
from bayes_srgm.data.bundled import dataset
from bayes_srgm.data.records import FailureCounts
from bayes_srgm.models.formulas.fault_count import JelinskiMoranda
from bayes_srgm.models.formulas.finite import GoelOkumotoNHPP
from bayes_srgm.papers.curves import Functions, growth
from bayes_srgm.papers.reproduction import Curve, Panel, Reproduction, side_by_side
from bayes_srgm.runtime.lazy import pd

CITATION = (
    "Kim and Kim (2010), The Development of an easy a simple of Parameter Estimation Method for "
    "Reliability Evaluation of Application Software System"
)
#: The start of the paper's table of both curves, at 10, 20 and 30 runs.
_PRINTED_CURVES = {"MLE": (6.10, 10.7, 14.2), "by hand": (15.7, 23.7, 27.7)}
#: The runs that the paper says both curves need.
_ENOUGH = 180
#: The paper's curve mu (1 - exp(-beta t)) is this model's, with omega for mu and rate for beta.
_PRINTED = {"MLE": GoelOkumotoNHPP(25, 0.02794), "by hand": GoelOkumotoNHPP(32.0, 0.068)}


def _printed_hand_estimate(data: FailureCounts) -> GoelOkumotoNHPP:
    """The intercept of run number on count as mu, and |log10 |slope|| as beta."""
    slope, intercept = np.polyfit(data.counts, data.ends, 1)
    return GoelOkumotoNHPP(intercept, abs(np.log10(abs(slope))))


def _curves(recomputed: Functions, correct: Functions) -> pd.DataFrame:
    runs = np.arange(10, _ENOUGH + 21, 10)
    table = pd.DataFrame(index=pd.Index(runs, name="runs"))
    for method, printed in _PRINTED_CURVES.items():
        table[f"{method} printed"] = pd.Series(printed, runs[: len(printed)])
        table[f"{method} as printed"] = recomputed[method](runs).round(2)
        table[f"{method} correct"] = correct[method](runs).round(2)
    return table


def reproduce(seed: int) -> Reproduction:
    """The paper's tables and figures. Nothing is drawn at random."""
    data = dataset("kim_test_runs")
    assert isinstance(data, FailureCounts)
    binomial, poisson = mle(JelinskiMoranda(), data), mle(GoelOkumotoNHPP(), data)
    hand, sound = _printed_hand_estimate(data), log_regression(data)
    best, sound_curve = binomial.params, GoelOkumotoNHPP(sound.mu, sound.beta)
    recomputed = {"MLE": _PRINTED["MLE"].mean_value, "by hand": hand.mean_value}
    curves = {"MLE": GoelOkumotoNHPP(best["N"], best["phi"]), "by hand": sound_curve}
    correct = {method: curve.mean_value for method, curve in curves.items()}
    left = [curve.omega - curve.mean_value(_ENOUGH) for curve in curves.values()]
    estimates = {
        ("binomial-type MLE", "mu"): (_PRINTED["MLE"].omega, None, best["N"]),
        ("binomial-type MLE", "beta"): (_PRINTED["MLE"].rate, None, best["phi"]),
        ("binomial-type MLE", "log L"): (None, None, binomial.loglik),
        ("NHPP MLE", "mu"): (None, None, poisson.params["omega"]),
        ("NHPP MLE", "beta"): (None, None, poisson.params["rate"]),
        ("NHPP MLE", "log L"): (None, None, poisson.loglik),
        ("by hand", "mu"): (_PRINTED["by hand"].omega, hand.omega, sound.mu),
        ("by hand", "beta"): (_PRINTED["by hand"].rate, hand.rate, sound.beta),
    }
    tables = {
        "Estimates": side_by_side(estimates, "method", "quantity"),
        "Faults found by each run": _curves(recomputed, correct),
    }
    differences = [
        f"Both printed totals, 25 and 32, are far below the {data.n} faults already found. The "
        f"binomial-type likelihood is zero for any total below {data.n} and peaks at "
        f"{best['N']:.1f}. The printed 25 equals the mean count in a run.",
        f"The hand estimate regresses run number on count. Its intercept, {hand.omega:.3f}, is the "
        "run at which that line reaches zero faults, which is no total of faults. Its beta is "
        "the size of the decimal log of the slope.",
        "The printed curves come back: the MLE's from its printed values, and the hand "
        "estimate's from the unrounded regression.",
        "The idea of a hand estimate is sound. Regressing log count on run number, as "
        f"log_regression does, comes within {abs(sound.mu / best['N'] - 1):.1%} of the "
        f"MLE's total and {abs(sound.beta / best['phi'] - 1):.1%} of its beta.",
        "The paper also derives the MLE conditional on the number of faults found. That equals "
        "the NHPP's.",
        f"Its finding that about {_ENOUGH} runs are needed suits the correct curves, which then "
        f"leave {left[0]:.1f} and {left[1]:.1f} faults. That lies nine times as far out as the "
        "data reach.",
    ]

    sources = {"As printed": recomputed, "Correct": correct}
    panels = [growth(k, "test runs", means, data, _ENOUGH + 20) for k, means in sources.items()]
    counts = [Curve("faults found", data.ends, data.counts, "points")]
    counts += [Curve(k, data.ends, m(data.ends) - m(data.ends - 1)) for k, m in correct.items()]
    figures = {
        "growth": panels,
        "counts": [Panel("Correct", "test run", "faults found in the run", counts)],
    }
    return Reproduction("log-regression", CITATION, tables, differences, figures)
