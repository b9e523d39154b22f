"""New data sets like an observed one: simulated from a model, or drawn from the observed events.

Resample i depends only on the seed and i. A saved bootstrap holds its seed and draws its resamples again,
so what a kind of bootstrap draws must never change without a new format.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.models.model import DISPERSION, Model, Params
from jaxsrgm.pure.objective import named
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.stepwise import period_terms
from jaxsrgm_kernels import gaps, simulation
from jaxsrgm_kernels.arrays import guide, in_order, interpolate, row_sum, running_sum
from jaxsrgm_kernels.solvers.lanes import in_chunks

_FAULTS, _DELAYS, _EFFORT = range(3)  # independent streams of one lane
_BLOCKS = 8
IN_ORDER = "events, corrected in order"
"""How bootstraps of format 1 drew `events`: correcting in the order found hides the delays' scatter."""
_SHARES = np.r_[
    0.0,
    np.geomspace(1e-30, 1e-12, 256, endpoint=False),
    np.geomspace(1e-12, 1e-2, 3839, endpoint=False),
    np.linspace(1e-2, 1, 4096),
]
"""Where a curve is tabulated for inversion, as shares of its range."""


class Source(NamedTuple):
    """All that it takes to draw data sets, as tables. Those that a kind of data does not need are None.

    Attributes:
        design: The observed data. A failure-free tail is a row, in which a resample may have faults.
        expected: The expected cumulative count at each row's end.
        total: The expected count by the end of observation.
        inverse: m and t, so that interpolation inverts m; and the guide into m.
        spent: The effort spent by each row's end, and by each time of `inverse`.
        delays: A correction's distribution function, and the efforts at which it is given.
        effort: The shape of each row's gamma-distributed effort, and their scale.
        excess: The variance of a count over its mean, less 1, where counts are negative binomial.
        hazards: For observed events, an open fault's cumulative hazard of correction at the rows' edges.
        gaps: For a model of the times between failures, the rate of each, and the weight of their tail.
    """

    design: Observations
    expected: Array
    total: Array
    inverse: tuple[Array, Array, Array] | None = None
    spent: tuple[Array, Array] | None = None
    delays: tuple[Array, Array] | None = None
    effort: tuple[Array, Array] | None = None
    excess: Array | None = None
    hazards: Array | None = None
    gaps: tuple[Array, Array] | None = None


def _on_axis(model: Model, design: Observations, t: Array) -> Array:
    if not model.on_observed_effort:
        return t
    return jnp.interp(t, jnp.pad(design.times, (1, 0)), jnp.pad(jnp.cumsum(design.effort), (1, 0)))


def _effort_law(model: Model, p: Params, design: Observations, parametric: bool) -> tuple[Array, Array]:
    """Effort in each period, with a variance in proportion to its mean."""
    assert model.effort
    fitted = jnp.maximum(jnp.diff(model.curves["effort"](design.times, p), prepend=0.0), 0.0)
    spare = jnp.maximum(design.rows - len(model.effort.parameters), 1)
    scale = jnp.sum((design.effort - fitted) ** 2) / fitted.sum() * design.rows / spare
    scale += 1e-9 * fitted.sum() / design.rows
    return jnp.maximum((fitted if parametric else design.effort) / scale, 1e-300), scale


def _pearson(model: Model, source: Source) -> Array:
    """The counts' variance over their mean. Rows that expect almost nothing would otherwise decide it."""
    design, means = source.design, jnp.diff(source.expected, prepend=0.0)
    floored = jnp.maximum(means, 0.5)
    spare = jnp.maximum(1 - len(model.parameters) / design.rows, 1 / design.rows)
    return jnp.sum((design.counts - means) ** 2 / floored) / (jnp.sum(means / floored) * spare)


def _hazards(design: Observations) -> Array:
    """The data do not say which fault each correction closed, so each open one is taken to be as likely."""
    at_risk = jnp.cumsum(design.counts - design.corrected) + design.corrected
    shares = jnp.minimum(design.corrected / jnp.maximum(at_risk, 1), 1 - 1e-12)
    return jnp.pad(jnp.cumsum(-jnp.log1p(-shares)), (1, 0))


def tabulate(static: tuple[Model, str], params: Array, obs: Observations) -> Source:
    """The source of resamples like `obs`, for a kind of bootstrap or `IN_ORDER`."""
    (model, kind), design = static, obs
    p, parametric = named(model, params), kind not in ("events", IN_ORDER)
    if obs.kind != "times":
        design = replace(obs, rows=obs.rows + (obs.times[obs.rows - 1] < obs.end))
    if not (model.correction and obs.kind == "counts"):
        design = replace(design, corrected=None)

    if model.gaps:
        rates = model.gaps.rate(jnp.arange(1.0, obs.room + 1), p)
        return Source(design, 0 * obs.times, obs.end, gaps=(rates, model.gaps.tail(p)))

    def mvf(t: Array) -> Array:
        if model.periods:
            return jnp.cumsum(jnp.exp(period_terms(model, p, obs.covariates, len(obs.times))[0]))[
                jnp.minimum(np.arange(len(t)), obs.rows - 1)
            ]
        return lax.cummax(model.formula(_on_axis(model, design, t), p))

    expected = mvf(jnp.append(obs.times, obs.end)) if parametric else jnp.cumsum(jnp.append(obs.found, 0.0))
    source = Source(design, expected[:-1], expected[-1])
    if model.effort and obs.effort is not None:
        source = source._replace(effort=_effort_law(model, p, design, parametric))
    if parametric and (model.overdispersed or kind == "overdispersed"):
        dispersion = p[DISPERSION] if model.overdispersed else _pearson(model, source)
        source = source._replace(excess=jnp.maximum(dispersion - 1, 1e-9))
    if kind == "events" and design.corrected is not None:
        source = source._replace(hazards=_hazards(design))
    if not parametric or (obs.kind == "counts" and not model.correction):
        return source
    t = obs.end * _SHARES
    m = mvf(t)
    t = in_order(jnp.append(t, jnp.interp(jnp.linspace(0, m[-1], 4096), m, t)))  # finer where m is steep
    m = mvf(t)
    source = source._replace(inverse=(m, t, guide(m)))
    if model.correction is None:
        return source
    spent = jnp.append(obs.times, t)
    spent = model.curves["spent"](spent, p) if model.effort else _on_axis(model, design, spent)
    ends, delays = spent[: len(obs.times)], spent[len(obs.times) - 1] * _SHARES
    chances = lax.cummax(model.correction.delay(delays, p))
    return source._replace(spent=(ends, spent[len(ends) :]), delays=(chances, delays))


def _tally(periods: Array, count: int) -> Array:
    """How many of each lane's period numbers fall in each of `count` periods. Larger ones fall in none."""
    return jnp.zeros((count, periods.shape[1])).at[periods, np.arange(periods.shape[1])].add(1.0, mode="drop")


def _fix_periods(source: Source, key: Array, levels: Array, found: Array) -> Array:
    """The period in which each fault is corrected, given that in which it was `found`."""
    if source.hazards is not None:
        reached = source.hazards.at[found].get(mode="clip") - jnp.log(simulation.uniforms(key, len(levels)))
        return jnp.searchsorted(source.hazards[1:], reached)
    if source.inverse is None or source.spent is None or source.delays is None:
        return jnp.searchsorted(jnp.cumsum(source.design.corrected), levels)
    waits = jnp.interp(simulation.uniforms(key, len(levels)), *source.delays, right=jnp.inf)
    return jnp.searchsorted(
        source.spent[0], interpolate(levels, source.inverse[0], source.spent[1], source.inverse[2]) + waits
    )


def _fitted_to(rows: Array, capacity: int, padding: Any) -> Array:
    return jnp.pad(rows, ((0, max(capacity - len(rows), 0)), (0, 0)), constant_values=padding)[:capacity]


def _mixed(source: Source, levels: Array, times: Array) -> dict[str, Array]:
    """Events are timed where the observed row was a lone timed failure, and counted elsewhere."""
    design, capacity, real = source.design, len(source.expected), levels <= source.total
    period = jnp.minimum(jnp.searchsorted(source.expected, levels), design.rows - 1)
    if source.inverse is None:
        timed = real & (source.expected[period] - levels < design.exact[period])
    else:
        timed = real & ((design.exact > 0) & (design.counts == 0))[period]
    counts = _tally(jnp.where(real & ~timed, period, capacity), capacity)
    ends = jnp.broadcast_to(jnp.where(design.used, design.times, jnp.inf)[:, None], counts.shape)
    columns = (jnp.where(timed, times, jnp.inf), ends), (0 * times, -counts), (timed * 1.0, 0 * counts)
    at, less, exact = lax.sort(tuple(map(jnp.concatenate, columns)), dimension=0, num_keys=2)
    rows = design.rows + timed.sum(axis=0, dtype=jnp.int32)
    return {
        "times": jnp.minimum(at, design.end)[:capacity],
        "counts": 0 - less[:capacity],
        "exact": exact[:capacity],
        "rows": rows,
    }


def _times_of(levels: Array, real: Array, inverse: tuple[Array, ...]) -> Array:
    """The times of the `real` faults. Most of the room for more is never used, so it is skipped."""
    if levels.shape[1] == 1 or len(levels) % _BLOCKS:
        return interpolate(levels, *inverse)
    blocks = levels.reshape(_BLOCKS, -1, levels.shape[1])
    used = jnp.sum(real.reshape(blocks.shape)[:, 0].any(axis=1))
    empty = jnp.full_like(blocks, inverse[1][-1])
    times = lax.fori_loop(0, used, lambda i, done: done.at[i].set(interpolate(blocks[i], *inverse)), empty)
    return jnp.asarray(times.reshape(levels.shape))


def _one_by_one(source: Source, seed: Array, lanes: Array) -> dict[str, Array]:
    """The columns that follow from drawing each fault. Their `levels` are their values of m(t)."""
    design, capacity = source.design, len(source.expected)
    levels = simulation.arrivals(simulation.lane_key(seed, _FAULTS, lanes), design.room)
    if source.gaps is not None:  # the levels become the failure times themselves
        steps = jnp.diff(levels, axis=0, prepend=0.0)
        levels = running_sum(gaps.length(steps, source.gaps[0][:, None], source.gaps[1]))
    real = levels <= source.total
    if design.kind == "counts":
        found = jnp.searchsorted(source.expected, levels)
        fixed = jnp.maximum(
            _fix_periods(source, simulation.lane_key(seed, _DELAYS, lanes), levels, found), found
        )
        return {
            "counts": _tally(found, capacity),
            "corrected": _tally(fixed, capacity),
            "overflowed": real[-1],
        }
    if source.gaps is not None:
        times = levels
    elif source.inverse is None:
        times = design.times[jnp.minimum(jnp.searchsorted(source.expected, levels), design.rows - 1)]
    else:
        times = _times_of(levels, real, source.inverse)
    if design.kind == "mixed":
        columns = _mixed(source, levels, times)
    else:
        columns = {
            "times": _fitted_to(jnp.where(real, times, design.end), capacity, design.end),
            "exact": real[:1] * 1.0,  # `draw` fills in the other rows
            "rows": jnp.maximum(row_sum(real.astype(jnp.int32)).astype(jnp.int32), 1),
        }
    if design.weights is not None:  # other failure times take the nearest weights
        columns["weights"] = jnp.interp(columns["times"], design.times, design.weights)
    overflowed = real[-1] | (columns["rows"] > capacity)
    return columns | {"rows": jnp.minimum(columns["rows"], capacity), "overflowed": overflowed}


def draw(
    static: tuple[int, int], source: Source, seed: Array, first: Array, count: Array, copies: Any = 1
) -> Observations:
    """The resamples from number `first` on, each in `copies` lanes. Those past `count` may be left empty."""
    (size, chunk), design = static, source.design
    in_bulk = design.kind == "counts" and design.corrected is None

    def columns(lanes: Array) -> dict[str, Array]:
        if in_bulk:
            means = jnp.diff(source.expected, prepend=0.0)
            drawn = {
                "counts": simulation.counts(simulation.lane_key(seed, _FAULTS, lanes), means, source.excess)
            }
        else:
            drawn = _one_by_one(source, seed, lanes)
        if source.effort is not None:
            shapes, scale = source.effort
            drawn["effort"] = scale * simulation.gammas(simulation.lane_key(seed, _EFFORT, lanes), shapes)
        return drawn

    shared: Observations = jax.tree.map(lambda a: a[..., None], design)
    lanes = first.astype(jnp.uint32) + jnp.arange(size, dtype=jnp.uint32) // copies
    drawn = replace(shared, **in_chunks(columns, lanes, count, chunk * (4 if in_bulk else 1)))
    return replace(drawn, exact=drawn.exact * drawn.used) if design.kind == "times" else drawn
