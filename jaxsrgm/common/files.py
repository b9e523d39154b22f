"""Writing files without ever leaving a damaged one."""

import hashlib
import os
import secrets
import shutil
from pathlib import Path

from jaxsrgm.errors import DataError


def write_atomically(path: str | os.PathLike[str], content: str | bytes, durable: bool = True) -> None:
    """Write `content` beside `path`, then rename it, so that a failure leaves the old file whole.

    If `durable`, that holds for a power cut too.
    """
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
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise DataError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from error


def write_sealed(path: Path, content: bytes) -> None:
    """Write `content` behind its own checksum, which shows any damage."""
    write_atomically(path, hashlib.sha256(content).digest() + content, durable=False)


def read_sealed(path: Path) -> bytes | None:
    """What `write_sealed` wrote, or None if the file is missing, unreadable or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    return stored[32:] if hashlib.sha256(stored[32:]).digest() == stored[:32] else None
