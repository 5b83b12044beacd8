"""Random records, written in every layout and saved in every way, are read back as they were."""

import csv
import io
import json
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest

import bayes_srgm as bs

ORIGIN = datetime(2025, 1, 13)
DATES = [
    *("%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d/%b/%y %I:%M %p"),
    *("%a %b %d %Y %H:%M:%S GMT+0000 (UTC)", "%B %d, %Y %H:%M", "%Y/%m/%d %H:%M"),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp949", "cp932"]


def numbers(data):
    """A record off the calendar, which equals any other with the same numbers."""
    return replace(data, calendar=False)


def layouts(rng):
    """Each layout's columns, with the record that they hold."""
    size = int(rng.integers(8, 30))
    rows, grades = np.arange(1, size + 1), rng.integers(1, 4, size)
    gaps, counts = rng.integers(1, 400, size) / 4, rng.poisson(rng.uniform(2, 30), size)
    gaps[0], counts[0] = 0.25, counts[0] + 1
    times, totals = gaps.cumsum(), counts.cumsum()
    last = (rows < size).astype(int)
    found = [ORIGIN + timedelta(days=time) for time in times]
    weeks = [ORIGIN + timedelta(weeks=i) for i in range(size)]
    failures, censored = bs.FailureTimes(times), bs.FailureTimes(times[:-1], end=times[-1])
    periods, numbered = bs.FailureCounts(counts, times), bs.FailureCounts(counts)
    return {
        "gaps": ({"TBF (h)": gaps}, failures),
        "times": ({"No": rows, "Failure time": times, "Severity": grades}, failures),
        "SFRAT times": ({"FN": rows, "IF": gaps, "FT": times}, failures),
        "two units": ({"FT (h)": times, "FT (min)": 60 * times}, failures),
        "negative tail": ({"interval": gaps * (2 * last - 1)}, censored),
        "censored": ({"failure time": times, "censored": 1 - last}, censored),
        "Rsrat times": ({"time": gaps, "fault": 0 * rows, "indicator": last}, censored),
        "counts": ({"Week": rows, "Defects": counts}, numbered),
        "totals": ({"Week": rows, "Cumulative failures": totals}, numbered),
        "effort": ({"T": rows, "FC": counts, "E": gaps, "F": grades}, numbered),
        "SFRAT counts": ({"T": times, "FC": counts, "CFC": totals}, periods),
        "Rsrat counts": ({"time": gaps, "fault": counts, "indicator": 0 * rows}, periods),
        "lengths": ({"duration": gaps, "failures": counts}, periods),
        "dated counts": ({"Week of": weeks, "Bugs": counts}, bs.FailureCounts(counts, 7 * rows)),
        "tracker": (
            {"Key": [f"A-{n}" for n in rows], "Summary": ['a, "b"; §'] * size, "Created": found},
            failures,
        ),
    }


def as_text(frame, rng):
    sep, date = rng.choice(list(",;\t|")), rng.choice(DATES)
    decimal = "," if sep == ";" and frame.shape[1] > 1 else "."
    quoting = rng.choice(
        [csv.QUOTE_MINIMAL, csv.QUOTE_MINIMAL if decimal == "," else csv.QUOTE_ALL]
    )
    text = frame.to_csv(
        index=False,
        sep=str(sep),
        decimal=decimal,
        date_format=str(date),
        quoting=int(quoting),
        lineterminator=str(rng.choice(["\n", "\r\n"])),
    )
    return (rng.choice(["", "Rig B\n-----\n\n"]) + text).encode(rng.choice(ENCODINGS))


def as_json(frame, rng):
    orient = rng.choice(["records", "columns", "split"])
    return json.dumps(json.loads(frame.to_json(orient=orient, date_format="iso"))).encode()


def as_workbook(frame, rng):
    book, typed = openpyxl.Workbook(), rng.choice([None, *DATES])
    for row in [["Rig B"], [], list(frame), *frame.astype(object).to_numpy().tolist()]:
        book.active.append([x.strftime(typed) if typed and hasattr(x, "day") else x for x in row])
    book.save(out := io.BytesIO())
    return out.getvalue()


@pytest.mark.parametrize(("write", "rounds"), [(as_text, 10), (as_json, 2), (as_workbook, 1)])
def test_records_come_back(write, rounds):
    for seed in range(rounds):
        rng = np.random.default_rng(seed)
        for name, (columns, record) in layouts(rng).items():
            content = write(pd.DataFrame(columns), rng)
            assert numbers(bs.read(io.BytesIO(content))) == numbers(record), (seed, name, content)


@pytest.mark.parametrize("sep", ["\t", " ", "      "])
def test_casre_files_come_back(sep):
    for seed in range(5):
        made = layouts(np.random.default_rng(seed))
        (gaps, failures), (counts, periods) = made["SFRAT times"], made["lengths"]
        for columns, record in (
            ([gaps["FN"], gaps["IF"]], failures),
            ([gaps["FN"], counts["failures"], counts["duration"]], periods),
        ):
            lines = (sep.join(map(str, [*row, 1])) for row in zip(*columns, strict=True))
            assert numbers(bs.read(io.StringIO("\n".join(["Hours", *lines])))) == numbers(record)
