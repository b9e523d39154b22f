"""A library of candidate curves, from which data sets that resemble one already fitted take their starts.

A Poisson log-likelihood is linear in the counts, so one matrix product scores every candidate for every
data set.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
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

REGIONS, _GROUP = 12, 32  # groups of space-filling candidates, and their size
OPTIMUM = REGIONS * _GROUP  # the place of the parent's optimum, which its rivals follow
JOINED = OPTIMUM + 8  # the place of the optima of the pilot run
MOST = REGIONS + 3  # starts for one data set
READY, PILOT, TRIAL = range(3)
PILOT_SETS = 64  # data sets in the pilot run, at most
SIZE = JOINED + PILOT_SETS
_NUMBER_BITS = (1 << (SIZE - 1).bit_length()) - 1
_SHORTLISTED, _LUCK = 12, 2  # candidates of a region; the standard deviations of luck that each is granted
_BINS = 31
_NEAR, _FAR = 0.3, 0.4  # shares of the range of the starts
_CLOSE = 0.7  # in log-likelihood
_UNUSABLE = -1e25


class Scoring(NamedTuple):
    """What it takes to score the candidates.

    Attributes:
        log_means: Each one's log expected count in each bin, then minus their total; and the same for
            corrections. All are relative to the parent's optimum, so that float32 tells near rivals apart.
        shortlist: The most promising of each region, then all known optima. There is none for more than two
            coordinates, where the candidates are sparse.
        decisive: Whether only the shortlist need be scored: the data rule out each of the others, or it lies
            near the parent's optimum, among those of the pilot run.
    """

    log_means: Array
    shortlist: Array | None = None
    decisive: Array | None = None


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
        scoring: Their table, once it is made.
        patch: The likelihood near the known optima, if it can be tabulated.
    """

    points: Array
    edges: Array
    facts: Facts
    starts: Any
    columns: Columns
    phase: Any
    copies: Any = np.int32(1)
    scoring: Any = None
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


@lru_cache(64)
def spread(shift: tuple[float, ...]) -> Any:
    """The candidates that fill the space, in the unit cube."""
    return _by_region(space_filling(np.arange(OPTIMUM), np.array(shift)), REGIONS)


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


def _places(points: Array) -> Array:
    """The points, in shares of the range of the starts."""
    return (points / jnp.maximum(jnp.ptp(points[:, :OPTIMUM], axis=1, keepdims=True), 1e-300)).astype(
        jnp.float32
    )


def _shortlisted(points: Array, table: Array, parent: Array) -> tuple[Array, Array]:
    """`Scoring.shortlist` and `decisive`, by the score of each candidate if the counts were lucky for it."""
    counted = np.arange(len(table)) % (_BINS + 1) < _BINS
    means = jnp.exp(jnp.where(counted, parent, 0.0))
    promise = means @ table + _LUCK * jnp.sqrt((means * counted) @ table**2)
    promise = jnp.where(table[-1] > _UNUSABLE, promise, -jnp.inf).astype(jnp.float32)
    best = lax.top_k(promise[:OPTIMUM].reshape(REGIONS, _GROUP), _SHORTLISTED)[1]
    numbers, places = np.arange(SIZE, dtype=np.int32), _places(points)
    shortlist = jnp.append(best + numbers[:OPTIMUM:_GROUP, None], numbers[OPTIMUM:])
    near = jnp.all(jnp.abs(places - places[:, OPTIMUM, None]) < _NEAR, axis=0)
    return shortlist, jnp.all((near | (promise < 0)).at[shortlist].set(True))


def scoring(space: Space, points: Array, edges: Array, facts: Facts, columns: Columns) -> Scoring:
    """See `Library.scoring`."""
    if space.model.gaps:  # no Poisson process, so the parent's optimum is simply taken to be the best
        others = (np.arange(SIZE) != OPTIMUM)[:, None] & (np.arange(_BINS + 1) == _BINS)
        return Scoring(jnp.asarray(-10 * others, jnp.float32))
    table = _for_points(partial(_count_terms, space, edges, facts, columns, 1e-30), space, points, facts)
    parent = jnp.nan_to_num(table[:, OPTIMUM], posinf=0.0, neginf=0.0)
    table = table - parent[:, None]
    table = jnp.where(jnp.all(jnp.abs(table) < 1e20, axis=0), table, _UNUSABLE)
    return Scoring(
        table.T.astype(jnp.float32), *(_shortlisted(points, table, parent) if len(points) <= 2 else ())
    )


def patch(space: Space, points: Array, count: Array, obs: Observations, facts: Facts) -> patches.Patch:
    """See `Library.patch`. The pilot run had `count` data sets."""
    optima = points[:, JOINED + jnp.arange(PILOT_SETS) % count]
    area = patches.around(optima, facts.low, facts.high)
    if obs.kind == "times":
        terms = partial(_time_terms, space, facts)
    else:
        terms = partial(_count_terms, space, obs.times[:, 0], facts, {}, 1e-300)
    return patches.through(area, _for_points(terms, space, patches.nodes(area), facts))


def _rows_up_to(limits: Array, times: Array) -> Array:
    """The rows that end by each of `limits`, by bisection."""
    flat, lanes = times.ravel(), np.arange(times.shape[1], dtype=np.int32)

    def time_of(row: Array) -> Array:
        place = jnp.minimum(row, len(times) - 1) * len(lanes) + lanes
        return jnp.asarray(flat.at[place].get(mode="promise_in_bounds"))

    return count_up_to(time_of, limits, jnp.zeros((len(limits), len(lanes)), jnp.int32), len(times))


def _binned(edges: Array, obs: Observations, values: Array) -> Array:
    """Each data set's `values` added up in the bins, then a 1. They are in float32."""
    limits, values = jnp.append(edges[:-1], jnp.inf)[:, None], values.astype(jnp.float32)
    if obs.times.shape[1] == 1:
        inside = jnp.diff((obs.times[:, 0] <= limits).astype(values.dtype), axis=0, prepend=0.0)
        sums = jnp.matmul(inside, values, precision="highest")
    elif obs.kind == "times":
        so_far = jnp.minimum(_rows_up_to(limits, obs.times), obs.faults.astype(jnp.int32))
        sums = jnp.diff(once(so_far.astype(values.dtype)), axis=0, prepend=0.0)
    else:
        so_far = jnp.pad(jnp.cumsum(values, axis=0), ((1, 0), (0, 0)))
        reached = jnp.take_along_axis(so_far, _rows_up_to(limits, obs.times), axis=0, mode="clip")
        sums = jnp.diff(reached, axis=0, prepend=0.0)
    return jnp.pad(sums, ((0, 1), (0, 0)), constant_values=1)


def _flipped(bits: Any) -> Array:
    """A float32's bits as an integer in the same order, or back."""
    return jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)


def _score(rank: Array) -> Array:
    return lax.bitcast_convert_type(_flipped(rank), jnp.float32)


def candidate(rank: Array) -> Array:
    """The candidate that has this rank."""
    return rank & _NUMBER_BITS


def _ranked(library: Library, numbers: Any) -> Callable[[Array, Array], tuple[Array, Array, Array]]:
    """What ranks the candidates `numbers`, from binned counts and the candidate that each set must not take.

    It gives the rank of the best, of the best far from that, and of the best in each region.
    """
    places, log_means = _places(library.points), library.scoring.log_means[numbers]
    numbers, known = numbers[:, None], SIZE - OPTIMUM
    own_places = places[:, numbers]

    def ranked(counts: Array, barred: Array) -> tuple[Array, Array, Array]:
        scores = jnp.where(numbers == barred, -1e30, jnp.matmul(log_means, counts, precision="highest"))
        # A rank is a score whose last bits are its candidate, so that a plain maximum finds both.
        ranks = once(_flipped(lax.bitcast_convert_type(scores, jnp.int32)) & ~_NUMBER_BITS | numbers)
        leaders = once(jax.vmap(row_max)(ranks[:-known].reshape(REGIONS, -1, len(barred))))
        best = once(jnp.maximum(row_max(leaders), row_max(ranks[-known:])))
        distant = jnp.zeros((), bool)
        for place, own in zip(places, own_places, strict=True):
            distant = distant | (jnp.abs(own - once(place[candidate(best)])) >= _FAR)
        return best, row_max(jnp.where(distant, ranks, _flipped(np.float32(-1e30).view(np.int32)))), leaders

    return ranked


def choose(library: Library, obs: Observations, paired: bool, count: Array, chunk: int) -> Choice:
    """The candidates of the first `count` data sets."""
    sets, (_, shortlist, decisive) = obs.found.shape[-1], library.scoring
    own = {name: v for name, v in vars(obs).items() if hasattr(v, "shape") and v.shape[-1] == sets}
    own_optima = jnp.where(library.phase == TRIAL, JOINED + np.arange(sets, dtype=np.int32), -1)
    ranked = _ranked(library, np.arange(SIZE, dtype=np.int32))
    if shortlist is not None:
        ranked = partial(lax.cond, decisive, _ranked(library, shortlist), ranked)

    def of_chunk(lanes: tuple[dict[str, Any], Array]) -> Choice:
        some = replace(obs, **lanes[0])
        counts = [_binned(library.edges, some, v) for v in (some.found, some.corrected)[: 1 + paired]]
        best, far, leaders = ranked(jnp.concatenate(counts), lanes[1])
        first = once(library.points[:, candidate(best)])
        first = patches.climbed(library.patch, some, first) if library.patch else first
        return Choice(candidate(far), _score(far) > _score(best) - _CLOSE, leaders, first)

    choice: Choice = in_chunks(of_chunk, (own, own_optima), count, chunk)
    return choice
