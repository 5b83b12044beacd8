"""Stating a model: its arguments, its defaults, and classes of one's own."""

import dataclasses
import pickle

import pytest

import bayes_srgm as bs
from bayes_srgm import ops
from bayes_srgm.models.catalogue import from_record, to_record


class Rayleigh(bs.FiniteNHPP):
    """A user's model, which is the Weibull one with shape 2."""

    name = "rayleigh-of-a-user"
    scale: bs.Param = bs.positive(0.7, spread=1.5, time=1)

    def log_survival(self, t):
        return -((t / self.scale) ** 2)

    def log_density(self, t):
        return ops.log(2 * t / self.scale**2) + self.log_survival(t)


class Unfinished(bs.NHPP):
    a: bs.Param = bs.faults()

    def log_intensity(self, t):
        return ops.log(self.a) + 0 * t


@pytest.mark.parametrize("data", ["ntds", "sys1g"])
def test_an_own_model_gets_all_that_a_built_in_one_does(data):
    own, built_in = (
        bs.fit(model, bs.dataset(data), seed=1, draws=200)
        for model in ("rayleigh-of-a-user", bs.WeibullNHPP(shape=2))
    )
    assert own.engine == "exact"
    assert own.log_evidence == pytest.approx(built_in.log_evidence, abs=1e-8)
    assert own.survival(5).mean == pytest.approx(built_in.survival(5).mean)
    assert own.remaining().mean == pytest.approx(built_in.remaining().mean)


@pytest.mark.parametrize(
    ("model", "missing"),
    [(Unfinished, "mean_value"), (bs.FiniteNHPP, "log_density, log_survival")],
)
def test_a_missing_formula_is_named(model, missing):
    with pytest.raises(bs.ModelError, match=f"lacks {missing}"):
        model()


def test_models_are_frozen_values():
    model = bs.GoelOkumotoImperfect(N=bs.Poisson(30), z=0.7)
    assert repr(model) == "GoelOkumotoImperfect(N=Poisson(30), z=0.7)"
    assert {model, pickle.loads(pickle.dumps(model))} == {model}
    assert model.replace(z=0.5) == bs.GoelOkumotoImperfect(N=bs.Poisson(30), z=0.5)
    with pytest.raises(dataclasses.FrozenInstanceError):
        model.z = 1


def test_only_left_out_priors_are_set_from_the_data():
    model = bs.JelinskiMoranda(N=bs.Poisson(30)).with_defaults(10, 200.0)
    assert model.arguments == {"N": bs.Poisson(30), "phi": bs.Gamma(0.5, 20)}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: bs.JelinskiMoranda(N=bs.Gamma(1, 1)), "Use Poisson, NegativeBinomial"),
        (lambda: bs.JelinskiMoranda(phi=bs.Normal(0, 1)), "Use Gamma, LogNormal"),
        (lambda: bs.JelinskiMoranda(N=30.5), "N must be a whole number"),
        (lambda: bs.JelinskiMoranda(phi=0), "phi must be above zero"),
        (lambda: bs.JelinskiMoranda(phi=float("nan")), "phi must be above zero"),
        (lambda: bs.JelinskiMoranda(phi="Gamma(1, 1)"), "must be a prior such as"),
        (lambda: bs.GoelOkumotoImperfect(z=1.2), "z must be between 0 and 1"),
        (lambda: bs.GoelOkumotoImperfect(z=bs.Gamma(1, 1)), "Use Beta"),
        (lambda: bs.WeibullNHPP().replace(shap=1), "Did you mean 'shape'"),
    ],
)
def test_an_impossible_argument_says_what_would_do(build, message):
    with pytest.raises(bs.ModelError, match=message):
        build()


def test_a_users_class_may_share_a_built_in_name():
    class DelayedS(bs.GoelOkumotoNHPP):
        pass

    for model in (DelayedS(), bs.DelayedS()):
        assert type(from_record(to_record(model))) is type(model)
