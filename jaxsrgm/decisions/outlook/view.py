"""The answers that are read from the paths."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from jaxsrgm import limits
from jaxsrgm.data import Floats
from jaxsrgm.decisions.outlook import backlog, law
from jaxsrgm.decisions.outlook.evidence import Axis, evidence, voters
from jaxsrgm.decisions.outlook.paths import PATHS, Paths, faults
from jaxsrgm.decisions.questions import Answer
from jaxsrgm.inference.fitting import fit_all
from jaxsrgm.inference.record import FitRecord
from jaxsrgm.limits import positive
from jaxsrgm.settings import SCOPES, Settings, choice

_BOUNDED = 10.0  # a limit above so many times the faults found would rest on assumptions, not on the data
_AHEAD = np.r_[0.0, np.geomspace(1e-3, 1e3, 121)]  # when targets are tested, in lengths of the test


class Trial(NamedTuple):
    """The outlook as it would have been at time `start`, for the new faults by `stop`; and those `found`."""

    start: float
    stop: float
    estimate: float
    lower: float
    upper: float
    found: int


def _settings(fits: Sequence[FitRecord]) -> Settings:
    """The options that `fits` were made with, as far as they suit a part of the data."""
    first = fits[0].settings
    return replace(
        first,
        weights=None if isinstance(first.weights, tuple) else first.weights,
        fixed={name: value for fit in fits for name, value in fit.settings.fixed.items()},
        bounds={name: ends for fit in fits for name, ends in fit.settings.bounds.items()},
    )


class Outlook:
    """What the coming testing will bring. Get one from `Comparison.outlook`.

    Every answer is the median and a central interval of one sample of future paths, so no two can disagree.
    "Now" is the end of the data, and times are counted from then.

    Attributes:
        data: The fault data.
        level: The level of every interval.
        scope: `release`, `stream`, or None if the data are to tell.
    """

    def __init__(
        self,
        fits: Sequence[FitRecord],
        level: float = 0.9,
        scope: str | None = None,
        constants: law.Constants | None = None,
    ) -> None:
        self.level = limits.probability("The level", level)
        self.scope = None if scope is None else choice("scope", scope, SCOPES)
        self._fits = voters(fits)
        self.data, self._axis = self._fits[0].data, Axis.of(self._fits)
        self._paths = Paths(evidence(self._fits, self._axis), scope, constants or law.fitted_constants())

    @property
    def chance_of_ending(self) -> float:
        """The chance that the faults run out, as those of one release do."""
        return 1 - float(self._paths.chances[-1])

    @property
    def planned_effort(self) -> tuple[float, ...]:
        """The effort per period that the outlook assumes; empty if it runs on time."""
        return tuple(self._fits[0].settings.planned_effort) if self._axis.clock else ()

    def _testing(self, ahead: Floats) -> Floats:
        return np.asarray(np.maximum(self._axis(self.data.end + ahead)[0] - 1, 0.0))

    def _ends(self, values: Floats) -> Floats:
        """The median and the interval over the paths, as order statistics, so that inf stays inf."""
        outside = int(PATHS * (1 - self.level) / 2)
        ranks = [PATHS // 2, outside, PATHS - 1 - outside]
        return np.moveaxis(np.partition(values, sorted(ranks), axis=-1)[..., ranks], -1, 0)

    def _answer(self, values: Floats) -> Answer:
        estimate, lower, upper = self._ends(values).tolist()
        return Answer(estimate, lower, upper, "prediction")

    def _counts(self, exposure: Floats) -> Floats:
        """The median of the expected faults, which need not be whole, and the count's own interval."""
        _, lower, upper = self._ends(faults(exposure))
        return np.array([np.clip(self._ends(exposure)[0], lower, upper), lower, upper])

    def new_faults(self, periods: Floats, most: int = 256) -> Floats:
        """`next_faults` for many periods, as three rows. More than `most` are interpolated.

        Args:
            periods: Lengths of time from now.
            most: The most periods that are computed exactly.

        Returns:
            The estimates, the lower ends and the upper ends.
        """
        s = self._testing(periods)
        if len(s) <= most:
            return self._counts(self._paths.exposure(s)) if len(s) else np.empty((3, 0))
        known = np.unique(np.quantile(s, np.linspace(0, 1, most) ** 2))
        estimate, lower, upper = (
            np.interp(s, known, row) for row in self._counts(self._paths.exposure(known))
        )
        return np.array([estimate, np.floor(lower), np.ceil(upper)])

    def next_faults(self, period: float) -> Answer:
        """The number of faults that the next `period` will bring.

        Args:
            period: A length of time from now.

        Returns:
            The estimate and its interval.
        """
        estimate, lower, upper = self.new_faults(np.array([positive("The period", period)]))[:, 0].tolist()
        return Answer(estimate, lower, upper, "prediction")

    def remaining(self) -> Answer:
        """The faults that endless further testing would find. `upper` is inf where the data set no bound.

        Returns:
            The estimate and its interval.
        """
        estimate, lower, upper = self._counts(self._paths.total_exposure()).tolist()
        return Answer(
            estimate, lower, upper if upper <= _BOUNDED * self.data.faults else math.inf, "prediction"
        )

    def _rates(self, ahead: Floats) -> Floats:
        return np.asarray(
            self._paths.rate(self._testing(ahead)) * self._axis(self.data.end + ahead)[1][:, None]
        )

    def rates(self, periods: Floats) -> Floats:
        """The failure rate after each of `periods`, as three rows: estimate, lower and upper.

        Args:
            periods: Lengths of time from now.

        Returns:
            One column for each period.
        """
        return self._ends(self._rates(periods))

    def intensity(self) -> Answer:
        """The failure rate now.

        Returns:
            The estimate and its interval.
        """
        return self._answer(self._rates(np.zeros(1))[0])

    def reliability(self, mission: float) -> Answer:
        """The chance of no failure in a `mission` from now. The estimate is the mean over the paths.

        Args:
            mission: The length of time that must pass without a failure.

        Returns:
            The estimate and its interval.
        """
        chances = np.exp(
            -self._paths.exposure(self._testing(np.array([positive("The mission", mission)])))[0]
        )
        answer, mean = self._answer(chances), float(chances.mean())
        return answer._replace(estimate=mean, upper=max(answer.upper, mean), lower=min(answer.lower, mean))

    def _settling(self, values: Floats, target: float) -> Answer:
        """When `values`, given at the times `_AHEAD`, fall to `target` for good."""
        excess, paths = np.log(np.maximum(values, 1e-300) / target), np.arange(PATHS)
        above = excess > 0
        last = np.minimum(len(_AHEAD) - 1 - np.argmax(above[::-1], axis=0), len(_AHEAD) - 2)
        share = excess[last, paths] / np.maximum(excess[last, paths] - excess[last + 1, paths], 1e-9)
        waits = self.data.end * (_AHEAD[last] + share * np.diff(_AHEAD)[last])
        return self._answer(np.where(above[-1], np.inf, np.where(above.any(axis=0), waits, 0.0)))

    def time_to_intensity(self, rate: float) -> Answer:
        """The time from which the failure rate stays at or below `rate`.

        Args:
            rate: Failures for each unit of time.

        Returns:
            The time from now and its interval; inf for never.
        """
        return self._settling(self._rates(self.data.end * _AHEAD), positive("The target failure rate", rate))

    def time_to_reliability(self, target: float, mission: float) -> Answer:
        """The time from which the chance of no failure in a `mission` stays at or above `target`.

        Args:
            target: The required chance of no failure.
            mission: The length of time that must pass without a failure.

        Returns:
            The time from now and its interval; inf for never.
        """
        allowed, starts = (
            -math.log(limits.probability("The target reliability", target)),
            self.data.end * _AHEAD,
        )
        before, after = (
            self._paths.expected(self._testing(t))
            for t in (starts, starts + positive("The mission", mission))
        )
        return self._settling(after - before, allowed)

    def time_to_failures(self, count: float = 1) -> Answer:
        """The time by which `count` more failures will have occurred.

        Args:
            count: The number of further failures.

        Returns:
            The time from now and its interval; inf for never.
        """
        s, ahead = (
            self._paths.reaching(math.ceil(positive("The number of failures", count))),
            self.data.end * _AHEAD,
        )
        return self._answer(np.interp(s, self._testing(ahead), ahead, right=np.inf))

    def _open(self, ahead: Floats) -> Floats:
        return backlog.open_faults(
            self._paths, self.data, self._axis(self.data.times)[0], self._testing(ahead)
        )

    def open_faults(self, period: float) -> Answer:
        """The faults that are expected to be open at the end of the next `period`.

        Args:
            period: A length of time from now.

        Returns:
            The estimate and its interval.
        """
        return self._answer(self._open(np.linspace(0, positive("The period", period), 9))[-1])

    def time_to_backlog(self, target: float) -> Answer:
        """The time from which the open faults stay at or below `target`.

        Args:
            target: A number of open faults.

        Returns:
            The time from now and its interval; inf for never.
        """
        return self._settling(
            self._open(self.data.end * _AHEAD), positive("The target number of open faults", target)
        )

    def chance_of_reliability(self, target: float, mission: float, release: float, use: float = 0.0) -> float:
        """The chance that reliability over a `mission` reaches `target`, some `use` after a `release`.

        `release` counts from now. Use goes on at the mean pace of the test, whatever effort is planned.

        Args:
            target: The required chance of no failure.
            mission: The length of time that must pass without a failure.
            release: When testing stops.
            use: The time from then until the mission begins.

        Returns:
            The share of the paths that meet the target.
        """
        start = (
            self._testing(np.array([max(release, 0.0)]))[0]
            + max(use + min(release, 0.0), 0.0) / self.data.end
        )
        before, after = self._paths.expected(np.array([start, start + mission / self.data.end]))
        return float(np.mean(np.exp(before - after) >= target))

    @cached_property
    def trials(self) -> tuple[Trial, ...]:
        """What it would have said of the third and the last quarter of these data. This fits them again."""
        data, chosen = self.data, [fit.model for fit in self._fits]
        rows = np.searchsorted(data.times, data.end * np.array([0.5, 0.75, 1]) * (1 + 1e-9), "right")
        spans = [(a, b) for a, b in pairwise(rows.tolist()) if 4 <= a < b]
        spans = [(a, b) for a, b in spans if data.cumulative[a - 1] and data.times[a - 1]]
        by_model = fit_all([data.head(a) for a, _ in spans], chosen, _settings(self._fits), tolerant=True)
        pairs = zip(zip(*by_model, strict=True), spans, strict=True)
        return tuple(self._trial(own, *span) for own, span in pairs if any(f.status != "failed" for f in own))

    def _trial(self, fits: Sequence[FitRecord], first: int, last: int) -> Trial:
        data, start = self.data, float(self.data.times[first - 1])
        stop = data.end if last == data.rows else float(data.times[last - 1])
        fits = [replace(fit, later_data=data) for fit in fits] if self._axis.clock else fits
        answer = Outlook(fits, self.level, self.scope).next_faults(stop - start)
        return Trial(start, stop, *answer[:3], int(data.cumulative[last - 1] - data.cumulative[first - 1]))

    def __repr__(self) -> str:
        return f"Outlook({self.data!r}, level={self.level:g}, scope={self.scope!r})"
