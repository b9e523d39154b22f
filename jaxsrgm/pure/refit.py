"""Fitting many data sets that resemble one already fitted, each to its own global optimum.

A full search for each would be wasteful, and a start from the parent's optimum alone would miss optima
that only the resample has. So each data set starts from the likeliest candidate of a library that covers the
whole space, and from any distant rival. A pilot run comes first, in which some data sets start from many
regions, and their optima join the library. Unless the first starts sufficed, a trial then repeats it from
those alone, and shows whether more are needed.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.pure import library as libraries
from jaxsrgm.pure import patch as patches
from jaxsrgm.pure.estimation import Estimated, concluded
from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.frame import Frame, Ranges
from jaxsrgm.pure.layout import Layout
from jaxsrgm.pure.library import JOINED, MOST, OPTIMUM, PILOT, PILOT_SETS, READY, TRIAL, Choice, Library
from jaxsrgm.pure.objective import Objective
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Pool, Reading, pooled
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.repair import repaired
from jaxsrgm.pure.rounds import OWN, REFIT_TOLERANCE, Ending, Ground, Walk, walked
from jaxsrgm.pure.search import Found, Task
from jaxsrgm.pure.solver import Request, Solutions, Solver

_SAME = 4e-4  # log-likelihoods this near count as one optimum
_ROUGH = 1e-4  # the tolerance of each of several starts. Only the best is then taken further
_STEPS = 40
COPIES = 3  # of a data set in the pilot run, so that five starts take one round

Libraries = tuple[Library, ...]
"""The library of a fit, then that of its effort stage if it has one."""


class _Memory(NamedTuple):
    """`needed` counts the starts up to the one that gave the best solution, and a close rival as none.

    Data sets that have `copies` need only their best start, with no polish and no verdict.
    """

    points: Array
    choice: Choice
    wanted: Array
    starts: Array
    needed: Array
    copies: Array


def _lanes(frame: Frame) -> int:
    """The starts of one data set that run in one round."""
    return max(frame.k, 16 if frame.per_lane else 2)


def _numbers(memory: _Memory, turn: Any, lanes: int) -> Array:
    """The number of the start in each lane of a round."""
    copy = jnp.arange(len(memory.wanted), dtype=jnp.int32) % memory.copies
    return jnp.asarray((turn * memory.copies + copy) * lanes + np.arange(lanes, dtype=np.int32)[:, None])


def _request(memory: _Memory, number: Any, lost: Any) -> Request:
    """Some starts of each data set: its best candidate; the far one; the parent's optimum; each region's."""
    choice = memory.choice
    chosen = jnp.where(number == 1, choice.far, OPTIMUM)

    def with_leaders(chosen: Array) -> Array:
        place = jnp.sum(choice.leaders[:, None] > choice.leaders, axis=0)
        leader = jnp.sum(jnp.where(place[:, None] == number - 3, choice.leaders[:, None], 0), axis=0)
        return jnp.where(number > 2, libraries.candidate(leader), chosen).astype(chosen.dtype)

    chosen = lax.cond(jnp.any(number > 2), with_leaders, lambda same: same, chosen)
    due = (number < memory.starts) | ((number == 1) & choice.far_is_close) | (lost & (number < MOST))
    return Request.of(
        jnp.where(number == 0, choice.first[:, None], memory.points[:, chosen]),
        memory.wanted & due,
        _STEPS,
        jnp.where(memory.starts > 1, _ROUGH, REFIT_TOLERANCE),
    )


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
    memory = _Memory(
        library.points, choice, wanted, library.starts, jnp.zeros(len(wanted), jnp.int32), library.copies
    )
    pool = pool if reading.kind == "counts" else pool.by_length()
    return pool, Walk.of(frame, ranges, _request(memory, _numbers(memory, 0, _lanes(frame)), False), memory)


def _started(ending: Ending, ground: Ground, walk: Walk, found: Solutions) -> Walk:
    """Keep the best start so far. Go on to more if they are due, or for data sets that have none."""
    memory, best, lanes = walk.memory, Solutions(ending.frame, walk.best), len(found.value)
    number = _numbers(memory, walk.turn, lanes)
    found = Solutions(ending.frame, jnp.where(walk.request.ran(found), found.table, walk.best[:, None]))
    new = Solutions(ending.frame, found.best())
    near = new.value + _SAME * new.unit
    first = jnp.min(jnp.where(found.value <= near, number, MOST), axis=0)
    needed = jnp.where((first == 1) & memory.choice.far_is_close, 0, first) + 1
    memory = memory._replace(needed=jnp.where(near < best.value, needed, memory.needed))
    table = jnp.where(new.value < best.value, new.table, best.table)
    walk = walk._replace(best=table, turn=walk.turn + 1, memory=memory)
    lost, tried = (
        memory.wanted & ~jnp.isfinite(Solutions(ending.frame, table).value),
        walk.turn * memory.copies * lanes,
    )
    result: Walk = lax.cond(
        (tried < memory.starts) | (lost.any() & (tried < MOST)),
        lambda: walk.then(OWN, _request(memory, _numbers(memory, walk.turn, lanes), lost)),
        lambda: ending.start(ground, walk)._replace(going=memory.copies == 1),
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
            run, Solver((objective,), layout), 0, pool, ranges, advance, Ending(frame, "rough"), walk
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
    table = run.call(
        libraries.scoring, problem.space, library.points, library.edges, library.facts, library.columns
    )
    return library._replace(scoring=table)


def stocked(run: Executor, problem: Problem, obs: Observations, parent: Estimated) -> Libraries:
    """The libraries for data sets like `obs`, whose own fit is `parent`, ready for the pilot run."""
    shelves = []
    for own, fitted in _stages(problem, parent):
        data, effort = (
            obs if own is problem else obs.effort_as_faults(),
            fitted.effort and fitted.effort.outcome.params,
        )
        static = own.frame, own.objective.reading
        spread = libraries.spread(tuple(own.shift))
        library = run.call(libraries.stock, static, data, own.ranges, fitted.found, effort, spread)
        if patches.suits(own.objective, len(obs.times)):
            library = library._replace(patch=patches.blank(own.frame.k, obs))
        shelves.append(_tabulated(run, own, library))
    return tuple(shelves)


def patched(run: Executor, problem: Problem, obs: Observations, shelves: Libraries, count: Any) -> Libraries:
    """The libraries with their patches, after a pilot run of `count` data sets like `obs`."""
    library = shelves[0]
    if library.patch is None:
        return shelves
    patch = run.call(libraries.patch, problem.space, library.points, count, obs, library.facts)
    return (library._replace(patch=patch),)


class Lesson(NamedTuple):
    """For each data set of the pilot run: the value that counts as its optimum, and the starts it took."""

    value: Array
    needed: Array


def no_lessons(shelves: Libraries) -> tuple[Lesson, ...]:
    """What is known before the pilot run."""
    return (Lesson(*(np.zeros(PILOT_SETS, kind) for kind in (float, np.int32))),) * len(shelves)  # type: ignore[arg-type]


def learn(frame: Frame, library: Library, lesson: Lesson, found: Found) -> tuple[Library, Lesson]:
    """The library after the pilot run, or after its trial."""
    lanes = jnp.arange(PILOT_SETS) * library.copies + jnp.minimum(
        np.arange(COPIES)[:, None], library.copies - 1
    )
    copies = Solutions(frame, found.best.at[:, lanes].get(mode="clip"))
    best, reached = Solutions(frame, copies.best()), found.reached.at[lanes].get(mode="clip")
    needed = jnp.min(jnp.where(copies.value <= best.value + _SAME * best.unit, reached, MOST), axis=0)
    optima = jnp.where(jnp.isfinite(best.value), best.point, library.points[:, OPTIMUM, None])
    piloted = library._replace(
        points=library.points.at[:, JOINED : JOINED + PILOT_SETS].set(optima),
        starts=jnp.int32(1),
        copies=jnp.int32(1),
        phase=jnp.int32(jnp.where(jnp.any(needed > 1), TRIAL, READY)),
    )
    # One whose first start did not do in the trial may have done with it in the pilot run, by luck.
    most = jnp.max(jnp.where(best.value > lesson.value, jnp.maximum(lesson.needed, 3), 1))
    tried = library._replace(
        starts=jnp.where(most > 1, jnp.minimum(most + 2, MOST), 1), phase=jnp.int32(READY)
    )
    after = jax.tree.map(partial(jnp.where, library.phase == PILOT), piloted, tried)
    value = jnp.where(jnp.isfinite(best.value), best.value + _SAME * best.unit, jnp.inf)
    return after, Lesson(value, needed)


def learned(
    run: Executor, problem: Problem, shelves: Libraries, lessons: tuple[Lesson, ...], fitted: Estimated
) -> tuple[Libraries, tuple[Lesson, ...]]:
    """`learn` for each stage of the fits `fitted`."""
    stages = _stages(problem, fitted)
    pairs = [
        run.call(learn, own.frame, *known, result.found)
        for (own, result), *known in zip(stages, shelves, lessons, strict=True)
    ]
    tabulated = tuple(
        _tabulated(run, own, library) for (own, _), (library, _) in zip(stages, pairs, strict=True)
    )
    return tabulated, tuple(lesson for _, lesson in pairs)
