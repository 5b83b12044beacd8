"""Numba's decorators, with a cache on disk only where one can be kept.

Functions made with any of them divide by zero as NumPy does.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pickle import UnpicklingError
from typing import Any

from numba import njit
from numba.extending import register_jitable


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, on its first call. It releases the GIL.

    If Numba's cache cannot be read or written, the function is compiled without it.
    """
    uncached = njit(nogil=True, error_model="numpy")(function)
    try:
        chosen = njit(nogil=True, error_model="numpy", cache=True)(function)
    except RuntimeError:  # Numba found no folder that it may write to.
        chosen = uncached

    @wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        nonlocal chosen
        try:
            return chosen(*arguments, **keywords)
        except (EOFError, UnpicklingError):
            with suppress(OSError):
                chosen.recompile()  # This clears the damaged cache, for the next process to fill.
            chosen = uncached
        except OSError:
            chosen = uncached
        return uncached(*arguments, **keywords)

    return call


def internal(function: Callable[..., Any]) -> Any:
    """Compile a function that other compiled functions call. It is cached as part of them."""
    return register_jitable(error_model="numpy")(function)


def inlined(function: Callable[..., Any]) -> Any:
    """An `internal` function that is copied into its callers, to save the cost of the call."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


@compiled
def load_numba() -> None:
    """Do nothing. A process's first compiled call loads Numba, whichever function is called."""
