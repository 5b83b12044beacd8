"""The bundled data sets have the sizes that their sources give."""

import numpy as np
import pytest

import bayes_srgm as bs

#: The failures in each of Musa's systems.
MUSA = {
    "sys1": 136, "sys2": 54, "sys3": 38, "sys4": 53, "sys5": 831, "sys6": 73, "sys14c": 36,
    "sys17": 38, "sys27": 41, "sys40": 101, "ss1a": 112, "ss1b": 375, "ss1c": 277, "ss2": 192,
    "ss3": 278, "ss4": 196,
}  # fmt: skip


@pytest.mark.parametrize(("name", "failures"), MUSA.items())
def test_each_of_musas_systems_comes_as_times_and_as_daily_counts(name, failures):
    times, counts = bs.dataset(name), bs.dataset(f"{name}g")
    assert isinstance(times, bs.FailureTimes)
    assert isinstance(counts, bs.FailureCounts)
    assert times.n == counts.n == failures
    assert (np.diff(counts.ends, prepend=0) == 1).all()
    assert "Musa" in times.note


def test_sys1_keeps_its_ties_and_its_failure_free_tail():
    data = bs.dataset("sys1")
    assert list(data.intervals[:4]) == [3, 30, 113, 81]
    assert (data.times[-1], data.end, (data.intervals == 0).sum()) == (88682, 91208, 3)


@pytest.mark.parametrize(
    ("name", "first", "failures", "end"),
    [("ntds", 9, 26, 250), ("hayakawa_telfar", 0.479, 30, 18.735), ("kim_test_runs", 1, 500, 20)],
)
def test_the_papers_data(name, first, failures, end):
    data = bs.dataset(name)
    assert (data.name, data.cumulative()[0][0], data.n, data.end) == (name, first, failures, end)


def test_choi_and_jus_intervals():
    data = bs.dataset("choi_ju")
    assert (list(data.intervals[:3]), data.n, data.tail) == ([14, 17, 20], 30, 0)


def test_the_listing_has_every_set_with_its_unit_and_source():
    table = bs.datasets()
    assert table["kind"].value_counts().to_dict() == {"times": 19, "counts": 20}
    assert list(table.loc["ntds", ["failures", "end", "unit"]]) == [26, 250, "days"]
    assert (table[["unit", "source"]] != "").all(axis=None)


@pytest.mark.parametrize(("name", "message"), [("ntd", "Did you mean 'ntds'"), ("../x", "unknown")])
def test_an_unknown_name_is_refused(name, message):
    with pytest.raises(bs.DataError, match=message):
        bs.dataset(name)
