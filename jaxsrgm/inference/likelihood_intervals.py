"""Wald and profile-likelihood intervals. Parameters of a staged effort curve count as known in both."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from jaxsrgm import limits
from jaxsrgm.data import Floats
from jaxsrgm.engine import search
from jaxsrgm.engine.batch import Batch
from jaxsrgm.engine.settings import choice
from jaxsrgm.engine.solve import Solutions, solve
from jaxsrgm.engine.space import Axis
from jaxsrgm.errors import DataError
from jaxsrgm.inference.bootstrap import interval_frame
from jaxsrgm.inference.fit import Fit
from jaxsrgm.inference.quantiles import NORMAL

if TYPE_CHECKING:
    import pandas as pd

Intervals = dict[str, tuple[float, float, float]]
_OFFSETS = np.geomspace(0.01, 20, 13)


def intervals(fit: Fit, method: str, level: float) -> pd.DataFrame:
    """See `Fit.intervals`."""
    return interval_frame(parameter_intervals(fit, method, level))


def parameter_intervals(fit: Fit, method: str, level: float) -> Intervals:
    """The estimate and the interval of each parameter. One that is not estimated has no width."""
    z = NORMAL.inv_cdf((1 + limits.probability("The level", level)) / 2)
    choice("interval method", method, ("profile", "wald"))
    if fit.method != "mle":
        raise DataError(f"A {method} interval needs a likelihood fit. For least squares, use the bootstrap.")
    if method == "wald" and fit.status == "boundary":
        raise DataError(
            f"A Wald interval means nothing for a fit on a limit, as {fit.name} is. Use 'profile'."
        )
    batch, centre = _plain(fit)
    ends = {}
    if centre.size and method == "wald":
        ends = _wald(batch, centre, fit._curves.params, z)
    elif centre.size:
        ends = _profile(batch, centre, fit._curves.params, z, float(fit._fitted.search.best.value[0]))
    for name, limit in fit.limits.items():
        if name in ends and not math.isnan(limit):
            ends[name] = (min(ends[name][0], limit), max(ends[name][1], limit))
    return {name: (value, *ends.get(name, (value, value))) for name, value in fit.params.items()}


def _plain(fit: Fit) -> tuple[Batch, Floats]:
    """The fit's batch with one coordinate for each parameter, and the fit as a point in it."""
    batch, params = fit._fitted.batch, fit._curves.params
    free = tuple(
        p.name
        for p, v in zip(fit.model.parameters, batch.pinned[0], strict=True)
        if np.isnan(v) and not p.breakpoint
    )
    space = replace(batch.space, free=free, profiled=False, charted=False)
    batch = batch.varied(space=space, light=False, guarded=fit.model.may_fall and fit.status == "boundary")
    return batch, np.r_[space.coordinates(params, batch.scales)[0], params[0, list(batch.breaks)]]


def _wald(batch: Batch, centre: Floats, params: Floats, z: float) -> dict[str, tuple[float, float]]:
    """Symmetric in each parameter's log (or logit), so that the interval stays within its range."""
    model, k, step = batch.problem.model, len(batch.space.free), 1e-6
    near = solve(batch, np.zeros(k + 1, np.intp), centre + step * np.eye(k + 1, len(centre), -1), 1)
    jacobian = (near.params[1:] - near.params[0]) / step
    errors = np.sqrt(np.sum(jacobian * np.linalg.solve(near.hessian[0], jacobian), axis=0))
    ends = {model.names[j]: (0.0, batch.problem.data.end) for j in batch.breaks}  # no curvature to go by
    for axis in batch.space.axes:
        p = axis.parameter
        value, error = params[0, model.names.index(p.name)], errors[model.names.index(p.name)]
        if math.isfinite(p.lower) or math.isfinite(p.upper):
            reach = z * error * (1 / (value - p.lower) + 1 / (p.upper - value))
            with np.errstate(over="ignore"):
                pair = np.sort(axis.value(np, axis.coordinate(value, 0.0) + np.array([-reach, reach]), 0.0))
        else:
            pair = value + np.array([-z, z]) * error
        low, high = np.clip(pair, *batch.problem.bounds.get(p.name, (p.lower, p.upper)))
        ends[p.name] = (float(low), float(high))
    return ends


def _minima(batch: Batch, columns: list[int], values: Floats, starts: Floats) -> Solutions:
    """For each parameter and each of its values, the best solution from that point's starts: one batch."""
    count, each = values.size, starts.shape[2]
    pinned = np.repeat(batch.pinned, count * each, axis=0)
    column, value = np.repeat(columns, values.shape[1] * each), np.repeat(values, each)
    pinned[np.arange(len(pinned)), column] = value
    x = starts.reshape(len(pinned), -1).copy()
    for j, index in enumerate(batch.breaks):
        x[column == index, len(batch.space.free) + j] = value[column == index]
    return search.best_of(solve(batch, np.zeros(len(x), np.intp), x, 150, 1e-8, pinned), count)


def _profile(
    batch: Batch, centre: Floats, params: Floats, z: float, optimum: float
) -> dict[str, tuple[float, float]]:
    """The outermost values at which the best log-likelihood is within z²/2 of the fit's."""
    model, k = batch.problem.model, len(batch.space.free)
    axes = batch.space.axes + [Axis(model.parameters[j]) for j in batch.breaks]
    columns = [model.names.index(axis.parameter.name) for axis in axes]
    units = np.r_[
        batch.space.log_units(params, batch.scales)[0], np.log(batch.scales.end).repeat(len(batch.breaks))
    ]
    ranges = [
        batch.problem.bounds.get(a.parameter.name, (a.parameter.lower, a.parameter.upper)) for a in axes
    ]
    ranges[k:] = [(low, min(high, batch.problem.data.end)) for low, high in ranges[k:]]

    def values(grid: Floats) -> Floats:
        return np.array(
            [np.clip(a.value(np, x, u), *r) for a, x, u, r in zip(axes, grid, units, ranges, strict=True)]
        )

    own = np.array([a.coordinate(params[0, c], u) for a, c, u in zip(axes, columns, units, strict=True)])
    usual = np.array([np.linspace(a.starts[0] - 2, a.starts[1] + 2, 8) for a in axes])
    grid = np.sort(np.c_[own[:, None] + np.r_[0, _OFFSETS, -_OFFSETS], usual], axis=1)
    starts = np.r_[centre[None], search.starts(batch, 7, batch.problem.settings.seed)[0]]
    found = _minima(batch, columns, values(grid), np.broadcast_to(starts, (*grid.shape, *starts.shape)))
    for _ in range(2):  # each point starts again from its neighbours, which follows a curved valley
        x = found.x.reshape(*grid.shape, -1)
        found = _minima(
            batch, columns, values(grid), np.stack([np.roll(x, s, axis=1) for s in (0, 1, -1)], axis=2)
        )
    best = min(found.value.min(), optimum)
    x, inside = (
        found.x.reshape(*grid.shape, -1),
        (found.value.reshape(grid.shape) <= best + z * z / 2) | (grid == own[:, None]),
    )
    last, rows = grid.shape[1] - 1, np.arange(len(axes))[:, None]
    inner = np.c_[np.argmax(inside, axis=1), last - np.argmax(inside[:, ::-1], axis=1)]
    unbounded, outer = inner == [0, last], np.clip(inner + np.array([-1, 1]), 0, last)
    near, far, from_near, from_far = grid[rows, inner], grid[rows, outer], x[rows, inner], x[rows, outer]
    for _ in range(7):
        finer = np.linspace(near, far, 7, axis=2)
        starts = np.stack([from_near, from_far], axis=2).repeat(7, axis=1)
        found = _minima(batch, columns, values(finer.reshape(len(axes), -1)), starts)
        inside = found.value.reshape(finer.shape) <= best + z * z / 2
        inside[..., 0], inside[..., -1] = True, False
        edge = (rows, np.arange(2), 6 - np.argmax(inside[..., ::-1], axis=2))
        beyond, x = (*edge[:2], edge[2] + 1), found.x.reshape(*finer.shape, -1)
        near, far, from_near, from_far = finer[edge], finer[beyond], x[edge], x[beyond]
    # Where the other parameters ran out of room just beyond an end, that end is the search's and not the
    # data's.
    low, high = batch.box
    pressed = ((found.x[:, :k] <= low) | (found.x[:, :k] >= high)) & (np.abs(found.gradient) > 0.02)
    pressed &= [name not in batch.problem.bounds for name in batch.space.free]
    unbounded |= (pressed.any(axis=1) | found.unfinished).reshape(finer.shape)[beyond]
    outermost = values(np.tile([-np.inf, np.inf], (len(axes), 1)))
    ends = np.sort(np.where(unbounded, outermost, values((near + far) / 2)), axis=1)
    return {a.parameter.name: (float(low), float(high)) for a, (low, high) in zip(axes, ends, strict=True)}
