"""Fault data simulated from a model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm import limits, models
from jaxsrgm.data import FaultData
from jaxsrgm.engine.curves import Curves, EffortClock
from jaxsrgm.engine.draws import Draws
from jaxsrgm.engine.resample import Resampler
from jaxsrgm.engine.settings import choice
from jaxsrgm.errors import DataError
from jaxsrgm.models import Model
from jaxsrgm.models._model import Params


def simulate(
    model: str | Model,
    params: Params,
    end: float | None = None,
    *,
    kind: str = "counts",
    periods: int | ArrayLike = 20,
    effort: ArrayLike | None = None,
    seed: int = 0,
) -> FaultData:
    """One data set from a model.

    Args:
        model: A name, or a model of your own.
        params: Its parameters.
        end: The end of observation. By default each period is one unit of time long.
        kind: `counts`, `times`, or `mixed` (failure times in the first half of the periods, then counts).
            Counts include corrections and effort if the model has them.
        periods: The number of equal periods, or the times at which they end.
        effort: The effort of each period, for a model of observed effort.
        seed: The seed.
    """
    model = models.get(model)
    values = np.array([list(model.complete(params).values())])
    choice("kind of data", kind, ("counts", "times", "mixed"))
    if model.on_observed_effort != (effort is not None):
        raise DataError(
            "The effort of each period must be given for a model of observed effort, and only then."
        )
    if end is not None and not 0 < end < np.inf:
        raise DataError(f"The end of observation must be a positive number, not {end:g}.")
    if np.ndim(periods) == 0:
        count = (
            np.size(effort)
            if effort is not None
            else limits.whole("The number of periods", periods, 1, limits.MAX_ROWS)
        )
        periods = np.linspace(0, end or count, count + 1)[1:]
    design = FaultData.from_counts(np.ones(np.size(periods)), periods, effort=effort)
    design = design.until(end or design.end)
    curves = Curves(model, values, design.end, EffortClock.of(design, None) if effort is not None else None)
    expected = curves.mvf(np.linspace(0, design.end, 257))[0]
    if not np.all(np.isfinite(expected)) or np.any(np.diff(expected) < -1e-9 * expected[-1]):
        raise DataError(
            f"With these parameters {model.name} is not a finite, rising curve up to time {design.end:g}."
        )
    most = limits.MAX_FAULTS if kind == "counts" else limits.MAX_ROWS
    if not 0 < expected[-1] <= most:
        raise DataError(
            f"These parameters give {expected[-1]:.3g} faults by time {design.end:g}; the limit is {most:,}."
        )
    if kind != "counts":
        timed = np.arange(design.rows) < (design.rows if kind == "times" else max(design.rows // 2, 1))
        design = replace(design, counts=1.0 - timed, exact=timed * 1.0)
    drawn = Resampler(design, curves).draw(
        Draws(limits.whole("The seed", seed, 0, limits.MAX_SEED), np.arange(1))
    )
    if not drawn.found.any():
        raise DataError(f"No fault occurred by time {design.end:g}, where {expected[-1]:.3g} are expected.")
    times, counts = drawn.times[0], drawn.counts[0]
    if kind != "counts":
        data = FaultData.from_mixed(counts, times, drawn.exact[0], design.end)
    else:
        spent = None if drawn.effort is None else drawn.effort[0]
        if model.effort:
            spent = np.maximum(np.diff(curves.curve("effort", times)[0], prepend=0.0), 0.0)
        data = FaultData.from_counts(
            counts, times, None if drawn.corrected is None else drawn.corrected[0], spent
        )
    return replace(data, name=f"simulated {model.name}")
