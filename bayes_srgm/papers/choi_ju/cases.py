"""The paper's 38 cases, each by its sampler and by a sum that has no Monte Carlo error."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data
from bayes_srgm.engines.conjugate import log_marginal
from bayes_srgm.engines.fault_sum import most_faults
from bayes_srgm.models.formulas.fault_count import (
    FaultCountModel,
    GoelOkumotoImperfect,
    JelinskiMoranda,
    fewest_faults,
)
from bayes_srgm.papers.choi_ju.sampler import printed_sampler
from bayes_srgm.priors import parse_prior
from bayes_srgm.progress import track
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.runtime.numerics import Array, normalise

#: A quarter of the paper's 4000, which leaves a Monte Carlo error of at most 0.02 in N.
CHAINS = 1000


class Posterior:
    """The joint mass of N, a row each, and phi's prior rate delta, a column each.

    Given both, phi is Gamma(``shape``, ``rate``).
    """

    def __init__(self, model: FaultCountModel, data: Data) -> None:
        self.model, n = model, data.n
        self.N = np.arange(fewest_faults(model.z, n), most_faults(model.N, n) + 1)[:, None]
        self.delta, log_weight = model.phi.rate, 0.0
        if hyperprior := model.phi.hyperprior:
            centre, spread = hyperprior.spread()
            u, step = np.linspace(centre - 10 * spread, centre + 10 * spread, 41, retstep=True)
            self.delta, log_weight = np.exp(u), hyperprior.log_density(u) + np.log(step)
        unit = model.at(N=self.N[:, 0], phi=1.0)
        events, exposure = (total[:, None] for total in unit.totals(Observations.of(data)))
        evidence = events + log_marginal(model.phi.shape, self.delta, n, exposure)
        joint = model.N.logpdf(self.N) + log_weight + evidence
        total, shares = normalise(joint.ravel())
        self.log_evidence, self.mass = float(total), shares.reshape(joint.shape)
        self.shape, self.rate = model.phi.shape + n, self.delta + exposure
        self.left = np.maximum(self.N - model.z * n, 0)

    def _mean(self, values: Any) -> float:
        return float((self.mass * values).sum())

    @property
    def means(self) -> dict[str, float]:
        """The posterior mean of N, phi and any hyperparameter."""
        means = {"N": self._mean(self.N), "phi": self._mean(self.shape / self.rate)}
        if prior := self.model.N.hyperprior:
            means["theta"] = (prior.shape + means["N"]) / (prior.rate + 1)
        if self.model.phi.hyperprior:
            means["delta"] = self._mean(self.delta)
        return means

    def survival(self, x: float) -> float:
        """The chance of no failure in the next x."""
        return self._mean((1 + self.left * x / self.rate) ** -self.shape)


@dataclass(frozen=True, eq=False)
class Case:
    """One printed row, the means and the mass of N from the paper's sampler, and the posterior."""

    table: int
    model: FaultCountModel
    printed: dict[str, float]
    sampled: dict[str, float]
    sampled_mass: Array
    posterior: Posterior


def cases(data: Data, seed: int) -> list[Case]:
    """Every row of the paper's tables 2 to 7, in its order."""
    with (files(__package__) / "printed.csv").open() as file:
        rows = pd.read_csv(file, comment="#").to_dict("records")
    found = []
    for number, row in enumerate(track(rows, "Running the paper's sampler", len(rows))):
        priors = {name: parse_prior(row[f"{name}_prior"]) for name in ("N", "phi")}
        z = row["z"]
        model = JelinskiMoranda(**priors) if z == 1 else GoelOkumotoImperfect(**priors, z=z)
        draws = printed_sampler(model, data, np.random.default_rng([seed, number]), chains=CHAINS)
        printed = {name: row[name] for name in draws}
        sampled = {name: float(x.mean()) for name, x in draws.items()}
        mass = np.bincount(draws["N"].ravel()) / draws["N"].size
        found.append(Case(row["table"], model, printed, sampled, mass, Posterior(model, data)))
    return found
