"""A folder of finished tiles, from which a run that was stopped resumes."""

import hashlib
import io
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsrgm.errors import DataError
from jaxsrgm.files import read_sealed, write_atomically, write_sealed

_MANIFEST = "jaxsrgm-checkpoint"


class Checkpoint:
    """Results of the solver, filed under a hash of their inputs.

    A run is deterministic, so running it again asks for the same tiles and finds those that were finished.
    A tile that is missing or damaged is computed again.
    """

    def __init__(self, folder: str | os.PathLike[str], identity: object) -> None:
        self.folder = Path(folder)
        manifest = self.folder / _MANIFEST
        mark = hashlib.sha256(repr(identity).encode()).hexdigest()
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not manifest.exists():
                write_atomically(manifest, mark)
            same = manifest.read_bytes() == mark.encode()
        except OSError as error:
            raise DataError(f"Cannot use {self.folder} as a checkpoint folder: {error.strerror}.") from error
        if not same:
            raise DataError(
                f"The checkpoint in {self.folder} is from a run with other data or settings. "
                "Repeat that run exactly, or name another folder."
            )

    def path(self, program: str, inputs: Iterable[NDArray[Any]]) -> Path:
        """The file for the result of `program` on `inputs`."""
        digest = hashlib.sha256(program.encode())
        for array in inputs:
            digest.update(array.tobytes())
        return self.folder / f"{digest.hexdigest()[:40]}.tile"

    @staticmethod
    def load(path: Path) -> NDArray[Any] | None:
        """The stored result, if it is there and whole."""
        content = read_sealed(path)
        return None if content is None else np.load(io.BytesIO(content), allow_pickle=False)

    @staticmethod
    def store(path: Path, result: NDArray[Any]) -> None:
        """Keep a result."""
        buffer = io.BytesIO()
        np.save(buffer, result)
        write_sealed(path, buffer.getvalue())
