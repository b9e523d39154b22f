"""The link between model time and dates."""

import math
from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsrgm.errors import DataError

Moments = NDArray[Any]  # of datetime64

DAY = timedelta(days=1)
_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True)
class Calendar:
    """Time 0 is `origin`, and one unit of time is a `day`, a `week` or a calendar `month`."""

    origin: datetime
    unit: str

    def date(self, time: float) -> datetime | None:
        """The moment at model time `time`, or None if it is infinite or past the year 9999."""
        try:
            if self.unit in _DAYS:
                return self.origin + timedelta(days=time * _DAYS[self.unit])
            months = math.floor(time)
            start = self._month(months)
            return start + (self._month(months + 1) - start) * (time - months)
        except (OverflowError, ValueError):
            return None

    def time(self, date: datetime) -> float:
        """The model time of a moment."""
        if self.unit in _DAYS:
            return (date - self.origin) / timedelta(days=_DAYS[self.unit])
        months = (date.year - self.origin.year) * 12 + date.month - self.origin.month
        if self._month(months) > date:
            months -= 1
        start = self._month(months)
        return months + (date - start) / (self._month(months + 1) - start)

    def times(self, moments: Moments) -> NDArray[Any]:
        """The model times of many moments, none before the origin."""
        if self.unit in _DAYS:
            return np.asarray((moments - np.datetime64(self.origin)) / np.timedelta64(_DAYS[self.unit], "D"))
        count = math.floor(self.time(moments.max().item())) + 2 if len(moments) else 0
        starts = np.array([self._month(month) for month in range(count)], "datetime64[us]")
        months = np.searchsorted(starts, moments, side="right") - 1
        return np.asarray(months + (moments - starts[months]) / np.diff(starts)[months])

    def _month(self, count: int) -> datetime:
        year, month = divmod(self.origin.year * 12 + self.origin.month - 1 + count, 12)
        day = min(self.origin.day, monthrange(year, month + 1)[1])
        return self.origin.replace(year=year, month=month + 1, day=day)


@dataclass(frozen=True)
class Periods:
    """The periods that a column of dates stands for.

    Attributes:
        unit: `day`, `week` or `month`.
        opens: Whether each date is the first day of its period, not the last.
        edges: The start of the first period, then the end of each.
    """

    unit: str
    opens: bool
    edges: list[datetime]

    @property
    def notes(self) -> tuple[str, ...]:
        """A warning, if the periods differ in length."""
        calendar = Calendar(self.edges[0], self.unit)
        if np.ptp(np.diff([calendar.time(edge) for edge in self.edges])) <= 1e-9:
            return ()
        neighbour = "until the next" if self.opens else "since the previous"
        return (f"The dates are unevenly spaced. Each row covers the time {neighbour} one.",)


def midnight(when: datetime) -> datetime:
    """The start of the day."""
    return datetime(when.year, when.month, when.day)


def periods_of(days: Sequence[datetime], opens: bool | None = None, named_unit: str = "") -> Periods:
    """The periods of rising `days`. Unless `opens` is given, Mondays and firsts of the month open theirs."""
    unit = _unit(days, named_unit)
    if opens is None:
        mondays = unit == "week" and all(day.weekday() == 0 for day in days)
        opens = mondays or (unit == "month" and days[0].day == 1)
    return Periods(unit, opens, _edges(days, unit, opens))


def _unit(days: Sequence[datetime], named: str) -> str:
    if len(days) == 1:
        return named if named in ("week", "month") else "day"
    if len({day.day for day in days}) == 1 or all((day + DAY).day == 1 for day in days):
        return "month"
    # The last row of a weekly report is often a part of a week.
    gaps = [(after - before).days for before, after in pairwise(days)]
    return "week" if all(gap % 7 == 0 for gap in (gaps[:-1] if len(gaps) > 2 else gaps)) else "day"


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
