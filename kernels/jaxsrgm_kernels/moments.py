"""Sums of Chebyshev polynomials in the fourth root of failure times, in which Σ log λ(t) is nearly linear."""

from collections.abc import Callable
from functools import reduce

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import chebyshev

from jaxsrgm_kernels.elementary import once

COUNT = 20
_BLOCK = 16  # rows added at once
_EARLIEST = 0.06  # the root's least value, as a share of its greatest


def _polynomials(x: Array, one: Array) -> tuple[Array, Array]:
    """Tₐ(x) for a below 5, and `one` times T₅ᵦ(x). Their products span the degrees below `COUNT`."""

    def series(x: Array, count: int) -> list[Array]:
        terms = [jnp.ones_like(x), x]
        while len(terms) < count:
            terms.append(2 * x * terms[-1] - terms[-2])
        return terms

    *fine, fifth = series(x, 6)
    return once(jnp.stack(fine)), once(jnp.stack(series(once(fifth), COUNT // 5)) * one)


def factors(log_intensity: Callable[[Array], Array], end: Array) -> Array:
    """The factor on each moment, so that together they give the sum of `log_intensity` over the failures."""
    points = chebyshev.chebpts1(COUNT)
    series = chebyshev.chebvander(points, COUNT - 1)
    basis = (series[:, ::5, None] * series[:, None, :5]).reshape(COUNT, -1)
    roots = _EARLIEST + (1 - _EARLIEST) * (points[:, None] + 1) / 2
    return jnp.asarray(np.linalg.inv(basis) @ log_intensity(end * roots**4))


def of_times(times: Array, rows: Array, end: Array) -> Array:
    """The moments of the first `rows` of each lane's `times`, in float32."""
    times = jnp.pad(times, ((0, -len(times) % _BLOCK), (0, 0)))

    def add(i: Array, so_far: Array) -> Array:
        shares = (lax.dynamic_slice_in_dim(times, i * _BLOCK, _BLOCK) * (1 / end)).astype(jnp.float32)
        x = once(jnp.maximum((jnp.sqrt(jnp.sqrt(shares)) - _EARLIEST) * (2 / (1 - _EARLIEST)) - 1, -1))
        fine, coarse = _polynomials(x, i * _BLOCK + np.arange(_BLOCK)[:, None] < rows)
        return so_far + reduce(jnp.add, (coarse[:, None, row] * fine[:, row] for row in range(_BLOCK)))

    none = jnp.zeros((COUNT // 5, 5, len(rows)), jnp.float32)
    return jnp.reshape(lax.fori_loop(0, -(-jnp.max(rows) // _BLOCK), add, none), (COUNT, -1))
