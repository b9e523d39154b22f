"""The subcommands, joined into one application."""

from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

import jaxsrgm
from jaxsrgm.cli import allocate, backtest, fit, gate, import_issues, listings, page, release, simulate, study


def _without_types(parameters: list[Any]) -> list[Any]:
    """A flag takes no value, so its help shows no type."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (EOFError, BrokenPipeError) as error:  # typer would end these quietly with the code 1
            raise RuntimeError(f"{ctx.info_name} failed") from error

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


app = typer.Typer(cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for command in (
    fit.fit,
    gate.gate,
    page.app,
    backtest.backtest,
    study.study,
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
