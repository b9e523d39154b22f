"""A fit repeated with each fault left out in turn."""

from dataclasses import replace

import numpy as np

from jaxsrgm.common import waiting
from jaxsrgm.data import Floats
from jaxsrgm.inference.curves import Curves
from jaxsrgm.inference.record import FitRecord
from jaxsrgm.runner.resamples import Resampler

_MOST = 256  # beyond this many rows with faults, evenly spaced ones stand for their neighbours


@waiting.announced("leaving out each fault in turn")
def jackknife(fit: FitRecord, resampler: Resampler) -> tuple[Curves, Floats]:
    """The refitted curves, and for each the number of faults whose absence it stands for."""
    data = fit.data
    if data.faults == 1:
        return fit.curves, np.ones(1)
    found = data.counts + data.exact
    groups = np.array_split(np.flatnonzero(found), min(int(np.count_nonzero(found)), _MOST))
    datasets = [resampler.sampler.without(data, int(group[len(group) // 2])) for group in groups]
    params = resampler.refits_of(fit.solved, datasets).params[: len(fit.params)].T
    return replace(fit.curves, params=np.asarray(params)), np.array([found[group].sum() for group in groups])
