"""Any NHPP with a level that drifts: the recent past counts for more than the distant past.

Time is cut into spans, each about a tenth as long as all the testing before it, so that the
model has no time scale of its own. Within a span the NHPP's rate is multiplied by one Gamma
factor. Its mean is the discounted ratio of failures seen to failures expected so far, as in the
Poisson-gamma filter of Harvey and Fernandes (1989). The factors integrate out, which leaves a
likelihood in closed form.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.models.level import Level, span_starts
from bayes_srgm.models.level_process import LevelProcess, UnstartedProcess
from bayes_srgm.models.parameters import Param, positive
from bayes_srgm.models.process import Process
from bayes_srgm.models.wrapper import Wrapper
from bayes_srgm.numerics import Array, fewer_than
from bayes_srgm.ops import cumsum, exp, is_tensor, log, maximum, where


def _discounted(values: Any, ends: Any, memory: Any, since: int) -> Any:
    """For each span from ``since`` on, earlier spans' values, faded by the log time since.

    Both arrays have a row for each span: what the span before it held, and when that one ended.
    """
    clock = log(ends)
    if is_tensor(values, memory) or np.ndim(memory) == 0:
        lag = clock[since:] - clock.T
        return where(lag >= 0, exp(-maximum(lag, 0.0) / memory), 0.0) @ values
    fade = np.exp(-np.diff(clock, axis=0) / memory)
    sums = values + np.zeros(np.shape(memory) or 1)
    for row in range(1, len(sums)):
        sums[row] += fade[row - 1] * sums[row - 1]
    return sums[since:]


class Drifting(Wrapper):
    """An NHPP whose level follows the recent failures, with bursts on top.

    In each span the rate is the base's times a Gamma factor with mean (1 + a) / (1 + b) and
    squared coefficient of variation 1 / (1 + a) + dispersion. Here a and b add up the failures
    seen and expected in earlier spans, one that ended at s having the weight (s / t)^(1 / memory)
    in the span that starts at t.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.Drifting(bs.MusaOkumoto()).name
    'drifting-musa-okumoto'
    """

    prefix = "drifting"
    adapts = True
    memory: Param = positive(0.25, spread=0.5, fixed=0.25)
    dispersion: Param = positive(0.1, spread=1.2, edges=(0,))

    def prepare(self, obs: Observations) -> Observations:
        clock, seen = obs.clock[:, 0], obs.seen[:, 0]
        starts = span_starts(clock[1:], obs.timed)
        before = seen[np.searchsorted(clock, starts, side="right") - 1] * (starts > 0)
        design = {
            "span": np.maximum(np.searchsorted(starts, clock) - 1, 0),
            "span_start": starts[:, None],
            "span_previous": np.maximum(np.arange(len(starts)) - 1, 0),
            "span_seen": before[:, None],
        }
        return replace(self.base.prepare(obs), design=design)

    def spans(self, obs: Observations, since: int = 0) -> tuple[Level, Level, Any]:
        """From span ``since`` on: the level as each opens, as the last closes, and the base's.

        The closing level given for the first of them is not to be used.
        """
        start, previous, seen = (obs.design[f"span_{k}"] for k in ("start", "previous", "seen"))
        if not is_tensor(obs.clock):  # Later spans cannot matter.
            known = slice(obs.design["span"][len(obs.clock) - 1] + 1)
            start, previous, seen = start[known], previous[known], seen[known]
        height = self.base.level_from_zero(start, obs.earliest)
        count, expected = seen - seen[previous], self.base.rise(height[previous], height)
        ended = maximum(start, obs.earliest)
        a, b = (_discounted(values, ended, self.memory, since) for values in (count, expected))
        previous = previous[: len(a)] if since else previous
        closed = Level(a[previous], b[previous], count[since:], expected[since:], self.dispersion)
        return Level(a, b, 0.0, 0.0, self.dispersion), closed, height[since:]

    def _at_edges(self, obs: Observations, edges: Any) -> tuple[Level, Any]:
        """The level at these edges, and the log-likelihood factor of all spans closed by then."""
        since = int(obs.design["span"][obs.first]) if obs.first else 0
        opened, closed, height = self.spans(obs, since)
        span = obs.design["span"][edges] - since
        count = obs.seen[edges] - obs.design["span_seen"][since:][span]
        expected = self.base.rise(
            height[span], self.base.level_from_zero(obs.clock[edges], obs.earliest)
        )
        level = Level(opened.a[span], opened.b[span], count, expected, self.dispersion)
        return level, cumsum(closed.log_factor())[span]

    def _rows(self, obs: Observations) -> slice:
        return slice(None) if is_tensor(obs.clock) else slice(obs.first, len(obs.clock))

    def terms(self, obs: Observations) -> tuple[Any, Any]:
        level, earlier = self._at_edges(obs, self._rows(obs))
        running = earlier + level.log_factor()
        return self.base.terms(obs)[0], running[:-1] - running[1:]

    def totals(self, obs: Observations) -> tuple[Any, Any]:
        last = -1 if is_tensor(obs.clock) else len(obs.clock) - 1
        level, earlier = self._at_edges(obs, np.array([obs.first, last]))
        running = earlier + level.log_factor()
        return self.base.totals(obs)[0], running[0] - running[1]

    def below(self, obs: Observations) -> Array:
        level, earlier = self._at_edges(obs, self._rows(obs))
        # The level at the end of each observation, but for the failures in it.
        own = np.vstack([[0.0], obs.count])
        quiet = replace(level, count=level.count - own)
        if obs.timed:
            return np.exp((earlier + quiet.log_factor())[1:] - (earlier + level.log_factor())[:-1])
        mean = np.vstack([np.zeros_like(level.expected[:1]), self.base.expected(obs)])
        opening = replace(quiet, expected=np.maximum(level.expected - mean, 0))
        return fewer_than(own, mean * opening.mean, opening.shape)[1:]

    def process(self, obs: Observations) -> Process:
        if obs.timed and len(obs.design["span"]) == 1:
            return UnstartedProcess(self, obs)
        return LevelProcess(self, obs)
