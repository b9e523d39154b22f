"""The log-likelihood at given parameters."""

from functools import partial

import jax.numpy as jnp
from jax import Array, lax

from jaxsrgm.models.model import Model, Params
from jaxsrgm.pure.objective import Objective, named, on_grid
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Reading
from jaxsrgm.pure.space import Space
from jaxsrgm.pure.terms import CANCELLED, expected


def may_cancel(model: Model, reading: Reading) -> bool:
    """Whether the objective takes differences of m(t) that can be lost to rounding."""
    return (
        not (model.lifetime or model.phases or reading.by_row)
        and reading.method == "mle"
        and reading.kind != "times"
    )


def cancels(model: Model, p: Params, obs: Observations) -> Array:
    """Whether faults were found where m(t) is so level that its increment is rounding error."""
    m = on_grid(model.formula, obs.times, p)
    return jnp.any((jnp.diff(m, axis=0, prepend=0) < CANCELLED * m) & (obs.counts > 0), axis=0)


def logliks(model: Model, params: Array, obs: Observations) -> Array:
    """The log-likelihood of each column of `params` on its data set. Either side may have one for all."""
    reading = Reading.of(model, obs.kind)
    sets = jnp.broadcast_shapes(params.shape[1:], obs.found.shape[1:])
    p = named(model, jnp.broadcast_to(params, (len(params), *sets)))
    columns, on_axis = reading.columns(obs, len(obs.times) + 1), reading.on_axis(obs)

    def value(integrated: bool) -> Array:
        objective = Objective(Space(model, ()), reading, integrated, every_row=True)
        sums = objective.terms.sums(columns, objective.curves(columns, p))
        if len(sums) == 1:
            sums["expected"] = on_grid(model.formula, on_axis.end, p)
        return jnp.asarray(sums["events"] - expected(sums) - reading.constant(columns))

    if not may_cancel(model, reading):
        return value(False)
    return jnp.asarray(
        lax.cond(cancels(model, p, on_axis).any(), partial(value, True), partial(value, False))
    )
