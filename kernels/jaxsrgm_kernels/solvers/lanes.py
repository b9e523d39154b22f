"""Drivers that run many lanes through a fixed number of slots, wholly on the device."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

Lane = TypeVar("Lane")
State = TypeVar("State")


def _take(lanes: Lane, index: Array) -> Lane:
    taken: Lane = jax.tree.map(lambda a: a.at[index].get(mode="clip"), lanes)
    return taken


def drain(
    init: Callable[[Lane], State],
    step: Callable[[Lane, State], tuple[State, Array]],
    result: Callable[[State], Array],
    lanes: Lane,
    count: Array,
    width: int,
) -> Array:
    """Iterate each of the first `count` lanes until `step` says that it is done.

    `init` and `result` take one lane. `step` takes all slots, so that it can loop once for all of them.

    A vmapped loop runs as long as its slowest lane. Here `width` slots work through the lanes as a queue,
    and a slot takes the next lane as soon as its own is done, so the cost is the mean number of steps.

    Returns:
        One row of `result` for each lane.
    """
    size = len(jax.tree.leaves(lanes)[0])
    slots = jnp.arange(width, dtype=jnp.int32)
    states = jax.vmap(init)(_take(lanes, slots))
    row = jax.eval_shape(jax.vmap(result), states)

    def advance(carry: Any) -> Any:
        slots, waiting, states, results = carry
        states, done = step(_take(lanes, jnp.minimum(slots, count - 1)), states)
        done &= slots < count
        results = results.at[jnp.where(done, slots, size)].set(jax.vmap(result)(states), mode="drop")
        turn = jnp.cumsum(done, dtype=jnp.int32)
        slots = jnp.where(done, waiting + turn - 1, slots)
        fresh = jax.vmap(init)(_take(lanes, slots))
        states = jax.tree.map(lambda new, old: jax.vmap(jnp.where)(done, new, old), fresh, states)
        return slots, waiting + turn[-1], states, results

    start = (slots, jnp.int32(width), states, jnp.zeros((size, *row.shape[1:]), row.dtype))
    return jnp.asarray(lax.while_loop(lambda carry: jnp.min(carry[0]) < count, advance, start)[3])


def each(function: Callable[[Lane], Array], lanes: Lane, count: Array, width: int) -> Array:
    """`function` of each of the first `count` lanes, `width` at a time, for work of a fixed length."""
    size = len(jax.tree.leaves(lanes)[0])
    slots = jnp.arange(width, dtype=jnp.int32)
    batch = jax.jit(jax.vmap(function))
    row = jax.eval_shape(batch, _take(lanes, slots))

    def fill(i: Array, results: Array) -> Array:
        values = batch(_take(lanes, jnp.minimum(i * width + slots, count - 1)))
        return lax.dynamic_update_slice_in_dim(results, values, i * width, axis=0)

    empty = jnp.zeros((size, *row.shape[1:]), row.dtype)
    return jnp.asarray(lax.fori_loop(jnp.int32(0), (count + width - 1) // width, fill, empty))
