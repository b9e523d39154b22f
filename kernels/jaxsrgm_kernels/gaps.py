"""Models of the times between failures, in which each failure changes the rate of the next.

Gap i begins with the rate r(i). With a `tail` of 0 it is exponential. Otherwise its rate is itself gamma
distributed with the shape 1/tail, so that the hazard falls the longer the gap lasts (Littlewood and Verrall
1973).
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm_kernels.arrays import by_lanes, running_sum
from jaxsrgm_kernels.charts import sinh
from jaxsrgm_kernels.elementary import inverse, log1p
from jaxsrgm_kernels.special import exp, log, log_ramp, ramp, rise

Params = dict[str, Array]
WIDTHS = np.r_[np.ones(512), np.round(1.02 ** np.arange(512))]
"""The failures in each step of a simulation: one at a time, and later many alike."""


def jelinski_moranda(i: Array, N: Array, phi: Array) -> Array:
    """Each of N faults fails at the rate phi."""
    return phi * (N - i + 1)


def geometric(i: Array, D: Array, phi: Array) -> Array:
    """Each failure multiplies the rate by phi."""
    return D * exp((i - 1) * log(phi))


def littlewood_verrall(power: int, i: Array, alpha: Array, beta0: Array, beta1: Array) -> Array:
    """The rate is gamma distributed, with the shape alpha and the rate beta0 + beta1·i^power."""
    return alpha * inverse(beta0 + beta1 * i**power)


def hazard(gap: Array, rate: Array, tail: Array) -> tuple[Array, Array]:
    """The cumulative hazard over a gap, and the log of the factor by which the hazard has then fallen."""
    total = log_ramp(tail, rate * gap)
    return total, tail * total


def length(level: Array, rate: Array, tail: Array) -> Array:
    """The gap over which the cumulative hazard reaches `level`."""
    return jnp.where(rate > 0, ramp(tail, level) / jnp.where(rate > 0, rate, 1.0), jnp.inf)


def jelinski_moranda_chart(x: Array, end: Array, faults: Array) -> Params:
    """x[1] is the share of the faults that has been found. Edges: no growth; none left."""
    total = faults / x[1]
    return {"N": total, "phi": jnp.exp(x[0]) * faults / (end * (total - faults / 2))}


def geometric_chart(x: Array, end: Array, faults: Array) -> Params:
    """x[1] is about the log of the rate's whole fall. Edge: no growth."""
    fall = sinh(x[1])
    return {"D": jnp.exp(x[0]) * faults / end * ramp(fall, 1.0), "phi": jnp.exp(-fall / faults)}


def littlewood_verrall_chart(power: int, x: Array, end: Array, faults: Array) -> Params:
    """x[1] is the tail, and x[2] the growth of the gaps. Edges: exponential gaps; no growth."""
    growth = sinh(x[2])
    first = jnp.exp(x[0]) * end / (faults * x[1] * (1 + growth / (power + 1)))
    slope = first * growth / faults**power
    return {"alpha": 1 / x[1], "beta0": first - slope, "beta1": slope}


class Ahead(NamedTuple):
    """What a process is expected to do: the failures so far, their rate, and the chance of no more."""

    failures: Array
    rate: Array
    reliability: Array


class Start(NamedTuple):
    """Where a process stands: the failures so far, and the time since the last of them."""

    done: Array
    age: Array


def remaining_ahead(t: Array, mission: Array, start: Start, N: Array, phi: Array) -> Ahead:
    """`simulated_ahead` for Jelinski and Moranda's faults, which fail independently of each other."""
    left, kept = jnp.maximum(N - start.done, 0.0), jnp.exp(-phi * t)
    failing = jnp.minimum(kept * rise(phi * mission), 1 - 1e-16)
    calm = jnp.where(t == 0, -phi * mission, log1p(-failing))
    return Ahead(left * rise(phi * t), left * phi * kept, jnp.exp(left * calm))


def step_rates(rate: Callable[[Array], Array], tail: Array, start: Start) -> Array:
    """The rate with which each step's gaps begin. Lanes are the last axis."""
    middles = (np.cumsum(WIDTHS) - (WIDTHS - 1) / 2)[:, None]
    rates = rate(start.done + middles)
    return rates.at[0].multiply(jnp.exp(-hazard(start.age, rates[0], tail)[1]))


def _levels(paths: int, salt: Array) -> Array:
    """Exponential variates for each step and path. Those of a step are spread evenly over the paths."""
    rng = np.random.default_rng(0)
    stride, shift, turn = (2 * rng.integers(paths, size=len(WIDTHS)) + 1, *rng.random((2, len(WIDTHS))))
    u = (stride[:, None] * jnp.arange(paths) / paths + (shift + salt * turn)[:, None]) % 1
    return -log1p(-u)


def _paths(t: Array, rates: Array, tail: Array, levels: Array) -> tuple[Array, Array, Array]:
    """For one lane, each time and each path: the step, the time within each of its gaps, and their count."""
    widths = WIDTHS[:, None]
    ends = jnp.pad(running_sum(widths * length(levels, rates[:, None], tail)), ((1, 0), (0, 0)))
    step = jax.vmap(lambda own: jnp.searchsorted(own[1:-1], t, "right"), 1, 1)(ends)
    width = jnp.asarray(WIDTHS)[step]
    return step, (t[:, None] - jnp.take_along_axis(ends, step, axis=0)) / width, width


def simulated_counts(t: Array, rates: Array, tail: Array, paths: int, salt: Array) -> Array:
    """For one lane, the failures by the time `t` on each path. Another `salt` gives other paths."""
    return jnp.asarray(np.cumsum(WIDTHS) - WIDTHS)[_paths(t[None], rates, tail, _levels(paths, salt))[0][0]]


def simulated_ahead(t: Array, mission: Array, rates: Array, tail: Array, paths: int) -> Ahead:
    """The means over simulated paths, `t` after the start, for lanes with the `step_rates` given.

    A path counts by its cumulative hazard, whose mean is the count's, and which is smooth in `t`.
    """
    levels = _levels(paths, jnp.zeros(()))
    spent = jnp.pad(running_sum(WIDTHS[:, None] * levels), ((1, 0), (0, 0)))

    def of_lane(lane: tuple[Array, Array, Array, Array]) -> Ahead:
        t, mission, rates, tail = lane
        step, age, width = _paths(t, rates, tail, levels)
        so_far, fall = hazard(age, rates[step], tail)
        now = rates[step] * jnp.exp(-fall)
        each = (
            jnp.take_along_axis(spent, step, axis=0) + width * so_far,
            now,
            jnp.exp(-hazard(mission[:, None], now, tail)[0]),
        )
        return Ahead(*(values.mean(axis=1) for values in each))

    lanes = t.T, jnp.broadcast_to(mission, t.shape).T, rates.T, jnp.broadcast_to(tail, t.shape[1:])
    return Ahead(*(values.T for values in jax.lax.map(of_lane, lanes)))


def mean_curve(
    name: str, rate: Callable[[Array, Params], Array], tail: Callable[[Params], Array], t: Array, p: Params
) -> Array:
    """The field `name` of `Ahead` from the start of testing, elementwise in the times and the parameters."""

    def of_lanes(t: Array, p: Params) -> Array:
        rates = step_rates(lambda i: rate(i, p), tail(p), Start(0 * t[0], 0 * t[0]))
        return getattr(simulated_ahead(t, 0 * t, rates, tail(p), 256), name)  # type: ignore[no-any-return]

    return by_lanes(of_lanes, t, p)
