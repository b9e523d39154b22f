"""Resamples of one data set, drawn and refitted in parts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np

from jaxsrgm import limits
from jaxsrgm.data import FaultData, Floats
from jaxsrgm.errors import DataError
from jaxsrgm.pure import draws, refit
from jaxsrgm.pure.building import alone, rows_needed
from jaxsrgm.pure.estimation import Estimated, Outcome
from jaxsrgm.pure.observations import Observations, room_for
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.resampling import Resampling, tile_size
from jaxsrgm.runner import jobs, tiles
from jaxsrgm.runner.compiled import Compiled, on_each_device, to_host, tuning_for, within_memory
from jaxsrgm.runner.fits import cost_of_row
from jaxsrgm.runner.programs import Tuning
from jaxsrgm.runner.sharing import Arrays, share
from jaxsrgm.runner.threads import meanwhile

_STEPS, _PILOT_STEPS = 5, 4000  # that a resample takes, and the pilot run, roughly


def _words(seed: int) -> Any:
    return np.array(divmod(seed, 2**32), np.uint32)


def _first_lanes(count: int, array: Any) -> Any:
    return np.broadcast_to(np.asarray(array)[..., :count], (*array.shape[:-1], count))


@dataclass(frozen=True)
class Resampler:
    """Draws data sets with the design of `data`: its kind, its periods and its end.

    Attributes:
        problem: The model and its settings.
        data: The observed data.
        params: The parameters to simulate from.
        expected: The number of faults that a resample is expected to have.
        kind: The kind of bootstrap. `events` draws a Poisson number of the observed ones with replacement;
            a fixed number would hide the uncertainty of the fault count itself.
    """

    problem: Problem
    data: FaultData
    params: Floats
    expected: float
    kind: str = "parametric"

    @cached_property
    def _obs(self) -> Observations:
        one_by_one = self.data.kind != "counts" or self.problem.model.correction
        if one_by_one and not self.expected <= limits.MAX_SIMULATED:
            raise DataError(
                f"This would simulate {self.expected:,.0f} faults one by one; "
                f"the limit is {limits.MAX_SIMULATED:,}."
            )
        room = (
            tiles.size_class(room_for(self.expected * (1.5 if self.problem.model.gaps else 1)))
            if one_by_one
            else 0
        )
        rows = rows_needed(self.data, room)
        capacity = tiles.close_size(rows, 12 if self.problem.model.periods else 32)
        return alone(self.problem.observed([self.data], capacity), room)

    @cached_property
    def _shared(self) -> Resampler:
        """This resampler, for `Problem.shared`."""
        problem = self.problem.shared
        if problem is self.problem:
            return self
        params = np.pad(self.params, (0, len(problem.model.names) - len(self.params)))
        return replace(self, problem=problem, data=self.problem.shared_data(self.data), params=params)

    @cached_property
    def _source(self) -> draws.Source:
        static, tuning = (self.problem.model, self.kind), Tuning.SOME if self._obs.room else Tuning.NONE
        return to_host(Compiled(tuning).call(draws.tabulate, static, self.params, self._obs))

    @property
    def dispersion(self) -> float:
        """The variance of a resampled count over its mean."""
        if self.kind != "overdispersed" and not self.problem.model.overdispersed:
            return 1.0
        return 1.0 if self._source.excess is None else 1 + float(self._source.excess)

    def _tuning(self, count: int) -> Tuning:
        return tuning_for(
            (_STEPS * count + _PILOT_STEPS) * max(self.data.rows, 30) * cost_of_row(self.problem)
        )

    def _size(self, count: int) -> int:
        return tile_size(self.problem, self._obs, count, jobs.breadth())

    def samples(self, seed: int, count: int) -> Iterator[tuple[range, Observations]]:
        """The first `count` resamples, tile by tile, with their numbers. Every array has a lane for each."""
        resampling = Resampling(Compiled(self._tuning(count)), self.problem, self._size(count))
        for first in range(0, count, resampling.size):
            lanes = range(first, min(first + resampling.size, count))
            drawn = resampling.draw(self._source, _words(seed), np.uint32(first), np.uint32(len(lanes)))
            yield lanes, jax.tree.map(partial(_first_lanes, len(lanes)), drawn)

    def _shelves(self, parent: Estimated, seed: int, count: int) -> refit.Libraries:
        def attempt(halvings: int) -> refit.Libraries:
            size = max(self._size(count) >> halvings, 2)
            resampling = Resampling(Compiled(self._tuning(count), halvings), self.problem, size)
            return resampling.prepare(tiles.lanes_of(self._obs, None), parent, self._source, _words(seed))

        return within_memory(attempt)

    def refits(
        self, parent: Estimated, seed: int, count: int, progress: jobs.Progress | None = None
    ) -> Outcome:
        """The fits of the first `count` resamples, where `parent` is that of the observed data."""
        if self._shared is not self:
            return self._shared.refits(parent, seed, count, progress)
        size, tuning, tables = self._size(count), self._tuning(count), self._source
        # The pilot run fills one core only, so the first tiles are drawn during it.
        with meanwhile(partial(self._shelves, parent, seed, count)) as pilot:
            source, shelves = on_each_device(lambda: tables), on_each_device(pilot)

            def tile(lanes: range, size: int, halvings: int) -> Outcome:
                resampling = Resampling(Compiled(tuning, halvings), self.problem, size)
                first, wanted = np.uint32(lanes.start), np.uint32(len(lanes))
                drawn = resampling.draw(source(), _words(seed), first, wanted)
                return resampling.fitted(drawn, wanted, shelves()).outcome

            def part(lanes: range) -> Arrays:
                return list(tiles.in_tiles(tile, lanes, size))

            parts = share(part, tiles.even_parts(count, size), progress)
            return tiles.joined([Outcome(*arrays) for arrays in parts])

    def refits_of(self, parent: Estimated, datasets: Sequence[FaultData]) -> Outcome:
        """The fits of some data sets that resemble the observed one, and have no more rows."""
        if self._shared is not self:
            return self._shared.refits_of(parent, [self.problem.shared_data(data) for data in datasets])
        count, weights = len(datasets), self.problem.settings.weights
        shelves = self._shelves(parent, 0, count)

        def tile(sets: range, size: int, halvings: int) -> Outcome:
            obs = self.problem.observed([datasets[i] for i in tiles.filled(sets, size)], len(self._obs.times))
            if obs.weights is not None and self.data.kind == "times":  # each keeps the weight of its time
                obs = replace(obs, weights=np.interp(obs.times, self.data.times, weights))
            obs, run = replace(obs, kind=self.data.kind), Compiled(self._tuning(count), halvings)
            return refit.refit(run, self.problem, obs, np.arange(size) < len(sets), shelves).outcome

        return tiles.in_tiles(tile, range(count), self._size(count))
