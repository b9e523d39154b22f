"""Issues as the CSV file that `read` takes with no options."""

import csv
import io
from collections.abc import Sequence
from dataclasses import fields
from datetime import datetime

from jaxsrgm.trackers._model import Issue, stamp

_ALWAYS = ("id", "created", "resolved", "status")
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def to_csv(issues: Sequence[Issue]) -> str:
    """The issues, oldest first, in the columns that any of them fills."""
    names = [field.name for field in fields(Issue)]
    names = [name for name in names if name in _ALWAYS or any(getattr(issue, name) for issue in issues)]
    content = io.StringIO()
    content.write(",".join(names) + "\n")
    writer = csv.writer(content, quoting=csv.QUOTE_ALL, lineterminator="\n")
    for issue in sorted(issues, key=lambda issue: issue.created):
        writer.writerow([_cell(getattr(issue, name)) for name in names])
    return content.getvalue()


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return stamp(value)
    if isinstance(value, tuple):
        return ", ".join(map(_cell, value))
    text = "".join(c if c.isprintable() else " " for c in str(value or "")).strip()
    return f"'{text}" if text.startswith(_FORMULA_STARTS) else text  # or a spreadsheet would run it
