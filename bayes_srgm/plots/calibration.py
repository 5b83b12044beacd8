"""The rank plot of a calibration."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

import bayes_srgm as bs
from bayes_srgm.errors import ModelError, unknown
from bayes_srgm.plots import style
from bayes_srgm.plots.answers import require


def calibration_ranks(
    calibration: bs.Calibration, parameter: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """How far the ranks' empirical CDF lies from the uniform one, and the band of the test.

    A curve leaves the band just when its parameter fails. A hump means draws that are too high,
    and a trough draws that are too low. A hump and then a trough means a posterior that is too
    narrow, and the reverse one that is too wide.

    Parameters
    ----------
    calibration
        The result of `calibrate`.
    parameter
        One column of its ``ranks``; by default all.
    ax
        The axes to draw on; by default new ones.
    """
    require(calibration, bs.Calibration, "the result of bs.calibrate")
    table, band = calibration.ranks, calibration.band
    if parameter is not None and parameter not in table:
        raise ModelError(unknown("parameter", parameter, table.columns))
    ax, uniform = style.axes(ax), np.linspace(0, 1, len(band) + 1)
    low, high = (np.append(0, band[side]) - uniform for side in ("low", "high"))
    mass = f"{100 * (1 - calibration.alpha):g}% band"
    ax.fill_between(uniform, low, high, color=style.MIST, linewidth=0, label=mass)
    for index, name in enumerate(table):
        if parameter in (None, name):
            shares = np.bincount(table[name], minlength=len(band)).cumsum() / len(table)
            excess = np.append(0, shares) - uniform
            ax.plot(uniform, excess, label=style.literal(name), **style.series(index))
    ax.set_xlim(0, 1)
    style.label(ax, "Rank of the truth, as a share of the draws", "Empirical CDF minus uniform")
    style.legend(ax, columns=4)
    return ax
