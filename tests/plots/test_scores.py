import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm import plots


def table(u, log_pcpo=0.0):
    index = pd.RangeIndex(5, 5 + len(u), name="observation")
    return pd.DataFrame({"failures": 1, "log_pcpo": log_pcpo, "u": u}, index)


def labels(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_the_u_plot_is_the_empirical_cdf_with_scipys_distance_and_band(ax):
    u = np.random.default_rng(1).beta(2, 3, 30)
    plots.u_plot({"mine": table(u)}, ax=ax)
    x, y = ax.lines[-1].get_data()
    np.testing.assert_allclose(y, stats.ecdf(u).cdf.evaluate(x))
    assert labels(ax) == [f"mine (distance {stats.kstest(u, 'uniform').statistic:.2f})"]
    margin = ax.collections[0].get_paths()[0].vertices[:, 1].max() - 1
    assert margin == pytest.approx(stats.kstwo(30).isf(0.05), abs=1e-3)


def test_the_y_plot_takes_running_shares_of_exponential_waits(ax):
    plots.y_plot(table(-np.expm1(-np.array([1.0, 1, 2, 4]))), ax=ax)
    np.testing.assert_allclose(ax.lines[-1].get_xdata(), [0, 1 / 8, 2 / 8, 4 / 8, 1])
    assert labels(ax) == ["Model (distance 0.50)"]


def test_the_ratio_runs_up_the_differences(ax):
    u = [0.5] * 3
    plots.pcpo_ratio({"a": table(u, [-1, -2, -3]), "b": table(u, [-2, -1, -5])}, ax=ax)
    assert ax.lines[-1].get_xydata().tolist() == [[5, -1], [6, 0], [7, -2]]


def test_a_rankings_ratios_end_at_its_differences(ntds_ranking, ax):
    plots.pcpo_ratio(ntds_ranking, ax=ax)
    assert labels(ax) == list(ntds_ranking.table.index)
    ends = [line.get_ydata()[-1] for line in ax.lines]
    np.testing.assert_allclose(ends, ntds_ranking.table["diff"], atol=1e-9)


def test_pcpo_has_a_point_for_each_failure_and_none_for_the_tail(ntds_ranking, ax):
    (line,) = plots.pcpo(ntds_ranking, "delayed-s", ax=ax).lines
    assert list(line.get_xdata()) == list(range(5, 27))
    np.testing.assert_array_equal(line.get_ydata(), ntds_ranking.pcpo["delayed-s"]["log_pcpo"][:-1])


def test_pcpo_keeps_an_empty_last_period(ax):
    scores = table([0.5] * 3).assign(failures=[4, 1, 0])
    assert len(plots.pcpo(scores, ax=ax).lines[0].get_xdata()) == 3


def test_a_name_that_matplotlib_would_hide_is_in_the_legend(ax):
    plots.pcpo({"_mine": table([0.5, 0.2]), "$x": table([0.5, 0.2])}, ax=ax)
    assert [text.strip("\u200b") for text in labels(ax)] == ["_mine", "\\$x"]


def test_backtest_tells_hits_from_misses(ax):
    data = bs.FailureCounts([5, 5, 5, 5, 5, 5, 5, 90])
    result = bs.backtest(data, "go-nhpp", cuts=[6, 7], horizon=1, cores=1)
    plots.backtest(result, data, ax=ax)
    points = {line.get_label(): line.get_xydata().tolist() for line in ax.lines}
    assert (points["Held"], points["Missed"]) == ([[6, 5]], [[7, 90]])


@pytest.mark.parametrize(
    ("plot", "scores", "message"),
    [
        (plots.pcpo_ratio, table([0.5]), "needs two scored models"),
        (plots.pcpo_ratio, {"a": table([0.5]), "b": table([0.5, 0.1])}, "the same start"),
        (plots.u_plot, table([]), "no observation was scored"),
        (plots.y_plot, table([0.5]), "needs two scored observations"),
        (plots.u_plot, pd.DataFrame({"x": [1]}), "not a table from bs.pcpo"),
    ],
)
def test_what_cannot_be_drawn_says_why(plot, scores, message, ax):
    with pytest.raises(bs.ModelError, match=message):
        plot(scores, ax=ax)


def test_a_mistyped_model_gets_a_suggestion(ntds_ranking, ax):
    with pytest.raises(bs.ModelError, match="Did you mean 'go-nhpp'"):
        plots.u_plot(ntds_ranking, "go-nhp", ax=ax)
