"""Axes that need no display, and a few small results to draw."""

from datetime import datetime

import pytest
from matplotlib.figure import Figure

import bayes_srgm as bs


@pytest.fixture
def ax():
    return Figure((6, 4), dpi=50).subplots()


@pytest.fixture(scope="session")
def ntds_fit():
    return bs.fit("go-nhpp", bs.dataset("ntds"), draws=500, seed=1)


@pytest.fixture(scope="session")
def weekly_fit():
    data = bs.FailureCounts(
        [12, 9, 10, 6, 4, 5, 2, 1], range(7, 57, 7), unit="days", origin=datetime(2024, 3, 4)
    )
    return bs.fit("go-nhpp", data, draws=250, seed=1)


@pytest.fixture(scope="session")
def ntds_ranking():
    data = bs.FailureTimes(bs.dataset("ntds").times, end=300)
    return bs.compare(data, ["go-nhpp", "delayed-s", "musa-okumoto"], cores=1)
