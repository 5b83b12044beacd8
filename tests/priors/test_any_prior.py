"""Other libraries' distributions as priors, against their own densities and brute force."""

import json

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats
from scipy.special import gammaln, logsumexp

import bayes_srgm as bs
from bayes_srgm.cli import main
from bayes_srgm.posterior.diagnostics import mcse
from bayes_srgm.priors import Continuous, as_prior, parse_prior
from bayes_srgm.priors.general import IN_SCIPY
from bayes_srgm.priors.named import argument_names

DATA = bs.dataset("ntds")
MISSION = 20
SLOW_PYMC = pytest.param("pymc", marks=pytest.mark.slow)
SCIPY = {
    "HalfNormal(90)": stats.halfnorm(scale=90),
    "Uniform(0.5, 2)": stats.uniform(0.5, 1.5),
    "Gamma(2, 49)": stats.gamma(2, scale=1 / 49),
    "Truncated(Normal(3, 2), lower=0)": stats.truncnorm(-1.5, np.inf, 3, 2),
    "Truncated(Normal(0, 1), lower=9, upper=10)": stats.truncnorm(9, 10),
    "scipy.loguniform(a=0.1, b=10)": stats.loguniform(0.1, 10),
    "scipy.gamma(a=2, loc=5)": stats.gamma(2, 5),
    "scipy.t(df=4, scale=3)": stats.t(4, scale=3),
    "scipy.weibull_max(c=2)": stats.weibull_max(2),
    "scipy.randint(low=20, high=90)": stats.randint(20, 90),
}
#: Values that suit each argument of every family, and those that some families need instead.
USUAL = {"alpha": 2.5, "beta": 1.5, "mu": 3, "sigma": 0.7, "n": 9, "p": 0.3, "lower": 1, "c": 2}
USUAL |= {"upper": 6, "b": 2, "s": 2, "m": 2, "nu": 5, "lam": 2}
SHARED = sorted({*IN_SCIPY, "Exponential", "TruncatedNormal", "HalfStudentT"} - {"Logarithmic"})


@pytest.mark.parametrize(("text", "reference"), SCIPY.items(), ids=SCIPY)
def test_a_scipy_distribution_keeps_its_law_and_survives_as_text(text, reference, same_law):
    prior, x = as_prior(reference), reference.ppf([0.02, 0.3, 0.7, 0.98])
    assert repr(prior) == text
    assert parse_prior(text) == prior
    same_law(prior, reference, x)
    if isinstance(prior, Continuous):
        u, step = np.linspace(-40, 40, 4001, retstep=True)
        assert np.exp(prior.log_density(u)).sum() * step == pytest.approx(1, abs=1e-6)


def interpreted(inputs, outputs, **options):
    return pytensor.function(inputs, outputs, **options | {"mode": "FAST_COMPILE"})


@pytest.mark.parametrize("library", ["pymc", pytest.param("preliz", marks=pytest.mark.slow)])
def test_every_family_has_the_density_that_its_library_gives_it(library, monkeypatch):
    module, checked = pytest.importorskip(library), 0
    if library == "preliz":  # It would have Numba compile each density, to evaluate four points.
        monkeypatch.setattr(module.internal.distribution_helper, "function", interpreted)
    for family in (name for name in SHARED if hasattr(module, name)):
        given, make = {k: USUAL[k] for k in argument_names(family)}, getattr(module, family)
        theirs = make.dist(**given) if library == "pymc" else make(**given)
        prior = as_prior(theirs)
        assert prior == parse_prior(f"{family}({', '.join(map(str, given.values()))})"), family
        x = prior.sample(np.random.default_rng(1), 4)
        if library == "pymc":
            expected = pm.logp(theirs, x).eval(mode="FAST_COMPILE")
        else:
            expected = theirs.logpdf(x)
        np.testing.assert_allclose(prior.logpdf(x), expected, atol=1e-5, err_msg=family)
        checked += 1
    assert checked > 20


def test_truncated_distributions_of_pymc_and_preliz():
    expected = parse_prior("Truncated(Gamma(2, 0.05), lower=26, upper=80)")
    assert as_prior(pm.Truncated.dist(pm.Gamma.dist(2, 0.05), 26, 80)) == expected
    preliz = pytest.importorskip("preliz")
    assert as_prior(preliz.Truncated(preliz.Gamma(2, 0.05), 26, 80)) == expected


def brute_force(log_joint, log_survival, cell):
    total = logsumexp(log_joint)
    return total + np.log(cell), np.exp(logsumexp(log_joint + log_survival) - total)


def middles(top, cells=1500):
    return (np.arange(cells) + 0.5) * top / cells, top / cells


def go_nhpp(omega_prior, rate_prior):
    (omega, across), (rate, down) = middles(600), middles(rate_prior.support()[1])
    omega = omega[:, None]
    log_joint = DATA.n * np.log(omega * rate) - rate * DATA.times.sum()
    log_joint += omega * np.expm1(-rate * DATA.end)
    log_joint += omega_prior.logpdf(omega) + rate_prior.logpdf(rate)
    log_survival = omega * np.exp(-rate * DATA.end) * np.expm1(-rate * MISSION)
    return brute_force(log_joint, log_survival, across * down)


def jm(faults_prior, phi_prior):
    N, (phi, down) = np.arange(DATA.n, 200)[:, None], middles(0.04, 4000)
    log_joint = gammaln(N + 1) - gammaln(N - DATA.n + 1) + DATA.n * np.log(phi)
    log_joint -= phi * (DATA.times.sum() + (N - DATA.n) * DATA.end)
    log_joint += faults_prior.logpmf(N) + phi_prior.logpdf(phi)
    return brute_force(log_joint, -phi * (N - DATA.n) * MISSION, down)


CASES = {
    "nhpp": (bs.GoelOkumotoNHPP, go_nhpp, stats.halfnorm(scale=90), stats.uniform(0, 0.006)),
    "jm": (bs.JelinskiMoranda, jm, stats.randint(10, 41), stats.halfnorm(scale=0.01)),
}


@pytest.mark.parametrize("engine", ["exact", SLOW_PYMC])
@pytest.mark.parametrize("case", CASES)
def test_survival_matches_brute_force_before_and_after_saving(case, engine, tmp_path):
    model, reference, *priors = CASES[case]
    log_evidence, survival = reference(*priors)
    fit = bs.fit(model(*priors), DATA, engine=engine, seed=1)
    fit.save(tmp_path / "fit.nc")
    loaded = bs.load(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    for result in (fit, loaded):
        draws = result.survival(MISSION).draws.values
        assert abs(draws.mean() - survival) < min(0.01, 4 * mcse(draws))
    if engine == "exact":
        assert fit.log_evidence == pytest.approx(log_evidence, abs=1e-4)
        assert bs.pcpo(fit.model, DATA)["log_pcpo"].sum() == pytest.approx(log_evidence, abs=1e-3)


def test_a_plain_pymc_model_has_the_priors_density():
    omega, rate = stats.loguniform(10, 200), stats.uniform(0, 0.02)
    built = bs.to_pymc(bs.GoelOkumotoNHPP(omega, rate), DATA)
    for name, prior, x in (("omega", omega, 40.0), ("rate", rate, 0.005)):
        found = pm.logp(built[name], x).eval(mode="FAST_COMPILE")
        assert found == pytest.approx(prior.logpdf(x), abs=1e-5)


def test_the_command_line_takes_them(capsys):
    priors = ["--prior", "omega=scipy.halfnorm(scale=90)", "--prior", "rate=Uniform(0, 0.006)"]
    main(["fit", "ntds", "--model", "go-nhpp", "--json", *priors])
    expected = go_nhpp(*CASES["nhpp"][2:])[0]
    assert json.loads(capsys.readouterr().out)["log_evidence"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(
    ("prior", "message"),
    [
        (lambda: stats.norm(50, 10), "truncated at zero"),
        (lambda: stats.halfnorm(scale=-1), "no distribution"),
        (lambda: stats.halfnorm(scale=[1, 2]), "one number"),
        (lambda: stats.rv_histogram(([1], [0, 1]))(), "home-made"),
        (lambda: pm.HalfFlat.dist(), "bs.observe"),
        (lambda: pm.HalfNormal.dist(pm.HalfNormal.dist(1)), "bs.observe"),
        (lambda: parse_prior("Truncated(Uniform(0, 1), lower=2)"), "no mass"),
    ],
)
def test_what_cannot_be_a_prior_says_why(prior, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.GoelOkumotoNHPP(omega=prior())


def test_priors_that_an_engine_or_the_data_rule_out():
    with pytest.raises(bs.ModelError, match="Gibbs engine takes"):
        bs.fit(bs.JelinskiMoranda(N=stats.randint(20, 90)), DATA, engine="gibbs")
    with pytest.raises(bs.ModelError, match="rules out"):
        bs.fit(bs.JelinskiMoranda(N=stats.randint(1, 20)), DATA)
