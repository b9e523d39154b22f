"""Random numbers for lanes. Lane i's numbers depend only on the seed, the stream and i."""

from collections.abc import Callable
from dataclasses import replace
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxsrgm.data import Floats
from jaxsrgm.engine import tiles
from jaxsrgm.engine.programs import Program
from jaxsrgm.engine.sample import Ints
from jaxsrgm_kernels import simulation


class Stream(IntEnum):
    """Independent streams of one lane."""

    FAULTS = 0
    DELAYS = 1
    EFFORT = 2


def size_class(count: int) -> int:
    """The least of a few sizes that holds `count`, so that similar data share compiled code."""
    size = 32
    while size < count:
        size *= 2
    return size


def draw_program(name: str, draw: Callable[..., Array]) -> Program:
    """`draw(key, *shared)` for a tile of lanes."""

    def kernel(seed: Array, stream: Array, lanes: Array, *shared: Array) -> Array:
        return jax.vmap(lambda lane: draw(simulation.lane_key(seed, stream, lane), *shared))(lanes)

    return Program(f"draw {name}", kernel)


class Draws(NamedTuple):
    """The random streams of some lanes."""

    seed: int
    lanes: Ints

    def _run(self, program: Program, stream: Stream, size: int, *shared: Any) -> Floats:
        seed = np.array(divmod(self.seed, 2**32), np.uint32)

        def work(scale: float) -> Floats:
            rows = max(int(scale * 24576) // size, 1)

            def tile(start: int) -> tuple[Any, ...]:
                lanes = tiles.padded(self.lanes[start : start + rows].astype(np.uint32), rows)
                return seed, np.array(stream, np.uint32), lanes, *shared

            built = [partial(tile, start) for start in range(0, len(self.lanes), rows)]
            chosen = replace(program, vectorised=len(self.lanes) > 1024)
            return np.concatenate(tiles.run_here(chosen, built))[: len(self.lanes)]

        return tiles.within_memory(work)

    def counts(self, means: Floats) -> Floats:
        """Poisson counts with these means."""
        size = size_class(len(means))
        drawn = self._run(
            draw_program("counts", simulation.counts), Stream.FAULTS, size, tiles.padded(means, size)
        )
        return drawn[:, : len(means)]

    def uniforms(self, count: int, stream: Stream) -> Floats:
        """`count` uniform numbers for each lane."""
        size = size_class(count)
        return self._run(
            draw_program(f"uniforms {size}", partial(simulation.uniforms, size=size)), stream, size
        )[:, :count]

    def events(self, mean: float) -> Floats:
        """A Poisson number of sorted uniform numbers for each lane, followed by numbers above 1."""
        size = size_class(int(mean + 7 * mean**0.5 + 12))
        shares = (
            self._run(
                draw_program(f"arrivals {size}", partial(simulation.arrivals, size=size)), Stream.FAULTS, size
            )
            / mean
        )
        return shares[:, : max(int((shares <= 1).sum(axis=1).max()), 1)]
