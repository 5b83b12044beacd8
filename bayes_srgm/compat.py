"""PyMC and its companions, imported so that both supported stacks behave alike.

Python 3.11 resolves to PyMC 5 with ArviZ 0.23, and later Pythons to PyMC 6 with ArviZ 1. On
import, ArviZ 0.23 announces its successor, and PyTensor 2 warns when there is no C compiler,
which this package never uses.
"""

import inspect
import logging
import warnings
from typing import Any

_log = logging.getLogger("pytensor.configdefaults")
_disabled, _log.disabled = _log.disabled, True
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
_log.disabled = _disabled

__all__ = ["CORRELATED", "data_names", "nutpie", "pm", "pt", "pytensor"]

#: The option of ``nutpie.sample`` that adapts the mass matrix to correlations.
CORRELATED: dict[str, Any] = (
    {"adaptation": "low_rank"}
    if "adaptation" in inspect.signature(nutpie.sample).parameters
    else {"low_rank_modified_mass_matrix": True}
)


def data_names(compiled: Any) -> set[str]:
    """The ``pm.Data`` that a model compiled by nutpie uses; older releases key them by name."""
    if hasattr(compiled, "shared_var_keys"):
        return {variable.name for variable in compiled.shared_var_keys}
    return set(compiled.shared_data)
