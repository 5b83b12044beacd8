"""Models that take an NHPP and change its curve, or add noise to it."""

from __future__ import annotations

import itertools
from dataclasses import field
from typing import Any, ClassVar, Self

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.formulas.finite import GoelOkumotoNHPP
from bayes_srgm.models.formulas.nhpp import NHPP
from bayes_srgm.models.parameters import Parameter


class Wrapper(Model):
    """A model around the NHPP ``base``, whose parameters count as its own.

    A wrapper that is an NHPP itself can be wrapped in turn. Where two share the name of a
    parameter, the outer one's is numbered, as in ``time_2``.
    """

    #: The model's name is this, a hyphen and the base's name.
    prefix: ClassVar[str]
    #: The name in the posterior of each field that is a parameter. Set for each instance.
    _names: ClassVar[dict[str, str]]
    base: NHPP = field(default_factory=GoelOkumotoNHPP)

    def __post_init__(self) -> None:
        base: Any = self.base
        if isinstance(base, type) and issubclass(base, NHPP):
            base = base()
        if not isinstance(base, NHPP):
            raise ModelError(
                f"{type(self).__name__} needs an NHPP such as bs.WeibullNHPP(), but got {base!r}.",
                f"{type(base).__name__} makes the failures no Poisson process, so it must be the "
                "outermost wrapper." * isinstance(base, Wrapper),
            )
        own, taken = super().parameters, base.parameters
        if shared := base.layers[-1].parameters.keys() & own.keys():
            raise ModelError(f"{base.name} has a parameter {shared.pop()!r} too.", "Rename it.")

        def unused(name: str) -> str:
            numbered = (f"{name}_{i}" for i in itertools.count(2))
            return next(x for x in itertools.chain([name], numbered) if x not in taken)

        names = {name: unused(name) for name in own}
        vars(self).update(base=base, name=f"{self.prefix}-{base.name}", _names=names)
        super().__post_init__()

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.base.parameters | {self._names[k]: x for k, x in super().parameters.items()}

    @property
    def arguments(self) -> dict[str, Any]:
        return self.base.arguments | {name: getattr(self, k) for k, name in self._names.items()}

    def at(self, **values: Any) -> Self:
        own = {k: values.get(name, getattr(self, k)) for k, name in self._names.items()}
        return super().at(**(values | own), base=self.base.at(**values))

    def check(self) -> None:
        self.base.check()

    @property
    def finite(self) -> bool:  # type: ignore[override]
        """Whether the base is."""
        return self.base.finite

    @property
    def has_fault_content(self) -> bool:  # type: ignore[override]
        """Whether the base has."""
        return self.base.has_fault_content

    @property
    def faults_left_caveat(self) -> str:  # type: ignore[override]
        """That of the base."""
        return self.base.faults_left_caveat

    @property
    def layers(self) -> tuple[Model, ...]:
        return self, *self.base.layers

    @property
    def trend(self) -> Model:
        return self.base

    def caveats(self, obs: Observations) -> list[str]:
        return self.base.caveats(obs)
