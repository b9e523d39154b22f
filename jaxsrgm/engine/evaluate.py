"""A model's curves for many sets of parameters at once."""

from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from jaxsrgm.data import Floats
from jaxsrgm.engine import tiles
from jaxsrgm.engine.programs import Program
from jaxsrgm.errors import DataError, unknown
from jaxsrgm.models._model import Formula, Model, Params

_POINTS = 16


def slope(function: Formula) -> Formula:
    """The derivative of an elementwise formula in time."""
    return lambda t, p: jax.jvp(lambda t: function(t, p), (t,), (jnp.ones_like(t),))[1]


def curve_formula(model: Model, name: str) -> Formula:
    """The formula of a curve in `model.curve_names`, of `delay`, or of `refined:NAME`."""
    formulas: dict[str, Formula] = {"mvf": model.formula, "intensity": slope(model.formula), **model.curves}
    formulas |= {f"refined:{curve}": function for curve, function in model.refined.items()}
    if model.correction:
        corrected = model.curves["corrected"]
        formulas["corrected_intensity"] = slope(corrected)
        formulas["open"] = lambda t, p: model.formula(t, p) - corrected(t, p)
        formulas["delay"] = model.correction.delay
    if name not in formulas:
        raise unknown("curve", name, model.curve_names, f"{model.name} has {', '.join(model.curve_names)}.")
    return formulas[name]


def model_program(
    model: Model, what: str, function: Callable[..., Any], *private: Any, light: bool = False
) -> Program:
    """A program that depends on `model`."""
    return Program(f"{model.name} {what}", function, private if model.builtin else (model, *private), light)


def evaluate(model: Model, name: str, params: Floats, t: Floats) -> Floats:
    """The curve for each row of `params`, at times `t` of shape (n,) or (len(params), n)."""
    function = curve_formula(model, name)
    if name.endswith("intensity") and np.any(t == 0):  # some formulas have only a limit there
        near, nearer = (evaluate(model, name, params, np.array([tiny])) for tiny in (1e-60, 1e-90))
        limit = np.where(nearer > 1.001 * near, np.inf, np.where(nearer < 0.999 * near, 0.0, nearer))
        return np.where(t == 0, limit, evaluate(model, name, params, np.where(t == 0, 1.0, t)))
    lanes, points = len(params), t.shape[-1]
    if lanes * points == 0:
        return np.empty((lanes, points))
    width = _POINTS if points > 2 or lanes < 2048 else 1
    pieces = -(-points // width)
    grid = np.ones((lanes, pieces * width))
    grid[:, :points] = t
    grid = grid.reshape(-1, width)

    def row(values: Array, t: Array) -> Array:
        return jnp.broadcast_to(function(t, dict(zip(model.names, values, strict=True))), t.shape)

    def work(size: float) -> Floats:
        rows = max(int(size * (256 if model.refined else 4096)) // width, 1)

        def tile(start: int) -> tuple[Floats, Floats]:
            index = np.minimum(np.arange(start, start + rows), len(grid) - 1)
            return params[index // pieces], grid[index]

        built = [partial(tile, start) for start in range(0, len(grid), rows)]
        return np.concatenate(
            tiles.run_here(
                model_program(model, name, jax.vmap(row), light=grid.size < 2**21 and not model.refined),
                built,
            )
        )

    return tiles.within_memory(work)[: len(grid)].reshape(lanes, -1)[:, :points]


def as_times(t: ArrayLike, what: str = "A time") -> Floats:
    """`t` as an array, if every entry is a finite number of at least 0."""
    try:
        times = np.asarray(t, dtype=np.float64)
    except (TypeError, ValueError):
        raise DataError(f"{what} must be a number, not {t!r}.") from None
    bad = ~(np.isfinite(times) & (times >= 0))
    if bad.any():
        raise DataError(f"{what} must be a finite number of at least 0, not {times[bad].flat[0]:g}.")
    return times


def shaped(values: Floats, like: Floats) -> Floats:
    """`values` in the shape of `like`, so that one time gives one number."""
    return values.reshape(like.shape)[()]


def evaluate_one(model: Model, name: str, t: ArrayLike, params: Params) -> Floats:
    """The curve for one set of parameters, in the shape of `t`."""
    times = as_times(t)
    values = evaluate(model, name, np.array([[params[n] for n in model.names]], float), times.ravel())
    return shaped(values, times)
