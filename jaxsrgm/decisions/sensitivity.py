"""How the best release moves when one input does."""

from __future__ import annotations

import math
from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from jaxsrgm.data import Floats
from jaxsrgm.decisions import pricing
from jaxsrgm.decisions.costs import Costs
from jaxsrgm.errors import DataError, unknown
from jaxsrgm.inference.curves import Curves

_CHANGES = np.array([0.9, 1.1])
_MODEL = "model."


class Sensitivity(NamedTuple):
    """The best release time and its cost when one input is 10% lower, and 10% higher."""

    input: str
    value: float
    time_down: float
    time_up: float
    cost_down: float
    cost_up: float


def inputs(curves: Curves, costs: Costs) -> dict[str, float]:
    """The value of each input, by a name such as `risk`, `simple.fix_time` or `model.alpha`."""
    keys = ("testing", "warranty", "fix_time")
    of_classes = {f"{own.name}.{key}": getattr(own, key) for own in costs.classes for key in keys}
    of_model = zip(curves.model.names, curves.params[0].tolist(), strict=True)
    return {**costs.values, **of_classes, **{_MODEL + name: value for name, value in of_model}}


def varied(curves: Curves, costs: Costs, name: str, value: float) -> tuple[Curves, Costs]:
    """The curves and the costs with another value of the input `name`."""
    if name not in (known := inputs(curves, costs)):
        raise unknown("input", name, known, f"The inputs are {', '.join(known)}.")
    owner, _, key = name.rpartition(".")
    if name.startswith(_MODEL) and (own := name.removeprefix(_MODEL)) in curves.model.names:
        params = curves.params.copy()
        params[0, curves.model.names.index(own)] = replace(curves.model.parameter(own), whole=False).check(
            value
        )
        return replace(curves, params=params), costs
    if not 0 <= value < (1 if name == "reliability" else math.inf):
        raise DataError(
            f"{name} must be at least 0{', and below 1' * (name == 'reliability')}, not {value:g}."
        )
    if not owner:
        return curves, replace(costs, values={**costs.values, name: value})
    classes = tuple(c._replace(**{key: value}) if c.name == owner else c for c in costs.classes)  # type: ignore[arg-type]
    return curves, replace(costs, classes=classes)


def sweep(curves: Curves, costs: Costs, name: str, values: Floats) -> Floats:
    """The best release time, its cost and its reliability, as three rows over the `values` of an input."""

    def outcome(value: float) -> tuple[float, float, float]:
        changed = varied(curves, costs, name, value)
        time, cost = pricing.best(*changed)
        return (
            time[0],
            cost[0],
            pricing.reliability(*changed, time)[0, 0] if np.isfinite(time[0]) else math.nan,
        )

    return np.array(list(map(outcome, values.tolist()))).T


def nearby(curves: Curves, costs: Costs, skipped: Container[str]) -> Iterator[Sensitivity]:
    """The effect of 10% less and more of each input. The model's `skipped` parameters have no true value."""
    parameters = {_MODEL + p.name: p for p in curves.model.parameters}
    for name, value in inputs(curves, costs).items():
        p = parameters.get(name)
        unused = name in costs.values and (not value or name == "reliability")
        if not unused and not (p and (p.held is not None or p.name in skipped)):
            values = np.clip(value * _CHANGES, p.lower, p.upper) if p else value * _CHANGES
            yield Sensitivity(name, value, *sweep(curves, costs, name, values)[:2].ravel().tolist())
