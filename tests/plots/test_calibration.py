"""The rank plot shows what the test decides."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import bayes_srgm as bs
from bayes_srgm.plots.calibration import calibration_ranks

RANKS = pd.DataFrame({"even": np.arange(200) % 100, "low": np.arange(200) % 50})
RESULT = bs.Calibration(RANKS, bs.JelinskiMoranda(), "exact", 1, 0.01, ())


def test_a_curve_leaves_the_band_just_when_it_fails():
    ax = Figure().subplots()
    assert calibration_ranks(RESULT, ax=ax) is ax
    even, low = (line.get_ydata() for line in ax.lines)
    top = ax.collections[0].get_paths()[0].vertices[:, 1].max()
    assert even == pytest.approx(0)
    assert low.max() == pytest.approx(0.5)
    assert 0 < top < low.max()
    assert RESULT.table["ok"].tolist() == [True, False]


def test_one_parameter_can_be_chosen():
    ax = calibration_ranks(RESULT, "low", ax=Figure().subplots())
    assert [line.get_label() for line in ax.lines] == ["low"]
    with pytest.raises(bs.ModelError, match="unknown parameter 'N'"):
        calibration_ranks(RESULT, "N")


def test_anything_but_a_calibration_is_refused():
    with pytest.raises(bs.ModelError, match=r"the result of bs\.calibrate"):
        calibration_ranks(RANKS)
