"""The effort and the covariates that go with each period of a record or a plan."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_srgm.errors import DataError

Floats = NDArray[np.float64]


def per_period(values: Any, what: str, periods: int, least: float = -np.inf) -> Floats:
    """A read-only copy of one finite number for each period."""
    cells = np.asarray(values, dtype=object)
    if cells.shape != (periods,):
        held = f"{cells.size} value{'s' * (cells.size != 1)}" if cells.ndim < 2 else "a table"
        raise DataError(
            f"{what} has {held} for {periods} period{'s' * (periods != 1)}.", "Give one for each."
        )
    column = np.empty(periods)
    for row, cell in enumerate(cells):
        try:
            column[row] = float(cell)
        except (TypeError, ValueError):
            column[row] = np.nan
        if not abs(column[row]) < 1e100:
            raise DataError(
                f"row {row + 1}: {what} is missing, or is not a finite number.", "Fill it in."
            )
        if column[row] < least:
            raise DataError(f"row {row + 1}: {what} {column[row]:g} is negative.", "Correct it.")
    column += 0.0  # Minus zero would differ from zero in a fingerprint.
    column.flags.writeable = False
    return column


def by_name(covariates: Any) -> dict[str, Any]:
    """The columns of a mapping or a DataFrame; none for None."""
    if covariates is None:
        return {}
    if not isinstance(covariates, Mapping) and not hasattr(covariates, "columns"):
        raise DataError(
            f"covariates must be named, but they are a {type(covariates).__name__}.",
            'Write them as {"tests": [5, 175, 186]}, or pass a DataFrame.',
        )
    named = {str(name): values for name, values in covariates.items()}
    if len(named) < len(names := [str(name) for name in covariates]):
        raise DataError(f"two covariates are called {max(names, key=names.count)!r}.", "Drop one.")
    return named


def checked_covariates(covariates: Any, periods: int) -> dict[str, Floats]:
    """Each covariate by name, with a number for each period."""
    named = by_name(covariates).items()
    return {name: per_period(values, f"covariate {name!r}", periods) for name, values in named}


def worked(effort: Floats) -> NDArray[np.bool_]:
    """Which periods move the clock of effort on."""
    return np.diff(np.cumsum(effort), prepend=0.0) > 0


def checked_effort(effort: Any, counts: Floats) -> Floats | None:
    """The effort in each period, which is not zero where there are failures."""
    if effort is None:
        return None
    spent = per_period(effort, "effort", len(counts), least=0.0)
    if (idle := np.flatnonzero(~worked(spent) & (counts > 0))).size:
        raise DataError(
            f"row {idle[0] + 1}: there are failures ({counts[idle[0]]:g}) but no effort.",
            "Give the effort that found them, or count them in the period in which it was spent.",
        )
    if not spent.any():
        raise DataError("no effort was spent in any period.", "Leave the effort out.")
    return spent
