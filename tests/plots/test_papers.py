"""The figures of a reproduced paper."""

import numpy as np
from matplotlib import pyplot

import bayes_srgm as bs
from bayes_srgm.plots.papers import draw


def test_every_curve_is_drawn_on_labelled_axes_and_no_window_opens():
    paper, windows = bs.reproduce("polynomial"), pyplot.get_fignums()
    figures = draw(paper)
    assert list(figures) == ["laplace", "mean-value", "hazard", "reliability"]
    assert pyplot.get_fignums() == windows
    for stem, panels in paper.figures.items():
        for panel, ax in zip(panels, figures[stem].axes, strict=True):
            assert (ax.get_xlabel(), ax.get_ylabel()) == (panel.x_label, panel.y_label)
            lines = {line.get_label(): line for line in ax.lines}
            for curve in panel.curves:
                np.testing.assert_array_equal(lines[curve.label].get_data(), [curve.x, curve.y])
