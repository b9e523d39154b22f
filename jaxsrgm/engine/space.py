"""The coordinates in which a model is searched. They do not depend on the units of the data."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm.data import Floats
from jaxsrgm.engine.evaluate import evaluate
from jaxsrgm.models._model import Chart, Model, Parameter, Params

_BEYOND = 24.0  # how far past its starts a coordinate may go


class Scales(NamedTuple):
    """The length, fault count and total effort of the data."""

    end: Any
    faults: Any
    effort: Any


@dataclass(frozen=True)
class Axis:
    """One parameter's coordinate: a log if its range has one end, a logit if two, an asinh if none.

    `xp` is NumPy or `jax.numpy`.
    """

    parameter: Parameter

    def value(self, xp: Any, x: Any, log_unit: Any) -> Any:
        """The parameter at coordinate `x`."""
        p = self.parameter
        if math.isfinite(p.lower) and math.isfinite(p.upper):
            return p.lower + (p.upper - p.lower) / (1 + xp.exp(-x))
        if math.isfinite(p.lower) or math.isfinite(p.upper):
            size = xp.exp(x + log_unit)
            return p.lower + size if math.isfinite(p.lower) else p.upper - size
        return xp.sinh(x) + log_unit if p.logarithm else xp.sinh(x) * xp.exp(log_unit)

    def coordinate(self, value: Any, log_unit: Any) -> Any:
        """The inverse of `value`."""
        p = self.parameter
        with np.errstate(all="ignore"):
            if math.isfinite(p.lower) and math.isfinite(p.upper):
                return np.log(value - p.lower) - np.log(p.upper - value) + 0 * log_unit
            if math.isfinite(p.lower) or math.isfinite(p.upper):
                return np.log(value - p.lower if math.isfinite(p.lower) else p.upper - value) - log_unit
            return np.arcsinh(value - log_unit if p.logarithm else value * np.exp(-log_unit))

    def _span(self, values: tuple[float, float]) -> tuple[float, float]:
        low, high = np.sort(np.clip(self.coordinate(np.array(values, float), 0.0), -600, 600))
        return float(low), float(high)

    @property
    def starts(self) -> tuple[float, float]:
        """The range of the starts."""
        p = self.parameter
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
        low, high = self.starts
        return self._span(self.parameter.reach) if self.parameter.reach else (low - _BEYOND, high + _BEYOND)


@dataclass(frozen=True)
class Space:
    """The map from coordinates to all of a model's parameters.

    Attributes:
        model: The model.
        free: The parameters that the solver moves. Any other takes its value from the lane.
        profiled: Whether the model's scale is solved in closed form. It is then about 1 during the search.
        charted: Whether the model's own chart is used.
        plain: Bounded parameters. Their unit must not depend on other parameters, or the bound would move.
    """

    model: Model
    free: tuple[str, ...]
    profiled: bool = False
    charted: bool = False
    plain: tuple[str, ...] = ()

    @classmethod
    def of(cls, model: Model, pinned: set[str], bounded: set[str]) -> Space:
        """The best space in which `pinned` parameters stay put and `bounded` ones can be bounded."""
        touched = [p for p in model.parameters if p.name in pinned | bounded]
        profiled = model.scale is not None and not any(p.faults for p in touched)
        moving = [p for p in model.parameters if p.name not in pinned and not p.breakpoint]
        free = tuple(p.name for p in moving if not (profiled and p.name == model.scale))
        plain = tuple(p.name for p in moving if p.name in bounded and (callable(p.time) or p.effort))
        return cls(model, free, profiled, model.chart is not None and not touched, plain)

    def __str__(self) -> str:
        return f"{self.free} {self.profiled} {self.charted} {self.plain}"

    @property
    def chart(self) -> Chart | None:
        """The model's own chart, if it is used."""
        return self.model.chart if self.charted else None

    @property
    def moving(self) -> tuple[str, ...]:
        """The parameters that change with the coordinates: the free ones, and a scale whose unit does."""
        scale = self.model.parameter(self.model.scale) if self.profiled and self.model.scale else None
        return self.free + ((scale.name,) if scale and (callable(scale.time) or scale.effort) else ())

    @cached_property
    def axes(self) -> list[Axis]:
        """The axis of each free parameter."""
        return [Axis(self.model.parameter(name)) for name in self.free]

    def _log_unit(self, xp: Any, p: Parameter, known: Params, scales: Scales, spent: Any) -> Any:
        plain = p.name in self.plain
        power = (0 if plain else p.time(known)) if callable(p.time) else p.time
        unit = power * xp.log(scales.end)
        if p.faults and not self.profiled:
            unit = unit + p.faults * xp.log(scales.faults)
        if p.effort:
            unit = unit + p.effort * xp.log(scales.effort if plain or spent is None else spent)
        return unit

    def _of_effort(self, p: Parameter) -> bool:
        return self.model.effort is not None and p.name in self.model.effort.names

    def params(self, x: Array, pinned: Array, scales: Scales) -> dict[str, Array]:
        """Every parameter. One whose entry in `pinned` is not NaN keeps that value."""
        model = self.model
        if self.chart:
            return ({model.scale: jnp.ones_like(scales.end)} if model.scale else {}) | self.chart.params(
                x, scales.end
            )
        known: dict[str, Array] = {}
        spent = None
        # A unit may depend on other parameters, and the unit of effort on the whole effort curve.
        for p in sorted(model.parameters, key=lambda p: (not self._of_effort(p), callable(p.time))):
            if model.effort and spent is None and not self._of_effort(p):
                spent = model.curves["spent"](scales.end, known)
            known[p.name] = given = pinned[model.names.index(p.name)]
            if p.name in self.free:
                value = Axis(p).value(
                    jnp, x[self.free.index(p.name)], self._log_unit(jnp, p, known, scales, spent)
                )
                known[p.name] = jnp.where(jnp.isnan(given), value, given)
            elif self.profiled and p.name == model.scale:
                known[p.name] = jnp.exp(self._log_unit(jnp, p, known, scales, spent))
        return known

    def log_units(self, params: Floats, scales: Scales) -> Floats:
        """The log of each free parameter's unit, for each row of `params`."""
        model = self.model
        known = dict(zip(model.names, params.T, strict=True))
        spent = evaluate(model, "spent", params, scales.end[:, None])[:, 0] if model.effort else None
        units = np.empty((len(params), len(self.free)))
        for j, p in enumerate(axis.parameter for axis in self.axes):
            units[:, j] = self._log_unit(np, p, known, scales, None if self._of_effort(p) else spent)
        return units

    def coordinates(self, params: Floats, scales: Scales) -> Floats:
        """The inverse of `params` for each row, in a space that is neither charted nor profiled."""
        x = self.log_units(params, scales)
        for j, axis in enumerate(self.axes):
            x[:, j] = axis.coordinate(params[:, self.model.names.index(axis.parameter.name)], x[:, j])
        return x

    def box(self, scales: Scales, bounds: Mapping[str, tuple[float, float]]) -> tuple[Floats, Floats]:
        """The least and greatest coordinates for each data set."""
        own = np.array(self.chart.box if self.chart else [axis.box for axis in self.axes]).reshape(-1, 2)
        low, high = (np.tile(side, (len(scales.end), 1)) for side in own.T)
        for j, axis in enumerate(self.axes):
            if ends := bounds.get(axis.parameter.name):
                unit = self._log_unit(np, axis.parameter, {}, scales, None)
                first, last = np.sort([axis.coordinate(np.float64(end), unit) for end in ends], axis=0)
                low[:, j] = np.where(np.isfinite(first), first, np.minimum(low[:, j], last - _BEYOND))
                high[:, j] = np.where(np.isfinite(last), last, np.maximum(high[:, j], first + _BEYOND))
        return low, high

    def start_range(self, scales: Scales, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """The range that the starts cover for each data set: the usual one, moved into the box."""
        own = np.array(self.chart.starts if self.chart else [axis.starts for axis in self.axes]).reshape(
            -1, 2
        )
        first, width = np.tile(own[:, 0], (len(low), 1)), own[:, 1] - own[:, 0]
        if self.chart and self.chart.level is not None:
            first[:, self.chart.level] += np.log(np.maximum(scales.faults, 1))
        first = np.maximum(np.minimum(first, high - width), low)
        return first, np.minimum(first + width, high)


def space_filling(count: int, dimensions: int, seed: int) -> Floats:
    """Points spread evenly over the unit cube: a Kronecker sequence, shifted at random."""
    root = 2.0
    for _ in range(60):
        root = (1 + root) ** (1 / (max(dimensions, 1) + 1))
    shift = np.random.default_rng(seed).random(dimensions)
    return np.asarray((shift + np.arange(count)[:, None] * root ** -np.arange(1.0, dimensions + 1)) % 1)
