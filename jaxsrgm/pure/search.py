"""The global search: many starts on each of many data sets."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.pure import first_stages
from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.frame import Frame, Ranges, space_filling, start_range
from jaxsrgm.pure.layout import LONG, Layout
from jaxsrgm.pure.objective import Objective
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Pool, Reading, break_count, pooled
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.rounds import OWN, Ending, Ground, Walk, walked
from jaxsrgm.pure.solver import Request, Solutions, Solver, unsolved

OPTIMA = 12  # distinct optima that are kept
_SAME = 1e-3  # log-likelihoods this near count as one optimum
_SCATTER = 0.1  # of starts about their line
_MERGED = 240  # periods in which long data are searched


class Found(NamedTuple):
    """For each data set: the best solution with its verdict, the distinct optima, and the starts at each.

    The first optimum is the best solution before its last polish.
    """

    best: Any
    status: Any
    tendencies: Any
    optima: Any
    reached: Any


class Task(NamedTuple):
    """Which data sets to search, and what they are given.

    Attributes:
        wanted: Whether each is searched.
        guard: Whether a falling curve is penalised for each.
        effort: The parameters from the effort stage, if there is one.
        hint: For a joint fit, the coordinates of those parameters, and NaN for the others.
    """

    wanted: Any
    guard: Any
    effort: Any = None
    hint: Any = None


class _Memory(NamedTuple):
    """All lanes' solutions so far, the starts that each lane stands for, and in the end the optima."""

    lanes: Array
    weights: Array
    optima: Array
    reached: Array


class _Opening(NamedTuple):
    frame: Frame
    reading: Reading
    block: int
    lanes: int
    starts: int
    skips_idle: bool


def starts(frame: Frame, pool: Pool, ranges: Ranges, u: Any) -> Array:
    """The points `u` of the unit cube, as starts for each data set."""
    facts = pool.facts
    first, last = (ends[:, None] for ends in start_range(ranges, facts.scales.faults, facts.low, facts.high))
    if frame.lines:  # the first coordinate says how far along its line a start is
        own = np.array(frame.lines)[np.arange(u.shape[1]) % len(frame.lines)].T[..., None]
        (first, last), u = own + 0 * first, u[:1] * (1 - _SCATTER * (1 - u))
    x = first + u[: frame.k, :, None] * (last - first)
    if not frame.per_lane:
        return jnp.asarray(x)
    chosen = (jnp.sort(u[frame.k :], axis=0)[..., None] * break_count(facts.rows)).astype(int)
    return jnp.concatenate([x, jnp.take_along_axis(pool.break_times, chosen, axis=1)])


def _opened(
    opening: _Opening, obs: Observations, ranges: Ranges, task: Task, choose: Any, steps: Any
) -> tuple[Pool, Walk]:
    frame = opening.frame
    pool = pooled(frame, opening.reading, opening.block, obs, ranges, task.effort)
    pool = pool._replace(facts=pool.facts._replace(guard=task.guard * 1.0))
    pool = pool.without_idle_runs() if opening.skips_idle else pool
    point, weights = choose(pool)
    weights = jnp.where(task.wanted & (pool.facts.scales.faults > 0), weights, 0).astype(jnp.int32)
    rows = unsolved(frame, ranges.domain.shape[1])[:, None, None]
    optima = jnp.tile(rows, (1, OPTIMA, weights.shape[1]))
    memory = _Memory(
        jnp.tile(rows, (1, *weights.shape)), weights, optima, jnp.zeros(optima.shape[1:], jnp.int32)
    )
    return pool, Walk.of(frame, ranges, Request.of(point, weights > 0, steps, 1e-7, _SAME / 5), memory)


def begin(
    opening: _Opening,
    obs: Observations,
    ranges: Ranges,
    task: Task,
    shift: Array,
    part: Array,
    count: Array,
    steps: Array,
) -> tuple[Pool, Walk]:
    """The search of one part of `count` starts."""
    index = part * opening.starts + np.arange(opening.lanes)

    def choose(pool: Pool) -> tuple[Array, Array]:
        u = space_filling(index, shift)
        if opening.frame.lines:
            u = jnp.concatenate([space_filling(index, shift[:1]), u[1:]])
        point = starts(opening.frame, pool, ranges, u)
        if task.hint is not None:  # half of the starts begin at the effort curve's own optimum
            hint = jnp.pad(task.hint, ((0, opening.frame.per_lane), (0, 0)), constant_values=jnp.nan)[:, None]
            point = jnp.where(jnp.isfinite(hint) & (index % 2 == 0)[:, None], hint, point)
        return point, (index < jnp.minimum(count, (part + 1) * opening.starts))[:, None]

    return _opened(opening, obs, ranges, task, choose, steps)


def resume(
    opening: _Opening, obs: Observations, ranges: Ranges, task: Task, rough: Found
) -> tuple[Pool, Walk]:
    """The search that takes the better optima of merged periods to all rows."""
    optima, spare = Solutions(opening.frame, rough.optima), (0, opening.lanes - OPTIMA)
    weights = jnp.where(optima.value <= optima.value[0] + 30 * optima.unit[0], rough.reached, 0)
    chosen = jnp.pad(optima.point, ((0, 0), spare, (0, 0))), jnp.pad(weights, (spare, (0, 0)))
    return _opened(opening, obs, ranges, task, lambda _: chosen, 100)


def distinct(found: Solutions, weights: Array) -> tuple[Array, Array]:
    """The best lane of each distinct optimum of each data set, and the weight of all that reach it."""
    best = Solutions(found.frame, found.best())
    near = _SAME * best.unit
    usable = (weights > 0) & (~found.unfinished | (found.value <= best.value + near))

    def take(left: Array, _: None) -> tuple[Array, tuple[Array, Array]]:
        same = jnp.isfinite(left) & (left <= jnp.min(left, axis=0) + near)
        reached = jnp.sum(jnp.where(same, weights, 0), axis=0, dtype=jnp.int32)
        return jnp.where(same, jnp.inf, left), (jnp.argmin(left, axis=0), reached)

    _, (lanes, reached) = lax.scan(take, jnp.where(usable, found.value, jnp.inf), length=OPTIMA)
    return jnp.take_along_axis(found.table, lanes[None], axis=1), reached


def _started(ending: Ending, ground: Ground, walk: Walk, found: Solutions) -> Walk:
    """Every start has run a little way. The most promising of those that are not done go on."""
    rank = jnp.sum(found.value[:, None] < found.value, axis=0)
    promising = rank < jnp.maximum(jnp.sum(walk.memory.weights > 0, axis=0) // 6, 8)
    request = Request.of(found.point, found.unfinished & promising & (ending.polish != "none"), 200, 1e-9)
    return walk.then(OWN + 1, request, memory=walk.memory._replace(lanes=found.table))


def _descended(ending: Ending, ground: Ground, walk: Walk, found: Solutions) -> Walk:
    lanes = Solutions(ending.frame, jnp.where(walk.request.ran(found), found.table, walk.memory.lanes))
    # A lane that is stuck on a slope, where the curvature overflows, has found no optimum.
    bends = jnp.abs(jnp.moveaxis(jnp.diagonal(lanes.hessian, axis1=0, axis2=1), -1, 0))
    inside = (lanes.x > ground.facts.low[:, None]) & (lanes.x < ground.facts.high[:, None])
    stuck = jnp.any(inside & (lanes.gradient**2 > _SAME * lanes.unit * (bends + 1)), axis=0)
    marked = Solutions(ending.frame, lanes.with_unfinished(lanes.unfinished | stuck))
    optima, reached = distinct(marked, walk.memory.weights)
    memory = walk.memory._replace(optima=optima, reached=reached)
    return ending.start(ground, walk._replace(best=optima[:, 0], memory=memory))


def advance(ending: Ending, ground: Ground, walk: Walk, table: Array) -> Walk:
    """The next move of a search."""
    return ending.advance([partial(_started, ending), partial(_descended, ending)], ground, walk, table)


def combine(frame: Frame, parts: Found) -> Found:
    """What the parts of the starts found, together."""

    def side_by_side(rows: Array) -> Array:
        return jnp.moveaxis(rows, 0, -3).reshape(*rows.shape[1:-2], -1, rows.shape[-1])

    optima = jnp.concatenate([parts.best[:, :, None], parts.optima[:, :, 1:]], axis=2)
    winner = jnp.argmin(Solutions(frame, parts.best.swapaxes(0, 1)).value, axis=0)
    best, status, tendencies = (
        jnp.take_along_axis(rows, jnp.expand_dims(winner, range(rows.ndim - 1)), axis=0)[0]
        for rows in parts[:3]
    )
    return Found(
        best,
        status,
        tendencies,
        *distinct(Solutions(frame, side_by_side(optima)), side_by_side(parts.reached)),
    )


def merge_periods(periods: int, obs: Observations) -> Observations:
    """See `Observations.merged`."""
    return obs.merged(periods)


def starts_of_part(problem: Problem, breadth: int) -> int:
    """How many starts run as one part. Few sizes are used, so that code is shared."""
    model = problem.model
    most = (4 if model.phases else 32 if model.refined else 256) * min(breadth, 8)
    return next(
        (size for size in (4, 32, 96, 256) if problem.starts <= size <= most and (size > 4 or model.starts)),
        most,
    )


def search(run: Executor, problem: Problem, objective: Objective, obs: Observations, task: Task) -> Found:
    """Search the data sets `obs` from all of the problem's starts."""
    frame, ranges, settings = problem.frame, problem.ranges, problem.settings
    ending = Ending(frame, "all" if settings.polish or settings.optimizer == "newton" else "none")

    family = problem.family_of(objective)

    def prepared(starts: int) -> tuple[Solver, _Opening]:
        lanes = max(starts, frame.k)  # the verdict probes each coordinate in a lane of its own
        layout = Layout.of(objective.space, lanes * len(task.wanted), len(obs.times), run.breadth)
        return Solver(family, layout), _Opening(
            frame, objective.reading, layout.block, lanes, starts, objective.skips_idle
        )

    def finished(solver: Solver, pool: Pool, walk: Walk) -> Found:
        walk = walked(run, solver, family.index(objective), pool, ranges, advance, ending, walk)
        return Found(walk.best, walk.status, walk.tendencies, walk.memory.optima, walk.memory.reached)

    if len(obs.times) > LONG and not objective.reading.by_row:
        counted = replace(objective, reading=replace(objective.reading, kind="counts"))
        rough = search(run, problem, counted, run.call(merge_periods, _MERGED, obs), task)
        solver, opening = prepared(OPTIMA)
        return finished(solver, *run.call(resume, opening, obs, ranges, task, rough))

    solver, opening = prepared(starts_of_part(problem, run.breadth))
    count, steps = np.int32(problem.starts), np.int32(1 if ending.polish == "none" else 40)

    def part(number: Any) -> Found:
        pool, walk = run.call(begin, opening, obs, ranges, task, problem.shift, number, count, steps)
        request = first_stages.moved(run, problem, solver, pool, walk.request)
        return finished(solver, pool, walk._replace(request=request))

    parts = -(-problem.starts // opening.starts)
    return part(np.int32(0)) if parts == 1 else run.call(combine, frame, run.each(part, parts, Found))
