"""One sheet of an xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from typing import Any

from jaxsrgm.common import limits
from jaxsrgm.errors import DataError
from jaxsrgm.readers._table import Context, Grid, fold, to_cell
from jaxsrgm.readers._words import listing, nearest, quote


def workbook_grid(content: bytes, sheet: str | int | None) -> Grid:
    """The rows of the chosen sheet, or of the only one with content. Formulas give their saved values."""
    with _opened(content) as book:
        return _rows(_choose(book.worksheets, sheet), book.epoch)


def workbook_grids(content: bytes) -> dict[str, Grid]:
    """The rows of each sheet, by its name."""
    with _opened(content) as book:
        return {sheet.title: _rows(sheet, book.epoch) for sheet in book.worksheets}


def sheet_names(content: bytes) -> list[str]:
    """Those of the sheets that are not hidden."""
    with _opened(content) as book:
        return [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]


@contextmanager
def _opened(content: bytes) -> Iterator[Any]:
    try:
        _check_archive(content)
        import openpyxl

        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            with closing(book):
                for sheet in book.worksheets:
                    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
                yield book
    except DataError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise DataError(f"The workbook is damaged ({type(error).__name__}). Save it again.") from error


def _check_archive(content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > limits.MAX_BYTES:
            raise DataError(f"Unpacked, it is larger than the limit of {limits.MAX_BYTES // 2**20} MB.")
        if not any(name.startswith("xl/") and name.endswith(".xml") for name in archive.namelist()):
            raise DataError("This is a zip archive, but not an xlsx workbook. Save it as xlsx or CSV.")


def _choose(sheets: list[Any], wanted: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        shown = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        filled = [sheet for sheet in shown if any(cell is not None for row in sheet.values for cell in row)]
        if len(filled) > 1:
            names = listing((sheet.title for sheet in filled), 100)
            raise DataError(f"The workbook has {len(filled)} sheets. Choose one with --sheet: {names}.")
        return (filled or sheets)[0]
    for spellings in ([fold(title) for title in titles], [str(at + 1) for at in range(len(titles))]):
        if fold(str(wanted)) in spellings:
            return sheets[spellings.index(fold(str(wanted)))]
    raise DataError(
        f"There is no sheet {quote(str(wanted))}.{nearest(str(wanted), titles)} "
        f"The sheets are {listing(titles, 100)}."
    )


def _rows(sheet: Any, epoch: datetime) -> Grid:
    grid = Grid("row", context=Context(epoch=epoch))
    for line, row in enumerate(sheet.values, start=1):
        if line > 2**20:
            raise DataError(f"There are more rows than the limit of {limits.MAX_ROWS:,}.")
        grid.add(line, [to_cell(value) for value in row])
    return grid
