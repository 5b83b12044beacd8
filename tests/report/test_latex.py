"""Tables as LaTeX."""

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as bs


def test_signs_are_escaped_and_numbers_are_mathematics():
    rows = pd.Index(["a_b", "50% & more", "c"], name="model")
    table = pd.DataFrame({"r_hat": [-1.23456, 12345.6, np.nan], "x": [2.5e-7, np.inf, 0]}, rows)
    assert bs.to_latex(table).splitlines() == [
        r"\begin{tabular}{lrr}",
        r"\toprule",
        r"model & r\_hat & x \\",
        r"\midrule",
        r"a\_b & $-1.235$ & $2.5 \times 10^{-7}$ \\",
        r"50\% \& more & $12346$ & $\infty$ \\",
        r"c & -- & $0$ \\",
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_each_kind_of_result_gives_its_own_table():
    ranking = bs.compare(bs.FailureCounts([9, 4, 6, 2]), ["go-nhpp"])
    fit = ranking.fits["go-nhpp"]
    for result, heading in [
        (fit, "parameter & mean & sd"),
        (fit.survival([1, 2]), "x & mean & median"),
        (ranking, r"model & log\_score"),
        (ranking.average(), "model & "),
    ]:
        assert bs.to_latex(result).splitlines()[2].startswith(heading)
    assert "\\caption{Mine}\n\\label{t}" in bs.to_latex(fit, caption="Mine", label="t")
    with pytest.raises(bs.ModelError, match="no single table"):
        bs.to_latex(3)


def test_a_row_never_starts_with_what_a_line_break_would_take_as_its_argument():
    table = pd.DataFrame({"n": [1, 2, 3]}, pd.Index(["[0, 5)", "*new*", " [x]"], name="[bin]"))
    rows = [line for line in bs.to_latex(table).splitlines() if "&" in line]
    assert [row.split(" & ")[0] for row in rows] == ["{}[bin]", "{}[0, 5)", "{}*new*", "{} [x]"]
