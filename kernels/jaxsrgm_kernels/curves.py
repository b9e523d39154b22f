"""Evaluating any formula of time, at its edge cases too."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import NDArray

Formula = Callable[[Array, Mapping[str, Any]], Array]
NEAR_ZERO = (1e-60, 1e-90)


def rate_at_zero(near: Any, nearer: Any, xp: Any = jnp) -> Any:
    """The limit of a rate at time 0, from its values at the times `NEAR_ZERO`. `xp` is NumPy or JAX's."""
    return xp.where(nearer > 1.001 * near, xp.inf, xp.where(nearer < 0.999 * near, 0.0, nearer))


def rate_from_zero(rate: Formula, t: Array, params: Mapping[str, Any]) -> Array:
    """`rate` at `t`, where time 0 gives the limit: some formulas have no value there."""
    shape = jnp.broadcast_shapes(*map(jnp.shape, params.values()))
    early = jnp.broadcast_to(jnp.reshape(jnp.array(NEAR_ZERO), (2,) + (1,) * len(shape)), (2, *shape))
    limit = rate_at_zero(*jax.lax.stop_gradient(rate(early, params)))
    return jnp.where(t == 0, limit, rate(jnp.where(t == 0, 1.0, t), params))


@partial(jax.jit, static_argnums=(0, 1))
def on_times(formula: Formula, is_rate: bool, t: Array, params: Mapping[str, Any]) -> Array:
    """`formula` in the shape to which the times and the parameters broadcast."""
    t = jnp.broadcast_to(t, jnp.broadcast_shapes(t.shape, *map(jnp.shape, params.values())))
    return jnp.broadcast_to(rate_from_zero(formula, t, params) if is_rate else formula(t, params), t.shape)


def in_float64(formula: Formula, is_rate: bool, t: NDArray[Any], params: Mapping[str, float]) -> NDArray[Any]:
    """`on_times` from NumPy to NumPy. It runs in pieces of one size, so that it is compiled once."""
    size = 256
    pieces = np.append(t.ravel(), np.ones(-t.size % size)).reshape(-1, size)
    numbers = {name: np.float64(value) for name, value in params.items()}
    with jax.enable_x64(), jax.numpy_rank_promotion("allow"), jax.numpy_dtype_promotion("standard"):
        values = np.array([on_times(formula, is_rate, piece, numbers) for piece in pieces])
    return values.ravel()[: t.size].reshape(t.shape)
