"""`jaxsrgm fit`."""

from __future__ import annotations

import shlex
import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jaxsrgm.cli import terminal
from jaxsrgm.cli.earlier import load_releases
from jaxsrgm.cli.fit_options import Fitter, check_targets, with_fitting
from jaxsrgm.cli.flags import Data, Export, Json, Scope
from jaxsrgm.cli.input_options import Reader, with_input
from jaxsrgm.errors import DataError
from jaxsrgm.inference import criteria
from jaxsrgm.report import tables
from jaxsrgm.report.request import Request

if TYPE_CHECKING:
    from jaxsrgm.report.summary import Summary


_BEST_SUBSETS = 12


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
        int | None,
        typer.Option(
            metavar="B", help="Resamples for the best model's intervals; 0 for none. Default: 1000."
        ),
    ] = None,
    rank: Annotated[
        str | None, typer.Option(metavar="CRITERION", help="Rank by this, such as bic or mse. Default: AIC.")
    ] = None,
    by: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="Fit each value of a column, such as a component, apart."),
    ] = None,
    metrics: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="With --by: each module's static metrics, for one joint fit."),
    ] = None,
    scope: Scope = None,
    earlier: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE|COLUMN",
            help="An earlier release of the product; repeat it, oldest first. Or the column of the versions.",
            show_default=False,
        ),
    ] = None,
    verbose: Annotated[
        bool, typer.Option("--verbose", "-v", help="Add the best model's intervals, answers and checks.")
    ] = False,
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
    target_mtbf: Annotated[
        float | None, _question("Ask the best model when the cumulative MTBF reaches this.", "TIME")
    ] = None,
    pace: Annotated[
        float | None,
        _question("The effort per period at which to state rates. Default: the recent one.", "E"),
    ] = None,
    backlog: Annotated[float, _question("Ask when the open faults fall below this. Default: 1.", "N")] = 1.0,
    level: Annotated[
        float | None, _question("The level of the intervals. Default: 0.9, and 0.95 for one model.", "P")
    ] = None,
    interval: Annotated[
        str, _question("percentile (default) or bca; for the parameters also wald or profile.", "METHOD")
    ] = "percentile",
    resampling: Annotated[
        str,
        _question("parametric (default), events to resample the observed ones, or overdispersed.", "KIND"),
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
        Request.resamples if bootstrap is None else bootstrap,
        fitter.seed,
        resampling,
        Request.level if level is None else level,
        interval,
        horizon,
        mission,
        failures,
        target_rate,
        target_reliability,
        backlog,
        eic,
        scope,
        Request.outlook_level if level is None else level,
        target_mtbf,
        pace,
        fitter.plan,
    )
    # These options concern the details alone, so they ask for them.
    verbose = (
        verbose
        or eic
        or bool(bootstrap or target_mtbf)
        or (interval, resampling) != (Request.interval, Request.kind)
    )
    criterion = criteria.chosen(rank, fitter.flags.get("method", "mle"))
    if interval in ("wald", "profile") and fitter.flags.get("method") == "lse":
        raise DataError(f"--interval {interval} needs a likelihood fit, not --method lse.")
    check_targets(data, report, save, export)
    if export:
        tables.check_suffix(export)
    if earlier and by:
        raise DataError("--earlier concerns one release. Choose it with --where in place of --by.")
    for source in earlier or ():
        check_targets(source, report, save, export)
    if metrics:
        if not by:
            raise DataError("--metrics goes with --by, which names the column of the modules in both files.")
        from jaxsrgm.cli.modules import fit_modules

        check_targets(str(metrics), report, save, export)
        fit_modules((data, metrics), by, reader, fitter, request, as_json, (report, save, export))
        return
    if by:
        if report:
            raise DataError("--report describes one data set. Choose one with --where in place of --by.")
        from jaxsrgm.cli.groups import fit_groups

        fit_groups(reader.groups(data, by), fitter, request, criterion, as_json, save, export)
        return
    observed, releases = load_releases(data, reader, earlier or ())
    chosen = fitter.models(observed)
    request = replace(
        request, earlier=releases, idle=fitter.idle(observed, chosen) + request.idle_for(observed)
    )
    with fitter.job(observed.checksum, request, criterion) as writes:
        from jaxsrgm.decisions.compare import compare
        from jaxsrgm.report.content import content
        from jaxsrgm.report.summary import Summary

        if not as_json:
            terminal.show_reading(observed)
            terminal.say_of_groups(((own.name, own.reading) for own in releases), "Earlier, {}: ")
        with terminal.progress_bar(f"Fitting {len(chosen)} models") as progress:
            table = compare(
                observed, chosen, criterion=criterion, progress=progress, **fitter.options(observed)
            )
        with terminal.progress_bar("Resampling") as progress:
            summary = Summary(table, request, progress)
            if verbose or as_json or report or save:
                summary.work_ahead()
        if as_json:
            terminal.emit({"data": terminal.describe(observed), **content(summary)})
        else:
            _show(summary, verbose)
        if writes:
            _write(summary, report, save, export)


def _show(summary: Summary, verbose: bool) -> None:
    """The answers come last, where a terminal leaves the eye."""
    from jaxsrgm.report.brief import Brief
    from jaxsrgm.report.ranking import NUMERIC, footnotes, ranking

    brief = Brief(summary)
    answers = [brief.verdict(), *brief.answers()]  # a question that has no answer is refused before the table
    for title, header, rows in ranking(summary.table):
        terminal.say()
        if title:
            terminal.say(title, "bold")
        shown = rows if verbose or not summary.best.model.periods else rows[:_BEST_SUBSETS]
        terminal.table(header, shown, NUMERIC)
        if len(shown) < len(rows):
            terminal.say(f"--verbose shows all {len(rows):,} fits.", "dim")
    for line in footnotes(summary.table):
        terminal.say(line, "dim")
    terminal.say()
    terminal.say(f"Best model: {summary.best.name} ({summary.best.model.description})", "bold" * verbose)
    if verbose:
        _show_details(summary)
        terminal.paragraph([f"By the outlook: {line}" for line in brief.rest()])
    elif summary.best.model.covariates:
        terminal.table(summary.parameter_header(), summary.parameter_rows(), [1])
    else:
        terminal.say("--verbose adds its parameters, answers and checks.", "dim")
    terminal.paragraph(answers, "bold")
    terminal.say(brief.legend(), "dim")
    terminal.paragraph(brief.record())
    terminal.paragraph([f"Warning: {line}" for line in brief.warnings()], "yellow")


def _show_details(summary: Summary) -> None:
    terminal.table(summary.parameter_header(), summary.parameter_rows(), [1])
    passed = [check.message for check in summary.checks if check.passed]
    terminal.paragraph([f"Only if {summary.best.name} holds:", *(f"  {line}" for line in summary.details())])
    terminal.paragraph(passed + [f"Note: {line}" for line in summary.warnings()])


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
