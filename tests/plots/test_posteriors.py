import numpy as np
import pytest
from scipy import stats

import bayes_srgm as bs
from bayes_srgm import plots

DATA = bs.FailureTimes([2, 5, 11, 20, 34], end=40)


def assert_shares(shares, edges, law, draws):
    expected = np.diff(law.cdf(edges))
    assert (np.abs(shares - expected) < 4 * np.sqrt(expected / draws) + 2 / draws).all()


def test_prior_and_posterior_are_the_conjugate_gammas(ax):
    fit = bs.fit(bs.GoelOkumotoNHPP(omega=bs.Gamma(3, 0.5), rate=0.02), DATA, seed=1)
    plots.prior_posterior(fit, ax=ax)
    after, edges, _ = ax.patches[0].get_data()
    assert_shares(after, edges, stats.gamma(8, scale=1 / (0.5 - np.expm1(-0.8))), 8000)
    assert_shares(ax.lines[0].get_ydata(), edges, stats.gamma(3, scale=2), 200_000)


def test_a_hyperparameter_is_drawn_over_its_hyperprior(ax):
    model = bs.JelinskiMoranda(N=bs.Poisson(bs.Gamma(20, 2)), phi=0.01)
    plots.prior_posterior(bs.fit(model, DATA, draws=250, seed=1), "theta", ax=ax)
    edges = ax.patches[0].get_data().edges
    assert_shares(ax.lines[0].get_ydata(), edges, stats.gamma(20, scale=0.5), 200_000)


def test_an_average_shows_its_heaviest_model(ntds_ranking, ax):
    plots.prior_posterior(ntds_ranking.average({"go-nhpp": 1, "delayed-s": 3}), "rate", ax=ax)
    assert ax.get_xlabel() == "rate in delayed-s"


def test_a_model_too_light_to_be_fitted_is_passed_over(ntds_ranking, ax):
    plots.predictive_check(ntds_ranking.average({"go-nhpp": 1, "musa-okumoto": 1e-9}), ax=ax)
    assert ax.get_ylabel() == "Failures in the period"


def test_engines_are_overlaid_on_the_same_bars(ax):
    check = bs.cross_check("jm", bs.dataset("ntds"), engines=["exact", "gibbs"], seed=1)
    plots.engines(check, "phi", ax=ax)
    assert [patch.get_label() for patch in ax.patches] == ["exact", "gibbs"]
    for patch, fit in zip(ax.patches, check.fits.values(), strict=True):
        shares, edges, _ = patch.get_data()
        below = stats.ecdf(fit.draws["phi"].ravel()).cdf.evaluate(edges)
        np.testing.assert_allclose(shares, np.diff(below), atol=2e-4)


def test_the_trace_has_each_chain_in_its_own_colour(ntds_fit, ax):
    plots.trace(ntds_fit, "rate", ax=ax)
    np.testing.assert_array_equal([line.get_ydata() for line in ax.lines], ntds_fit.draws["rate"])
    assert len({line.get_color() for line in ax.lines}) == 4


def test_the_rank_plot_shows_a_chain_that_strays(ax):
    fit = bs.fit("go-nhpp", DATA, draws=200, seed=1)
    fit.draws["omega"][0] += 1e6
    plots.chain_ranks(fit, "omega", ax=ax)
    # The stray chain has the top quarter of the ranks, so its CDF falls 3/4 short of the uniform.
    assert min(line.get_ydata().min() for line in ax.lines) == pytest.approx(-0.75, abs=0.02)


def test_the_predictive_check_holds_poisson_intervals_against_the_counts(ax):
    data = bs.FailureCounts([90, 40, 35], [1, 2, 4])
    fit = bs.fit(bs.GoelOkumotoNHPP(omega=200, rate=0.5), data, seed=1)
    plots.predictive_check(fit, ax=ax)
    assert ax.collections[-1].get_offsets().tolist() == [[0, 90], [1, 40], [2, 35]]
    means = -200 * np.diff(np.exp(-0.5 * np.array([0, 1, 2, 4])))
    spans = np.array(sorted(line.get_xydata().ravel().tolist() for line in ax.lines[:-2]))
    for period, mean in enumerate(means):
        own = spans[spans[:, 0] == period][:, [1, 3]]
        # A 5% quantile of 1000 draws has an error of 0.067 sd, and moves by ones.
        margin = 4 * 0.067 * mean**0.5 + 1
        assert (own.min(), own.max()) == pytest.approx(
            stats.poisson(mean).interval(0.9), abs=margin
        )
    ticks = dict(zip((t.get_text() for t in ax.get_xticklabels()), ax.get_xticks(), strict=True))
    assert (ticks["0"], ticks["2"], ticks["4"]) == (-0.5, 1.5, 2.5)


def test_the_predictive_check_pools_long_records_and_loses_no_failure(ax):
    data = bs.FailureCounts(np.arange(100) % 3)
    plots.predictive_check(bs.fit("go-nhpp", data, draws=100, seed=1), ax=ax)
    seen = ax.collections[-1].get_offsets()[:, 1]
    assert len(seen) <= 30
    assert seen.sum() == data.n


def test_what_cannot_be_drawn_says_why(ntds_fit, ax):
    with pytest.raises(bs.ModelError, match="Did you mean 'omega'"):
        plots.trace(ntds_fit, "omeg", ax=ax)
    with pytest.raises(bs.ModelError, match="every parameter is fixed"):
        plots.prior_posterior(bs.fit(bs.GoelOkumotoNHPP(omega=9, rate=0.1), DATA, seed=1), ax=ax)
    with pytest.raises(bs.ModelError, match="chains=4"):
        plots.chain_ranks(bs.fit("go-nhpp", DATA, chains=1, seed=1), ax=ax)
