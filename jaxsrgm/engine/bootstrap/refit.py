"""Fitting many data sets that resemble one already fitted, each to its own global optimum.

A full search for each would be wasteful, and a start from the parent's optimum alone would miss optima that
only the resample has. So each data set starts from the likeliest of candidates that cover the whole space,
and from any distant rival. The pilot run says whether more starts are needed.
"""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.engine.bootstrap.candidates import (
    MOST,
    OPTIMUM,
    Choice,
    StartCandidates,
    candidate,
    choose,
)
from jaxsrgm.engine.executor import Executor
from jaxsrgm.engine.problem.batch import DataBatch, DataView, batch_of
from jaxsrgm.engine.problem.problem import Problem
from jaxsrgm.engine.problem.shape import Ranges, SearchShape
from jaxsrgm.engine.search.estimation import Estimated, concluded
from jaxsrgm.engine.search.multistart import SearchResult, Task
from jaxsrgm.engine.search.repair import repaired
from jaxsrgm.engine.search.rounds import (
    OWN,
    REFIT_TOLERANCE,
    Refinement,
    SearchContext,
    SearchState,
    run_rounds,
)
from jaxsrgm.engine.solve.solver import Request, Solutions, Solver
from jaxsrgm.engine.tuning.layout import Layout
from jaxsrgm.likelihoods.base import Likelihood
from jaxsrgm.likelihoods.observations import Observations
from jaxsrgm_kernels.arrays import Tensor

SAME = 4e-4  # log-likelihoods this near count as one optimum
_ROUGH = 1e-4  # the tolerance of each of several starts. Only the best is then taken further
_STEPS = 40

Prepared = tuple[StartCandidates, ...]
"""The candidates of a fit, then those of its effort stage if it has one."""


class _Memory(NamedTuple):
    """`needed` counts the starts up to the one that gave the best solution, and a close rival as none.

    Data sets that have `copies` need only their best start, with no polish and no verdict.
    """

    points: Array
    choice: Choice
    wanted: Tensor
    starts: Array
    needed: Array
    copies: Tensor


def _lanes(shape: SearchShape) -> int:
    """The starts of one data set that run in one round."""
    return max(shape.k, 16 if shape.per_lane else 2)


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
        return jnp.where(number > 2, candidate(leader), chosen).astype(chosen.dtype)

    chosen = lax.cond(jnp.any(number > 2), with_leaders, lambda same: same, chosen)
    due = (number < memory.starts) | ((number == 1) & choice.far_is_close) | (lost & (number < MOST))
    return Request.of(
        jnp.where(number == 0, choice.first[:, None], memory.points[:, chosen]),
        memory.wanted & due,
        _STEPS,
        jnp.where(memory.starts > 1, _ROUGH, REFIT_TOLERANCE),
    )


def begin(
    static: tuple[SearchShape, DataView, Likelihood, Layout],
    obs: Observations,
    ranges: Ranges,
    task: Task,
    candidates: StartCandidates,
) -> tuple[DataBatch, SearchState[_Memory]]:
    """Score the candidates for each data set, and request its first starts."""
    shape, view, likelihood, layout = static
    batch = batch_of(shape, view, layout.block, obs, ranges, task.effort).guarded(task.guard)
    wanted = task.wanted & (batch.stats.scales.faults > 0)
    count = jnp.max(jnp.where(wanted, np.arange(1, len(wanted) + 1, dtype=np.int32), 0))
    choice = choose(candidates, likelihood, view.clock.on_axis(obs), count, layout.chunk)
    memory = _Memory(
        candidates.points,
        choice,
        wanted,
        candidates.starts,
        jnp.zeros(len(wanted), jnp.int32),
        candidates.copies,
    )
    batch = batch.by_length() if len(obs.rows) > len(obs.end) else batch  # resamples of unequal lengths
    return batch, SearchState.of(
        shape, ranges, _request(memory, _numbers(memory, 0, _lanes(shape)), False), memory
    )


def _started(
    refinement: Refinement, context: SearchContext, state: SearchState[_Memory], found: Solutions
) -> SearchState[_Memory]:
    """Keep the best start so far. Go on to more if they are due, or for data sets that have none."""
    memory, best, lanes = state.memory, Solutions(refinement.shape, state.best), len(found.value)
    number = _numbers(memory, state.turn, lanes)
    found = Solutions(refinement.shape, jnp.where(state.request.ran(found), found.table, state.best[:, None]))
    new = Solutions(refinement.shape, found.best())
    near = new.value + SAME * new.details.unit
    first = jnp.min(jnp.where(found.value <= near, number, MOST), axis=0)
    needed = jnp.where((first == 1) & memory.choice.far_is_close, 0, first) + 1
    memory = memory._replace(needed=jnp.where(near < best.value, needed, memory.needed))
    table = jnp.where(new.value < best.value, new.table, best.table)
    state = state._replace(best=table, turn=state.turn + 1, memory=memory)
    lost, tried = (
        memory.wanted & ~jnp.isfinite(Solutions(refinement.shape, table).value),
        state.turn * memory.copies * lanes,
    )
    result: SearchState[_Memory] = lax.cond(
        (tried < memory.starts) | (lost.any() & (tried < MOST)),
        lambda: state.then(OWN, _request(memory, _numbers(memory, state.turn, lanes), lost)),
        lambda: refinement.start(context, state)._replace(going=memory.copies == 1),
    )
    return result


def advance(
    refinement: Refinement, context: SearchContext, state: SearchState[_Memory], table: Array
) -> SearchState[_Memory]:
    """The next move of a refit."""
    return refinement.advance([partial(_started, refinement)], context, state, table)


def refit(
    run: Executor,
    problem: Problem,
    obs: Observations,
    wanted: Any,
    prepared: Prepared,
    is_effort: bool = False,
) -> Estimated:
    """Fit the `wanted` data sets. In the result, `found.reached` holds the starts that each one needed."""
    shape, ranges = problem.shape, problem.ranges
    task, effort = Task(wanted, np.zeros(len(wanted), bool)), None
    if problem.effort_stage and not problem.joint:
        effort = refit(
            run, problem.effort_stage, obs.effort_as_faults(), wanted, prepared[1:], is_effort=True
        )
        task = task._replace(effort=effort.outcome.params)
    layout = Layout.of(problem.space, len(wanted), len(obs.times), run.breadth)

    def searched(problem: Problem, task: Task) -> SearchResult:
        objective = problem.objective
        static = shape, objective.view, problem.likelihood.reader, layout
        batch, state = run.call(begin, static, obs, ranges, task, prepared[0])
        state = run_rounds(
            run, Solver((objective,), layout), 0, batch, ranges, advance, Refinement(shape, "rough"), state
        )
        no_optima = np.zeros((0, len(wanted)))
        return SearchResult(state.best, state.status, state.tendencies, no_optima, state.memory.needed)

    found = repaired(run, problem, obs, task, searched)
    return concluded(run, problem, obs, found, effort, is_effort)
