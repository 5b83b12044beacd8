"""A finished analysis, and the forms in which it can be handed on."""

from __future__ import annotations

import platform
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from html import escape
from importlib import metadata
from pathlib import Path
from typing import Any

from bayes_srgm import __version__
from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.identity import fingerprint
from bayes_srgm.data.text import inert
from bayes_srgm.posterior.caveats import html_with_caveats
from bayes_srgm.posterior.estimate import MASS
from bayes_srgm.report.contents import Contents
from bayes_srgm.report.documents import described, fields_of, plain
from bayes_srgm.report.tables import paths_in, tables_of
from bayes_srgm.report.wording import Answer, answers, bottom_line
from bayes_srgm.runtime.files import PathLike, make_folder, replacing
from bayes_srgm.runtime.lazy import pd
from bayes_srgm.storage.csv import write_csv

_LIBRARIES = ("numpy", "scipy", "numba", "pymc", "nutpie", "arviz-stats")
#: `Report.to_dict` leaves out these tables, which repeat it or have a row for each observation.
_NOT_IN_JSON = ("answers", "observed", "pcpo")


def _versions() -> dict[str, str]:
    versions = {"bayes-srgm": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


class Report(Contents):
    """The result of `analyse`.

    Attributes
    ----------
    ranking
        The comparison. Its ``data`` are those analysed, after any binning.
    average
        The mixture of models that gave the answers; ask it anything else.
    fits
        The fit of every model that was scored, best first, even if it has no weight.
    findings
        The ranking's verdict, then the report's own checks and any warning.
    outlook, forecasts, by_model
        The average's answers, its forecasts for several horizons, and each model's own answers.
    audit
        The cross-checks that ran.
    command
        The command line that makes this report again, if one made it.
    """

    @property
    def opening(self) -> list[Answer]:
        """The opening answers, each with its topic."""
        return answers(self.outlook, self.forecasts[-1], self.findings)

    @property
    def sentences(self) -> list[str]:
        """The opening answers in plain words, with their intervals."""
        return [str(answer) for answer in self.opening]

    @property
    def caveats(self) -> tuple[str, ...]:
        """The caveats that several answers share, and the ranking's. Each answer may have more."""
        return self.outlook.closing_caveats(self.ranking.caveats)

    @property
    def advice(self) -> str:
        """What the `findings` mean for someone who must act, in one sentence."""
        return bottom_line(self.findings)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The report's tables by name.

        They are "answers", "forecast" (by horizon), "ranking", "by_model" (each model's answers),
        "parameters", "track_record", "observed", "pcpo", "cross_check" and, where they apply,
        "release" and "effects".
        """
        return tables_of(self)

    def to_dict(self) -> dict[str, Any]:
        """The page's numbers as strict JSON data. None stands for "never" or "not defined".

        The words are under "sentences", "caveats", "advice" and "verdict". "forecast", "survival",
        "time_to_next", "faults_left" and "target" each have mean, median, low, high, chance_zero,
        chance_never, caveats and what was asked; "release" has the best time and its cost. "best",
        "infinite_weight", "trend", "cross_check" and "tables" describe the comparison, and "data",
        "interval", "settings" and "versions" are what is needed to repeat it.
        """
        data, found = self.ranking.data, self.outlook.to_dict()
        trend, wait = laplace(data), found["time_to_reliability"]
        plan = self.outlook.asked.plan(data)
        condensed = {"condensed": self.ranking.condensed or None}
        document = {
            "data": described(data) | condensed | {"fingerprint": fingerprint(data)[:16]},
            "sentences": self.sentences,
            "caveats": self.caveats,
            "advice": self.advice,
            "verdict": [asdict(finding) for finding in self.findings],
            "interval": {"kind": "equal-tailed", "mass": MASS},
            "trend": {"laplace": trend.statistic} | fields_of(trend, "p_value verdict"),
            **found,
            "target": wait and wait | {"reliability": wait["target"]},
            "plan": plan and fields_of(plan, "ends effort covariates"),
            "infinite_weight": self.average.infinite_weight,
            "weights_rule": self.ranking.rule,
            "best": self.ranking.best,
            "cross_check": fields_of(self.audit, "ok text"),
            "tables": {k: table for k, table in self.tables.items() if k not in _NOT_IN_JSON},
            "settings": {
                "seed": self.average.seed,
                "draws": self.average.size,
                "start": self.ranking.start,
                "command": self.command or None,
            },
            "versions": _versions(),
        }
        return plain(document, "seconds")

    def html(self) -> str:
        """The report as one page that needs no network, script or other file."""
        return self._page

    @cached_property
    def _page(self) -> str:
        from bayes_srgm.report.page import render

        return render(self, self.to_dict(), self.opening)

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
        return [inert(f"{one.topic.capitalize()}: {one}") for one in self.findings]

    def __repr__(self) -> str:
        opening = [*self.sentences, *map(inert, self.caveats)]
        return "\n".join([*opening, "", self.advice, *self._remarks()])

    def _repr_html_(self) -> str:
        said = (f"<p><b>{escape(a.lead)}</b> {escape(a.detail)}</p>" for a in self.opening)
        remarks = (f"<li>{escape(remark)}</li>" for remark in self._remarks())
        opening = html_with_caveats("".join(said), map(inert, self.caveats))
        return f"{opening}<p><b>{self.advice}</b></p><ul>{''.join(remarks)}</ul>"
