"""Models of the times between failures. They are not Poisson processes."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from jaxsrgm.models.model import Chart, Formula, Gaps, Model, Parameter, Params, formula, kernel
from jaxsrgm.models.parameter import rate

if TYPE_CHECKING:
    from jax import Array

_EDGE = 2e-8
_LEVEL, _LEVELS = (-10.0, 12.0), (-1.0, 0.7)  # the box and the starts of the first coordinate
_GROWTH, _GROWTHS = (_EDGE, 25.0), (0.02, 3.5)


def _no_tail(p: Params) -> Any:
    return 0 * p["phi"]


def _simulated(name: str, parameters: tuple[Parameter, ...], gaps: Gaps, chart: Chart, about: str) -> Model:
    """A process that never ends. Its mean curve has no closed form."""
    count, slope = (partial(kernel("gaps.mean_curve"), c, gaps.rate, gaps.tail) for c in ("failures", "rate"))
    curves: dict[str, Formula] = {"intensity": slope}
    return Model(
        name, parameters, count, description=about, finite=False, curves=curves, chart=chart, gaps=gaps
    )


def _faults_ahead(t: Array, p: Params) -> Any:
    return kernel("gaps.remaining_ahead")(t, 0 * t, kernel("gaps.Start")(0.0, 0.0), **p)


_JELINSKI_MORANDA = Model(
    "jelinski-moranda",
    (Parameter("N", "total number of faults", faults=1), rate("phi", "failure rate of each fault")),
    lambda t, p: _faults_ahead(t, p).failures,
    description="N faults that fail at one rate",
    finite=True,
    curves={"intensity": lambda t, p: _faults_ahead(t, p).rate},
    chart=Chart(
        kernel("gaps.jelinski_moranda_chart"), (_LEVEL, (_EDGE, 1.0)), (_LEVELS, (0.05, 0.99)), by_faults=True
    ),
    gaps=Gaps(formula("gaps.jelinski_moranda"), _no_tail, kernel("gaps.remaining_ahead")),
)
_GEOMETRIC = _simulated(
    "geometric",
    (
        rate("D", "first failure rate", faults=1),
        Parameter("phi", "factor on the rate at each failure", upper=1, typical=(0.8, 0.999)),
    ),
    Gaps(formula("gaps.geometric"), _no_tail),
    Chart(kernel("gaps.geometric_chart"), (_LEVEL, (_EDGE, 6.0)), (_LEVELS, (0.02, 2.5)), by_faults=True),
    "each failure lowers the rate by one factor",
)


def _littlewood_verrall(form: str, power: int) -> Model:
    parameters = (
        Parameter("alpha", "shape of the rate's distribution", typical=(0.5, 20)),
        Parameter("beta0", "scale of the gaps at the start", lower=-math.inf, time=1, faults=-1),
        Parameter("beta1", "growth of that scale", time=1, faults=-1 - power),
    )
    gaps = Gaps(lambda i, p: kernel("gaps.littlewood_verrall")(power, i, **p), lambda p: 1 / p["alpha"])
    chart = Chart(
        partial(kernel("gaps.littlewood_verrall_chart"), power),
        (_LEVEL, (_EDGE, 20.0), _GROWTH),
        ((-1.5, 0.3), (0.02, 1.2), _GROWTHS),
        by_faults=True,
        barred=0,
    )
    model = _simulated(f"littlewood-verrall-{form}", parameters, gaps, chart, f"random rates, {form} growth")
    return replace(model, starts=96)


MODELS = (
    _JELINSKI_MORANDA,
    _GEOMETRIC,
    _littlewood_verrall("linear", 1),
    _littlewood_verrall("quadratic", 2),
)
