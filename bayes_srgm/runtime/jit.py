"""Numba's decorators, with a cache on disk only where one can be kept.

All release the GIL and divide by zero as NumPy does.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from numba import njit
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}


class _OptionalCache(FunctionCache):
    """A cache that is passed over when the disk refuses it."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first readies its whole compiler, which takes far longer than loading."""
        with suppress(Exception):  # Whatever went wrong, compiling puts it right.
            rtsys.initialize(context)
            return self._load_overload(signature, context)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function on its first call."""
    dispatcher = njit(nogil=True, **_OPTIONS)(function)
    with suppress(RuntimeError):  # Numba found no folder that it may write to.
        dispatcher._cache = _OptionalCache(function)
    return dispatcher


def internal(function: Callable[..., Any], **options: Any) -> Any:
    """Compile a function that Python must never call: it has no wrapper, which is slow to build."""
    return njit(no_cpython_wrapper=True, **_OPTIONS, **options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """An `internal` function that LLVM copies into its callers. Numba's own inlining is slow."""
    return internal(function, forceinline=True)
