"""Summaries of draws with ArviZ's convergence diagnostics, and what they mean in plain words."""

from __future__ import annotations

import numpy as np

from bayes_srgm.engines import FEWEST_DRAWS, LEAST_ESS
from bayes_srgm.errors import engine_option
from bayes_srgm.posterior.estimate import Estimate, interval_columns
from bayes_srgm.posterior.groups import labelled
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, quiet

_DIAGNOSTICS = ("r_hat", "ess_bulk", "ess_tail", "mcse_mean", "mcse_sd")
_MOST_R_HAT = 1.01


def _standard(draws: Array) -> Array:
    """ArviZ takes a spread below 1e-15 for none, and needs two chains."""
    if len(draws) == 1:
        draws = draws[:, : draws.shape[1] // 2 * 2].reshape(2, -1)
    return (draws - draws.mean()) / draws.std()


@quiet
def mcse(draws: Array, method: str = "mean") -> float:
    """The Monte Carlo error of the mean or the sd of draws indexed by chain and draw."""
    from arviz_stats.base import array_stats

    if np.ptp(draws) == 0:
        return 0.0
    return float(array_stats.mcse(_standard(draws), method=method) * draws.std())


@quiet
def _diagnose(draws: Array) -> tuple[float, ...]:
    from arviz_stats.base import array_stats

    if draws.shape[1] < FEWEST_DRAWS:
        return (np.nan,) * len(_DIAGNOSTICS)
    if np.ptp(draws) == 0:  # A count may be all but certain; a real number is stuck.
        return (
            (1.0, draws.size, draws.size, 0, 0) if draws.dtype.kind == "i" else (np.inf, 1, 1, 0, 0)
        )
    standard = _standard(draws)
    r_hat = array_stats.rhat(standard)
    if np.isnan(r_hat):  # Folding two equally frequent values about their median leaves one.
        r_hat = array_stats.rhat(standard, method="z_scale")
    bulk = array_stats.ess(standard, method="bulk")
    tail = array_stats.ess(standard, method="tail", prob=(0.05, 0.95))
    return float(r_hat), float(bulk), float(tail), mcse(draws), mcse(draws, "sd")


def summarise(draws: dict[str, Array], mass: float, kind: str = "eti") -> pd.DataFrame:
    """A row for each parameter: mean, sd, interval and diagnostics."""
    columns, rows = ["mean", "sd", *interval_columns(mass, kind), *_DIAGNOSTICS], []
    for name, x in draws.items():
        ends = Estimate(labelled(x), name).interval(mass, kind=kind)
        rows.append((x.mean(), x.std(ddof=x.size > 1), *ends, *_diagnose(x)))
    return pd.DataFrame(rows, pd.Index(draws, name="parameter"), columns, dtype=float)


def complaints(summary: pd.DataFrame, independent: bool) -> list[str]:
    """What is wrong with these diagnostics, and what to do about it."""
    found = []
    if summary["r_hat"].isna().any():
        return ["There are too few draws to judge convergence, or to trust. Use more draws."]
    if len(stuck := summary[np.isinf(summary["r_hat"])]):
        return [
            f"The draws of {', '.join(stuck.index)} never moved. Widen the priors, hold a "
            "parameter fixed, or check the unit of time."
        ]
    # Independent draws have converged by construction; their R-hat is noise.
    if not independent and len(poor := summary[summary["r_hat"] > _MOST_R_HAT]):
        found.append(
            f"The chains disagree about {', '.join(poor.index)} (R-hat up to "
            f"{poor['r_hat'].max():.3f}, above {_MOST_R_HAT}), so they have not converged. "
            f"Use more tune and draws, or {engine_option('exact')}."
        )
    ess = summary[["ess_bulk", "ess_tail"]].min(axis=1)
    if len(few := ess[ess < LEAST_ESS]):
        found.append(
            f"The draws of {', '.join(few.index)} are worth as few as {few.min():.0f} independent "
            f"ones (effective sample size under {LEAST_ESS}), so intervals are rough. Use more "
            "draws."
        )
    return found
