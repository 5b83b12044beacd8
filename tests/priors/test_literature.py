"""Hyperpriors on a count, vague priors and improper priors, from the text to the posterior."""

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import gammaln, logsumexp

import bayes_srgm as bs
from bayes_srgm.errors import ReliabilityWarning
from bayes_srgm.ops import exp, maximum
from bayes_srgm.priors import parse_prior

NTDS, COUNTS = bs.dataset("ntds"), bs.dataset("sys3g")
JM, GO = bs.JelinskiMoranda, bs.GoelOkumotoImperfect
VAGUE, FLAT, LOG_FLAT = bs.Gamma(0.001, 0.001), bs.Flat(), bs.LogFlat()
BETA_P, BETA_THETA = bs.NegativeBinomial(10, bs.Beta(4, 12)), bs.Logarithmic(bs.Beta(20, 3))


class Cancelling(bs.NHPP):
    """go-nhpp as a user writes it. The curve rounds to zero at a tiny rate."""

    multiplier = "omega"
    omega: bs.Param = bs.faults()
    rate: bs.Param = bs.positive(1.5, time=-1)

    def mean_value(self, t):
        return self.omega * (1 - exp(-self.rate * t))


class HandWrittenJM(bs.HazardModel):
    multiplier = "phi"
    N: bs.Param = bs.parameter(lambda n, T: bs.Poisson(2 * n), "count")
    phi: bs.Param = bs.positive(1, time=-1)

    def cumulative_hazard(self, wait, past):
        return self.phi * maximum(self.N - past.n, 0) * wait


def assert_mean(fit, name, expected):
    row = fit.table().loc[name]
    assert abs(row["mean"] - expected) < 4 * row["mcse_mean"]


def jm_log_mass(N, shape, rate):
    """JM's likelihood on NTDS, integrated over phi^(shape - 1) exp(-rate phi)."""
    n, exposure = NTDS.n, (N - NTDS.n) * NTDS.end + NTDS.times.sum()
    product = np.log(N[:, None] - np.arange(n)).sum(axis=1)
    return product + gammaln(n + shape) - (n + shape) * np.log(rate + exposure)


@pytest.mark.parametrize("prior", [FLAT, LOG_FLAT, BETA_P, BETA_THETA], ids=str)
def test_a_prior_prints_parses_and_is_saved(prior, tmp_path):
    assert parse_prior(repr(prior)) == prior
    fit = bs.fit(JM(prior, bs.Gamma(4, 600)), NTDS, draws=50, seed=1)
    fit.save(tmp_path / "fit.nc")
    opened = bs.load(tmp_path / "fit.nc")
    assert (opened.model, opened.log_evidence) == (fit.model, fit.log_evidence)
    assert set(opened.idata["prior"]) == (set(fit.draws) if prior.proper else {"phi"})


def test_an_improper_prior_takes_its_parameters_support():
    assert GO(z=FLAT).z == bs.Beta(1, 1)
    assert bs.TruncatedNormalNHPP(loc=FLAT).loc.support == "real"
    with pytest.raises(bs.ModelError, match="may be negative"):
        bs.TruncatedNormalNHPP(loc=LOG_FLAT)
    with pytest.raises(bs.ModelError, match="a Beta prior"):
        bs.NegativeBinomial(10, bs.Gamma(1, 1))


def test_beta_hyperpriors_integrate_out():
    N = np.array([1.0, 30.0, 2000.0])
    assert BETA_P.logpdf(N) == pytest.approx(stats.betanbinom(10, 4, 12).logpmf(N))

    def mass(count):
        def joint(theta):
            return stats.logser.pmf(count, theta) * stats.beta.pdf(theta, 20, 3)

        return integrate.quad(joint, 0, 1, points=[0.99], epsabs=0, epsrel=1e-9)[0]

    assert BETA_THETA.logpdf(N) == pytest.approx(np.log([mass(count) for count in N]))


@pytest.mark.parametrize("prior", [BETA_P, BETA_THETA, bs.Logarithmic(bs.Beta(2, 0.5))], ids=str)
def test_a_hyperparameter_drawn_given_the_count_has_its_prior(prior):
    rng = np.random.default_rng(1)
    drawn, beta = prior.sample_hyper(prior.sample(rng, 20_000), rng), prior.hyperprior
    assert stats.kstest(drawn, stats.beta(beta.a, beta.b).cdf).pvalue > 1e-3


@pytest.mark.parametrize(
    ("model", "log_evidence", "name", "mean"),
    [
        (bs.GoelOkumotoNHPP(VAGUE, VAGUE), -96.7269, "omega", 113.3),
        (JM(BETA_P, bs.Gamma(1, 100)), -85.0315, "N", 37.624),
        (JM(bs.Poisson(30), LOG_FLAT), None, "N", 32.194),
        (HandWrittenJM(BETA_P, bs.Gamma(1, 100)), -85.0315, "N", 37.624),
        (HandWrittenJM(bs.Poisson(30), LOG_FLAT), None, "N", 32.194),
        # JM with a Poisson number of faults is go-nhpp.
        (JM(bs.Poisson(VAGUE), VAGUE), -96.7269, "theta", 113.3),
    ],
    ids=str,
)
def test_the_values_found_by_brute_force(model, log_evidence, name, mean):
    fit = bs.fit(model, NTDS, engine="exact", draws=1000, seed=1)
    assert fit.log_evidence == pytest.approx(log_evidence, abs=1e-4)
    assert ("evidence is undefined" in repr(fit)) == (log_evidence is None)
    assert_mean(fit, name, mean)


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
def test_a_power_law_tail_is_drawn_in_full(engine):
    """The mass of N falls as N^-1.5, so the sum beyond any M is twice M times the term there."""
    N = np.arange(26.0, 100_001)
    mass = np.exp(jm_log_mass(N, 0.5, 25) - np.log(N) + 80)
    beyond = 2 * N[-1] * mass[-1]
    fit = bs.fit(JM(LOG_FLAT, bs.Gamma(0.5, 25)), NTDS, engine=engine, draws=25_000, seed=1)
    far = fit.draws["N"] > N[-1]
    error = far.reshape(50, -1).mean(axis=1).std() / np.sqrt(50)
    assert abs(far.mean() - beyond / (mass.sum() + beyond)) < 4 * error
    assert "mean and standard deviation are infinite" in " ".join(fit.caveats)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (JM(BETA_P, bs.Gamma(4, 600)), NTDS),
        (JM(BETA_THETA, bs.Gamma(4, 100)), COUNTS),
        pytest.param(GO(BETA_THETA, bs.Gamma(4, 600)), NTDS, marks=pytest.mark.slow),
        (JM(FLAT, bs.Gamma(8, 1200)), NTDS),
        (JM(LOG_FLAT, bs.Gamma(8, 200)), COUNTS),
        (GO(bs.Poisson(30), FLAT, 0.7), NTDS),
        (JM(bs.Poisson(30), bs.Gamma(2, VAGUE)), NTDS),
    ],
    ids=lambda x: str(x) if isinstance(x, bs.Model) else "",
)
def test_gibbs_agrees_with_the_exact_engine(model, data):
    assert bs.cross_check(model, data, engines=["exact", "gibbs"], seed=1).ok


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        bs.GoelOkumotoNHPP(VAGUE, VAGUE),
        JM(BETA_P, bs.Gamma(1, 100)),
        JM(bs.Poisson(30), LOG_FLAT),
    ],
    ids=str,
)
def test_pymc_agrees_with_the_other_engines(model):
    assert bs.cross_check(model, NTDS, seed=1).ok


def test_a_vague_priors_long_tail_is_followed():
    """The data hardly tell beta1 from zero, so its posterior keeps the tail of its prior."""
    fit = bs.fit(bs.PolynomialHazard(0.1, VAGUE), NTDS, engine="exact", seed=1)
    u = np.linspace(-40, 0, 40_001)
    log_ratio = np.log1p(np.outer(NTDS.times, np.exp(u)) / 0.1).sum(axis=0) - np.exp(u) * 250**2 / 2
    law = stats.gamma(0.001, scale=1000)
    above = integrate.trapezoid(np.exp(log_ratio + law.logpdf(np.exp(u)) + u), u)
    total = above + law.cdf(np.exp(u[0]))
    assert fit.log_evidence == pytest.approx(26 * np.log(0.1) - 25 + np.log(total), abs=1e-6)
    share = law.cdf(1e-50) / total
    assert abs(np.mean(fit.draws["beta1"] < 1e-50) - share) < 4 * np.sqrt(share / 8 / fit.size)
    assert not fit.engine_problems


def test_importance_sampling_follows_a_long_tail_too():
    """Nearly all of this prior leaves no bursts, so the evidence is nearly that without any."""
    curve = bs.GoelOkumotoNHPP(bs.Gamma(2, 0.05), bs.LogNormal(-5, 1))
    drifting = bs.fit(bs.Drifting(curve, dispersion=VAGUE), NTDS, draws=250, seed=1)
    assert np.mean(drifting.draws["dispersion"] < 1e-10) > 0.9
    calm = bs.fit(bs.Drifting(curve, dispersion=1e-10), NTDS, draws=250, seed=1)
    error = np.hypot(drifting.error, calm.error)
    assert drifting.log_evidence == pytest.approx(calm.log_evidence, abs=0.02 + 4 * error)


def test_the_search_starts_at_the_scale_of_the_data():
    wide = bs.fit(bs.WeibullNHPP(shape=bs.Gamma(1, 1e-9)), NTDS, engine="exact", draws=50)
    narrower = bs.fit(bs.WeibullNHPP(shape=bs.Gamma(1, 1e-4)), NTDS, engine="exact", draws=50)
    assert wide.log_evidence == pytest.approx(narrower.log_evidence + np.log(1e-5), abs=1e-3)


def test_a_posterior_beyond_what_floats_hold_says_so():
    with pytest.warns(ReliabilityWarning, match="beyond 1e-100"):
        bs.fit(bs.MusaOkumoto(VAGUE, VAGUE), bs.FailureTimes([3.0], 10), engine="exact", seed=1)


@pytest.mark.parametrize("engine", ["exact", "gibbs", "pymc"])
@pytest.mark.parametrize(
    ("model", "why"),
    [
        (JM(FLAT, FLAT), r"falls only as N\^-1"),
        (JM(FLAT, LOG_FLAT), "does not fall at all"),
        (JM(LOG_FLAT, LOG_FLAT), r"falls only as N\^-1"),
        (GO(FLAT, bs.Gamma(1, 100), 0.5), "no posterior"),
        (GO(z=LOG_FLAT), "z nears 0"),
        (JM(LOG_FLAT, VAGUE), r"beyond 10\^15"),
        (JM(bs.NegativeBinomial(1, bs.Beta(0.01, 1)), VAGUE), r"beyond 10\^15"),
    ],
    ids=str,
)
def test_jm_and_go_are_refused_where_they_have_no_posterior(model, why, engine):
    with pytest.raises(bs.ModelError, match=why):
        bs.fit(model, NTDS, engine=engine)


@pytest.mark.parametrize(
    ("model", "data"),
    [
        (bs.GoelOkumotoNHPP(LOG_FLAT, LOG_FLAT), NTDS),
        # The plateau lies far below the peak, where no sampler would find it.
        (Cancelling(LOG_FLAT, LOG_FLAT), bs.dataset("sys1")),
        (Cancelling(FLAT, bs.Gamma(1, 100)), bs.dataset("sys1")),
        (bs.GoelOkumotoNHPP(FLAT, bs.Gamma(1, 100)), COUNTS),
        (bs.InflectionS(eta=LOG_FLAT), NTDS),
        (bs.PowerLaw(scale=FLAT), bs.dataset("sys1g")),
        (bs.LogNormalNHPP(FLAT, FLAT, FLAT), NTDS),
        (HandWrittenJM(FLAT, FLAT), NTDS),
        (JM(FLAT, stats.uniform(0, 1)), NTDS),
    ],
    ids=lambda x: str(x) if isinstance(x, bs.Model) else "",
)
def test_any_model_is_refused_where_it_has_no_posterior(model, data):
    with pytest.raises(bs.ModelError, match="has no posterior"):
        bs.fit(model, data)


@pytest.mark.parametrize(("prior", "limit"), [(FLAT, (1, 1e-9)), (LOG_FLAT, (1e-6, 1e-9))])
def test_an_improper_prior_is_the_limit_of_proper_ones(prior, limit):
    rate = bs.LogNormal(-5, 0.5)
    near = bs.pcpo(bs.GoelOkumotoNHPP(bs.Gamma(*limit), rate), NTDS, start=2)
    with pytest.warns(ReliabilityWarning, match="starts at observation 2"):
        table = bs.pcpo(Cancelling(prior, rate), NTDS)
    assert table["log_pcpo"].to_numpy() == pytest.approx(near["log_pcpo"].to_numpy(), abs=1e-4)


def test_pcpo_under_an_improper_prior_is_a_ratio_of_unnormalised_evidences():
    N = np.arange(1.0, 300)
    prior = stats.poisson.logpmf(N, 30)
    whole = logsumexp(prior[25:] + jm_log_mass(N[25:], 0, 0))
    first = logsumexp(prior) - np.log(NTDS.times[0])
    model = JM(bs.Poisson(30), LOG_FLAT)
    assert bs.pcpo(model, NTDS, start=2)["log_pcpo"].sum() == pytest.approx(whole - first)
    with pytest.raises(bs.ModelError, match="before observation 2"):
        bs.pcpo(model, NTDS, start=1)


def test_pcpo_under_a_vague_prior_sums_to_the_evidence():
    table = bs.pcpo(bs.GoelOkumotoNHPP(VAGUE, VAGUE), NTDS)
    assert table["log_pcpo"].sum() == pytest.approx(-96.7269, abs=1e-4)


def test_a_comparison_waits_for_every_posterior():
    data = bs.FailureCounts([9, 0, 0, 4, 3, 1, 1, 0])
    models = {"flat": JM(bs.Poisson(20), LOG_FLAT), "none": JM(FLAT, FLAT), "go": "go-nhpp"}
    ranking = bs.compare(data, models)
    assert ranking.start == 5
    assert "starts at observation 5" in ranking.caveats[0]
    assert "no posterior" in ranking.unscored["none"]


def test_what_needs_draws_from_the_prior_refuses_an_improper_one():
    model = bs.GoelOkumotoNHPP(LOG_FLAT, bs.LogNormal(-5, 1))
    for attempt in (
        lambda: bs.simulate(model, end=100),
        lambda: bs.prior_predictive(model, NTDS),
        lambda: bs.calibrate(model, end=100, cores=1),
        lambda: bs.pool(model, {"a": NTDS, "b": NTDS.until(100)}),
        lambda: bs.fit(bs.Drifting(model), NTDS),
    ):
        with pytest.raises(bs.ModelError, match=r"omega ~ LogFlat\(\)"):
            attempt()
    with pytest.warns(ReliabilityWarning, match="sensitivity can miss"):
        bs.sensitivity(bs.fit(model, NTDS, draws=200, seed=1))
