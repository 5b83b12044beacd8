"""The data sets that ship with the package, with their units and sources."""

from __future__ import annotations

from importlib.resources import files

import numpy as np

from bayes_srgm.data.records import Data, FailureCounts, FailureTimes
from bayes_srgm.errors import DataError, unknown
from bayes_srgm.runtime.lazy import pd

_MUSA = "John Musa, Bell Labs (DACS, 1979), as distributed with pysrat 0.2.7 (MIT licence)"
_DMETRICS = (
    "Faults with the test cases run (tc) and the coverage gained (cov), as distributed with "
    "pysrat 0.2.7 (MIT licence)"
)
_SYSTEMS = (
    *(f"sys{number}" for number in (1, 2, 3, 4, 5, 6, "14c", 17, 27, 40)),
    *(f"ss{number}" for number in ("1a", "1b", "1c", 2, 3, 4)),
)

#: Name -> (unit, source).
SOURCES = {
    "choi_ju": ("time units", "Choi and Ju: 30 simulated intervals"),
    "ntds": ("days", "Naval Tactical Data System (Jelinski and Moranda, 1972)"),
    "hayakawa_telfar": ("hours", "Hayakawa and Telfar (2000)"),
    "kim_test_runs": ("test runs", "Kim and Kim (2010)"),
    **{f"dmetrics{number}": ("days", _DMETRICS) for number in (1, 2, 3)},
    **{
        system + suffix: (unit, _MUSA)
        for system in _SYSTEMS
        for suffix, unit in (("", "seconds"), ("g", "working days"))
    },
}


def dataset(name: str) -> Data:
    """A bundled data set; `datasets` lists them.

    Parameters
    ----------
    name
        Such as "sys1" for times, or "sys1g" for the same failures by the day.

    Returns
    -------
    FailureTimes or FailureCounts
        Its ``note`` credits the source.

    Examples
    --------
    >>> dataset("sys1")
    <FailureTimes sys1: 136 failures in 91208 seconds>
    """
    if not isinstance(name, str) or name not in SOURCES:
        raise DataError(unknown("data set", name, SOURCES))
    unit, source = SOURCES[name]
    labels = {"name": name, "unit": unit, "note": source}
    header, *rows = (files("bayes_srgm.data") / "sets" / f"{name}.csv").read_text().splitlines()
    columns = np.loadtxt(rows, delimiter=",", ndmin=2).T
    match header.replace('"', ""):
        case "interval":
            return FailureTimes.from_intervals(columns[0], 0, **labels)
        case "failure_time":
            return FailureTimes(columns[0], None, **labels)
        case "period_end,count":
            return FailureCounts(columns[1], columns[0], **labels)
        case "day,fault,tc,ctc,cov,ccov":
            covariates = {"tc": columns[2], "cov": columns[4]}
            return FailureCounts(columns[1], columns[0], covariates=covariates, **labels)
        case "time,fault":
            return FailureCounts(columns[1], np.cumsum(columns[0]), **labels)
    clock = np.cumsum(columns[0])
    return FailureTimes(clock[columns[2] == 1], clock[-1], **labels)


def datasets() -> pd.DataFrame:
    """The bundled data sets, a row each: kind, failures, end, unit and source.

    Returns
    -------
    DataFrame
        Indexed by the names that `dataset` takes.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> bs.datasets().loc["ntds", "unit"]
    'days'
    """
    rows = {
        data.name: {
            "kind": "times" if isinstance(data, FailureTimes) else "counts",
            "failures": data.n,
            "end": data.end,
            "unit": data.unit,
            "source": data.note,
        }
        for data in map(dataset, SOURCES)
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")
