"""Digests that change whenever a result would, and the seeds that follow from names."""

from __future__ import annotations

import dis
import hashlib
import json
import numbers
import sys
from collections.abc import Callable
from functools import cached_property, partial
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MethodType,
    ModuleType,
    SimpleNamespace,
)
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import to_record
from bayes_srgm.posterior.binding import bind
from bayes_srgm.priors import Prior
from bayes_srgm.runtime.numerics import quiet

_TRIES = 8


def digest(value: Any) -> str:
    """The SHA-256 of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def seed_for(*names: Any) -> int:
    """The seed of one piece of work, from the study's seed and what the piece is called."""
    return int(digest(names)[:13], 16)


def of_data(data: Data) -> dict[str, Any]:
    """What a fit sees of a record."""
    columns: list[Any] = [column.tolist() for column in data.cumulative()]
    if isinstance(data, FailureCounts) and (data.effort is not None or data.covariates):
        columns += [_content(data.effort, ()), _content(sorted(data.covariates.items()), ())]
    content = digest(columns)
    return {"kind": type(data).__name__, "n": data.n, "end": data.end, "sha256": content}


def of_model(model: Model, data: Callable[[], Data]) -> dict[str, Any]:
    """A model's class and arguments and, for a class of the user's own, its formulas.

    A class that is edited in a notebook keeps its name, and must not be given the old results.
    Its code may lean on what no reading of it shows, such as a file, so it is also run on the data.
    """
    classes = [cls for part in model.layers for cls in type(part).__mro__[:-1]]
    own = [cls for cls in classes if not cls.__module__.startswith("bayes_srgm.")]
    if not own:
        return to_record(model)
    members = [_members(cls, tuple(own)) for cls in own]
    defaults = [_content(model.parameters[name].default, ()) for name in model.left_out]
    return to_record(model) | {"code": digest([members, defaults]), "values": _tried(model, data)}


@quiet
def _tried(model: Model, data: Callable[[], Data]) -> str:
    """A digest of the log-likelihood at some draws from the priors, less its last digits."""
    try:
        obs = Observations.of(data())
        model = model.scaled_to(obs)
        draws = model.sample_prior(np.random.default_rng(0), _TRIES)
        terms = bind(model, draws, _TRIES).totals(model.prepare(obs))
        return digest([f"{x:.10g}" for term in terms for x in np.ravel(term)])
    except Exception as error:  # The fit will meet it too, and report it.
        return type(error).__name__


def _members(cls: type, within: tuple[Any, ...]) -> dict[str, Any]:
    wanted = (name for name in vars(cls) if name == "__call__" or not name.startswith("__"))
    return {name: _content(vars(cls)[name], within) for name in wanted}


def _is_installed(module: str) -> bool:
    """Whether a module is ours, Python's or a library's, and so not what the user is editing."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    package = module.partition(".")[0]
    return package in ("bayes_srgm", *sys.stdlib_module_names) or "-packages" in file


def _content(value: Any, within: tuple[Any, ...]) -> Any:
    """Constants and code as plain data, free of addresses and line numbers; else only a type."""
    if any(value is outer for outer in within):
        return "itself"
    within = (*within, value)
    match value:
        case None | str() | bytes() | numbers.Number() | Prior():
            return repr(value)
        case np.ndarray():
            return _content(value.tolist(), within)
        case np.ufunc() | BuiltinFunctionType():
            return value.__name__
        case tuple() | list():
            return [_content(item, within) for item in value]
        case dict():
            return _content(list(value.items()), within)
        case set() | frozenset():
            return sorted(map(repr, value))
        case property():
            return _content(value.fget, within)
        case cached_property():
            return _content(value.func, within)
        case partial():
            return _content((value.func, value.args, value.keywords), within)
        case MethodType():
            return _content((value.__func__, value.__self__), within)
        case CodeType():
            return _content((value.co_code, value.co_names, value.co_consts), within)
        case FunctionType():
            return _function(value, within)
        case type():
            return value.__name__ if _is_installed(value.__module__) else _members(value, within)
        case staticmethod() | classmethod():
            return _content(value.__func__, within)
    state = getattr(value, "__dict__", {})
    if "__wrapped__" in state:  # As under functools.cache, or Numba.
        return _content(state["__wrapped__"], within)
    if _is_installed(type(value).__module__) and not isinstance(value, SimpleNamespace):
        return type(value).__name__
    return _content((type(value), state), within)


def _function(function: FunctionType, within: tuple[Any, ...]) -> Any:
    """A function with what it closes over, and the constants and helpers that it uses."""
    code, home = function.__code__, function.__globals__
    closed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = [home.get(name) for name in _names(code, ("LOAD_GLOBAL",))]
    attributes = _names(code, ("LOAD_ATTR", "LOAD_METHOD"))
    for module in [x for x in used + closed if isinstance(x, ModuleType)]:
        if not _is_installed(module.__name__):
            used += map(vars(module).get, attributes)
    used = [
        x.__qualname__
        if isinstance(x, FunctionType) and x.__globals__ is not home and _is_installed(x.__module__)
        else x
        for x in used
    ]
    return _content((code, function.__defaults__, function.__kwdefaults__, closed, used), within)


def _names(code: CodeType, operations: tuple[str, ...]) -> list[str]:
    """The names that this code, or code nested in it, reads by these operations."""
    read = [step.argval for step in dis.get_instructions(code) if step.opname in operations]
    nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return read + [name for inner in nested for name in _names(inner, operations)]
