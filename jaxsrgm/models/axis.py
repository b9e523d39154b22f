"""The coordinate in which one parameter is searched."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsrgm.models.model import Parameter

BEYOND = 24.0  # how far past its starts a coordinate may go
_WIDE_STARTS, _WIDE_BOX = (-16.0, 8.0), 300.0  # what a wide axis adds to its starts, and to its box


@dataclass(frozen=True)
class Axis:
    """One parameter's coordinate: a log if its range has one end, a logit if two, an asinh if none.

    `xp` is NumPy or `jax.numpy`. A `wide` axis serves a parameter whose unit or range may be wrong.
    """

    parameter: Parameter
    wide: bool = False

    def value(self, xp: Any, x: Any, log_unit: Any) -> Any:
        """The parameter at coordinate `x`."""
        p = self.parameter
        if math.isfinite(p.lower) and math.isfinite(p.upper):
            return p.lower + (p.upper - p.lower) / (1 + xp.exp(-x))
        if math.isfinite(p.lower) or math.isfinite(p.upper):
            size = xp.exp(x + log_unit)
            return p.lower + size if math.isfinite(p.lower) else p.upper - size
        return xp.sinh(x) + log_unit if p.logarithm else xp.sinh(x) * xp.exp(log_unit)

    def coordinate(self, xp: Any, value: Any, log_unit: Any) -> Any:
        """The inverse of `value`."""
        p = self.parameter
        with np.errstate(all="ignore"):
            if math.isfinite(p.lower) and math.isfinite(p.upper):
                return xp.log(value - p.lower) - xp.log(p.upper - value) + 0 * log_unit
            if math.isfinite(p.lower) or math.isfinite(p.upper):
                return xp.log(value - p.lower if math.isfinite(p.lower) else p.upper - value) - log_unit
            return xp.arcsinh(value - log_unit if p.logarithm else value * xp.exp(-log_unit))

    def _span(self, values: tuple[float, float]) -> tuple[float, float]:
        low, high = np.sort(np.clip(self.coordinate(np, np.array(values, float), 0.0), -600, 600))
        return float(low), float(high)

    @property
    def starts(self) -> tuple[float, float]:
        """The range of the starts."""
        p = self.parameter
        if self.wide and (math.isfinite(p.lower) or math.isfinite(p.upper)):
            low, high = Axis(p).starts
            return low + _WIDE_STARTS[0], high + _WIDE_STARTS[1]
        if p.typical:
            low, high = self._span(p.typical)
            return max(low, high - 30), min(high, max(low, -30) + 30)
        if math.isfinite(p.lower) == math.isfinite(p.upper):
            return (-4.0, 4.0) if math.isfinite(p.lower) else (-2.5, 2.5)
        power = (0 if callable(p.time) else p.time) + p.effort
        if power:
            return -power * 0.5 - 2.8 * abs(power), -power * 0.5 + 2.8 * abs(power)
        return (-0.5, 2.5) if p.faults == 1 else (-3.0, 3.0)

    @property
    def box(self) -> tuple[float, float]:
        """The range of the search."""
        (low, high), beyond = self.starts, _WIDE_BOX if self.wide else BEYOND
        return self._span(self.parameter.reach) if self.parameter.reach else (low - beyond, high + beyond)
