"""The time axis: dates for dated records, and otherwise the record's own unit."""

from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from bayes_srgm.data.records import Data
from bayes_srgm.data.units import handy_unit
from bayes_srgm.plots.style import GREY, brief, label

#: What stands beside ticks that are years, months, days, hours, minutes and seconds.
_OFFSETS = ["", "%Y", "%b %Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"]


def unit(data: Data, length: float = 1.0) -> str:
    """The `handy_unit` for this length of time, cut short enough for an axis."""
    return brief(handy_unit(data, length)[0])


def plain_ticks(axis: Any, *, whole: bool = False) -> None:
    """A few ticks, written in full with thousands separators."""
    axis.set_major_locator(
        MaxNLocator(5, integer=whole, steps=[1, 2, 5, 10], min_n_ticks=3 - whole)
    )
    axis.set_major_formatter(
        FuncFormatter(lambda x, _: f"{x:,.8g}" if abs(x) < 1e8 else f"{x:.3g}")
    )


def percent_ticks(axis: Any) -> None:
    """Shares written as percentages."""
    axis.set_major_formatter(lambda share, _: f"{100 * share:.3g}%")


def timeline(ax: Axes, data: Data, reach: float, y: str, of: str = "") -> float:
    """Label the axes for times up to ``reach``, and return the x at which time zero lies."""
    if data.origin is None or data.date(2 * reach) is None:
        label(ax, f"{f'Time {of}' if of else 'Testing time'} ({unit(data)})", y)
        plain_ticks(ax.xaxis)
        return 0.0
    ax.xaxis_date()
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, offset_formats=_OFFSETS))
    label(ax, f"Date {of}".strip(), y)
    return float(dates.date2num(data.origin.replace(tzinfo=None)))


def mark_now(ax: Axes, x: float) -> None:
    """A line where the data end."""
    ax.axvline(x, color=GREY, linewidth=0.8, linestyle=":")
    ax.annotate(
        "now",
        (x, 1),
        xycoords=ax.get_xaxis_transform(),
        xytext=(-3, -2),
        textcoords="offset points",
        ha="right",
        va="top",
        color=GREY,
        fontsize="small",
    )


def thinned(length: int, most: int = 1000) -> Any:
    """The positions of at most ``most`` evenly spaced points, the first and last among them."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(int)
