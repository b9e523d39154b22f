"""A polynomial stand-in for the likelihood, which gives resamples starts next to their optima.

A Poisson log-likelihood is linear in the counts. For failure times it is nearly linear in a few sums of
polynomials in the times. So the term of each such feature is interpolated once, over the patch of the space
in which the optima of the pilot run lie, and one matrix product gives each resample its own polynomial.
Climbing that costs the same whatever the model. The solver then checks the result, and often needs one
evaluation where it would take three.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import reduce
from itertools import product
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import chebyshev, polynomial

from jaxsrgm.pure.objective import Objective
from jaxsrgm.pure.observations import Observations
from jaxsrgm_kernels.arrays import fold, total
from jaxsrgm_kernels.elementary import once
from jaxsrgm_kernels.solvers import matrices

_NODES = 12  # along each coordinate
_POINTS = chebyshev.chebpts1(_NODES)
_MOST_ROWS = 256
_MOMENTS, _BLOCK = 20, 16  # Chebyshev polynomials in the fourth root of a failure time; rows added at once
_EARLIEST = 0.06  # that root's least value, as a share of its greatest
_MARGIN = 0.2  # how far the patch reaches past the pilot's optima, as a share of their range
_STEPS = 4
_ROUGHEST = 0.05  # the most log-likelihood in the terms of highest degree, which gauge the error


class Area(NamedTuple):
    """A parallelogram of coordinates, onto which the square from −1 to 1 is mapped.

    Attributes:
        low: The least coordinates on its middle line.
        high: The greatest.
        shear: What each coordinate gains from the middle to the end of the first, to follow a ridge.
    """

    low: Any
    high: Any
    shear: Any

    def point(self, u: Any) -> Any:
        """The coordinates of the square's points `u`. Its edges are met exactly."""
        return (self.low * (1 - u) + self.high * (1 + u)) / 2 + self.shear * u[0]

    def place(self, x: Array) -> Array:
        """The inverse of `point`."""
        u = (2 * x - self.low - self.high) / (self.high - self.low)
        return jnp.asarray(u - 2 * self.shear * u[0] / (self.high - self.low))


class Patch(NamedTuple):
    """The polynomials of the features over an area.

    `table` has a column for each feature and one for the constant term. Its rows are the coefficients of the
    powers, and lastly each coordinate's Chebyshev coefficient of highest degree.
    """

    area: Area
    table: Any


def suits(objective: Objective, rows: int) -> bool:
    """Whether the objective is a Poisson likelihood of times or of few periods, in few coordinates."""
    space, reading = objective.space, objective.reading
    plain = reading.method == "mle" and reading.kind != "mixed" and not reading.paired
    small = (
        1 <= len(space.free) <= 2 and not space.per_lane and (reading.kind == "times" or rows <= _MOST_ROWS)
    )
    return (
        plain
        and small
        and not (space.model.effort or space.model.overdispersed or reading.on_effort or reading.by_row)
    )


def blank(k: int, obs: Observations) -> Patch:
    """A patch that holds no point."""
    features = _MOMENTS if obs.kind == "times" else len(obs.times)
    return Patch(Area(*np.full((3, k, 1), np.nan)), np.zeros((_NODES**k + k, features + 1), np.float32))


def _span(values: Array) -> tuple[Array, Array]:
    """A range that holds each row of `values`, strays apart, with a margin."""
    ordered = jnp.sort(values, axis=1)
    first, last = ordered[:, 1:2], ordered[:, -2:-1]
    margin = _MARGIN * (last - first) + 1e-3
    return first - margin, last + margin


def around(optima: Array, low: Array, high: Array) -> Area:
    """The area for these optima. It is sheared only if it then lies within the box of the search."""
    first, last = _span(optima)
    upright = Area(jnp.maximum(first, low), jnp.minimum(last, high), 0 * low)
    u = upright.place(optima)[0]
    shear = (optima @ (u - u.mean()) / (len(u) * u.var()) * (np.arange(len(low)) > 0))[:, None]
    first, last = _span(optima - shear * u)
    inside = jnp.all((first - abs(shear) > low) & (last + abs(shear) < high))
    return Area(*(jnp.where(inside, *pair) for pair in zip((first, last, shear), upright, strict=True)))


def nodes(area: Area) -> Array:
    """The points at which the terms are evaluated."""
    return jnp.asarray(area.point(np.array(list(product(_POINTS, repeat=len(area.low)))).T))


def through(area: Area, values: Array) -> Patch:
    """The patch whose features have the terms `values` at the `nodes`."""
    powers = np.linalg.inv(polynomial.polyvander(_POINTS, _NODES - 1))
    series, k = np.linalg.inv(chebyshev.chebvander(_POINTS, _NODES - 1)), len(area.low)
    highest = [reduce(np.kron, [series[-1 if j == i else 0] for j in range(k)]) for i in range(k)]
    return Patch(area, (np.vstack([reduce(np.kron, [powers] * k), *highest]) @ values.T).astype(jnp.float32))


def _polynomials(x: Array, one: Array) -> tuple[Array, Array]:
    """Tₐ(x) for a below 5, and `one` times T₅ᵦ(x). Their products span the degrees below `_MOMENTS`."""

    def series(x: Array, count: int) -> list[Array]:
        terms = [jnp.ones_like(x), x]
        while len(terms) < count:
            terms.append(2 * x * terms[-1] - terms[-2])
        return terms

    *fine, fifth = series(x, 6)
    return once(jnp.stack(fine)), once(jnp.stack(series(once(fifth), _MOMENTS // 5)) * one)


def moment_terms(log_intensity: Callable[[Array], Array], end: Array) -> Array:
    """The factor on each moment, so that together they give the sum of `log_intensity` over the failures."""
    points = chebyshev.chebpts1(_MOMENTS)
    series = chebyshev.chebvander(points, _MOMENTS - 1)
    basis = (series[:, ::5, None] * series[:, None, :5]).reshape(_MOMENTS, -1)
    roots = _EARLIEST + (1 - _EARLIEST) * (points[:, None] + 1) / 2
    return jnp.asarray(np.linalg.inv(basis) @ log_intensity(end * roots**4))


def _moments(obs: Observations) -> Array:
    times = jnp.pad(obs.times, ((0, -len(obs.times) % _BLOCK), (0, 0)))

    def add(i: Array, so_far: Array) -> Array:
        shares = (lax.dynamic_slice_in_dim(times, i * _BLOCK, _BLOCK) * (1 / obs.end)).astype(jnp.float32)
        x = once(jnp.maximum((jnp.sqrt(jnp.sqrt(shares)) - _EARLIEST) * (2 / (1 - _EARLIEST)) - 1, -1))
        fine, coarse = _polynomials(x, i * _BLOCK + np.arange(_BLOCK)[:, None] < obs.rows)
        return so_far + reduce(jnp.add, (coarse[:, None, row] * fine[:, row] for row in range(_BLOCK)))

    none = jnp.zeros((_MOMENTS // 5, 5, len(obs.rows)), jnp.float32)
    return jnp.reshape(lax.fori_loop(0, -(-jnp.max(obs.rows) // _BLOCK), add, none), (_MOMENTS, -1))


def _slopes(coefficients: Array, u: Array, order: int) -> Array:
    """A derivative at `u` of the polynomials whose coefficients are the first axis."""
    factors = polynomial.polyder(np.ones(_NODES), order)
    terms = [float(factor) * coefficients[order + j] for j, factor in enumerate(factors)]
    return once(reduce(lambda so_far, term: so_far * u + term, reversed(terms)))


def _derivatives(coefficients: Array, u: Array) -> tuple[Array, Array]:
    """The gradient and the Hessian."""
    along = [_slopes(coefficients, u[0], order) for order in range(3)]
    if len(u) == 1:
        return along[1][None], along[2][None, None]
    d = {(i, j): _slopes(along[i], u[1], j) for i in range(3) for j in range(3 - i) if i + j}
    return jnp.stack([d[1, 0], d[0, 1]]), jnp.array([[d[2, 0], d[1, 1]], [d[1, 1], d[0, 2]]])


def climbed(patch: Patch, obs: Observations, start: Array) -> Array:
    """Each data set's maximum near its `start`; or the start, where the patch cannot be trusted."""
    k = len(start)
    features = _moments(obs) if obs.kind == "times" else obs.counts.astype(jnp.float32)
    features = jnp.pad(features, ((0, 1), (0, 0)), constant_values=1)
    table = once(jnp.matmul(patch.table, features, precision="highest"))
    coefficients, first = table[:-k].reshape(*[_NODES] * k, -1), patch.area.place(start)

    def step(_: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        u = state[0]
        gradient, hessian = _derivatives(coefficients, u)
        free = (jnp.abs(u) < 1) | (u * gradient < 0)
        gradient = once(jnp.where(free, gradient, 0.0))
        bends = once(jnp.where(free[:, None] & free, -hessian, matrices.identity(hessian).astype(u.dtype)))
        move, concave = matrices.solve(bends, gradient)
        return jnp.clip(u + move, -1, 1), jnp.where(concave, total(move * gradient), jnp.inf)

    u, gain = lax.fori_loop(0, _STEPS, step, (first.astype(jnp.float32), jnp.zeros_like(table[0])))
    u = u.astype(start.dtype)
    near = fold(jnp.logical_and, (jnp.abs(first) <= 1 + 1e-9) & (jnp.abs(u - first) < 0.5))
    trusted = near & (gain < 1e-3) & (total(jnp.abs(table[-k:])) < _ROUGHEST)
    return jnp.where(trusted, patch.area.point(u), start)
