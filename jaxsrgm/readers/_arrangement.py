"""Tables laid out to fit a page: periods across the columns, or blocks side by side."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from jaxsrgm.errors import DataError
from jaxsrgm.readers._header import is_value
from jaxsrgm.readers._labels import month_label
from jaxsrgm.readers._meanings import Axis, meaning
from jaxsrgm.readers._numbers import is_number, plain_number
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._table import Cell, Grid, Table, squash, text
from jaxsrgm.readers._words import listing

_MOST_SERIES = 60
_AMOUNTS = ("faults", "failure", "time", "corrected", "effort")

Block = list[int]  # its columns


def upright(grid: Grid, wanted: Collection[str]) -> Grid:
    """The grid with rows and columns exchanged, if each row is a name and then a value for each period."""
    if len(grid.rows) > _MOST_SERIES or not grid.rows:
        return grid
    wide = [at for at, row in enumerate(grid.rows) if sum(cell != "" for cell in row) > 2]
    counted = [at for at in wide if _is_series(_labelled(grid, grid.rows[at]))]
    if not counted:
        return grid
    # Titles and notes may stand around the rows, and the periods' labels need not be numbers.
    chosen = [at for at in wide if counted[0] - 1 <= at <= counted[-1]]
    margin = min(next(at for at, cell in enumerate(grid.rows[row]) if cell != "") for row in chosen)
    rows = [_labelled(grid, grid.rows[at][margin:], keep_blank=True) for at in chosen]
    if len(rows) > 1 and not _is_periods(rows[0]):
        rows, chosen = (rows[1:], chosen[1:]) if _is_title(rows[0], rows[1]) else ([], [])
    names = [text(row[0]) for row in rows]
    asked = {squash(name) for name in wanted}
    known = [name for name in names if squash(name) in asked or _kind(name) in _AMOUNTS]
    if not known or len(set(names)) == 1 < len(names) or not all(map(_is_periods, rows)):
        return grid
    if (
        len(rows) > 1
        and not meaning(names[0])
        and squash(names[0]) not in asked
        and _run_in_order(rows[0][1:])
    ):
        rows[0][0] = "period"
    turned = Grid("column", grid.separator, True, [*grid.notes], context=grid.context)
    for column, cells in enumerate(zip_longest(*rows, fillvalue=""), start=margin + 1):
        turned.add(column, list(cells))
    turned.notes.append("The periods run across the columns, so each row was read as one quantity.")
    if len(chosen) < len(grid.rows):
        skipped = (str(line) for at, line in enumerate(grid.lines) if at not in chosen)
        turned.notes.append(f"Skipped around the table: {grid.place} {', '.join(skipped)}.")
    return turned


def stack_blocks(table: Table, options: Options) -> Table:
    """The table with blocks that repeat the same headers side by side put one below the other."""
    blocks = _blocks(table)
    key = (
        next((at for at, column in enumerate(blocks[0]) if _orders(table.names[column])), None)
        if blocks
        else None
    )
    if key is None:
        return table
    parts = [_part(table, block) for block in blocks]
    cells = [(part, row) for part in parts for row in range(len(part))]
    across = [(part, row) for row in range(len(table)) for part in parts if row < len(part)]
    if _consecutive([part.columns[key][row] for part, row in across]):
        cells = across
    elif not _continue([part.columns[key] for part in parts if len(part)]):
        return _chosen_block(table, blocks, key, options)
    columns = [[part.columns[at][row] for part, row in cells] for at in range(len(blocks[0]))]
    stacked = replace(parts[0], columns=columns, lines=[part.lines[row] for part, row in cells])
    return stacked.noting(f"Read {len(blocks)} blocks that stand side by side as one table.")


def _kind(name: str) -> str:
    sense = meaning(name)
    return sense.kind if sense else ""


def _labelled(grid: Grid, row: Sequence[Cell], keep_blank: bool = False) -> list[Cell]:
    """A row that opens with its name. Where spaces separate the cells, the name may fill several."""
    start = 0 if keep_blank else next(at for at, cell in enumerate(row) if cell != "")
    first = next((at for at, cell in enumerate(row) if is_value(cell)), 0)
    if grid.separator == " " and first > 1:
        return [" ".join(map(text, row[:first])), *row[first:]]
    return list(row[start:])


def _is_total(cell: Cell) -> bool:
    return squash(text(cell)) in ("total", "sum", "grandtotal")


def _is_series(row: Sequence[Cell]) -> bool:
    return not is_value(row[0]) and len(row) > 2 and all(is_number(cell) or cell == "" for cell in row[1:])


def _is_periods(row: Sequence[Cell]) -> bool:
    """Whether a row is a name, and then values or months."""
    cells = [cell for cell in row[1:] if cell != "" and not _is_total(cell)]
    if is_value(row[0]) or any(
        meaning(text(cell)) for cell in cells if not is_value(cell) and len(cells) < 3
    ):
        return False
    return all(is_value(cell) or (not meaning(text(cell)) and month_label(cell)) for cell in cells)


def _is_title(row: Sequence[Cell], below: Sequence[Cell]) -> bool:
    return len(row) != len(below) and sum(meaning(text(cell)) is not None for cell in row) < 2


def _run_in_order(cells: Sequence[Cell]) -> bool:
    labels = [cell for cell in cells if not _is_total(cell)]
    return not all(map(is_number, labels)) or _consecutive(labels)


def _blocks(table: Table) -> list[Block]:
    """The columns of each block, if the headers repeat as a whole. pandas numbers its repeats: `Week.1`."""
    named = [at for at, name in enumerate(table.names) if name]
    names = [squash(re.sub(r"\.\d+$", "", table.names[at])) for at in named]
    for size in range(2, len(names) // 2 + 1):
        if len(names) % size == 0 and names == names[:size] * (len(names) // size) and names[0] != names[1]:
            return [named[start : start + size] for start in range(0, len(named), size)]
    return []


def _orders(name: str) -> bool:
    """Whether a column says where its row belongs."""
    sense = meaning(name)
    if sense is None or sense.axis == Axis.LENGTH:
        return False
    return sense.kind in ("time", "number", "created") or (sense.kind == "failure" and bool(sense.total))


def _part(table: Table, block: Block) -> Table:
    """One block, without the rows that it leaves empty."""
    part = replace(
        table, names=[table.names[at] for at in block], columns=[table.columns[at] for at in block]
    )
    return part.take([row for row in range(len(part)) if any(cells[row] != "" for cells in part.columns)])


def _consecutive(cells: Sequence[Cell]) -> bool:
    return bool(np.all(np.diff([plain_number(cell) for cell in cells]) == 1))


def _continue(keys: Sequence[Sequence[Cell]]) -> bool:
    """Whether each block goes on where the one before it stopped, and is not a series of its own."""
    values = np.array([plain_number(cell) for block in keys for cell in block])
    if np.isnan(values).any():  # dates or months, which are checked when they are read
        return len({block[0] for block in keys}) == len(keys)
    ends = np.cumsum([len(block) for block in keys])[:-1]
    steps = values[ends] - values[ends - 1]
    new_year = (values[ends] == 1) & np.isin(values[ends - 1], (52, 53)) & (values[0] != 1)
    return bool(np.all((steps >= 0) | new_year) or np.all(np.diff(values) < 0))


def _chosen_block(table: Table, blocks: Sequence[Block], key: int, options: Options) -> Table:
    """Of blocks that are separate series, the one that the user chose by the position of a column."""
    places = {str(place) for place in (options.columns or {}).values()}
    chosen = [block for block in blocks if places & {str(column + 1) for column in block}]
    if len(chosen) == 1:
        own = chosen[0]
        names = [table.names[blocks[0][own.index(at)]] if at in own else "" for at in range(len(table.names))]
        rows = [row for row in range(len(table)) if any(table.columns[at][row] != "" for at in own)]
        note = f"Read only the block in columns {own[0] + 1} to {own[-1] + 1}."
        return replace(table, names=names).take(rows).noting(note)
    if chosen or options.columns:
        return table
    role = {"failure": "failure_time", "time": "time"}.get(_kind(table.names[blocks[0][key]]))
    others = [
        at for at, column in enumerate(blocks[0]) if _kind(table.names[column]) in ("faults", "failure")
    ]
    if role is None and others:
        sense = meaning(table.names[blocks[0][others[0]]])
        role, key = "faults" if sense and sense.kind == "faults" else "gap", others[0]
    flags = " or ".join(f"--column {role or 'created'}={block[key] + 1}" for block in blocks)
    raise DataError(
        f"{len(blocks)} blocks of {listing(table.names[at] for at in blocks[0])} stand side by side, and "
        f"their times overlap, so they are separate series. Choose one with {flags}."
    )
