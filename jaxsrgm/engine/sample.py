"""Many data sets as padded arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsrgm.data import FaultData, Floats

Ints = NDArray[np.intp]


@dataclass(frozen=True)
class Sample:
    """One row of each array for each data set. Past a set's own rows, times are its end and counts are 0."""

    kind: str
    times: Floats
    counts: Floats
    exact: Floats
    rows: Ints
    end: Floats
    corrected: Floats | None = None
    effort: Floats | None = None

    @classmethod
    def of(cls, datasets: Sequence[FaultData]) -> Sample:
        """The data sets side by side."""
        rows, end = np.array([d.rows for d in datasets]), np.array([d.end for d in datasets])
        used = np.arange(rows.max()) < rows[:, None]

        def stack(name: str) -> Any:
            columns = [getattr(d, name) for d in datasets]
            if any(column is None for column in columns):
                return None
            table = np.zeros(used.shape)
            table[used] = np.concatenate(columns)
            return table

        kinds = {d.kind for d in datasets}
        kind = kinds.pop() if len(kinds) == 1 else "mixed"
        times = np.where(used, stack("times"), end[:, None])
        return cls(
            kind, times, stack("counts"), stack("exact"), rows, end, stack("corrected"), stack("effort")
        )

    def __len__(self) -> int:
        return len(self.rows)

    def take(self, index: Any) -> Sample:
        """Some of the data sets."""
        values = ((f.name, getattr(self, f.name)) for f in fields(self))
        return replace(self, **{name: v[index] for name, v in values if isinstance(v, np.ndarray)})

    @property
    def used(self) -> NDArray[np.bool_]:
        """Which entries are rows and not padding."""
        return np.arange(self.times.shape[1]) < self.rows[:, None]

    @property
    def found(self) -> Floats:
        """The faults of each row."""
        if self.kind == "mixed":
            return self.counts + self.exact
        return self.counts if self.kind == "counts" else self.exact

    def on_effort_axis(self) -> Sample:
        """The same faults, with cumulative effort in place of time."""
        assert self.effort is not None
        spent = np.cumsum(self.effort, axis=1)
        return replace(self, times=spent, end=spent[:, -1])

    def effort_as_faults(self) -> Sample:
        """Effort in the place of the counts, for fitting an effort curve."""
        assert self.effort is not None
        return Sample("counts", self.times, self.effort, self.exact, self.rows, self.end)

    def merged(self, periods: int) -> Sample:
        """Counts in about `periods` periods. The first are short, because curves bend most near time 0."""
        early = np.geomspace(1, np.maximum(self.rows / periods, 1), periods // 8, axis=1)
        even = np.linspace(0, self.rows, periods - periods // 8 + 1, axis=1)[:, 1:]
        last = np.sort(np.ceil(np.concatenate([early, even], axis=1)).astype(int), axis=1) - 1
        times = np.take_along_axis(self.times, last, axis=1)
        last = (
            np.stack([np.searchsorted(row, at, "right") for row, at in zip(self.times, times, strict=True)])
            - 1
        )

        def total(values: Any) -> Any:
            if values is None:
                return None
            return np.diff(np.take_along_axis(np.cumsum(values, axis=1), last, axis=1), axis=1, prepend=0)

        counts, rows = total(self.found), np.full(len(self), periods)
        return Sample(
            "counts", times, counts, 0 * counts, rows, self.end, total(self.corrected), total(self.effort)
        )
