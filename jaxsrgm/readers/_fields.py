"""The part that each column plays, from its header, its content and the user's choices."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

from jaxsrgm.errors import DataError, unknown
from jaxsrgm.readers._dates import date_order, is_blank, is_date, is_serial
from jaxsrgm.readers._locales import month_number
from jaxsrgm.readers._meanings import ROLES, Axis, Meaning, in_english, is_eastern, meaning, words_of
from jaxsrgm.readers._numbers import decimal_mark, is_number, plain_number
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._table import Cell, Table, squash, text

_DATED = {"faults": "created", "failure": "created", "corrected": "resolved"}
_SINGULARS = ("failure", "bug", "defect", "issue", "error")
_NUMERIC = ("time", "failure", "faults", "corrected", "effort", "end")
_VERBS = ("created", "opened", "resolved", "closed", "reported")
_RIVALS = {"failure": "time"}  # the kinds of column that stand in for one another


@dataclass(frozen=True)
class Field:
    """A column with its meaning. `chosen` says that the user named it."""

    column: int
    sense: Meaning
    chosen: bool = False

    @property
    def dated(self) -> bool:
        """Whether the column holds dates."""
        return self.sense.axis == Axis.DATE or self.sense.kind in ("created", "resolved")


class Fields(list[Field]):
    """The columns that have a meaning, in the file's order."""

    def of(self, *kinds: str) -> list[Field]:
        """The fields of these kinds."""
        return [field for field in self if field.sense.kind in kinds]


def assign(table: Table, options: Options) -> Fields:
    """Give each column its meaning. A choice replaces every recognised column of the same kind."""
    fields, replaced = Fields(), set()
    for role, name in (options.columns or {}).items():
        sense = ROLES.get(str(role).lower().replace("-", "_"))
        if sense is None:
            raise unknown("column role", role, ROLES, f"The roles are {', '.join(ROLES)}.")
        replaced |= {"time", "failure"} if name and sense.kind in ("time", "failure") else {sense.kind}
        replaced |= {"labels", "severity"} if sense.kind == "type" else set()
        if name is not None and name != "":
            fields.append(_chosen(table, table.find(name)[0], sense))
    taken = {field.column for field in fields}
    if len(taken) < len(fields):
        raise DataError("One column is given two roles.")
    for column, name in enumerate(table.names):
        sense = None if column in taken else _recognised(name, table.columns[column])
        if sense and sense.kind not in replaced:
            fields.append(Field(column, sense))
    fields = Fields(field for field in fields if not _outranked(table, field, fields, options))
    if table.context.gaps:
        fields = Fields(replace(f, sense=_as_gaps(f.sense)) for f in fields)
    _refuse_possible_ids(table, fields, options)
    return _headerless(table, options) if not fields else _srats(table, fields)


def conventions(table: Table, fields: Fields, options: Options) -> Options:
    """`options` with the decimal mark and day order that the whole table shows, before any filter."""
    if options.decimal is None:
        numeric = (table.columns[field.column] for field in fields.of(*_NUMERIC) if not field.dated)
        options = replace(options, decimal=decimal_mark(numeric))
    if options.date_order is None:
        dated = [field.column for field in fields if field.dated]
        eastern = any(is_eastern(table.names[column]) for column in dated)
        order = date_order((table.columns[column] for column in dated), eastern)
        day_first = {"dmy": True, "mdy": False}.get(order or "")
        options = replace(options, day_first=day_first, year_first=order == "ymd")
    return options


def unclaimed_numbers(table: Table, fields: Fields) -> list[int]:
    """The columns of numbers that have no meaning, any of which could be the counts."""
    taken = {field.column for field in fields}
    samples = {column: _sample(cells) for column, cells in enumerate(table.columns) if column not in taken}
    return [column for column, sample in samples.items() if sample and all(map(is_number, sample))]


def _sample(cells: Sequence[Cell]) -> list[Cell]:
    return list(islice((cell for cell in cells if cell != ""), 30))


def _holds_dates(sample: Sequence[Cell], serials: bool) -> bool:
    filled = [cell for cell in sample if not is_blank(cell)]
    return 2 * sum(is_date(cell) or (serials and is_serial(cell)) for cell in filled) > len(filled)


def _resembles_dates(sample: Sequence[Cell]) -> bool:
    """Whether the cells are dates of some unknown form, which must be refused and not passed over."""
    shaped = (not is_number(cell) and len(re.findall(r"\d+", text(cell))) > 1 for cell in sample)
    return 2 * sum(shaped) > len(sample)


def _as_gaps(sense: Meaning) -> Meaning:
    return replace(sense, total=False) if (sense.kind, sense.total) == ("failure", None) else sense


def _outranked(table: Table, field: Field, fields: Fields, options: Options) -> bool:
    """Whether a synonym must give way: `incidents` counts the faults only if no column is called `faults`."""
    if not field.sense.reworded or field.sense.kind not in (*_NUMERIC, "created", "type"):
        return False
    if _is_singular(table.names[field.column]) and fields.of("created"):  # `Ticket`, in a list of them
        return True
    lone_times = len(table.names) == 1 and options.gaps is not None
    if field.sense.kind == "faults" and (fields.of("failure") or lone_times):
        return True
    kind = _RIVALS.get(field.sense.kind, field.sense.kind)
    rivals = [other for other in fields if _RIVALS.get(other.sense.kind, other.sense.kind) == kind]
    if kind == "time":
        rivals = [other for other in rivals if other.sense.axis <= field.sense.axis]
    return any(not other.sense.reworded for other in rivals)


def _is_singular(name: str) -> bool:
    return in_english(name).lower() in _SINGULARS


def _is_period(cell: Cell) -> bool:
    return is_number(cell) or bool(re.search(r"\d", text(cell))) or month_number(text(cell)) is not None


def _chosen(table: Table, column: int, sense: Meaning) -> Field:
    said = meaning(table.names[column])
    if said and sense.kind != "effort":
        sense = replace(sense, unit=said.unit)
    if said and sense.total is None and (said.kind == sense.kind or said.total):
        sense = replace(sense, total=said.total)
    if sense.kind == "time":
        serials = bool(said and said.axis in (Axis.DATE, Axis.CALENDAR))
        if _holds_dates(_sample(table.columns[column]), serials):
            sense = replace(sense, axis=Axis.DATE)
        elif said and said.axis in (Axis.CALENDAR, Axis.SERIAL) and sense.axis == Axis.TIME:
            sense = replace(sense, axis=said.axis)
    return Field(column, sense, chosen=True)


def _recognised(name: str, cells: Sequence[Cell]) -> Meaning | None:
    sense, sample = meaning(name), _sample(cells)
    if sense is None:
        return None
    words = words_of(in_english(name))
    if not sample:  # an empty column is no data, unless it is the data that are missing
        needed = sense.kind == "created" or (sense.kind == "faults" and "created" not in words)
        kept = sense.kind == "resolution" or (needed and not sense.reworded)
        return sense if kept else None
    if sense.kind in _DATED:
        verb = sense.kind != "failure" and words[0] in _VERBS
        if _holds_dates(sample, serials=verb) or (verb and _resembles_dates(sample)):
            return replace(ROLES[_DATED[sense.kind]], reworded=sense.reworded)
    if (
        sense.kind in ("created", "resolved") and sense.reworded
    ):  # `Completed` may hold a count, or yes and no
        return sense if _holds_dates(sample, serials=True) or _resembles_dates(sample) else None
    if sense.kind in ("time", "end"):
        if _holds_dates(sample, serials=sense.axis in (Axis.DATE, Axis.CALENDAR)):
            return Meaning("time", True, Axis.DATE, sense.unit, sense.reworded)
        if sense.axis == Axis.DATE and "date" not in words_of(name) and not _resembles_dates(sample):
            return None
    if sense.reworded and sense.kind in _NUMERIC:  # `Tag` is a day in German only
        periods = sense.kind == "time" and sense.unit in ("week", "month")
        if not any(map(_is_period if periods else is_number, sample)):
            return None
    if sense.kind == "faults" and _is_singular(name):
        serial = sorted(map(plain_number, cells)) == list(range(1, len(cells) + 1))
        if serial or not any(map(is_number, sample)):
            return Meaning("number")
    return sense


def _refuse_possible_ids(table: Table, fields: Fields, options: Options) -> None:
    """Beside a date, a column called `Bug` is as likely to identify a bug as to count some."""
    listed = fields.of("type", "status", "resolution", "resolved") and fields.of("created")
    if options.cumulative is not None or listed or any(field.chosen for field in fields.of("created")):
        return
    for field in fields.of("faults") if any(field.dated for field in fields) else ():
        if not field.chosen and _is_singular(table.names[field.column]):
            raise DataError(
                f"{table.title(field.column)} could count faults or identify them. For counts, add "
                "--per-period or --cumulative; if each row is one fault, --column faults="
            )


def _headerless(table: Table, options: Options) -> Fields:
    """A lone column of unknown meaning is whatever an option implies."""
    filled = [column for column, cells in enumerate(table.columns) if _sample(cells)]
    if len(filled) == 1:
        if not table.names[filled[0]] and _holds_dates(_sample(table.columns[filled[0]]), serials=False):
            return Fields([Field(filled[0], ROLES["created"])])
        if options.gaps is not None:
            return Fields([Field(filled[0], Meaning("failure"))])
        if options.cumulative is not None:
            return Fields([Field(filled[0], ROLES["faults"])])
        raise DataError(
            f"Nothing says what {table.title(filled[0])} holds. Add --totals for failure times, --gaps for "
            "times between failures, or --per-period or --cumulative for counts of faults."
        )
    return Fields()


def _srats(table: Table, fields: Fields) -> Fields:
    """Rsrat calls the failure indicator `type`."""
    if {"time", "fault", "type"} >= {squash(name) for name in table.names if name} >= {"time", "type"}:
        return Fields(replace(f, sense=ROLES["exact"]) if f.sense.kind == "type" else f for f in fields)
    return fields
