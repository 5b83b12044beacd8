"""Names of a model's members that were released, and that stand for others in the package."""

from __future__ import annotations

from typing import Any

from bayes_srgm.models.capabilities import Integration, Noise

#: The method that each released name stands for.
_METHODS = {
    "below": "prob_fewer_failures",
    "level": "curve_value",
    "level_from_zero": "curve_value_from_zero",
    "final_level": "final_curve_value",
}
#: The capability that each released flag stands for, and its value when the flag is true.
_FLAGS = {
    "adapts": ("noise", Noise.PATH),
    "bursty": ("noise", Noise.BURSTS),
    "irregular": ("integration", Integration.IMPORTANCE_SAMPLING),
}


class _Released:
    """A released name, which reads the member that it stands for."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, model: Any, owner: type) -> Any:
        source = owner if model is None else model
        if self.name in _METHODS:
            return getattr(source, _METHODS[self.name])
        capability, value = _FLAGS[self.name]
        if self.name == "irregular" and model is not None:
            return model.uses_importance_sampling
        return getattr(source, capability) is value


class ReleasedNames:
    """Keeps programs working that read or override a member under its released name."""

    below, adapts, bursty, irregular = _Released(), _Released(), _Released(), _Released()
    level, level_from_zero, final_level = _Released(), _Released(), _Released()

    def __init_subclass__(cls) -> None:
        own = dict(vars(cls))
        for released, name in _METHODS.items():
            if callable(own.get(released)) and name not in own:
                setattr(cls, name, own[released])
        for released, (capability, value) in _FLAGS.items():
            if own.get(released) is True and capability not in own:
                setattr(cls, capability, value)

    @property
    def standardises(self: Any) -> bool:
        """Whether the model has covariates, which it standardises by the data."""
        return bool(self.covariates)
