"""A few small reports, and a tracker export of any length."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import bayes_srgm as bs

MARKUP = "<img src=x onerror=alert(1)></svg></title><script>alert(1)</script>{{7*7}}&amp;"


@pytest.fixture(scope="session")
def markup():
    return MARKUP


@pytest.fixture(scope="session")
def dated_report():
    """NTDS as a dated record, with every question asked and markup wherever text can come from."""
    data = bs.FailureTimes(
        bs.dataset("ntds").times,
        end=300,
        name=MARKUP,
        unit="days",
        origin=datetime(2024, 1, 1),
        note=f"{MARKUP}\x1b[2J",
    )
    models = {"jm": "jm", "=<b>go</b>": "go-nhpp", "musa-okumoto": "musa-okumoto"}
    costs = bs.Costs(setup=100, testing=1, fix_in_test=2, fix_in_field=90, life=365)
    return bs.analyse(data, models, horizon=60, mission=10, target=0.9, costs=costs, cores=1)


@pytest.fixture(scope="session")
def tracker_export(tmp_path_factory):
    """Write a Jira export of bugs logged in working hours, at a rate that rises and falls."""

    def write(rows, days):
        rng = np.random.default_rng(1)
        day = np.floor(rng.gamma(1.6, days / 4.5, 4 * rows))
        day = day[(day < days) & (day % 7 < 5)][:rows]
        created = pd.Timestamp("2024-01-08") + pd.to_timedelta(
            day + rng.uniform(9, 18, rows) / 24, "D"
        )
        columns = {"Issue key": [f"P-{i}" for i in range(rows)], "Summary": "Crash,\nagain"}
        path = tmp_path_factory.mktemp("tracker") / "jira.csv"
        table = pd.DataFrame(columns | {"Created": created.strftime("%d/%b/%y %I:%M %p")})
        table.to_csv(path, index=False)
        return path

    return write
