"""The derivative of a minimum in the inputs of its objective, by the implicit function theorem.

At an interior minimum the gradient g(x, inputs) is 0 for all nearby inputs, so that
dx = −H⁻¹·(∂g/∂inputs)·d(inputs).
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsrgm_kernels.solvers import matrices


def following(value: Callable[[Array, Any], Array]) -> Any:
    """A function that returns the minimum `x` of `value(x, inputs)`, and moves it when the inputs move."""

    @jax.custom_jvp
    def minimum(x: Array, inside: Array, inputs: Any) -> Array:
        return x

    @minimum.defjvp
    def moved(primals: tuple[Array, Array, Any], tangents: tuple[Array, Array, Any]) -> tuple[Array, Array]:
        x, (_, inside, inputs), gradient = minimum(*primals), primals, jax.jacfwd(value)
        push = jax.jvp(lambda inputs: gradient(x, inputs), (inputs,), (tangents[2],))[1]
        hessian = jnp.where(inside[:, None] * inside > 0, jax.jacfwd(gradient)(x, inputs), jnp.eye(len(x)))
        return x, -matrices.solve(hessian, inside * push)[0]

    return minimum
