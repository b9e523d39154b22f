"""The means to share a set of flags among commands, and the arguments that several commands take."""

import functools
import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer

Result = TypeVar("Result")

Data = Annotated[
    str, typer.Argument(help="A file, - for standard input, or a bundled data set.", show_default=False)
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]
Scope = Annotated[
    str | None,
    typer.Option(
        metavar="release|stream",
        help="One version or test campaign, or a living project. It sharpens the outlook.",
    ),
]
Earlier = Annotated[
    list[str] | None,
    typer.Option(
        metavar="FILE|COLUMN",
        help="An earlier release of the product; repeat it, oldest first. Or the column of the versions.",
        show_default=False,
    ),
]
Pace = Annotated[
    float | None,
    typer.Option(metavar="E", help="The effort per period at which to state rates. Default: the recent one."),
]
Export = Annotated[Path | None, typer.Option(metavar="FILE", help="Write the table as .csv, .md or .tex.")]


def flag(panel: str, spelling: str, kind: Any, words: str, name: str = "") -> inspect.Parameter:
    """One optional flag, spelled as its help shows it: `--seed N`. Its `name` is by default that spelling."""
    spelled, _, metavar = spelling.partition(" ")
    option = typer.Option(
        spelled, metavar=metavar or None, help=words, show_default=False, rich_help_panel=panel
    )
    name = name or spelled.partition("/")[0].removeprefix("--").replace("-", "_")
    annotation = Annotated[kind | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def with_flags(
    command: Callable[..., Result],
    holder: str,
    flags: Sequence[inspect.Parameter],
    hold: Callable[[dict[str, Any]], Any],
) -> Callable[..., Result]:
    """Add `flags` to a command, whose parameter `holder` receives `hold` of those that were given."""
    signature = inspect.signature(command, eval_str=True)
    own = [parameter for name, parameter in signature.parameters.items() if name != holder]

    @functools.wraps(command)
    def extended(*arguments: Any, **keywords: Any) -> Result:
        values = {each.name: keywords.pop(f"{holder}_{each.name}", None) for each in flags}
        given = {name: value for name, value in values.items() if value is not None and value != []}
        return command(*arguments, **keywords, **{holder: hold(given)})

    # The prefix keeps the flags apart from the command's own parameters.
    parameters = [*own, *(each.replace(name=f"{holder}_{each.name}") for each in flags)]
    extended.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    extended.__annotations__ = {each.name: each.annotation for each in parameters}
    return extended
