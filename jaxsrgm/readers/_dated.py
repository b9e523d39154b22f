"""Counts per period where each row carries a date."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from jaxsrgm import limits
from jaxsrgm.calendar import Calendar
from jaxsrgm.data import FaultData, Floats, RowError
from jaxsrgm.errors import DataError
from jaxsrgm.readers._dates import dates, limit
from jaxsrgm.readers._fields import Field
from jaxsrgm.readers._meanings import words_of
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._table import Table
from jaxsrgm.readers._words import moment

DAY = timedelta(days=1)


def midnight(when: datetime) -> datetime:
    """The start of the day."""
    return datetime.combine(when.date(), time())


def period_ends(end: float) -> Floats:
    """The ends of whole periods up to `end`. The last period keeps its true length."""
    if end > limits.MAX_ROWS:
        raise DataError(f"The dates span more periods than the limit of {limits.MAX_ROWS:,}.")
    return np.append(np.arange(1.0, np.ceil(end)), end)


def required_dates(table: Table, field: Field, options: Options) -> list[datetime]:
    """A column with a date in every row."""
    found = dates(table, field.column, options.day_first)
    if None in found:
        raise table.error(found.index(None), f"{table.title(field.column)} is missing (empty).")
    return [when for when in found if when]


def dated_counts(table: Table, field: Field, columns: Sequence[Floats | None], options: Options) -> FaultData:
    """The data from `columns` (faults, corrected, effort; per row, oldest first) and the rows' dates."""
    options.refuse(["gaps"], "the times are dates")
    title = table.title(field.column)
    days = [midnight(when) for when in required_dates(table, field, options)]
    for row, (before, after) in enumerate(pairwise(days), start=1):
        if before == after:
            cause = f"{title} repeats {moment(after)}. For several series, see --where and --by."
            raise table.error(row, cause)
    unit = _unit(days, field.sense.unit)
    opens = _opens(days, unit, words_of(table.names[field.column]))
    edges = _edges(days, unit, opens)
    notes = []
    if np.ptp(np.diff([Calendar(edges[0], unit).time(edge) for edge in edges])) > 1e-9:
        neighbour = "until the next" if opens else "since the previous"
        notes.append(f"The dates are unevenly spaced. Each row covers the time {neighbour} one.")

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


def _unit(days: Sequence[datetime], named: str) -> str:
    if len(days) == 1:
        return named if named in ("week", "month") else "day"
    if len({day.day for day in days}) == 1 or all((day + DAY).day == 1 for day in days):
        return "month"
    # The last row of a weekly report is often a part of a week.
    gaps = [(after - before).days for before, after in pairwise(days)]
    return "week" if all(gap % 7 == 0 for gap in (gaps[:-1] if len(gaps) > 2 else gaps)) else "day"


def _opens(days: Sequence[datetime], unit: str, words: Sequence[str]) -> bool:
    """Whether a date is the first day of its period, not the last."""
    if {"end", "ending", "ended"} & set(words):
        return False
    if {"start", "starting", "beginning", "commencing", "of"} & set(words):
        return True
    if unit == "month":
        return days[0].day == 1
    return unit == "week" and all(day.weekday() == 0 for day in days)


def _edges(days: Sequence[datetime], unit: str, opens: bool) -> list[datetime]:
    """The periods' boundaries. The one that no date gives lies a usual period from its neighbour."""
    known = list(days) if opens else [day + DAY for day in days]
    calendar = Calendar(known[-1 if opens else 0], unit)
    lengths = np.diff([calendar.time(edge) for edge in known])
    usual = max(1.0, float(np.round(np.quantile(lengths, 0.5, method="lower")))) if len(lengths) else 1.0
    outer = calendar.date(usual if opens else -usual)
    if outer is None:
        raise DataError("The dates lie too far apart to be periods of testing.")
    return [*known, outer] if opens else [outer, *known]
