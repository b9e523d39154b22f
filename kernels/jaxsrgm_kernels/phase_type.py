"""Phase-type lifetimes in the canonical form CF1 (Okamura and Dohi 2006).

A fault starts in phase j with the chance alpha[j], and passes through that phase and all later ones, each at
its own rate. Putzer's formula writes e^(Qt) as Σ φₙ(t)·Π(I + Q/νᵢ) over i < n, where φₙ(t) is the chance
of being in stage n of a chain whose rates ν are the eigenvalues of −Q. With the fastest first, no term is
negative, so nothing cancels, equal rates included.

Each eigenvalue is taken three times. The formula then holds to second order around the present rates, even
though ν does not move with them. So the costly φ needs no derivative, and gradients and Hessians in the
parameters are exact. Third derivatives are not.

Phases and times are the first axis, and lanes the last.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm_kernels.arrays import sum_before, total
from jaxsrgm_kernels.charts import sinh
from jaxsrgm_kernels.elementary import inverse
from jaxsrgm_kernels.special import exp, log, once, rise

_REACH = 4.0  # the fastest rate times the longest time that the series covers
_TERMS = 30  # of that series, besides one for each phase
_MOST_SQUARINGS = 160


class Lifetimes(NamedTuple):
    """The distribution function, the survival function and the density."""

    ended: Array
    left: Array
    density: Array


def _poisson(mean: Array, count: int) -> Array:
    """The chances of 0, 1, ... events, along a new last axis."""
    events = np.arange(count)
    logs = events * log(jnp.maximum(mean, 1e-300))[..., None] - np.cumsum(np.log(np.maximum(events, 1)))
    return jnp.exp(logs - mean[..., None])


def _short_times(rates: Array, means: Array, terms: int) -> tuple[Array, Array]:
    """By uniformisation: the chain's state after each of `means` jumps, and its matrix for `_REACH` jumps."""
    moves, size = (rates / rates[:, :1])[:, None], rates.shape[1]

    def jump(state: tuple[Array, Array], chance: Array) -> tuple[tuple[Array, Array], Array]:
        power, whole = state
        leaving = power * moves
        after = power - leaving + jnp.pad(leaving[..., :-1], ((0, 0), (0, 0), (1, 0)))
        return (after, whole + chance * power), power[:, 0]

    eye = jnp.broadcast_to(jnp.eye(size, dtype=rates.dtype), (len(rates), size, size))
    (_, matrix), firsts = lax.scan(jump, (eye, 0 * eye), _poisson(jnp.asarray(_REACH, rates.dtype), terms))
    return jnp.einsum("ltn,nls->lts", _poisson(means, terms), firsts), matrix


@jax.custom_jvp
def _stages(t: Array, rates: Array) -> Array:
    """The chance of each stage of a chain with falling `rates` at each time: lanes, times, stages.

    A time is cut into a short rest and a sum of powers of two, each of which has its matrix by squaring.
    """
    rates, step = rates.T, _REACH / rates[0, :, None]
    steps = jnp.minimum(t.T / step, 2.0**_MOST_SQUARINGS)
    state, matrix = _short_times(rates, _REACH * (steps - jnp.floor(steps)), _TERMS + rates.shape[1] // 3)
    on_diagonal = np.eye(rates.shape[1], dtype=bool)

    def double(carry: tuple[Array, Array, Array, Array]) -> tuple[Array, Array, Array, Array]:
        state, matrix, steps, step = carry
        half = jnp.floor(steps / 2)
        state = jnp.where((steps > 2 * half)[..., None], state @ matrix, state)
        # Squaring would double the diagonal's rounding error each time.
        matrix = jnp.where(on_diagonal, jnp.exp(-2 * step * rates)[:, None], matrix @ matrix)
        return state, matrix, half, 2 * step

    return jnp.asarray(
        lax.while_loop(lambda c: jnp.any(c[2] > 0), double, (state, matrix, steps // 1, step))[0]
    )


@_stages.defjvp
def _stages_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[Array, Array]:
    stages = _stages(*primals)
    leaving = stages * primals[1].T[:, None]
    return stages, (jnp.pad(leaving[..., :-1], ((0, 0), (0, 0), (1, 0))) - leaving) * tangents[0].T[..., None]


def _exits(alpha: Array, rates: Array, nodes: Array) -> Array:
    """The chance that a lifetime ends together with each stage of the chain `nodes`."""
    rates, inverses = rates.T, 1 / nodes  # lanes are few here, so the phases are the inner axis

    def stage(exiting: Array, node: tuple[Array, Array]) -> tuple[Array, Array]:
        later = jnp.pad(exiting[:, 1:], ((0, 0), (0, 1)))
        return (exiting * (node[0] - rates) + later * rates) * node[1], exiting

    last = np.arange(rates.shape[1]) == rates.shape[1] - 1
    exiting = lax.scan(stage, jnp.where(last, rates, 0.0), (nodes[..., None], inverses[..., None]))[1]
    return jnp.einsum("nlk,kl->nl", exiting, alpha) * inverses


def lifetimes(t: Array, alpha: Array, rates: Array) -> Lifetimes:
    """The distribution at the times `t`."""
    nodes = jnp.repeat(jnp.sort(lax.stop_gradient(rates), axis=0)[::-1], 3, axis=0)
    exits = _exits(alpha * inverse(total(alpha)), rates, nodes)
    stages = _stages(t, jnp.concatenate([nodes, 0 * nodes[:1]]))
    order = np.arange(len(nodes) + 1)[:, None] - np.arange(len(nodes))
    bases = stages @ (order > 0).astype(t.dtype), stages @ (order <= 0).astype(t.dtype)
    each = (*bases, stages[..., :-1] * nodes.T[:, None])
    return Lifetimes(*(jnp.einsum("lts,sl->tl", basis, exits) for basis in each))


def chart(x: Array, end: Array) -> tuple[Array, Array]:
    """Alpha and the rates. Edges: a first phase that never ends; equal rates; a phase that none starts in.

    The first half of `x` has the steps from rate to rate. The rest has about the faults found that began in
    each later phase, relative to the first.
    """
    count = (len(x) + 1) // 2
    rates = once(sinh(x[:count] + sum_before(x[:count])))
    weights = jnp.concatenate([jnp.ones_like(x[:1]), sinh(x[count:])]) * exp(sum_before(log(rise(rates))))
    return weights * inverse(total(weights)), rates / end
