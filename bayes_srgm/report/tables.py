"""A report's tables."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from bayes_srgm.classical.trend import laplace
from bayes_srgm.data.plan import columns_of, has_effort
from bayes_srgm.data.records import Data
from bayes_srgm.posterior.estimate import MASS
from bayes_srgm.posterior.questions import Summary
from bayes_srgm.report.contents import Contents
from bayes_srgm.report.documents import plain
from bayes_srgm.runtime.files import PathLike
from bayes_srgm.runtime.forks import meanwhile
from bayes_srgm.runtime.lazy import pd

#: Every table that a report can have.
NAMES = (
    *("answers", "forecast", "ranking", "by_model", "track_record"),
    *("parameters", "observed", "pcpo", "release", "cross_check", "effects"),
)
_ROW_NAMES = {"time_to_reliability": "time_to_target"}


def _dated(table: pd.DataFrame, data: Data, times: Any) -> pd.DataFrame:
    """The table with these times as ISO dates, if the record has dates."""
    return (
        table.assign(date=plain(list(map(data.date, times)), "seconds")) if data.origin else table
    )


def _row(summary: Summary) -> dict[str, Any]:
    return summary.figures | {"caveats": " ".join(summary.caveats)}


def _summaries(rows: dict[Any, Summary], key: str) -> pd.DataFrame:
    return pd.DataFrame([{key: name} | _row(row) for name, row in rows.items()])


def _caveats_last(table: pd.DataFrame) -> pd.DataFrame:
    return table[[*table.columns.drop("caveats"), "caveats"]]


def _observed(data: Data) -> pd.DataFrame:
    (times, totals), trend = data.cumulative(), laplace(data).running
    if has_effort(data):  # An idle period changes nothing.
        trend = trend.reindex(times, method="ffill", fill_value=0.0)
    columns = {
        "time": times,
        "failures": np.diff(totals, prepend=0).astype(np.int64),
        "cumulative": totals.astype(np.int64),
        "laplace": trend.to_numpy()[: len(times)],
        **columns_of(data),
    }
    return _dated(pd.DataFrame(columns), data, times)


def _parameters(report: Contents) -> pd.DataFrame:
    rows = []
    for name, fit in report.fits.items():
        figures, priors = fit.table(MASS).to_dict("index"), fit.priors
        rows += [
            {"model": name, "engine": fit.engine, "parameter": key, "prior": priors.get(key, "")}
            | figures.get(key, {})
            for key in priors | fit.draws
        ]
    names = {"eti90_lb": "low", "eti90_ub": "high"}
    columns = ["model", "engine", "parameter", "prior", "mean", "sd", "low", "high"]
    columns += ["r_hat", "ess_bulk", "ess_tail"]
    return pd.DataFrame(rows).rename(columns=names).reindex(columns=columns)


def _by_model(report: Contents) -> pd.DataFrame:
    rows = [
        {"model": name, "answer": answer} | _row(summary)
        for name, own in report.by_model.items()
        for answer, summary in own.summaries.items()
    ]
    return pd.DataFrame(rows).drop(columns="chance_never")


def _checks(report: Contents) -> pd.DataFrame:
    parts = []
    for name, check in report.audit.checks.items():
        engine = list(check.fits)[-1]
        part = check.table.rename(columns={engine: "sampled"}).reset_index()
        parts.append(part.assign(model=name, sampler=engine))
    columns = ["model", "sampler", "parameter", "statistic", "exact", "sampled", "z", "ok"]
    return pd.concat(parts, ignore_index=True)[columns]


def tables_of(report: Contents) -> dict[str, pd.DataFrame]:
    """Every table of a report, each with plain columns and no meaning in its index."""
    ranking, outlook, data = report.ranking, report.outlook, report.ranking.data
    ahead = {one.asked.horizon: one.answers["forecast"] for one in report.forecasts}
    forecast = _summaries(ahead, "horizon").drop(columns="chance_never")
    scores = pd.concat(ranking.pcpo, names=["model"])[["time", "log_pcpo", "u"]]
    with meanwhile(lambda: _parameters(report)) as parameters:
        ranked = ranking.table.reset_index()
    tables = {
        "answers": _summaries(outlook.summaries, "answer").replace(_ROW_NAMES),
        "forecast": _caveats_last(_dated(forecast, data, data.end + forecast["horizon"])),
        "ranking": ranked,
        "by_model": _by_model(report),
        "track_record": ranking.track_record.table,
        "parameters": parameters(),
        "observed": _observed(data),
        "pcpo": scores.reset_index(),
    }
    if release := outlook.answers.get("release"):
        curve = _dated(release.curve, data, release.curve["time"])
        tables["release"] = curve.assign(caveats=" ".join(release.caveats))
    if name := next((name for name, fit in report.fits.items() if fit.covariates), None):
        effects = report.fits[name].effects().reset_index().assign(model=name)
        tables["effects"] = effects.rename(columns={"eti90_lb": "low", "eti90_ub": "high"})
    if report.audit.checks:
        tables["cross_check"] = _checks(report)
    return tables


def paths_in(folder: PathLike) -> dict[str, Path]:
    """Where each table is exported to."""
    return {name: Path(folder) / f"{name}.csv" for name in NAMES}
