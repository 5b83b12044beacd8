"""The ``bayes-srgm`` command.

A command is a function whose signature Typer reads. It imports the numerical code in its body,
so that ``--help`` is quick. It raises `DataError` or `ModelError` for bad input, which `main`
turns into one line and exit code 2.
"""

import atexit
import gc
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated

import typer

from bayes_srgm import __version__
from bayes_srgm.cli import (
    backtest,
    check,
    compare,
    fit,
    listing,
    pool,
    read,
    report,
    reproduce,
    study,
)
from bayes_srgm.cli.help import Command, Group
from bayes_srgm.cli.interrupt import stopping_promptly
from bayes_srgm.cli.options import with_groups
from bayes_srgm.cli.output import say
from bayes_srgm.cli.running import run
from bayes_srgm.runtime.forks import forking

__all__ = ["main"]

app = typer.Typer(
    cls=Group, add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
)

for _command in (
    report.report,
    read.read,
    fit.fit,
    compare.compare,
    pool.pool,
    backtest.backtest,
    check.check,
    study.study,
    reproduce.reproduce,
    listing.models,
    listing.datasets,
):
    app.command(cls=Command)(with_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        say(f"bayes-srgm {__version__}")
        raise typer.Exit


_VERSION = typer.Option(
    "--version", metavar="", help="Print the version.", callback=_show_version, is_eager=True
)


@app.callback()
def _program(version: Annotated[bool, _VERSION] = False) -> None:
    """Bayesian software reliability growth: faults left, forecasts and when to release.

    Begin with: bayes-srgm report sys1 -o report.html
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line on these arguments, by default the process's, and give the exit code."""
    if arguments is None:
        # The process is ours, so we may collect garbage less often. Going through the libraries'
        # objects as they load, and again at exit, would take a fifth of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
        # Freeing one large block raises the size from which glibc's malloc maps fresh memory, so
        # that it reuses the memory of NumPy's temporary arrays.
        bytes(30_000_000)
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    with stopping_promptly() if arguments is None else nullcontext(), forking(arguments is None):
        command = typer.main.get_command(app)
        return run(lambda: command.main(words, prog_name="bayes-srgm", standalone_mode=False))
