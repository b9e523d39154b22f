"""A fit repeated with each fault left out in turn."""

from dataclasses import replace

import numpy as np

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.inference.curves import Curves
from jaxsrgm.inference.record import FitRecord
from jaxsrgm.runner.resamples import Resampler

_MOST = 256  # beyond this many rows with faults, evenly spaced ones stand for their neighbours


def _without(data: FaultData, row: int) -> FaultData:
    if data.kind == "times":
        kept = np.arange(data.rows) != row
        return replace(data, times=data.times[kept], counts=data.counts[kept], exact=data.exact[kept])
    one = (np.arange(data.rows) == row) * 1.0
    if not data.counts[row]:
        return replace(data, exact=data.exact - one)
    counts, corrected = data.counts - one, data.corrected
    if corrected is not None:
        corrected = np.diff(np.minimum(np.cumsum(corrected), np.cumsum(counts)), prepend=0.0)
    return replace(data, counts=counts, corrected=corrected)


def jackknife(fit: FitRecord, resampler: Resampler) -> tuple[Curves, Floats]:
    """The refitted curves, and for each the number of faults whose absence it stands for."""
    data = fit.data
    if data.faults == 1:
        return fit.curves, np.ones(1)
    found = data.counts + data.exact
    groups = np.array_split(np.flatnonzero(found), min(int(np.count_nonzero(found)), _MOST))
    datasets = [_without(data, int(group[len(group) // 2])) for group in groups]
    params = resampler.refits_of(fit.solved, datasets).params[: len(fit.params)].T
    return replace(fit.curves, params=params), np.array([found[group].sum() for group in groups])
