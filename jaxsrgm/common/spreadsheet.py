"""The one writer of CSV files, in which a spreadsheet finds no formula."""

import re
from collections.abc import Iterable
from numbers import Number

# With the full-width and small forms, which East Asian spreadsheets take for the same.
_FORMULA = r"\s*[-=+@－＝＋＠﹣﹦﹢﹫−]"
# Where semicolons part the cells, a quote within a line protects nothing, but spoils a text's last piece.
_STARTS = re.compile(rf'^(?={_FORMULA})|(?<=;)(?=[\s"]*{_FORMULA}[^;]*;)')
_SEPARATORS = re.compile(r'[,;\t"\r\n]')


def csv_line(cells: Iterable[object], quote_all: bool = False) -> str:
    """One row with its line break. None is an empty cell, and all but numbers are text."""
    return (",".join(_cell(value, quote_all) for value in cells) or '""') + "\n"


def inert(text: str) -> str:
    """`text` with an apostrophe wherever a spreadsheet would see a formula begin."""
    return _STARTS.sub("'", text)


def _cell(value: object, quoted: bool) -> str:
    text = "" if value is None else str(value) if isinstance(value, Number) else inert(str(value))
    return '"' + text.replace('"', '""') + '"' if quoted or _SEPARATORS.search(text) else text
