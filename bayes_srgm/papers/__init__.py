"""The five papers behind the package, recomputed. Their faulty formulas live only here."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from bayes_srgm.errors import require_known

if TYPE_CHECKING:
    from bayes_srgm.papers.reproduction import Reproduction
    from bayes_srgm.runtime.numerics import Seed

NAMES = ("choi-ju", "burr-learning", "log-power", "polynomial", "log-regression")


def reproduce(name: str, *, seed: Seed = 0) -> Reproduction:
    """Recompute a paper's tables and figures, both by its own method and by a sound one.

    Parameters
    ----------
    name
        "choi-ju", "burr-learning", "log-power", "polynomial" or "log-regression".
    seed
        For the paper's sampler in "choi-ju" and the posterior draws in "log-power".

    Returns
    -------
    Reproduction
        Its tables, figures and differences from print.

    Examples
    --------
    >>> list(reproduce("log-power").tables)
    ['Estimates', 'Release times', 'Release under the posterior']
    """
    require_known("paper", [name], NAMES)
    from bayes_srgm.runtime.numerics import seed_of

    paper = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    return paper.reproduce(seed_of(seed))
