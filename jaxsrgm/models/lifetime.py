"""The 22 lifetime-distribution models of Li, Dohi and Okamura (2023), and Cox-Lewis."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from jaxsrgm.models.model import Chart, Formula, Lifetime, Model, Parameter, Params, formula, kernel
from jaxsrgm.models.parameter import rate

if TYPE_CHECKING:
    from jax import Array

_exp, _log, _rise = kernel("special.exp"), kernel("special.log"), kernel("special.rise")

_FINITE: dict[str, Formula] = {
    "mvf": lambda h, p: p["omega"] * _rise(h),
    "remaining": lambda h, p: p["omega"] * _exp(-h),
}
_OMEGA = Parameter("omega", "total number of faults", faults=1)
_SHAPE = Parameter("shape", "shape")
_RATE = (rate("rate", "detection rate"),)
_GAMMA = (_SHAPE, rate("rate", "rate"))
_PARETO = (_SHAPE, Parameter("scale", "time scale", time=1))
_LINEAR = (
    Parameter("loc", "location in time", lower=-math.inf, time=1),
    Parameter("scale", "spread in time", time=1, typical=(0.003, 3)),
)
_LOG = (
    Parameter("loc", "location in log time", lower=-math.inf, time=1, logarithm=True, typical=(-8, 5)),
    Parameter("scale", "spread in log time", typical=(0.01, 10)),
)

# Each axis of a chart: its box, then the range of its starts.
_Axis = tuple[tuple[float, float], tuple[float, float]]
_EDGE = 2e-8  # how near a limit the search goes; nearer, rounding would swamp the curvature
_WALL = 1 / 300  # for limits in which omega grows as e^(1/x)
_SOFT = (_EDGE, 40.0), (0.02, 5.0)
_SOFT_WALL = (_WALL, 40.0), (0.02, 4.0)
_WIDE = (_EDGE, 40.0), (0.02, 9.0)
_SHARE = (_EDGE, 1 - _EDGE), (0.01, 0.99)
_SLOPE = (-18.0, 14.0), (-2.0, 3.0)
_LEVEL = (-25.0, 60.0), (-0.3, 0.3)
_SIGNED = (-40.0, 40.0), (-5.0, 3.0)


def _chart(name: str, *axes: _Axis, level: int | None = None) -> Chart:
    boxes, starts = zip(*axes, strict=True)
    return Chart(kernel(f"charts.{name}"), boxes, starts, level)


def _level_chart(name: str, *axes: _Axis) -> Chart:
    return _chart(name, _LEVEL, *axes, level=0)


def _pair(
    name: str, title: str, parameters: tuple[Parameter, ...], finite: Chart, infinite: Chart
) -> tuple[Model, Model]:
    """The type-I and type-II models of one distribution."""
    path = f"lifetime.{'exponential' if name == 'exp' else name}"
    hazard, log_rate, log_density = (formula(f"{path}.{f}") for f in ("hazard", "log_rate", "log_density"))

    def shape(p: Params) -> Params:
        return {q.name: p[q.name] for q in parameters}

    def log_intensity(t: Array, p: Params) -> Array:
        return log_density(t, shape(p)) + _log(p["omega"])  # type: ignore[no-any-return]

    first = Model(
        name,
        (_OMEGA, *parameters),
        lambda t, p: _FINITE["mvf"](hazard(t, shape(p)), p),
        description=f"{title}, finite faults",
        finite=True,
        scale="omega",
        curves={
            "intensity": lambda t, p: _exp(log_intensity(t, p)),
            "remaining": lambda t, p: _FINITE["remaining"](hazard(t, shape(p)), p),
        },
        chart=finite,
        lifetime=Lifetime(name, lambda t, p: hazard(t, shape(p)), log_intensity, _FINITE),
    )
    second = Model(
        f"{name}-inf",
        parameters,
        hazard,
        description=f"{title}, infinite failures",
        finite=False,
        curves={"intensity": lambda t, p: _exp(log_rate(t, p))},
        chart=infinite,
        lifetime=Lifetime(name, hazard, log_rate, {"mvf": lambda h, p: h}),
    )
    return first, second


_PAIRS = (
    _pair("exp", "exponential", _RATE, _chart("exponential", _SOFT), _level_chart("exponential_inf")),
    _pair(
        "gamma",
        "gamma",
        _GAMMA,
        _chart("gamma", ((-16.0, 12.0), (-2.0, 4.0)), (_SOFT[0], (0.02, 3.0))),
        _chart("gamma_inf", (_LEVEL[0], (-2.0, 1.0)), ((-6.0, 3.5), (-3.0, 2.7)), level=0),
    ),
    _pair("pareto", "Pareto", _PARETO, _chart("pareto", _WIDE, _SHARE), _level_chart("pareto_inf", _WIDE)),
    _pair(
        "tnorm",
        "truncated normal",
        _LINEAR,
        _chart("tnorm", _SIGNED, _SOFT),
        _level_chart("tnorm_inf", (_SOFT[0], (0.02, 13.0))),
    ),
    _pair(
        "tlogis",
        "truncated logistic",
        _LINEAR,
        _chart("tlogis", _SHARE, _SOFT),
        _level_chart("tlogis_inf", _WIDE),
    ),
    _pair(
        "txvmax",
        "truncated extreme-value maximum",
        _LINEAR,
        _chart("txvmax", ((_EDGE, 1 - _WALL), _SHARE[1]), _SOFT),
        _level_chart("tlogis_inf", _WIDE),
    ),
    _pair(
        "txvmin",
        "truncated extreme-value minimum",
        _LINEAR,
        _chart("txvmin", ((_EDGE, 7.0), (0.02, 2.5)), (_SOFT[0], (0.02, 4.0))),
        _level_chart("txvmin_inf", _SOFT),
    ),
    _pair(
        "lnorm",
        "log-normal",
        _LOG,
        _chart("lnorm", ((_WALL / 2, 40.0), _SOFT_WALL[1]), _SLOPE),
        _level_chart("lnorm_inf", _SLOPE),
    ),
    _pair(
        "llogis", "log-logistic", _LOG, _chart("llogis", _SOFT, _SLOPE), _level_chart("llogis_inf", _SLOPE)
    ),
    _pair(
        "lxvmax",
        "log extreme-value maximum",
        _LOG,
        _chart("lxvmax", _SOFT_WALL, _SLOPE),
        _level_chart("llogis_inf", _SLOPE),
    ),
    _pair(
        "lxvmin",
        "log extreme-value minimum (Weibull)",
        _LOG,
        _chart("llogis", ((_EDGE, 7.0), (0.02, 2.5)), _SLOPE),
        _level_chart("lxvmin_inf", _SLOPE),
    ),
)
FINITE, INFINITE = (tuple(pair[i] for pair in _PAIRS) for i in (0, 1))

COX_LEWIS = Model(
    "cox-lewis",
    (
        Parameter(
            "alpha", "log of the initial intensity", lower=-math.inf, time=-1, faults=1, logarithm=True
        ),
        rate("beta", "growth rate of the intensity", lower=-math.inf),
    ),
    formula("lifetime.cox_lewis"),
    description="log-linear intensity",
    chart=_level_chart("cox_lewis", _SIGNED),
)

ALIASES = {
    "goel-okumoto": "exp",
    "weibull": "lxvmin",
    "hpp": "exp-inf",
    "musa-okumoto": "pareto-inf",
    "power-law": "lxvmin-inf",
    "duane": "lxvmin-inf",
    "crow-amsaa": "lxvmin-inf",
}
