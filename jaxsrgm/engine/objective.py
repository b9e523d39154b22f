"""What the solver minimises for one lane, put together from a model's formulas and the objective kernels."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsrgm.engine.evaluate import curve_formula
from jaxsrgm.engine.space import Scales, Space
from jaxsrgm.models._model import Params
from jaxsrgm_kernels import jets, objectives, quadrature, special
from jaxsrgm_kernels.jets import Jet

Pool = dict[str, Any]
"""The rows of every data set of a tile, in blocks. Entry 0 of a block repeats the row before it."""

_GUARD_POINTS = 192
CANCELLED = 1e-7  # an increment below this share of m(t) has lost too many digits


class Lane(NamedTuple):
    """One minimisation. Its data are `blocks` blocks of the pool, from `first`."""

    x: Any
    low: Any
    high: Any
    pinned: Any
    scales: Scales
    squares: Any
    rows: Any
    first: Any
    blocks: Any


@dataclass(frozen=True)
class Objective:
    """Everything that is fixed when the solver is compiled. The number of rows is not.

    Attributes:
        space: The coordinates, and the model.
        method: `mle` or `lse`.
        kind: The kind of data. Least squares treats all kinds as `counts`.
        joint: Whether the error of the effort curve is added.
        careful: Whether tiny increments of m are integrated from the intensity.
        guarded: Whether a falling m is penalised.
        light: Whether the job is small; see `Program`.
    """

    space: Space
    method: str
    kind: str
    joint: bool = False
    careful: bool = False
    guarded: bool = False
    light: bool = False

    def __str__(self) -> str:
        return f"{self.space} {self.method} {self.kind} {self.joint} {self.careful} {self.guarded}"

    @property
    def extras(self) -> int:
        """The length of the extras: the value's unit, the faults' own term, the penalty, the parameters."""
        return 3 + len(self.space.model.parameters)

    def __call__(self, pool: Pool, lane: Lane, x: Array) -> Array:
        """The value at `x` for one lane."""
        p = self.space.params(x, lane.pinned, lane.scales)
        return self._finish(lane, p, self._total(pool, lane, p))[0]

    def derivatives(self, pool: Pool, lanes: Lane, x: Array) -> tuple[Jet, Array]:
        """The value, gradient and Hessian at each row of `x`, and the extras."""
        moving = self.space.moving

        def place(lane: Lane, x: Array) -> tuple[Jet, Params]:
            def split(x: Array) -> tuple[Params, Params]:
                p = self.space.params(x, lane.pinned, lane.scales)
                return {name: special.once(p.pop(name)) for name in moving}, p

            return jets.push(split, jets.variables(x))

        def block(lane: Lane, i: Array, moved: Jet, still: Params) -> Jet:
            sums, _ = jets.push(lambda p: (self._sums(pool, lane, i, {**p, **still}), None), moved)
            return Jet(*(jnp.where(i < lane.blocks, part, 0.0) for part in sums))

        def finish(lane: Lane, moved: Jet, still: Params, sums: Jet) -> tuple[Jet, Array]:
            both = Jet(*zip(moved, sums, strict=True))
            return jets.push(lambda v: self._finish(lane, {**v[0], **still}, v[1]), both)

        def add(i: Array, sums: Jet) -> Jet:
            return Jet(*map(jnp.add, sums, jax.vmap(block, (0, None, 0, 0))(lanes, i, moved, still)))

        width, k = x.shape
        if k == 0:  # nothing to search: only the scale, if that, is estimated
            p = jax.vmap(self.space.params)(x, lanes.pinned, lanes.scales)
            value, extras = jax.vmap(self._finish)(lanes, p, jax.vmap(partial(self._total, pool))(lanes, p))
            return Jet(value, x, jnp.zeros((width, 0, 0), x.dtype)), extras
        moved, still = jax.vmap(place)(lanes, x)
        zeros = Jet(*(jnp.zeros((width, *(k,) * order, 2 + self.joint), x.dtype) for order in range(3)))
        sums = lax.fori_loop(jnp.int32(0), jnp.max(lanes.blocks), add, zeros)
        return jax.vmap(finish)(lanes, moved, still, sums)

    def _total(self, pool: Pool, lane: Lane, p: Params) -> Array:
        zeros = jnp.zeros(2 + self.joint, lane.x.dtype)
        return jnp.asarray(
            lax.fori_loop(jnp.int32(0), lane.blocks, lambda i, s: s + self._sums(pool, lane, i, p), zeros)
        )

    def _sums(self, pool: Pool, lane: Lane, i: Array, p: Params) -> Array:
        """Block `i`'s part of the two sums that the objective needs, and of the effort curve's error."""
        block = {name: special.once(values[lane.first + i]) for name, values in pool.items()}
        rows = {name: values[1:] for name, values in block.items()}
        if self.method == "lse":
            sums = list(self._squares(rows, p))
        else:
            events, expected = self._events(block["time"], rows, p)
            sums = [events, jnp.where(i == lane.blocks - 1, expected, 0.0)]
        if self.joint:
            miss = self.space.model.curves["effort"](rows["time"], p) - rows["effort"]
            sums.append(objectives.weighted(rows["used"], (miss / lane.scales.effort) ** 2))
        return jnp.stack([special.once(total) for total in sums])

    def _finish(self, lane: Lane, p: Params, sums: Array) -> tuple[Array, Array]:
        """The value and the extras."""
        model, scales, profiled = self.space.model, lane.scales, self.space.profiled
        if self.method == "lse":
            own, factor = objectives.least_squares(sums[0], sums[1], lane.squares, profiled)
            value = own + sums[-1] * scales.faults**2 if self.joint else own
            unit, size = (jnp.abs(value) + 1e-7 * lane.squares) / lane.rows, lane.squares / 100
        else:
            expected = special.once(model.formula(scales.end, p)) if self.kind == "times" else sums[1]
            own, factor = objectives.poisson(sums[0], expected, scales.faults, profiled)
            value = own + lane.rows / 2 * jnp.log(sums[-1] + 1e-12) if self.joint else own
            unit, size = 1 + 1e-4 * scales.faults, scales.faults
        penalty = jnp.zeros_like(value)
        if self.guarded:
            grid = scales.end * (jnp.arange(_GUARD_POINTS + 3, dtype=sums.dtype) / _GUARD_POINTS)
            penalty = 1e4 * size * objectives.fall_penalty(model.formula(grid, p))
        params = [
            p[q.name] * factor**q.faults if profiled and q.faults else p[q.name] for q in model.parameters
        ]
        return value + penalty, lax.stop_gradient(jnp.stack([unit, own, penalty, *params]))

    def _squares(self, rows: Pool, p: Params) -> tuple[Array, Array]:
        model = self.space.model
        series = {"found": model.formula} | ({"fixed": model.curves["corrected"]} if model.correction else {})
        cross = fitted = jnp.zeros((), rows["time"].dtype)
        for name, curve in series.items():
            m = special.once(curve(rows["time"], p))
            weights = rows[f"{name}_weight"]
            cross, fitted = cross + jnp.sum(weights * rows[name] * m), fitted + jnp.sum(weights * m * m)
        return cross, fitted

    def _events(self, t: Array, rows: Pool, p: Params) -> list[Array]:
        """The block's sum of log increments and log intensities, and for counts m at its end."""
        model = self.space.model
        events: Any = 0.0
        if self.kind != "counts":
            if model.lifetime:
                events = objectives.weighted(rows["exact"], model.lifetime.log_intensity(t[1:], p))
            else:
                events = objectives.weighted_log(rows["exact"], curve_formula(model, "intensity")(t[1:], p))
        if self.kind == "times":
            return [events, jnp.zeros_like(events)]
        counts = rows["counts"]
        if model.lifetime and model.scale:
            hazard, omega = model.lifetime.hazard(t, p), p[model.scale]
            events += objectives.survival_counts(counts, hazard)
            if not self.space.charted:  # in a chart omega is 1
                events += jnp.sum(counts) * special.log(omega)
            return [events, omega * special.rise(hazard[-1])]
        m = special.once(model.formula(t, p))
        gains = jnp.diff(m)
        if self.careful:
            intensity = curve_formula(model, "intensity")
            summed = quadrature.integrate(lambda s: intensity(s, p), t[:-1], t[1:], 50 / t[-1], 24)
            gains = jnp.where(gains < CANCELLED * m[1:], summed, gains)
        elif not model.lifetime:  # a floor, so that the search can go where `careful` is needed
            gains = jnp.where(jnp.abs(gains) < 1e-14 * m[1:], 1e-14 * m[1:], gains)
        events += objectives.weighted_log(counts, gains)
        if model.correction:
            corrected, within = model.curves["corrected"](t, p), model.correction.within(t[:-1], t[1:], p)
            events += objectives.corrections(rows["fixed"], counts, rows["open"], m, corrected, within)
        return [events, m[-1]]
