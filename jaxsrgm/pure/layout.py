"""How the lanes of a job are laid out on a device."""

from __future__ import annotations

from dataclasses import dataclass

from jaxsrgm.pure.space import Space

CHUNK = 136  # not a power of two, so that the rows of a tile do not compete for the same lines of the cache
LONG = 2048  # data of more rows than this are searched in merged periods, and run in long blocks


@dataclass(frozen=True)
class Layout:
    """The shape of the solver's working arrays, which hold `block` rows of `width` lanes.

    On a CPU they fit a core's cache, and a loop runs over only as many blocks as the data fill. A GPU
    reports to the host at each turn of a loop whose length is not a constant, so it gets few, large turns.

    Attributes:
        width: The lanes that run together.
        block: The rows that are evaluated together.
        turns: The Newton steps between two tests for the end.
        chunk: The data sets that are simulated and scored together.
    """

    width: int
    block: int
    turns: int = 1
    chunk: int = CHUNK

    @classmethod
    def of(cls, space: Space, lanes: int, rows: int, breadth: int = 1) -> Layout:
        """The layout for `lanes` lanes of up to `rows` rows, on a device as wide as `breadth` cores."""
        model, k = space.model, len(space.free)
        if model.periods or model.phases:  # their rows share work, so all of them are one block
            width = (1 if model.phases > 4 else 4 if model.phases or k > 8 else 16) * breadth
            block = rows + 4
            return cls(min(width, max(lanes, 1)), block, 1 if breadth == 1 else 4, CHUNK * breadth)
        heavy, wide, long = bool(model.refined), k > 2, rows > LONG
        width = 8 if heavy or long else 32 if wide or lanes <= 1024 else 64
        block = (32 if heavy else 256) if long else 4 if heavy else 12
        if breadth == 1:
            return cls(width, block)
        block = block if heavy else min(rows + 1, 256)
        return cls(min(width * breadth, max(lanes, width)), block, 4, CHUNK * breadth)
