"""Two adjustments to the help that Typer prints."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class Command(TyperCommand):
    """A command whose help is coloured only on a terminal, and shows --help as a plain flag."""

    def get_help_option(self, ctx: Any) -> Any:
        return _without_a_type(super().get_help_option(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _colour_only_on_a_terminal()
        super().format_help(ctx, formatter)


class Group(TyperGroup):
    """The program itself, with help like a `Command`'s."""

    def get_help_option(self, ctx: Any) -> Any:
        return _without_a_type(super().get_help_option(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _colour_only_on_a_terminal()
        super().format_help(ctx, formatter)


def _without_a_type(option: Any) -> Any:
    if option is not None:
        option.metavar = ""
    return option


def _colour_only_on_a_terminal() -> None:
    """Leave the choice to Rich, as in all other output. On GitHub, Typer would colour a pipe."""
    from typer import rich_utils

    rich_utils.FORCE_TERMINAL = None
