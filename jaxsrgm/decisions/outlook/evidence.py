"""What the outlook takes from the data and the fitted curves. None of it depends on the unit of time.

Time is counted in lengths of the test so far. With planned effort, effort is counted in its place.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from jaxsrgm.data import FaultData, Floats
from jaxsrgm.errors import DataError
from jaxsrgm.inference import curves
from jaxsrgm.inference.curves import EffortClock
from jaxsrgm.inference.record import FitRecord

FEATURES = (
    "one",
    "decline",
    "fall",
    "waves",
    "latest",
    "curves_near",
    "curves_far",
    "doubt",
    "start",
    "size",
    "scatter",
    "brief",
)
_RECENT, _LATEST = 0.1, 0.03  # the ages at which a fault's weight in a rate has fallen to 1/e
KNOTS = np.r_[0.0, 2.0 ** np.arange(-6, -2), 2.0 ** np.arange(-2, 3, 0.5), 2.0 ** np.arange(3, 21)]
"""Where paths are tabulated, in lengths of the test from now. The rate is level between two of them."""
CHECKED = 4.0  # the farthest horizon that real series could check
_AHEAD = KNOTS[1 : np.searchsorted(KNOTS, CHECKED) + 1]  # the curves are asked for their faults by then
_NEAR, _FAR = np.searchsorted(_AHEAD, [0.25, 1.0])
_CONSENSUS = 10.0  # as `_TEMPER`, for the mean of the curves
_TEMPER = 3.0  # AIC differences count this many times less than in Akaike weights, besides the scatter


class Evidence(NamedTuple):
    """The data as the outlook's law sees them.

    Attributes:
        rate: The recent rate: a weighted mean in which older faults count less.
        weight: About how many independent faults that rests on.
        dispersion: How many times the variance of a Poisson process the counts have.
        features: The values of `FEATURES`, which docs/outlook.md defines.
        consensus: The log of the rate that the curves together expect, between the knots up to `CHECKED`.
    """

    rate: Any
    weight: Any
    dispersion: Any
    features: Any
    consensus: Any


@dataclass(frozen=True)
class Axis:
    """The measure of testing that the outlook runs on: time, or effort if some is planned."""

    data: FaultData
    clock: EffortClock | None = None

    @classmethod
    def of(cls, fits: Sequence[FitRecord]) -> Axis:
        """The axis for these fits of one data set."""
        data, planned = fits[0].data, fits[0].settings.planned_effort
        if data.effort is None or not data.effort.any():
            return cls(data)
        later = next((fit.later_data for fit in fits if fit.later_data), None)
        if later:  # in a backtest, the effort that was really spent
            return cls(data, EffortClock.of(later, None))
        return cls(data, EffortClock.of(data, planned) if planned or fits[0].curves.clock else None)

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        """The testing done by `t`, where that so far is 1; and its pace from then on."""
        if self.clock is None:
            return t / self.data.end, np.full(np.shape(t), 1 / self.data.end)
        spent, pace = self.clock(t)
        whole = self.clock(np.array(self.data.end))[0]
        return spent / whole, pace / whole


def voters(fits: Sequence[FitRecord]) -> list[FitRecord]:
    """The fits that take part. Their likelihoods must be of the same observations."""
    usable = [fit for fit in fits if fit.status != "failed"]
    if not usable:
        raise DataError(f"No model could be fitted. {fits[0].name}: {fits[0].message}.")
    if not (usable := [fit for fit in usable if not fit.model.covariates]):
        raise DataError(
            "The outlook does not know covariates. Use `forecast`, or `Questions` on a bootstrap."
        )
    usable = [fit for fit in usable if fit.curves.sees_ahead or fit.later_data] or usable
    return [fit for fit in usable if not fit.model.correction] or usable


def dispersion(fit: FitRecord) -> float:
    """Pearson's variance ratio over up to 20 stretches of the data, and at least 1."""
    data = fit.data
    ends = np.linspace(0, data.rows, int(np.clip(data.faults / 3, 4, 20)) + 1)
    last = np.unique(ends.round().astype(int))[1:] - 1
    found, expected = (
        np.diff(v, prepend=0.0) for v in (data.cumulative[last], fit.curves.mvf(data.times[last])[0])
    )
    ratio = np.sum((found - expected) ** 2 / np.maximum(expected, 1)) / max(len(last) - 2, 1)
    return float(np.fmax(ratio, 1.0))


def _rate(data: FaultData, ends: Floats, memory: float) -> float:
    """The mean rate under weights that fall with age. Half a fault is added, so that it is never 0."""
    weights, lengths = np.exp((ends - 1) / memory), np.diff(ends, prepend=0.0) / memory
    within = np.where(lengths > 0, -np.expm1(-lengths) / np.where(lengths > 0, lengths, 1.0), 1.0)
    closing = data.exact[-1] * (
        data.times[-1] == data.end
    )  # a failure that ends the observation says nothing
    weighted = weights @ (data.counts * within + data.exact) - closing
    return float((weighted + 0.5) / (memory * -np.expm1(-1 / memory)))


def _waves(data: FaultData, ends: Floats) -> float:
    """How alike neighbouring stretches are: the correlation of the roots of their counts."""
    edges = np.linspace(0, 1, min(data.rows if data.kind == "counts" else data.rows // 3, 52) + 1)
    roots = np.sqrt(
        np.maximum(np.diff(np.interp(edges, np.r_[0, ends], np.r_[0, data.cumulative])), 0).round(9)
    )
    away = roots - roots.mean() if len(roots) else roots
    return float(away[1:] @ away[:-1] / (away @ away + 1))


def _gains(fits: Sequence[FitRecord], axis: Axis) -> Floats:
    """Each fit's faults in the lengths `_AHEAD`. A model of time takes the recent pace of effort to go on."""
    data, gains = axis.data, np.empty((len(fits), len(_AHEAD)))
    by_effort = np.array([fit.curves.clock is not None for fit in fits])
    pace = max(float(1 - axis(np.array(0.75 * data.end))[0]) / 0.25, 0.1)
    in_time = [fit.curves for fit in fits if fit.curves.clock is None]
    gains[~by_effort] = curves.gains(in_time, data.end, data.end * (1 + _AHEAD / pace))
    if by_effort.any() and data.effort is not None:
        spent = float(data.effort.sum())
        in_effort = [replace(fit.curves, clock=None, end=spent) for fit in fits if fit.curves.clock]
        gains[by_effort] = curves.gains(in_effort, spent, spent * (1 + _AHEAD))
    return gains


def _consensus(data: FaultData, ends: Floats, gains: Floats, aic: Floats) -> Floats:
    """The curves' weighted mean. Some explode, so each is capped at a rate that falls as 1/time."""
    last_quarter = data.faults - np.interp(0.75, np.r_[0, ends], np.r_[0, data.cumulative])
    capped = np.fmin(gains, max(data.faults, 4 * last_quarter + 2) * np.log1p(_AHEAD))
    mean = np.average(capped, axis=0, weights=np.exp(-(aic - aic.min()) / (2 * _CONSENSUS)))
    rates = np.maximum(np.diff(mean, prepend=0.0), 0.0) / np.diff(_AHEAD, prepend=0.0)
    return np.asarray(np.log(rates + 0.5 / (1 + _AHEAD) ** 2))  # half a fault is added here too


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, kind="stable")
    return float(np.interp(weights.sum() / 2, np.cumsum(weights[order]) - weights[order] / 2, values[order]))


def evidence(fits: Sequence[FitRecord], axis: Axis) -> Evidence:
    """The evidence of some `voters`."""
    data, aic = axis.data, np.nan_to_num([fit.aic for fit in fits], nan=1e300, posinf=1e300)
    scatter, ends = dispersion(fits[int(np.argmin(aic))]), axis(data.times)[0]
    weights = np.exp(-(aic - aic.min()) / (2 * _TEMPER * scatter))
    rate, gains = _rate(data, ends, _RECENT), _gains(fits, axis)
    with np.errstate(invalid="ignore"):  # each curve's mean rate ahead, beside the recent one
        ahead = np.log((gains + 0.5) / (rate * _AHEAD + 0.5))
    near, far = np.clip(np.nan_to_num(ahead), -2.5, 0.5).T[[_NEAR, _FAR]]
    first_fifth = np.interp(0.2, np.r_[0, ends], np.r_[0, data.cumulative])
    features = {
        "one": 1.0,
        "decline": np.clip(np.log(data.faults / rate), -1.2, 3),
        "fall": np.clip(np.log(data.faults / rate), 0, 3),
        "waves": _waves(data, ends),
        "latest": np.clip(np.log(_rate(data, ends, _LATEST) / rate), -1.5, 1.5),
        "curves_near": _median(near, weights),
        "curves_far": _median(far, weights),
        "doubt": np.average(np.abs(far - _median(far, weights)), weights=weights),
        "start": np.clip(np.log((first_fifth + 0.5) / (data.faults / 5 + 0.5)), -2.5, 1.6),
        "size": np.clip(np.log(data.faults / 100), -3, 3.5),
        "scatter": min(np.log(scatter), 3),
        "brief": 0
        if data.calendar
        else 1
        if data.kind != "counts"
        else np.clip(np.log(24 / data.rows), 0, 1),
    }
    numbers = np.array([rate, 2 * rate * _RECENT / scatter, scatter])
    ordered = np.array([features[name] for name in FEATURES])
    return Evidence._make([*numbers, ordered, _consensus(data, ends, gains, aic)])
