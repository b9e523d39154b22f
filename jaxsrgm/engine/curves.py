"""The stages that evaluate fitted curves. They take a column of parameters for each lane."""

import jax
import jax.numpy as jnp
from jax import Array

from jaxsrgm.models.interfailure import Gaps
from jaxsrgm.models.lifetime import Lifetime
from jaxsrgm.models.model import Model, Params, named
from jaxsrgm.models.periods import Periods
from jaxsrgm_kernels import gaps
from jaxsrgm_kernels.solvers.lanes import in_chunks


def curve(static: tuple[Model, str, int], columns: Array, count: Array) -> Array:
    """The stage that gives a curve for at least the first `count` columns.

    A column holds a choice, the parameters and some times. The curve `hazard` stands for all that follow
    from it, of which the choice picks one: 0 for the hazard itself.
    """
    model, name, chunk = static

    def of_chunk(columns: Array) -> Array:
        p, t = named(model, columns[1:]), columns[1 + len(model.names) :]
        if name != "hazard":
            return jnp.broadcast_to(model.formula_of(name)(t, p), t.shape)
        lifetime = Lifetime.of(model)
        values = hazard = lifetime.hazard(t, p)
        for choice, own in enumerate(lifetime.of_hazard.values(), start=1):
            values = jnp.where(columns[0] == choice, own(hazard, p), values)
        return jnp.asarray(values)

    return jnp.asarray(in_chunks(of_chunk, columns, count, chunk))


def of_periods(model: Model, params: Array, numbers: Array, widths: Array, *design: Array) -> Array:
    """The stage that gives each period's expected count, and the faults left before it."""
    return jnp.exp(jnp.stack(Periods.of(model).log_means(numbers, widths, design, named(model, params))))


def along_gaps(model: Model, params: Array, times: Array) -> Array:
    """The stage that gives the cumulative hazard of each gap between `times`, and the hazard at its end."""
    p, form = named(model, params), Gaps.of(model)
    rates = form.rate(jnp.arange(1.0, len(times) + 1)[:, None], p)
    spent, fall = gaps.hazard(jnp.diff(times, axis=0, prepend=0.0), rates, form.tail(p))
    return jnp.stack([spent, rates * jnp.exp(-fall)])


def _steps(model: Model, p: Params, start: gaps.Start) -> tuple[Array, Array]:
    form = Gaps.of(model)
    return gaps.step_rates(lambda i: form.rate(i, p), form.tail(p), start), form.tail(p)


def gaps_ahead(static: tuple[Model, int], params: Array, t: Array, mission: Array) -> Array:
    """The stage that gives `gaps.Ahead` from so many paths. The last two rows of `params` are the start."""
    model, paths = static
    p, start = named(model, params), gaps.Start(*params[-2:])
    t = jnp.broadcast_to(t, (len(t), params.shape[1]))
    if ahead := Gaps.of(model).ahead:
        return jnp.stack(ahead(t, mission, start, **p))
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
