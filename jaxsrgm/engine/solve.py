"""The one operation of the engine: minimise lanes, each with its own start and data set."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm.data import Floats
from jaxsrgm.engine import tiles
from jaxsrgm.engine.batch import Batch
from jaxsrgm.engine.evaluate import model_program
from jaxsrgm.engine.objective import Lane, Objective, Pool
from jaxsrgm.engine.programs import Program
from jaxsrgm.engine.sample import Ints
from jaxsrgm.engine.space import Scales
from jaxsrgm_kernels.solvers import lanes as drivers
from jaxsrgm_kernels.solvers import newton

LONG = 1500  # rows above which data are searched in merged periods, and run in long blocks
Table = TypeVar("Table")


class Solutions(NamedTuple):
    """One row for each lane. A lane that found no finite value has `value` = inf.

    Attributes:
        x: The point of the search.
        value: The objective, penalty included.
        unit: The change of the value that counts as much as 1 of log-likelihood.
        own: The faults' own term of the value.
        penalty: The penalty on a falling curve.
        params: Every parameter of the model.
        gradient: The gradient in the coordinates.
        hessian: The Hessian in the coordinates.
        steps: The number of evaluations.
        unfinished: Whether the lane ran out of steps.
    """

    x: Floats
    value: Floats
    unit: Floats
    own: Floats
    penalty: Floats
    params: Floats
    gradient: Floats
    hessian: Floats
    steps: Floats
    unfinished: Any


def take(table: Table, index: Any) -> Table:
    """Some rows of every array of `table`."""
    taken: Table = jax.tree.map(lambda a: a[index], table)
    return taken


def put(table: Table, index: Any, rows: Table) -> None:
    """Replace some rows of every array of `table`."""
    for column, values in zip(jax.tree.leaves(table), jax.tree.leaves(rows), strict=True):
        column[index] = values


class Geometry(NamedTuple):
    """The shape of a tile: slots that run together, lanes that wait, rows in a block, blocks in the pool."""

    width: int
    queue: int
    length: int
    pool: int

    @classmethod
    def of(cls, batch: Batch, size: float) -> Geometry:
        """A tile whose working arrays fit a core's cache, times `size`."""
        rows = int(batch.sample.rows.max()) + 1
        long, heavy = rows > LONG, bool(batch.problem.model.refined)
        wide = len(batch.space.free) > 2
        width = max(int(size * (2 if long or heavy else 8 if wide else 32)), 1)
        if long:
            return cls(width, 8 * width, 255, 8 ** max(-(-(rows // 255).bit_length() // 3), 3))
        return cls(width, 64 * width, 7 if heavy else 15, max(256 * width, 256))


def run_lanes(
    batch: Batch,
    program: Callable[[Geometry], Program],
    which: Ints,
    x: Floats,
    options: tuple[Any, ...],
    pinned: Floats | None = None,
    dtype: Any = np.float64,
) -> Floats:
    """A kernel `(pool, lanes, count, *options)` on lanes at `x`. Their data sets `which` are in order."""
    free = batch.space.free
    pinned = batch.pinned[which] if pinned is None else pinned.copy()
    pinned[:, list(batch.breaks)] = x[:, len(free) :]
    low, high = (side[which] for side in batch.box)
    start = np.clip(x[:, : len(free)], low, high)
    still = ~np.isnan(pinned[:, [batch.problem.model.names.index(name) for name in free]])
    low, high = np.where(still, start, low), np.where(still, start, high)
    per_lane = (start, low, high, pinned)
    per_set = (*batch.scales, batch.squares, batch.sample.rows)

    def work(size: float) -> Floats:
        geometry = Geometry.of(batch, size)
        blocks = batch.blocks(geometry.length)

        def tile(lanes: slice) -> tuple[Any, ...]:
            sets, position = np.unique(which[lanes], return_inverse=True)
            own = blocks[sets]
            reals = [a[lanes] for a in per_lane] + [a[which[lanes]] for a in per_set]
            r = [tiles.padded(a.astype(dtype), geometry.queue) for a in reals]
            first, count = (
                tiles.padded(a[position].astype(np.int32), geometry.queue) for a in (own.cumsum() - own, own)
            )
            lane = Lane(r[0], r[1], r[2], r[3], Scales(*r[4:7]), r[7], r[8], first, count)
            pool = batch.pool(sets, own, geometry.length, geometry.pool, dtype)
            return pool, lane, np.array(len(position), np.int32), *options

        cuts = _cuts(which, blocks, geometry)
        results = tiles.run_everywhere(program(geometry), [partial(tile, cut) for cut in cuts])
        return np.concatenate(
            [r[: cut.stop - cut.start] for r, cut in zip(results, cuts, strict=True)], dtype=float
        )

    return tiles.within_memory(work)


def _cuts(which: Ints, blocks: Ints, geometry: Geometry) -> list[slice]:
    """Runs of lanes that fit a tile, even enough to keep every worker busy."""
    needed = np.cumsum(blocks[which] * (np.diff(which, prepend=-1) != 0))
    share = -(-len(which) // tiles.workers())
    most = max(-(-share // -(-share // geometry.queue)), geometry.width)
    cuts, start = [], 0
    while start < len(which):
        room = needed[start] - blocks[which[start]] + geometry.pool
        stop = min(start + most, int(np.searchsorted(needed, room, "right")))
        cuts.append(slice(start, stop))
        start = stop
    return cuts


def newton_program(objective: Objective, geometry: Geometry) -> Program:
    """The default solver, for one objective and tile shape."""

    def kernel(pool: Pool, lanes: Lane, count: Array, steps: Array, tolerance: Array) -> Array:
        def step(slots: Lane, state: newton.State) -> tuple[newton.State, Array]:
            jet, extras = objective.derivatives(pool, slots, state.trial)
            state = jax.vmap(newton.step, (0, 0, 0, 0, 0, None))(
                state, jet, extras, slots.low, slots.high, tolerance
            )
            return state, state.done | (state.steps >= steps)

        def result(s: newton.State) -> Array:
            return jnp.concatenate(
                [jnp.stack([s.value, s.steps, ~s.done]), s.x, s.gradient, s.hessian.ravel(), s.extras]
            )

        return drivers.drain(
            lambda lane: newton.init(lane.x, objective.extras), step, result, lanes, count, geometry.width
        )

    return model_program(
        objective.space.model, f"newton {objective} {geometry}", kernel, light=objective.light
    )


def solve(
    batch: Batch,
    which: Ints,
    x: Floats,
    steps: int,
    tolerance: float = 1e-9,
    pinned: Floats | None = None,
    dtype: Any = np.float64,
) -> Solutions:
    """Run Newton's method for at most `steps` evaluations, until it foresees a gain below `tolerance`."""
    k = len(batch.space.free)
    options = (np.array(steps, dtype), np.array(tolerance, dtype))
    rows = run_lanes(batch, partial(newton_program, batch.objective), which, x, options, pinned, dtype)
    head, end, gradient, hessian, extras = np.split(rows, np.cumsum([3, k, k, k * k]), axis=1)
    return Solutions(
        np.concatenate([end, x[:, k:]], axis=1),
        head[:, 0],
        extras[:, 0],
        extras[:, 1],
        extras[:, 2],
        extras[:, 3:],
        gradient,
        hessian.reshape(len(rows), k, k),
        head[:, 1],
        head[:, 2] > 0,
    )


def carry_on(batch: Batch, which: Ints, found: Solutions, chosen: Any, steps: int, tolerance: float) -> None:
    """Run the `chosen` lanes of `found` further, in place."""
    if np.any(chosen):
        put(found, chosen, solve(batch, which[chosen], found.x[chosen], steps, tolerance))
