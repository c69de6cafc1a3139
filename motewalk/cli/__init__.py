"""The command line. Each module in `commands` is one command and imports what it needs when it runs."""

import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from motewalk.base.errors import EnvironmentFailure, MotewalkError, memory_explained
from motewalk.base.gc_tuning import rare_collections
from motewalk.cli import commands
from motewalk.cli.output import guard_output
from node_agent.runtime.blame import blame_of

FIRST_COMMANDS = ("run", "plan", "collect", "report", "check", "trace", "fuzz", "sweep")
CODE_FAILED, INTERRUPTED = 3, 130


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"motewalk {version('motewalk')}")
        raise typer.Exit


def _global_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="Emulate a sensor field that has no base station and more data than storage.",
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    app.callback()(_global_options)
    names = {module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in (*FIRST_COMMANDS, *sorted(names - set(FIRST_COMMANDS))):
        command = import_module(f"{commands.__name__}.{name}").command
        # Typer would cut the line short in the list of commands.
        app.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)
    return app


def main() -> None:
    guard_output()
    try:
        with rare_collections(), memory_explained():
            build_app()(prog_name="motewalk")
    except Exception as error:
        if found := blame_of(error):
            notes = [note for note in getattr(error, "__notes__", ()) if note not in found.traceback]
            print(found.traceback, *notes, sep="\n", file=sys.stderr)
            sys.exit(CODE_FAILED)
        if not isinstance(error, MotewalkError | OSError):
            raise
        print(f"motewalk: {error}", file=sys.stderr)
        sys.exit(getattr(error, "exit_status", EnvironmentFailure.exit_status))
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
