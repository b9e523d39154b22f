"""A whole bootstrap: prepare once, then draw and refit tile by tile."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxsrgm.pure import draws, refit
from jaxsrgm.pure.estimation import Estimated
from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.layout import CHUNK, Layout
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.problem import Problem

_MANY = 50_000  # resamples that fill enough large tiles for every core
_PILOT_LANES = np.uint32(2**31)  # the pilot's lanes lie beyond those of any resample


class Prepared(NamedTuple):
    """What every tile of a bootstrap shares."""

    source: draws.Source
    seed: Any
    shelves: refit.Libraries


def tile_size(problem: Problem, obs: Observations, count: int, breadth: int) -> int:
    """The resamples of a tile: one of a few sizes, by what a job of `count` needs and a bound on memory."""
    numbers = len(obs.times) + (obs.room if obs.kind != "counts" or problem.model.correction else 0)
    usual = (
        64
        if problem.model.refined
        else CHUNK * ((19 if count < _MANY else 53) if problem.model.lifetime else 7)
    )
    needed = max(1 << (count - 1).bit_length(), 512) if breadth > 1 else CHUNK * 4 if count <= 2048 else usual
    return max(min(needed, usual * breadth, breadth * 2**21 // numbers), 2)


@dataclass(frozen=True)
class Resampling:
    """A bootstrap of `problem`, in tiles of `size` resamples."""

    run: Executor
    problem: Problem
    size: int

    def draw(self, source: draws.Source, seed: Any, first: Any, count: Any) -> Observations:
        """`count` resamples from number `first` on."""
        chunk = Layout.of(self.problem.space, self.size, len(source.expected), self.run.breadth).chunk
        return self.run.call(draws.draw, (self.size, chunk), source, seed, first, count)

    def tile(self, prepared: Prepared, first: Any, count: Any) -> Estimated:
        """Draw and fit `count` resamples from number `first` on."""
        obs = self.draw(prepared.source, prepared.seed, first, count)
        return refit.refit(self.run, self.problem, obs, count > np.arange(self.size), prepared.shelves)

    def prepare(self, obs: Observations, parent: Estimated, source: draws.Source, seed: Any) -> Prepared:
        """Stock the libraries from the fit `parent` of `obs`, and run the pilot and its trial."""
        run, problem = self.run, self.problem
        costly = problem.frame.k > 2 or problem.model.refined
        count = np.uint32(max(min(24 if costly else refit.PILOT, self.size, 2**15 // len(obs.times)), 2))
        drawn = self.draw(source, seed, _PILOT_LANES, count)

        def pilot(state: tuple[Any, refit.Libraries, Any]) -> tuple[Any, refit.Libraries, Any]:
            number, shelves, lessons = state
            fitted = refit.refit(run, problem, drawn, count > np.arange(self.size), shelves)
            return number + 1, *refit.learned(run, problem, shelves, lessons, fitted)

        shelves = refit.stocked(run, problem, obs, parent)
        start = np.int32(0), shelves, refit.no_lessons(shelves)
        return Prepared(source, seed, run.repeat(lambda state: state[0] < 2, pilot, start)[1])
