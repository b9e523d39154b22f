"""A fixed sample of future paths, and the faults that occur on them."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.decisions.outlook import law
from jaxsrgm.decisions.outlook.evidence import KNOTS, Evidence

PATHS = 2048
_ARRIVALS = 64  # so many faults of a path occur one by one; later ones follow the normal approximation
_MIDDLES = (KNOTS[:-1] + KNOTS[1:]) / 2


class Draws(NamedTuple):
    """The random numbers of all paths. Every outlook uses the same, so its answers can be repeated."""

    noise: law.Noise
    arrivals: Floats
    later: Floats
    correction: Floats


@cache
def draws() -> Draws:
    """The draws that matter most come from a Kronecker sequence, of which any run is evenly spread."""
    random = np.random.default_rng(0)
    u = (np.arange(1, PATHS + 1) * 1.1673039782614187 ** -np.arange(1.0, 5)[:, None]) % 1
    radius, angle = np.sqrt(-2 * np.log(u[:2])), 2 * np.pi * u[2:]
    (level, later), (trend, correction) = radius * np.cos(angle), radius * np.sin(angle)
    drift, scatter = random.standard_normal((2, len(_MIDDLES), PATHS // 2)).repeat(2, axis=2) * np.resize(
        [1, -1], PATHS
    )
    arrivals = np.cumsum(random.standard_exponential((_ARRIVALS, PATHS)), axis=0)
    return Draws(law.Noise(level, trend, drift, scatter), arrivals, later, correction)


def _between(table: Floats, places: Floats, s: Floats) -> Floats:
    """The rows of `table`, which stand at `places`, interpolated at `s`."""
    position = np.interp(s, places[: len(table)], np.arange(len(table)))
    row = np.minimum(position.astype(int), len(table) - 2)
    return np.asarray(table[row] + (position - row)[:, None] * (table[row + 1] - table[row]))


def _running(means: Floats) -> Floats:
    return np.concatenate([np.zeros((1, PATHS)), np.cumsum(means, axis=0)])


class _Tables(NamedTuple):
    """Each path's rate in each stretch; and its expected faults by each knot, without and with bursts."""

    rates: Floats
    smooth: Floats
    bursty: Floats


@dataclass(eq=False)
class Paths:
    """Future paths, one in each column. `s` is the testing still to come, where that so far is 1."""

    seen: Evidence
    scope: str | None
    constants: law.Constants
    _tables: _Tables | None = field(default=None, init=False)

    def __post_init__(self) -> None:
        self.chances = law.chances(np, self.constants, self.seen, self.scope)
        self._edges = np.round(PATHS * np.cumsum([0, *self.chances])).astype(int)

    def _up_to(self, s: float) -> _Tables:
        """Tables that reach `s`. Most questions need only the first few stretches."""
        count = min(max(int(np.searchsorted(KNOTS, s)) + 1, 2), len(_MIDDLES))
        if self._tables is None or len(self._tables.rates) < count:
            level, trend, drift, scatter = draws().noise
            noise = law.Noise(level, trend, drift[:count], scatter[:count])
            parts = [
                law.rates(
                    np, self.constants, self.seen, law.Noise(*(v[..., slice(*ends)] for v in noise)), regime
                )
                for regime, ends in zip(law.REGIMES, pairwise(self._edges), strict=True)
            ]
            rates = np.concatenate(parts, axis=1)
            means = rates * np.diff(KNOTS)[:count, None]
            self._tables = _Tables(
                rates, _running(means), _running(means * law.bursts(np, self.seen, noise, means))
            )
        return self._tables

    def rate(self, s: Floats) -> Floats:
        """The rate at each of `s`."""
        return np.exp(_between(np.log(self._up_to(s.max()).rates + 1e-300), _MIDDLES, s))

    def expected(self, s: Floats) -> Floats:
        """The faults that the rate gives by each of `s`."""
        return _between(self._up_to(s.max()).smooth, KNOTS, s)

    def exposure(self, s: Floats) -> Floats:
        """`expected`, with the bursts that scatter the counts. Given this, the faults are Poisson."""
        return _between(self._up_to(s.max()).bursty, KNOTS, s)

    def total_exposure(self) -> Floats:
        """`exposure` in the end: inf on a path whose faults are renewed."""
        return np.where(np.arange(PATHS) < self._edges[2], self._up_to(np.inf).bursty[-1], np.inf)

    def reaching(self, count: int) -> Floats:
        """The `s` at which each path has its `count`-th fault; inf if it never does."""
        own, table = draws(), self._up_to(np.inf).bursty
        needed = own.arrivals[min(count, _ARRIVALS) - 1]
        if count > _ARRIVALS:  # the inverse of the approximation in `faults`
            needed = needed + ((np.sqrt(own.later**2 + 4 * (count - _ARRIVALS - 0.5)) - own.later) / 2) ** 2
        row, paths = np.minimum((table < needed).sum(axis=0), len(table) - 1), np.arange(PATHS)
        before, after = table[row - 1, paths], table[row, paths]
        share = (needed - before) / np.maximum(after - before, 1e-300 + 1e-9 * needed)
        return np.where(table[-1] < needed, np.inf, KNOTS[row - 1] + share * np.diff(KNOTS)[row - 1])


def faults(exposure: Floats) -> Floats:
    """The faults that each path has had at an `exposure`. They never fall as it rises."""
    own, finite = draws(), np.minimum(exposure, 1e300)
    early = own.arrivals[: np.searchsorted(own.arrivals.min(axis=1), finite.max(), "right")]
    beyond = np.maximum(finite - own.arrivals[-1], 0.0)
    late = np.floor(np.maximum(beyond + own.later * np.sqrt(beyond), 0.0) + 0.5)
    return np.where(np.isinf(exposure), np.inf, (early <= finite[..., None, :]).sum(axis=-2) + late)
