"""The palette and the few helpers that give every plot the same look.

Nothing here changes Matplotlib's global settings. Colours are Okabe and Ito's, which readers
with any common form of colour blindness can tell apart; lines differ in their dashes too, for
print.
"""

import textwrap
from typing import Any

from matplotlib.axes import Axes

BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
VERMILION = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
#: Observed data and text.
INK = "#1F2933"
#: Reference lines and annotations.
GREY = "#66727F"
#: Grid lines and the bands that show what chance alone would give.
MIST = "#E4E8EC"

PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
DASHES = ("-", "--", "-.", ":")
#: Inches.
SIZE = (6.4, 3.8)
_LONGEST_NAME = 24


def axes(ax: Axes | None = None) -> Axes:
    """``ax``, or the axes of a new figure, with a light grid and no box."""
    if ax is None:
        from matplotlib import pyplot

        _, ax = pyplot.subplots(figsize=SIZE, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK, length=3)
    ax.grid(axis="y", color=MIST, linewidth=0.8)
    ax.set_axisbelow(True)
    return ax


def series(index: int) -> dict[str, Any]:
    """The colour and dashes of the line at this place among several."""
    return {"color": PALETTE[index % len(PALETTE)], "linestyle": DASHES[index % len(DASHES)]}


def literal(text: object) -> str:
    """Text that Matplotlib will draw as it stands: no mathematics, no control characters."""
    printable = "".join(c if c.isprintable() else " " for c in str(text))
    hidden = printable.startswith("_")  # A legend skips such labels.
    return "\N{ZERO WIDTH SPACE}" * hidden + printable.replace("$", r"\$")


def brief(name: str) -> str:
    """A name without its middle, if that is needed for it to fit beside a plot."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[: half - 1]}\u2026{name[-half:]}"


def label(ax: Axes, x: str, y: str) -> None:
    """Name both axes. The names may come from the user's file."""
    ax.set_xlabel(literal(x), color=INK)
    lines = textwrap.wrap(y, 30, break_long_words=False, break_on_hyphens=False)
    ax.set_ylabel("\n".join(map(literal, lines)), color=INK)


def legend(ax: Axes, columns: int = 3) -> None:
    """A legend above the axes, where it can hide no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.01),
        ncols=columns,
        frameon=False,
        fontsize="small",
        labelcolor=INK,
        borderpad=0,
        borderaxespad=0.2,
        columnspacing=1.2,
        handlelength=1.8,
        handletextpad=0.5,
    )
