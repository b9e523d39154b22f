"""Fault data, checked once on the way in."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from jaxsrgm import limits
from jaxsrgm.calendar import Calendar
from jaxsrgm.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

Floats = NDArray[Any]  # of float64; NumPy's own hints lose that type in ordinary arithmetic


class RowError(DataError):
    """A fault in one row. A reader uses `row` (from 1) and `cause` to name the file's line instead."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row = row
        self.cause = cause

    def __str__(self) -> str:
        return f"Row {self.row}: {self.cause}"


@dataclass(frozen=True, eq=False, repr=False)
class FaultData:
    """Faults observed from time 0 to `end`. Build one with `from_counts`, `from_times` or `from_mixed`.

    Attributes:
        times: The time at which each row ends.
        counts: Faults found at unknown times within each row.
        exact: 1 where a failure occurred exactly at the row's end, else 0.
        end: The end of observation. No fault was found between the last row and `end`.
        corrected: Faults corrected within each row, if known.
        effort: Testing effort spent within each row, if known.
        name: Where the data came from.
        unit: The unit of time, in the singular, if known.
        calendar: The dates behind the times, if known.
        reading: One line that says how a file was read.
        notes: What the reader left out or found odd.
    """

    times: Floats
    counts: Floats
    exact: Floats
    end: float
    corrected: Floats | None = None
    effort: Floats | None = None
    name: str = ""
    unit: str = ""
    calendar: Calendar | None = None
    reading: str = ""
    notes: tuple[str, ...] = ()

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        times: ArrayLike | None = None,
        corrected: ArrayLike | None = None,
        effort: ArrayLike | None = None,
    ) -> FaultData:
        """Faults per period. `times` are the periods' ends (default 1, 2, ...); the rest is per period."""
        found = _whole("fault count", counts)
        rows = len(found)
        ends = _column("time", np.arange(1, rows + 1) if times is None else times, rows)
        _refuse(ends[:1] == 0, "the first period ends at time 0, so it has no length.", ends)
        _ordered(ends)
        _refuse(np.diff(ends, prepend=-1) == 0, "time {:g} repeats, so the period has no length.", ends)
        fixes = None if corrected is None else _whole("corrected count", corrected, rows)
        if fixes is not None:
            excess = np.cumsum(fixes) - np.cumsum(found)
            _refuse(excess > 0, "by now {:g} more faults are corrected than were detected.", excess)
        spent = None if effort is None else _column("effort", effort, rows)
        return cls(ends, found, np.zeros(rows), float(ends[-1]), fixes, spent)._with_faults()

    @classmethod
    def from_times(cls, times: ArrayLike, end: float | None = None) -> FaultData:
        """The time of each failure since the start, observed until `end` (default: the last failure)."""
        at = _column("failure time", times)
        return cls.from_mixed(np.zeros(len(at)), at, np.ones(len(at)), end)

    @classmethod
    def from_mixed(
        cls, counts: ArrayLike, times: ArrayLike, exact: ArrayLike, end: float | None = None
    ) -> FaultData:
        """Periods ending at `times`, each with a count and, where `exact` is 1, a failure at its end."""
        found = _whole("fault count", counts)
        ends = _column("time", times, len(found))
        flags = _whole("failure indicator", exact, len(found))
        _refuse(flags > 1, "the failure indicator is {:g}, but must be 0 or 1.", flags)
        _ordered(ends)
        _refuse((np.diff(ends, prepend=0) == 0) & (found > 0), "{:g} faults in a period of no length.", found)
        rows = len(found)
        if not found.any() and flags.any():  # failure times: rows without a failure say nothing
            found, flags, at = (_column("row", column[flags > 0]) for column in (found, flags, ends))
        else:
            at = ends
        data = cls(at, found, flags, float(ends[-1]))._with_faults()
        data = data if end is None else data.until(end)
        if data.end == 0:
            raise RowError(rows, "every failure is at time 0, so no time was observed.")
        return data

    @property
    def kind(self) -> str:
        """`counts`, `times` or `mixed`."""
        if not self.exact.any():
            return "counts"
        return "mixed" if self.counts.any() else "times"

    @property
    def rows(self) -> int:
        """The number of periods or failure times."""
        return len(self.times)

    @property
    def faults(self) -> int:
        """The number of faults found."""
        return int(self.counts.sum() + self.exact.sum())

    @property
    def cumulative(self) -> Floats:
        """The number of faults found by the end of each row."""
        return np.cumsum(self.counts + self.exact)

    @property
    def checksum(self) -> str:
        """SHA-256 of the numbers, whatever file they came from."""
        digest = hashlib.sha256(repr(float(self.end)).encode())
        for column in (self.times, self.counts, self.exact, self.corrected, self.effort):
            digest.update(b"-" if column is None else b"+" + column.astype("<f8").tobytes())
        return digest.hexdigest()

    def head(self, rows: int) -> FaultData:
        """The first `rows` rows, observed until the last of them."""
        rows = limits.whole("The number of rows", rows, 1, limits.MAX_ROWS)
        if rows >= self.rows:
            return self
        if self.times[rows - 1] == 0:
            raise RowError(rows, "every failure so far is at time 0, so no time was observed.")
        return replace(
            self,
            times=self.times[:rows],
            counts=self.counts[:rows],
            exact=self.exact[:rows],
            end=float(self.times[rows - 1]),
            corrected=None if self.corrected is None else self.corrected[:rows],
            effort=None if self.effort is None else self.effort[:rows],
            reading="",
        )._with_faults()

    def until(self, end: float) -> FaultData:
        """The same faults, with observation continued until `end` and none found."""
        if not np.isfinite(end):
            raise DataError(f"The end of observation must be a finite number, not {end}.")
        if end < self.times[-1]:
            raise DataError(f"Observation cannot end at {end:g}: row {self.rows} is at {self.times[-1]:g}.")
        return replace(self, end=float(end))

    def to_frame(self) -> pd.DataFrame:
        """The rows, in the project's own columns."""
        import pandas as pd

        if self.kind == "times":
            return pd.DataFrame({"failure_time": self.times})
        columns = {
            "time": self.times,
            "faults": self.counts.astype(int),
            "exact": self.exact.astype(int) if self.kind == "mixed" else None,
            "corrected": None if self.corrected is None else self.corrected.astype(int),
            "effort": self.effort,
        }
        return pd.DataFrame({name: values for name, values in columns.items() if values is not None})

    def __len__(self) -> int:
        return self.rows

    def __repr__(self) -> str:
        return f"FaultData({self.kind}, {self.rows} rows, {self.faults} faults, end={self.end:g})"

    def _with_faults(self) -> FaultData:
        if self.faults == 0:
            raise DataError(f"There are no faults in rows 1 to {self.rows}, so there is nothing to fit.")
        if self.faults > limits.MAX_FAULTS:
            raise DataError(f"The data hold {self.faults:,} faults; the limit is {limits.MAX_FAULTS:,}.")
        return self


def _refuse(bad: NDArray[np.bool_], cause: str, values: Floats) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise RowError(row + 1, cause.format(values[row]))


def _ordered(times: Floats) -> None:
    falls = np.flatnonzero(np.diff(times) < 0)
    if falls.size:
        before, after = times[falls[0] : falls[0] + 2]
        raise RowError(
            int(falls[0]) + 2,
            f"time decreases from {before:.12g} to {after:.12g}. Times count from the start of testing.",
        )


def _column(what: str, values: ArrayLike, rows: int | None = None) -> Floats:
    try:
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        for row, value in enumerate(np.atleast_1d(np.asarray(values, dtype=object)), start=1):
            try:
                float(value)
            except (TypeError, ValueError):
                raise RowError(row, f"the {what} {value!r} is not a number.") from None
        raise DataError(f"Each {what} must be one number.") from None
    if column.ndim != 1:
        raise DataError(f"Expected one {what} per row, but got an array of shape {column.shape}.")
    if not len(column):
        raise DataError("There are no rows and no faults, so there is nothing to fit.")
    if len(column) > limits.MAX_ROWS:
        raise DataError(f"There are {len(column):,} rows; the limit is {limits.MAX_ROWS:,}.")
    if rows is not None and len(column) != rows:
        raise DataError(f"There are {rows} rows of faults, but {len(column)} values of {what}.")
    _refuse(np.isnan(column), f"the {what} is missing (NaN).", column)
    _refuse(np.isinf(column), f"the {what} is infinite.", column)
    _refuse(column < 0, f"the {what} is negative ({{:g}}).", column)
    column.flags.writeable = False
    return column


def _whole(what: str, values: ArrayLike, rows: int | None = None) -> Floats:
    column = _column(what, values, rows)
    _refuse(column != np.round(column), f"the {what} is {{:.12g}}, which is not a whole number.", column)
    return column
