"""Users' own models, effort curves and delays, checked before the engine meets them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxsrgm.errors import DataError
from jaxsrgm.models.axis import Axis
from jaxsrgm.models.model import Formula, Model, Parameter, Params, kernel
from jaxsrgm.models.parts import Part

if TYPE_CHECKING:
    from jax import Array

    from jaxsrgm.data import Floats

_PROBES = np.array([0.0, 1e-200, 0.3, 0.7, 1.0])


def define(
    name: str, function: Formula, parameters: Sequence[Parameter | str], *, finite: bool | None = None
) -> Model:
    """A model of your own, ready for every function of the library.

    Args:
        name: Its name in tables.
        function: m(t, params), written with `jax.numpy`. `t` is one time and `params` a dict.
        parameters: A `Parameter` for each, or only the name of a positive one without a unit.
        finite: Whether m(t) has a finite limit. By default this is found from each fitted curve.

    Returns:
        The model.

    Raises:
        DataError: If the function cannot be traced by JAX, or is not zero at time 0.
    """
    what = f"Model {name!r}"
    part = _declared(
        Part(name, function, tuple(Parameter(p) if isinstance(p, str) else p for p in parameters)), what
    )
    _starts_at_zero(part, what)
    part, scale = with_scale(part)
    return Model(
        name,
        part.parameters,
        _from_zero(part.function),
        description="user-defined",
        finite=finite,
        scale=scale,
        may_fall=True,
        builtin=False,
        recipe=partial(define, name, function, tuple(parameters), finite=finite),
    )


def checked_part(part: Part, kind: str) -> Part:
    """A user's effort curve or delay, made elementwise."""
    what = f"The {kind} {part.name!r}"
    part = _declared(part, what)
    values = _probe(part, what)
    if kind != "delay":
        return part
    _starts_at_zero(part, what)
    if np.any(values[2:] > 1) or np.any(np.diff(values[1:]) < 0):
        raise DataError(f"{what} must be a distribution function, which rises from 0 to 1.")
    return replace(part, function=_from_zero(part.function))


def with_scale(part: Part) -> tuple[Part, str | None]:
    """`part` and the parameter that only scales it, if there is one; that one is solved in closed form."""
    counted = [p for p in part.parameters if p.faults]
    for group in [counted] if counted else [[replace(p, faults=1)] for p in part.parameters]:
        plain = all(p.lower == 0 and p.upper == math.inf and p.held is None for p in group)
        scale = next((p.name for p in group if p.faults == 1), None)
        factors = {p.name: 3.0**p.faults for p in group}
        if plain and scale and np.allclose(_probe(part, "", factors)[2:], 3 * _probe(part, "")[2:], 1e-12, 0):
            changed = {p.name: p for p in group}
            return replace(part, parameters=tuple(changed.get(p.name, p) for p in part.parameters)), scale
    return part, None


def _from_zero(function: Formula) -> Formula:
    return lambda t, p: kernel("special.after_zero")(lambda t: function(t, p), t)


def _declared(part: Part, what: str) -> Part:
    names = [p.name for p in part.parameters]
    if not names or len(set(names)) < len(names):
        raise DataError(f"{what} needs at least one parameter, and a different name for each.")
    for p in part.parameters:
        if not p.lower < p.upper:
            raise DataError(f"{what}: the lower limit of {p.name} must be below its upper limit.")
        if p.whole and p.held is None:
            raise DataError(f"{what}: the whole number {p.name} cannot be estimated, so it must be held.")

    def elementwise(t: Array, p: Params) -> Any:
        import jax.numpy as jnp

        def scalar(t: Array, *values: Array) -> Array:
            return part.function(t, dict(zip(names, values, strict=True)))

        return jnp.vectorize(scalar)(t, *(p[name] for name in names))

    return Part(part.name, elementwise, tuple(part.parameters))


def _starts_at_zero(part: Part, what: str) -> None:
    values = _probe(part, what)
    start = values[1] if np.isnan(values[0]) else values[0]
    if not abs(start) <= 1e-9 * np.abs(values[2:]).max():
        raise DataError(f"{what} must be 0 at time 0, but it is {start:.6g} there. Subtract its value at 0.")


def _probe(part: Part, what: str, factors: dict[str, float] | None = None) -> Floats:
    """The function at a few times, for ordinary parameters."""
    import jax

    for position in (0.45, 0.2, 0.8, 0.05):
        point = {}
        for i, p in enumerate(part.parameters):
            low, high = Axis(p).starts
            value = Axis(p).value(np, low + (position + 0.013 * i) * (high - low), 0.0)
            point[p.name] = np.float64((value if p.held is None else p.held) * (factors or {}).get(p.name, 1))
        try:
            with jax.enable_x64():
                curve = jax.jit(lambda t, p: jax.jvp(part.function, (t, p), (t, p))[0])
                values = np.asarray(curve(_PROBES, point), dtype=float)
        except KeyError as error:
            raise DataError(f"{what} reads the parameter {error}, which is not declared.") from error
        except Exception as error:
            cause = f"{type(error).__name__}: {str(error).partition(chr(10))[0]}"
            raise DataError(
                f"{what} cannot be traced by JAX ({cause}). It must take (t, params), return one number, use"
                " jax.numpy in place of math or numpy, and use jnp.where in place of `if`."
            ) from error
        if np.isfinite(values[2:]).all():
            return values
    raise DataError(f"{what} is not finite for ordinary parameters. Declare their `typical` ranges.")
