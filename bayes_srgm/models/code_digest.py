"""A digest of the code in a user's classes, with the constants and helpers that it uses.

It is made from bytecode, so it can be compared only within one version of Python.
"""

from __future__ import annotations

import dis
import hashlib
import numbers
import sys
from collections.abc import Callable, Iterable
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

from bayes_srgm.priors import Prior


def code_digest(classes: tuple[type, ...], functions: Iterable[Callable[..., Any]] = ()) -> str:
    """The SHA-256 of these classes' members, and of any further functions."""
    content = [_members(cls, classes) for cls in classes], [_content(f, ()) for f in functions]
    return hashlib.sha256(ascii(content).encode()).hexdigest()


def _members(cls: type, within: tuple[Any, ...]) -> dict[str, Any]:
    wanted = (name for name in vars(cls) if name == "__call__" or not name.startswith("__"))
    return {name: _content(vars(cls)[name], within) for name in wanted}


def _is_installed(module: str) -> bool:
    """Whether a module is ours, Python's or a library's, and so not what the user is editing."""
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    package = module.partition(".")[0]
    return package in ("bayes_srgm", *sys.stdlib_module_names) or "-packages" in file


def _content(value: Any, within: tuple[Any, ...]) -> Any:
    """A value as plain data, free of addresses and line numbers.

    An object from a library is represented by its type alone. ``within`` holds the values that
    are already being described, so that a cycle ends.
    """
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
