"""Choosing rows by the values in a column."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from jaxsrgm.errors import DataError
from jaxsrgm.readers._table import Table, fold, text, texts, to_cell
from jaxsrgm.readers._words import harmless, listing, nearest, quote

NO_VALUE = "(none)"


def filter_rows(table: Table, where: Mapping[str, object]) -> tuple[list[int], set[int]]:
    """The rows that pass every filter, and the columns that were filtered.

    A filter keeps the rows with any of its values; under a name that ends in `!`, those with none.
    """
    rows, filtered = list(range(len(table))), set()
    for name, wanted in where.items():
        exclude = str(name).endswith("!")
        columns = table.find(str(name).removesuffix("!"))
        filtered |= set() if exclude else set(columns)
        choices = choices_of(wanted)
        values = [row or ("",) for row in table.values(columns)]
        if table.listed & set(columns):  # a list may also be asked for as a whole
            whole = replace(table, listed=frozenset()).values(columns)
            values = [parts + cells for parts, cells in zip(values, whole, strict=True)]
        keys = {value: fold(value) for row in values for value in row}
        for choice in choices:
            if fold(choice) not in keys.values():
                raise DataError(
                    f"No row has {quote(choice)} in {table.title(columns[0])}."
                    f"{nearest(choice, list(keys)[:1000])} The values are {listing(filter(None, keys))}."
                )
        chosen = set(map(fold, choices))
        rows = [row for row in rows if exclude != any(keys[value] in chosen for value in values[row])]
    if not rows:
        raise DataError("No row passes all the --where filters.")
    return rows, filtered


def noting_lists(table: Table, columns: Iterable[int]) -> Table:
    """The table with a note if a column that chooses rows seems to list values that it also holds alone."""
    for column in sorted(set(columns) - table.listed):
        cells = dict.fromkeys(cell for cell in table.columns[column] if isinstance(cell, str))
        for cell in cells:
            if len(parts := texts(cell, listed=True)) > 1 and any(part in cells for part in parts):
                return table.noting(
                    f"Cells of {table.title(column)} such as {quote(cell)} were taken as one value, not as a "
                    "list. For a row to count under each value, repeat the column with one value in each."
                )
    return table


def choices_of(wanted: object) -> list[str]:
    """The values of one filter."""
    given = wanted if isinstance(wanted, Iterable) and not isinstance(wanted, str) else [wanted]
    return [text(to_cell(choice)) for choice in given]


def group_rows(table: Table, by: str, rows: Sequence[int]) -> dict[str, list[int]]:
    """The rows under each value of a column, by first appearance. A row with two values is in two groups."""
    values = table.values(table.find(by))
    groups: dict[str, list[int]] = {}
    spellings: dict[str, str] = {}
    for row in rows:
        for key, value in {fold(value): value for value in values[row] or (NO_VALUE,)}.items():
            if key not in spellings:
                spellings[key] = harmless(value)
            groups.setdefault(spellings[key], []).append(row)
    return groups
