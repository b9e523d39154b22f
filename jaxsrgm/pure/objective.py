"""What the solver minimises, in four steps: parameters, curves at the rows, sums, and the value.

Rows are the first axis of every array and lanes the last. A parameter has one value for each lane.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm import models
from jaxsrgm.models.model import DISPERSION, Formula, Model, Params
from jaxsrgm.pure.pool import Columns, Facts, Reading
from jaxsrgm.pure.space import Space
from jaxsrgm.pure.terms import Curves, Sums, Terms
from jaxsrgm_kernels import gaps, objectives, quadrature
from jaxsrgm_kernels.arrays import sum_before
from jaxsrgm_kernels.special import log, once

_GUARD_POINTS = 192


def on_grid(formula: Formula, t: Array, p: Params) -> Array:
    """`formula` at each row's time, for each lane. The lanes may share their times."""
    return formula(jnp.broadcast_to(t, jnp.broadcast_shapes(t.shape, *(v.shape for v in p.values()))), p)


def named(model: Model, rows: Any) -> dict[str, Any]:
    """The model's parameters, from an array that has one row for each and perhaps some more."""
    return {name: rows[j] for j, name in enumerate(model.names)}


def extras(scaling: tuple[float, ...], params: Array, parts: tuple[Array, ...]) -> Array:
    """The value's unit, the faults' own term, the penalty, and the parameters at their best scale."""
    *kept, factor = parts
    return jnp.stack(
        [*kept, *(p * factor**power if power else p for p, power in zip(params, scaling, strict=True))]
    )


@dataclass(frozen=True)
class Objective:
    """Everything that is fixed when the solver is compiled. The number of rows is not.

    Attributes:
        space: The coordinates, and the model.
        reading: What is read of the data.
        integrated: Whether tiny increments of m are integrated from the intensity.
        guarded: Whether a falling m can be penalised.
        every_row: See `Terms`.
    """

    space: Space
    reading: Reading
    integrated: bool = False
    guarded: bool = False
    every_row: bool = False

    @cached_property
    def terms(self) -> Terms:
        """The steps that do not depend on the model."""
        model = self.space.model
        plain = "integrated" if self.integrated else "floored"
        increments = plain if not model.lifetime else "hazard" if model.scale else "exact"
        return Terms(self.reading, increments, self.space.profiled, self.every_row)

    @cached_property
    def curves_as(self) -> Objective:
        """An objective with the same `curves`: both types of a lifetime model have one hazard."""
        space, reading = self.space, self.reading
        if not (
            space.model.lifetime and space.charted and reading.method == "mle" and reading.kind == "counts"
        ):
            return self
        return replace(self, space=Space.of(models.get(f"{space.model.lifetime.distribution}-inf"), (), ()))

    @property
    def skips_idle(self) -> bool:
        """Whether a run of periods in which nothing happened counts just as one long period would."""
        reading, correction = self.reading, self.space.model.correction
        by_counts = reading.method == "mle" and reading.kind == "counts" and not reading.joint
        return (
            by_counts
            and not (self.integrated or reading.by_row)
            and (correction is None or correction.rate is not None)
        )

    def overall(self, facts: Facts, p: Params) -> Sums:
        """What the value needs of the curve as a whole, besides the sums over the rows."""
        model, end, sums = self.space.model, facts.scales.end, {}
        if self.reading.penalised:
            sums["shrinkage"] = self._shrinkage(facts, p)
        if self.reading.kind == "times" and not (model.gaps or model.together):
            sums["expected"] = once(model.formula(end, p))
        if self.guarded:
            shares = (np.arange(_GUARD_POINTS + 3)[:, None] / _GUARD_POINTS).astype(end.dtype)
            sums["falls"] = objectives.fall_penalty(once(model.formula(end * shares, p)))
        return sums

    def _shrinkage(self, facts: Facts, p: Params) -> Any:
        """The elastic net. Its slope at a coefficient of 0 is left to `solver`."""
        assert facts.shrinkage is not None
        lasso, ridge = jnp.split(facts.shrinkage, 2)
        own = [(q.covariate, p[q.name]) for q in self.space.model.parameters if q.covariate is not None]
        return sum(((lasso[j] * jnp.sign(b) + ridge[j] * b / 2) * b for j, b in own), 0 * lasso[0])

    def _by_row(self, block: Columns, p: Params) -> Curves:
        """Each row's term of the log-likelihood, and the count that it expects."""
        model, rows = self.space.model, {name: values[1:] for name, values in block.items()}
        if model.gaps:
            rate = model.gaps.rate(rows["number"], p)
            spent, fall = gaps.hazard(jnp.diff(block["time"], axis=0), rate, model.gaps.tail(p))
            failed = rows["exact"] > 0
            events = jnp.where(failed, log(jnp.where(failed, rate, 1.0)) - fall, 0.0)
            possible = (block["exact"][:-1] == 0) | (rate >= 0)  # no failure leaves a negative rate behind
            return {"events": jnp.where(possible, events, jnp.nan), "means": spent}
        assert model.periods
        design = self.reading.design(rows)
        if model.periods.loglik:
            terms = model.periods.loglik(rows["counts"], rows["used"], design, p)
            return {"events": terms, "means": 0 * terms}
        logs = once(model.periods.log_means(rows["number"], jnp.ones(()), design, p)[0])
        means = jnp.exp(logs) * rows["used"]
        if self.reading.method == "lse":
            return {"found": means + sum_before(means)}
        return {"events": rows["counts"] * logs, "means": means}

    def curves(self, block: Columns, p: Params) -> Curves:
        """What `Terms.sums` needs of the model, for the rows of a block."""
        model, reading, t = self.space.model, self.reading, block["time"]
        if reading.by_row:
            return self._by_row(block, p)
        if model.together and reading.method == "mle":
            own = model.together(jnp.broadcast_to(t, (len(t), *p[model.names[0]].shape)), p)
            return {"levels": own["mvf"], "intensity": own["intensity"][1:]}

        def at_rows(name: str) -> Array:
            return on_grid(model.formula_of(name), t[1:], p)

        curves = {"effort": at_rows("effort")} if reading.joint else {}
        if reading.method == "lse":
            curves |= {"found": at_rows("mvf")} | ({"fixed": at_rows("corrected")} if reading.paired else {})
        elif reading.kind != "times":
            curves |= self._increments(t, p)
        curves = {name: once(values) for name, values in curves.items()}
        if reading.kind == "counts":
            return curves
        if model.lifetime:
            return curves | {"log_intensity": model.lifetime.log_intensity(t[1:], p)}
        return curves | {"intensity": at_rows("intensity")}

    def _increments(self, t: Array, p: Params) -> Curves:
        model = self.space.model
        if model.lifetime:
            scale = {"scale": p[model.scale]} if model.scale and not self.space.charted else {}
            return {"levels": model.lifetime.hazard(t, p), **scale}
        curves = {"levels": on_grid(model.formula, t, p)}
        t, intensity = jnp.broadcast_to(t, curves["levels"].shape), model.formula_of("intensity")
        if self.integrated:
            curves["integrals"] = quadrature.integrate(
                lambda s: intensity(s, p), t[:-1], t[1:], 50 / t[-1], 24
            )
        if model.overdispersed:
            curves["excess"] = jnp.maximum(p[DISPERSION] - 1, 1e-12)
        if model.correction:
            spent = once(model.correction.clock(t, p))
            curves["within"] = model.correction.within(spent[:-1], spent[1:], p)
            if model.correction.rate:
                curves["old"] = p[model.correction.rate] * (spent[1:] - spent[:-1])
            else:
                curves["corrected"] = model.curves["corrected"](t, p)
        return curves

    def whole(
        self, added: Callable[[Callable[[Columns], Sums]], Sums], facts: Facts, x: Array, given: Array
    ) -> tuple[Array, Array]:
        """The value and the extras at `x`. `added` adds up a function of blocks of rows."""
        p = self.space.params(x, given, facts.given, facts.scales)
        sums = added(lambda block: self.terms.sums(block, self.curves(block, p)))
        value, parts = self.terms.value(facts, sums | self.overall(facts, p))
        return value, extras(self.space.scaling, self.space.rows(p), parts)
