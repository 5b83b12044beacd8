"""Models that nutpie has compiled, kept on disk as machine code for later processes.

A file serves only the library versions, the processor and the source of this package that made
it, and only if its code still gives the answer that it gave then. Otherwise it is made again.
"""

from __future__ import annotations

import ctypes
import functools
import hashlib
import pickle
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numba
import numpy as np
import scipy
from numba.core.codegen import JITCPUCodegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from bayes_srgm.runtime.compat import nutpie, pm, pytensor
from bayes_srgm.runtime.files import replacing

_PACKAGE = Path(__file__).parents[2]
_FUNCTIONS = ("compiled_logp_func", "compiled_expand_func")
#: What sampling does not use, or the engine sets itself.
_DROPPED = ("logp_func", "expand_func", "initial_point_func")
_LOGP = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


class _Loaded:
    """A C function from its machine code. Names recur between models, so each is linked alone."""

    def __init__(self, name: str, code: Any) -> None:
        with global_compiler_lock:
            cpu_target.target_context.refresh()
            rtsys.initialize(cpu_target.target_context)
            self._library = JITCPUCodegen(name).unserialize_library(code)
            self.address = self._library.get_pointer_to_function(name)


@functools.cache
def _stamp() -> bytes:
    """A digest of all that the machine code depends on, but for the model's structure."""
    versions = [library.__version__ for library in (np, scipy, numba, pytensor, pm, nutpie)]
    machine = cpu_target.target_context.codegen().magic_tuple()
    digest = hashlib.sha256(repr((sys.version, versions, machine, pytensor.config.floatX)).encode())
    for source in sorted(_PACKAGE.rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.digest()


def _sealed(body: bytes) -> bytes:
    return hashlib.sha256(_stamp() + body).digest() + body


def _path(structure: Any) -> Path:
    name = hashlib.sha256(repr((structure, sys.prefix, _PACKAGE)).encode()).hexdigest()[:32]
    return Path(pytensor.config.base_compiledir, "bayes_srgm", name)


def _answer(compiled: Any) -> tuple[int, bytes]:
    """The status, log density and gradient at one point."""
    point, found = np.zeros(compiled.n_dim), np.zeros(compiled.n_dim + 1)
    arrays = (point, found[1:], found, compiled.user_data)
    status = _LOGP(compiled.compiled_logp_func.address)(
        len(point), *(x.ctypes.data for x in arrays)
    )
    return status, found.tobytes()


def load(structure: Any) -> Any:
    """The compiled model of this structure, or None if no sound one is kept."""
    with suppress(Exception):  # Whatever is wrong with the file, compiling puts it right.
        content = _path(structure).read_bytes()
        if content == _sealed(body := content[hashlib.sha256().digest_size :]):
            shell, codes, answer = pickle.loads(body)
            functions = {field: _Loaded(*code) for field, code in codes.items()}
            compiled = replace(shell, **functions).with_data()  # Points it at its arrays again.
            return compiled if _answer(compiled) == answer else None
    return None


def save(structure: Any, compiled: Any) -> None:
    """Keep a compiled model, if its code needs nothing of this process and the disk allows."""
    with suppress(Exception):  # Neither nutpie nor Numba promises these parts.
        functions = {field: getattr(compiled, field) for field in _FUNCTIONS}
        answer = _answer(compiled)
        if answer[0] or any(one._library.has_dynamic_globals for one in functions.values()):
            return
        codes = {
            field: (one.native_name, one._library.serialize_using_object_code())
            for field, one in functions.items()
        }
        shell = replace(compiled, **dict.fromkeys(_FUNCTIONS + _DROPPED))
        if b"PyObject_Call" in (body := pickle.dumps((shell, codes, answer))):
            return  # It calls back into Python.
        _path(structure).parent.mkdir(exist_ok=True)
        with replacing(_path(structure)) as draft:
            draft.write_bytes(_sealed(body))
