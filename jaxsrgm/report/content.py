"""A summary as the fields of `jaxsrgm fit --json`."""

import math
from collections.abc import Mapping
from typing import Any

from jaxsrgm.data import FaultData
from jaxsrgm.decisions.questions import Answer
from jaxsrgm.errors import DataError
from jaxsrgm.inference.duane import duane
from jaxsrgm.report.brief import NO_BOUND, Brief
from jaxsrgm.report.findings import FORECAST_LEVEL
from jaxsrgm.report.summary import Summary


def _plain(answer: Answer | None) -> dict[str, Any] | None:
    return None if answer is None else answer._asdict()


def _answers(data: FaultData, answers: Mapping[str, Answer | None]) -> dict[str, Any]:
    fields = {name: _plain(answer) for name, answer in answers.items()}
    for name, answer in fields.items():
        if answer and data.calendar and name.startswith("time_to_") and name != "time_to_correct":
            dates = {key: data.calendar.date(data.end + answer[key]) for key in Answer._fields[:3]}
            answer["dates"] = {key: date and date.isoformat() for key, date in dates.items()}
    return fields


def _outlook(summary: Summary) -> dict[str, Any]:
    view, answers = summary.outlook, _answers(summary.data, summary.outlook_answers)
    bounded = math.isfinite(answers["remaining"]["upper"])
    answers["remaining"] |= {
        "bounded": bounded,
        "note": None if bounded else f"Rely on `lower` alone: {NO_BOUND}.",
    }
    earlier = zip(view.earlier, view.earlier_weights, strict=True)
    return {
        "level": view.level,
        "scope": view.scope,
        "chance_of_ending": view.chance_of_ending,
        "pace": view.pace,
        "planned_effort": view.planned_effort,
        "earlier": [{"name": release.name, "weight": weight} for release, weight in earlier],
        **answers,
        "trials": [trial._asdict() for trial in view.trials],
        "warnings": Brief(summary).warnings(),
    }


def _duane(data: FaultData) -> dict[str, float] | None:
    try:
        return duane(data)._asdict()
    except DataError:  # too few rows
        return None


def content(summary: Summary) -> dict[str, Any]:
    """Everything but the description of the data."""
    standings = summary.table.standings()
    return {
        "criterion": summary.table.criterion,
        "fits": [
            fit.to_dict() | {"rank": rank} for fit, (rank, _) in zip(summary.table, standings, strict=True)
        ],
        "level": summary.request.level,
        "horizon": summary.horizon,
        "mission": summary.mission,
        "intervals": {
            name: dict(zip(Answer._fields, ends, strict=False)) for name, ends in summary.parameters.items()
        },
        "outlook": _outlook(summary),
        "answers": _answers(summary.data, summary.answers),
        "remaining": summary.finite and {"model": summary.finite.name, **(_plain(summary.remaining) or {})},
        "forecast": summary.forecast and {"level": FORECAST_LEVEL, **summary.forecast._asdict()},
        "duane": _duane(summary.data),
        "checks": [c._asdict() for c in summary.checks],
        "warnings": summary.warnings(),
        "bootstraps": [
            {
                "model": fit.name,
                "resamples": len(boot),
                "kind": boot.kind,
                "seed": boot.seed,
                **boot.counts,
            }
            | ({"eic": boot.eic} if summary.request.eic else {})
            for fit, boot in summary.boots.items()
        ],
    }
