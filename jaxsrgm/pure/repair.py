"""Further passes for the few solutions that the fast objective cannot be trusted with."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.frame import Frame
from jaxsrgm.pure.likelihood import cancels, may_cancel
from jaxsrgm.pure.objective import Objective, named, on_grid
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.search import Found, Task, search
from jaxsrgm.pure.solver import Solutions, unsolved
from jaxsrgm.pure.verdict import CONVERGED, FAILED
from jaxsrgm_kernels.solvers.lanes import in_chunks


class Flaws(NamedTuple):
    """For each data set, whether its solution has a flaw; and whether any has."""

    each: Array
    any: Array


def _flaws(each: Array, best: Solutions) -> Flaws:
    each &= jnp.isfinite(best.value)
    return Flaws(each, each.any())


def falling(static: tuple[Objective, Frame], obs: Observations, table: Array) -> Flaws:
    """Whether the intensity is negative anywhere over the data."""
    model, best, faults = static[0].space.model, Solutions(static[1], table), obs.faults

    def falls(chunk: tuple[Array, Array, Array]) -> Array:
        params, end, faults = chunk
        t = end * np.linspace(0, 1, 769)[1:, None]
        return jnp.any(
            on_grid(model.formula_of("intensity"), t, named(model, params)) * end < -1e-12 * faults, 0
        )

    sets = best.params, jnp.broadcast_to(obs.end, faults.shape), faults
    return _flaws(in_chunks(falls, sets, len(faults), 16), best)


def cancelling(static: tuple[Objective, Frame], obs: Observations, table: Array) -> Flaws:
    """Whether faults were found where m(t) is so level that its increment is rounding error."""
    objective, best = static[0], Solutions(static[1], table)
    model = objective.space.model
    return _flaws(cancels(model, named(model, best.params), objective.reading.on_axis(obs)), best)


def preferring(_: None, chosen: Array, new: Found, old: Found) -> Found:
    """`new` for the `chosen` data sets, and `old` for the rest."""
    found: Found = jax.tree.map(lambda a, b: jnp.where(chosen, a, b), new, old)
    return found


def refusing(frame: Frame, chosen: Array, found: Found) -> Found:
    """`found`, with the `chosen` data sets as failed."""
    nothing = unsolved(frame, len(found.tendencies))[:, None]
    return found._replace(
        best=jnp.where(chosen, nothing, found.best), status=jnp.where(chosen, FAILED, found.status)
    )


def unsettled(scouts: int, found: Found, wanted: Array) -> Flaws:
    """Whether the scouts disagree, or have not found an interior optimum."""
    each = wanted & ((found.status != CONVERGED) | (found.reached[0] < scouts))
    return Flaws(each, each.any())


def scouted(run: Executor, problem: Problem, objective: Objective, obs: Observations, task: Task) -> Found:
    """The search, which stops after its scouts for each data set on which they settle the matter."""
    if problem.scouting is None:
        return search(run, problem, objective, obs, task)
    found = search(run, problem.scouting, objective, obs, task)
    doubts = run.call(unsettled, problem.scouting.starts, found, task.wanted)

    def in_full(found: Found) -> Found:
        new = search(run, problem, objective, obs, task._replace(wanted=doubts.each))
        return run.call(preferring, None, doubts.each, new, found)

    return run.when(doubts.any, in_full, found)


def repaired(
    run: Executor,
    objective: Objective,
    frame: Frame,
    obs: Observations,
    task: Task,
    searched: Callable[..., Found],
) -> Found:
    """`searched(objective, task)`, run again with a costlier objective where a solution needs one."""
    model, static, found = objective.space.model, (objective, frame), searched(objective, task)

    def again(flaws: Flaws, found: Found, guard: Any, **changes: Any) -> Found:
        def step(found: Found) -> Found:
            new = searched(replace(objective, **changes), task._replace(wanted=flaws.each, guard=guard))
            return run.call(preferring, None, flaws.each, new, found)

        return run.when(flaws.any, step, found)

    guard = task.guard
    if model.may_fall:
        guard, _ = falls = run.call(falling, static, obs, found.best)
        found = again(falls, found, guard, guarded=True)
    if may_cancel(model, objective.reading):
        flaws = run.call(cancelling, static, obs, found.best)
        found = again(flaws, found, guard, integrated=True, guarded=model.may_fall)
    if model.may_fall:
        found = run.call(refusing, frame, run.call(falling, static, obs, found.best).each, found)
    return found
