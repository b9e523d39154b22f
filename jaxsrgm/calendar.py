"""The link between model time and dates."""

import math
from calendar import monthrange
from dataclasses import dataclass
from datetime import datetime, timedelta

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

    def _month(self, count: int) -> datetime:
        year, month = divmod(self.origin.year * 12 + self.origin.month - 1 + count, 12)
        day = min(self.origin.day, monthrange(year, month + 1)[1])
        return self.origin.replace(year=year, month=month + 1, day=day)
