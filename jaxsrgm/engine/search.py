"""The global search: many starts on each of many data sets."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.engine.batch import Batch, Problem
from jaxsrgm.engine.repair import repaired
from jaxsrgm.engine.sample import Ints, Sample
from jaxsrgm.engine.solve import LONG, Solutions, carry_on, put, solve, take
from jaxsrgm.engine.space import space_filling
from jaxsrgm.engine.stages import first_stage, swarm_of

OPTIMA = 12  # distinct optima that are kept
_SAME = 1e-3  # log-likelihoods this near count as one optimum
_CANDIDATES = 64  # times at which a change point is tried


class Search(NamedTuple):
    """For each data set: the best solution, the distinct optima in order, and the starts at each."""

    best: Solutions
    optima: Solutions
    reached: Ints


def start_count(batch: Batch) -> int:
    """The number of starts: the user's, or one that grows with the number of coordinates."""
    settings, k = batch.problem.settings, len(batch.space.free)
    if settings.starts:
        return settings.starts
    if swarm_of(settings.optimizer):
        return 16
    count = min((1, 32, 96, 256, 512, 1024)[min(k, 5)] * 2 ** len(batch.breaks), 4096)
    return max(count // 8, 1) if batch.problem.model.refined else count  # quadrature costs 100 times more


def break_candidates(batch: Batch) -> list[Floats]:
    """For each change point, the times that are tried on each data set: ends of rows, but not the last."""
    sample, model = batch.sample, batch.problem.model
    count = min(_CANDIDATES, max(int(sample.rows.max()) - 1, 1))
    rows = np.round(np.linspace(0, np.maximum(sample.rows - 2, 0), count, axis=1)).astype(int)
    times = np.take_along_axis(sample.times, rows, axis=1)
    return [np.clip(times, *batch.problem.bounds.get(model.names[j], (0, np.inf))) for j in batch.breaks]


def starts(batch: Batch, count: int, seed: int) -> Floats:
    """`count` points for each data set, spread over the range of the starts."""
    k = len(batch.space.free)
    first, last = batch.space.start_range(batch.scales, *batch.box)
    u = space_filling(count, k + len(batch.breaks), seed)
    x = first[:, None] + u[:, :k] * (last - first)[:, None]
    order = np.sort(u[:, k:], axis=1).T
    times = [
        c[:, (v * c.shape[1]).astype(int), None] for c, v in zip(break_candidates(batch), order, strict=True)
    ]
    return np.concatenate([x, *times], axis=2)


def best_of(found: Solutions, sets: int) -> Solutions:
    """The best lane of each data set, where each has the same number of lanes."""
    values = found.value.reshape(sets, -1)
    return take(found, np.arange(sets) * values.shape[1] + np.argmin(values, axis=1))


def sweep_breaks(batch: Batch, best: Solutions) -> None:
    """Try every candidate for each change point in turn from the best solution, until none is better."""
    k = len(batch.space.free)
    for _ in range(4 if batch.breaks else 0):
        gained = False
        for j, times in enumerate(break_candidates(batch)):
            which = np.repeat(np.arange(len(batch)), times.shape[1])
            x = best.x[which]
            x[:, k + j] = times.ravel()
            rival = best_of(solve(batch, which, x, 100), len(batch))
            better = rival.value < best.value - 1e-6 * best.unit
            put(best, better, take(rival, better))
            gained |= bool(better.any())
        if not gained or len(batch.breaks) == 1:
            break


def _distinct(found: Solutions, weights: Ints, sets: int) -> tuple[Solutions, Ints]:
    """The best lane of each distinct optimum of each data set, and the weight of all that reach it."""
    lanes, reached = np.zeros((sets, OPTIMA), np.intp), np.zeros((sets, OPTIMA), np.intp)
    for i, own in enumerate(np.arange(len(found.value)).reshape(sets, -1)):
        own = own[np.argsort(found.value[own], kind="stable")]
        lanes[i] = own[0]
        near = _SAME * found.unit[own[0]]
        own = own[np.isfinite(found.value[own])]
        own = own[~found.unfinished[own] | (found.value[own] <= found.value[own[:1]] + near)]
        for j in range(OPTIMA):
            if not len(own):
                break
            same = found.value[own] <= found.value[own[0]] + near
            lanes[i, j], reached[i, j] = own[0], weights[own[same]].sum()
            own = own[~same]
    return take(found, lanes), reached


def _descend(batch: Batch, x: Floats) -> Solutions:
    """Run every start a little way, and the most promising to the end."""
    sets, count = x.shape[:2]
    which = np.repeat(np.arange(sets), count)
    settings = batch.problem.settings
    moved = first_stage(batch, which, x.reshape(len(which), -1))
    if not settings.polish and settings.optimizer != "newton":
        return solve(batch, which, moved, 1, 1e-4)
    found = solve(batch, which, moved, 40, 1e-7)
    rank = np.argsort(np.argsort(found.value.reshape(sets, count), axis=1), axis=1).ravel()
    carry_on(batch, which, found, found.unfinished & (rank < max(count // 6, 8)), 200, 1e-9)
    # A lane that is stuck on a slope, where the curvature overflows, has found no optimum.
    low, high = (side[which] for side in batch.box)
    end, bends = found.x[:, : low.shape[1]], np.abs(np.diagonal(found.hessian, axis1=1, axis2=2))
    steep = np.abs(found.gradient) > np.sqrt(_SAME * found.unit[:, None] * (bends + 1))
    found.unfinished[:] |= np.any(steep & (end > low) & (end < high), axis=1)
    return found


def _search(batch: Batch, effort: Floats | None) -> Search:
    settings, sets = batch.problem.settings, len(batch)
    x = starts(batch, start_count(batch), settings.seed)
    if effort is not None:  # a joint fit: half of the starts begin at the effort curve's own optimum
        known = np.where(np.isfinite(effort), effort, np.nan)[:, None]
        x[:, ::2] = np.where(np.isnan(known), x[:, ::2], known)
    weights = np.ones(x.shape[:2], np.intp)
    if batch.sample.rows.max() > LONG:
        coarse = replace(batch, sample=batch.sample.merged(240)).varied(kind="counts")
        optima, weights = _distinct(_descend(coarse, x), weights.ravel(), sets)
        rivals = np.flatnonzero(
            (optima.value <= optima.value[:, :1] + 30 * optima.unit[:, :1]) & (weights > 0)
        )
        found = take(optima, np.divmod(np.arange(weights.size), OPTIMA))
        found.value[:] = np.inf
        carry_on(
            batch,
            np.repeat(np.arange(sets), OPTIMA),
            found,
            np.isin(np.arange(weights.size), rivals),
            100,
            1e-9,
        )
    else:
        found = _descend(batch, x)
    optima, reached = _distinct(found, weights.ravel(), sets)
    best = take(optima, (np.arange(sets), 0))
    if settings.polish or settings.optimizer == "newton":
        sweep_breaks(batch, best)
        carry_on(batch, np.arange(sets), best, np.isfinite(best.value), 1000, 1e-13)
        best.unfinished[:] &= (
            best.value < optima.value[:, 0] - 0.05 * best.unit
        )  # else it only crawls along a limit
        put(optima, (np.arange(sets), 0), best)
    return Search(best, optima, reached)


class Fitted(NamedTuple):
    """A search with its batch, and the same for the effort stage if there was one."""

    batch: Batch
    search: Search
    effort: Fitted | None


def after_effort(problem: Problem, sample: Sample, effort: Floats | None) -> tuple[Batch, Floats | None]:
    """The batch that follows an effort stage with parameters `effort`; if joint, those as its coordinates."""
    if problem.effort_stage is None or effort is None:
        return problem.batch(sample), None
    names = problem.effort_stage.model.names
    if not problem.joint:
        return problem.batch(sample, dict(zip(names, effort.T, strict=True))), None
    batch = problem.batch(sample)
    params = np.full(batch.pinned.shape, np.nan)
    params[:, [problem.model.names.index(name) for name in names]] = effort
    return batch, batch.space.coordinates(params, batch.scales)


def search(problem: Problem, sample: Sample) -> Fitted:
    """Fit every data set of `sample`, the effort curve first."""
    stage = search(problem.effort_stage, sample.effort_as_faults()) if problem.effort_stage else None
    batch, effort = after_effort(problem, sample, stage.search.best.params if stage else None)
    batch = batch.sized_for(16 * len(batch) * start_count(batch))
    if effort is None:
        return Fitted(batch, repaired(batch, partial(_search, effort=None)), stage)
    return Fitted(batch, _search(batch, effort), stage)
