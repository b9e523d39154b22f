"""Values carried together with their first and second derivatives.

Differentiating twice through a loop makes JAX trace the loop's body many times over. Pushing a jet through
the body alone traces it once, and the jets of a sum's terms simply add.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array


class Jet(NamedTuple):
    """A tree of values, and the same tree with one and with two leading axes of derivatives."""

    value: Any
    first: Any
    second: Any


def variables(x: Array) -> Jet:
    """The jet of a vector with respect to itself. Further axes of `x` are independent lanes."""
    k = len(x)
    eye = jnp.eye(k, dtype=x.dtype).reshape((k, k) + (1,) * (x.ndim - 1))
    return Jet(x, jnp.broadcast_to(eye, (k, *x.shape)), jnp.zeros((k, k, *x.shape), x.dtype))


def push(function: Callable[[Any], tuple[Any, Any]], jet: Jet) -> tuple[Jet, Any]:
    """The jet of the first result of `function`, by the chain rule, and the value of its second."""

    def slopes(value: Any, first: Any) -> Any:
        def along(direction: Any) -> Any:
            return jax.jvp(function, (value,), (direction,), has_aux=True)

        result, slope, extra = jax.vmap(along, out_axes=(None, 0, None))(first)
        return slope, (result, extra)

    def bends(first: Any, second: Any) -> Any:
        return jax.jvp(slopes, (jet.value, jet.first), (first, second), has_aux=True)

    slope, bend, (result, extra) = jax.vmap(bends, out_axes=(None, 0, None))(jet.first, jet.second)
    return Jet(result, slope, bend), extra
