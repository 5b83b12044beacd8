"""Everything the command line prints. Text is never taken for markup or an escape sequence."""

from __future__ import annotations

import json
import math
import numbers
import sys
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from typing import Any, TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bayes_srgm.data.text import inert
from bayes_srgm.report.documents import plain
from bayes_srgm.runtime.lazy import pd

_GAP = 2
#: Paragraphs are no wider than this, however wide the terminal is.
_MEASURE = 100
#: A column of words is not folded into fewer characters than this.
_NARROWEST = 24


class PipeClosed(BaseException):
    """Whoever was reading the output has left, as ``head`` does."""


class _Console(Console):
    def on_broken_pipe(self) -> None:
        raise PipeClosed


def console(*, stderr: bool = False) -> Console:
    """A console on the present standard output, or standard error."""
    return _Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def _write(line: str, stream: TextIO) -> None:
    try:
        print(line, file=stream, flush=True)
    except BrokenPipeError:
        raise PipeClosed from None


def tell(text: object) -> None:
    """One line on standard error, above any progress bars."""
    if sys.stderr is not None:  # Or print would fall back on standard output.
        _write(inert(text), sys.stderr)


def say(text: object, *, indent: int = 0, style: str = "", mark: str = "") -> None:
    """A paragraph on standard output, with any ``mark`` at the start of its indent."""
    out, margin = console(), mark.ljust(indent)
    for line in Text(inert(text), style).wrap(out, max(min(out.width, _MEASURE) - indent, 20)):
        line.rstrip()
        out.print(Text(margin) + line, soft_wrap=True)
        margin = " " * indent


def heading(text: object) -> None:
    """The title of a section, after an empty line."""
    console().print()
    say(text, style="bold")


def lines(texts: Iterable[object], title: str = "") -> None:
    """Indented paragraphs, under any heading."""
    if title:
        heading(title)
    for text in texts:
        say(text, indent=2)


def caveats(texts: Collection[str]) -> None:
    """The caveats of the answers above, if they have any."""
    if texts:
        lines(texts, "Caveats")


def entry(topic: str, *texts: object, style: str = "") -> None:
    """A topic, and paragraphs set in below it."""
    say(topic, indent=2, style=style)
    for text in texts:
        say(text, indent=6)


def section(
    title: str, frame: pd.DataFrame, key: str = "", formats: Mapping[str, str] | None = None
) -> None:
    """A table under a heading, with any key to its columns."""
    heading(title)
    table(frame, formats=formats)
    if key:
        say(key, style="dim")


def cell(value: Any) -> str:
    """A value as a table shows it: a missing one is a dash."""
    from bayes_srgm.posterior.estimate import number

    value = value.item() if hasattr(value, "item") else value
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return str(value) if math.isinf(value) else number(value)
    return inert(value)


def table(
    frame: pd.DataFrame,
    *,
    formats: Mapping[str, str] | None = None,
    figures: Collection[str] = (),
) -> None:
    """Print a table with its index. Columns that do not fit go into another table below.

    Words are folded and numbers never are. ``formats`` gives format specifications for some
    columns, and ``figures`` names columns of text that are to be treated as numbers.
    """
    out, keys = console(), frame.index.nlevels
    index = frame.index
    columns = [(name or "", index.get_level_values(i)) for i, name in enumerate(index.names)]
    columns += frame.items()
    headers, cells, words = [], [], []
    for name, values in columns:
        form = (formats or {}).get(name)
        headers.append(inert(" ".join(map(str, name)) if isinstance(name, tuple) else name))
        cells.append([f"{x:{form}}" if form and _is_finite(x) else cell(x) for x in values])
        words.append(name not in figures and all(isinstance(x, str) for x in values))
    full = [max(map(cell_len, [h, *own])) for h, own in zip(headers, cells, strict=True)]
    least = [
        max(*map(cell_len, [*header.split(), ""]), _least_width(own, folds))
        for header, own, folds in zip(headers, cells, words, strict=True)
    ]
    for number, block in enumerate(_blocks(least, keys, out.width)):
        room = out.width - sum(least[i] + _GAP for i in block) + _GAP
        shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for i in block:
            extra = min(max(room, 0), full[i] - least[i])
            room -= extra
            side: Any = "left" if words[i] else "right"
            shown.add_column(
                Text(headers[i]), justify=side, width=least[i] + extra, overflow="fold"
            )
        for row in zip(*(cells[i] for i in block), strict=True):
            shown.add_row(*map(Text, row))
        if number:
            out.print()
        for line in out.render_lines(shown, out.options.update(width=10_000), pad=False):
            text = Text.assemble(*((part.text, part.style or "") for part in line))
            text.rstrip()
            out.print(text, soft_wrap=True)


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _least_width(cells: list[str], folds: bool) -> int:
    widest = max(map(cell_len, cells), default=0)
    if not folds:
        return widest
    longest_word = max((cell_len(word) for text in cells for word in text.split()), default=0)
    return min(widest, max(_NARROWEST, min(longest_word, 2 * _NARROWEST)))


def _blocks(widths: list[int], keys: int, room: int) -> list[list[int]]:
    """The columns in groups that fit, each beginning with the first ``keys`` of them."""
    blocks = [list(range(keys))]
    for i in range(keys, len(widths)):
        needed = sum(widths[j] + _GAP for j in blocks[-1]) + widths[i]
        if needed > room and len(blocks[-1]) > keys:
            blocks.append(list(range(keys)))
        blocks[-1].append(i)
    return blocks


def print_json(document: Any) -> None:
    """One strict JSON document. Tables are lists of rows; NaN and infinities are null."""
    _write(json.dumps(plain(document), indent=2, allow_nan=False, default=str), sys.stdout)
