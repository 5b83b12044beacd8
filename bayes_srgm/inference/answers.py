"""The questions that a posterior answers, whether it is one model's or an average of several."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.inference.estimate import Estimate, labelled, percent
from bayes_srgm.inference.release import Costs, Release, best_release, wait_for_reliability
from bayes_srgm.models.process import MOST_SIMULATED, Process
from bayes_srgm.numerics import Array, Seed, chance, duration, durations, seed_of, whole

Question = Callable[[Process], Array]


class Answers:
    """What can be asked of a posterior. "Now" is the end of the data.

    Simulated answers repeat themselves for a given fit; pass ``seed`` for other draws.
    """

    data: Data
    seed: int

    def _ask(self, question: Question) -> Array:
        """Put a question to every draw. The result is indexed by point, chain and draw."""
        raise NotImplementedError

    def _faults_left(self, rng: np.random.Generator) -> tuple[Array, str]:
        """The faults left, by chain and draw, and any note on them."""
        raise NotImplementedError

    def _rng(self, purpose: str, seed: Seed) -> np.random.Generator:
        return np.random.default_rng(
            [self.seed if seed is None else seed_of(seed), zlib.crc32(purpose.encode())]
        )

    def _estimate(
        self, label: str, dim: str, points: Array, question: Callable[[Process, Array], Array]
    ) -> Estimate:
        """Ask at each distinct point in rising order, and lay the answers out as given."""
        rising, position = np.unique(points, return_inverse=True)
        with np.errstate(all="ignore"):
            values = self._ask(lambda process: question(process, rising[:, None]))
        if (lost := np.isnan(values).mean()) > 0:
            warn(
                f"{label.format(dim)}: {percent(lost)} of the draws overflowed. Ask about less "
                "extreme times."
            )
        if points.ndim == 0:
            return Estimate(labelled(values[0]), label.format(f"{points:g}"))
        draws = labelled(np.moveaxis(values[position], 0, -1), **{dim: points})
        return Estimate(draws, label.format(dim))

    def _in_units(self, text: str) -> str:
        return f"{text} {self.data.unit.replace('{', '{{').replace('}', '}}')}".strip()

    def survival(self, x: ArrayLike) -> Estimate:
        """The chance of no failure in the next ``x``. Its mean is the predictive probability."""
        return self._estimate(
            self._in_units("chance of no failure in the next {}"),
            "x",
            durations(x, "the mission time"),
            lambda process, x: process.reliability(np.zeros((1, 1)), x),
        )

    def remaining(self, *, seed: Seed = None) -> Estimate:
        """The faults left; ``.none`` is the chance that there is none.

        That is N - n for JM, max(N - z n, 0) for GO, and Poisson(omega - m(T)) for a finite
        NHPP. It is undefined for models whose failures never run out.
        """
        with np.errstate(all="ignore"):
            values, note = self._faults_left(self._rng("remaining", seed))
        note = f"Chance that none is left: {percent((values == 0).mean())}. {note}".strip()
        return Estimate(labelled(values), "faults left", note)

    def forecast(self, horizon: ArrayLike, *, seed: Seed = None) -> Estimate:
        """Whole-number predictive draws of the failures within ``horizon`` from now.

        For several horizons, each draw is one consistent future.
        """
        rng = self._rng("forecast", seed)
        return self._estimate(
            self._in_units("failures in the next {}"),
            "horizon",
            durations(horizon, "the horizon"),
            lambda process, horizon: process.counts(horizon, rng),
        )

    def time_to_next(self, k: ArrayLike = 1, *, seed: Seed = None) -> Estimate:
        """The wait from now for the k-th next failure; ``.never`` is the chance that none comes."""
        rng = self._rng("time_to_next", seed)
        ranks = np.reshape(
            [whole(rank, "k") for rank in durations(k, "k").ravel().tolist()], np.shape(k)
        )
        if ranks.max() > MOST_SIMULATED:
            raise ModelError(f"k must be at most {MOST_SIMULATED:,}. Ask for a forecast instead.")
        estimate = self._estimate(
            "wait for next failure number {}", "k", ranks, lambda process, k: process.waits(k, rng)
        )
        return replace(estimate, since=self.data)

    def mean_value(self, t: ArrayLike) -> Estimate:
        """The expected failures by time ``t``.

        Up to now this is the model's curve from time zero. After now, models stated gap by gap
        go on from the failures that were seen.
        """
        return self._estimate(
            "expected failures by time {}", "t", durations(t, "t"), lambda p, t: p.mean_value(t)
        )

    def intensity(self, t: ArrayLike) -> Estimate:
        """The expected failures per unit of time at ``t``: the slope of `mean_value`."""
        return self._estimate(
            "failure intensity at time {}", "t", durations(t, "t"), lambda p, t: p.intensity(t)
        )

    def time_to_reliability(self, target: float, mission: float) -> Estimate:
        """The further testing until a ``mission`` is first survived with the ``target`` chance.

        ``.none`` is the chance that the target is met already, and ``.never`` the chance that
        it is not met within 10^12 times the testing so far, or 10^10 missions if that is less.
        """
        target, mission = chance(target, "the target"), duration(mission, "mission")

        def question(process: Process, _: Array) -> Array:
            return wait_for_reliability(process, target, mission)

        label = f"testing until a mission of {mission:g} is survived with chance {target:g}"
        estimate = self._estimate(label, "", np.zeros(()), question)
        note = f"Chance that the target is met already: {percent(estimate.none)}."
        return replace(estimate, note=note, since=self.data)

    def release(self, costs: Costs) -> Release:
        """The release time with the least posterior expected cost; see `Costs`."""

        def mean_value(t: Array) -> Array:
            with np.errstate(all="ignore"):
                return self._ask(lambda process: process.mean_value(t[:, None]))

        return best_release(mean_value, costs, self.data)
