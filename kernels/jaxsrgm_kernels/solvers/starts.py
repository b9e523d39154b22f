"""Points that fill the unit cube evenly: a Kronecker sequence, with a generalised golden ratio."""

from typing import Any

import numpy as np


def space_filling(index: Any, shift: Any) -> Any:
    """The points `index` of a Kronecker sequence in the unit cube, one in each column."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (max(len(shift), 1) + 1))
    return (shift[:, None] + index * root ** -np.arange(1.0, len(shift) + 1)[:, None]) % 1


def by_region(u: Any, count: int, axis: int = 0) -> Any:
    """The points `u`, ordered so that each of `count` equal runs is a compact region."""
    if count == 1 or not len(u):
        return u
    parts = 3 if count % 3 == 0 else 2
    ordered = u[:, np.argsort(u[-1 - axis % len(u)], kind="stable")]
    return np.hstack([by_region(part, count // parts, axis + 1) for part in np.hsplit(ordered, parts)])
