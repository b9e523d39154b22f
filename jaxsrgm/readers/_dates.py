"""Dates as trackers and spreadsheets write them. Those with a time zone are brought to UTC."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta

from jaxsrgm.errors import DataError
from jaxsrgm.readers._numbers import plain_number
from jaxsrgm.readers._table import Cell, Table, text, to_cell
from jaxsrgm.readers._words import quote

_MONTHS = {
    name[:length]: number
    for number, name in enumerate(
        re.findall(
            r"\w+", "january february march april may june july august september october november december"
        ),
        start=1,
    )
    for length in (3, 4, 9)
}
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?:,? (?:at )?|t)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\.?)? ?([a-z]{1,4})?"
    r" ?(?:([-+])(\d\d):?(\d\d)?)?$"
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/](\d\d?)|[-/.](\d\d?|[a-z]{3,9})[-/.](\d\d?))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_DAY_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)")
_NAME_DAY = re.compile(r"([a-z]{3,9})\.?[-/ ](?:(\d\d?)(?:st|nd|rd|th)?,?[-/ ])?(\d{4})")
_MONTH_YEAR = re.compile(r"(\d\d?)/(\d{4})")
_WEEK = re.compile(r"(\d{4})[- ]?w(\d\d?)")
_EXCEL_ORIGIN, _UNIX_ORIGIN = datetime(1899, 12, 30), datetime(1970, 1, 1)
_BLANKS = ("", "-", "--", "---", "null", "none", "nat", "nan", "n/a")


def is_date(cell: Cell) -> bool:
    """Whether a cell is a date, in either order of day and month. A bare number is not."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime)
    return any(_from_text(cell, day_first) for day_first in (True, False))


def is_serial(cell: Cell) -> bool:
    """Whether a cell is a number that can stand for a date."""
    return _from_number(plain_number(cell)) is not None


def day_order(columns: Iterable[Sequence[Cell]]) -> bool | None:
    """Whether the day comes first, by the first date that shows it."""
    dotted = False
    for column in columns:
        for cell in column:
            if isinstance(cell, str) and (parts := _YEAR_LAST.match(_tidy(cell))):
                if parts[2] == "-" and len(parts[4]) == 2:  # 24-01-05 may well begin with the year
                    return None
                if max(int(parts[1]), int(parts[3])) > 12:
                    return int(parts[1]) > 12
                dotted |= parts[2] == "."
    return dotted or None


def dates(table: Table, column: int, day_first: bool | None) -> list[datetime | None]:
    """A column of dates, with None for each blank."""
    found: list[datetime | None] = []
    for row, cell in enumerate(table.columns[column]):
        if isinstance(cell, str) and (cell.lower() in _BLANKS or cell.startswith("0001-01-01")):
            found.append(None)
            continue
        if day_first is None and isinstance(cell, str) and _YEAR_LAST.match(_tidy(cell)) and is_date(cell):
            raise table.error(
                row,
                f"the dates in {table.title(column)}, such as {quote(cell)}, do not show the order of day "
                "and month. Add --day-first or --month-first (in Python, day_first=True or False).",
            )
        when = _from_cell(cell, bool(day_first))
        if when is None:
            order = "day" if day_first else "month"
            cause = f"a date with the {order} first, as others are" if is_date(cell) else "a date"
            raise table.error(row, f"{table.title(column)} holds {quote(text(cell))}, which is not {cause}.")
        found.append(when)
    return found


def limit(name: str, value: str | date | None) -> datetime | None:
    """The moment that `since` or `until` stands for. A plain date for `until` includes that whole day."""
    if value is None:
        return None
    cell = to_cell(value)
    when = _from_cell(cell, True)
    if when is None or (isinstance(cell, str) and not re.match(r"\d{4}-\d\d?-\d\d?($|[ Tt])", cell)):
        raise DataError(f"--{name} must be a date such as 2024-03-31 or 2024-03-31T17:00, not {value!r}.")
    whole_day = ":" not in value if isinstance(value, str) else not isinstance(value, datetime)
    return when + timedelta(days=1) if name == "until" and whole_day else when


def _from_cell(cell: Cell, day_first: bool) -> datetime | None:
    if isinstance(cell, datetime):
        if not 1900 < cell.year < 9000:
            return None
        moment = cell.astimezone(UTC) if cell.tzinfo else cell
        return datetime(*moment.timetuple()[:6]) + timedelta(seconds=moment.microsecond >= 999_000)
    return (_from_text(cell, day_first) if isinstance(cell, str) else None) or _from_number(
        plain_number(cell)
    )


def _from_number(value: float) -> datetime | None:
    if 25_569 <= value < 73_051:  # a spreadsheet's day number, from 1970 to 2099
        return _EXCEL_ORIGIN + timedelta(seconds=round(value * 86_400))
    if 19_700_101 <= value <= 20_991_231 and value.is_integer():
        return _from_text(f"{value // 10_000:.0f}-{value // 100 % 100:.0f}-{value % 100:.0f}", True)
    for scale in (1, 1000):  # Unix time
        if 3e8 <= value / scale < 4.1e9:
            return _UNIX_ORIGIN + timedelta(seconds=value // scale)
    return None


def _tidy(cell: str) -> str:
    cell = " ".join(unicodedata.normalize("NFKC", cell[:70]).lower().split())
    weekday = _WEEKDAY.match(cell)
    return cell[weekday.end() :] if weekday else cell


def _from_text(cell: str, day_first: bool) -> datetime | None:
    cell = _tidy(cell)
    clock = _CLOCK.search(cell)
    try:
        day = _day(cell[: clock.start()] if clock else cell, day_first)
        if day is None or not 1900 < day.year < 9000:
            return None
        return _at(day, clock) if clock else day
    except (KeyError, ValueError):  # no such month, day, hour or zone
        return None


def _day(cell: str, day_first: bool) -> datetime | None:
    if parts := _YEAR_FIRST.fullmatch(cell):
        year, month, day = parts[1], parts[2] or parts[3], parts[4]
    elif parts := _YEAR_LAST.fullmatch(cell):
        year, (day, month) = parts[4], parts.group(1, 3) if day_first else parts.group(3, 1)
    elif parts := _DAY_NAME.fullmatch(cell):
        day, month, year = parts.groups()
    elif parts := _NAME_DAY.fullmatch(cell):
        month, day, year = parts.groups()
    elif parts := _MONTH_YEAR.fullmatch(cell):
        month, year, day = parts[1], parts[2], ""
    elif parts := _WEEK.fullmatch(cell):
        return datetime.fromisocalendar(int(parts[1]), int(parts[2]), 1)
    else:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 70 else 1900
    return datetime(century + int(year), int(month) if month.isdigit() else _MONTHS[month], int(day or 1))


def _at(day: datetime, clock: re.Match[str]) -> datetime:
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = clock.groups()
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    offset = timedelta(hours=int(zone_hours or 0), minutes=int(zone_minutes or 0)) * (
        -1 if sign == "-" else 1
    )
    local = day.replace(hour=hour, minute=int(minutes), second=int(seconds or 0))
    return local - offset - timedelta(hours=_ZONES[zone] if zone else 0)
