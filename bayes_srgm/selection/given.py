"""A posterior that was made elsewhere, in the place of a comparison."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from bayes_srgm.checks.track_record import Backtest
from bayes_srgm.checks.verdict import Finding, Verdict, judge
from bayes_srgm.posterior.average import Average
from bayes_srgm.posterior.estimate import MASS
from bayes_srgm.posterior.fit import Fit
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.selection.ranking import Ranking

_UNTRIED = {
    "models": "The posterior was given, so no model was scored or compared with another.",
    "track record": "No past forecast was tried. For that, give the record and the models, or "
    "the function that builds yours.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Given(Ranking):
    """A ranking without scores, since draws that have seen the whole record cannot predict it."""

    mixture: Average = field(kw_only=True)

    @classmethod
    def of(cls, posterior: Fit | Average) -> Given:
        """The models of a fit or an average, in the order of their weights."""
        if isinstance(posterior, Fit):
            posterior = Average.of([posterior], draws=posterior.size, seed=posterior.seed)
        names = posterior.weights[list(posterior.fits)].sort_values(ascending=False).index
        models = {name: posterior.fits[name].model for name in names}
        nothing = pd.DataFrame(columns=["time", "log_pcpo", "u", "mcse", "error"], dtype=float)
        pcpo = dict.fromkeys(names, nothing.rename_axis("observation"))
        start = len(posterior.fits[names[0]].observations) + 1
        return cls(posterior.data, models, start, pcpo, {}, posterior.seed, mixture=posterior)

    @cached_property
    def _weights(self) -> pd.Series:
        return self.mixture.weights

    @cached_property
    def rule(self) -> str:
        return self.mixture.rule

    @cached_property
    def track_record(self) -> Backtest:
        return Backtest.of([], MASS)

    @cached_property
    def verdict(self) -> Verdict:
        found = judge(self._scores, self.models, 0, self.mixture, self.track_record)
        said = [Finding(k, False, _UNTRIED[k]) if (k := x.topic) in _UNTRIED else x for x in found]
        fits = self.mixture.fits.items()
        said += [Finding("warning", False, f"{k}: {x}") for k, one in fits for x in one.problems]
        return Verdict(tuple(said))

    def average(self, *args: Any, **options: Any) -> Average:
        return super().average(*args, **options) if args or options else self.mixture

    @cached_property
    def _made(self) -> dict[str, Fit]:
        return self.mixture.fits
