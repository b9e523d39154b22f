"""What the solver minimises, put together from a model's formulas and the objective kernels.

Rows are the first axis of every array and lanes the last. A parameter has one value for each lane.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.models.model import Formula, Params
from jaxsrgm.pure.pool import Columns, Facts, Pool, Reading
from jaxsrgm.pure.space import Space
from jaxsrgm_kernels import jets, objectives, quadrature, special
from jaxsrgm_kernels.jets import Jet

Sums = dict[str, Array]
_GUARD_POINTS = 192
CANCELLED = 1e-7  # an increment below this share of m(t) has lost too many digits


def on_grid(formula: Formula, t: Array, p: Params) -> Array:
    """`formula` at each row's time, for each lane. The lanes may share their times."""
    return formula(jnp.broadcast_to(t, jnp.broadcast_shapes(t.shape, *(v.shape for v in p.values()))), p)


@dataclass(frozen=True)
class Objective:
    """Everything that is fixed when the solver is compiled. The number of rows is not.

    Attributes:
        space: The coordinates, and the model.
        reading: What is read of the data.
        integrated: Whether tiny increments of m are integrated from the intensity.
        guarded: Whether a falling m can be penalised.
        every_row: Whether rows without faults are evaluated too, which a derivative in the counts needs.
    """

    space: Space
    reading: Reading
    integrated: bool = False
    guarded: bool = False
    every_row: bool = False

    @property
    def extras(self) -> int:
        """The length of the extras: the value's unit, the faults' own term, the penalty, the parameters."""
        return 3 + self.space.width

    def whole(self, columns: Columns, facts: Facts, x: Array, given: Array) -> tuple[Array, Array]:
        """The value and the extras at `x`, from all rows at once. This can be differentiated in any way."""
        p = self.space.params(x, given, facts.given, facts.scales)
        return self._finish(facts, p, self.sums(columns, p))

    def value(self, pool: Pool, block: int, sets: Array, x: Array, given: Array) -> Array:
        """The value at `x`, for lanes with the data sets `sets`."""
        facts = pool.facts.of_sets(sets)
        p = self.space.params(x, given, facts.given, facts.scales)
        return self._finish(
            facts, p, self._added(pool, block, sets, facts, lambda rows: [self.sums(rows, p)], ((),))[0]
        )[0]

    def derivatives(
        self, pool: Pool, block: int, sets: Array, facts: Facts, x: Array, given: Array
    ) -> tuple[Jet, Array]:
        """The value, gradient and Hessian at `x`, and the extras."""
        k, moving = len(x), self.space.moving

        def placed(x: Array) -> tuple[Params, Params]:
            p = self.space.params(x, given, facts.given, facts.scales)
            return {name: special.once(p.pop(name)) for name in moving}, p

        if k == 0:  # nothing to search: only the scale, if that, is estimated
            p = self.space.params(x, given, facts.given, facts.scales)
            (sums,) = self._added(pool, block, sets, facts, lambda rows: [self.sums(rows, p)], ((),))
            value, extras = self._finish(facts, p, sums)
            return Jet(value, x, x[:, None][:, :0]), extras
        moved, still = jets.push(placed, jets.variables(x))

        def of_block(rows: Columns) -> Jet:
            return jets.push(lambda p: (self.sums(rows, {**p, **still}), None), moved)[0]

        sums = self._added(pool, block, sets, facts, of_block, ((), (k,), (k, k)))
        both = Jet(*zip(moved, sums, strict=True))
        return jets.push(lambda v: self._finish(facts, {**v[0], **still}, v[1]), both)

    def _added(self, pool: Pool, block: int, sets: Array, facts: Facts, of_block: Any, orders: Any) -> Any:
        """The sums of all blocks, and their derivatives, which have the leading axes `orders`."""
        names = ["cross", "fitted"] if self.reading.method == "lse" else ["events"]
        names += ["expected"] * (self.reading.method == "mle" and self.reading.kind != "times")
        names += ["effort"] * self.reading.joint

        def add(i: Array, so_far: list[Sums]) -> list[Sums]:
            # Padding has the time `end`, so the last block gives m(end) for every lane.
            return [
                {name: new[name] if name == "expected" else old[name] + new[name] for name in names}
                for old, new in zip(so_far, of_block(pool.block(sets, i * block, block)), strict=True)
            ]

        zeros = [{name: jnp.zeros((*axes, len(sets)), facts.rows.dtype) for name in names} for axes in orders]
        blocks = (jnp.max(facts.reach).astype(jnp.int32) + (block - 1)) // block
        single = pool.columns["time"].shape[1] == block + 1
        return add(jnp.int32(0), zeros) if single else lax.fori_loop(jnp.int32(0), blocks, add, zeros)

    def sums(self, block: Columns, p: Params) -> Sums:
        """The sums over the rows of a block that the objective needs."""
        rows = {name: values[1:] for name, values in block.items()}
        sums = (
            self._squares(rows, p) if self.reading.method == "lse" else self._events(block["time"], rows, p)
        )
        if self.reading.joint:
            miss = on_grid(self.space.model.curves["effort"], rows["time"], p) - rows["effort"]
            sums["effort"] = objectives.weighted(rows["used"], miss * miss)
        return sums

    def _finish(self, facts: Facts, p: Params, sums: Sums) -> tuple[Array, Array]:
        """The value and the extras."""
        model, scales, profiled = self.space.model, facts.scales, self.space.profiled
        effort_error = sums["effort"] / scales.effort**2 if self.reading.joint else None
        if self.reading.method == "lse":
            own, factor = objectives.least_squares(sums["cross"], sums["fitted"], facts.constant, profiled)
            value = own if effort_error is None else own + effort_error * scales.faults**2
            unit, size = (jnp.abs(value) + 1e-7 * facts.constant) / facts.rows, facts.constant / 100
        else:
            expected = sums["expected"] if "expected" in sums else special.once(model.formula(scales.end, p))
            own, factor = objectives.poisson(sums["events"], expected, scales.faults, profiled)
            value = own if effort_error is None else own + facts.rows / 2 * jnp.log(effort_error + 1e-12)
            own, unit, size = own + facts.constant, 1 + 1e-4 * scales.faults, scales.faults
        penalty = zero = jnp.zeros_like(unit)
        if self.guarded:
            shares = (np.arange(_GUARD_POINTS + 3)[:, None] / _GUARD_POINTS).astype(unit.dtype)
            falls = objectives.fall_penalty(model.formula(scales.end * shares, p))
            penalty = jnp.where(facts.guard > 0, 1e4 * size * falls, 0.0)
            value = value + penalty
        # The solver does not differentiate the extras, and tracing their derivatives takes time.
        own, penalty, unit, factor, p = (lambda v: v if self.every_row else lax.stop_gradient(v))(
            (own, penalty, unit, factor, dict(p))
        )
        params = [
            p[q.name] * factor**q.faults if profiled and q.faults else p[q.name] for q in model.parameters
        ]
        return value, jnp.stack([unit, own, penalty, *params, *[zero] * (self.space.width - len(params))])

    def _squares(self, rows: Columns, p: Params) -> Sums:
        series = {"found": "mvf"} | ({"fixed": "corrected"} if self.reading.paired else {})
        cross: Any = 0.0
        fitted: Any = 0.0
        for name, curve in series.items():
            m = special.once(on_grid(self.space.model.formula_of(curve), rows["time"], p))
            weights = rows[f"{name}_weight"]
            cross += jnp.sum(weights * rows[name] * m, axis=0)
            fitted += jnp.sum(weights * m * m, axis=0)
        return {"cross": cross, "fitted": fitted}

    def _events(self, t: Array, rows: Columns, p: Params) -> Sums:
        """The block's sum of log increments and log intensities, and for counts m at its end."""
        model, kind = self.space.model, self.reading.kind
        sums = (
            {}
            if kind == "times"
            else self._hazard_counts(t, rows, p)
            if model.lifetime and model.scale
            else self._counts(t, rows, p)
        )
        if kind != "counts":
            if model.lifetime:
                timed = objectives.weighted(rows["exact"], model.lifetime.log_intensity(t[1:], p))
            else:
                timed = objectives.weighted_log(
                    rows["exact"], on_grid(model.formula_of("intensity"), t[1:], p)
                )
            sums["events"] = sums["events"] + timed if sums else timed
        return sums

    def _used(self, counts: Array, levels: Array) -> Array:
        return (counts > 0) | (levels[1:] - levels[:-1] > 1e-100) if self.every_row else counts > 0

    def _hazard_counts(self, t: Array, rows: Columns, p: Params) -> Sums:
        """For a finite lifetime model, whose increments stay exact in the tail when taken from its hazard."""
        model, counts = self.space.model, rows["counts"]
        assert model.lifetime and model.scale
        hazard, omega = special.once(model.lifetime.hazard(t, p)), p[model.scale]
        events = objectives.survival_counts(counts, hazard, self._used(counts, hazard))
        if not self.space.charted:  # in a chart omega is 1
            events += jnp.sum(counts, axis=0) * special.log(omega)
        return {"events": events, "expected": omega * special.rise(hazard[-1])}

    def _counts(self, t: Array, rows: Columns, p: Params) -> Sums:
        model, counts = self.space.model, rows["counts"]
        m = special.once(model.formula(t, p) if model.lifetime else on_grid(model.formula, t, p))
        t, gains = jnp.broadcast_to(t, m.shape), m[1:] - m[:-1]
        if self.integrated:
            intensity = model.formula_of("intensity")
            summed = quadrature.integrate(lambda s: intensity(s, p), t[:-1], t[1:], 50 / t[-1], 24)
            gains = jnp.where(gains < CANCELLED * m[1:], summed, gains)
        elif not model.lifetime:  # a floor, so that the search can go where `integrated` is needed
            gains = jnp.where(jnp.abs(gains) < 1e-14 * m[1:], 1e-14 * m[1:], gains)
        events = objectives.weighted_log(counts, gains, self._used(counts, m))
        if model.correction:
            corrected, within = model.curves["corrected"](t, p), model.correction.within(t[:-1], t[1:], p)
            events += objectives.correction_chances(rows["fixed"], counts, rows["open"], m, corrected, within)
        return {"events": events, "expected": m[-1]}
