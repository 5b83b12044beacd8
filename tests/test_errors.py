import pickle

import pytest

import bayes_srgm as bs


def test_an_error_keeps_its_cause_remedy_and_place_apart_even_between_processes():
    with pytest.raises(bs.DataError) as caught:
        bs.FailureCounts([1, 2], [1])
    error = pickle.loads(pickle.dumps(caught.value.at("sheet 2").at("log.xlsx")))
    assert isinstance(error, bs.DataError)
    assert (error.cause, error.remedy) == ("2 counts but 1 period ends.", "Give one each.")
    assert str(error) == "log.xlsx: sheet 2: 2 counts but 1 period ends. Give one each."


def test_an_error_names_its_argument():
    with pytest.raises(bs.ModelError) as caught:
        bs.fit("jm", bs.dataset("ntds"), draws=0)
    assert caught.value.argument == "draws"
    assert str(caught.value.calling("--draws")).startswith("--draws must be a whole number")
