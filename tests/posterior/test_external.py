from dataclasses import field, replace
from typing import Any

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayes_srgm as bs

NTDS = bs.dataset("ntds")
GO = bs.GoelOkumotoNHPP


@pytest.fixture(scope="module")
def ours():
    return bs.fit(GO, NTDS, draws=500, seed=0)


@pytest.fixture
def theirs(ours):
    posterior = ours.idata["posterior"].to_dataset().rename(omega="total")
    posterior["totals"] = posterior["total"] * xr.DataArray([1, 2], {"system": ["a", "b"]})
    return xr.DataTree.from_dict({"posterior": posterior, "prior": posterior * 3})


def test_the_same_draws_give_the_same_answers_before_and_after_saving(ours, theirs, tmp_path):
    fit = bs.from_idata(theirs, GO, NTDS, omega="total")
    fit.save(tmp_path / "fit.nc")
    for one in (fit, bs.load(tmp_path / "fit.nc")):
        assert one.survival(10).mean == ours.survival(10).mean
        assert one.remaining().draws.equals(ours.remaining().draws)
        assert one.summary().equals(ours.summary())
        assert "omega: as in your own model" in repr(one)
        assert np.array_equal(one.prior_draws(5)["omega"], 3 * ours.draws["omega"].ravel())


def test_a_parameter_is_a_part_of_a_variable_or_a_number(ours, theirs):
    part = theirs["posterior"]["totals"].sel(system="b")
    fit = bs.from_idata(theirs, GO, NTDS, omega=part, rate=0.005)
    assert list(fit.draws) == ["omega"]
    assert fit.mean_value(100).mean == pytest.approx(float(part.mean()) * -np.expm1(-0.5))
    assert np.allclose(fit.prior_draws(5)["omega"], 6 * ours.draws["omega"].ravel())
    assert "omega" not in bs.from_idata(theirs, GO, NTDS, omega=part + 1).prior_draws(5)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({}, "no variable 'omega'.*one of: total, rate"),
        ({"omega": "totals"}, "dimension 'system'"),
        ({"omega": [1, 2]}, "of type list"),
        ({"omega": -1}, "above zero"),
        ({"omegas": "total"}, "Did you mean 'omega'"),
    ],
)
def test_a_parameter_that_cannot_be_found_is_named(theirs, params, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.from_idata(theirs, GO, NTDS, **params)


def test_draws_that_are_no_posterior_of_these_data_are_noticed(ours, theirs):
    with pytest.raises(bs.ModelError, match="no posterior group"):
        bs.from_idata(None, GO, NTDS)
    with pytest.raises(bs.ModelError, match="every draw of omega must be above zero"):
        bs.from_idata(theirs, GO, NTDS, omega=-theirs["posterior"]["total"])
    with pytest.raises(bs.ModelError, match="impossible under 100%"):
        bs.from_idata(theirs, "jm", NTDS, N=theirs["posterior"]["total"] * 0 + 5, phi="rate")
    with pytest.warns(bs.ReliabilityWarning, match="not among those"):
        bs.from_idata(ours.idata, GO, NTDS.until(100))


def test_fits_from_anywhere_join_an_average(theirs):
    fits = [bs.from_idata(theirs, GO, NTDS, omega="total"), bs.fit("power-law", NTDS, seed=1)]
    average = bs.Average.of(fits, {"go-nhpp": 1, "power-law": 3})
    expected = 0.25 * fits[0].survival(10).mean + 0.75 * fits[1].survival(10).mean
    assert average.survival(10).mean == pytest.approx(expected, abs=0.003)
    assert average.infinite_weight == 0.75
    with pytest.raises(bs.ModelError, match="different records"):
        bs.Average.of([fits[0], replace(fits[1], data=NTDS.until(100))])


class WithPath(GO):
    path: Any = field(default=None)


def test_a_latent_path_stays_with_its_draw_and_is_no_parameter(ours, tmp_path):
    path = ours.draws["omega"][..., None] * [1, 2, 3]
    drawn = replace(ours.drawn, latent={"path": path})
    fit = bs.Fit(WithPath(**ours.model.arguments), NTDS, "exact", 0, 0, (), drawn)
    fit.save(tmp_path / "fit.nc")
    for one in (fit, bs.load(tmp_path / "fit.nc")):
        bound = one.bound(7)
        assert np.array_equal(bound.path, bound.omega[:, None] * [1, 2, 3])
        assert one.idata["latent"]["path"].shape == (4, 500, 3)
        assert list(one.summary().index) == ["omega", "rate"]


def sampled_by_pymc():
    from bayes_srgm.runtime.compat import pm

    with pm.Model():
        bs.observe(GO, NTDS, omega=pm.HalfNormal("total", 90), rate=pm.Uniform("rate", 0, 0.02))
        idata = pm.sample(
            3000, tune=500, nuts_sampler="nutpie", target_accept=0.95, random_seed=1, quiet=True
        )
    return bs.from_idata(idata, GO, NTDS, omega="total")


def under_scipy_priors():
    return bs.fit(GO(omega=stats.halfnorm(scale=90), rate=stats.uniform(0, 0.02)), NTDS, seed=1)


@pytest.mark.parametrize(
    "make", [under_scipy_priors, pytest.param(sampled_by_pymc, marks=pytest.mark.slow)]
)
def test_half_normal_and_uniform_priors_give_the_survival_of_brute_force(make, tmp_path):
    middles = (np.arange(600) + 0.5) / 600
    omega, rate, x = 450 * middles[:, None], 0.02 * middles, [2, 10, 30, 100]
    left = omega * np.exp(-rate * 250)
    log_likelihood = 26 * np.log(omega * rate) - rate * NTDS.times.sum() - (omega - left)
    weights = np.exp(log_likelihood - omega**2 / (2 * 90**2))
    expected = [np.average(np.exp(left * np.expm1(-rate * one)), weights=weights) for one in x]
    fit = make()
    fit.save(tmp_path / "fit.nc")
    for one in (fit, bs.load(tmp_path / "fit.nc")):
        assert one.survival(x).mean == pytest.approx(expected, abs=0.01)
