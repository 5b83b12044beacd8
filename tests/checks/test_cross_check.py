"""`cross_check` passes right samplers and fails wrong ones."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.engines import Draws, gibbs

DATA = bs.dataset("choi_ju")
MODEL = bs.JelinskiMoranda(N=bs.Poisson(30), phi=bs.Gamma(1, 1e-4))


def hand_written(shape):
    """JM's two conditionals. They are right if ``shape`` is n + 1."""

    def sample(model, obs, settings):
        rng, left = np.random.default_rng(settings.seed), np.zeros(settings.chains)
        sweeps = []
        for _ in range(settings.tune + settings.draws):
            phi = rng.standard_gamma(shape, left.shape) / (
                1e-4 + DATA.times.sum() + left * DATA.end
            )
            left = rng.poisson(30 * np.exp(-phi * DATA.end))
            sweeps.append((left, phi))
        left, phi = np.transpose(sweeps[settings.tune :], (1, 2, 0))
        return Draws({"N": DATA.n + left.astype(int), "phi": phi})

    return sample


def check(monkeypatch, sampler):
    monkeypatch.setattr(gibbs, "sample", sampler)
    return bs.cross_check(MODEL, DATA, engines=["exact", "gibbs"], seed=1)


def test_a_right_sampler_passes(monkeypatch):
    result = check(monkeypatch, hand_written(DATA.n + 1))
    assert result.ok
    assert list(result.table) == ["exact", "gibbs", "z", "ok"]
    assert "agree within Monte Carlo error" in repr(result)


def test_a_sampler_that_is_off_by_one_fails(monkeypatch):
    result = check(monkeypatch, hand_written(DATA.n))
    assert not result.ok
    assert "mean of phi" in result.verdict


def test_a_sampler_with_the_right_mean_but_too_little_spread_fails(monkeypatch):
    right = gibbs.sample

    def timid(*arguments):
        draws = right(*arguments).values
        return Draws(draws | {"phi": 0.75 * draws["phi"] + 0.25 * draws["phi"].mean()})

    table = check(monkeypatch, timid).table
    assert table["ok"]["phi"].to_dict() == {"mean": True, "sd": False, "5%": False, "95%": False}


def test_a_disagreement_is_settled_by_a_longer_run(monkeypatch):
    samplers = [gibbs.sample, hand_written(DATA.n)]
    result = check(monkeypatch, lambda *arguments: samplers.pop()(*arguments))
    assert result.ok
    assert result.fits["gibbs"].shape == (4, 8000)


def test_too_few_draws_do_not_pass_for_agreement():
    result = bs.cross_check(MODEL, DATA, engines=["exact", "gibbs"], draws=20, seed=1)
    assert not result.ok
    assert "Use more draws" in result.verdict


def test_a_count_that_hardly_varies_raises_no_false_alarm():
    model = bs.JelinskiMoranda(N=bs.NegativeBinomial(1, 0.99998))
    assert bs.cross_check(model, DATA, engines=["exact", "gibbs"], seed=1).ok


def test_what_cannot_be_compared_is_refused():
    with pytest.raises(bs.ModelError, match="needs two engines"):
        bs.cross_check(MODEL, DATA, engines=["exact"])
    with pytest.raises(bs.ModelError, match="another model or other data"):
        bs.cross_check(MODEL, DATA, engines=[bs.fit("jm", DATA), "exact"])
    with pytest.raises(bs.ModelError, match="no free parameter"):
        bs.cross_check(bs.JelinskiMoranda(40, 0.003), DATA)
