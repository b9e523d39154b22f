"""Tables with one row for each issue: creation dates give detections, resolution dates corrections."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from jaxsrgm.calendar import Calendar
from jaxsrgm.data import FaultData, Floats
from jaxsrgm.errors import DataError
from jaxsrgm.readers import _triage
from jaxsrgm.readers._dated import DAY, midnight, period_ends, required_dates
from jaxsrgm.readers._dates import dates, limit
from jaxsrgm.readers._fields import Field, Fields, unclaimed_numbers
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._table import Table, squash
from jaxsrgm.readers._words import moment, plural

_FIRST_MOMENT = timedelta(seconds=30)


def creation_field(table: Table, fields: Fields) -> Field | None:
    """The column of creation dates, if the table is a list of issues."""
    created = fields.of("created")
    if any(field.chosen for field in created):
        return created[0]
    counts = fields.of("faults", "failure")
    tracked = bool(fields.of("type", "status", "resolution", "resolved"))
    if any(field.chosen for field in counts) or (counts and not (created and tracked)):
        return None
    if created:
        return min(created, key=lambda field: not squash(table.names[field.column]).startswith("creat"))
    dated = [field for field in fields.of("time") if field.dated]
    return dated[0] if len(dated) == 1 and (tracked or not unclaimed_numbers(table, fields)) else None


@dataclass(frozen=True)
class Tracker:
    """The faults of an export on one time axis, from which any subset of the rows can be counted.

    Attributes:
        found: The model time of each fault's detection, by row.
        fixed: The same for the corrections within the observation.
        exact: Whether failure times are wanted, not counts.
    """

    calendar: Calendar
    end: float
    found: dict[int, float]
    fixed: dict[int, float]
    exact: bool
    reading: str
    notes: tuple[str, ...]

    def data(self, rows: Sequence[int]) -> FaultData:
        """The faults among `rows`."""
        found = np.sort([self.found[row] for row in rows if row in self.found])
        if not len(found):
            raise DataError(f"No faults are left of its {plural(len(rows), 'issue')}.")
        if self.exact:
            data = FaultData.from_times(found, self.end)
        else:
            ends = period_ends(self.end)
            fixes = [self.fixed[row] for row in rows if row in self.fixed]
            data = FaultData.from_counts(
                _counts(found, ends), ends, _counts(fixes, ends) if self.fixed else None
            )
        unit = self.calendar.unit
        return replace(data, calendar=self.calendar, unit=unit, reading=self.reading, notes=self.notes)


def read_tracker(
    table: Table,
    fields: Fields,
    field: Field,
    options: Options,
    rows: Sequence[int],
    filtered: Collection[int],
) -> Tracker:
    """The faults among `rows`, which passed the user's filters on the columns `filtered`."""
    options.refuse(("cumulative", "gaps"), "each row is one issue")
    notes = list(table.notes)
    if (len(table), table.place) in ((30, "record"), (1000, "line")):
        notes.append(f"There are exactly {len(table):,} issues, where exports often stop. Are some missing?")
    created = required_dates(table, field, options)
    rows = _faults(table, fields, options, rows, filtered, notes)

    # A date without a time of day stands for the whole day.
    whole_days = all(when == midnight(when) for when in created)
    last = max(created) + DAY * whole_days
    since, until = limit("since", options.since), limit("until", options.until)
    inside = [row for row in rows if (since or created[row]) <= created[row] < (until or datetime.max)]
    if not inside:
        span = f"{moment(min(created[row] for row in rows))} to {moment(max(created[row] for row in rows))}"
        raise DataError(f"No faults lie between --since and --until. They were reported from {span}.")
    if len(inside) < len(rows):
        notes.append(f"Left out {plural(len(rows) - len(inside), 'fault')} by --since and --until.")
    if until is None:
        notes.append("Observation ends with the newest issue. If it went on longer, set --until.")
    elif until > last + DAY:
        notes.append(
            f"The newest issue is of {moment(max(created))}; the time after it counts as free of faults."
        )

    first = min(created[row] for row in inside)
    origin, stop = since or midnight(first), until or last
    period = options.period or ("week" if stop - origin >= 56 * DAY else "day")
    if period == "month" and since is None:
        origin = origin.replace(day=1)
    exact = period == "exact"
    calendar = Calendar(origin, "day" if exact else period)
    moments = {row: created[row] for row in inside}
    if exact and whole_days:
        moments = {row: min(when + DAY / 2, stop) for row, when in moments.items()}
        notes.append("The dates have no time of day, so each failure is placed at noon.")
    elif exact and first == origin:
        moments = {row: when if when > origin else origin + _FIRST_MOMENT for row, when in moments.items()}
        notes.append(
            "A failure at the very start is placed 30 seconds later, as some models need a time above 0."
        )
    stop = max(stop, origin + _FIRST_MOMENT)

    how = "failure times in days" if exact else f"detections per {period}"
    reading = f"{table.title(field.column)} read as {how} from {moment(origin)} to {moment(stop)}"
    resolved = sorted(fields.of("resolved"), key=lambda f: "close" in squash(table.names[f.column]))
    fixed = {}
    if resolved and not exact:
        fixes = _corrections(table, fields, resolved, options, moments, stop, notes)
        fixed = {row: calendar.time(when) for row, when in fixes.items()}
        reading += f"; {table.title(resolved[0].column)} read as corrections" * bool(fixed)
    end = calendar.time(stop)
    if not exact and end % 1:
        notes.append(f"The last period is {end % 1:.2g} of a {period} long.")
    found = {row: calendar.time(when) for row, when in moments.items()}
    return Tracker(calendar, end, found, fixed, exact, reading, tuple(notes))


def _faults(
    table: Table,
    fields: Fields,
    options: Options,
    rows: Sequence[int],
    filtered: Collection[int],
    notes: list[str],
) -> list[int]:
    if options.keep_all:
        return list(rows)
    if fields.of("number"):  # exports joined from pages may overlap
        firsts = {tuple(column[row] for column in table.columns): row for row in reversed(rows)}
        if len(firsts) < len(rows):
            notes.append(f"Left out {plural(len(rows) - len(firsts), 'row')} that repeated another exactly.")
            rows = sorted(firsts.values())
    dropped, tallies = _triage.left_out(
        table if len(rows) == len(table) else table.take(rows), fields, filtered
    )
    if dropped:
        note = f"Left out {len(dropped):,} of {plural(len(rows), 'issue')}: {', '.join(tallies)}."
        if len(dropped) == len(rows):
            raise DataError(f"No faults are left. {note} --keep-all keeps them.")
        notes.append(f"{note} --keep-all keeps them.")
    if not fields.of("type", "labels"):
        notes.append("No column gives the type of an issue, so each is taken for a bug.")
    return [row for at, row in enumerate(rows) if at not in dropped]


def _corrections(
    table: Table,
    fields: Fields,
    resolved: Sequence[Field],
    options: Options,
    created: dict[int, datetime],
    stop: datetime,
    notes: list[str],
) -> dict[int, datetime]:
    rows = list(created)
    part = table.take(rows)
    columns = [dates(part, field.column, options.day_first) for field in resolved]
    fixes, unfixed, late, early, undated = {}, 0, 0, 0, 0
    closed = _triage.closed(part, fields)
    for at, (row, is_fix) in enumerate(zip(rows, _triage.corrected(part, fields), strict=True)):
        when = next((column[at] for column in columns if column[at]), None)
        if when is None:
            undated += is_fix and closed[at]
        elif not is_fix:
            unfixed += 1
        elif when > stop or (when == stop and stop == midnight(stop)):
            late += 1
        else:
            early += when < midnight(created[row])
            fixes[row] = max(when, created[row])
    for count, words in (
        (
            unfixed,
            "Not counted as corrected: {} with a resolution date, but still open or closed without a fix.",
        ),
        (undated, "Not counted as corrected: {} closed without a resolution date."),
        (late, "Not counted as corrected: {} resolved after the end of observation."),
        (early, "Counted as corrected when created: {} resolved before that."),
    ):
        if count:
            notes.append(words.format(plural(count, "fault")))
    return fixes


def _counts(times: Sequence[float] | Floats, ends: Floats) -> Floats:
    periods = np.minimum(np.asarray(times).astype(int), len(ends) - 1)
    return np.bincount(periods, minlength=len(ends)).astype(float)
