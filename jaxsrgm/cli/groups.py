"""`jaxsrgm fit --by`: one line for each value of a column."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxsrgm import text
from jaxsrgm.cli import terminal
from jaxsrgm.cli.fit_options import Fitter
from jaxsrgm.data import FaultData
from jaxsrgm.errors import DataError
from jaxsrgm.report import tables
from jaxsrgm.report.request import Request

if TYPE_CHECKING:
    from jaxsrgm.decisions.questions import Answer
    from jaxsrgm.report.summary import Summary


def fit_groups(
    groups: dict[str, FaultData | DataError],
    fitter: Fitter,
    request: Request,
    criterion: str,
    as_json: bool,
    save: Path | None,
    export: Path | None,
) -> None:
    """Fit every group. One that cannot be read or fitted fails alone."""
    usable = {name: data for name, data in groups.items() if isinstance(data, FaultData)}
    if not usable:
        raise DataError(
            f"No group can be read. The first says: {next(iter(groups.values()), 'there are no rows.')}"
        )
    largest = max(usable.values(), key=len)
    chosen = fitter.models(largest)
    terminal.warn(fitter.idle(largest, chosen) + request.idle_for(largest))
    with fitter.job([data.checksum for data in usable.values()], request, criterion) as writes:
        from jaxsrgm.decisions.compare import compare_many
        from jaxsrgm.report import storage
        from jaxsrgm.report.summary import Summary
        from jaxsrgm.runner.sharing import tasks

        with terminal.progress_bar(f"Fitting {len(usable)} groups") as progress:
            options = fitter.options(largest)
            compared = compare_many(
                usable.values(), chosen, criterion=criterion, progress=progress, **options
            )

        def summarise(position: int) -> Summary | DataError:
            try:
                summary = Summary(compared[position], request)
                (_content if as_json else _record if export else _row)(summary)  # computes what will be shown
            except DataError as error:
                return error
            return summary

        with terminal.progress_bar("Resampling") as progress:
            results: dict[str, Any] = groups | dict(
                zip(usable, tasks(summarise, range(len(usable)), progress), strict=True)
            )
        if as_json:
            terminal.emit(
                {"groups": [{"group": name, **_content(result)} for name, result in results.items()]}
            )
        else:
            _show(results, request)
        if writes and save:
            storage.save([result.table for result in results.values() if isinstance(result, Summary)], save)
        if writes and export:
            import pandas as pd

            tables.export(
                pd.DataFrame([{"group": name, **_record(result)} for name, result in results.items()]), export
            )


def _content(result: Summary | DataError) -> dict[str, Any]:
    from jaxsrgm.report.content import content

    if isinstance(result, DataError):
        return {"error": str(result)}
    return {"data": terminal.describe(result.data), **content(result)}


def _record(result: Summary | DataError) -> dict[str, Any]:
    if isinstance(result, DataError):
        return {"error": str(result)}
    record = {
        "faults": result.data.faults,
        "model": result.best.name,
        "growth": result.checks[0].passed,
        "horizon": result.horizon,
    }
    answers = {"remaining": result.remaining, "forecast": result.forecast}
    answers["outlook_remaining"] = result.outlook_answers["remaining"]
    for name, answer in answers.items():
        record |= dict(zip((name, f"{name}_lower", f"{name}_upper"), answer or (), strict=False))
    return record


def _cell(answer: Answer) -> str:
    estimate, lower, upper = map(text.count, answer[:3])
    return f"at least {lower}" if answer.upper == float("inf") else f"{estimate} ({lower} to {upper})"


def _row(summary: Summary) -> list[str]:
    return [
        str(summary.data.faults),
        "yes" if summary.growth.passed else "not yet",
        summary.best.name,
        *(_cell(summary.outlook_answers[name]) for name in ("remaining", "next_faults")),
        text.length(summary.data, summary.horizon),
    ]


def _show(results: dict[str, Summary | DataError], request: Request) -> None:
    from jaxsrgm.report.assumptions import words_for

    done = {name: result for name, result in results.items() if not isinstance(result, DataError)}
    terminal.show_readings({name: summary.data for name, summary in done.items()})
    terminal.say()
    rows = [[name, *_row(summary)] for name, summary in done.items()]
    terminal.table(
        [
            "group",
            "faults",
            "growth",
            "best model",
            "remaining",
            "new faults",
            "within",
        ],
        rows,
        [1],
    )
    terminal.say(
        f"Ranges are the outlook's {100 * request.outlook_level:g}% intervals. "
        "'At least' means that the data set no upper bound.",
        "dim",
    )
    words = {name: words_for(summary.outlook.axis) for name, summary in done.items()}
    for plan in dict.fromkeys(filter(None, (own.plan for own in words.values()))):
        terminal.say(plan, "dim")
    cautions = ((name, line) for name, own in words.items() for line in own.cautions)
    terminal.say_of_groups(cautions, "Warning on {}: ", "yellow")
    failed = ((name, str(error)) for name, error in results.items() if isinstance(error, DataError))
    terminal.say_of_groups(failed, "{} failed: ", "yellow")
