"""Digests that change whenever a result would, and the seeds that follow from names."""

from __future__ import annotations

import dis
import hashlib
import json
import numbers
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from bayes_srgm.data.records import Data
from bayes_srgm.models.base import Model
from bayes_srgm.models.catalogue import to_record
from bayes_srgm.priors import Prior


def digest(value: Any) -> str:
    """The SHA-256 of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=repr).encode()).hexdigest()


def seed_for(*names: Any) -> int:
    """The seed of one piece of work, from the study's seed and what the piece is called."""
    return int(digest(names)[:13], 16)


def of_data(data: Data) -> dict[str, Any]:
    """What a fit sees of a record."""
    content = digest([column.tolist() for column in data.cumulative()])
    return {"kind": type(data).__name__, "n": data.n, "end": data.end, "sha256": content}


def of_model(model: Model) -> dict[str, Any]:
    """A model's class and arguments and, for a class of the user's own, its formulas.

    A class that is edited in a notebook keeps its name, and must not be given the old results.
    """
    classes = [cls for part in (model, model.trend) for cls in type(part).__mro__[:-1]]
    own = [cls for cls in classes if not cls.__module__.startswith("bayes_srgm.")]
    if not own:
        return to_record(model)
    members = [
        {name: _content(x, ()) for name, x in vars(cls).items() if not name.startswith("__")}
        for cls in own
    ]
    defaults = [_content(model.parameters[name].default, ()) for name in model.left_out]
    return to_record(model) | {"code": digest([members, defaults])}


def _content(value: Any, within: tuple[Any, ...]) -> Any:
    """Constants and code as plain data, free of addresses and line numbers; else only a type."""
    match value:
        case None | str() | bytes() | numbers.Number() | Prior():
            return repr(value)
        case np.ndarray():
            return _content(value.tolist(), within)
        case tuple() | list():
            return [_content(item, within) for item in value]
        case dict():
            return _content(list(value.items()), within)
        case set() | frozenset():
            return sorted(map(repr, value))
        case property():
            return _content(value.fget, within)
        case staticmethod() | classmethod():
            return _content(value.__func__, within)
        case CodeType():
            return _content((value.co_code, value.co_names, value.co_consts), within)
        case FunctionType() if value not in within:
            return _function(value, (*within, value))
    return type(value).__name__


def _function(function: FunctionType, within: tuple[Any, ...]) -> Any:
    """A function with what it closes over, and the constants and helpers beside it that it uses."""
    used = [function.__globals__.get(name) for name in _names(function.__code__)]
    beside = [
        x for x in used if not isinstance(x, FunctionType) or x.__module__ == function.__module__
    ]
    closed = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = (function.__defaults__, function.__kwdefaults__)
    return _content((function.__code__, defaults, closed, beside), within)


def _names(code: CodeType) -> list[str]:
    """The global names that this code, or code nested in it, reads."""
    read = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    nested = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return read + [name for inner in nested for name in _names(inner)]
