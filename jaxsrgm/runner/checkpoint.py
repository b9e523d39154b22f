"""A folder of finished parts, from which a run that was stopped resumes."""

import os
from pathlib import Path

from jaxsrgm.common.files import read_sealed, write_atomically, write_sealed
from jaxsrgm.errors import DataError

_MANIFEST = "jaxsrgm-checkpoint"


class Checkpoint:
    """Results of parts, each filed under a hash of its job and its place in that job.

    A run is deterministic, so running it again asks for the same parts and finds those that were finished.
    A part that is missing or damaged is computed again, and so is one from another `version` of the code.
    """

    def __init__(self, folder: str | os.PathLike[str], version: str, job: str) -> None:
        self.folder = Path(folder)
        manifest, mark = self.folder / _MANIFEST, f"{version} {job}"
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            if not manifest.exists() or not manifest.read_bytes().startswith(version.encode()):
                write_atomically(manifest, mark)
            same = manifest.read_bytes() == mark.encode()
        except OSError as error:
            raise DataError(f"Cannot use {self.folder} as a checkpoint folder: {error.strerror}.") from error
        if not same:
            raise DataError(
                f"The checkpoint in {self.folder} is from a run with other data or settings. "
                "Repeat that run exactly, or name another folder."
            )

    def load(self, mark: str) -> bytes | None:
        """The stored result, if it is there and whole."""
        return read_sealed(self.folder / f"{mark[:40]}.tile")

    def store(self, mark: str, result: bytes) -> None:
        """Keep a result."""
        write_sealed(self.folder / f"{mark[:40]}.tile", result)
