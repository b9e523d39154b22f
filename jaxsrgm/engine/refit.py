"""Fitting many data sets that resemble one already fitted, each to its own global optimum.

A full search for each would be wasteful, and a start from the parent's optimum alone would miss optima
that only the resample has. So each data set scores a library of candidate curves that covers the whole
space, and starts from the likeliest, and from any distant rival. A pilot run, in which some data sets
start from every region, shows whether more starts are needed, and its optima join the library.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxsrgm.data import Floats
from jaxsrgm.engine import search, tiles
from jaxsrgm.engine.batch import Batch
from jaxsrgm.engine.evaluate import evaluate
from jaxsrgm.engine.programs import Program
from jaxsrgm.engine.repair import repaired
from jaxsrgm.engine.sample import Ints, Sample
from jaxsrgm.engine.solve import Solutions, carry_on, put, solve, take
from jaxsrgm.engine.verdict import statuses

_REGIONS, _NEAR, _GROUP = 12, 4, 32  # groups of space-filling candidates; of pilot optima; their size
_BINS = 31
_SCORED = 256  # data sets that are scored at a time
_MOST = _REGIONS + 3  # starts for one data set
_FAR = 0.4  # a share of the range of the starts
_CLOSE = 0.7  # in log-likelihood
_STEPS, _TOLERANCE = 40, 1e-8


class Refits(NamedTuple):
    """The best solution of each data set, and its status."""

    best: Solutions
    status: NDArray[np.int8]


SCORING = Program("score candidates", jnp.matmul)
"""A Poisson log-likelihood is linear in the counts, so one matrix product scores every candidate."""


def _regions(x: Floats, index: Ints, count: int, axis: int = 0) -> Ints:
    """`index` ordered so that each of `count` equal runs is a compact region of the points `x`."""
    if count == 1 or not x.shape[1]:
        return index
    parts = 3 if count % 3 == 0 else 2
    ordered = index[np.argsort(x[index, -1 - axis % x.shape[1]], kind="stable")]
    return np.concatenate([_regions(x, part, count // parts, axis + 1) for part in np.split(ordered, parts)])


@dataclass(frozen=True)
class Library:
    """Candidate starts for data sets like that of `parent`.

    Attributes:
        parent: The batch of the observed data.
        edges: The ends of the bins in which candidates are scored.
        x: The candidates: those that fill the space, region by region, then those near past optima.
        log_means: Each candidate's log expected count in each bin, and last minus their total.
        optimum: The parent's optimum.
        starts: How many starts a data set gets.
    """

    parent: Batch
    edges: Floats
    x: Floats
    log_means: Floats
    optimum: Floats
    starts: int = 1

    @classmethod
    def of(cls, parent: Batch, found: search.Search, pilot: Batch) -> Library:
        """The library for a parent whose search gave `found`, tuned on the data sets of `pilot`."""
        parent = parent.varied(light=pilot.objective.light)
        edges = _edges(parent.sample)
        spread = search.starts(parent, _REGIONS * _GROUP, parent.problem.settings.seed)[0]
        spread = spread[_regions(spread, np.arange(len(spread)), _REGIONS)]
        x = np.concatenate([spread, np.resize(found.optima.x[0], (_NEAR * _GROUP, spread.shape[1]))])
        return cls(parent, edges, x, _log_means(parent, edges, x), found.best.x[0])._tuned(pilot)

    def _tuned(self, pilot: Batch) -> Library:
        """Fit the pilot from many starts, then see how few would have done, had the others been known."""
        sets, most = len(pilot), _MOST if len(self.optimum) > 2 else 5
        starts, close = self._starts(pilot, most)
        tried = self._solve(pilot, starts)
        best = search.best_of(tried, sets)
        x, log_means = self.x.copy(), self.log_means.copy()
        joined = _REGIONS * _GROUP + 8 + np.arange(min(sets, _NEAR * _GROUP - 8))
        x[joined] = best.x[: len(joined)]
        log_means[:, joined] = _log_means(self.parent, self.edges, x[joined])
        library = replace(self, x=x, log_means=log_means)
        scores = _binned(pilot, self.edges) @ log_means
        scores[np.arange(len(joined)), joined] = -np.inf
        first = self._solve(pilot, x[np.argmax(scores, axis=1), None]).value
        reached = np.minimum.accumulate(np.c_[first, tried.value.reshape(sets, -1)[:, 1:]], axis=1)
        missed = reached > (best.value + 1e-4 * best.unit)[:, None]
        missed[:, 0] &= missed[:, 1] | ~close  # the second start would have been run anyway
        needed = int(missed.sum(axis=1).max()) + 1
        return replace(library, starts=min(needed + 2, _MOST) if needed > 1 else 1)

    @cached_property
    def _nearby(self) -> Floats:
        """−inf for each pair of candidates that lie near each other, and 0 for the rest."""
        spread = self.x / np.maximum(np.ptp(self.x[: _REGIONS * _GROUP], axis=0), 1e-300)
        near = np.ones((len(spread),) * 2, bool)
        for column in spread.T.astype(np.float32):
            near &= np.abs(column[:, None] - column) < _FAR
        return np.where(near, -np.inf, 0.0)

    def _starts(self, batch: Batch, count: int = _MOST) -> tuple[Floats, Any]:
        """`count` starts for each data set, and whether the second scores nearly as well as the first.

        They are its best candidate; the best far from that; the parent's optimum; each region's best.
        """
        counts, chosen, close = _binned(batch, self.edges), [], []
        for first in range(0, len(counts), _SCORED):
            own = counts[first : first + _SCORED]
            scores = tiles.call(SCORING, (tiles.padded(own, _SCORED), self.log_means))[: len(own)]
            rows, best = np.arange(len(own)), np.argmax(scores, axis=1)
            far = np.argmax(scores + self._nearby[best], axis=1)
            close.append(scores[rows, far] > scores[rows, best] - _CLOSE)
            order = np.c_[best, far, best]
            if count > 3:
                regions = scores.reshape(len(own), -1, _GROUP)[:, :_REGIONS]
                leaders = np.argmax(regions, axis=2) + _GROUP * np.arange(_REGIONS)
                order = np.c_[
                    order, np.take_along_axis(leaders, np.argsort(-regions.max(axis=2), axis=1), axis=1)
                ]
            chosen.append(order[:, :count])
        x = self.x[np.concatenate(chosen)]
        x[:, 2:3] = self.optimum
        return x, np.concatenate(close)

    def _solve(self, batch: Batch, x: Floats) -> Solutions:
        sets, count = x.shape[:2]
        return solve(
            batch, np.repeat(np.arange(sets), count), x.reshape(sets * count, -1), _STEPS, _TOLERANCE
        )

    def _refit(self, batch: Batch) -> Refits:
        sets, (x, close) = np.arange(len(batch)), self._starts(batch, max(self.starts, 2))
        if self.starts > 1:
            best = search.best_of(self._solve(batch, x), len(batch))
        else:  # one start, and a second where a distant candidate comes close
            which, start = np.nonzero(np.c_[np.ones_like(close), close])
            found = solve(batch, which, x[which, start], _STEPS, _TOLERANCE)
            best, second = take(found, start == 0), take(found, start == 1)
            better = second.value < best.value[close]
            put(best, sets[close][better], take(second, better))
        lost = ~np.isfinite(best.value)
        if lost.any():
            again = batch.take(lost)
            put(best, lost, search.best_of(self._solve(again, self._starts(again)[0]), len(again)))
        search.sweep_breaks(batch, best)
        carry_on(batch, sets, best, best.unfinished, 300, _TOLERANCE)
        return Refits(best, statuses(batch, best))

    def refit(self, batch: Batch) -> Refits:
        """The best solution for each data set."""
        return repaired(batch, self._refit)


def _edges(sample: Sample) -> Floats:
    """The ends of the bins. A very early failure can make an optimum of its own, so early bins are fine."""
    times = np.unique(np.r_[sample.times[0], sample.end[0]])
    early = times[times > 0][0] * 4.0 ** np.arange(-5, 0) if sample.kind != "counts" else np.empty(0)
    rows = np.linspace(0, 1, _BINS - len(early)) ** 1.3 * (len(times) - 1)
    return np.unique(np.r_[early, times if len(times) <= len(rows) else times[rows.round().astype(int)]])


def _log_means(parent: Batch, edges: Floats, x: Floats) -> Floats:
    model = parent.problem.model
    params = solve(parent, np.zeros(len(x), np.intp), x, 1).params
    table = np.zeros((2 * _BINS + 2, len(x)))
    for i, name in enumerate(("mvf", "corrected") if model.correction else ("mvf",)):
        with np.errstate(all="ignore"):
            means = np.maximum(np.diff(evaluate(model, name, params, edges), axis=1, prepend=0.0), 1e-30)
            rows = table[i * (_BINS + 1) :]
            rows[: len(edges)], rows[_BINS] = np.log(means).T, -means.sum(axis=1)
    table = table[: (2 if model.correction else 1) * (_BINS + 1)]
    table[:, ~np.isfinite(table).all(axis=0)] = -1e30
    return table


def _binned(batch: Batch, edges: Floats) -> Floats:
    """Each data set's counts in the bins, then a 1; and the same for its corrections."""
    sample: Sample = batch.sample
    shared = sample.times.strides[0] == 0
    bins: Any = np.minimum(
        np.searchsorted(edges, sample.times[:1] if shared else sample.times), len(edges) - 1
    )
    cells = (bins + (_BINS + 1) * np.arange(len(sample))[:, None]).ravel()
    parts = []
    for values in (sample.found, sample.corrected if batch.problem.model.correction else None):
        if values is not None:
            parts.append(
                np.bincount(cells, values.ravel(), len(sample) * (_BINS + 1)).reshape(len(sample), -1)
            )
            parts[-1][:, _BINS] = 1.0
    return np.concatenate(parts, axis=1)


@dataclass(frozen=True)
class Refitter:
    """The libraries of a fit: its own, and that of its effort stage."""

    library: Library
    effort: Refitter | None
    light: bool

    @classmethod
    def of(cls, fitted: search.Fitted, pilot: Sample, count: int) -> Refitter:
        """Prepare to refit `count` data sets like those of `pilot`."""
        effort = cls.of(fitted.effort, pilot.effort_as_faults(), count) if fitted.effort else None
        batch = _batch(fitted.batch, effort, pilot).sized_for(5 * count + 6000)
        return cls(Library.of(fitted.batch, fitted.search, batch), effort, batch.objective.light)

    def __call__(self, sample: Sample) -> tuple[Batch, Refits]:
        """The batch of `sample`, and its solutions."""
        batch = _batch(self.library.parent, self.effort, sample).varied(light=self.light)
        return batch, self.library.refit(batch)


def _batch(parent: Batch, effort: Refitter | None, sample: Sample) -> Batch:
    if effort is None or parent.problem.joint:
        return parent.problem.batch(sample)
    return search.after_effort(parent.problem, sample, effort(sample.effort_as_faults())[1].best.params)[0]
