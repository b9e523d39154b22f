"""Any optax transformation as a solver for one lane."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax import Array


def minimise(
    objective: Callable[[Array], Array], x: Array, optimizer: Any, low: Array, high: Array, steps: Array
) -> Array:
    """The best point that `optimizer` visits in `steps` updates from `x`, kept within the box."""
    optimizer = optax.with_extra_args_support(optimizer)

    @jax.jit
    def both(x: Array) -> tuple[Array, Array]:
        slope, level = jax.jacfwd(lambda x: (objective(jnp.where(low < high, x, low)),) * 2, has_aux=True)(x)
        sound = jnp.isfinite(level + jnp.sum(slope))
        return jnp.where(sound, level, jnp.inf), jnp.where(sound, slope, 0.0)

    # Line searches differentiate in reverse mode, which cannot pass a loop of unknown length.
    @jax.custom_jvp
    def value(x: Array) -> Array:
        return jnp.asarray(both(x)[0])

    @value.defjvp
    def value_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        level, slope = both(primals[0])
        return level, jnp.sum(slope * tangents[0])

    def update(_: Array, carry: Any) -> Any:
        x, state, best_x, best = carry
        level, slope = both(x)
        best_x, best = jnp.where(level < best, x, best_x), jnp.minimum(level, best)
        move, state = optimizer.update(slope, state, x, value=level, grad=slope, value_fn=value)
        return jnp.clip(x + move, low, high), state, best_x, best

    start = (x, optimizer.init(x), x, jnp.array(jnp.inf, x.dtype))
    return jnp.asarray(jax.lax.fori_loop(0, steps + 1, update, start)[2])
