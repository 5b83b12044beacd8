"""The checks that a report adds to a verdict, and an honest account of what they cover."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.special import kolmogorov

from bayes_srgm.errors import ModelError
from bayes_srgm.inference.checking import CrossCheck, cross_check
from bayes_srgm.models.base import Model
from bayes_srgm.models.fault_count import JelinskiMoranda
from bayes_srgm.selection.ranking import Ranking
from bayes_srgm.selection.verdict import Finding

#: On counts, each Gibbs step draws a time for every failure.
_MOST_FOR_GIBBS = 20_000
#: The chance that a calibrated model is said not to be.
_FALSE_ALARM = 0.01


@dataclass(frozen=True)
class Audit:
    """The cross-checks that ran, by model, and what was and was not checked in words."""

    checks: dict[str, CrossCheck]
    text: str

    @property
    def ok(self) -> bool | None:
        """Whether every check passed; None if none ran."""
        return all(check.ok for check in self.checks.values()) if self.checks else None


def calibration(ranking: Ranking) -> list[Finding]:
    """A caution if even the best model fails the u-plot's test, and otherwise nothing."""
    data, distance = ranking.data, ranking.table["ks"].iloc[0]
    scored = len(ranking.pcpo[ranking.best])
    if not scored or kolmogorov(distance * scored**0.5) >= _FALSE_ALARM:
        return []
    text = (
        f"Even the best model predicts the very next step poorly (u-plot distance {distance:.2f}), "
        "so short-term chances are rough."
    )
    if data.origin is not None and data.end / len(data.cumulative()[0]) < 7:
        text += " If failures are logged in working hours, count them by the week (--bin week)."
    return [Finding("calibration", False, text)]


def audit(ranking: Ranking, depth: bool | str, seed: int, cores: int) -> Audit:
    """Hold the exact engine against Gibbs and, in full, against PyMC on the best model.

    Gibbs takes the best-ranked model that it can, or else the Jelinski-Moranda model.
    """
    from bayes_srgm.engines import gibbs

    if not depth:
        return Audit({}, "The engines were not cross-checked, as asked.")
    data, best, checks, said = ranking.data, ranking.best, {}, []
    plans: list[tuple[str, Model, str, str]] = []
    if data.n <= _MOST_FOR_GIBBS:
        scored = {
            name: ranking.models[name] for name in ranking.table.index if name in ranking.pcpo
        }
        taken = ((name, one) for name, one in scored.items() if gibbs.applies(one))
        name, model = next(taken, (JelinskiMoranda.name, JelinskiMoranda()))
        plans.append((name, model, "gibbs", "Gibbs sampling"))
    else:
        said.append(f"Gibbs sampling is too slow to check over {_MOST_FOR_GIBBS:,} failures.")
    if depth == "full":
        plans.append((f"{best} (best)", ranking.models[best], "pymc", "PyMC"))
    for name, model, engine, called in plans:
        try:
            check = cross_check(model, data, engines=["exact", engine], seed=seed, cores=cores)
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
