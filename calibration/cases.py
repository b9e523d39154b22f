"""Real fault series, cut short, with the faults that came later."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from calibration.sources import Series
from jaxsrgm.data import effort
from jaxsrgm.decisions.outlook.axis import Axis, EffortAxis
from jaxsrgm.decisions.outlook.evidence import evidence

SHARES = (0.15, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875)
_FEWEST = (
    20  # the series were chosen for their size in the end, so fewer than this meant that many would come
)
_THINNED = (2, 20)  # the range of the faults that a thinned series is expected to have at its cut


@dataclass(frozen=True, eq=False)
class Case:
    """A series of which only the first `rows` are known, with or without its effort and that to come."""

    series: Series
    share: float
    rows: int
    with_effort: bool = False
    thinned: bool = False

    @property
    def whole(self):
        return self.series.data

    @cached_property
    def head(self):
        head = self.whole.head(self.rows)
        return head if self.with_effort else replace(head, effort=None)

    @cached_property
    def axis(self):
        return EffortAxis.in_hindsight(self.head, self.whole) if self.with_effort else Axis(self.head)

    @cached_property
    def seen(self):
        return evidence(self.axis.history)

    @cached_property
    def stops(self):
        """The last row of the near horizon, of the far one, of one between them, and of a very short one."""
        rows, left = self.rows, self.whole.rows - self.rows
        return rows - 1 + np.clip([round(rows / 4), left, left // 2, round(rows / 24)], 1, left)

    @property
    def periods(self):
        """The horizons as lengths of time."""
        return self.whole.times[self.stops] - self.head.end

    @cached_property
    def horizons(self):
        """The horizons in lengths of the testing so far."""
        return self.axis.schedule(self.periods) / self.axis.history.length

    @cached_property
    def found(self):
        return self.whole.cumulative[self.stops] - self.head.faults

    def at(self, rows):
        """The same series, cut after other rows."""
        return replace(self, rows=rows)

    def earlier(self, every):
        """The product's earlier releases among `every` series, as far as they had come by the cut."""
        own, known = self.series, []
        if own.start is not None:
            for other in every[: [series.name for series in every].index(own.name)]:
                if other.product == own.product and other.start is not None:
                    rows = int(min(own.start + self.rows - other.start, other.data.rows))
                    known += [other.data.head(rows)] if rows > 0 and other.data.cumulative[rows - 1] else []
        return known


def _thinned(case, random):
    """The case with each fault kept by one chance. That gives small data, free of the bias of `_FEWEST`."""
    chance = np.exp(random.uniform(*np.log(_THINNED))) / case.head.faults
    counts = random.binomial(case.whole.counts.astype(int), chance).astype(float)
    if counts[: case.rows].any():
        data = replace(case.whole, counts=counts, corrected=None)
        yield replace(case, series=replace(case.series, data=data), thinned=True)


def cuts(every, seed=0):
    """Each series at each share, with and without its effort, whole and thinned."""
    random = np.random.default_rng(seed)
    for series in every:
        for share in SHARES:
            rows = round(share * series.data.rows)
            if rows < 3 or series.data.cumulative[rows - 1] < _FEWEST:
                continue
            for with_effort in {False, effort.known(series.data.head(rows))}:
                case = Case(series, share, rows, with_effort)
                yield case
                yield from _thinned(case, random)
