"""New data sets like an observed one: simulated from a fitted curve, or drawn from the observed events."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.engine.curves import Curves
from jaxsrgm.engine.draws import Draws, Stream
from jaxsrgm.engine.sample import Sample
from jaxsrgm.errors import DataError

_MOST_EVENTS = 5_000_000
_SHARES = np.r_[
    0.0,
    np.geomspace(1e-30, 1e-12, 256, endpoint=False),
    np.geomspace(1e-12, 1e-2, 3839, endpoint=False),
    np.linspace(1e-2, 1, 4096),
]
"""Where a curve is tabulated for inversion, as shares of its range."""


def _tally(periods: Any, count: int) -> Floats:
    """How many of each row's period numbers fall in each of `count` periods. Larger ones fall in none."""
    cells = np.minimum(periods, count) + (count + 1) * np.arange(len(periods))[:, None]
    return (
        np.bincount(cells.ravel(), minlength=len(periods) * (count + 1)).reshape(-1, count + 1)[:, :count]
        * 1.0
    )


@dataclass(frozen=True)
class Resampler:
    """Draws data sets with the design of `data`: its kind, its periods and its end.

    Attributes:
        data: The observed data.
        curves: The fitted curve.
        parametric: Whether to simulate from the curve. Otherwise a Poisson number of the observed events is
            drawn with replacement; a fixed number would hide the uncertainty of the fault count itself.
    """

    data: FaultData
    curves: Curves
    parametric: bool = True

    @cached_property
    def _ends(self) -> Floats:
        """The periods' ends. A failure-free tail is a period, in which a resample may have faults."""
        tail = self.data.end > self.data.times[-1] and self.data.kind != "times"
        return np.r_[self.data.times, self.data.end] if tail else self.data.times

    def _long(self, column: Floats) -> Floats:
        return np.pad(column, (0, len(self._ends) - len(column)))

    @cached_property
    def _expected(self) -> Floats:
        """The expected cumulative count at each period's end, and last at the end of observation."""
        if not self.parametric:
            return np.append(np.cumsum(self._long(self.data.counts + self.data.exact)), self.data.faults)
        return np.maximum.accumulate(self.curves.mvf(np.r_[self._ends, self.data.end])[0])

    @cached_property
    def _inverse(self) -> tuple[Floats, Floats]:
        """m and t, tabulated so that interpolation inverts m."""
        t = self.data.end * _SHARES
        m = np.maximum.accumulate(self.curves.mvf(t)[0])
        t = np.sort(np.r_[t, np.interp(np.linspace(0, m[-1], 4096), m, t)])  # finer where the curve is steep
        return np.maximum.accumulate(self.curves.mvf(t)[0]), t

    @property
    def width(self) -> int:
        """About how many numbers one resample takes."""
        by_event = self.data.kind != "counts" or self.curves.model.correction
        return len(self._ends) + (int(self._expected[-1]) if by_event else 0)

    def draw(self, draws: Draws) -> Sample:
        """One data set for each lane."""
        data, model = self.data, self.curves.model
        if data.kind == "counts" and not model.correction:
            return self._counted(draws, draws.counts(np.diff(self._expected[:-1], prepend=0.0)))
        total = float(self._expected[-1])
        if not total <= _MOST_EVENTS:
            raise DataError(
                f"This would simulate {total:,.0f} faults one by one; the limit is {_MOST_EVENTS:,}."
            )
        levels = draws.events(total) * total
        if data.kind == "counts":
            periods = np.searchsorted(self._expected[:-1], levels)
            fixes = _tally(self._fix_periods(draws, levels, periods), len(self._ends))
            return self._counted(draws, _tally(periods, len(self._ends)), fixes)
        real = levels <= total
        if self.parametric:
            times = np.full(levels.shape, data.end)
            times[real] = np.interp(levels[real], *self._inverse)
        else:
            times = self._ends[np.minimum(np.searchsorted(self._expected[:-1], levels), len(self._ends) - 1)]
        if data.kind == "mixed":
            return Sample.of(
                [self._mixed(t[kept], m[kept]) for t, m, kept in zip(times, levels, real, strict=True)]
            )
        end, rows = np.full(len(real), data.end), np.maximum(real.sum(axis=1), 1)
        return Sample(
            "times", np.where(real, times, data.end), np.broadcast_to(0.0, real.shape), real * 1.0, rows, end
        )

    def _counted(self, draws: Draws, counts: Floats, corrected: Floats | None = None) -> Sample:
        lanes, rows = counts.shape
        effort = (
            None if self.data.effort is None else np.broadcast_to(self._long(self.data.effort), counts.shape)
        )
        if effort is not None and self.curves.model.effort:
            effort = self._noisy_effort(draws)
        times, none = (np.broadcast_to(v, counts.shape) for v in (self._ends, 0.0))
        return Sample(
            "counts",
            times,
            counts,
            none,
            np.full(lanes, rows),
            np.full(lanes, self.data.end),
            corrected,
            effort,
        )

    def _noisy_effort(self, draws: Draws) -> Floats:
        """Gamma-distributed effort in each period, with a variance in proportion to its mean."""
        from scipy.special import gammaincinv

        assert self.data.effort is not None and self.curves.model.effort
        observed = self._long(self.data.effort)
        fitted = np.maximum(np.diff(self.curves.curve("effort", self._ends)[0], prepend=0.0), 0.0)
        spare = max(len(observed) - len(self.curves.model.effort.parameters), 1)
        dispersion = (
            np.sum((observed - fitted) ** 2) / fitted.sum() * len(observed) / spare + 1e-9 * fitted.mean()
        )
        shapes = np.maximum((fitted if self.parametric else observed) / dispersion, 1e-300)
        return np.asarray(dispersion * gammaincinv(shapes, draws.uniforms(len(shapes), Stream.EFFORT)))

    def _fix_periods(self, draws: Draws, levels: Floats, found_in: Any) -> Any:
        """The period in which each fault is corrected, never before the one in which it was found."""
        if not self.parametric:  # observed faults are taken to be corrected in the order found
            assert self.data.corrected is not None
            return np.maximum(np.searchsorted(np.cumsum(self._long(self.data.corrected)), levels), found_in)
        spent = self.curves.spent(np.r_[self._ends, self._inverse[1]])[0]
        ends, delays = spent[: len(self._ends)], spent[len(self._ends) - 1] * _SHARES
        chances = np.maximum.accumulate(self.curves.delay(delays)[0])
        waits = np.interp(draws.uniforms(levels.shape[1], Stream.DELAYS), chances, delays, right=np.inf)
        fixed_at = np.interp(levels, self._inverse[0], spent[len(self._ends) :]) + waits
        return np.maximum(np.searchsorted(ends, fixed_at), found_in)

    def _mixed(self, times: Floats, levels: Floats) -> FaultData:
        """Events are timed where the observed row was a lone timed failure, and counted elsewhere."""
        counts, exact = self._long(self.data.counts), self._long(self.data.exact)
        period = np.minimum(np.searchsorted(self._expected[:-1], levels), len(counts) - 1)
        if self.parametric:
            timed = ((exact > 0) & (counts == 0))[period]
        else:
            timed = self._expected[period] - levels < exact[period]
        at = np.r_[times[timed], self._ends]
        found = np.r_[np.zeros(timed.sum()), np.bincount(period[~timed], minlength=len(counts))]
        order = np.lexsort((-found, at))
        flags = np.r_[np.ones(timed.sum()), np.zeros(len(counts))]
        return replace(self.data, times=at[order], counts=found[order], exact=flags[order])
