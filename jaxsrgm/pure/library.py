"""A library of candidate curves, from which data sets that resemble one already fitted take their starts.

A Poisson log-likelihood is linear in the counts, so one matrix product scores every candidate for every
data set.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.models.model import Params
from jaxsrgm.pure import patch as patches
from jaxsrgm.pure.frame import Frame, Ranges, space_filling
from jaxsrgm.pure.objective import on_grid
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Columns, Facts, Reading, pooled
from jaxsrgm.pure.search import Found, starts
from jaxsrgm.pure.solver import Solutions
from jaxsrgm.pure.space import Space
from jaxsrgm_kernels.arrays import count_up_to, row_max
from jaxsrgm_kernels.solvers.lanes import in_chunks
from jaxsrgm_kernels.special import log, once, rise

REGIONS, _NEAR, _GROUP = 12, 4, 32  # groups of space-filling candidates; of known optima; their size
OPTIMUM = REGIONS * _GROUP  # the place of the parent's optimum, which its rivals follow
JOINED = OPTIMUM + 8  # the place of the optima of the pilot run
MOST = REGIONS + 3  # starts for one data set
SIZE = (REGIONS + _NEAR) * _GROUP
READY, PILOT, TRIAL = range(3)
PILOT_SETS = 64  # data sets in the pilot run, at most
_BINS = 31
_FAR = 0.4  # a share of the range of the starts
_CLOSE = 0.7  # in log-likelihood


class Library(NamedTuple):
    """Candidate starts.

    Attributes:
        points: The candidates: those that fill the space, region by region, then known optima.
        edges: The ends of the bins in which they are scored.
        facts: Those of the parent data set.
        starts: How many starts a data set gets; with 1, it gets a second where a distant rival is close.
        columns: Its columns, for a model that goes row by row.
        phase: `PILOT`, `TRIAL` or `READY`. In the trial, data set i must not start from candidate
            `JOINED` + i, which is its own optimum.
        copies: In the pilot run, how many lanes in a row hold one data set and share out its starts.
        log_means: Each candidate's log expected count in each bin, then minus their total; and the same for
            corrections. All are relative to the parent's optimum, so that float32 tells near rivals apart.
        patch: The likelihood near the known optima, if it can be tabulated.
    """

    points: Array
    edges: Array
    facts: Facts
    starts: Any
    columns: Columns
    phase: Any
    copies: Any = np.int32(1)
    log_means: Any = None
    patch: patches.Patch | None = None


class Choice(NamedTuple):
    """Each data set's starts.

    `first` is the point of its best candidate, or a better one near it. `far` is the best candidate far from
    that, and `leaders` has the rank of the best in each region.
    """

    far: Array
    far_is_close: Array
    leaders: Array
    first: Array


def _by_region(u: Any, count: int, axis: int = 0) -> Any:
    """The points `u`, ordered so that each of `count` equal runs is a compact region."""
    if count == 1 or not len(u):
        return u
    parts = 3 if count % 3 == 0 else 2
    ordered = u[:, np.argsort(u[-1 - axis % len(u)], kind="stable")]
    return np.hstack([_by_region(part, count // parts, axis + 1) for part in np.hsplit(ordered, parts)])


def spread(shift: Any) -> Any:
    """The candidates that fill the space, in the unit cube."""
    return _by_region(space_filling(np.arange(OPTIMUM), shift), REGIONS)


def _edges(obs: Observations) -> Array:
    """The ends of the bins. A very early failure can make an optimum of its own, so early bins are fine."""
    times, rows = jnp.append(obs.times[:, 0], obs.end), obs.rows[0]
    early = jnp.min(jnp.where(times > 0, times, jnp.inf)) * 4.0 ** np.arange(-5 * (obs.kind != "counts"), 0)
    count = _BINS - len(early)
    spaced = jnp.round(np.linspace(0, 1, count) ** 1.3 * rows).astype(int)
    return jnp.sort(
        jnp.append(early, times[jnp.where(rows < count, jnp.minimum(np.arange(count), rows), spaced)])
    )


def stock(
    static: tuple[Frame, Reading],
    obs: Observations,
    ranges: Ranges,
    found: Found,
    effort: Array | None,
    u: Array,
) -> Library:
    """The library for a parent data set whose search gave `found`, not yet tabulated."""
    frame, reading = static
    most = MOST if frame.k + frame.per_lane > 2 else 5
    pool, best = pooled(frame, reading, 1, obs, ranges, effort), Solutions(frame, found.best).point
    rivals = jnp.where(found.reached[1:8, 0] > 0, Solutions(frame, found.optima).point[:, 1:8, 0], best)
    points = [starts(frame, pool, ranges, u)[..., 0], best, rivals, jnp.tile(best, SIZE - JOINED)]
    return Library(
        jnp.concatenate(points, axis=1),
        _edges(reading.on_axis(obs)),
        pool.facts,
        jnp.int32(most),
        pool.columns if reading.by_row else {},
        jnp.int32(PILOT),
    )


def _for_points(of_params: Callable[[Params], Array], space: Space, points: Array, facts: Facts) -> Array:
    """A function of the parameters at each of `points`."""
    k = len(space.free)

    def of_chunk(points: Array) -> Array:
        own = facts.of_sets(jnp.zeros(points.shape[1], int))
        return of_params(space.params(points[:k], points[k:], own.given, own.scales))

    return jnp.asarray(
        in_chunks(
            of_chunk, points, points.shape[1], 16 if space.model.refined or space.model.phases else SIZE
        )
    )


def _count_terms(
    space: Space, edges: Array, facts: Facts, columns: Columns, least: float, p: Params
) -> Array:
    """The log expected count between `edges`, then minus their total; and the same for corrections."""
    model = space.model
    if model.periods:
        design = Reading.of(model, "counts").design(rows := {name: c[1:] for name, c in columns.items()})
        each = jnp.exp(model.periods.log_means(rows["number"], jnp.ones(()), design, p)[0]) * rows["used"]
        bins = jnp.searchsorted(edges, rows["time"][:, 0]) == np.arange(len(edges))[:, None]
        means = (bins.astype(each.dtype) @ each)[None]
    elif model.lifetime and model.scale:  # from the hazard, which keeps the tail exact
        hazard = once(on_grid(model.lifetime.hazard, edges[:, None], p))
        gains = jnp.diff(hazard, axis=0, prepend=0.0)
        means = (p[model.scale] * jnp.exp(gains - hazard) * rise(gains))[None]
    else:
        names = ("mvf", "corrected") if model.correction else ("mvf",)
        curves = once(jnp.stack([on_grid(model.formula_of(name), edges[:, None], p) for name in names]))
        means = jnp.diff(curves, axis=1, prepend=0.0)
    totals = jnp.sum(means, axis=1, keepdims=True)
    factor = facts.scales.faults / totals[0] if space.profiled else 1.0
    terms = jnp.concatenate([log(jnp.maximum(means * factor, least)), -totals * factor], axis=1)
    return terms.reshape(-1, terms.shape[-1])


def _time_terms(space: Space, facts: Facts, p: Params) -> Array:
    """`_count_terms` for the moments of failure times."""
    model, end = space.model, facts.scales.end
    expected = on_grid(model.formula, end[None], p)
    factor = facts.scales.faults / expected if space.profiled else 1.0
    terms = patches.moment_terms(lambda t: log(on_grid(model.formula_of("intensity"), t, p) * factor), end)
    return jnp.concatenate([terms, -expected * factor])


def log_means(space: Space, points: Array, edges: Array, facts: Facts, columns: Columns) -> Array:
    """See `Library.log_means`."""
    if space.model.gaps:  # no Poisson process, so the parent's optimum is simply taken to be the best
        others = (np.arange(SIZE) != OPTIMUM)[:, None] & (np.arange(_BINS + 1) == _BINS)
        return jnp.asarray(-10 * others, jnp.float32)
    table = _for_points(partial(_count_terms, space, edges, facts, columns, 1e-30), space, points, facts)
    table = table - jnp.nan_to_num(table[:, OPTIMUM, None], posinf=0.0, neginf=0.0)
    usable = jnp.all(jnp.abs(table) < 1e20, axis=0)
    return jnp.where(usable, table, -1e25).T.astype(jnp.float32)


def patch(space: Space, points: Array, count: Array, obs: Observations, facts: Facts) -> patches.Patch:
    """See `Library.patch`. The pilot run had `count` data sets."""
    optima = points[:, JOINED + jnp.arange(PILOT_SETS) % count]
    area = patches.around(optima, facts.low, facts.high)
    if obs.kind == "times":
        terms = partial(_time_terms, space, facts)
    else:
        terms = partial(_count_terms, space, obs.times[:, 0], facts, {}, 1e-300)
    return patches.through(area, _for_points(terms, space, patches.nodes(area), facts))


def _binned(edges: Array, obs: Observations, values: Array) -> Array:
    """Each data set's `values` added up in the bins, then a 1."""
    limits, lanes = jnp.append(edges[:-1], jnp.inf)[:, None], np.arange(values.shape[1], dtype=np.int32)
    if obs.times.shape[1] == 1:
        so_far = (obs.times[:, 0] <= limits).astype(values.dtype) @ values
    else:
        none = jnp.zeros((_BINS, len(lanes)), jnp.int32)
        times = obs.times.ravel()
        rows = count_up_to(
            lambda row: times.at[jnp.minimum(row, len(values) - 1) * len(lanes) + lanes].get(
                mode="promise_in_bounds"
            ),
            limits,
            none,
            len(values),
        )
        if obs.kind == "times":
            so_far = jnp.minimum(rows, obs.faults)
        else:
            so_far = jnp.pad(jnp.cumsum(values, axis=0), ((1, 0), (0, 0))).at[rows, lanes].get(mode="clip")
    return jnp.concatenate([jnp.diff(so_far, axis=0, prepend=0.0), jnp.ones_like(so_far[:1])])


def _flipped(bits: Any) -> Array:
    """A float32's bits as an integer in the same order, or back."""
    return jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)


def _score(rank: Array) -> Array:
    return lax.bitcast_convert_type(_flipped(rank), jnp.float32)


def candidate(rank: Array) -> Array:
    """The candidate that has this rank."""
    return rank & (SIZE - 1)


def choose(library: Library, obs: Observations, paired: bool, count: Array, chunk: int) -> Choice:
    """The candidates of the first `count` data sets."""
    width = jnp.maximum(jnp.ptp(library.points[:, :OPTIMUM], axis=1, keepdims=True), 1e-300)
    places = (library.points / width).astype(jnp.float32)
    own = {
        name: v for name, v in vars(obs).items() if hasattr(v, "shape") and v.shape[-1] == obs.found.shape[-1]
    }

    own_optima = jnp.where(
        library.phase == TRIAL, JOINED + np.arange(obs.found.shape[-1], dtype=np.int32), -1
    )

    def of_chunk(lanes: tuple[dict[str, Any], Array]) -> Choice:
        some, numbers = replace(obs, **lanes[0]), np.arange(SIZE, dtype=np.int32)[:, None]
        counts = jnp.concatenate(
            [_binned(library.edges, some, v) for v in (some.found, some.corrected)[: 1 + paired]]
        )
        scores = jnp.matmul(library.log_means, counts.astype(jnp.float32), precision="highest")
        # A rank is a score whose last bits are its candidate, so that a plain maximum finds both.
        ranks = _flipped(lax.bitcast_convert_type(jnp.where(numbers == lanes[1], -1e30, scores), jnp.int32))
        ranks = ranks & -SIZE | numbers
        leaders = once(jax.vmap(row_max)(ranks.reshape(-1, _GROUP, ranks.shape[1])))
        best = once(row_max(leaders))
        distant = jnp.zeros((), bool)
        for place in places:
            distant = distant | (jnp.abs(place[:, None] - once(place[candidate(best)])) >= _FAR)
        far = row_max(jnp.where(distant, ranks, _flipped(np.float32(-1e30).view(np.int32))))
        first = once(library.points[:, candidate(best)])
        first = patches.climbed(library.patch, some, first) if library.patch else first
        close = _score(far) > _score(best) - _CLOSE
        return Choice(candidate(far), close, leaders[:REGIONS], first)

    choice: Choice = in_chunks(of_chunk, (own, own_optima), count, chunk)
    return choice
