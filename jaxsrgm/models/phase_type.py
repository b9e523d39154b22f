"""Phase-type models, which can follow any shape of curve, given enough phases."""

from __future__ import annotations

import math
import re
from functools import cache
from typing import TYPE_CHECKING, Any

from jaxsrgm.errors import DataError
from jaxsrgm.models.model import Chart, Formula, Model, Parameter, Params, kernel, rate

if TYPE_CHECKING:
    from jax import Array

MOST = 30
_NAME = re.compile(r"phase-type-(\d{1,9})")


def _chart(phases: int, names: list[str]) -> Chart:
    def params(x: Array, end: Array) -> dict[str, Array]:
        alpha, rates = kernel("phase_type.chart")(x, end)
        return dict(zip(names, (*alpha, *rates), strict=True))

    later = phases - 1
    box = (2e-8, 8.0), *[(0.0, 2.5)] * later, *[(0.0, 12.0)] * later
    starts = (0.3, math.asinh(2.5 * phases)), *[(0.0, 1.6 * phases ** -(1 / 3))] * later
    return Chart(params, box, (*starts, *[(0.0, 1.0)] * later))


@cache
def _model(phases: int) -> Model:
    numbers = range(1, phases + 1)
    chances = [Parameter(f"alpha_{j}", f"chance to start in phase {j}", upper=1) for j in numbers]
    rates = [rate(f"rate_{j}", f"rate of phase {j}") for j in numbers]

    def curve(name: str) -> Formula:
        def of_lanes(t: Array, p: Params) -> Any:
            import jax.numpy as jnp

            alpha, speeds = (jnp.stack([p[q.name] for q in group]) for group in (chances, rates))
            return p["omega"] * getattr(kernel("phase_type.lifetimes")(t, alpha, speeds), name)

        return lambda t, p: kernel("arrays.by_lanes")(of_lanes, t, p)

    return Model(
        f"phase-type-{phases}",
        (Parameter("omega", "total number of faults", faults=1), *chances, *rates),
        curve("ended"),
        description=f"{phases} phase{'s' * (phases > 1)} in a row, finite faults",
        finite=True,
        scale="omega",
        curves={"intensity": curve("density"), "remaining": curve("left")},
        chart=_chart(phases, [p.name for p in (*chances, *rates)]),
        starts=16,
        phases=phases,
    )


def named(name: str) -> Model | None:
    """The model of a name such as `phase-type-5`."""
    if not (parts := _NAME.fullmatch(name)):
        return None
    if not 1 <= int(parts[1]) <= MOST:
        raise DataError(f"A phase-type model has from 1 to {MOST} phases, not {parts[1]}.")
    return _model(int(parts[1]))


USUAL = tuple(_model(phases) for phases in range(1, 11))
