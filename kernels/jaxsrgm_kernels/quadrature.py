"""Fixed-node Gauss-Legendre rules."""

from collections.abc import Callable, Sequence

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike
from numpy.typing import NDArray

from jaxsrgm_kernels.arrays import row_sum
from jaxsrgm_kernels.special import expm1, once


def legendre(nodes: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Points and weights on [0, 1]."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    return (points + 1) / 2, weights / 2


def panels(edges: Array, nodes: int) -> tuple[Array, Array]:
    """Points and weights of a rule with `nodes` points on each panel. `edges` run along the first axis."""
    shape = (nodes,) + (1,) * (edges.ndim - 1)
    points, weights = (jnp.asarray(v.reshape(shape), edges.dtype) for v in legendre(nodes))
    low, width = edges[:-1, None], (edges[1:] - edges[:-1])[:, None]
    flat = (-1, *edges.shape[1:])
    return (low + width * points).reshape(flat), (width * weights).reshape(flat)


def stacked(values: Sequence[ArrayLike], like: Array) -> Array:
    """Parameters along a new first axis, behind which they broadcast against `like`."""
    table = jnp.stack(jnp.broadcast_arrays(*values))
    return table.reshape((len(values),) + (1,) * (like.ndim + 1 - table.ndim) + table.shape[1:])


def total(terms: Array) -> Array:
    """The sum over the nodes."""
    return once(row_sum(once(terms)))


def integrate(
    function: Callable[[Array], Array], start: ArrayLike, stop: ArrayLike, fastest: ArrayLike, nodes: int
) -> Array:
    """∫ function from `start` to `stop`, elementwise.

    The nodes crowd towards `start` as far as a change at the rate `fastest` needs.
    """
    length = jnp.subtract(stop, start)
    bend = lax.stop_gradient(jnp.log1p(length * fastest / 8)) + 1e-3
    u, weights = panels(jnp.array([0.0, 1.0], length.dtype).reshape((2,) + (1,) * length.ndim), nodes)
    grown, whole = expm1(bend * u), expm1(bend)
    values = function(length * (grown / whole) + start)
    return length * total(once(values) * (weights * bend * (grown + 1) / whole))
