"""Calibration passes right samplers and rejects wrong ones."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import signal, stats

import bayes_srgm as bs
from bayes_srgm.papers.choi_ju.sampler import printed_sampler

JM = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(4, 1000))
GO = bs.GoelOkumotoImperfect(JM.N, JM.phi, z=0.5)
KNOWN_N = JM.replace(N=10)
calibrate = partial(bs.calibrate, end=400, replicates=100, seed=1, cores=1)


def posterior(data):
    """That of phi under KNOWN_N."""
    exposure = data.times.sum() + (10 - data.n) * data.end
    return stats.gamma(4 + data.n, scale=1 / (1000 + exposure))


def distorted(shift=0.0, width=1.0, correlation=0.0):
    """A sampler for KNOWN_N, whose draws are changed on the scale of normal scores."""

    def sampler(model, data, rng):
        noise = rng.standard_normal((2, 500))
        noise[:, 1:] *= np.sqrt(1 - correlation**2)
        scores = signal.lfilter([1], [1, -correlation], noise)
        return {"phi": posterior(data).ppf(stats.norm.cdf(np.clip(shift + width * scores, -7, 7)))}

    return sampler


def printed(model, data, rng):
    return printed_sampler(model, data, rng, chains=100, draws=8, tune=40)


@pytest.mark.parametrize("engine", ["exact", "gibbs"])
def test_our_engines_pass_on_imperfect_debugging(engine):
    result = calibrate(GO, engine=engine)
    assert result.ok
    assert result.engine == engine
    assert list(result.ranks) == ["N", "phi", "log_likelihood"]
    assert result.ranks.isin(range(100)).all(axis=None)
    assert len(result.ranks) == 100
    assert "pass for uniform" in repr(result)


def test_the_papers_printed_sampler_is_rejected_for_imperfect_debugging():
    result = calibrate(GO, engine=printed, replicates=50)
    assert not result.ok
    assert result.p_value < 1e-6
    assert not result.table.loc["phi", "ok"]
    assert "not from the posterior" in result._repr_html_()


@pytest.mark.slow
@pytest.mark.parametrize("N", [JM.N, bs.NegativeBinomial(30, 0.5), bs.Poisson(bs.Gamma(60, 2))])
def test_the_papers_own_settings_pass_for_jm_and_fail_for_imperfect_debugging(N):
    assert calibrate(JM.replace(N=N), engine=printed_sampler).ok
    assert not calibrate(GO.replace(N=N), engine=printed_sampler).ok


def test_the_diffuse_prior_is_warned_of_and_ties_do_not_bend_the_ranks():
    with pytest.warns(bs.ReliabilityWarning, match="Every fault was found in 100 of 100"):
        result = calibrate(JM.replace(phi=bs.Gamma(1, 1e-4)))
    assert result.ok  # Every draw of N equals the truth.
    assert "untested" in result.verdict


@pytest.mark.parametrize("fault", [{"shift": 0.6}, {"width": 0.5}, {"width": 2.5}], ids=str)
def test_a_shifted_narrow_or_wide_posterior_is_rejected(fault):
    assert not calibrate(KNOWN_N, engine=distorted(**fault)).table.loc["phi", "ok"]


def test_a_sampler_that_ignores_the_data_is_caught_by_the_log_likelihood():
    def prior(model, data, rng):
        return model.sample_prior(rng, 500)

    passes = calibrate(JM, engine=prior).table["ok"].to_dict()
    assert passes == {"N": True, "phi": True, "log_likelihood": False}


def test_correlated_chains_are_run_until_they_can_be_thinned():
    runs, sampler = [], distorted(correlation=0.9)

    def counted(*arguments):
        runs.append(None)
        return sampler(*arguments)

    assert calibrate(KNOWN_N, engine=counted, replicates=40).ok
    # A run is worth 1000 (1 - 0.9) / (1 + 0.9) = 53 draws, and 200 are needed.
    assert 3.5 < len(runs) / 40 < 6


@pytest.mark.slow
def test_chains_too_slow_to_thin_are_warned_of():
    with pytest.warns(bs.ReliabilityWarning, match="Make longer chains"):
        calibrate(KNOWN_N, engine=distorted(correlation=0.999), replicates=20)


def test_the_ranks_depend_on_the_seed_alone():
    first = calibrate(JM, replicates=20, seed=None)
    with ThreadPoolExecutor(2) as pool:
        again = calibrate(JM, replicates=20, seed=first.seed, cores=None, executor=pool)
    assert first.ranks.equals(again.ranks)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("jm", {}, "needs every prior"),
        (JM.replace(N=30, phi=0.01), {}, "nothing to calibrate"),
        (JM, {"n": 5}, "exactly one of"),
        (JM, {"replicates": 5}, "20 or more"),
        (JM, {"alpha": 5}, "between 0 and 1"),
        (JM, {"engine": "jags"}, "unknown engine"),
        (JM, {"draws": 1}, "a rank needs 99"),
        (JM, {"engine": lambda *_: {"N": [1]}}, "replicate 1: the sampler must return a dict"),
        (JM, {"engine": lambda *_: {"N": [1], "phi": [1, 2]}}, "in one shape"),
        (JM, {"engine": lambda *_: {"N": [1], "phi": [np.nan]}}, "not finite"),
    ],
)
def test_what_cannot_be_calibrated_is_refused(model, options, message):
    with pytest.raises(bs.ModelError, match=message):
        calibrate(model, **options)
