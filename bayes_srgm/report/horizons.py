"""How far ahead the rows of a report's forecast table look."""

from bayes_srgm.data.plan import usual_period
from bayes_srgm.data.records import Data, FailureCounts

_MULTIPLES = (0.25, 0.5, 2, 5)


def table_horizons(data: Data, horizon: float) -> list[float]:
    """The horizon as it was asked, among shorter and longer ones, in rising order.

    The others are whole periods for counts, and whole days for dated times. A horizon shorter
    than one of those is a question about part of a period, so its multiples are not rounded.
    """
    others = [horizon * multiple for multiple in _MULTIPLES]
    step = usual_period(data) if isinstance(data, FailureCounts) else float(data.origin is not None)
    if 0 < step <= horizon * (1 + 1e-9):
        others = [float(f"{step * max(round(one / step), 1):.12g}") for one in others]
    return sorted({horizon, *(one for one in others if abs(one / horizon - 1) > 1e-9)})
