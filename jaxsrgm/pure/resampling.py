"""A whole bootstrap: prepare once, then draw and refit tile by tile."""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce
from operator import or_
from typing import Any

import numpy as np

from jaxsrgm.pure import draws, library, refit
from jaxsrgm.pure.estimation import Estimated
from jaxsrgm.pure.executor import Executor
from jaxsrgm.pure.layout import CHUNK, Layout
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.problem import Problem

_MANY = 50_000  # resamples that fill enough large tiles for every core
_ONE = np.uint32(1)
_PILOT_LANES = np.uint32(2**31)  # the pilot's lanes lie beyond those of any resample


def _usual_size(problem: Problem, count: int) -> int:
    """A tile for one core. The cheaper the model, the more lanes it takes to outweigh a call."""
    if problem.model.refined or problem.frame.k > 12:
        return 64
    if not problem.model.lifetime:
        return CHUNK * 7
    return CHUNK * (37 if count < _MANY else 74)


def tile_size(problem: Problem, obs: Observations, count: int, breadth: int) -> int:
    """The resamples of a tile: one of a few sizes, by what a job of `count` needs and a bound on memory."""
    numbers = len(obs.times) + (obs.room if obs.kind != "counts" or problem.model.correction else 0)
    usual, needed = _usual_size(problem, count), max(1 << (count - 1).bit_length(), 512)
    if breadth == 1:
        needed = CHUNK * 4 if count <= 2048 else usual
    return max(min(needed, usual * breadth, breadth * 2**21 // numbers), 2)


def _pilot_lanes(size: int, count: Any, copies: Any) -> tuple[Any, Any, Any]:
    """Which lanes of a tile the pilot run takes, how many they are, and how many hold one data set."""
    copies = copies.astype(np.uint32)
    return count * copies > np.arange(size), count * copies, copies


@dataclass(frozen=True)
class Resampling:
    """A bootstrap of `problem`, in tiles of `size` resamples."""

    run: Executor
    problem: Problem
    size: int

    def draw(
        self, source: draws.Source, seed: Any, first: Any, count: Any, copies: Any = _ONE
    ) -> Observations:
        """`count` lanes of resamples from number `first` on, each in `copies` lanes."""
        chunk = Layout.of(self.problem.space, self.size, len(source.expected), self.run.breadth).chunk
        return self.run.call(draws.draw, (self.size, chunk), source, seed, first, count, copies)

    def fitted(self, drawn: Observations, count: Any, shelves: refit.Libraries) -> Estimated:
        """The fits of the first `count` lanes of a tile."""
        return refit.refit(self.run, self.problem, drawn, count > np.arange(self.size), shelves)

    def prepare(
        self, obs: Observations, parent: Estimated, source: draws.Source, seed: Any
    ) -> refit.Libraries:
        """Stock the libraries from the fit `parent` of `obs`, and run the pilot and its trial."""
        run, problem = self.run, self.problem
        costly = problem.frame.k > 2 or problem.model.refined
        count = np.uint32(
            max(min(24 if costly else library.PILOT_SETS, self.size, 2**15 // len(obs.times)), 2)
        )
        alone = problem.effort_stage is None and not problem.frame.per_lane
        copies = refit.COPIES if alone and refit.COPIES * count <= self.size else 1

        def pilot(state: tuple[refit.Libraries, Any]) -> tuple[refit.Libraries, Any]:
            wanted, *lanes = run.call(_pilot_lanes, self.size, count, state[0][0].copies)
            drawn = self.draw(source, seed, _PILOT_LANES, *lanes)
            return refit.learned(run, problem, *state, refit.refit(run, problem, drawn, wanted, state[0]))

        def unready(state: tuple[refit.Libraries, Any]) -> Any:
            return reduce(or_, (shelf.phase for shelf in state[0]))

        shelves = tuple(s._replace(copies=np.int32(copies)) for s in refit.stocked(run, problem, obs, parent))
        shelves, _ = run.repeat(unready, pilot, (shelves, refit.no_lessons(shelves)))
        return refit.patched(run, problem, obs, shelves, count)
