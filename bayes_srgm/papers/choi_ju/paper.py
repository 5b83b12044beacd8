"""Choi and Ju's tables, findings and figures."""

from __future__ import annotations

from itertools import groupby

import numpy as np

from bayes_srgm.data.bundled import dataset
from bayes_srgm.data.records import Data
from bayes_srgm.models.formulas.fault_count import GoelOkumotoImperfect, JelinskiMoranda
from bayes_srgm.papers.choi_ju.cases import CHAINS, Case, cases
from bayes_srgm.papers.curves import lines, maximum
from bayes_srgm.papers.reproduction import Curve, Panel, Reproduction, by_model
from bayes_srgm.priors import Prior
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.selection.prequential import pcpo

CITATION = (
    "Choi and Ju, Bayesian Inference for Modified Jelinski-Moranda Model by using Gibbs Sampling"
)
#: The printed MLEs. GO's is taken at z = 0.5, which suits it best of the paper's values.
_PRINTED_MLES = {
    "JM": JelinskiMoranda(N=36, phi=0.0035),
    "GO, z = 0.5": GoelOkumotoImperfect(N=32, phi=0.0029, z=0.5),
}
#: The sampler's means are rounded to about their Monte Carlo error.
_DECIMALS = {"N": 2, "phi": 6, "theta": 2, "delta": 1}
#: The tables whose prior on N is Poisson(30), and negative binomial with several values of p.
_POISSON, _SEVERAL_P = 2, 3
_MISSIONS = (10, 50)
#: The figures show these values of z, and missions up to this long.
_DRAWN, _LONGEST = (1, 0.9, 0.7, 0.5), 150


def _means(group: list[Case]) -> dict[str, pd.DataFrame]:
    """One of the paper's tables by its title, with any hyperparameters in a second."""
    first, rows = group[0], []
    several = first.table == _SEVERAL_P
    for case in group:
        row = {"z": case.model.z} | ({"p": case.model.N.p} if several else {})
        for name, correct in case.posterior.means.items():
            row[f"{name} printed"] = case.printed[name]
            row[f"{name} as printed"] = round(case.sampled[name], _DECIMALS[name])
            row[f"{name} correct"] = correct
        rows.append(row)
    table = pd.DataFrame(rows).set_index(["z", "p"] if several else "z")
    prior = "NegativeBinomial(30, p)" if several else first.model.N
    parts = {
        f"Table {first.table}: N ~ {prior}, phi ~ {first.model.phi}": "^(N|phi) ",
        f"Table {first.table}: hyperparameters": "^(theta|delta) ",
    }
    filtered = {title: table.filter(regex=columns) for title, columns in parts.items()}
    return {title: part for title, part in filtered.items() if not part.empty}


def _predictions(found: list[Case]) -> pd.DataFrame:
    rows = [
        {"table": case.table, "N": str(case.model.N), "z": case.model.z}
        | {"log PCPO correct": case.posterior.log_evidence}
        | {f"survival({x}) correct": case.posterior.survival(x) for x in _MISSIONS}
        for case in found
    ]
    return pd.DataFrame(rows).set_index(["table", "N", "z"])


def _off(found: list[Case], *, sampled: bool) -> str:
    """How far the printed means are, at most, from the sampler's or the correct ones."""
    pairs = [(case.printed, case.sampled if sampled else case.posterior.means) for case in found]
    in_N = max(abs(printed["N"] - ours["N"]) for printed, ours in pairs)
    in_phi = max(abs(printed["phi"] / ours["phi"] - 1) for printed, ours in pairs)
    return f"{in_N:.2f} in N and {in_phi:.1%} in phi"


def _differences(found: list[Case], maxima: pd.DataFrame) -> list[str]:
    jm, go = ([case for case in found if (case.model.z == 1) == side] for side in (True, False))
    poisson = {case.model.z: case for case in found if case.table == _POISSON}
    by_p = {
        (case.model.z, case.model.N.p): case.posterior.log_evidence
        for case in found
        if case.table == _SEVERAL_P
    }
    best = maxima["correct"]["JM"]
    return [
        f"All {len(found)} printed rows come back from the Gibbs scheme behind them, to within "
        f"{_off(found, sampled=True)}. It is run here with {CHAINS} chains of 500 sweeps, the "
        "second half kept; the paper has 4000. The correct columns are exact sums.",
        f"The JM rows (z = 1) are right, to within {_off(jm, sampled=False)}.",
        "For z < 1 the sampler's steps are not the model's conditionals: they keep N at or above "
        "the n failures seen, although failures may then outnumber faults. The GO rows are off "
        f"by up to {_off(go, sampled=False)}. At z = 0.5 under Poisson(30), phi is printed as "
        f"{poisson[0.5].printed['phi']} and its posterior mean is "
        f"{poisson[0.5].posterior.means['phi']:.5f}.",
        f"The printed MLEs are not the maximum. JM peaks at N = {best['N']:.3f} with log L "
        f"{best['log L']:.5f}, and GO has the same log L for every z, at N = {best['N']:.3f} z.",
        "The PCPO formula for JM is misprinted. Here each PCPO is the ratio of two evidences, so "
        "that their logs add up to the log evidence.",
        "The main finding holds under Poisson(30): GO beats JM on PCPO, and the smaller z the "
        f"better ({poisson[1].posterior.log_evidence:.2f} at z = 1, "
        f"{poisson[0.5].posterior.log_evidence:.2f} at 0.5). But that comes from the priors: the "
        "likelihood sees only N / z and phi z, and cannot tell z.",
        f"Under NegativeBinomial(30, p), JM does prefer a small p ({by_p[1, 0.5]:.2f} at 0.5, "
        f"{by_p[1, 0.9]:.2f} at 0.9). The paper finds that GO prefers a large p, but under the "
        f"correct posterior it too prefers a small one ({by_p[0.5, 0.5]:.2f} against "
        f"{by_p[0.5, 0.9]:.2f}).",
    ]


def _label(case: Case) -> str:
    return "JM" if case.model.z == 1 else f"GO, z = {case.model.z}"


def _faults(case: Case) -> Panel:
    N, mass = case.posterior.N[:, 0], case.posterior.mass.sum(axis=1)
    N, mass = N[mass > 1e-4], mass[mass > 1e-4]
    sampled = np.pad(case.sampled_mass, (0, int(N[-1])))[N.astype(int)]
    curves = [Curve("as printed", N, sampled, "points"), Curve("correct", N, mass)]
    return Panel(f"{_label(case)}, N ~ {case.model.N}", "N", "posterior mass", curves)


def _predictive(shown: list[Case], data: Data, seed: int) -> tuple[Panel, Panel]:
    """Survival, and each GO's lead in PCPO over the JM that comes first, under one prior."""
    model = shown[0].model
    title = f"N ~ {model.N}" + f"\nphi ~ {model.phi}" * bool(model.phi.hyperprior)
    survival = lines({_label(c): np.vectorize(c.posterior.survival) for c in shown}, _LONGEST)
    jm, *go = (pcpo(case.model, data, seed=seed)["log_pcpo"].to_numpy() for case in shown)
    leads = [
        Curve(_label(case), np.arange(1, data.n + 1), np.cumsum(own - jm))
        for case, own in zip(shown[1:], go, strict=True)
    ]
    return (
        Panel(title, "time after the last failure", "chance of no failure", survival),
        Panel(title, "failure number", "running log PCPO, less JM's", leads, levels=(0,)),
    )


def _figures(found: list[Case], data: Data, seed: int) -> dict[str, list[Panel]]:
    by_prior: dict[tuple[Prior, Prior], dict[float, Case]] = {}
    for case in found:
        by_prior.setdefault((case.model.N, case.model.phi), {})[case.model.z] = case
    shown = [[own[z] for z in _DRAWN] for own in by_prior.values() if own.keys() >= set(_DRAWN)]
    survival, leads = zip(*(_predictive(own, data, seed) for own in shown), strict=True)
    by_p = []
    for _, group in groupby((c for c in found if c.table == _SEVERAL_P), lambda c: c.model.z):
        own = list(group)
        points = np.array([(case.model.N.p, case.posterior.log_evidence) for case in own])
        by_p.append(Curve(_label(own[0]), *points.T))
    return {
        "faults": [_faults(shown[0][0]), _faults(shown[0][-1])],
        "survival": list(survival),
        "pcpo": [*leads, Panel("N ~ NegativeBinomial(30, p)", "p", "total log PCPO", by_p)],
    }


def reproduce(seed: int) -> Reproduction:
    """The paper's tables and figures."""
    data = dataset("choi_ju")
    found = cases(data, seed)
    maxima = by_model({name: maximum(m, "N phi", data) for name, m in _PRINTED_MLES.items()})
    tables = {"Maximum likelihood": maxima}
    for _, group in groupby(found, lambda case: case.table):
        tables |= _means(list(group))
    tables["Model choice and future survival"] = _predictions(found)
    figures = _figures(found, data, seed)
    return Reproduction("choi-ju", CITATION, tables, _differences(found, maxima), figures)
