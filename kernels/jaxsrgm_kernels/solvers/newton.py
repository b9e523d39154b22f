"""Newton's method in a trust region and a box, with exact forward-mode Hessians.

A step evaluates the objective once. It then solves (H + λI)p = −g for a ladder of λ at the same time,
cuts each p to the box and the region, and proposes the one for which the quadratic model falls most.
That is Levenberg-Marquardt damping without a retry loop, so every lane does the same work in a step.

Lanes are the last axis of every array, and coordinates the first.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm_kernels.arrays import fold, total
from jaxsrgm_kernels.elementary import once
from jaxsrgm_kernels.jets import Jet
from jaxsrgm_kernels.solvers.matrices import identity, solve

_LADDER = np.array([1e-9, 1e-4, 1e-2, 0.2, 1.5, 10.0, 100.0, 1.0])[:, None]
_LAST_RUNG = np.arange(len(_LADDER))[:, None] == len(_LADDER) - 1


class State(NamedTuple):
    """The best point so far, and the next one to try.

    Attributes:
        best: The rows of the best point's `Record`.
        trial: The next point.
        predicted: The fall that the quadratic model predicts for it.
        closing: Whether that point is a short, undamped step away, so that a true optimum is near.
        radius: The trust region's radius.
        steps: The evaluations so far.
    """

    best: Array
    trial: Array
    predicted: Array
    closing: Array
    radius: Array
    steps: Array


class Record(NamedTuple):
    """A point and what is known of it. Extra 0 is the natural unit of the value."""

    value: Array
    x: Array
    gradient: Array
    hessian: Array
    extras: Array

    @staticmethod
    def size(k: int) -> int:
        """The rows that come before the extras, for `k` coordinates."""
        return (k + 1) ** 2

    @classmethod
    def of(cls, rows: Array, k: int) -> "Record":
        """The record that `rows` gave, for `k` coordinates."""
        hessian = rows[1 + 2 * k : 1 + 2 * k + k * k].reshape(k, k, *rows.shape[1:])
        return cls(rows[0], rows[1 : 1 + k], rows[1 + k : 1 + 2 * k], hessian, rows[1 + 2 * k + k * k :])

    def rows(self) -> Array:
        """Everything in one array, so that keeping or moving a record is one operation."""
        hessian = self.hessian.reshape(len(self.x) ** 2, *self.value.shape)
        return jnp.concatenate([self.value[None], self.x, self.gradient, hessian, self.extras])


def restart(state: State, x: Array, fresh: Array) -> State:
    """A state in which the `fresh` lanes next evaluate `x`."""
    return state._replace(trial=jnp.where(fresh, x, state.trial), steps=jnp.where(fresh, 0.0, state.steps))


def init(x: Array, extras: int) -> State:
    """A state whose first step evaluates `x`."""
    zero = jnp.zeros(x.shape[1:], x.dtype)
    return State(
        jnp.zeros((Record.size(len(x)) + extras, *zero.shape), x.dtype), x, zero, zero > 0, zero, zero
    )


def propose(x: Array, g: Array, h: Array, radius: Array, low: Array, high: Array) -> tuple[Array, ...]:
    """The next point to try, the fall that the quadratic model predicts for it, and `State.closing`."""
    free = ~(((x <= low) & (g >= 0)) | ((x >= high) & (g <= 0)))
    eye = identity(h)
    g, h = once(jnp.where(free, g, 0.0)), once(jnp.where(free[:, None] & free, h, eye))
    gershgorin = fold(jnp.maximum, total(jnp.where(eye, -h, jnp.abs(h))))
    base = fold(jnp.maximum, jnp.abs(g)) / radius
    dampings = once(
        base * _LADDER.astype(x.dtype) + jnp.where(_LAST_RUNG & (gershgorin > 0), gershgorin, 0.0)
    )

    # From here on, the rungs of the ladder are an axis before the lanes.
    g, h, below, above = g[:, None], h[:, :, None], (x - low)[:, None], (high - x)[:, None]
    p, definite = solve(jnp.where(eye[..., None], h + dampings, h), -g)
    # Near an edge a chart may bend on the scale of the distance to it, so a step is short only beside that.
    short = jnp.minimum(0.02 * jnp.minimum(radius, 1), 0.1 * jnp.minimum(below, above)[:, 0])
    closing = definite[0] & fold(jnp.logical_and, jnp.abs(p[:, 0]) <= short)
    p = once(jnp.where(jnp.where(p > 0, above, below) > 0, p, 0.0))
    room = jnp.minimum(jnp.where(p > 0, above, below) * (1 + 1e-6), radius)
    longest = fold(jnp.minimum, jnp.where(p == 0, jnp.inf, room / jnp.abs(p)))
    slope, bend = total(g * p), once(total(total(h * p[:, None]) * p))
    length = once(jnp.where(bend > 0, jnp.minimum(-slope / bend, longest), longest))
    falls = -length * (slope + length * bend / 2)
    falls = once(jnp.where(definite & (slope < 0) & jnp.isfinite(falls), falls, 0.0))

    fall, move = falls[0], jnp.where(falls[0] > 0, length[0] * p[:, 0], 0.0)
    for rung in range(1, len(_LADDER)):
        move = jnp.where(falls[rung] > fall, length[rung] * p[:, rung], move)
        fall = jnp.maximum(fall, falls[rung])
    return jnp.clip(x + move, low, high), fall, closing


@jax.jit
def step(
    state: State, jet: Jet, extras: Array, low: Array, high: Array, kinked: Array | None = None
) -> State:
    """Keep the proposed point if it is better, and propose the next.

    Args:
        state: The state so far.
        jet: The objective's value, gradient and Hessian at `state.trial`.
        extras: Kept together with the best point.
        low: The box's lower corner.
        high: The box's upper corner.
        kinked: The coordinates in which the objective has a corner at 0. No step crosses it, and the slope
            given there must be that of the steeper way down, or 0.
    """
    k, first = len(state.trial), state.steps == 0
    tried = once(Record(jet.value, state.trial, jet.first, jet.second, extras).rows())
    value = once(jnp.where(jnp.isfinite(total(0 * tried)), tried[0], jnp.inf))
    before = Record.of(state.best, k)
    better = first | (value < before.value)
    moved = fold(jnp.maximum, jnp.abs(state.trial - before.x)) if k else 0 * value
    agreement = jnp.where(better, (before.value - value) / state.predicted, 0.0)
    grown = jnp.where(agreement > 0.7, jnp.maximum(state.radius, 2.5 * moved), state.radius)
    radius = once(jnp.where(first, 1.0, jnp.where(agreement < 0.2, moved / 3, grown)))
    is_value = (np.arange(len(tried)) == 0)[:, None]
    rows = once(jnp.where(better, jnp.where(is_value, value, tried), state.best))
    best = Record.of(rows, k)
    if kinked is not None:
        side = jnp.where(best.x == 0, -best.gradient, best.x)
        low = jnp.where(kinked & (side >= 0), jnp.maximum(low, 0), low)
        high = jnp.where(kinked & (side <= 0), jnp.minimum(high, 0), high)
    proposal = (
        propose(best.x, best.gradient, best.hessian, radius, low, high) if k else (best.x, moved, first)
    )
    trial, fall, closing = proposal
    return State(rows, trial, fall, closing, radius, state.steps + 1)


def settled(state: State, tolerance: Array, near: Array) -> Array:
    """Whether each lane foresees a gain below `tolerance` units of the value, or cannot move.

    A lane that is closing in stops sooner, at a gain below `near`. On a plateau or by a saddle, a gain as
    small may yet lead somewhere.
    """
    best = Record.of(state.best, len(state.trial))
    enough = jnp.where(state.closing, near, tolerance) * best.extras[0]
    return ~(state.predicted > enough) | (state.radius < 1e-12) | jnp.isinf(best.value)
