"""Particle swarm optimisation (Kennedy and Eberhart 1995), with an inertia weight."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Weights(NamedTuple):
    """v ← inertia·v + cognitive·r₁·(own best − x) + social·r₂·(swarm's best − x)."""

    inertia: Array
    cognitive: Array
    social: Array


class State(NamedTuple):
    """One row for each particle."""

    x: Array
    velocity: Array
    best_x: Array
    best_value: Array


def init(x: Array) -> State:
    """A swarm at rest at the rows of `x`."""
    return State(x, jnp.zeros_like(x), x, jnp.full(len(x), jnp.inf, x.dtype))


def step(
    objective: Callable[[Array], Array], state: State, key: Array, weights: Weights, low: Array, high: Array
) -> State:
    """Evaluate every particle, then move it."""
    values = jax.vmap(objective)(state.x)
    better = jnp.isfinite(values) & (values < state.best_value)
    best_x = jnp.where(better[:, None], state.x, state.best_x)
    best_value = jnp.where(better, values, state.best_value)
    own, shared = jax.random.uniform(key, (2, *state.x.shape), state.x.dtype)
    pull = weights.cognitive * own * (best_x - state.x)
    pull += weights.social * shared * (best_x[jnp.argmin(best_value)] - state.x)
    x = jnp.clip(state.x + weights.inertia * state.velocity + pull, low, high)
    return State(x, x - state.x, best_x, best_value)


def minimise(
    objective: Callable[[Array], Array],
    x: Array,
    key: Array,
    weights: Weights,
    low: Array,
    high: Array,
    steps: Array,
) -> Array:
    """The best point that a swarm started at the rows of `x` finds in `steps` steps."""

    def move(i: Array, state: State) -> State:
        return step(objective, state, jax.random.fold_in(key, i), weights, low, high)

    state = jax.lax.fori_loop(0, steps, move, init(x))
    return jnp.asarray(state.best_x[jnp.argmin(state.best_value)])
