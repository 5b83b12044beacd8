"""Models that take an NHPP as their trend and add noise to it."""

from __future__ import annotations

from dataclasses import field
from typing import Any, ClassVar, Self

from bayes_srgm.data.observations import Observations
from bayes_srgm.errors import ModelError
from bayes_srgm.models.base import Model
from bayes_srgm.models.finite import GoelOkumotoNHPP
from bayes_srgm.models.nhpp import NHPP
from bayes_srgm.models.parameters import Parameter


class Wrapper(Model):
    """A model around the NHPP ``base``, whose parameters count as its own."""

    #: The model's name is this, a hyphen and the base's name.
    prefix: ClassVar[str]
    base: NHPP = field(default_factory=GoelOkumotoNHPP)

    def __post_init__(self) -> None:
        base: Any = self.base
        if isinstance(base, type) and issubclass(base, NHPP):
            base = base()
        if not isinstance(base, NHPP):
            raise ModelError(
                f"{type(self).__name__} needs an NHPP such as bs.WeibullNHPP(), but got {base!r}."
            )
        if shared := base.parameters.keys() & super().parameters.keys():
            raise ModelError(f"{base.name} has a parameter {shared.pop()!r} too. Rename it.")
        vars(self).update(base=base, name=f"{self.prefix}-{base.name}", finite=base.finite)
        super().__post_init__()

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.base.parameters | super().parameters

    @property
    def arguments(self) -> dict[str, Any]:
        return self.base.arguments | {name: getattr(self, name) for name in super().parameters}

    def at(self, **values: Any) -> Self:
        return super().at(**values, base=self.base.at(**values))

    @property
    def trend(self) -> Model:
        return self.base

    def caveats(self, obs: Observations) -> list[str]:
        return self.base.caveats(obs)
