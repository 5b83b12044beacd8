"""The figures of a reproduced paper."""

from __future__ import annotations

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayes_srgm.plots import style

if TYPE_CHECKING:
    from bayes_srgm.papers.reproduction import Panel, Reproduction

#: The width in inches of each of several panels side by side, and the most in a row.
_PANEL_WIDTH, _MOST_ACROSS = 4.4, 3


def _draw_panel(panel: Panel, ax: Axes) -> None:
    style.axes(ax)
    for level in panel.levels:
        ax.axhline(level, color=style.GREY, linewidth=0.8, linestyle=":")
    lines = 0
    for curve in panel.curves:
        if curve.style == "points":
            ax.plot(curve.x, curve.y, "o", label=curve.label, color=style.INK, ms=3, zorder=3)
        else:
            ax.plot(curve.x, curve.y, label=curve.label, **style.series(lines))
            lines += 1
    if all((curve.x % 1 == 0).all() for curve in panel.curves):
        ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
    style.label(ax, panel.x_label, panel.y_label)
    several = len(panel.curves) > 1
    ax.set_title(panel.title, loc="left", color=style.INK, size="medium", pad=22 if several else 8)
    if several:
        style.legend(ax, columns=len(panel.curves))


def draw(paper: Reproduction) -> dict[str, Figure]:
    """Each of a paper's figures, by its file stem. They belong to no window.

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> list(draw(bs.reproduce("log-regression")))
    ['growth', 'counts']
    """
    figures = {}
    for stem, panels in paper.figures.items():
        columns = min(len(panels), _MOST_ACROSS)
        (width, height), rows = style.SIZE, -(-len(panels) // columns)
        figure = Figure((max(width, _PANEL_WIDTH * columns), height * rows), layout="constrained")
        for place, panel in enumerate(panels, 1):
            _draw_panel(panel, figure.add_subplot(rows, columns, place))
        figures[stem] = figure
    return figures
