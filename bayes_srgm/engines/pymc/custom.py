"""Sampling and evaluating a PyMC model that the user built around `observe`."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.records import Data
from bayes_srgm.engines import Draws, Settings
from bayes_srgm.engines.pymc import TUNE, compiling, nuts
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.runtime.compat import nutpie, pm, pytensor
from bayes_srgm.runtime.numerics import Array, quiet


@quiet
def _at_draws(outputs: list[Any], draws: dict[Any, Array]) -> list[Array]:
    """Evaluate expressions at every draw of their inputs, in NumPy since compiling takes longer."""
    size = len(next(iter(draws.values())))
    batches = {v: pytensor.tensor.constant(x.astype(v.dtype)) for v, x in draws.items()}
    with compiling():
        batched = pytensor.graph.vectorize_graph(outputs, batches)
        values = pytensor.function([], batched, mode=pytensor.compile.Mode("py", None))()
    return [
        x if x.ndim > output.ndim else np.broadcast_to(x, (size, *x.shape))
        for x, output in zip(values, outputs, strict=True)
    ]


class Custom:
    """A user's PyMC model of one record. It may observe other records too.

    Attributes
    ----------
    model
        The model whose likelihood the record has, with its free parameters left out.
    """

    model: Model

    def __init__(self, built: Any, data: Data) -> None:
        if not isinstance(built, pm.Model):
            raise ModelError(
                f"the function gave a {type(built).__name__}, not a PyMC model.",
                "Build one `with pm.Model() as model:`, and return it.",
            )
        ours = [x for x in built.observed_RVs if getattr(x.tag, "record", None) == data]
        if len(ours) != 1 or not built.free_RVs:
            raise ModelError(
                "the PyMC model must have a free variable, and observe once the record that the "
                "function is given.",
                "Pass the function's own argument to bs.observe: it is cut short for each score.",
            )
        self.model, self._built = ours[0].tag.model, built
        # pm.do copies a model's variables, and the copies are found by their names.
        given = ours[0].tag.parameters
        self._parameters = {key: built.named_vars.get(x.name, x) for key, x in given.items()}
        if not set(self._parameters.values()) <= set(pytensor.graph.ancestors(ours)):
            raise ModelError(
                "the PyMC model was changed after bs.observe, and a parameter cannot be found.",
                "Give each parameter a name, with pm.Deterministic, before passing it.",
            )

    @staticmethod
    def tune(settings: Settings) -> int:
        """The steps discarded from the start of each chain."""
        return TUNE if settings.tune < 0 else settings.tune

    def sample(self, settings: Settings) -> Draws:
        """Posterior draws of every free variable, on the unbounded scale that PyMC samples."""
        built, tune = self._built, self.tune(settings)
        if built.discrete_value_vars:
            with compiling(), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                trace = pm.sample(
                    settings.draws,
                    tune=tune,
                    chains=settings.chains,
                    cores=1,
                    random_seed=settings.seed,
                    model=built,
                    compile_kwargs={"mode": "NUMBA"},
                    progressbar=False,
                    compute_convergence_checks=False,
                )
        else:
            with compiling():
                compiled = nutpie.compile_pymc_model(built)
            trace = nuts(compiled, replace(settings, tune=tune))
        drawn = {x: np.concatenate(trace["posterior"][x.name].values) for x in built.free_RVs}
        transforms = built.rvs_to_transforms
        free = [transforms[x].forward(x, *x.owner.inputs) if transforms[x] else x for x in drawn]
        names = [built.rvs_to_values[x].name for x in drawn]
        calm = np.zeros((settings.chains, settings.draws), dtype=bool)
        diverging = np.asarray(trace["sample_stats"].get("diverging", calm))
        values = dict(zip(names, _at_draws(free, drawn), strict=True))
        return Draws(values, {"diverging": diverging})

    def takes(self, points: dict[str, Array]) -> bool:
        """Whether draws from `sample` on another record are of the same variables and shapes."""
        shapes = {x.name: x.type.shape for x in self._built.value_vars}
        return shapes == {name: x.shape[1:] for name, x in points.items()}

    def at(self, points: dict[str, Array]) -> tuple[Array, Array, dict[str, Array]]:
        """At each draw: the log density, the discrete variables' part of it, and the parameters."""
        built = self._built
        discrete = [built.values_to_rvs[x] for x in built.discrete_value_vars]
        parameters = built.replace_rvs_by_values(list(self._parameters.values()))
        counts = built.logp(discrete) if discrete else pytensor.tensor.constant(0.0)
        # A parameter out of range gets a log density of -inf, not an error, as when PyMC compiles.
        outputs = pytensor.graph.rewrite_graph(
            [built.logp(), counts, *parameters],
            include=(),
            custom_rewrite=pytensor.graph.rewriting.basic.in2out(
                pm.logprob.utils.local_check_parameter_to_ninf_switch
            ),
            clone=False,
        )
        total, part, *values = _at_draws(outputs, {x: points[x.name] for x in built.value_vars})
        named = dict(zip(self._parameters, values, strict=True))
        return np.fmax(total, -np.inf), part, {name: named[name] for name in self.model.left_out}
