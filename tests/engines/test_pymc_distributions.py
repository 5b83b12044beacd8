"""The distributions in plain PyMC models: their names, densities of any data, and draws."""

import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayes_srgm as bs
from bayes_srgm.data.observations import Observations
from bayes_srgm.runtime.compat import pm, pytensor

ENDS = [10, 12, 40, 60]
GAPS, OTHER_GAPS = [3.0, 5.0, 0.0, 12.0, 27.0], [0.0, 9.5, 4.0, 1.0, 20.0]
COUNTS, OTHER_COUNTS = [3, 0, 2, 1], [1, 4, 0, 2]
COVARIATES = {"tests": [4, 1, 9, 2]}
UNCOMPILED = pytensor.compile.Mode(linker="py", optimizer="fast_compile")
JM = bs.JelinskiMoranda(N=bs.Poisson(9), phi=bs.Gamma(2, 100))
GO = bs.GoelOkumotoImperfect(N=bs.Poisson(9), phi=bs.Gamma(2, 100), z=bs.Beta(4, 2))
VAGUE = bs.Gamma(0.001, 0.001)


def record(kind, other=False):
    if kind == "untied":
        return bs.FailureTimes(np.cumsum(np.add(OTHER_GAPS if other else GAPS, 1)))
    if kind == "counts":
        return bs.FailureCounts(OTHER_COUNTS if other else COUNTS, ENDS, covariates=COVARIATES)
    times = np.cumsum(OTHER_GAPS if other else GAPS)
    return bs.FailureTimes(times, end=times[-1] + 13 * (kind == "tail"))


def distribution(variable):
    return pm.printing.str_for_dist(variable, include_params=False).split(" ~ ")[1]


def pointwise(built, draws):
    tree = xr.DataTree.from_dict({"posterior": draws})
    if int(pm.__version__.split(".")[0]) < 6:
        tree = pm.backends.arviz.InferenceData(posterior=draws)
    found = pm.compute_log_likelihood(
        tree,
        model=built,
        extend_inferencedata=False,
        progressbar=False,
        compile_kwargs={"mode": UNCOMPILED},
    )
    return found["failures"].values[0, 0]


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


CASES = [
    (JM, "gaps", "Exponential"),
    (GO, "tail", "ExponentialWithTail"),
    (JM, "counts", "SequentialBinomial"),
    slow(bs.GoelOkumotoNHPP(), "counts", "Poisson"),
    slow(bs.WeibullNHPP(), "tail", "FailureGaps"),
    slow(bs.Overdispersed(), "counts", "NegativeBinomial"),
    slow(bs.Overdispersed(dispersion=0), "counts", "Poisson"),
    slow(bs.Covariates(names="tests"), "counts", "Poisson"),
    slow(bs.Covariates(names="tests", dispersion=None), "counts", "NegativeBinomial"),
    slow(bs.ChangePoint(), "counts", "Poisson"),
    slow(bs.Overdispersed(), "gaps", "FailureGaps"),
    slow(bs.Geometric(), "tail", "FailureGaps"),
    slow(bs.LittlewoodVerrall(), "gaps", "FailureGaps"),
    slow(bs.SchickWolverton(), "untied", "FailureGaps"),
    slow(bs.Hawkes(), "tail", "FailureGaps"),
    slow(bs.Drifting(), "tail", "FailureGaps"),
    slow(bs.LatentRate(), "counts", "FailureCounts"),
]


@pytest.mark.parametrize(("model", "kind", "name"), CASES, ids=lambda x: getattr(x, "name", x))
def test_the_likelihood_of_these_and_of_other_data_is_numpys(model, kind, name):
    built, rng = bs.to_pymc(model, record(kind)), np.random.default_rng(1)
    assert distribution(built["failures"]) == name
    obs = Observations.of(record(kind))
    model = model.scaled_to(obs)
    point = model.sample_prior(rng, 1) | ({"N": np.array([8])} if "N" in model.priors else {})
    point |= {k: rng.normal(size=(1, n)) for k, n in model.latent(model.prepare(obs)).items()}
    draws = xr.Dataset(
        {k: (("chain", "draw", "span")[: x.ndim + 1], x[None]) for k, x in point.items()},
        {"chain": [0], "draw": [0]},
    )
    for other in (False, True):
        obs = model.prepare(Observations.of(record(kind, other)))
        used = {k: point[k][:, :n] for k, n in model.latent(obs).items()}
        expected = model.at(**point | used).pointwise(obs)[:, 0]
        if kind == "tail":
            expected = np.append(expected[:-2], expected[-2:].sum())
        observed = pm.observe(built, {"failures": obs.observed}) if other else built
        np.testing.assert_allclose(pointwise(observed, draws), expected, rtol=1e-8, atol=1e-10)


def test_jms_counts_are_binomial_in_the_faults_left():
    fixed = pm.do(bs.to_pymc(JM, record("counts")), {"N": 8, "phi": 0.02})
    chances = -np.expm1(-0.02 * np.diff([0, *ENDS]))
    found = pm.logp(fixed["failures"], OTHER_COUNTS).eval(mode=UNCOMPILED)
    np.testing.assert_allclose(found, stats.binom.logpmf(OTHER_COUNTS, [8, 7, 3, 3], chances))
    assert pm.logp(fixed["failures"], [5, 4, 0, 0]).eval(mode=UNCOMPILED).sum() == -np.inf


@pytest.mark.slow
def test_the_tail_can_be_replaced():
    built = bs.to_pymc(bs.GoelOkumotoNHPP(omega=7, rate=0.02), record("tail"))
    longer = pm.do(built, {"failures_quiet_time": 50.0})
    found = stats.expon(scale=50)
    expected = np.log(7 * found.pdf(np.cumsum(GAPS))).sum() - 7 * found.cdf(sum(GAPS) + 50)
    assert longer.logp().eval(mode=UNCOMPILED) == pytest.approx(expected)


@pytest.mark.slow
def test_gaps_that_outlast_the_latent_path_are_refused():
    built = bs.to_pymc(bs.Drifting(), record("gaps"))
    with pytest.raises(AssertionError, match="latent path"):
        pm.draw(pm.logp(built["failures"], 2 * np.array(GAPS)), mode=UNCOMPILED)


def prior_draws(built, size):
    tree = pm.sample_prior_predictive(
        size, model=built, random_seed=1, compile_kwargs={"mode": UNCOMPILED}
    )
    return tree["prior"], tree["prior_predictive"]["failures"].values[0]


@pytest.mark.parametrize("kind", ["gaps", "tail"])
def test_simulated_gaps_end_when_the_faults_do(kind):
    prior, gaps = prior_draws(bs.to_pymc(JM.replace(N=bs.Poisson(5)), record(kind)), 400)
    left = prior["N"].values[0, :, None] - np.arange(5)
    assert (left <= 0).any()
    np.testing.assert_array_equal(np.isinf(gaps), left <= 0)
    standard = gaps[left > 0] * (prior["phi"].values[0, :, None] * left)[left > 0]
    assert stats.kstest(standard, "expon").pvalue > 0.001


def test_simulated_counts_are_multinomial_however_few_the_faults():
    model = bs.JelinskiMoranda(N=bs.Poisson(5), phi=0.05)
    prior, counts = prior_draws(bs.to_pymc(model, record("counts")), 1000)
    assert (counts.sum(axis=1) <= prior["N"].values[0]).all()
    expected = 5 * np.diff(stats.expon(scale=20).cdf([0, *ENDS]))
    np.testing.assert_array_less(abs(counts.mean(axis=0) - expected), 4 * np.sqrt(expected / 1000))


def test_simulated_gaps_of_an_nhpp_are_exponential_on_its_clock():
    model = bs.PowerLaw(shape=bs.LogNormal(0, 0.3), scale=10)
    prior, gaps = prior_draws(bs.to_pymc(model, record("tail")), 100)
    clock = (gaps.cumsum(axis=1) / 10) ** prior["shape"].values[0, :, None]
    assert stats.kstest(np.diff(clock, prepend=0).ravel(), "expon").pvalue > 0.001


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "data", "wrapped"),
    [
        (JM, "choi_ju", {"N"}),
        (JM.replace(N=bs.Poisson(50), phi=bs.Gamma(1, 1e-4)), "choi_ju", set()),
        (JM.replace(N=bs.NegativeBinomial(30, 0.9)), "choi_ju", {"N"}),
        (JM.replace(N=bs.Poisson(VAGUE), phi=VAGUE), "kim_test_runs", {"N"}),
        (bs.GoelOkumotoNHPP(VAGUE, VAGUE), "ntds", set()),
        (bs.SchickWolverton(N=bs.Poisson(9)), "ntds", {"N"}),
        (bs.Overdispersed(bs.GoelOkumotoNHPP(VAGUE, VAGUE)), record("counts"), {"rate"}),
    ],
)
def test_pymcs_distributions_are_wrapped_only_for_a_possible_start(model, data, wrapped):
    built = bs.to_pymc(model, bs.dataset(data) if isinstance(data, str) else data)
    ours = {x.name for x in built.free_RVs if isinstance(x.owner.op, pm.SymbolicRandomVariable)}
    assert ours == wrapped
    assert "Custom" not in built.str_repr()
    with pytensor.config.change_flags(cxx="", mode=UNCOMPILED):
        assert np.isfinite(built.compile_logp()(built.initial_point()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("N", "phi", "names", "log_prior"),
    [
        (bs.Flat(), bs.Gamma(4, 600), ["Flat", "Gamma"], stats.gamma.logpdf(0.02, 4, 0, 1 / 600)),
        (bs.LogFlat(), 0.02, ["LogFlat"], -np.log(8)),
        (8, bs.Flat(), ["HalfFlat"], 0),
        (8, bs.LogFlat(), ["LogFlat"], -np.log(0.02)),
        (
            bs.NegativeBinomial(10, bs.Beta(4, 12)),
            0.02,
            ["Beta", "NegativeBinomial"],
            stats.beta.logpdf(0.3, 4, 12) + stats.nbinom.logpmf(8, 10, 0.3),
        ),
        (
            bs.Logarithmic(bs.Beta(20, 1)),
            0.02,
            ["Beta", "Logarithmic"],
            stats.beta.logpdf(0.3, 20, 1) + stats.logser.logpmf(8, 0.3),
        ),
    ],
)
def test_improper_priors_and_beta_hyperpriors(N, phi, names, log_prior):
    built = bs.to_pymc(bs.JelinskiMoranda(N, phi), record("gaps"))
    assert [distribution(x) for x in built.free_RVs] == names
    odds = np.log(0.3 / 0.7)
    values = {"N": 8, "phi_log__": np.log(0.02), "p_logodds__": odds, "theta_logodds__": odds}
    density = built.compile_logp(jacobian=False, mode=UNCOMPILED)
    likelihood = stats.expon.logpdf(GAPS, scale=50 / (8 - np.arange(5))).sum()
    point = {x.name: values[x.name] for x in built.value_vars}
    assert density(point) == pytest.approx(log_prior + likelihood)
    with pytensor.config.change_flags(cxx="", mode=UNCOMPILED):
        assert np.isfinite(density(built.initial_point()))


def test_priors_that_leave_no_posterior_are_refused():
    with pytest.raises(bs.ModelError, match="no posterior"):
        bs.to_pymc(bs.JelinskiMoranda(bs.Flat(), bs.LogFlat()), bs.dataset("ntds"))


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
@pytest.mark.parametrize("kind", ["tail", "counts"])
def test_the_graph_has_an_arrow_from_each_parameter(kind):
    model = JM.replace(N=bs.Poisson(bs.Gamma(4, 2)))
    with pytensor.config.change_flags(cxx=""):
        graph = pm.model_to_graphviz(bs.to_pymc(model, record(kind)))
    for arrow in ("theta -> N", "N -> failures", "phi -> failures"):
        assert arrow in graph.source
    assert b"Poisson" in graph.pipe(format="svg")


@pytest.mark.slow
def test_from_idata_takes_the_gaps_that_pm_observe_was_given():
    other = record("tail", other=True)
    built = pm.observe(bs.to_pymc("go-nhpp", record("tail")), {"failures": np.array(OTHER_GAPS)})
    made = pm.to_inference_data(prior={"omega": np.ones(1)}, model=built)
    groups = {k: xr.Dataset(dict(made[k].data_vars)) for k in ("constant_data", "observed_data")}
    posterior = bs.fit("go-nhpp", other, seed=1).idata["posterior"].to_dataset().drop_attrs()
    idata = xr.DataTree.from_dict(groups | {"posterior": posterior})
    assert not bs.from_idata(idata, "go-nhpp", other).doubts
    with pytest.raises(bs.DataError, match="times differ"):
        bs.from_idata(idata, "go-nhpp", bs.FailureTimes(other.times, end=99))
