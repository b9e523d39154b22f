"""`jaxsrgm fit --by --metrics`: one joint fit of all modules."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from jaxsrgm.cli import terminal
from jaxsrgm.cli.fit_options import Fitter, named_model
from jaxsrgm.cli.input_options import Reader
from jaxsrgm.data import FaultData
from jaxsrgm.errors import DataError
from jaxsrgm.report import tables
from jaxsrgm.report.request import Request


def fit_modules(
    files: tuple[str, Path],
    by: str,
    reader: Reader,
    fitter: Fitter,
    request: Request,
    as_json: bool,
    targets: tuple[Path | None, Path | None, Path | None],
) -> None:
    """Fit the faults and the metrics in `files`. `targets` are the report, saved file and table."""
    groups, metrics = reader.modules(*files, by)
    model = fitter.flags.get("models", "gamma")
    if "," in model:
        raise DataError("A joint fit of modules takes one model, such as --models gamma.")
    usable = {name: data for name, data in groups.items() if isinstance(data, FaultData)}
    with fitter.job([data.checksum for data in usable.values()], metrics, request) as writes:
        from jaxsrgm.decisions import modules
        from jaxsrgm.report import page, storage
        from jaxsrgm.report.modules import ModuleSummary

        result = modules.fit_modules(groups, metrics, named_model(model), **fitter.settings())
        if request.resamples:
            with terminal.progress_bar("Resampling") as progress:
                result = result.bootstrap(
                    request.resamples, request.seed, kind=request.kind, progress=progress
                )
        summary = ModuleSummary(result, request.level)
        if as_json:
            terminal.emit(summary.content())
        else:
            terminal.show_readings(usable)
            terminal.paragraph([summary.figures()])
            terminal.table(*summary.coefficients(), [1])
            terminal.say()
            terminal.table(*summary.modules(), range(1, 6))
            terminal.paragraph([summary.verdict()], "bold")
            terminal.paragraph([f"Warning: {line}" for line in summary.warnings()], "yellow")
        writers: list[tuple[Callable[..., object], object]] = [
            (page.write_modules, summary),
            (storage.save, result),
            (tables.export, summary.frame),
        ]
        for path, (write, content) in zip(targets, writers, strict=True):
            if writes and path:
                write(content, path)
                terminal.say(f"Wrote {path}", stderr=True)
