"""Calibrate every model and engine, and print the table that docs/evidence.md sums up.

Exits with 1 if a case fails, with the number of cases allowed for.
"""

from __future__ import annotations

import argparse
import sys
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bayes_srgm as bs
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import built_in

#: The chance that right engines fail anywhere in the whole run.
ALPHA = 0.01
END = 400
STOPS: dict[str, dict[str, Any]] = {
    "times": {"end": END},
    "first 10": {"n": 10},
    "counts": {"ends": [20, 50, 100, 150, 200, 260, 320, END]},
}

PHI = bs.Gamma(4, 1000)
#: Choi and Ju's five set-ups, with values that leave faults unfound at the end.
SETUPS = {
    "Poisson": (bs.Poisson(30), PHI),
    "negative binomial": (bs.NegativeBinomial(30, 0.5), PHI),
    "logarithmic": (bs.Logarithmic(0.98), PHI),
    "theta free": (bs.Poisson(bs.Gamma(60, 2)), PHI),
    "theta and delta free": (bs.Poisson(bs.Gamma(60, 2)), bs.Gamma(4, bs.Gamma(10, 0.01))),
}
#: Default priors that are fit for inference can be so wide as to simulate millions of failures.
NARROWER = {
    bs.PowerLaw: {"shape": bs.LogNormal(-0.3, 0.3), "scale": bs.LogNormal(2, 0.7)},
    bs.YamadaImperfect: {"alpha": bs.LogNormal(-8, 0.7)},
    bs.LogPower: {"a": bs.Gamma(2, 0.1), "b": bs.LogNormal(0, 0.3), "scale": bs.LogNormal(5, 1)},
}


@dataclass(frozen=True)
class Case:
    label: str
    model: Model
    data: str
    engine: str

    def replicates(self, usual: int) -> int:
        """NUTS costs ten times what the others do, so it gets fewer."""
        return max(usual * 2 // 5, 20) if self.engine == "pymc" else usual

    def __str__(self) -> str:
        return f"{self.label} | {self.data} | {self.engine}"


def with_priors(model: Model) -> Model:
    """The model under the default priors for 15 failures by the end."""
    return model.with_defaults(15, END).replace(**NARROWER.get(type(model.trend), {}))


def cases() -> Iterator[Case]:
    catalogue = {name: with_priors(model) for name, model in built_in().items()}
    for name, model in catalogue.items():
        yield Case(name, model, "times", "auto")
    for name, model in catalogue.items():
        # Plain NHPPs share one likelihood for counts, so two stand for them all.
        plain = isinstance(model, bs.NHPP) and not model.uses_importance_sampling
        stood_for = plain and name not in ("weibull", "musa-okumoto")
        if model.takes_counts and not stood_for and name != "go-imperfect":
            yield Case(name, model, "counts", "auto")

    jm = {name: bs.JelinskiMoranda(*priors) for name, priors in SETUPS.items()}
    go = {name: bs.GoelOkumotoImperfect(*priors, z=0.5) for name, priors in SETUPS.items()}
    for name in SETUPS:
        yield Case(f"jm, {name}", jm[name], "times", "gibbs")
        yield Case(f"go-imperfect, z = 0.5, {name}", go[name], "times", "gibbs")
    yield Case("jm, Poisson", jm["Poisson"], "first 10", "gibbs")
    yield Case("jm, Poisson", jm["Poisson"], "counts", "gibbs")
    yield Case("go-imperfect", catalogue["go-imperfect"], "times", "gibbs")

    hierarchical = "theta and delta free"
    yield Case(f"go-imperfect, z = 0.5, {hierarchical}", go[hierarchical], "times", "auto")
    yield Case("jm, Poisson", jm["Poisson"], "times", "pymc")
    yield Case(f"go-imperfect, z = 0.5, {hierarchical}", go[hierarchical], "times", "pymc")
    yield Case("weibull", catalogue["weibull"], "times", "pymc")
    yield Case("go-nhpp", catalogue["go-nhpp"], "counts", "pymc")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="", help="run the rows that contain this text")
    parser.add_argument("--replicates", type=int, default=500)
    parser.add_argument("--cores", type=int)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    if not (chosen := [case for case in cases() if options.only in str(case)]):
        parser.error(f"no row contains {options.only!r}")

    warnings.simplefilter("ignore", bs.ReliabilityWarning)  # They are printed under the table.
    print("| Model | Data | Engine | Replicates | p | Passes |\n|---|---|---|---:|---:|---|")
    results = {}
    for case in chosen:
        results[case] = result = bs.calibrate(
            case.model,
            **STOPS[case.data],
            engine=case.engine,
            replicates=case.replicates(options.replicates),
            alpha=ALPHA / len(chosen),
            seed=zlib.crc32(f"{case} {options.seed}".encode()),
            cores=options.cores,
        )
        cells = (
            case.label,
            case.data,
            result.engine,
            str(len(result.ranks)),
            f"{result.p_value:.2g}",
        )
        print("|", " | ".join(cells), "|", "yes" if result.ok else "NO", "|", flush=True)

    passed = sum(result.ok for result in results.values())
    print(
        f"\n{passed} of {len(chosen)} cases pass. "
        f"A case fails if p is under {ALPHA} / {len(chosen)} = {ALPHA / len(chosen):.1g}."
    )
    for case, result in results.items():
        if result.problems or not result.ok:
            print(f"\n{case}: {result.verdict}")
    return int(passed < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
