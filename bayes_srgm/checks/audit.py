"""The checks that a report adds to a verdict, and an honest account of what they cover."""

from __future__ import annotations

from collections.abc import Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from bayes_srgm.checks.cross_check import CrossCheck, cross_check
from bayes_srgm.checks.scoring import kolmogorov
from bayes_srgm.checks.verdict import Finding
from bayes_srgm.data.observations import Observations
from bayes_srgm.data.plan import usual_period
from bayes_srgm.data.records import Data, FailureTimes
from bayes_srgm.engines import Settings
from bayes_srgm.engines.registry import accepts, run
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.fault_count import JelinskiMoranda

#: On counts, each Gibbs step draws a time for every failure.
_MOST_FOR_GIBBS = 20_000
#: The chance that a calibrated model is said not to be.
_FALSE_ALARM = 0.01
_WEEK = 7


@dataclass(frozen=True)
class Audit:
    """The cross-checks that ran, by model, and what was and was not checked in words."""

    checks: dict[str, CrossCheck]
    text: str

    @property
    def ok(self) -> bool | None:
        """Whether every check passed; None if none ran."""
        return all(check.ok for check in self.checks.values()) if self.checks else None

    @property
    def findings(self) -> list[Finding]:
        """The finding on the computation, if any check ran."""
        if not self.checks:
            return []
        failed = [name for name, check in self.checks.items() if not check.ok]
        text = f"Two independent calculations agree for {' and '.join(self.checks)}."
        if failed:
            text = (
                f"Two independent calculations disagree for {' and '.join(failed)}, or one of them "
                "did not settle."
            )
        text += " No other model was checked."
        return [Finding("computation", not failed, text, self.text)]


def calibration(data: Data, u: Sized) -> list[Finding]:
    """A caution if the average's ``u`` fail the u-plot's test, and otherwise nothing."""
    if not len(u) or scipy.stats.kstwo.sf(distance := kolmogorov(u), len(u)) >= _FALSE_ALARM:
        return []
    text = "The very next step has been predicted poorly, so short-term chances are rough."
    if _finer_than_weekly(data):
        text += " If failures are logged in working hours, count them by the week (--bin week)."
    detail = f"The average's u-plot has a Kolmogorov distance of {distance:.2f}."
    return [Finding("calibration", False, text, detail)]


def _finer_than_weekly(data: Data) -> bool:
    """Whether a record shows nights or weekends, which counting it by the week would hide."""
    if data.origin is None:
        return False
    if isinstance(data, FailureTimes):
        return data.end < _WEEK * data.n
    return usual_period(data) <= 1


def warm_up() -> None:
    """Load the Gibbs sampler or, on the first run after installing, compile it."""
    obs = Observations.of(FailureTimes(np.ones(1)))
    run(JelinskiMoranda().scaled_to(obs), obs, "gibbs", Settings(1, 1, 0, 1, 0))


def audit(data: Data, ranked: dict[str, Model], depth: bool | str, **settings: Any) -> Audit:
    """Hold the exact engine against Gibbs and, in full, against PyMC on the best model.

    Gibbs takes the best-ranked model that it can, or else the Jelinski-Moranda model.
    """
    if not depth:
        return Audit({}, "The engines were not cross-checked, as asked.")
    if not ranked:
        return Audit({}, "No engine of ours was cross-checked: the models are your own.")
    best, checks, said = next(iter(ranked)), {}, []
    plans: list[tuple[str, Model, str, str]] = []
    if data.n <= _MOST_FOR_GIBBS:
        obs = Observations.of(data)
        taken = ((name, one) for name, one in ranked.items() if accepts("gibbs", one, obs))
        name, model = next(taken, (JelinskiMoranda.name, JelinskiMoranda()))
        plans.append((name, model, "gibbs", "Gibbs sampling"))
    else:
        said.append(f"Gibbs sampling is too slow to check over {_MOST_FOR_GIBBS:,} failures.")
    if depth == "full":
        plans.append((f"{best} (best)", ranked[best], "pymc", "PyMC"))
    for name, model, engine, called in plans:
        try:
            check = cross_check(model, data, engines=["exact", engine], **settings)
        except ModelError as error:
            said.append(f"{name} could not be checked against {called}: {error}")
            continue
        checks[name] = check
        outcome = "they agree within Monte Carlo error." if check.ok else check.verdict
        joint = ":" if check.ok else "."
        said.append(f"The exact engine was checked against {called} on {name}{joint} {outcome}")
    said.append("No other model was cross-checked." if checks else "No model was cross-checked.")
    if not checks and depth != "full":
        said.append("To check the best one against PyMC, add --full-check.")
    return Audit(checks, " ".join(said))
