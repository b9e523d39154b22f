"""`jaxsrgm fit`."""

from __future__ import annotations

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxsrgm.cli import terminal
from jaxsrgm.cli.fit_options import Fitter, check_targets, with_fitting
from jaxsrgm.cli.flags import Data, Export, Json
from jaxsrgm.cli.input_options import Reader, with_input
from jaxsrgm.errors import DataError
from jaxsrgm.inference import criteria
from jaxsrgm.report import tables
from jaxsrgm.report.request import Request

if TYPE_CHECKING:
    from jaxsrgm.report.summary import Summary


def _question(text: str, metavar: str | None = None) -> Any:
    return typer.Option(
        help=text, metavar=metavar, rich_help_panel="Questions and intervals", show_default=False
    )


@with_input
@with_fitting
def fit(
    data: Data,
    reader: Reader,
    fitter: Fitter,
    bootstrap: Annotated[
        int, typer.Option(metavar="B", help="Resamples for the intervals; 0 for none.")
    ] = 1000,
    rank: Annotated[
        str | None, typer.Option(metavar="CRITERION", help="Rank by this, such as bic or mse. Default: AIC.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Fit each value of a column, such as a component, apart."),
    ] = None,
    as_json: Json = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained page.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the fits and bootstraps, for jaxsrgm.load.")
    ] = None,
    export: Export = None,
    horizon: Annotated[
        float | None, _question("How far ahead to forecast. Default: a quarter of the test.", "TIME")
    ] = None,
    mission: Annotated[
        float | None, _question("The length of time that reliability refers to. Default: one period.", "TIME")
    ] = None,
    failures: Annotated[
        float | None, _question("Ask when this many more failures are expected.", "K")
    ] = None,
    target_rate: Annotated[
        float | None, _question("Ask when the failure rate falls to this.", "RATE")
    ] = None,
    target_reliability: Annotated[
        float | None, _question("Ask when reliability reaches this chance.", "P")
    ] = None,
    backlog: Annotated[float, _question("Ask when the open faults fall below this. Default: 1.", "N")] = 1.0,
    level: Annotated[float, _question("The level of the intervals. Default: 0.95.", "P")] = 0.95,
    interval: Annotated[
        str, _question("percentile (default) or bca; for the parameters also wald or profile.", "METHOD")
    ] = "percentile",
    resampling: Annotated[
        str, _question("parametric (default), or events to resample the observed ones.", "KIND")
    ] = "parametric",
    eic: Annotated[
        bool,
        typer.Option(
            "--eic",
            help="Add the bootstrap information criterion.",
            rich_help_panel="Questions and intervals",
        ),
    ] = False,
) -> None:
    """Fit and rank models, and say how many faults remain."""
    request = Request(
        bootstrap,
        fitter.seed,
        resampling,
        level,
        interval,
        horizon,
        mission,
        failures,
        target_rate,
        target_reliability,
        backlog,
        eic,
    )
    criterion = criteria.chosen(rank, fitter.flags.get("method", "mle"))
    if interval in ("wald", "profile") and fitter.flags.get("method") == "lse":
        raise DataError(f"--interval {interval} needs a likelihood fit, not --method lse.")
    check_targets(data, report, save, export)
    if export:
        tables.check_suffix(export)
    if by:
        if report:
            raise DataError("--report describes one data set. Choose one with --where in place of --by.")
        from jaxsrgm.cli.groups import fit_groups

        fit_groups(reader.groups(data, by), fitter, request, criterion, as_json, save, export)
        return
    observed = reader.load(data)
    chosen = fitter.models(observed)
    with fitter.job(observed.checksum, request, criterion) as writes:
        from jaxsrgm.inference.compare import compare
        from jaxsrgm.report.summary import Summary

        if not as_json:
            terminal.show_reading(observed)
        with terminal.progress_bar(f"Fitting {len(chosen)} models") as progress:
            table = compare(
                observed, chosen, criterion=criterion, progress=progress, **fitter.options(observed)
            )
        with terminal.progress_bar("Resampling") as progress:
            summary = Summary(table, request, progress)
            summary.work_ahead()
            content = summary.to_dict()
        if as_json:
            terminal.emit({"data": terminal.describe(observed), **content})
        else:
            _show(summary)
        if writes:
            _write(summary, report, save, export)


def _show(summary: Summary) -> None:
    from jaxsrgm.report.ranking import NUMERIC, footnotes, ranking

    warnings = summary.warnings()
    if not summary.checks[0].passed:
        terminal.say(f"Warning: {warnings.pop(0)}", "bold yellow")
    for title, header, rows in ranking(summary.table):
        terminal.say()
        if title:
            terminal.say(title, "bold")
        terminal.table(header, rows, NUMERIC)
    for line in footnotes(summary.table):
        terminal.say(line, "dim")
    terminal.say()
    terminal.say(f"Best model: {summary.best.name} ({summary.best.model.description})", "bold")
    terminal.table(summary.parameter_header(), summary.parameter_rows(), [1])
    terminal.say()
    for line in summary.details() + [c.message for c in summary.checks if c.passed]:
        terminal.say(line)
    terminal.say()
    for line in warnings:
        terminal.say(f"Warning: {line}", "yellow")
    if warnings:
        terminal.say()
    for line in [summary.verdict(), *summary.headlines()]:
        terminal.say(line, "bold")


def _write(summary: Summary, report: Path | None, save: Path | None, export: Path | None) -> None:
    if save:
        from jaxsrgm.report import storage

        storage.save([summary.table, *summary.boots.values()], save)
    if export:
        tables.export(summary.table, export)
    if report:
        from jaxsrgm.report.page import write_page

        write_page(summary, report, shlex.join(["jaxsrgm", *sys.argv[1:]]))
    for path in filter(None, (save, export, report)):
        terminal.say(f"Wrote {path}", stderr=True)
