"""Counts per period where each row carries a date."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from jaxsrgm.common import limits
from jaxsrgm.data import FaultData, Floats
from jaxsrgm.data.calendar import Calendar, midnight, periods_of
from jaxsrgm.data.columns import RowError
from jaxsrgm.errors import DataError
from jaxsrgm.readers._dates import is_serial, limit, required_dates
from jaxsrgm.readers._fields import Field
from jaxsrgm.readers._meanings import in_english, words_of
from jaxsrgm.readers._numbers import is_number
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._quantity import ROWS_AS_PERIODS
from jaxsrgm.readers._table import PlacedError, Table
from jaxsrgm.readers._words import moment


def period_ends(end: float) -> Floats:
    """The ends of whole periods up to `end`. The last period keeps its true length."""
    if end > limits.MAX_ROWS:
        raise DataError(f"The dates span more periods than the limit of {limits.MAX_ROWS:,}.")
    return np.append(np.arange(1.0, np.ceil(end)), end)


def dated_counts(table: Table, field: Field, columns: Sequence[Floats | None], options: Options) -> FaultData:
    """The data from `columns` (faults, corrected, effort; per row, oldest first) and the rows' dates."""
    options.refuse(["gaps"], "the times are dates")
    title = table.title(field.column)
    days = _days(table, field.column, options)
    for row, (before, after) in enumerate(pairwise(days), start=1):
        if before == after:
            cause = f"{title} repeats {moment(after)}. For several series, see --where and --by."
            raise table.error(row, cause)
    covered = periods_of(days, _opens(table.names[field.column]), field.sense.unit)
    unit, opens, edges, notes = covered.unit, covered.opens, covered.edges, list(covered.notes)

    since, until = limit("since", options.since) or edges[0], limit("until", options.until) or edges[-1]
    rows = [row for row, (start, stop) in enumerate(pairwise(edges)) if since <= start and stop <= until]
    if not rows:
        raise DataError(f"No whole period lies within the dates asked for. They run from {moment(edges[0])}.")
    if len(rows) < len(days):
        notes.append(f"Left out {len(days) - len(rows):,} of {len(days):,} rows by --since and --until.")
    kept = [None if column is None else column[rows] for column in columns]
    if rows[0] and kept[1] is not None:
        kept[1] = None
        notes.append("Corrections are left out, since some are of faults found before --since.")
    calendar = Calendar(edges[rows[0]], options.period or unit)
    if options.period == "exact" or (options.period not in (None, unit) and unit != "day"):
        raise DataError(f"--period {options.period} does not apply: the rows are counts by {unit}.")
    ends = np.array([calendar.time(edges[row + 1]) for row in rows])
    if calendar.unit != unit:  # days summed into weeks or months
        periods, ends = np.ceil(ends).astype(int) - 1, period_ends(ends[-1])
        kept = [None if column is None else np.bincount(periods, column).astype(float) for column in kept]
        rows = [rows[min(at, len(rows) - 1)] for at in np.searchsorted(periods, np.arange(len(ends)))]
    try:
        data = FaultData.from_counts(np.asarray(kept[0]), ends, kept[1], kept[2])
    except RowError as error:
        raise table.error(rows[error.row - 1], error.cause) from None
    reading = (
        f"{title} read as the {'first' if opens else 'last'} day of each period, "
        f"in {calendar.unit}s from {moment(calendar.origin)}"
    )
    return replace(data, calendar=calendar, unit=calendar.unit, reading=reading, notes=tuple(notes))


def _days(table: Table, column: int, options: Options) -> list[datetime]:
    try:
        return [midnight(when) for when in required_dates(table, column, options, local=True).tolist()]
    except PlacedError as error:
        if not all(is_number(cell) and not is_serial(cell) for cell in table.columns[column]):
            raise
        raise PlacedError(
            f"{error} If these are times since the start, add --column time={table.argument(column)} "
            f"--totals. {ROWS_AS_PERIODS}"
        ) from None


def _opens(header: str) -> bool | None:
    """Whether a date is the first day of its period, not the last, if the header says."""
    words = set(words_of(in_english(header)))
    if {"end", "ending", "ended"} & words:
        return False
    return bool({"start", "starting", "beginning", "commencing", "of"} & words) or None
