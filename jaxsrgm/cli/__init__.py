"""The `jaxsrgm` command. JAX is imported only once the input has been read and checked."""

import gc
import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import jaxsrgm
from jaxsrgm.cli import allocate, backtest, fit, import_issues, listings, release, simulate
from jaxsrgm.cli.terminal import complain
from jaxsrgm.errors import DataError, FitWarning

# The command owns its process, so it makes the global settings that the library must leave alone.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",  # its idle threads would spin on the solver's cores
    "JAX_CPU_ENABLE_ASYNC_DISPATCH": "false",  # the runner has threads of its own
    "JAX_TRACEBACK_IN_LOCATIONS_LIMIT": "0",  # source positions make programs slower to compile and to load
}


def _without_types(parameters: list[Any]) -> list[Any]:
    """A flag takes no value, so its help shows no type."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    fit.fit,
    backtest.backtest,
    release.release,
    allocate.allocate,
    simulate.simulate,
    listings.models,
    listings.datasets,
):
    app.command(cls=_Command)(command)
app.command("import", cls=_Command)(import_issues.import_issues)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"jaxsrgm {jaxsrgm.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Fit software reliability growth models: how many faults remain, and when can you ship?"""


def main() -> None:
    """Run the command. Bad input ends in one message and the exit code 2."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    for name, value in _ENVIRONMENT.items():
        os.environ.setdefault(name, value)
    gc.set_threshold(1_000_000)  # importing and tracing make millions of objects, and little garbage
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FitWarning)  # the summary states them
            app(prog_name="jaxsrgm")
    except DataError as error:
        complain(str(error))
        sys.exit(2)
    finally:
        gc.freeze()  # or the interpreter would search them all for garbage on its way out
