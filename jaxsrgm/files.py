"""Writing files without ever leaving a damaged one."""

import os
import secrets
import shutil
from pathlib import Path

from jaxsrgm.errors import DataError


def write_atomically(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Write `content` beside `path`, then rename it, so that a failure leaves the old file whole."""
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.is_char_device() or target.is_fifo():
            target.write_bytes(data)
            return
        target = target.resolve()
        draft = target.parent / f".{secrets.token_hex(8)}.tmp"
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from error
