"""A finished analysis, and the forms in which it can be handed on."""

from __future__ import annotations

import hashlib
import platform
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from html import escape
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_srgm import __version__
from bayes_srgm.data.records import Data
from bayes_srgm.data.text import inert
from bayes_srgm.data.trend import laplace
from bayes_srgm.files import PathLike, make_folder, replacing
from bayes_srgm.inference.result import Fit
from bayes_srgm.report.auditing import Audit, calibration
from bayes_srgm.report.documents import described, plain
from bayes_srgm.report.outlook import MASS, Outlook, Summary
from bayes_srgm.report.tables import moment, paths_in, tables_of, write_csv
from bayes_srgm.report.wording import Answer, bottom_line
from bayes_srgm.selection.averaging import Average
from bayes_srgm.selection.ranking import Ranking
from bayes_srgm.selection.verdict import Finding

_LIBRARIES = ("numpy", "scipy", "numba", "pymc", "nutpie", "arviz-stats")
#: The tables that `Report.to_dict` holds too. The others have a row for each observation.
_IN_JSON = (
    "forecast",
    "ranking",
    "by_model",
    "track_record",
    "parameters",
    "release",
    "cross_check",
)


def _fingerprint(data: Data) -> str:
    """A short hash of the numbers analysed, which tells whether two reports are of the same."""
    numbers = np.concatenate([*data.cumulative(), [data.end]]) + 0.0
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()[:16]


def _versions() -> dict[str, str]:
    versions = {"bayes-srgm": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of `analyse`.

    Attributes
    ----------
    ranking
        The comparison. Its ``data`` are those analysed, after any binning.
    average
        The mixture of models that gave the answers; ask it anything else.
    fits
        The fit of every model that was scored, best first, even if it has no weight.
    """

    ranking: Ranking
    average: Average
    fits: dict[str, Fit]
    _outlook: Outlook
    _answers: list[Answer]
    _audit: Audit
    _condensed: str
    _doubts: list[str]
    #: The command line that makes this report again, if one made it.
    _command: str = ""

    @property
    def sentences(self) -> list[str]:
        """The opening answers in plain words, with their intervals."""
        return [str(answer) for answer in self._answers]

    @property
    def findings(self) -> list[Finding]:
        """The ranking's verdict, then the report's own checks and any warning."""
        found = [*self.ranking.verdict, *calibration(self.ranking)]
        if self._condensed:
            found.append(Finding("size", True, self._condensed))
        if self._audit.ok is not None:
            found.append(Finding("computation", self._audit.ok, self._audit.text))
        return found + [Finding("warning", False, doubt) for doubt in self._doubts]

    @property
    def advice(self) -> str:
        """What the `findings` mean for someone who must act, in one sentence."""
        return bottom_line(self.findings, self.average.infinite_weight)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables by name."""
        return tables_of(self)

    def _wait(self, wait: Summary) -> dict[str, Any]:
        """A wait from now, with its dates if the data have them."""
        data, figures = self.ranking.data, asdict(wait)
        dates = {key: moment(data, data.end + figures[key]) for key in ("median", "low", "high")}
        return figures | {"dates": dates if data.origin else None}

    def _decisions(self) -> dict[str, Any]:
        data, outlook = self.ranking.data, self._outlook
        decisions: dict[str, Any] = {"target": None, "release": None}
        if outlook.time_to_target is not None:
            asked = {"reliability": outlook.asked.target, "mission": outlook.asked.mission}
            decisions["target"] = asked | self._wait(outlook.time_to_target)
        if (release := outlook.release) is not None:
            low, high = release.best_times.interval(MASS)
            decisions["release"] = {
                "costs": asdict(release.costs),
                "now": release.now,
                "time": release.time,
                "date": moment(data, release.time),
                "low": low,
                "high": high,
                "cost": release.cost,
                "cost_now": release.curve["cost"].iloc[0],
            }
        return decisions

    def to_dict(self) -> dict[str, Any]:
        """The page's numbers as strict JSON data. None stands for "never" or "not defined"."""
        data, outlook, trend = self.ranking.data, self._outlook, laplace(self.ranking.data)
        horizon, left = outlook.asked.horizon, outlook.faults_left
        document = {
            "data": {
                **described(data),
                "origin": moment(data, 0),
                "condensed": self._condensed or None,
                "fingerprint": _fingerprint(data),
            },
            "sentences": self.sentences,
            "advice": self.advice,
            "verdict": [asdict(finding) for finding in self.findings],
            "interval": {"kind": "equal-tailed", "mass": MASS},
            "trend": {
                "laplace": trend.statistic,
                "p_value": trend.p_value,
                "verdict": trend.verdict,
            },
            "forecast": {"horizon": horizon, "date": moment(data, data.end + horizon)}
            | asdict(outlook.forecast),
            "survival": {"mission": outlook.asked.mission} | asdict(outlook.survival),
            "time_to_next": self._wait(outlook.time_to_next),
            "faults_left": asdict(left) if left else None,
            "infinite_weight": self.average.infinite_weight,
            **self._decisions(),
            "best": self.ranking.best,
            "cross_check": {"ok": self._audit.ok, "text": self._audit.text},
            "tables": {k: v.to_dict("records") for k, v in self.tables.items() if k in _IN_JSON},
            "settings": {
                "seed": self.average.seed,
                "draws": self.average.size,
                "start": self.ranking.start,
                "command": self._command or None,
            },
            "versions": _versions(),
        }
        return plain(document)

    @cached_property
    def _page(self) -> str:
        from bayes_srgm.report.page import render

        return render(self)

    def html(self) -> str:
        """The report as one page that needs no network, script or other file."""
        return self._page

    def save(self, path: PathLike) -> None:
        """Write the page. An interrupted write leaves any old file whole."""
        with replacing(path) as draft:
            draft.write_bytes(self.html().encode())

    def export(self, folder: PathLike) -> list[Path]:
        """Write each table as CSV, making the folder if need be, and return the paths."""
        make_folder(folder)
        paths = paths_in(folder)
        for name, table in self.tables.items():
            write_csv(table, paths[name])
        return [paths[name] for name in self.tables]

    def _remarks(self) -> list[str]:
        return [inert(f"{one.topic.capitalize()}: {one.text}") for one in self.findings]

    def __repr__(self) -> str:
        return "\n".join([*self.sentences, "", self.advice, *self._remarks()])

    def _repr_html_(self) -> str:
        answers = (f"<p><b>{escape(a.lead)}</b> {escape(a.detail)}</p>" for a in self._answers)
        remarks = (f"<li>{escape(remark)}</li>" for remark in self._remarks())
        return f"{''.join(answers)}<p><b>{self.advice}</b></p><ul>{''.join(remarks)}</ul>"
