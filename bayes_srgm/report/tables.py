"""A report's tables, and writing them so that a spreadsheet runs nothing."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_srgm.data.records import Data
from bayes_srgm.data.text import inert
from bayes_srgm.data.trend import laplace
from bayes_srgm.files import PathLike, replacing
from bayes_srgm.report.outlook import MASS, Summary

if TYPE_CHECKING:
    from bayes_srgm.report.result import Report

#: Every table that a report can have.
NAMES = (
    *("answers", "forecast", "ranking", "by_model", "track_record"),
    *("parameters", "observed", "pcpo", "release", "cross_check"),
)
#: Spreadsheets read a cell that begins with one of these, or its full-width twin, as a formula.
_FORMULA = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def moment(data: Data, time: float) -> str | None:
    """A time as an ISO date and time, if it has one."""
    date = data.date(time)
    return date.isoformat(timespec="seconds") if date else None


def _dated(table: pd.DataFrame, data: Data, times: Any) -> pd.DataFrame:
    return table if data.origin is None else table.assign(date=[moment(data, t) for t in times])


def _summaries(rows: dict[Any, Summary | None], key: str) -> pd.DataFrame:
    return pd.DataFrame([{key: name} | asdict(row) for name, row in rows.items() if row])


def _observed(data: Data) -> pd.DataFrame:
    times, totals = data.cumulative()
    columns = {
        "time": times,
        "failures": np.diff(totals, prepend=0).astype(np.int64),
        "cumulative": totals.astype(np.int64),
        "laplace": laplace(data).running.to_numpy()[: len(times)],
    }
    return _dated(pd.DataFrame(columns), data, times)


def _parameters(report: Report) -> pd.DataFrame:
    rows = []
    for name, fit in report.fits.items():
        figures, priors = fit._summary(MASS).to_dict("index"), fit.priors
        rows += [
            {"model": name, "engine": fit.engine, "parameter": key, "prior": priors.get(key, "")}
            | figures.get(key, {})
            for key in priors | fit.draws
        ]
    names = {"eti90_lb": "low", "eti90_ub": "high"}
    columns = ["model", "engine", "parameter", "prior", "mean", "sd", "low", "high"]
    columns += ["r_hat", "ess_bulk", "ess_tail"]
    return pd.DataFrame(rows).rename(columns=names).reindex(columns=columns)


def _by_model(report: Report) -> pd.DataFrame:
    rows = [
        {"model": name, "answer": answer} | asdict(summary)
        for name, own in report._outlook.by_model.items()
        for answer, summary in own.items()
    ]
    return pd.DataFrame(rows).drop(columns="chance_never")


def _checks(report: Report) -> pd.DataFrame:
    parts = []
    for name, check in report._audit.checks.items():
        engine = list(check.fits)[-1]
        part = check.table.rename(columns={engine: "sampled"}).reset_index()
        parts.append(part.assign(model=name, sampler=engine))
    columns = ["model", "sampler", "parameter", "statistic", "exact", "sampled", "z", "ok"]
    return pd.concat(parts, ignore_index=True)[columns]


def tables_of(report: Report) -> dict[str, pd.DataFrame]:
    """Every table of a report, each with plain columns and no meaning in its index."""
    ranking, outlook, data = report.ranking, report._outlook, report.ranking.data
    answers = {
        "forecast": outlook.forecast,
        "survival": outlook.survival,
        "time_to_next": outlook.time_to_next,
        "faults_left": outlook.faults_left,
        "time_to_target": outlook.time_to_target,
    }
    forecast = _summaries(dict(outlook.forecasts), "horizon").drop(columns="chance_never")
    scores = pd.concat(ranking.pcpo, names=["model"])[["time", "log_pcpo", "u"]]
    tables = {
        "answers": _summaries(answers, "answer"),
        "forecast": _dated(forecast, data, data.end + forecast["horizon"]),
        "ranking": ranking.table.reset_index(),
        "by_model": _by_model(report),
        "track_record": ranking.track_record.table,
        "parameters": _parameters(report),
        "observed": _observed(data),
        "pcpo": scores.reset_index(),
    }
    if outlook.release is not None:
        tables["release"] = _dated(outlook.release.curve, data, outlook.release.curve["time"])
    if report._audit.checks:
        tables["cross_check"] = _checks(report)
    return tables


def paths_in(folder: PathLike) -> dict[str, Path]:
    """Where each table is exported to."""
    return {name: Path(folder) / f"{name}.csv" for name in NAMES}


def _harmless(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # Where the list separator is a semicolon, one inside a cell begins a new cell.
    parts = inert(cell).split(";")
    return ";".join("'" * part.lstrip(' "').startswith(_FORMULA) + part for part in parts)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write a table whole or not at all, with an apostrophe before any would-be formula."""
    words = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{str(name): cells.map(_harmless) for name, cells in words.items()})
    with replacing(path) as draft:
        safe.to_csv(draft, index=False, encoding="utf-8", lineterminator="\n")
