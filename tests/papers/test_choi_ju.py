"""Choi and Ju's 38 rows: as printed by their sampler, and correct against brute force."""

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as bs
from bayes_srgm.papers.choi_ju import printed_sampler

DATA = bs.dataset("choi_ju")


@pytest.fixture(scope="module")
def paper():
    return bs.reproduce("choi-ju")


def stacked(paper, hyperparameters):
    return pd.concat(
        table.reset_index(drop=True)
        for title, table in paper.tables.items()
        if title.startswith("Table") and ("hyperparameters" in title) == hyperparameters
    )


def test_all_38_printed_rows_come_back(paper):
    rows = stacked(paper, False)
    assert len(rows) == 38
    assert list(rows.iloc[1][["N printed", "phi printed"]]) == [30.676, 0.00988]
    np.testing.assert_allclose(rows["N as printed"], rows["N printed"], atol=0.2)
    np.testing.assert_allclose(rows["phi as printed"], rows["phi printed"], rtol=0.02)
    hyper = stacked(paper, True)
    np.testing.assert_allclose(hyper["theta as printed"], hyper["theta printed"], atol=0.2)
    np.testing.assert_allclose(hyper["delta as printed"], hyper["delta printed"], rtol=0.002)


def test_the_correct_columns_match_brute_force(paper, choi_ju_cases):
    reference = pd.DataFrame([row for _, row in choi_ju_cases])
    rows, hyper = stacked(paper, False), stacked(paper, True)
    choice = paper.tables["Model choice and future survival"]
    ours = {
        "N": rows["N correct"],
        "phi": rows["phi correct"],
        "theta": hyper["theta correct"],
        "delta": hyper["delta correct"].dropna(),
        "log_evidence": choice["log PCPO correct"],
        "survival_10": choice["survival(10) correct"],
        "survival_50": choice["survival(50) correct"],
    }
    for name, values in ours.items():
        np.testing.assert_allclose(values, reference[name].dropna(), rtol=2e-7, err_msg=name)


def test_the_sampler_is_right_for_jm(paper, choi_ju_cases):
    jm = [row.z == 1 for _, row in choi_ju_cases]
    rows = stacked(paper, False)[jm]
    # Four Monte Carlo errors of at most 0.02 each.
    np.testing.assert_allclose(rows["N as printed"], rows["N correct"], atol=0.08)


def test_the_printed_mles_are_below_the_maximum(paper):
    table = paper.tables["Maximum likelihood"]
    loglik = table.xs("log L", level="quantity")
    assert list(loglik["correct"]) == pytest.approx([-108.54646] * 2, abs=1e-5)
    assert (loglik["as printed"] < loglik["correct"] - 0.01).all()
    assert list(table.xs("N", level="quantity")["correct"]) == pytest.approx(
        [60.955, 30.4775], 1e-5
    )


def test_the_findings_are_as_the_text_says(paper):
    score = paper.tables["Model choice and future survival"]["log PCPO correct"].sort_index()
    assert score[2, "Poisson(30)"].is_monotonic_decreasing  # in z
    for z in (0.5, 1):
        assert score[3].xs(z, level="z").is_monotonic_decreasing  # in p
    text = " ".join(paper.differences)
    assert "-126.32 at z = 1, -124.28 at 0.5" in text
    assert "printed as 0.00988 and its posterior mean is 0.00374" in text


def test_the_figures_cover_all_five_priors_and_match_brute_force(paper, choi_ju_cases):
    survival, leads = paper.figures["survival"], paper.figures["pcpo"][:-1]
    assert len({panel.title for panel in survival}) == 5
    jm, go = (
        [row for model, row in choi_ju_cases if row.z == z and getattr(model.N, "p", 0.5) == 0.5]
        for z in (1, 0.5)
    )
    for chances, lead, one, other in zip(survival, leads, jm, go, strict=True):
        difference = other.log_evidence - one.log_evidence
        assert lead.curves[-1].y[-1] == pytest.approx(difference, abs=1e-4)
        curve = chances.curves[-1]
        assert np.interp(10, curve.x, curve.y) == pytest.approx(other.survival_10, abs=1e-4)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (bs.GoelOkumotoNHPP(), DATA),
        (bs.JelinskiMoranda(), DATA),
        (bs.GoelOkumotoImperfect(bs.Poisson(30), bs.Gamma(1, 1), bs.Beta(1, 1)), DATA),
        (bs.JelinskiMoranda(bs.Poisson(30), bs.Gamma(1, 1)), bs.FailureCounts([3, 1])),
    ],
)
def test_the_sampler_refuses_what_the_paper_does_not_cover(model, data):
    with pytest.raises(bs.ModelError, match="the paper's sampler takes"):
        printed_sampler(model, data, np.random.default_rng(0))
