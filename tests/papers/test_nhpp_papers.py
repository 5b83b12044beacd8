"""The four NHPP papers: the figures that come back, those that do not, and the corrections."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayes_srgm as bs
from bayes_srgm.papers.reproduction import as_text, side_by_side

reproduce = cache(bs.reproduce)


def agreeing(table, quantity, source, within):
    """The rows in which a source is this near to the printed figure."""
    return list(
        table.index[(table[f"{quantity} printed"] - table[f"{quantity} {source}"]).abs() <= within]
    )


def test_burr_learning_as_printed():
    paper = reproduce("burr-learning")
    estimates, fit = paper.tables["Estimates for each eta"], paper.tables["Fit for each eta"]
    assert len(agreeing(estimates, "theta", "as printed", 5e-6)) == 9
    assert agreeing(fit, "MSE", "as printed", 5e-3) == [0.1, 0.3, 0.5, 0.6, 0.9]
    assert len(agreeing(fit, "R^2", "as printed", 5e-4)) == 9
    assert fit["MSE as printed"][0.7] == pytest.approx(249.67, abs=5e-3)
    gaps = paper.tables["Gaps between failures (days)"]
    np.testing.assert_allclose(gaps["correct"], gaps["printed"], atol=5e-3)
    text = " ".join(paper.differences)
    assert "within 0.06 days" in text
    assert "SSE 46.3" in text


def test_burr_learnings_printed_curve_falls_and_the_valid_one_rises():
    figures = reproduce("burr-learning").figures
    for panel, sign in zip(figures["mean-value"], (-1, 1), strict=True):
        assert all((sign * np.diff(curve.y) > 0).all() for curve in panel.curves[1:])
    for panel, sign in zip(figures["reliability"], (1, -1), strict=True):
        assert all((sign * (curve.y - 1) > 0).all() for curve in panel.curves)


def test_burr_learning_refitted():
    tables, t = reproduce("burr-learning").tables, bs.dataset("ntds").times / 1e4
    for eta, row in tables["Estimates for each eta"].iterrows():

        def F(b, eta=eta):
            return (1 - (1 + t) ** -b) / (1 + (1 + t) ** -b * eta / (1 - eta))

        def minus_profile(b, eta=eta):
            return -np.log(b * (1 - eta + eta * F(b)) * (1 - F(b)) / F(b)[-1]).sum()

        b = optimize.minimize_scalar(minus_profile, bounds=(1, 600), method="bounded").x
        mse = ((26 * F(b) / F(b)[-1] - np.arange(1, 27)) ** 2).sum() / 24
        found = [
            row["theta correct"],
            row["b correct"],
            tables["Fit for each eta"]["MSE correct"][eta],
        ]
        assert found == pytest.approx([26 / F(b)[-1], b, mse], rel=1e-5)


def test_log_power():
    tables = reproduce("log-power").tables
    estimates, release = tables["Estimates"], tables["Release times"]
    assert list(estimates["correct"]) == pytest.approx([27.9403, 1.31609, 52.7655, 30], rel=4e-6)
    assert estimates["as printed"]["log L"] == pytest.approx(51.2499, abs=5e-5)
    expected = [
        [29.116, 30.124, 98.771, 100.299],
        [63.924, 64.475, 176.404, 175.429],
        [84.928, 84.280, 260.842, 255.006],
    ]
    np.testing.assert_allclose(release, expected, atol=6e-4)
    posterior = tables["Release under the posterior"]
    assert posterior["time"].is_monotonic_increasing
    assert (
        release["time correct"].between(posterior["best time 5%"], posterior["best time 95%"]).all()
    )


def test_polynomial():
    paper = reproduce("polynomial")
    sweep, rivals, gaps = paper.tables.values()
    x = bs.dataset("hayakawa_telfar").intervals
    shape = stats.skew(x, bias=False), stats.kurtosis(x, bias=False)
    assert list(gaps["correct"]) == pytest.approx(
        [18.735 / 30, x.std(ddof=1), np.median(x), *shape]
    )
    assert agreeing(sweep, "beta1", "correct", 5e-5) == [0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.6]
    assert list(sweep["beta1 correct"].iloc[:2]) == pytest.approx([0.1498, 0.1214], abs=5e-5)
    assert agreeing(sweep, "MSE", "as printed", 5e-3) == [0.1, 0.3, 1.1, 1.3, 1.5, 1.6]
    correct = rivals["correct"]
    assert list(correct["polynomial"].iloc[:3]) == pytest.approx(
        [1.5142, 0.0092965, -15.8585], 1e-5
    )
    assert list(correct["log power"].iloc[:3]) == pytest.approx([2.41908, 2.30416, -16.7097], 1e-5)
    assert correct["log power", "MSE"] == pytest.approx(3.155, abs=5e-4)
    constant = -2 * (30 * np.log(30 / 18.735) - 30) + 2
    assert constant < 4 + 2 * 15.8585
    assert f"{constant:.2f}" in paper.differences[-1]


def test_log_regression():
    estimates, curves = reproduce("log-regression").tables.values()
    assert list(estimates["correct"]) == pytest.approx(
        [886.205, 0.041492, -52.4049, 895.378, 0.040870, -52.8167, 867.67, 0.042638], rel=2e-5
    )
    assert list(estimates["as printed"]["by hand"]) == pytest.approx([31.874, 0.06805], rel=1e-4)
    for method in ("MLE", "by hand"):
        assert agreeing(curves, method, "as printed", 0.05) == [10, 20, 30]


def test_the_mle_conditional_on_n_is_the_nhpps():
    data = bs.dataset("kim_test_runs")

    def minus_multinomial(beta):
        found = -np.expm1(-beta * np.arange(21))
        return -data.counts @ np.log(np.diff(found) / found[-1])

    beta = optimize.minimize_scalar(minus_multinomial, (0.01, 0.04, 0.1)).x
    estimates = reproduce("log-regression").tables["Estimates"]
    assert estimates["correct"]["NHPP MLE", "beta"] == pytest.approx(beta, rel=1e-5)


def test_printed_figures_keep_their_digits_and_computed_ones_get_six():
    table = pd.DataFrame({"b printed": [1.005806, 1.0243], "b correct": [200 / 3, np.nan]})
    assert as_text(table).to_numpy().tolist() == [["1.005806", "66.6667"], ["1.024300", "-"]]
    rows = side_by_side({"N": (36, None, -1 / 300)}, "quantity")
    assert as_text(rows).to_numpy().tolist() == [["36", "-", "-0.00333333"]]


def test_a_reproduction_shows_itself_as_text_and_as_html():
    paper = reproduce("polynomial")
    for shown in (repr(paper), paper._repr_html_()):
        assert all(part in shown for part in (paper.citation, *paper.tables, "0.00929652"))


def test_an_unknown_paper_is_refused():
    with pytest.raises(bs.ModelError, match="Did you mean 'log-power'"):
        bs.reproduce("logpower")
