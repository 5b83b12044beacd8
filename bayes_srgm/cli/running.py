"""What surrounds every command: progress bars, warnings as plain lines, and exit codes."""

from __future__ import annotations

import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from typing import Any

import typer
from rich.progress import BarColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from bayes_srgm.cli.output import PipeClosed, console, tell
from bayes_srgm.data.text import inert
from bayes_srgm.errors import DataError, ModelError, ReliabilityWarning, advising_flags
from bayes_srgm.progress import listening
from bayes_srgm.runtime.forks import meanwhile

BAD_INPUT = 2
#: The shell's codes for SIGINT and SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141


@contextmanager
def working(description: str) -> Iterator[None]:
    """Show the progress of the block on standard error, if that is a terminal.

    Print results after the block, not inside it.
    """
    errors = console(stderr=True)
    if not errors.is_interactive:
        yield
        return
    bars = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[steps]}"),
        TimeElapsedColumn(),
        console=errors,
        transient=True,
        redirect_stdout=False,
    )
    bars.add_task(inert(description), total=None, steps="")
    tasks: dict[str, TaskID] = {}

    def show(name: str, done: int, total: int) -> None:
        if name not in tasks:
            tasks[name] = bars.add_task(f"  {inert(name)}", total=total, steps="")
        bars.update(tasks[name], completed=done, total=total, steps=f"{done:,}/{total:,}")
        if done >= total:
            bars.remove_task(tasks.pop(name))

    with bars, listening(show):
        yield


def importing(models: Any, *more: str) -> AbstractContextManager[Any]:
    """Load the slow libraries once, in this process, so that no forked worker loads its own.

    The whole catalogue, which ``models`` is if None, needs Numba and ``scipy.stats`` to be scored,
    so they are loaded at once. What is needed only after the scoring is imported `meanwhile`.
    """
    if models is None:
        import_module("scipy.stats")
        import_module("bayes_srgm.runtime.jit").load_numba()
    modules = ["xarray", "scipy.stats", "arviz_stats.base", *more]
    return meanwhile(lambda: [import_module(name) for name in modules])


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Print each warning once, as a line without a file name or source code."""
    seen = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (text := " ".join(str(message).split())) not in seen:
            seen.add(text)
            tell(f"Warning: {text}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", ReliabilityWarning)
        warnings.showwarning = show
        yield


def _complaint(error: Exception) -> str:
    if isinstance(error, typer.TyperException):
        context = getattr(error, "ctx", None)
        hint = f" See '{context.command_path} --help'." if context else ""
        return f"{error.format_message().rstrip('.')}.{hint}".replace("?.", "?")
    if isinstance(error, MemoryError):
        return "there is not enough memory. Ask for fewer draws, or count the failures with --bin."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    return str(error)


def run(command: Callable[[], int | None]) -> int:
    """Run a command and give its exit code. Only a fault in the program shows a traceback."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        try:
            with _plain_warnings(), advising_flags():
                return command() or 0
        except (DataError, ModelError, typer.TyperException, MemoryError, OSError) as error:
            tell(f"Error: {_complaint(error)}")
            return BAD_INPUT
    except (KeyboardInterrupt, typer.Abort):
        return INTERRUPTED
    except PipeClosed:
        for stream in (sys.stdout, sys.stderr):  # Or Python complains as it flushes them to exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return PIPE_CLOSED
