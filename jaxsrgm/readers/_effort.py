"""Hours of testing, which are the effort where another column gives the periods, and else the time."""

import numpy as np

from jaxsrgm.readers._axis import time_fields
from jaxsrgm.readers._fields import Field, Fields
from jaxsrgm.readers._meanings import ROLES, Axis, says_total, tells_time_spent
from jaxsrgm.readers._numbers import usable_numbers
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._quantity import may_be_total
from jaxsrgm.readers._table import Table


def without_spent_hours(table: Table, fields: Fields, options: Options) -> Fields:
    """The fields without hours that cannot be the time, since they do not rise with the periods' numbers."""
    spending = [field for field in fields.of("time") if tells_time_spent(table.names[field.column])]
    axis = [field for field in time_fields(fields) if field in spending and field.sense.axis != Axis.LENGTH]
    labels = (Axis.SERIAL, Axis.CALENDAR)
    serials = [field for field in fields.of("time") if field.sense.axis in labels and field not in spending]
    if not (axis and serials and fields.of("faults")) or options.gaps is not None:
        return fields
    numbered = usable_numbers(table, serials[0].column, options.decimal)
    spent = []
    for field in axis:
        if field.sense.total or field.chosen:
            continue
        hours = usable_numbers(table, field.column, options.decimal)
        if numbered is not None and hours is not None and len(table) > 1:
            spent += [field] * (not may_be_total(hours[np.argsort(numbered, kind="stable")]))
    return Fields(field for field in fields if field not in spent)


def with_effort(table: Table, fields: Fields, options: Options) -> Fields:
    """The fields with the column of time spent as the effort. The rows are periods, oldest first.

    A column in doubt is no reason to refuse the table: it stays unused, and a note says how to use it.
    """
    if any(not field.sense.reworded for field in fields.of("effort")):
        return fields
    cumulative = options.cumulative or all(field.sense.total for field in fields.of("faults"))
    found = (_as_effort(table, at, options.decimal, cumulative) for at in _spent(table, fields, options))
    others = [field for field in fields if field.sense.kind != "effort"]
    return Fields(others + list(filter(None, found))[:1])


def _spent(table: Table, fields: Fields, options: Options) -> list[int]:
    """The columns under a synonym of effort, or else the only one of time spent."""
    if named := fields.of("effort"):
        return [field.column for field in named]
    axis = time_fields(fields)
    chosen = any(str(role).lower().endswith("effort") for role in options.columns or {})
    if chosen or any(tells_time_spent(table.names[field.column]) for field in axis):
        return []
    taken = {field.column for field in fields if field in axis or field.sense.kind != "time" or field.dated}
    taken |= {column for name in options.covariate_names for column in table.find(name)}
    found = [at for at, name in enumerate(table.names) if at not in taken and tells_time_spent(name)]
    return found if len(found) == 1 else []


def _as_effort(table: Table, column: int, decimal: str | None, cumulative: bool) -> Field | None:
    """The column's reading, if that is beyond doubt. `cumulative` says that the faults are running totals."""
    hours, said = usable_numbers(table, column, decimal), says_total(table.names[column])
    if hours is None or not hours.any():
        return None
    if said is False or (said is None and not may_be_total(hours)):
        return Field(column, ROLES["period_effort"], chosen=True)
    is_total = (said or cumulative) and np.all(np.diff(hours) >= 0)
    return Field(column, ROLES["cumulative_effort"], chosen=True) if is_total else None
