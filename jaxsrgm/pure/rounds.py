"""A search as rounds of the solver, and the rounds with which every search ends.

After each round, a move reads the solver's result and makes the next request. So the solver, which is most
of the code, stands in a program once, however many rounds there are.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.pure import verdict
from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.frame import Frame, Ranges
from jaxsrgm.pure.pool import BREAK_TIMES, Facts, Pool, break_count
from jaxsrgm.pure.solver import Request, Solutions, Solver, solve, unsolved

# The move that reads the next result. A kind of search numbers its own moves from `OWN`.
POLISHED, PROBED, SWEPT, OWN = range(4)
REFIT_TOLERANCE = 1e-8
_CLOSEST = 500  # a change point is placed to within this part of the step between its first times
_SWEEPS = 4  # passes over several change points


class Walk(NamedTuple):
    """The state of a search between two rounds.

    Attributes:
        going: Whether there is another round.
        move: The move that follows it.
        request: That round's work.
        turn: How often the move has been repeated.
        idle: How often it has been repeated without any gain.
        best: The best solution of each data set.
        status: Its status, at the end.
        reasons: Why each of its directions is probed.
        tendencies: What becomes of each of its parameters, at the end.
        memory: Whatever a kind of search keeps for itself.
    """

    going: Array
    move: Array
    request: Request
    turn: Array
    idle: Array
    best: Array
    status: Array
    reasons: Array
    tendencies: Array
    memory: Any

    @classmethod
    def of(cls, frame: Frame, ranges: Ranges, request: Request, memory: Any) -> Walk:
        """A search that begins with `request` and the first of its own moves."""
        sets, width, zero = request.steps.shape[1], ranges.domain.shape[1], jnp.int32(0)
        best = jnp.tile(unsolved(frame, width)[:, None], sets)
        codes = (jnp.zeros((*rows, sets), jnp.int8) for rows in ((), (frame.k,), (width,)))
        return cls(jnp.array(True), jnp.int32(OWN), request, zero, zero, best, *codes, memory)  # type: ignore[call-arg]

    def then(self, move: int, request: Request, **changes: Any) -> Walk:
        """This walk with its next round."""
        return self._replace(move=jnp.int32(move), request=request, **changes)


class Ground(NamedTuple):
    """What the moves know of the problem and the data sets."""

    facts: Facts
    break_times: Array
    ranges: Ranges


Move = Callable[[Ground, Walk, Solutions], Walk]


class Ending(NamedTuple):
    """How a search ends.

    Attributes:
        frame: The shape of the search.
        polish: Which best solutions Newton's method takes further: `all`, the `rough` ones, or `none`.
    """

    frame: Frame
    polish: str

    def start(self, ground: Ground, walk: Walk) -> Walk:
        """Go on from `walk.best`."""
        if self.frame.per_lane and self.polish != "none":
            return self._sweep(ground, walk._replace(turn=jnp.int32(0)))
        return self._polish(walk)

    def advance(self, own: Sequence[Move], ground: Ground, walk: Walk, table: Array) -> Walk:
        """Make the move that is due, of these and a search's `own`.

        A round without work is skipped, so a move must read only the lanes that `walk.request` ran.
        """
        moves = [self._polished, self._probed, *[self._swept] * bool(self.frame.per_lane), *own]
        found = Solutions(self.frame, table)

        def move(state: tuple[Walk, Array]) -> tuple[Walk, Array]:
            due = state[0].move - (not self.frame.per_lane) * (state[0].move > SWEPT)
            after = lax.switch(
                due, [lambda walk, own=own: own(ground, walk, found) for own in moves], state[0]
            )
            return after, after.going & ~jnp.any(after.request.steps > 0)

        return lax.while_loop(lambda state: state[1], move, (walk, jnp.array(True)))[0]

    def _grid_turns(self, walk: Walk) -> int:
        """The rounds that it takes to try all of a change point's first times."""
        return -(-BREAK_TIMES // len(walk.request.steps))

    def _turns(self, walk: Walk) -> int:
        """The rounds for one change point: those, and then ever closer around the best."""
        return self._grid_turns(walk) + math.ceil(math.log(_CLOSEST) / math.log(len(walk.request.steps) / 2))

    def _sweep(self, ground: Ground, walk: Walk) -> Walk:
        """Try further times for one change point, from the best solution."""
        best, lanes = Solutions(self.frame, walk.best), len(walk.request.steps)
        which, part = walk.turn // self._turns(walk) % self.frame.per_lane, walk.turn % self._turns(walk)
        grid, now, tried = (
            ground.break_times[which],
            best.point[self.frame.k + which],
            part * lanes + np.arange(lanes),
        )
        # The likelihood has a corner or a step at each row's end, so Newton's method is of no use here.
        zoom = part - self._grid_turns(walk)
        earlier = jnp.max(jnp.where(grid < now, grid, grid[0]), axis=0)
        later = jnp.min(jnp.where(grid > now, grid, grid[-1]), axis=0)
        reach = jnp.maximum(now - earlier, later - now) * (2 / lanes) ** jnp.maximum(zoom, 0)
        closer = jnp.clip(now + np.linspace(-1, 1, lanes)[:, None] * reach, grid[0], grid[-1])
        times = jnp.where(zoom < 0, grid.at[tried].get(mode="clip"), closer)
        moved = np.arange(len(best.point))[:, None, None] == self.frame.k + which
        wanted = jnp.isfinite(best.value) & ((zoom >= 0) | (tried[:, None] < break_count(ground.facts.rows)))
        return walk.then(SWEPT, Request.of(jnp.where(moved, times, best.point[:, None]), wanted, 100, 1e-9))

    def _swept(self, ground: Ground, walk: Walk, found: Solutions) -> Walk:
        best, rival = Solutions(self.frame, walk.best), Solutions(self.frame, found.best())
        better = walk.request.ran(found).any(axis=0) & (rival.value < best.value - 1e-6 * best.unit)
        idle = jnp.where(better.any(), 0, walk.idle + 1)
        walk = walk._replace(best=jnp.where(better, rival.table, best.table), turn=walk.turn + 1, idle=idle)
        cycle = self._turns(walk) * self.frame.per_lane
        over = (idle >= cycle) | (walk.turn >= cycle * (_SWEEPS if self.frame.per_lane > 1 else 1))
        result: Walk = lax.cond(over, self._polish, partial(self._sweep, ground), walk)
        return result

    def _polish(self, walk: Walk) -> Walk:
        best, first = Solutions(self.frame, walk.best), np.arange(len(walk.request.steps))[:, None] == 0
        rough = best.unfinished | (walk.request.tolerance > REFIT_TOLERANCE) | (self.frame.per_lane > 0)
        wanted = jnp.isfinite(best.value) & (rough if self.polish == "rough" else self.polish == "all")
        steps, tolerance = (1000, 1e-13) if self.polish == "all" else (300, REFIT_TOLERANCE)
        return walk.then(POLISHED, Request.of(best.point[:, None], first & wanted, steps, tolerance))

    def _polished(self, ground: Ground, walk: Walk, found: Solutions) -> Walk:
        before, after = Solutions(self.frame, walk.best), Solutions(self.frame, found.table[:, 0])
        table = after.table
        if self.polish == "all":  # one that ran out of steps and hardly gained only crawls along a limit
            table = after.with_unfinished(after.unfinished & (after.value < before.value - 0.05 * after.unit))
        best = Solutions(self.frame, jnp.where(walk.request.ran(found)[0], table, before.table))
        status, steps, reasons = verdict.judge(best, ground.facts, ground.ranges)
        spare = len(walk.request.steps) - self.frame.k
        point = best.point[:, None] + jnp.pad(steps, ((0, self.frame.per_lane), (0, spare), (0, 0)))
        wanted = jnp.pad(reasons > 0, ((0, spare), (0, 0)))
        judged = {"best": best.table, "status": status, "reasons": reasons}
        return walk.then(PROBED, Request.of(point, wanted, 1, 1.0), going=wanted.any(), **judged)

    def _probed(self, ground: Ground, walk: Walk, found: Solutions) -> Walk:
        probes = Solutions(self.frame, found.table[:, : self.frame.k])
        reasons = jnp.where(jnp.isfinite(probes.value), walk.reasons, 0)
        tendencies = verdict.tendencies(
            Solutions(self.frame, walk.best), probes.params, reasons, ground.ranges
        )
        return walk._replace(going=jnp.array(False), tendencies=tendencies)


def walked(
    run: Executor,
    solver: Solver,
    member: int,
    pool: Pool,
    ranges: Ranges,
    advance: Any,
    ending: Ending,
    walk: Walk,
) -> Walk:
    """`walk` at its end. The stage `advance(ending, ground, walk, table)` makes its moves."""
    ground = Ground(pool.facts, pool.break_times, ranges)

    def one_round(walk: Walk) -> Walk:
        table = run.call(solve, solver, np.int32(member), pool, walk.request)
        result: Walk = run.call(advance, ending, ground, walk, table)
        return result

    return run.repeat(lambda walk: walk.going, one_round, walk)
