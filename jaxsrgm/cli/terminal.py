"""Printing. Nothing is read as markup, so text from a user's file stays text."""

import json
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxsrgm.data import FaultData
from jaxsrgm.report.strict_json import strict
from jaxsrgm.text import printable

FORMAT = 1
_FEW = 3
_NUMBER = re.compile(r"\d(?:[\d.,]|e[-+]?\d)*(?: ([a-z]+?)s?\b)?")  # with its noun, in the singular


def _console(stderr: bool = False) -> Console:
    terminal = (sys.stderr if stderr else sys.stdout).isatty()
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=None if terminal else 140)


def say(line: str = "", style: str = "", stderr: bool = False) -> None:
    """One paragraph. It is wrapped only on a terminal."""
    console = _console(stderr)
    console.print(Text(printable(line), style), soft_wrap=not console.is_terminal)


def paragraph(lines: Sequence[str], style: str = "") -> None:
    """Some lines, set apart from those before."""
    if lines:
        say()
    for line in lines:
        say(line, style)


def complain(message: str) -> None:
    """An error."""
    say(f"Error: {message}", "red", stderr=True)


def warn(lines: Iterable[str]) -> None:
    """Warnings about the command itself, which stay out of its output."""
    for line in lines:
        say(f"Warning: {line}", "yellow", stderr=True)


def table(header: Sequence[str], rows: Iterable[Sequence[str]], right: Iterable[int] = ()) -> None:
    """A table whose columns `right` hold numbers."""
    grid, numeric = (
        Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, padding=(0, 1, 0, 0)),
        set(right),
    )
    for i, title in enumerate(header):
        grid.add_column(
            title,
            justify="right" if i in numeric else "left",
            no_wrap=i in numeric or i == 0,
            overflow="fold",
        )
    for row in rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    console = _console()
    with console.capture() as captured:
        console.print(grid)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def show_reading(data: FaultData, stderr: bool = False) -> None:
    """How the input was read."""
    say(f"{data.name}: {data.reading}" if data.name else data.reading, stderr=stderr)
    for note in data.notes:
        say(f"Note: {note}", stderr=stderr)


def show_readings(groups: Mapping[str, FaultData]) -> None:
    """How each group was read, and the notes on them."""
    say_of_groups((name, data.reading) for name, data in groups.items())
    notes = [(name, note) for name, data in groups.items() for note in data.notes]
    first = next(iter(groups.values())).notes if groups else ()
    shared = [note for note in first if all(note in data.notes for data in groups.values())]
    for note in shared:
        say(f"Note: {note}")
    say_of_groups(((name, note) for name, note in notes if note not in shared), "Note on {}: ")


def say_of_groups(lines: Iterable[tuple[str, str]], opening: str = "{}: ", style: str = "") -> None:
    """Lines after their groups' names. Of many that differ only in their numbers, one stands for all."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, line in lines:
        kinds.setdefault(_NUMBER.sub(r"\1", line.replace(f"({name})", "")), []).append((name, line))
    for alike in kinds.values():
        for name, line in alike if len(alike) <= _FEW else alike[:1]:
            say(opening.format(name) + line, style)
        if len(alike) > _FEW:
            names = ", ".join(name for name, _ in alike[1:_FEW])
            say(f"  Likewise {names} and {len(alike) - _FEW:,} more; --json has each.", style)


def describe(data: FaultData) -> dict[str, Any]:
    """The data, for JSON."""
    names = ("kind", "rows", "faults", "end", "name", "unit", "reading", "notes", "checksum")
    return {name: getattr(data, name) for name in names} | {
        "origin": data.calendar and data.calendar.origin.isoformat(),
        "covariates": list(data.covariates),
    }


def emit(content: dict[str, Any]) -> None:
    """Strict JSON, in which null stands for a number that is unbounded or not defined."""
    print(json.dumps(strict({"format": FORMAT, **content}, lambda _: None), indent=2, allow_nan=False))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    """A progress bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import Progress, TimeElapsedColumn

    columns = (*Progress.get_default_columns()[:3], TimeElapsedColumn())
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
