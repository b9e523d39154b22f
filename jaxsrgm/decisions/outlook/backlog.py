"""The open faults on each path: new ones arrive, and each open one is corrected at a steady rate."""

import numpy as np

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.decisions.outlook.paths import Paths, draws
from jaxsrgm.errors import DataError

_MEMORY = 0.25  # the age, in lengths of the test, at which a correction's weight has fallen to 1/e


def _still_open(data: FaultData) -> Floats:
    if data.corrected is None:
        raise DataError("The data have no `corrected` column, so their open faults are not known.")
    return np.cumsum(data.counts - data.corrected)


def waiting(data: FaultData, ends: Floats) -> Floats:
    """The time that faults spent open in each row. The rows end at `ends`."""
    still_open = _still_open(data)
    return np.asarray(np.diff(ends, prepend=0.0) * (still_open + np.r_[0.0, still_open[:-1]] + 0.5) / 2)


def recent_work(data: FaultData, ends: Floats) -> tuple[float, float]:
    """The corrections and the time spent open, under weights that fall with age."""
    weights, corrected = np.exp((ends - 1) / _MEMORY), data.counts - np.diff(_still_open(data), prepend=0.0)
    return float(weights @ corrected + 0.5), float(weights @ waiting(data, ends))


def _correction_rates(paths: Paths, data: FaultData, ends: Floats) -> Floats:
    """Each path's corrections per open fault: the recent rate, with its sampling error and its drift."""
    corrected, waited = recent_work(data, ends)
    spread = np.sqrt(paths.constants["correction_spread"] ** 2 + 1 / (corrected + 1))
    return np.asarray(
        corrected / waited * np.exp(paths.constants["correction_level"] + spread * draws().correction)
    )


def open_faults(paths: Paths, data: FaultData, ends: Floats, s: Floats) -> Floats:
    """Each path's expected open faults at each of the rising `s`. The data's rows end at `ends`."""
    rates = _correction_rates(paths, data, ends)
    level, levels = np.full(len(rates), _still_open(data)[-1]), []
    for length, new in zip(
        np.diff(s, prepend=0.0), np.diff(paths.exposure(s), axis=0, prepend=0.0), strict=True
    ):
        hazard = np.maximum(rates * length, 1e-12)
        level = level * np.exp(-hazard) - new * np.expm1(-hazard) / hazard
        levels.append(level)
    return np.array(levels)
