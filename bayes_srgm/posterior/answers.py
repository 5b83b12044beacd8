"""The questions that a posterior answers, whether it is one model's or an average of several."""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_srgm.data.plan import Plan, assumption, has_effort
from bayes_srgm.data.records import Data
from bayes_srgm.errors import ModelError, warn
from bayes_srgm.models.futures.process import MOST_SIMULATED, Process
from bayes_srgm.posterior.caveats import gathered
from bayes_srgm.posterior.demonstration import Demonstration, demonstrate
from bayes_srgm.posterior.estimate import FAULTS_LEFT, Estimate, percent
from bayes_srgm.posterior.groups import labelled
from bayes_srgm.posterior.growth import (
    END_UNSHOWN,
    GROWTH_UNSHOWN,
    NO_LIMIT,
    growth_shown,
    rate_not_falling,
)
from bayes_srgm.posterior.release import (
    Costs,
    Release,
    best_release,
    break_even_rate,
    qualified,
    wait_for_reliability,
)
from bayes_srgm.runtime.numerics import Array, Seed, chance, duration, durations, seed_of, whole

Question = Callable[[Process], Array]
_AT_RECENT_PACE = "This is at the recent pace of effort."


class Answers:
    """What can be asked of a posterior. "Now" is the end of the data.

    Simulated answers repeat themselves for a given fit; pass ``seed`` for other draws.
    """

    data: Data
    seed: int
    #: What `planned` was given.
    plan: Plan | None = None

    def ask(self, question: Question) -> Array:
        """Put a question to every draw. The result is indexed by point, chain and draw."""
        raise NotImplementedError

    def draw_remaining(self, rng: np.random.Generator) -> tuple[Array, str]:
        """The faults left, by chain and draw, and any caveat on how they were counted."""
        raise NotImplementedError

    def _withholding(self, left: Estimate) -> Estimate:
        """The faults left, marked with any of their summaries that must not be shown."""
        return left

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
            values = self.ask(lambda process: question(process, rising[:, None]))
        doubts = self.caveats
        if (lost := np.isnan(values).mean()) > 0:
            overflow = (
                f"{label.format(dim)}: {percent(lost)} of the draws overflowed. Ask about less "
                "extreme times."
            )
            warn(overflow)
            doubts = (overflow, *doubts)
        if points.ndim == 0:
            return Estimate(labelled(values[0]), label.format(f"{points:g}"), doubts=doubts)
        draws = labelled(np.moveaxis(values[position], 0, -1), **{dim: points})
        return Estimate(draws, label.format(dim), doubts=doubts)

    def planned(self, effort: ArrayLike | None = None, covariates: Any = None) -> Answers:
        """The same posterior under a plan for the periods to come, to ask or to plot.

        Periods are as long as the median one so far. After the plan's last, testing goes on as
        in that one. What the plan leaves out follows the recent past.

        Parameters
        ----------
        effort
            The effort in each period, or one number for all.
        covariates
            Likewise for any of the covariates, by name.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> data = bs.FailureCounts([6, 15, 14, 9], effort=[40, 120, 160, 160])
        >>> bs.fit("go-nhpp", data).planned([0, 80]).survival(1).mean
        1.0
        """
        return self._under(effort, covariates)

    def _under(self, effort: Any, covariates: Any, horizon: float | None = None) -> Answers:
        if effort is None and covariates is None:
            return self
        return self.following(Plan.of(self.data, effort, covariates, horizon))

    def following(self, plan: Plan | None) -> Answers:
        """`planned`, for a plan that has been checked."""
        return _Planned(self, plan) if plan else self

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates on which the answers depend."""
        return ()

    @property
    def caveats(self) -> tuple[str, ...]:
        """What a reader must know before trusting any of these answers, in whole sentences."""
        return ()

    def _assumption(self) -> str:
        """What the periods to come are taken to be like; empty without effort or covariates."""
        return assumption(self.data, self.plan, self.covariates)

    def _plan_caveats(self) -> tuple[str, ...]:
        """The `_assumption`, and any doubts about the plan itself."""
        return gathered([self._assumption()], self.plan.doubts if self.plan else ())

    def _assuming(self, estimate: Estimate, note: str = "") -> Estimate:
        """The estimate, with the `_plan_caveats`, and the `_assumption` at the end of its note."""
        doubts = gathered(self._plan_caveats(), estimate.doubts)
        return replace(estimate, note=f"{note} {self._assumption()}".strip(), doubts=doubts)

    def _at_recent_pace(self) -> list[str]:
        """The caveat of an answer about now, which no plan changes."""
        return [_AT_RECENT_PACE] if has_effort(self.data) else []

    def _in_units(self, text: str) -> str:
        return f"{text} {self.data.unit.replace('{', '{{').replace('}', '}}')}".strip()

    def survival(self, x: ArrayLike) -> Estimate:
        """The chance of no failure in the next ``x``. Its mean is the predictive probability.

        Parameters
        ----------
        x
            The length of a mission that starts now, or several.

        Returns
        -------
        Estimate
            The chance under each draw.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
        >>> fit.survival([7, 30]).mean.shape
        (2,)
        """
        estimate = self._estimate(
            self._in_units("chance of no failure in the next {}"),
            "x",
            durations(x, "the mission time"),
            lambda process, x: process.survival(x),
        )
        return self._assuming(replace(estimate, is_chance=True))

    def remaining(self, *, seed: Seed = None) -> Estimate:
        """The faults left; ``.none`` is the chance that there is none.

        That is N - n for JM, max(N - z n, 0) for GO, and Poisson(omega - m(T)) for a finite
        NHPP. An NHPP that declares its fault content has Poisson(content(T) - m(T)), which leaves
        out faults that are yet to be introduced.

        It is undefined for any other model whose failures never run out. In an average, such a
        model counts its failures in the next 100 times the testing so far. That cap decides the
        mean, and at times the median, so those are then `Estimate.withheld`.

        Parameters
        ----------
        seed
            For other draws than the fit's own.

        Returns
        -------
        Estimate
            Whole numbers, but for GO's.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
        >>> low, high = fit.remaining().interval(0.9)
        """
        with np.errstate(all="ignore"):
            values, counted = self.draw_remaining(self._rng("remaining", seed))
        note = f"Chance that none is left: {percent((values == 0).mean())}. {counted}".strip()
        left = self._withholding(Estimate(labelled(values), FAULTS_LEFT, note, doubts=(counted,)))
        unbounded = left.interval()[1] > 0 and not growth_shown(self.data)
        doubts = gathered(left.doubts, [END_UNSHOWN, NO_LIMIT] * unbounded, self.caveats)
        return replace(left, doubts=doubts)

    def forecast(
        self,
        horizon: ArrayLike,
        *,
        effort: ArrayLike | None = None,
        covariates: Any = None,
        seed: Seed = None,
    ) -> Estimate:
        """Whole-number predictive draws of the failures within ``horizon`` from now.

        Parameters
        ----------
        horizon
            A length of time, or several, for which each draw is one consistent future.
        effort, covariates
            A plan as for `planned`, with a value for each period up to the horizon.
        seed
            For other draws than the fit's own.

        Returns
        -------
        Estimate
            The failures to come, without those seen.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
        >>> table = fit.forecast([30, 90]).table()
        """
        rng, horizons = self._rng("forecast", seed), durations(horizon, "the horizon")
        posterior = self._under(effort, covariates, horizons.max())
        estimate = posterior._estimate(
            self._in_units("failures in the next {}"),
            "horizon",
            horizons,
            lambda process, horizon: process.counts(horizon, rng),
        )
        return posterior._assuming(estimate)

    def time_to_next(self, k: ArrayLike = 1, *, seed: Seed = None) -> Estimate:
        """The wait from now for the k-th next failure; ``.never`` is the chance that none comes.

        Parameters
        ----------
        k, seed
            Which failure, or several; and a seed, for other draws than the fit's own.

        Returns
        -------
        Estimate
            The wait, infinite in a draw where that failure never comes.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
        >>> wait = fit.time_to_next(2).median
        """
        rng = self._rng("time_to_next", seed)
        ranks = np.reshape(
            [whole(rank, "k") for rank in durations(k, "k").ravel().tolist()], np.shape(k)
        )
        if ranks.max() > MOST_SIMULATED:
            raise ModelError(
                f"k must be at most {MOST_SIMULATED:,}.", "Ask for a forecast instead."
            )
        estimate = self._estimate(
            "wait for next failure number {}", "k", ranks, lambda process, k: process.waits(k, rng)
        )
        return self._assuming(replace(estimate, since=self.data))

    def mean_value(self, t: ArrayLike) -> Estimate:
        """The expected failures by time ``t``.

        Up to now this is the model's curve from time zero. After now, the fit of a model that is
        stated gap by gap goes on from the failures that were seen. An average has no such step.

        Parameters
        ----------
        t
            A time since testing began, or several.

        Returns
        -------
        Estimate
            The curve under each draw.
        """
        return self._estimate("expected failures by time {}", "t", durations(t, "t"), self._curve)

    def _curve(self, process: Process, t: Array) -> Array:
        now = self.data.end
        values = process.mean_value(np.vstack([t, now, np.nextafter(now, np.inf)]))
        return values[:-2] - (t > now) * (values[-1] - values[-2])

    def intensity(self, t: ArrayLike) -> Estimate:
        """The expected failures per unit of time at ``t``: the slope of `mean_value`.

        At the end of the data it is the failure rate now, given all that was seen: 1 / `mtbf`.

        Parameters
        ----------
        t
            A time since testing began, or several.

        Returns
        -------
        Estimate
            The rate under each draw.
        """

        def question(process: Process, t: Array) -> Array:
            rates, now = process.intensity(t), t == self.data.end
            return np.where(now, process.intensity_now(), rates) if now.any() else rates

        return self._estimate("failure intensity at time {}", "t", durations(t, "t"), question)

    def mtbf(self) -> Estimate:
        """The mean time between failures: 1 / the intensity now, at the recent pace of any effort.

        It is the time in which a draw expects one failure, if its curve stays at today's rate and
        any bursts go on. Go by the median and the interval.
        The mean is infinite if no fault may be left.
        """
        label = self._in_units("mean time between failures now" + " in" * bool(self.data.unit))
        estimate = self._estimate(
            label, "", np.zeros(()), lambda process, _: 1 / process.intensity_now()
        )
        return replace(estimate, doubts=gathered(self._at_recent_pace(), estimate.doubts))

    def demonstration(
        self, mtbf: float, confidence: float = 0.9, *, failures: int = 0
    ) -> Demonstration:
        """The further test after which the MTBF exceeds a target with this posterior chance.

        Parameters
        ----------
        mtbf
            The target, in the data's unit of time. Any effort goes on at its recent pace.
        confidence
            The posterior chance to reach.
        failures
            How many the test allows. More make it longer, and easier for good software to pass.

        Returns
        -------
        Demonstration
            The test's length, the chance of passing it, and the accept/reject chart.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> bs.fit("go-nhpp", bs.dataset("ntds")).demonstration(mtbf=2).time
        0.0
        """
        asked = duration(mtbf, "mtbf"), chance(confidence, "confidence")
        test = demonstrate(self.ask, self.data, *asked, whole(failures, "failures", least=0))
        return replace(test, caveats=gathered(test.caveats, self._at_recent_pace(), self.caveats))

    def time_to_reliability(
        self,
        target: float,
        mission: float,
        *,
        effort: ArrayLike | None = None,
        covariates: Any = None,
    ) -> Estimate:
        """The further testing until a ``mission`` is first survived with the ``target`` chance.

        ``.none`` is the chance that the target is met already, and ``.never`` the chance that
        it is not met within 10^12 times the testing so far, or 10^10 missions if that is less.
        The testing follows any plan, as for `planned`; the mission runs at the recent pace.

        Parameters
        ----------
        target, mission
            The chance wanted, and how long the software must run without a failure.
        effort, covariates
            The plan, if any.

        Returns
        -------
        Estimate
            The wait from now under each draw.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
        >>> sure_enough = fit.time_to_reliability(0.9, mission=7).quantile(0.9)
        """
        target, mission = chance(target, "the target"), duration(mission, "mission")

        def question(process: Process, _: Array) -> Array:
            return wait_for_reliability(process, target, mission)

        label = f"testing until a mission of {mission:g} is survived with chance {target:g}"
        posterior = self._under(effort, covariates)
        estimate = posterior._estimate(label, "", np.zeros(()), question)
        if 0 < estimate.median < np.inf and not growth_shown(self.data):
            estimate = replace(estimate, doubts=(GROWTH_UNSHOWN, *estimate.doubts))
        note = f"Chance that the target is met already: {percent(estimate.none)}."
        return posterior._assuming(replace(estimate, since=self.data), note)

    def release(
        self, costs: Costs, *, effort: ArrayLike | None = None, covariates: Any = None
    ) -> Release:
        """The release time with the least posterior expected cost; see `Costs`.

        The testing follows any plan, as for `planned`; life in the field runs at the recent pace.

        The cost can have several minima, so it is scanned on a geometric grid and its lowest dips
        are refined. Each draw's own best time is read from the grid, to about 1%; where futures are
        simulated, as for `Geometric` and `LittlewoodVerrall`, to 10 or 20%.

        Parameters
        ----------
        costs
            What testing and failures cost.
        effort, covariates
            The plan, if any.

        Returns
        -------
        Release
            The time, counted from the start of testing, and the curve of cost.

        Examples
        --------
        >>> import bayes_srgm as bs
        >>> fit = bs.fit("go-nhpp", bs.dataset("ntds"), seed=1)
        >>> fit.release(bs.Costs(testing=1, fix_in_test=2, fix_in_field=60, life=365)).now
        False
        """
        posterior = self._under(effort, covariates)

        def released(t: Array) -> Array:
            with np.errstate(all="ignore"):
                return posterior.ask(lambda process: process.released(t[:, None], costs.life))

        release = best_release(released, costs, self.data, posterior.plan)
        floor = break_even_rate(costs, self.data)
        stalled = release.now and rate_not_falling(posterior.ask, self.data, floor)
        return qualified(release, stalled, [*posterior._plan_caveats(), *self.caveats])


class _Planned(Answers):
    """A fit or an average whose every process follows a plan."""

    plan: Plan

    def __init__(self, source: Answers, plan: Plan) -> None:
        self.source: Answers = source.source if isinstance(source, _Planned) else source
        self.data, self.seed, self.plan = source.data, source.seed, plan

    @property
    def covariates(self) -> tuple[str, ...]:
        return self.source.covariates

    @property
    def caveats(self) -> tuple[str, ...]:
        return self.source.caveats

    def ask(self, question: Question) -> Array:
        return self.source.ask(lambda process: question(process.following(self.plan)))

    def _curve(self, process: Process, t: Array) -> Array:
        return self.source._curve(process, t)

    def draw_remaining(self, rng: np.random.Generator) -> tuple[Array, str]:
        return self.source.draw_remaining(rng)

    def _withholding(self, left: Estimate) -> Estimate:
        return self.source._withholding(left)

    def __repr__(self) -> str:
        return f"{self.source!r}\n{self._assumption()}"
