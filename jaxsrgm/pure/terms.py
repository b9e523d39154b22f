"""The objectives, in terms of a model's curves at the rows. Nothing here depends on which model that is.

Rows are the first axis of every array and lanes the last.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxsrgm.pure.pool import Columns, Facts, Reading
from jaxsrgm_kernels import objectives, special
from jaxsrgm_kernels.arrays import row_sum

Curves = dict[str, Array]
Sums = dict[str, Array]
CANCELLED = 1e-7  # an increment below this share of m(t) has lost too many digits


def expected(sums: Sums) -> Array:
    """The count expected in all."""
    return sums["means"] if "means" in sums else sums["expected"]


@dataclass(frozen=True)
class Terms:
    """How curves become the value of an objective.

    Attributes:
        reading: What is read of the data.
        increments: Where the increments of m come from. `hazard`: from H = −log S, which keeps them exact in
            the tail. `exact`: differences of m. `floored`: the same, with a floor, so that the search can go
            where they must be `integrated` from the intensity.
        profiled: Whether the scale is solved in closed form.
        every_row: Whether rows without faults are evaluated too, which a derivative in the counts needs.
    """

    reading: Reading
    increments: str
    profiled: bool
    every_row: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the sums."""
        reading = self.reading
        counted = ("events",) if reading.kind == "times" else ("events", "expected")
        counted = ("events", "means") if reading.by_row else counted
        return (("cross", "fitted") if reading.method == "lse" else counted) + ("effort",) * reading.joint

    def sums(self, block: Columns, curves: Curves) -> Sums:
        """The sums over the rows of a block. `expected` is m at its end, and `curves` cover its edges."""
        rows = {name: values[1:] for name, values in block.items()}
        sums = self._squares(rows, curves) if self.reading.method == "lse" else self._events(rows, curves)
        if self.reading.joint:
            sums["effort"] = objectives.weighted(rows["used"], (curves["effort"] - rows["effort"]) ** 2)
        return sums

    def _squares(self, rows: Columns, curves: Curves) -> Sums:
        cross: Any = 0.0
        fitted: Any = 0.0
        for name in ("found", "fixed") if self.reading.paired else ("found",):
            m, weights = curves[name], rows[f"{name}_weight"]
            cross += row_sum(weights * rows[name] * m)
            fitted += row_sum(weights * m * m)
        return {"cross": cross, "fitted": fitted}

    def _events(self, rows: Columns, curves: Curves) -> Sums:
        if self.reading.by_row:
            return {name: row_sum(terms) for name, terms in curves.items()}
        if self.reading.kind == "counts":
            return self._counted(rows, curves)
        if "log_intensity" in curves:
            timed = objectives.weighted(rows["exact"], curves["log_intensity"])
        else:
            timed = objectives.weighted_log(rows["exact"], curves["intensity"])
        if self.reading.kind == "times":
            return {"events": timed} | ({"expected": curves["levels"][-1]} if "levels" in curves else {})
        sums = self._counted(rows, curves)
        return sums | {"events": sums["events"] + timed}

    def _counted(self, rows: Columns, curves: Curves) -> Sums:
        counts, levels = rows["counts"], curves["levels"]
        gains = levels[1:] - levels[:-1]
        used = counts > 0
        if self.every_row:  # but not padding, whose gain may be rounding error of either sign
            used |= gains > 1e-13 * levels[1:] + 1e-100
        if self.increments == "hazard":
            events, expected = objectives.survival_counts(counts, levels, used), special.rise(levels[-1])
            if "scale" in curves:  # in a chart it is 1
                events += jnp.sum(counts, axis=0) * special.log(curves["scale"])
                expected *= curves["scale"]
            return {"events": events, "expected": expected}
        if self.increments == "integrated":
            gains = jnp.where(gains < CANCELLED * levels[1:], curves["integrals"], gains)
        elif self.increments == "floored":
            gains = jnp.where(jnp.abs(gains) < 1e-14 * levels[1:], 1e-14 * levels[1:], gains)
        events = objectives.weighted_log(counts, gains, used)
        if "excess" in curves:
            excess = curves["excess"]
            events += row_sum(
                jnp.where(used, objectives.extra_scatter(counts, jnp.where(used, gains, 1.0), excess), 0.0)
            )
            return {"events": events, "expected": levels[-1] * special.log_ramp(excess, 1.0)}
        if self.reading.paired:
            within, old = curves["within"], rows["open"]
            p = objectives.share_of(within, levels[1:] - levels[:-1], counts > 0)
            hazard = curves.get("old")
            if hazard is None:
                hazard = objectives.hazard_of_old(old, levels, curves["corrected"], within)
            events += objectives.correction_chances(rows["fixed"], counts, old, p, hazard)
        return {"events": events, "expected": levels[-1]}

    def value(self, facts: Facts, sums: Sums) -> tuple[Array, tuple[Array, ...]]:
        """The value; and its unit, the faults' own term, the penalty, and the factor on the scale.

        `sums` may hold `falls`, which is positive for a curve that falls.
        """
        scales, joint = facts.scales, self.reading.joint
        effort_error = sums["effort"] / scales.effort**2 if joint else 0.0
        if self.reading.method == "lse":
            own, factor = objectives.least_squares(
                sums["cross"], sums["fitted"], facts.constant, self.profiled
            )
            value = own + effort_error * scales.faults**2 if joint else own
            unit, size = (jnp.abs(value) + 1e-7 * facts.constant) / facts.rows, facts.constant / 100
        else:
            own, factor = objectives.poisson(sums["events"], expected(sums), scales.faults, self.profiled)
            value = own + facts.rows / 2 * jnp.log(effort_error + 1e-12) if joint else own
            own, unit, size = own + facts.constant, 1 + 1e-4 * scales.faults, scales.faults
        value = value + sums["shrinkage"] if "shrinkage" in sums else value
        if "falls" not in sums:
            return value, (unit, own, jnp.zeros_like(unit), factor)
        penalty = jnp.where(facts.guard > 0, 1e4 * size * sums["falls"], 0.0)
        return value + penalty, (unit, own, penalty, factor)
