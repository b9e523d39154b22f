"""The combined forecast. `docs/decisions.md` gives the rule and how its constants were chosen."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm import limits
from jaxsrgm.data import FaultData, Floats
from jaxsrgm.inference import curves
from jaxsrgm.inference.quantiles import NORMAL
from jaxsrgm.inference.result import Fit
from jaxsrgm.times import as_times

if TYPE_CHECKING:
    import pandas as pd

_TEMPER = 10.0  # AIC differences count this many times less than in Akaike weights
_RECENT = 0.25  # the share of the test that gives the recent rate
_ESTIMATION, _MISFIT, _DRIFT = 4.0, 0.2**2, 0.25**2  # relative variances of the new faults
_SURPRISE = 0.05  # the share of the ceiling that the upper end allows for faults that no model expects


def _dispersion(fit: Fit) -> float:
    """Pearson's variance ratio over up to 20 stretches of the data, and at least 1."""
    data = fit.data
    last = (
        np.unique(np.linspace(0, data.rows, int(np.clip(data.faults / 3, 4, 20)) + 1).round().astype(int))[1:]
        - 1
    )
    found, expected = (
        np.diff(v, prepend=0.0) for v in (data.cumulative[last], fit.curves.mvf(data.times[last])[0])
    )
    return max(float(np.sum((found - expected) ** 2 / np.maximum(expected, 1))) / max(len(last) - 2, 1), 1.0)


def _voters(fits: Sequence[Fit]) -> tuple[list[Fit], Floats]:
    """The fits that take part, and their weights. They must be fits of the same observations."""
    usable = [fit for fit in fits if fit.status != "failed"]
    usable = [fit for fit in usable if fit.curves.sees_ahead] or usable
    usable = [fit for fit in usable if not fit.model.correction] or usable
    aic = np.nan_to_num([fit.aic for fit in usable], nan=1e300, posinf=1e300)
    return usable, np.exp(-(aic - aic.min()) / (2 * _TEMPER))


def ceiling(fit: Fit, t: Floats) -> Floats:
    """The most new faults that a fit may predict. For a model of observed effort, effort is the clock."""
    data, clock = fit.data, fit.curves.clock
    rows, end, t = (clock(v)[0] if clock else v for v in (data.times, np.array(data.end), t))
    recent = data.faults - np.interp((1 - _RECENT) * end, np.r_[0, rows], np.r_[0, data.cumulative])
    return np.asarray(max(data.faults, (recent + 0.5) / _RECENT) * np.log(t / end))


def predict(fits: Sequence[Fit], t: Floats, level: float) -> tuple[Floats, Floats, Floats]:
    """The estimate and prediction interval of the cumulative count, at times from the end of the data on."""
    voters, weights = _voters(fits)
    data = voters[0].data
    ahead = np.log(t / data.end)
    by_clock = {id(fit.curves.clock): fit for fit in voters}  # those that go by time have one ceiling
    own = {clock: ceiling(fit, t) for clock, fit in by_clock.items()}
    ceilings = np.array([own[id(fit.curves.clock)] for fit in voters])
    gains = np.fmin(curves.gains([fit.curves for fit in voters], data.end, t), ceilings)
    surprise = _SURPRISE * np.average(ceilings, axis=0, weights=weights)
    gain = np.average(gains, axis=0, weights=weights)
    disagreement = np.average((gains - gain) ** 2, axis=0, weights=weights)
    dispersion = _dispersion(voters[int(np.argmax(weights))])
    relative = _ESTIMATION * dispersion / data.faults + _MISFIT + _DRIFT * ahead

    def end(centre: Floats, z: float) -> Floats:
        spread = np.sqrt(dispersion * centre + disagreement + relative * centre**2) / (centre + 1)
        return np.asarray(np.maximum(np.round((centre + 1) * np.exp(z * spread) - 1), 0.0))

    z = NORMAL.inv_cdf((1 + level) / 2)
    lower, upper = (
        np.minimum(end(gain, -z), np.floor(gain)),
        np.maximum(end(gain + surprise, z), np.ceil(gain - 1e-9)),
    )
    return data.faults + gain, data.faults + lower, data.faults + upper


def forecast_frame(data: FaultData, fits: Sequence[Fit], t: ArrayLike, level: float) -> pd.DataFrame:
    """See `Comparison.forecast`. Up to the end of the data the count is known, apart from within a period."""
    import pandas as pd

    times = np.atleast_1d(as_times(t)).ravel()
    future = predict(fits, np.maximum(times, data.end), limits.probability("The level", level))
    ends, found = np.r_[0.0, data.times, data.end], np.r_[0.0, data.cumulative, data.faults]
    row = np.clip(np.searchsorted(ends, times, "right") - 1, 0, data.rows)
    within = np.r_[data.counts, 0.0][row] * (times > ends[row])
    share = (times - ends[row]) / np.where(within > 0, ends[row + 1] - ends[row], np.inf)
    past = (found[row] + within * share, found[row], found[row] + within)
    columns = np.where(times < data.end, past, future)
    return pd.DataFrame(columns.T, index=pd.Index(times, name="t"), columns=["estimate", "lower", "upper"])
