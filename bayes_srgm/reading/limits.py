"""How much the reader takes on."""

from bayes_srgm.errors import DataError

MOST = {"bytes": 500_000_000, "rows": 1_000_000, "cells": 50_000_000}


def check_size(size: int, measure: str, what: str = "the file") -> None:
    """Refuse more bytes, rows or cells than the limit."""
    if size > MOST[measure]:
        raise DataError(
            f"{what} exceeds the limit of {MOST[measure]:,} {measure}. Export only the rows and "
            "columns that you need, or count the failures per day."
        )
