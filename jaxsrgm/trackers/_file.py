"""Issues as the CSV file that `read` takes with no options."""

from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime

from jaxsrgm.common.spreadsheet import csv_line, inert
from jaxsrgm.trackers._model import Issue, stamp

_ALWAYS = ("id", "created", "resolved", "status")


def to_csv(issues: Sequence[Issue]) -> str:
    """The issues, oldest first, in the columns that any of them fills."""
    names = [field.name for field in fields(Issue)]
    names = [name for name in names if name in _ALWAYS or any(getattr(issue, name) for issue in issues)]
    ordered = sorted(issues, key=lambda issue: issue.created)
    rows = ([_cell(getattr(issue, name)) for name in names] for issue in ordered)
    return csv_line(names) + "".join(csv_line(row, quote_all=True) for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, tuple):
        return ", ".join(inert(_cell(label)) for label in value)
    return "".join(c if c.isprintable() else " " for c in str(value or "")).strip()
