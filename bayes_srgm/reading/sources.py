"""From a path, a stream or a pandas object to a grid of cells."""

import os
import re
import sys
from pathlib import Path
from typing import Any

from bayes_srgm.errors import DataError
from bayes_srgm.reading.cells import Grid
from bayes_srgm.reading.decoding import decode
from bayes_srgm.reading.delimited import parse_delimited
from bayes_srgm.reading.limits import MOST, check_size
from bayes_srgm.reading.options import Options
from bayes_srgm.reading.structured import is_json, parse_frame, parse_json
from bayes_srgm.reading.wording import option, printable
from bayes_srgm.reading.workbook import is_workbook, parse_workbook

_BLOCK = 1 << 20


def path_of(source: Any) -> Path | None:
    """The path that a source is, or was opened from."""
    if callable(getattr(source, "read", None)):
        source = getattr(source, "name", None)
    if isinstance(source, str | os.PathLike) and source not in ("-", "<stdin>"):
        return Path(source)
    return None


def load(source: Any, options: Options) -> Grid:
    """The cells of a source. Its form is judged by content, never by file name."""
    if isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None)):
        content = _content(source)
        if isinstance(content, bytes) and is_workbook(content):
            return parse_workbook(content, options.sheet)
        grid = _parse_text(content, options)
    else:
        grid = parse_frame(source)
    if options.sheet is not None:
        raise DataError(f"only a workbook has sheets. Leave {option('sheet')} out.")
    return grid


def _content(source: Any) -> str | bytes:
    try:
        if source == "-":
            if sys.stdin is None:
                raise DataError("standard input is closed. Pipe the data in, or name a file.")
            return _drain(getattr(sys.stdin, "buffer", sys.stdin))
        if not isinstance(source, str | os.PathLike):
            return _drain(source)
        with open(os.path.expanduser(source), "rb") as stream:
            check_size(os.fstat(stream.fileno()).st_size, "bytes")
            return _drain(stream)
    except OSError as error:
        cause = printable(error.strerror or error)
        raise DataError(f"cannot read it: {cause}. Check the path to the file.") from None
    except UnicodeError:
        raise DataError("it was opened with the wrong encoding. Pass its path instead.") from None


def _drain(stream: Any) -> str | bytes:
    blocks, size = [], 0
    while block := stream.read(min(_BLOCK, MOST["bytes"] + 1)):
        blocks.append(block)
        check_size(size := size + len(block), "bytes")
    return blocks[0][:0].join(blocks) if blocks else ""


def _parse_text(content: str | bytes, options: Options) -> Grid:
    text, encoding = (
        (content, "") if isinstance(content, str) else decode(content, options.encoding)
    )
    text = text.replace("\ufeff", "").replace("\u200b", "").rstrip("\x1a\0")
    if text.count("\0") > 10 + len(text) / 20 or re.match(r"\s*<[!?a-zA-Z]|%PDF|\x1f\W\x08", text):
        raise DataError("it is not a table in text, JSON or a workbook. Export it as CSV.")
    text = text.replace("\0", "")
    if text.lstrip().startswith("```"):  # Copied from Markdown with its fence.
        text = re.sub(r"(?m)^```\w*", "", text)
    grid = parse_json(text) if is_json(text) else parse_delimited(text, options)
    if encoding:
        grid.form += f", {printable(encoding)}"
    return grid
