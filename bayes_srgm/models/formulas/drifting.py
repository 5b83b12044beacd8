"""Any NHPP with a level that drifts: the recent past counts for more than the distant past."""

from __future__ import annotations

from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.wandering import Wandering
from bayes_srgm.models.wrapper import Wrapper


class Drifting(Wrapper, Wandering):
    """An NHPP whose level follows the recent failures, with bursts on top.

    It suits testing whose pace wanders, as most does.

    The rate is the base's times a wandering level and a burst, both with mean 1. Each draw
    carries its own path, so every interval includes today's unknown level.

    Parameters
    ----------
    base
        The NHPP, whose parameters count as this model's own.
    memory
        The stretch of log time over which the level's correlation falls to 1 / e.
    dispersion
        The variance of the bursts over a fiftieth of ``anchor``.
    wander
        The standard deviation of the log of the level.
    anchor
        The time from which the path's steps are laid out: by default the end of the record.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Drifting(bs.MusaOkumoto()).name
    'drifting-musa-okumoto'
    """

    prefix = "drifting"
    memory: Param = positive(0.25, spread=0.5, fixed=0.25)
    dispersion: Param = positive(0.1, spread=1.2, edges=(0,))
    wander: Param = positive(0.55, spread=0.5, fixed=0.55, edges=(0,))
    anchor: float | None = None
