"""Whether a solution is a true optimum, lies on a limit, or failed, and which parameters run off."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxsrgm.data import Floats
from jaxsrgm.engine.batch import Batch
from jaxsrgm.engine.solve import Solutions, solve, take

CONVERGED, BOUNDARY, FAILED = range(3)
STATUSES = ("converged", "boundary", "failed")

# What becomes of a parameter at a solution on a limit.
STEADY, TO_LOWER, TO_UPPER, UNDETERMINED, AT_BOUND = range(5)

_FLAT = 2e-6  # curvature, in log-likelihood per squared coordinate, below which a direction is flat


def _curvature(batch: Batch, found: Solutions) -> tuple[Floats, Floats, Floats, Floats]:
    """The side of the box that each coordinate is on; then the others' eigenvalues, vectors and slopes."""
    k = len(batch.space.free)
    x, (low, high) = found.x[:, :k], batch.box
    side = (x >= high) * 1.0 - (x <= low)
    free, unit = side == 0, np.where(np.isfinite(found.unit), found.unit, 1.0)[:, None]
    hessian = np.where(free[:, None] & free[:, :, None], found.hessian / unit[:, :, None], np.eye(k))
    values, vectors = np.linalg.eigh(hessian)
    slopes = np.sum(vectors * (found.gradient * free / unit)[:, :, None], axis=1)
    return side, values, vectors, slopes


def _drifting(values: Floats, slopes: Floats) -> NDArray[np.bool_]:
    """Directions in which the objective is flat, or flattens out so that Newton's step never shrinks."""
    return np.asarray((values < _FLAT) | (np.abs(slopes) > 0.2 * values))


def statuses(batch: Batch, found: Solutions) -> NDArray[np.int8]:
    """The status of the solution for each data set."""
    side, values, _, slopes = _curvature(batch, found)
    limit = side.any(axis=1) | _drifting(values, slopes).any(axis=1) | (found.penalty > 0)
    gain = np.sum(slopes**2 / (2 * np.maximum(np.abs(values), np.abs(slopes)) + 1e-300), axis=1)
    short = gain > np.where(limit, 0.05, 1e-3)
    status = np.where(limit | short, BOUNDARY, CONVERGED)  # finished but short: a corner of the objective
    return np.where(~np.isfinite(found.value) | (short & found.unfinished), FAILED, status).astype(np.int8)


def fates(batch: Batch, found: Solutions, limited: NDArray[np.bool_]) -> NDArray[np.int8]:
    """What becomes of each parameter of the `limited` solutions. Those of the others are steady."""
    result = np.zeros(found.params.shape, np.int8)
    if limited.any():
        result[limited] = _fates(batch.take(limited), take(found, limited))
    return result


def _fates(batch: Batch, found: Solutions) -> NDArray[np.int8]:
    """A parameter runs off if a small step back from a limit changes it much."""
    model, space, k = batch.problem.model, batch.space, len(batch.space.free)
    result = np.zeros(found.params.shape, np.int8)
    side, values, vectors, slopes = _curvature(batch, found)
    first, last = space.start_range(batch.scales, *batch.box)
    reach = (found.x[:, :k] - (first + last) / 2) / ((last - first) / 2)
    outward = np.sum(vectors * np.where(np.abs(reach) > 1, reach, 0.0)[:, :, None], axis=1)
    flat = _drifting(values, slopes)
    edge_step = 1e-4 if space.charted else 0.2
    steps = np.concatenate([-edge_step * side[:, :, None] * np.eye(k), 0.2 * vectors.swapaxes(1, 2)], axis=1)
    steps[:, k:] *= np.where(outward > 0, -1, 1)[:, :, None]
    sets, direction = np.nonzero(
        np.concatenate([side != 0, flat], axis=1) & np.isfinite(found.value)[:, None]
    )
    if not len(sets):
        return result
    x = found.x[sets]
    x[:, :k] += steps[sets, direction]
    there, here = solve(batch, sets, x, 1).params, found.params[sets]
    lower, upper = np.array([(p.lower, p.upper) for p in model.parameters]).T
    size = np.minimum(np.where(np.isfinite(lower), here - lower, np.abs(here)), upper - here)
    moved = np.abs(there - here) > 0.012 * size
    aimless = (direction >= k) & (np.abs(outward[sets, direction % k]) < 0.2)
    fate: Any = np.where(aimless[:, None], UNDETERMINED, np.where(here > there, TO_UPPER, TO_LOWER)) * moved
    for j, name in enumerate(space.free):
        if name in batch.problem.bounds:
            column = model.names.index(name)
            bound = np.isclose(here[:, [column]], batch.problem.bounds[name], 1e-9, 0).any(axis=1) & (
                direction == j
            )
            fate[bound] = np.where(np.arange(len(lower)) == column, AT_BOUND, STEADY)
    for code in (UNDETERMINED, TO_LOWER, TO_UPPER, AT_BOUND):
        rows, columns = np.nonzero(fate == code)
        result[sets[rows], columns] = code
    return result
