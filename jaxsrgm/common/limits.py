"""Bounds on the size of a job, and checks of options."""

import math
from collections.abc import Sequence
from numbers import Integral, Real

from jaxsrgm.errors import DataError, unknown

MAX_ROWS = 1_000_000
MAX_BYTES = 256 * 2**20
MAX_FAULTS = 10**9
MAX_STARTS = 1_000_000
MAX_RESAMPLES = 10_000_000
MAX_SIMULATED = 5_000_000  # faults that are drawn one by one
MAX_SEED = 2**64 - 1


def whole(name: str, value: object, low: int, high: int) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise DataError(f"{name} must be a whole number from {low:,} to {high:,}, not {value!r}.")
    return int(value)


def probability(name: str, value: object) -> float:
    """`value` as a float, if it lies strictly between 0 and 1."""
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise DataError(f"{name} must lie between 0 and 1, such as 0.95, not {value!r}.")
    return float(value)


def positive(name: str, value: object) -> float:
    """`value` as a float, if it is a finite number above 0."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise DataError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def choice(what: str, value: object, known: Sequence[str]) -> str:
    """`value`, if it is one of `known`."""
    if not isinstance(value, str) or value not in known:
        raise unknown(what, value, known, f"The choices are {', '.join(known)}.")
    return value
