"""The pilot run of a bootstrap, which finds how many starts its resamples need.

Some resamples start from many regions, and their optima join the candidates. Unless the first starts
sufficed, a trial then repeats the run from those alone, and shows whether more are needed.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsrgm.engine.bootstrap.candidates import (
    JOINED,
    MOST,
    OPTIMUM,
    PILOT,
    PILOT_SETS,
    READY,
    TRIAL,
    StartCandidates,
    gather,
    interpolate,
    scoring,
    spread,
)
from jaxsrgm.engine.bootstrap.refit import SAME, Prepared
from jaxsrgm.engine.executor import Executor
from jaxsrgm.engine.problem.problem import Problem
from jaxsrgm.engine.problem.shape import SearchShape
from jaxsrgm.engine.search.estimation import Estimated
from jaxsrgm.engine.search.multistart import SearchResult
from jaxsrgm.engine.solve.solver import Solutions
from jaxsrgm.likelihoods.observations import Observations
from jaxsrgm.models.clock import Clock
from jaxsrgm_kernels.arrays import Tensor
from jaxsrgm_kernels.solvers import surrogate

COPIES = 3  # of a data set in the pilot run, so that five starts take one round


class PilotResult(NamedTuple):
    """For each data set of the pilot run: the value that counts as its optimum, and the starts it took."""

    value: Tensor = np.zeros(PILOT_SETS)
    needed: Tensor = np.zeros(PILOT_SETS, np.int32)


Progress = tuple[Prepared, tuple[PilotResult, ...]]


def _stages(problem: Problem, fitted: Estimated) -> list[tuple[Problem, Estimated]]:
    """The fit, then its effort stage if each resample repeats that."""
    if problem.effort_stage and fitted.effort and not problem.joint:
        return [(problem, fitted), (problem.effort_stage, fitted.effort)]
    return [(problem, fitted)]


def _scored(run: Executor, problem: Problem, own: StartCandidates) -> StartCandidates:
    table = run.call(scoring, (problem.space, problem.likelihood), own.points, own.bins, own.stats)
    return own._replace(scoring=table)


def _statistics(problem: Problem, obs: Observations) -> int:
    """How many statistics a surrogate takes; 0 unless the objective has some, in few coordinates."""
    sufficient, shape = problem.objective.likelihood.sufficient, problem.shape
    suits = 1 <= shape.k <= 2 and not shape.per_lane and problem.model.clock == Clock()
    return sufficient.size(obs) if sufficient and suits else 0


def opening(run: Executor, problem: Problem, obs: Observations, parent: Estimated, copies: int) -> Progress:
    """The state before the pilot run, for data sets like `obs`, whose own fit is `parent`."""
    prepared = []
    for own, fitted in _stages(problem, parent):
        data = obs if own is problem else obs.effort_as_faults()
        effort = fitted.effort and fitted.effort.outcome.params
        static = own.shape, own.objective.view, own.likelihood.reader
        new = run.call(gather, static, data, own.ranges, fitted.found, effort, spread(tuple(own.shift)))
        if statistics := _statistics(own, obs):
            new = new._replace(surrogate=surrogate.blank(own.shape.k, statistics))
        prepared.append(_scored(run, own, new._replace(copies=np.array(copies, np.int32))))
    return tuple(prepared), (PilotResult(),) * len(prepared)


def learn(
    shape: SearchShape, candidates: StartCandidates, before: PilotResult, found: SearchResult
) -> tuple[StartCandidates, PilotResult]:
    """The candidates after the pilot run, or after its trial."""
    lanes = jnp.arange(PILOT_SETS) * candidates.copies + jnp.minimum(
        np.arange(COPIES)[:, None], candidates.copies - 1
    )
    copies = Solutions(shape, found.best.at[:, lanes].get(mode="clip"))
    best, reached = Solutions(shape, copies.best()), found.reached.at[lanes].get(mode="clip")
    needed = jnp.min(jnp.where(copies.value <= best.value + SAME * best.details.unit, reached, MOST), axis=0)
    optima = jnp.where(jnp.isfinite(best.value), best.point, candidates.points[:, OPTIMUM, None])
    piloted = candidates._replace(
        points=candidates.points.at[:, JOINED : JOINED + PILOT_SETS].set(optima),
        starts=jnp.int32(1),
        copies=jnp.int32(1),
        phase=jnp.int32(jnp.where(jnp.any(needed > 1), TRIAL, READY)),
    )
    # One whose first start did not do in the trial may have done with it in the pilot run, by luck.
    most = jnp.max(jnp.where(best.value > before.value, jnp.maximum(before.needed, 3), 1))
    tried = candidates._replace(
        starts=jnp.where(most > 1, jnp.minimum(most + 2, MOST), 1), phase=jnp.int32(READY)
    )
    after = jax.tree.map(partial(jnp.where, candidates.phase == PILOT), piloted, tried)
    value = jnp.where(jnp.isfinite(best.value), best.value + SAME * best.details.unit, jnp.inf)
    return after, PilotResult(value, needed)


def learned(run: Executor, problem: Problem, progress: Progress, fitted: Estimated) -> Progress:
    """`learn` for each stage of the fits `fitted`."""
    prepared, results = [], []
    for (own, stage), *known in zip(_stages(problem, fitted), *progress, strict=True):
        candidates, result = run.call(learn, own.shape, *known, stage.found)
        prepared.append(_scored(run, own, candidates))
        results.append(result)
    return tuple(prepared), tuple(results)


def closing(run: Executor, problem: Problem, obs: Observations, prepared: Prepared, count: Any) -> Prepared:
    """The candidates with their surrogate, after a pilot run of `count` data sets like `obs`."""
    own, static = prepared[0], (problem.space, problem.likelihood)
    if own.surrogate is None:
        return prepared
    return (own._replace(surrogate=run.call(interpolate, static, own.points, count, obs, own.stats)),)
