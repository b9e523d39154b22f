"""Newton's method in a trust region and a box, with exact forward-mode Hessians.

A step evaluates the objective once. It then solves (H + λI)p = −g for a ladder of λ at the same time,
cuts each p to the box and the region, and proposes the one for which the quadratic model falls most.
That is Levenberg-Marquardt damping without a retry loop, so every lane does the same work in a step.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsrgm_kernels.jets import Jet
from jaxsrgm_kernels.special import once

_LADDER = (1e-9, 1e-4, 1e-2, 0.2, 1.5, 10.0, 100.0)


class State(NamedTuple):
    """The best point so far, and the next one to try."""

    x: Array
    value: Array
    gradient: Array
    hessian: Array
    extras: Array
    trial: Array
    predicted: Array
    radius: Array
    steps: Array
    done: Array


def init(x: Array, extras: int) -> State:
    """A state whose first step evaluates `x`."""
    k, zero = len(x), jnp.zeros((), x.dtype)
    flat = jnp.zeros((k, k), x.dtype)
    blank = jnp.full(extras, jnp.nan, x.dtype)
    return State(x, zero + jnp.inf, 0 * x, flat, blank, x, zero, zero + 1, zero, jnp.array(False))


def _solve(matrix: Array, vector: Array) -> tuple[Array, Array]:
    """Gauss-Jordan elimination, unrolled, and whether the matrix is positive definite."""
    rows = jnp.concatenate([matrix, vector[:, None]], axis=1)
    definite = jnp.array(True)
    for j in range(len(vector)):
        definite &= rows[j, 0] > 0
        pivot = rows[j, 1:] / rows[j, 0]
        rows = jnp.where((jnp.arange(len(vector)) == j)[:, None], pivot, rows[:, 1:] - rows[:, :1] * pivot)
    return rows[:, 0], definite


def propose(x: Array, g: Array, h: Array, radius: Array, low: Array, high: Array) -> tuple[Array, Array]:
    """The next point to try, and the fall that the quadratic model predicts for it."""
    free = ~(((x <= low) & (g >= 0)) | ((x >= high) & (g <= 0)))
    eye = jnp.eye(len(x), dtype=x.dtype)
    g, h = jnp.where(free, g, 0.0), jnp.where(free[:, None] & free, h, eye)
    g, h = once(g), once(h)
    base = jnp.max(jnp.abs(g)) / radius
    gershgorin = jnp.max(jnp.sum(jnp.abs(h), axis=1) - 2 * jnp.maximum(jnp.diag(h), 0.0))
    ladder = jnp.append(base * jnp.array(_LADDER, x.dtype), base + jnp.maximum(gershgorin, 0.0))

    def candidate(damping: Array) -> tuple[Array, Array]:
        p, definite = _solve(h + damping * eye, -g)
        p = jnp.where(((x <= low) & (p < 0)) | ((x >= high) & (p > 0)), 0.0, p)
        p = once(p)
        room = jnp.minimum(jnp.where(p > 0, high - x, x - low) * (1 + 1e-6), radius)
        longest = jnp.min(jnp.where(p == 0, jnp.inf, room / jnp.abs(p)))
        slope, bend = jnp.sum(g * p), jnp.sum(h * p * p[:, None])
        length = jnp.where(bend > 0, jnp.minimum(-slope / bend, longest), longest)
        length = once(length)
        fall = -length * (slope + length * bend / 2)
        usable = definite & (slope < 0) & jnp.isfinite(fall)
        return jnp.where(usable, length * p, 0.0), jnp.where(usable, fall, 0.0)

    moves, falls = jax.vmap(candidate)(ladder)
    best = jnp.argmax(falls)
    return jnp.clip(x + moves[best], low, high), falls[best]


@jax.jit
def step(state: State, jet: Jet, extras: Array, low: Array, high: Array, tolerance: Array) -> State:
    """Keep the proposed point if it is better, and propose the next.

    Args:
        state: The state so far.
        jet: The objective's value, gradient and Hessian at `state.trial`.
        extras: Kept together with the best point. Extra 0 is the natural unit of the value.
        low: The box's lower corner.
        high: The box's upper corner.
        tolerance: The lane is done when it foresees a gain below this many units.
    """
    value, gradient, hessian = jet
    sound = jnp.isfinite(value + jnp.sum(gradient) + jnp.sum(hessian)) & jnp.all(jnp.isfinite(extras))
    better = once(sound & (value < state.value))
    moved = jnp.max(jnp.abs(state.trial - state.x), initial=0.0)
    agreement = jnp.where(better, (state.value - value) / state.predicted, 0.0)
    grown = jnp.where(agreement > 0.7, jnp.maximum(state.radius, 2.5 * moved), state.radius)
    radius = jnp.where(agreement < 0.2, moved / 3, grown)
    radius = once(jnp.where(state.steps == 0, state.radius, radius))
    x, value, gradient, hessian, extras = (
        jnp.where(better, new, old)
        for new, old in zip((state.trial, value, gradient, hessian, extras), state[:5], strict=True)
    )
    trial, predicted = propose(x, gradient, hessian, radius, low, high) if len(x) else (x, 0 * value)
    done = ~(predicted > tolerance * extras[0]) | (radius < 1e-12)
    return State(x, value, gradient, hessian, extras, trial, predicted, radius, state.steps + 1, done)
