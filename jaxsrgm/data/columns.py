"""Checks of one column of numbers."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxsrgm.common import limits
from jaxsrgm.errors import DataError

Floats = NDArray[Any]  # of float64; NumPy's own hints lose that type in ordinary arithmetic


class RowError(DataError):
    """A fault in one row. A reader uses `row` (from 1) and `cause` to name the file's line instead."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row = row
        self.cause = cause

    def __str__(self) -> str:
        return f"Row {self.row}: {self.cause}"


def refuse(bad: NDArray[np.bool_], cause: str, values: Floats) -> None:
    """Raise for the first bad row, with its value put into `cause`."""
    if bad.any():
        row = int(np.argmax(bad))
        raise RowError(row + 1, cause.format(values[row]))


def check_order(times: Floats) -> None:
    """Raise if time ever runs backwards."""
    falls = np.flatnonzero(np.diff(times) < 0)
    if falls.size:
        before, after = times[falls[0] : falls[0] + 2]
        raise RowError(
            int(falls[0]) + 2,
            f"time decreases from {before:.12g} to {after:.12g}. Times count from the start of testing.",
        )


def check_unmasked(what: str, values: Any) -> None:
    """Raise for the first masked value. NumPy's conversions would drop the mask, and use what it hides."""
    if np.ma.is_masked(values):
        row = int(np.argmax(np.ma.getmaskarray(values)))
        raise RowError(row + 1, f"the {what} is masked. Leave that row out, or fill it in.")


def holds_dates(values: Any) -> bool:
    """Whether these are dates or durations, which NumPy would pass as a number of microseconds."""
    zoned = getattr(getattr(values, "dtype", None), "kind", "") == "M"  # NumPy has no type for those
    return zoned or np.asarray(values).dtype.kind in "mM"


def numbers(what: str, values: ArrayLike, rows: int | None = None, signed: bool = False) -> Floats:
    """A read-only copy of `values`, of length `rows`. They are finite, and negative only if `signed`."""
    check_unmasked(what, values)
    try:
        if holds_dates(values):
            raise DataError(f"Each {what} must be a number, not a date or a duration.")
        column = np.array(values, dtype=np.float64)
    except DataError:
        raise
    except (TypeError, ValueError):
        for row, value in enumerate(np.atleast_1d(np.asarray(values, dtype=object)), start=1):
            try:
                float(value)
            except (TypeError, ValueError):
                raise RowError(row, f"the {what} {value!r} is not a number.") from None
        raise DataError(f"Each {what} must be one number.") from None
    if column.ndim != 1:
        advice = " For a whole table, use `read`." * hasattr(values, "columns")
        raise DataError(f"Expected one {what} per row, but got an array of shape {column.shape}.{advice}")
    if not len(column):
        raise DataError("There are no rows and no faults, so there is nothing to fit.")
    if len(column) > limits.MAX_ROWS:
        raise DataError(f"There are {len(column):,} rows; the limit is {limits.MAX_ROWS:,}.")
    if rows is not None and len(column) != rows:
        raise DataError(f"There are {rows} rows of faults, but {len(column)} values of {what}.")
    what = what.replace("{", "{{").replace("}", "}}")
    refuse(np.isnan(column), f"the {what} is missing (NaN).", column)
    refuse(np.isinf(column), f"the {what} is infinite.", column)
    refuse((column < 0) & (not signed), f"the {what} is negative ({{:g}}).", column)
    column.flags.writeable = False
    return column


def whole_numbers(what: str, values: ArrayLike, rows: int | None = None) -> Floats:
    """As `numbers`, for counts."""
    column = numbers(what, values, rows)
    refuse(column != np.round(column), f"the {what} is {{:.12g}}, which is not a whole number.", column)
    return column


def named_columns(what: str, table: Any, rows: int | None = None) -> dict[str, Floats]:
    """The columns of a dict or a frame, as `numbers` of either sign."""
    names = getattr(table, "column_names", None) or getattr(table, "columns", None)
    if names is None and not hasattr(table, "keys"):
        raise DataError(
            f"Give each {what} under its name, in a dict or a frame; not a {type(table).__name__}."
        )
    names = list(table.keys() if names is None else names)
    spelled = [str(name).strip() for name in names]
    for name in spelled:
        if not name or spelled.count(name) > 1:
            raise DataError(f"The {what} {name!r} is named twice." if name else f"Each {what} needs a name.")
    columns = (np.atleast_1d(table[name]) for name in names)
    return {n: numbers(f"{what} {n}", c, rows, signed=True) for n, c in zip(spelled, columns, strict=True)}
