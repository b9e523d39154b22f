"""From a path, a stream or a DataFrame to rows, within the size limit."""

from __future__ import annotations

import codecs
import os
import re
import sys
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from jaxsrgm import limits
from jaxsrgm.errors import DataError
from jaxsrgm.readers._delimited import delimited_grid
from jaxsrgm.readers._frames import ArrowData, frame_grid, is_frame
from jaxsrgm.readers._meanings import is_eastern, meaning
from jaxsrgm.readers._options import Options
from jaxsrgm.readers._records import json_grid
from jaxsrgm.readers._report import report_grid
from jaxsrgm.readers._table import Grid, PlacedError
from jaxsrgm.readers._words import harmless, quote
from jaxsrgm.readers._workbook import workbook_grid

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | IO[str] | IO[bytes] | pd.DataFrame | pd.Series[Any] | ArrowData"

_MARKS = (  # UTF-32 first: its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EASTERN_ENCODINGS = ("cp932", "gb18030", "big5")
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*([-\d"{\[\]]|null|NaN))')
_OPENING = re.compile(r"(```|//)[^\r\n]*")  # a code fence, or a comment at the top
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected workbook. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF document. Export the table as CSV",
    b"PAR1": "a Parquet file. Export it as CSV, or pass a DataFrame",
}


def name_of(source: object) -> str:
    """What messages call the source."""
    if is_frame(source):
        return "DataFrame"
    name = source if isinstance(source, str | os.PathLike) else getattr(source, "name", None)
    if not isinstance(name, str | os.PathLike):
        return "input"
    return "standard input" if name in ("-", "<stdin>") else harmless(os.fsdecode(name))


def load_grid(source: Any, options: Options) -> Grid:
    """The rows of any source. The content decides the format, not the file's extension."""
    content = None if is_frame(source) else _content(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return workbook_grid(content, options.sheet)
    options.refuse(["sheet"], "this is not an xlsx workbook")
    if content is None:
        return frame_grid(source)
    text, notes = (content, []) if isinstance(content, str) else _decode(content, options.encoding)
    text = text.replace("\ufeff", "").rstrip("\x1a")  # files that were joined have a mark each
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text, re.IGNORECASE):
        raise DataError("This is HTML or XML, not a table. Export it as CSV, xlsx or JSON.")
    text = _unfenced(text)
    try:
        grid = json_grid(text) if _JSON.match(text) else report_grid(text) or delimited_grid(text)
    except PlacedError as error:  # a wrong code page can turn half a letter into a backslash
        raise PlacedError(" ".join([str(error), *notes])) from None
    grid.notes += notes
    return grid


def _unfenced(text: str) -> str:
    opening = _OPENING.match(text)
    text = text[opening.end() :] if opening else text
    return text.rstrip().removesuffix("```") if text[-100:].rstrip().endswith("```") else text


def _content(source: Any) -> str | bytes:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise DataError("It is closed.")
        source = getattr(sys.stdin, "buffer", sys.stdin)
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise DataError(
            f"Expected a path, an open file or a DataFrame, not {type(source).__name__}. "
            "For plain numbers, use FaultData.from_counts or FaultData.from_times."
        )
    content: str | bytes = b""
    try:
        if not isinstance(source, str | os.PathLike):
            content = source.read(limits.MAX_BYTES + 1)
            size = len(content)
        elif (size := os.stat(source).st_size) <= limits.MAX_BYTES:
            with open(source, "rb") as file:
                return _content(file)
    except DataError:
        raise
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read it: {getattr(error, 'strerror', None) or error}.") from None
    if size > limits.MAX_BYTES:
        raise DataError(f"It is larger than the limit of {limits.MAX_BYTES // 2**20} MB.")
    return content


def _decode(content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    for signature, what in _FOREIGN.items():
        if content.startswith(signature):
            raise DataError(f"This is {what}.")
    if encoding := encoding or _wide_encoding(content):
        try:
            return content.decode(encoding), []
        except UnicodeError:
            raise DataError(f"The text is not valid {quote(encoding)}. Name its --encoding.") from None
        except (LookupError, ValueError):
            raise DataError(
                f"There is no text encoding {quote(encoding)}. Examples: cp1252, cp932."
            ) from None
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", content[:4096])) > max(2, len(content[:4096]) // 50):
        raise DataError("This is not text, JSON or an xlsx workbook.")
    content = content.removeprefix(codecs.BOM_UTF8)
    try:
        return content.decode(), []
    except UnicodeDecodeError:
        return _guess(content)


def _guess(content: bytes) -> tuple[str, list[str]]:
    """Text that is not UTF-8. Code pages agree on digits and separators; only names can differ."""
    text = content.decode(errors="replace")
    if len(re.findall("[^\x00-\x7f]", text[:100_000])) > 4 * text.count("\ufffd"):
        return text, ["The text is UTF-8 but for a few stray bytes, which were replaced."]
    for encoding in _EASTERN_ENCODINGS:
        cells = re.split(r'[,;\t"\r\n]+', content[:4096].decode(encoding, errors="replace"))
        if sum(is_eastern(cell) and meaning(cell) is not None for cell in set(cells)) > 1:
            note = f"The text is not UTF-8 and was read as {encoding}, in which its headers are known."
            return content.decode(encoding, errors="replace"), [note]
    note = "The text is not UTF-8 and was read as Windows-1252. If that is wrong, set --encoding."
    return content.decode("cp1252", errors="replace"), [note]


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and not low.count(0):
            return encoding
    return None
