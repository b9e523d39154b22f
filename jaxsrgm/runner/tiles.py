"""Cutting lanes into parts and tiles, and putting their results together."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, TypeVar

import jax
import numpy as np

from jaxsrgm.runner.compiled import to_host, within_memory

Tree = TypeVar("Tree")


def size_class(count: int, least: int = 32, factor: int = 2) -> int:
    """The least of a few sizes that holds `count`, so that similar data share compiled code."""
    size = least
    while size < count:
        size *= factor
    return size


def close_size(count: int, least: int) -> int:
    """As `size_class`, with one more size between each two."""
    return min(size_class(count, least), size_class(count, least * 3 // 2))


def even_parts(count: int, most: int) -> list[range]:
    """Runs of nearly equal length, at most `most`. Their number is even, which suits most machines."""
    parts = -(-count // most)
    parts = min(parts + parts % 2, count) if 2 * count > most else 1
    return [range(*ends) for ends in pairwise(count * i // parts for i in range(parts + 1))]


def lanes_of(tree: Tree, index: Any) -> Tree:
    """Some lanes of each NumPy array, along its last axis."""
    taken: Tree = jax.tree.map(lambda a: a[..., index], tree)
    return taken


def each_lane(tree: Tree) -> list[Tree]:
    """A tree of the same structure for each lane."""
    arrays, structure = jax.tree.flatten(tree)
    return [
        jax.tree.unflatten(structure, [a[..., i : i + 1] for a in arrays]) for i in range(arrays[0].shape[-1])
    ]


def joined(trees: Sequence[Tree]) -> Tree:
    """The lanes of all `trees`, side by side."""
    whole: Tree = jax.tree.map(lambda *arrays: np.concatenate(arrays, axis=-1), *trees)
    return trees[0] if len(trees) == 1 else whole


def filled(lanes: range, size: int) -> Any:
    """The numbers `lanes`, with the last repeated to fill a tile of `size`."""
    return np.minimum(np.arange(lanes.start, lanes.start + size), lanes.stop - 1)


def in_tiles(work: Callable[[range, int, int], Tree], lanes: range, size: int) -> Tree:
    """`work(lanes, size, halvings)` on tiles of `size` lanes, or smaller ones if memory runs out."""

    def attempt(halvings: int) -> Tree:
        own = max(size >> halvings, min(size, 2))
        tiles = (range(first, min(first + own, lanes.stop)) for first in lanes[::own])
        return joined([lanes_of(to_host(work(tile, own, halvings)), slice(len(tile))) for tile in tiles])

    return within_memory(attempt)
