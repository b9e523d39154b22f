"""Several modules in one model: each has its own curve, and their metrics predict their totals.

Its data hold the same number of rows for each module, one module after another. Their covariates are each
module's metrics, and then the `EDGES` of each row in that module's own time. A row of no length is padding.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any

from jaxsrgm.errors import DataError
from jaxsrgm.models import covariate
from jaxsrgm.models.model import Model, Parameter, Params, Periods, kernel

if TYPE_CHECKING:
    from jax import Array

EDGES = ("#start", "#end")
MOST_PARAMETERS = 64
_exp, _log, _rise = kernel("special.exp"), kernel("special.log"), kernel("special.rise")


def own_name(parameter: str, module: str) -> str:
    """The name in the joint model of one module's parameter."""
    return f"{parameter}_{module}"


def own_places(model: Model, module: str) -> list[int]:
    """The places of one module's own parameters among those of a joint model."""
    assert model.periods
    names, first = model.periods.modules, 1 + len(model.covariates) - len(EDGES)
    return list(range(first + names.index(module), len(model.parameters), len(names)))


def _log_means(base: Model, starts: Array, ends: Array, log_total: Array, *shape: Array) -> Any:
    """The log expected count of each row, of each module, in each lane."""
    import jax.numpy as jnp

    assert base.lifetime
    hazard = base.lifetime.hazard(
        jnp.concatenate([starts[:1], ends]), dict(zip(base.names[1:], shape, strict=True))
    )
    gains = hazard[1:] - hazard[:-1]
    real = (ends > starts) & (gains > 1e-300)
    return jnp.where(real, log_total + _log(_rise(jnp.where(real, gains, 1.0))) - hazard[:-1], -700.0)


@cache
def joint(base: Model, modules: tuple[str, ...], metrics: tuple[str, ...], rows: int) -> Model:
    """The model of `modules` with `rows` rows each, whose curves are those of `base`."""
    if not (base.lifetime and base.finite):
        raise DataError(
            f"Modules take a finite lifetime model, such as exp or gamma; {base.name} is not one."
        )

    def by_module(column: Array) -> Array:
        return column[: rows * len(modules)].reshape(len(modules), rows, -1).swapaxes(0, 1)

    def pieces(design: Sequence[Array], p: Params) -> tuple[Any, list[Array]]:
        """The function of the modules' own parameters that gives the rows' log means, and those."""
        import jax.numpy as jnp

        *columns, starts, ends = map(by_module, design)
        shape = [jnp.stack([p[own_name(name, module)] for module in modules]) for name in base.names[1:]]
        log_total = p["intercept"] + covariate.predictor(metrics, [c[0] for c in columns], p) + 0 * shape[0]
        return partial(_log_means, base, starts, ends), [log_total, *shape]

    def log_means(i: Array, width: Array, design: Sequence[Array], p: Params) -> tuple[Array, Array]:
        import jax.numpy as jnp

        function, own = pieces(design, p)
        means = function(*own).swapaxes(0, 1).reshape(rows * len(modules), -1)
        means = jnp.pad(means, ((0, len(i) - len(means)), (0, 0)), constant_values=-700.0)
        return means, jnp.nan * means

    def loglik(counts: Array, used: Array, design: Sequence[Array], p: Params) -> Any:
        function, own = pieces(design, p)

        def of_module(*own: Array) -> Any:
            means = function(*own)
            return kernel("arrays.row_sum")(by_module(counts) * means - by_module(used) * _exp(means))

        return kernel("jets.local")(of_module, *own)

    intercept = Parameter(
        "intercept",
        "log of a module's total without metrics",
        lower=-math.inf,
        faults=1,
        logarithm=True,
        typical=(-0.5 - math.log(len(modules)), 0.5 - math.log(len(modules))),
    )
    shapes = [
        replace(p, name=own_name(p.name, module), meaning=f"{p.meaning} of {module}", typical=_usual(p))
        for p in base.parameters[1:]
        for module in modules
    ]
    parameters = (intercept, *covariate.coefficients(metrics, 0.2), *shapes)
    if len(parameters) > MOST_PARAMETERS:
        raise DataError(
            f"{len(modules)} modules and {len(metrics)} metrics make {len(parameters)} parameters; "
            f"the limit is {MOST_PARAMETERS}. Merge small modules, or take the model exp."
        )
    return Model(
        f"{base.name}[{len(modules)} modules of {rows} rows]({covariate.spelled(metrics)})",
        parameters,
        covariate.without_curve,
        description=f"{base.description}, for each module",
        starts=32,
        periods=Periods(base.name, (*metrics, *EDGES), log_means, loglik, modules, covariate.INTERCEPT),
        recipe=partial(joint, base, modules, metrics, rows),
    )


def _usual(p: Parameter) -> tuple[float, float]:
    """A narrow range of starts, since all modules must start well at once."""
    if p.lower < 0:
        return (-1.5, 0.0) if p.logarithm else (0.1, 0.7)
    return (1.0, 5.0) if p.time == -1 else (0.2, 0.7) if p.time == 1 else (0.6, 2.0)
