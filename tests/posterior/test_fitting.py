"""`fit` and its result."""

import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.engines import Draws
from bayes_srgm.posterior import fit as result

NTDS = bs.dataset("ntds")
TAILED = bs.FailureTimes([3, 8, 8, 20, 47], end=60)


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
def test_the_tree_follows_arviz(engine):
    fit = bs.fit("jm", TAILED, engine=engine, chains=2, draws=30, seed=1)
    tree = fit.idata
    assert set(tree.children) >= {"posterior", "log_likelihood", "observed_data", "sample_stats"}
    assert dict(tree["posterior"]["N"].sizes) == {"chain": 2, "draw": 30}
    assert tree["observed_data"]["failures"].values.tolist() == [3, 5, 0, 12, 27]
    hazards = fit.draws["phi"][..., None] * (fit.draws["N"][..., None] - np.arange(6))
    expected = stats.expon(scale=1 / hazards[..., :5]).logpdf(TAILED.intervals)
    expected[..., -1] -= hazards[..., 5] * TAILED.tail
    np.testing.assert_allclose(tree["log_likelihood"]["failures"], expected)


def test_the_log_likelihood_is_left_out_on_request_or_for_its_size(monkeypatch):
    def groups(**options):
        return bs.fit("jm", TAILED, draws=30, **options).idata.children

    assert "log_likelihood" not in groups(log_likelihood=False)
    monkeypatch.setattr(result, "_MOST_POINTWISE", 10)
    assert "log_likelihood" not in groups()
    assert "log_likelihood" in groups(log_likelihood=True)


def test_a_chosen_seed_repeats_the_fit():
    first = bs.fit("weibull", NTDS, draws=20)
    np.testing.assert_equal(bs.fit("weibull", NTDS, draws=20, seed=first.seed).draws, first.draws)


def test_auto_hands_over_to_pymc_when_the_error_is_too_large(monkeypatch):
    assert bs.fit("jm", NTDS).engine == "exact"
    monkeypatch.setattr("bayes_srgm.engines.ERROR_BOUND", -1)
    assert bs.fit(bs.JelinskiMoranda(phi=0.004), NTDS).engine == "pymc"


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
@pytest.mark.parametrize("model", ["jm", "go-imperfect"])
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_time_leaves_n_alone(engine, model, factor):
    data = bs.dataset("sys1")
    plain, scaled = (
        bs.fit(model, bs.FailureTimes(data.times * f, data.end * f), engine=engine, seed=1)
        for f in (1, factor)
    )
    np.testing.assert_array_equal(scaled.draws["N"], plain.draws["N"])
    np.testing.assert_allclose(scaled.draws["phi"] * factor, plain.draws["phi"])


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_unit_of_time_leaves_the_ranking_alone(factor):
    models = {name: name for name in ("jm", "go-imperfect", "go-nhpp", "weibull")}
    plain, scaled = (bs.compare(bs.FailureTimes(NTDS.times * f), models).table for f in (1, factor))
    assert list(scaled.index) == list(plain.index)
    np.testing.assert_allclose(scaled["diff"], plain["diff"], atol=1e-6)


@pytest.mark.parametrize("engine", ["exact", "gibbs", "pymc"])
def test_every_parameter_may_be_fixed(engine):
    fit = bs.fit(bs.JelinskiMoranda(N=30, phi=0.01), NTDS, engine=engine)
    assert fit.survival(10).mean == pytest.approx(np.exp(-0.4))
    assert fit.summary().empty
    assert "N: fixed at 30" in repr(fit)


@pytest.mark.parametrize(
    "data", [bs.FailureTimes([7]), bs.FailureCounts([1])], ids=["time", "count"]
)
def test_one_failure_is_enough_for_every_model(data):
    for name, model in bs.catalogue().items():
        if isinstance(data, bs.FailureTimes) or (model.takes_counts and not model.unidentified):
            fit = bs.fit(model, data, engine="exact", draws=25, seed=1)
            assert 0 < fit.survival(1).mean < 1, name


def test_the_summary_is_arvizs():
    fit = bs.fit("jm", NTDS, engine="gibbs", seed=1)
    row, phi = fit.summary(0.8).loc["phi"], fit.draws["phi"]
    assert row["eti80_ub"] == pytest.approx(np.quantile(phi, 0.9), rel=1e-3)
    assert row["r_hat"] == pytest.approx(array_stats.rhat(phi))
    assert row["ess_bulk"] == pytest.approx(array_stats.ess(phi, method="bulk"))
    assert row["mcse_mean"] == pytest.approx(array_stats.mcse(phi))


def made_up(rate, diverging=False):
    drawn = Draws({"rate": rate}, {"diverging": np.full(rate.shape, diverging)})
    return bs.Fit(bs.GoelOkumotoNHPP(30, bs.Gamma(1, 1)), NTDS, "pymc", 1, 0, (), drawn)


def test_poor_draws_are_explained_in_plain_words():
    noise = np.random.default_rng(1).gamma(9, 1e-20, (4, 1000))
    assert made_up(noise).problems == []
    assert "NUTS diverged" in made_up(noise, diverging=True).problems[0]
    assert "effective sample size under 400" in made_up(noise[:, :50]).problems[-1]
    assert "too few draws" in made_up(noise[:, :3]).problems[0]
    for ask in (bs.Fit.summary, bs.Fit.remaining):
        with pytest.warns(bs.ReliabilityWarning) as caught:
            ask(made_up(noise * [[1], [1], [1], [2]]))
        assert "chains disagree about rate" in str(caught[0].message)


def test_chains_that_never_move_are_not_taken_for_converged():
    assert "never moved" in made_up(np.full((4, 1000), 0.01)).problems[0]


def test_the_fit_prints_its_priors_and_caveats():
    text = repr(bs.fit(bs.GoelOkumotoImperfect(N=bs.Poisson(30)), NTDS, seed=1))
    assert "N: Poisson(30)\nphi: Gamma(0.5, 25) (default)" in text
    assert "Data alone cannot tell z" in text
    assert "only be flat or rising" in bs.fit("polynomial", NTDS).notes[0]
    assert "time zero is taken at time 2" in bs.fit("weibull", bs.FailureTimes([0, 4, 9])).notes[0]


def test_replicated_data_have_the_models_means():
    tree = bs.fit(bs.GoelOkumotoNHPP(30, 0.01), NTDS).replicate(2000, seed=1)
    expected = 30 * np.diff(stats.expon(scale=100).cdf(np.linspace(0, 250, 21)))
    means = tree["posterior_predictive"]["failures"].values[0].mean(axis=0)
    np.testing.assert_array_less(abs(means - expected), 4 * np.sqrt(expected / 2000))
    assert tree["observed_data"]["failures"].sum() == 26


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("weibul", {}, "unknown model 'weibul'. Did you mean 'weibull'"),
        (NTDS, {}, "expected a model"),
        ("jm", {"engine": "nuts"}, "unknown engine 'nuts'.*Choose from"),
        ("jm", {"draws": 0}, "draws must be a whole number"),
        ("jm", {"draws": 10**20}, "draws must come to at most"),
        ("jm", {"chains": 1.5}, "chains must be a whole number"),
        ("jm", {"tune": -1}, "tune must be a whole number"),
        ("jm", {"cores": 0}, "cores must be a whole number"),
        ("jm", {"seed": "a"}, "seed must be a whole number"),
        (bs.JelinskiMoranda(N=25), {}, "need at least 26 faults. Raise N"),
        (bs.GoelOkumotoImperfect(N=15, z=0.6), {}, "need at least 16 faults"),
        (bs.JelinskiMoranda(N=bs.Poisson(1e20)), {}, "Use a narrower one"),
        (bs.JelinskiMoranda(N=bs.Poisson(1e20)), {"engine": "gibbs"}, "Use a narrower one"),
        *(
            (bs.PolynomialHazard(0, 0), {"engine": engine}, "data are impossible")
            for engine in ("auto", "pymc")
        ),
    ],
)
def test_bad_models_and_settings_give_the_cause_and_the_way_out(model, options, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.fit(model, NTDS, **options)


def test_wrong_data_give_the_way_out():
    with pytest.raises(bs.DataError, match=r"Build them with bs\.FailureTimes"):
        bs.fit("jm", [1, 2, 3])
    for model in ("go-imperfect", "geometric"):
        with pytest.raises(bs.ModelError, match="cannot take counts"):
            bs.fit(model, bs.dataset("sys1g"))
