"""Fixtures that tests of several layers share."""

from pathlib import Path

import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.priors import parse_prior


@pytest.fixture(scope="session")
def choi_ju_cases():
    """Choi and Ju's 38 cases, each as a model and its row of brute-force results."""
    table = pd.read_csv(Path(__file__).parent / "reference" / "jm_go_posteriors.csv", comment="#")

    def model(row):
        priors = {"N": parse_prior(row.N_prior), "phi": parse_prior(row.phi_prior)}
        if row.z == 1:
            return bs.JelinskiMoranda(**priors)
        return bs.GoelOkumotoImperfect(**priors, z=row.z)

    return [(model(row), row) for row in table.itertuples()]
