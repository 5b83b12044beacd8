"""PyMC and its companions, imported so that both supported stacks behave alike.

Python 3.11 resolves to PyMC 5 with ArviZ 0.23, and later Pythons to PyMC 6 with ArviZ 1. On
import, ArviZ 0.23 announces its successor, and PyTensor 2 warns when there is no C compiler,
which this package never uses.
"""

import atexit
import inspect
import logging
import os
import shlex
import shutil
import tempfile
import warnings
from typing import Any


def _do_without_a_home() -> None:
    """Keep PyTensor from making its caches in a home folder that cannot be written to."""
    home, flags = os.path.expanduser("~"), os.environ.get("PYTENSOR_FLAGS", "")
    if "compiledir" in flags or any(os.access(f"{home}/{x}", os.W_OK) for x in ("", ".pytensor")):
        return
    folder = tempfile.mkdtemp(prefix="pytensor-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    ours = f"base_compiledir={shlex.quote(folder)},numba__cache=False"
    os.environ["PYTENSOR_FLAGS"] = f"{ours},{flags}"


_do_without_a_home()
_log = logging.getLogger("pytensor.configdefaults")
_disabled, _log.disabled = _log.disabled, True
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
    import arviz as az
    import nutpie
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt
_log.disabled = _disabled

__all__ = ["CORRELATED", "az", "nutpie", "pm", "pt", "pytensor"]

#: The option of ``nutpie.sample`` that adapts the mass matrix to correlations.
CORRELATED: dict[str, Any] = (
    {"adaptation": "low_rank"}
    if "adaptation" in inspect.signature(nutpie.sample).parameters
    else {"low_rank_modified_mass_matrix": True}
)
