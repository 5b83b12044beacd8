"""The forecasts that each model would have made in a record's own past."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from bayes_srgm.data.observations import Observations
from bayes_srgm.data.records import Data, FailureCounts
from bayes_srgm.engines import Settings, exact
from bayes_srgm.errors import ModelError
from bayes_srgm.inference.fitting import run
from bayes_srgm.models.base import Model
from bayes_srgm.numerics import Array, quiet
from bayes_srgm.selection.threads import in_threads, seed_for

#: The time of a cut, and the time to which a forecast made then looks ahead.
Window = tuple[float, float]
#: Each past forecast looks ahead by this share of the testing before it.
HORIZON = 1 / 3
FEWEST_FAILURES = 4
_CUTS = 4
_DRAWS = 1000


def failures_by(data: Data, time: float) -> int:
    """The failures known at ``time``."""
    times, seen = data.cumulative()
    return int(np.append(0, seen)[np.searchsorted(times, time * (1 + 1e-12), side="right")])


def failures_in(data: Data, window: Window) -> int:
    """The failures that a forecast over this window had to foresee."""
    return failures_by(data, window[1]) - failures_by(data, window[0])


def last_edge(data: Data, time: float) -> float:
    """The latest time, up to ``time``, at which the number of failures is known."""
    if not isinstance(data, FailureCounts):
        reached = np.append(time, data.times[: failures_by(data, time)])  # Rounding may part them.
        return min(float(reached.max()), data.end)
    return float(np.append(0, data.ends)[np.searchsorted(data.ends, time * (1 + 1e-12), "right")])


def past_windows(data: Data, most: int = _CUTS) -> list[Window]:
    """Back-to-back spans that end now, earliest first, each with enough failures before it."""
    windows: list[Window] = []
    until = data.end
    while len(windows) < most:
        cut = last_edge(data, until / (1 + HORIZON))
        if failures_by(data, cut) < FEWEST_FAILURES or cut <= 0:
            break
        windows.insert(0, (cut, until))
        until = cut
    return windows


@quiet
def _forecast(model: Model, known: Data, horizon: float, seed: int) -> Array:
    obs = Observations.of(known)
    full = model.with_defaults(obs.n, obs.end)
    obs, settings = full.prepare(obs), Settings(_DRAWS, 1, -1, 1, seed)
    if exact.applies(full, obs):
        drawn = exact.Posterior(full, obs, rough=True).sample(settings)
    else:
        drawn = run(full, obs, "pymc", settings)[2]
    values = {name: drawn.values.get(name, arg) for name, arg in full.arguments.items()}
    bound = full.at(**{k: np.broadcast_to(x, (1, _DRAWS))[0] * 1.0 for k, x in values.items()})
    return bound.process(obs).counts(np.array([[horizon]]), np.random.default_rng(seed + 1))[0]


@dataclass(frozen=True, eq=False)
class Hindcasts:
    """Past forecasts of these data by these models, each made once and from nothing later."""

    data: Data
    models: dict[str, Model]
    seed: int
    cores: int
    _made: dict[tuple[str, Window], Array | None] = field(default_factory=dict)

    def draws(self, names: Iterable[str], window: Window) -> dict[str, Array]:
        """Draws of the failures in the window, by each of these models that could be fitted."""
        known, names = self.data.until(window[0]), list(names)

        def one(name: str) -> Array | None:
            seed = seed_for(self.seed, name, known.n)
            try:
                return _forecast(self.models[name], known, window[1] - window[0], seed)
            except ModelError:
                return None

        new = [name for name in names if (name, window) not in self._made]
        for name, draws in zip(new, in_threads(one, new, self.cores), strict=True):
            self._made[name, window] = draws
        return {name: x for name in names if (x := self._made[name, window]) is not None}
