"""Times at which a curve is asked for."""

import numpy as np
from numpy.typing import ArrayLike

from jaxsrgm.data.columns import Floats, holds_dates
from jaxsrgm.errors import DataError


def as_times(t: ArrayLike, what: str = "A time") -> Floats:
    """`t` as an array, if every entry is a finite number of at least 0."""
    if np.ma.is_masked(t):
        raise DataError(f"{what} is masked. Leave it out, as `.compressed()` does.")
    try:
        dated, times = holds_dates(t), np.asarray(t, dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError(f"{what} must be a number, not {t!r}.") from None
    if dated:
        raise DataError(f"{what} must be a number in the data's unit of time, not a date or a duration.")
    if times.size and not 0 <= times.min() <= times.max() < np.inf:
        bad = ~(np.isfinite(times) & (times >= 0))
        raise DataError(f"{what} must be a finite number of at least 0, not {times[bad].flat[0]:g}.")
    return times


def shaped(values: Floats, like: Floats) -> Floats:
    """`values` in the shape of `like`, so that one time gives one number."""
    return values.reshape(like.shape)[()]
