"""The curves of models that go row by row: those of covariates, and those of the times between failures.

The stages here take a row of parameters for each lane, and have lanes as their last axis.
"""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsrgm.models.model import Model, Params
from jaxsrgm.pure.objective import named
from jaxsrgm_kernels import gaps


def period_terms(model: Model, p: Params, covariates: Mapping[str, Any], rows: int) -> tuple[Array, Array]:
    """The log of each period's expected count, and of the faults left before it, for one fit."""
    assert model.periods
    design = [jnp.asarray(covariates[name], float)[:, None] for name in model.covariates]
    lane = {name: jnp.reshape(value, 1) for name, value in p.items()}
    found, left = model.periods.log_means(jnp.arange(1.0, rows + 1)[:, None], jnp.ones(()), design, lane)
    return found[:, 0], left[:, 0]


def of_periods(model: Model, params: Array, numbers: Array, widths: Array, *design: Array) -> Array:
    """The stage that gives each period's expected count, and the faults left before it."""
    assert model.periods
    return jnp.exp(jnp.stack(model.periods.log_means(numbers, widths, design, named(model, params))))


def along_gaps(model: Model, params: Array, times: Array) -> Array:
    """The stage that gives the cumulative hazard of each gap between `times`, and the hazard at its end."""
    assert model.gaps
    p = named(model, params)
    rates = model.gaps.rate(jnp.arange(1.0, len(times) + 1)[:, None], p)
    spent, fall = gaps.hazard(jnp.diff(times, axis=0, prepend=0.0), rates, model.gaps.tail(p))
    return jnp.stack([spent, rates * jnp.exp(-fall)])


def _steps(model: Model, p: Params, start: gaps.Start) -> tuple[Array, Array]:
    form = model.gaps
    assert form
    return gaps.step_rates(lambda i: form.rate(i, p), form.tail(p), start), form.tail(p)


def gaps_ahead(static: tuple[Model, int], params: Array, t: Array, mission: Array) -> Array:
    """The stage that gives `gaps.Ahead` from so many paths. The last two rows of `params` are the start."""
    model, paths = static
    assert model.gaps
    p, start = named(model, params), gaps.Start(*params[-2:])
    t = jnp.broadcast_to(t, (len(t), params.shape[1]))
    if model.gaps.ahead:
        return jnp.stack(model.gaps.ahead(t, mission, start, **p))
    return jnp.stack(gaps.simulated_ahead(t, mission, *_steps(model, p, start), paths))


def coming_gaps(model: Model, params: Array) -> Array:
    """The stage that gives the rate and the mean of the gaps in each of `gaps.WIDTHS`, and their tail."""
    rates, tail = _steps(model, named(model, params), gaps.Start(*params[-2:]))
    means = jnp.where((rates > 0) & (tail < 1), 1 / (rates * (1 - tail)), jnp.inf)
    return jnp.stack([rates, means, tail + 0 * rates])


def coming_counts(static: tuple[Model, int], params: Array, period: Array, salt: Array) -> Array:
    """The stage that gives the failures within `period` on each of so many paths."""
    model, paths = static
    rates, tail = _steps(model, named(model, params), gaps.Start(*params[-2:]))

    def of_lane(lane: tuple[Array, Array, Array, Array]) -> Array:
        return gaps.simulated_counts(*lane[:3], paths, lane[3])

    return jnp.asarray(jax.lax.map(of_lane, (period[0] + 0 * tail, rates.T, tail, salt[0])).T[None])
