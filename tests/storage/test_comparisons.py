"""Saved averages and rankings, and the samples of format 2."""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import bayes_srgm as bs

SAVED = Path(__file__).parent / "saved"
WEEKS = bs.FailureCounts([9, 4, 6, 2, 3, 0, 1, 1], origin=datetime(2020, 1, 1, tzinfo=UTC))


def again(result, folder):
    result.save(folder / "saved.nc")
    return bs.load(folder / "saved.nc")


def assert_same_average(back, average):
    assert_series_equal(back.weights, average.weights)
    assert back.forecast([1, 5]).draws.equals(average.forecast([1, 5]).draws)
    assert repr(back.remaining()) == repr(average.remaining())
    for name, fit in average.fits.items():
        assert back.fits[name].idata.identical(fit.idata)


def test_a_ranking_comes_back_with_its_table_verdict_and_average(tmp_path):
    models = {"a/b": "go-nhpp", "시험": bs.PowerLaw(shape=0.5), "needs times": "geometric"}
    ranking = bs.compare(WEEKS, models)
    back = again(ranking, tmp_path)
    for name in ("data", "models", "start", "unscored", "seed", "best", "verdict"):
        assert getattr(back, name) == getattr(ranking, name)
    assert_frame_equal(back.table, ranking.table, check_exact=True)
    assert_frame_equal(back.track_record.table, ranking.track_record.table)
    assert_frame_equal(back.pcpo["a/b"], ranking.pcpo["a/b"], check_exact=True)
    assert_same_average(back.average(), ranking.average())
    assert back.average("equal").survival(1).mean == ranking.average("equal").survival(1).mean


@pytest.mark.slow
def test_draws_of_ones_own_are_kept_in_an_average_and_in_its_report(tmp_path):
    ours = bs.fit("go-nhpp", WEEKS, draws=500, seed=1)
    average = bs.Average.of({"own": bs.from_idata(ours.idata, "go-nhpp", WEEKS), "ours": ours})
    assert_same_average(again(average, tmp_path), average)
    ranking = bs.analyse(average, cross_check=False).ranking
    back = again(again(ranking, tmp_path), tmp_path)
    assert (repr(back), back.fits["own"].engine) == (repr(ranking), "external")


def test_the_sample_fit_of_format_2_opens():
    fit = bs.load(SAVED / "format2_fit.nc")
    assert (fit.data, fit.shape, list(fit.draws)) == (WEEKS, (2, 10), ["omega", "rate"])
    assert fit.model.omega == bs.GoelOkumotoNHPP(omega=stats.halfnorm(scale=50)).omega
    assert np.array_equal(fit.drawn.latent["shocks"], np.arange(60.0).reshape(2, 10, 3))
    assert list(fit.table().index) == ["omega", "rate"]


def test_the_sample_average_of_format_2_opens():
    average = bs.load(SAVED / "format2_average.nc")
    assert average.weights.to_dict() == {"go-nhpp": 0.75, "power-law": 0.25}
    expected = 0.75 * np.exp(-30 * (np.exp(-2) - np.exp(-2.25))) + 0.25 * np.exp(-1)
    assert average.survival(1).mean == pytest.approx(expected)


def test_the_sample_ranking_of_format_2_opens():
    ranking = bs.load(SAVED / "format2_ranking.nc")
    means = -30 * np.diff(np.exp(-0.25 * np.arange(9)))
    assert (ranking.best, ranking.data.origin) == ("go-nhpp", WEEKS.origin)
    score = ranking.table.loc["go-nhpp", "log_score"]
    assert score == pytest.approx(stats.poisson.logpmf(WEEKS.counts, means)[1:].sum())
    assert ranking.average().mean_value(8).mean == pytest.approx(means.sum())
    assert "Growth" in repr(ranking)
