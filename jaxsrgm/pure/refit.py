"""Fitting many data sets that resemble one already fitted, each to its own global optimum.

A full search for each would be wasteful, and a start from the parent's optimum alone would miss optima
that only the resample has. So each data set starts from the likeliest candidate of a library that covers the
whole space, and from any distant rival. Two pilot runs come first. The optima of both join the library, and
the second, in which data sets start from many regions, shows whether more starts are needed.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.pure import library as libraries
from jaxsrgm.pure.estimation import Estimated, concluded
from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.frame import Frame, Ranges
from jaxsrgm.pure.layout import Layout
from jaxsrgm.pure.library import OPTIMUM, REGIONS, Choice, Library
from jaxsrgm.pure.objective import Objective
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Pool, Reading, pooled
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.repair import repaired
from jaxsrgm.pure.rounds import OWN, Ending, Ground, Walk, walked
from jaxsrgm.pure.search import Found, Task
from jaxsrgm.pure.solver import Request, Solutions, Solver

_MOST = REGIONS + 3  # starts for one data set
_STEPS, _TOLERANCE = 40, 1e-8
PILOT = 60  # data sets in a pilot run, at most

Libraries = tuple[Library, ...]
"""The library of a fit, then that of its effort stage if it has one."""


class _Memory(NamedTuple):
    """`needed` counts the starts up to the one that gave the best solution, and a close rival as none."""

    points: Array
    choice: Choice
    wanted: Array
    starts: Array
    needed: Array


def _lanes(frame: Frame) -> int:
    """The starts of one data set that run in one round."""
    return max(frame.k, 16 if frame.per_lane else 2)


def _request(memory: _Memory, number: Any, lost: Any) -> Request:
    """Some starts of each data set: its best candidate; the far one; the parent's optimum; each region's."""
    choice = memory.choice
    chosen = jnp.where(number == 0, choice.best, jnp.where(number == 1, choice.far, OPTIMUM))
    if not isinstance(number, np.ndarray) or number.max() > 2:
        place = jnp.sum(choice.leaders[:, None] > choice.leaders, axis=0)
        leader = jnp.sum(jnp.where(place[:, None] == number - 3, choice.leaders[:, None], 0), axis=0)
        chosen = jnp.where(number > 2, libraries.candidate(leader), chosen)
    due = (number < memory.starts) | ((number == 1) & choice.far_is_close) | (lost & (number < _MOST))
    return Request.of(memory.points[:, chosen], memory.wanted & due, _STEPS, _TOLERANCE)


def begin(
    static: tuple[Frame, Reading, Layout], obs: Observations, ranges: Ranges, task: Task, library: Library
) -> tuple[Pool, Walk]:
    """Score the candidates for each data set, and request its first starts."""
    frame, reading, layout = static
    pool = pooled(frame, reading, layout.block, obs, ranges, task.effort)
    pool = pool._replace(facts=pool.facts._replace(guard=task.guard * 1.0))
    wanted = task.wanted & (pool.facts.scales.faults > 0)
    count = jnp.max(jnp.where(wanted, np.arange(1, len(wanted) + 1, dtype=np.int32), 0))
    choice = libraries.choose(library, reading.on_axis(obs), reading.paired, count, layout.chunk)
    memory = _Memory(library.points, choice, wanted, library.starts, jnp.zeros(len(wanted), jnp.int32))
    return pool, Walk.of(frame, ranges, _request(memory, np.arange(_lanes(frame))[:, None], False), memory)


def _started(ending: Ending, ground: Ground, walk: Walk, found: Solutions) -> Walk:
    """Keep the best start so far. Go on to more if they are due, or for data sets that have none."""
    memory, best, lanes = walk.memory, Solutions(ending.frame, walk.best), len(found.value)
    number = walk.turn * lanes + np.arange(lanes, dtype=np.int32)[:, None]
    found = Solutions(ending.frame, jnp.where(walk.request.ran(found), found.table, walk.best[:, None]))
    new = Solutions(ending.frame, found.best())
    near = new.value + 1e-4 * new.unit
    first = jnp.min(jnp.where(found.value <= near, number, _MOST), axis=0)
    needed = jnp.where((first == 1) & memory.choice.far_is_close, 0, first) + 1
    memory = memory._replace(needed=jnp.where(near < best.value, needed, memory.needed))
    table = jnp.where(new.value < best.value, new.table, best.table)
    walk = walk._replace(best=table, turn=walk.turn + 1, memory=memory)
    lost, tried = memory.wanted & ~jnp.isfinite(Solutions(ending.frame, table).value), walk.turn * lanes
    result: Walk = lax.cond(
        (tried < memory.starts) | (lost.any() & (tried < _MOST)),
        lambda: walk.then(OWN, _request(memory, number + lanes, lost)),
        lambda: ending.start(ground, walk),
    )
    return result


def advance(ending: Ending, ground: Ground, walk: Walk, table: Array) -> Walk:
    """The next move of a refit."""
    return ending.advance([partial(_started, ending)], ground, walk, table)


def refit(
    run: Executor, problem: Problem, obs: Observations, wanted: Any, shelves: Libraries, stage: bool = False
) -> Estimated:
    """Fit the `wanted` data sets. In the result, `found.reached` holds the starts that each one needed."""
    frame, ranges, task, effort = (
        problem.frame,
        problem.ranges,
        Task(wanted, np.zeros(len(wanted), bool)),
        None,
    )
    if problem.effort_stage and not problem.joint:
        effort = refit(run, problem.effort_stage, obs.effort_as_faults(), wanted, shelves[1:], stage=True)
        task = task._replace(effort=effort.outcome.params)
    layout = Layout.of(problem.space, len(wanted), len(obs.times), run.breadth)

    def searched(objective: Objective, task: Task) -> Found:
        pool, walk = run.call(begin, (frame, objective.reading, layout), obs, ranges, task, shelves[0])
        walk = walked(
            run, Solver((objective,), layout), 0, pool, ranges, advance, Ending(frame, "unfinished"), walk
        )
        return Found(walk.best, walk.status, walk.tendencies, None, walk.memory.needed)

    found = repaired(run, problem.objective, frame, obs, task, searched)
    return concluded(run, problem, obs, found, effort, stage)


def _stages(problem: Problem, fitted: Estimated) -> list[tuple[Problem, Estimated]]:
    """The fit, then its effort stage if each resample repeats that."""
    if problem.effort_stage and fitted.effort and not problem.joint:
        return [(problem, fitted), (problem.effort_stage, fitted.effort)]
    return [(problem, fitted)]


def _tabulated(run: Executor, problem: Problem, library: Library) -> Library:
    table = run.call(libraries.log_means, problem.space, library.points, library.edges, library.facts)
    return library._replace(log_means=table)


def stocked(run: Executor, problem: Problem, obs: Observations, parent: Estimated) -> Libraries:
    """The libraries for data sets like `obs`, whose own fit is `parent`, ready for the first pilot run."""
    shelves = []
    for own, fitted in _stages(problem, parent):
        data, effort = (
            obs if own is problem else obs.effort_as_faults(),
            fitted.effort and fitted.effort.outcome.params,
        )
        static = own.frame, own.objective.reading
        library = run.call(
            libraries.stock, static, data, own.ranges, fitted.found, effort, libraries.spread(own.shift)
        )
        shelves.append(_tabulated(run, own, library))
    return tuple(shelves)


def learn(frame: Frame, library: Library, found: Found, pilot: Array) -> Library:
    """The library after pilot run 0 or 1."""
    best = Solutions(frame, found.best[:, :PILOT])
    points = jnp.where(jnp.isfinite(best.value), best.point, library.points[:, OPTIMUM, None])
    points = lax.dynamic_update_slice_in_dim(library.points, points, OPTIMUM + 8 + PILOT * pilot, axis=1)
    needed, trial = found.reached.max(), _MOST if frame.k + frame.per_lane > 2 else 5
    starts = jnp.where(pilot == 0, trial, jnp.where(needed > 1, jnp.minimum(needed + 2, _MOST), 1))
    return library._replace(points=points, starts=starts.astype(jnp.int32))


def piloted(run: Executor, problem: Problem, shelves: Libraries, pilot: Any, fitted: Estimated) -> Libraries:
    """The libraries after pilot run 0 or 1, whose result is `fitted`."""
    return tuple(
        _tabulated(run, own, run.call(learn, own.frame, library, result.found, pilot))
        for library, (own, result) in zip(shelves, _stages(problem, fitted), strict=True)
    )
