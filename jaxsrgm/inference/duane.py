"""Descriptions of growth that need no likelihood: Duane's regression, and the running mean of the gaps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm.common import limits
from jaxsrgm.data import FaultData, Floats
from jaxsrgm.data.times import as_times, shaped
from jaxsrgm.errors import DataError


class Duane(NamedTuple):
    """Duane's line: the cumulative MTBF at time t is scale·t^growth_rate.

    Attributes:
        growth_rate: The line's slope on log-log axes. Above 0, reliability is growing.
        scale: The cumulative MTBF at time 1.
        r2: The share of the variance of the log MTBF that the line explains.
    """

    growth_rate: float
    scale: float
    r2: float

    def cumulative_mtbf(self, t: ArrayLike) -> Floats:
        """The time so far for each failure so far.

        Args:
            t: Times since the start of testing.

        Returns:
            The line's value at each.
        """
        times = as_times(t)
        return shaped(self.scale * times**self.growth_rate, times)

    def mtbf(self, t: ArrayLike) -> Floats:
        """The mean time between failures at an instant.

        Args:
            t: Times since the start of testing.

        Returns:
            The cumulative MTBF at each, over 1 − `growth_rate`.
        """
        return self.cumulative_mtbf(t) / max(1 - self.growth_rate, 1e-300)

    def time_of_cumulative_mtbf(self, target: float) -> float:
        """When the line reaches a cumulative MTBF.

        Args:
            target: That MTBF.

        Returns:
            The time since the start of testing; inf if the line does not rise.
        """
        ratio = np.float64(limits.positive("The target MTBF", target) / self.scale)
        with np.errstate(over="ignore"):
            return float(ratio ** (1 / self.growth_rate)) if self.growth_rate > 0 else np.inf


def cumulative_mtbfs(data: FaultData) -> tuple[Floats, Floats]:
    """The ends of the rows by which time has passed and a fault was found, and the time for each fault."""
    usable = (data.times > 0) & (data.cumulative > 0)
    return data.times[usable], data.times[usable] / data.cumulative[usable]


def duane(data: FaultData) -> Duane:
    """Regress the log of the cumulative MTBF on the log of time, as Duane (1964) did.

    Args:
        data: Failure times or counts. The model `duane` is the likelihood fit of the same curve.

    Returns:
        The line.
    """
    x, y = np.log(cumulative_mtbfs(data))
    if len(set(x)) < 2:
        raise DataError("Duane's regression needs faults by at least two different times.")
    slope, level = np.polyfit(x, y, 1)
    r2 = 1 - np.var(y - level - slope * x) / np.var(y) if np.var(y) else 1.0
    return Duane(float(slope), float(np.exp(level)), float(r2))


def running_mean(data: FaultData) -> Floats:
    """The mean of the times between failures so far. It rises while reliability grows.

    Args:
        data: Failure times. For counts, it is the time so far over the faults so far.

    Returns:
        One value for each row; NaN before the first fault.
    """
    return np.asarray(data.times / np.where(data.cumulative > 0, data.cumulative, np.nan))
