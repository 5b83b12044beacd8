"""Functions that build a PyMC model, held against the exact engine on the same priors."""

import numpy as np
import pytest

import bayes_srgm as bs
from bayes_srgm.runtime.compat import pm

DATA = bs.FailureTimes([2, 5, 11, 11, 20, 20, 34, 41], end=60)


def twin(record):
    return bs.GoelOkumotoNHPP(omega=bs.Gamma(40, 200 / (record.end + 20)), rate=0.02)


def own(record):
    """The prior depends on the record, and is on a part of a vector."""
    with pm.Model() as model:
        total = pm.Gamma("total", 40, twin(record).omega.rate, shape=2)
        bs.observe("go-nhpp", record, omega=total[1], rate=0.02)
    return model


@pytest.mark.slow
def test_a_function_is_scored_and_averaged_as_its_twin_is():
    ranking = bs.compare(DATA, [own, "power-law"], start=6)
    table = ranking.pcpo["own"]
    assert list(table.index) == [6, 7, 8, 9]
    for row, found in table.iterrows():
        known = bs.FailureTimes(DATA.times[: row - 1])
        exact = bs.pcpo(twin(known), DATA).loc[row]
        assert found["log_pcpo"] == pytest.approx(exact["log_pcpo"], abs=4 * found["mcse"] + 1e-9)
        assert found["u"] == pytest.approx(exact["u"], abs=0.01)
    assert table["mcse"].max() < 0.02

    fit = ranking.average("equal").fits["own"]
    shape, rate = 40 + DATA.n, twin(DATA).omega.rate - np.expm1(-0.02 * DATA.end)
    error = fit.summary()["mcse_mean"]["omega"]
    assert fit.draws["omega"].mean() == pytest.approx(shape / rate, abs=4 * error)


def whole_record(_):
    return own(DATA)


@pytest.mark.parametrize(
    ("build", "message"),
    [(lambda record: None, "not a PyMC model"), (whole_record, "function's own argument")],
)
def test_a_function_that_does_not_model_its_record_is_refused(build, message):
    with pytest.raises(bs.ModelError, match=message):
        bs.pcpo(build, DATA)
