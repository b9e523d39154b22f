"""The open faults on each path: new ones arrive, and each open one is corrected at a steady rate."""

import numpy as np

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.decisions.outlook.law import Constants
from jaxsrgm.decisions.outlook.paths import draws
from jaxsrgm.errors import DataError

_MEMORY = 0.25  # the age, in lengths of the test, at which a correction's weight has fallen to 1/e


def _still_open(data: FaultData) -> Floats:
    if data.corrected is None:
        raise DataError("The data have no `corrected` column, so their open faults are not known.")
    return np.cumsum(data.counts - data.corrected)


def waiting(data: FaultData) -> Floats:
    """The time that faults spent open in each row."""
    still_open = _still_open(data)
    return np.asarray(np.diff(data.times, prepend=0.0) * (still_open + np.r_[0.0, still_open[:-1]] + 0.5) / 2)


def recent_work(data: FaultData) -> tuple[float, float]:
    """The corrections and the time spent open, under weights that fall with age."""
    weights = np.exp((data.times / data.end - 1) / _MEMORY)
    corrected = data.counts - np.diff(_still_open(data), prepend=0.0)
    return float(weights @ corrected + 0.5), float(weights @ waiting(data))


def _correction_rates(data: FaultData, constants: Constants) -> Floats:
    """Each path's corrections per open fault: the recent rate, with its sampling error and its drift."""
    (corrected, waited), own = recent_work(data), constants["correction"]
    spread = np.sqrt(own["spread"] ** 2 + 1 / (corrected + 1))
    return np.asarray(corrected / waited * np.exp(own["level"] + spread * draws().correction))


def open_faults(data: FaultData, constants: Constants, ahead: Floats, new: Floats, now: float) -> Floats:
    """Each path's expected open faults at the rising times `ahead`, of those open `now` and the `new`."""
    rates = _correction_rates(data, constants)
    level, levels = np.full(len(rates), now), []
    for length, found in zip(np.diff(ahead, prepend=0.0), np.diff(new, axis=0, prepend=0.0), strict=True):
        hazard = np.maximum(rates * length, 1e-12)
        level = level * np.exp(-hazard) - found * np.expm1(-hazard) / hazard
        levels.append(level)
    return np.array(levels)
