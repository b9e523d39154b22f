"""Candidate starts for data sets that resemble one already fitted, and the choice among them.

A Poisson log-likelihood is linear in the counts, so one matrix product scores every candidate for every data
set. The best is then improved on a polynomial surrogate of the likelihood, where there is one. The solver
checks the result, and often needs one evaluation where it would take three.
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

from jaxsrgm.engine.problem.batch import DataView, SearchStats, batch_of
from jaxsrgm.engine.problem.shape import Ranges, SearchShape
from jaxsrgm.engine.problem.space import Space
from jaxsrgm.engine.search.multistart import SearchResult, starts
from jaxsrgm.engine.solve.solver import Solutions
from jaxsrgm.likelihoods.base import Columns, Likelihood
from jaxsrgm.likelihoods.observations import BINS, Observations, binned
from jaxsrgm.likelihoods.poisson import count_factors
from jaxsrgm.models.model import Params
from jaxsrgm_kernels.arrays import Tensor, row_max
from jaxsrgm_kernels.solvers import surrogate
from jaxsrgm_kernels.solvers.lanes import in_chunks
from jaxsrgm_kernels.solvers.starts import by_region, space_filling
from jaxsrgm_kernels.solvers.surrogate import Surrogate
from jaxsrgm_kernels.special import once

REGIONS, _GROUP = 12, 32  # groups of space-filling candidates, and their size
OPTIMUM = REGIONS * _GROUP  # the place of the parent's optimum, which its rivals follow
JOINED = OPTIMUM + 8  # the place of the optima of the pilot run
MOST = REGIONS + 3  # starts for one data set
READY, PILOT, TRIAL = range(3)
PILOT_SETS = 64  # data sets in the pilot run, at most
SIZE = JOINED + PILOT_SETS
_NUMBER_BITS = (1 << (SIZE - 1).bit_length()) - 1
_SHORTLISTED, _LUCK = 12, 2  # candidates of a region; the standard deviations of luck that each is granted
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


class StartCandidates(NamedTuple):
    """Candidate starts.

    Attributes:
        points: The candidates: those that fill the space, region by region, then known optima.
        bins: Those in which they are scored; see `Likelihood.bins`.
        stats: Those of the parent data set.
        starts: How many starts a data set gets; with 1, it gets a second where a distant rival is close.
        phase: `PILOT`, `TRIAL` or `READY`. In the trial, data set i must not start from candidate
            `JOINED` + i, which is its own optimum.
        copies: In the pilot run, how many lanes in a row hold one data set and share out its starts.
        scoring: Their table, once it is made.
        surrogate: The likelihood near the known optima, if it can be tabulated.
    """

    points: Array
    bins: Columns
    stats: SearchStats
    starts: Array
    phase: Array
    copies: Tensor = np.array(1, np.int32)
    scoring: Scoring | None = None
    surrogate: Surrogate | None = None


class Choice(NamedTuple):
    """Each data set's starts.

    `first` is the point of its best candidate, or a better one near it. `far` is the best candidate far from
    that, and `leaders` has the rank of the best in each region.
    """

    far: Array
    far_is_close: Array
    leaders: Array
    first: Array


@lru_cache(64)
def spread(shift: tuple[float, ...]) -> Any:
    """The candidates that fill the space, in the unit cube."""
    return by_region(space_filling(np.arange(OPTIMUM), np.array(shift)), REGIONS)


def gather(
    static: tuple[SearchShape, DataView, Likelihood],
    obs: Observations,
    ranges: Ranges,
    found: SearchResult,
    effort: Array | None,
    u: Array,
) -> StartCandidates:
    """Those for a parent data set whose search gave `found`, not yet tabulated."""
    shape, view, likelihood = static
    most = MOST if shape.k + shape.per_lane > 2 else 5
    batch, best = batch_of(shape, view, 1, obs, ranges, effort), Solutions(shape, found.best).point
    rivals = jnp.where(found.reached[1:8, 0] > 0, Solutions(shape, found.optima).point[:, 1:8, 0], best)
    points = [starts(shape, batch, ranges, u)[..., 0], best, rivals, jnp.tile(best, SIZE - JOINED)]
    bins = likelihood.bins(view.clock.on_axis(obs))
    return StartCandidates(
        jnp.concatenate(points, axis=1), bins, batch.stats, jnp.int32(most), jnp.int32(PILOT)
    )


def _for_points(
    of_params: Callable[[Params, Array | None], Array], space: Space, points: Array, stats: SearchStats
) -> Array:
    """A function of the parameters at each of `points`, and of the faults if the scale is to be profiled."""
    k, faults = len(space.free), stats.scales.faults if space.profiled else None

    def of_chunk(points: Array) -> Array:
        own = stats.of_sets(jnp.zeros(points.shape[1], int))
        return of_params(space.params(points[:k], points[k:], own.given, own.scales), faults)

    return jnp.asarray(in_chunks(of_chunk, points, points.shape[1], space.model.workload.candidates))


def _places(points: Array) -> Array:
    """The points, in shares of the range of the starts."""
    return (points / jnp.maximum(jnp.ptp(points[:, :OPTIMUM], axis=1, keepdims=True), 1e-300)).astype(
        jnp.float32
    )


def _shortlisted(points: Array, table: Array, parent: Array) -> tuple[Array, Array]:
    """`Scoring.shortlist` and `decisive`, by the score of each candidate if the counts were lucky for it."""
    counted = np.arange(len(table)) % (BINS + 1) < BINS
    means = jnp.exp(jnp.where(counted, parent, 0.0))
    promise = means @ table + _LUCK * jnp.sqrt((means * counted) @ table**2)
    promise = jnp.where(table[-1] > _UNUSABLE, promise, -jnp.inf).astype(jnp.float32)
    best = lax.top_k(promise[:OPTIMUM].reshape(REGIONS, _GROUP), _SHORTLISTED)[1]
    numbers, places = np.arange(SIZE, dtype=np.int32), _places(points)
    shortlist = jnp.append(best + numbers[:OPTIMUM:_GROUP, None], numbers[OPTIMUM:])
    near = jnp.all(jnp.abs(places - places[:, OPTIMUM, None]) < _NEAR, axis=0)
    return shortlist, jnp.all((near | (promise < 0)).at[shortlist].set(True))


def scoring(static: tuple[Space, Likelihood], points: Array, bins: Columns, stats: SearchStats) -> Scoring:
    """See `StartCandidates.scoring`."""
    space, likelihood = static
    if (means := likelihood.bin_means(space.model, bins)) is None:
        others = (np.arange(SIZE) != OPTIMUM)[:, None] & (np.arange(BINS + 1) == BINS)
        return Scoring(jnp.asarray(-10 * others, jnp.float32))
    table = _for_points(lambda p, faults: count_factors(means(p), faults, 1e-30), space, points, stats)
    parent = jnp.nan_to_num(table[:, OPTIMUM], posinf=0.0, neginf=0.0)
    table = table - parent[:, None]
    table = jnp.where(jnp.all(jnp.abs(table) < 1e20, axis=0), table, _UNUSABLE)
    return Scoring(
        table.T.astype(jnp.float32), *(_shortlisted(points, table, parent) if len(points) <= 2 else ())
    )


def interpolate(
    static: tuple[Space, Likelihood], points: Array, count: Array, obs: Observations, stats: SearchStats
) -> Surrogate:
    """See `StartCandidates.surrogate`. The pilot run had `count` data sets."""
    space, sufficient = static[0], static[1].sufficient
    assert sufficient
    area = surrogate.around(points[:, JOINED + jnp.arange(PILOT_SETS) % count], stats.low, stats.high)

    def factors(p: Params, faults: Array | None) -> Array:
        return sufficient.factors(space.model, p, obs, faults)

    return surrogate.through(area, _for_points(factors, space, surrogate.nodes(area), stats))


def _flipped(bits: Any) -> Array:
    """A float32's bits as an integer in the same order, or back."""
    return jnp.where(bits < 0, bits ^ 0x7FFFFFFF, bits)


def _score(rank: Array) -> Array:
    return lax.bitcast_convert_type(_flipped(rank), jnp.float32)


def candidate(rank: Array) -> Array:
    """The candidate that has this rank."""
    return rank & _NUMBER_BITS


def _ranked(
    points: Array, table: Array, numbers: Any
) -> Callable[[Array, Array], tuple[Array, Array, Array]]:
    """What ranks the candidates `numbers`, from binned counts and the candidate that each set must not take.

    It gives the rank of the best, of the best far from that, and of the best in each region.
    """
    places, log_means = _places(points), table[numbers]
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


def choose(
    candidates: StartCandidates, likelihood: Likelihood, obs: Observations, count: Array, chunk: int
) -> Choice:
    """The candidates of the first `count` data sets."""
    assert candidates.scoring
    sets, (table, shortlist, decisive) = obs.found.shape[-1], candidates.scoring
    own = {name: v for name, v in vars(obs).items() if hasattr(v, "shape") and v.shape[-1] == sets}
    own_optima = jnp.where(candidates.phase == TRIAL, JOINED + np.arange(sets, dtype=np.int32), -1)
    ranked = _ranked(candidates.points, table, np.arange(SIZE, dtype=np.int32))
    if shortlist is not None:
        ranked = partial(lax.cond, decisive, _ranked(candidates.points, table, shortlist), ranked)

    def of_chunk(lanes: tuple[dict[str, Any], Array]) -> Choice:
        some = replace(obs, **lanes[0])
        counts = [binned(some, values, candidates.bins["edges"]) for values in likelihood.events(some)]
        counts = [jnp.pad(each, ((0, 1), (0, 0)), constant_values=1) for each in counts]
        best, far, leaders = ranked(jnp.concatenate(counts), lanes[1])
        first = once(candidates.points[:, candidate(best)])
        if candidates.surrogate and likelihood.sufficient:
            first = surrogate.climbed(candidates.surrogate, likelihood.sufficient.of(some), first)
        return Choice(candidate(far), _score(far) > _score(best) - _CLOSE, leaders, first)

    choice: Choice = in_chunks(of_chunk, (own, own_optima), count, chunk)
    return choice
