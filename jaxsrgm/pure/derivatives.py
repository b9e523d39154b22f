"""The derivative of a fit in its data, by the implicit function theorem.

At an interior optimum the gradient g(x, data) is 0 for all nearby data, so dx = −H⁻¹·(∂g/∂data)·d(data).
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from jaxsrgm.pure.estimation import Estimated
from jaxsrgm.pure.likelihood import logliks
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Facts, facts_of
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.solver import Solutions, lasso_slopes
from jaxsrgm_kernels.solvers import matrices


def _following(value: Callable[[Array, Any], Array]) -> Any:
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


def _params(problem: Problem, obs: Observations, fitted: Estimated) -> Array:
    """The parameters of the one data set in `obs`, as a differentiable function of it."""
    effort = None
    if problem.effort_stage and fitted.effort and not problem.joint:
        effort = _params(problem.effort_stage, obs.effort_as_faults(), fitted.effort)
    objective, frame = replace(problem.objective, every_row=True), problem.frame
    columns = objective.reading.columns(obs, len(obs.times) + 1)
    facts = facts_of(frame, objective.reading, obs, columns, problem.ranges, effort)
    point = Solutions(frame, fitted.found.best).point

    def whole(x: Array, inputs: tuple[Any, Facts, Array]) -> tuple[Array, Array]:
        return objective.whole(lambda of_block: of_block(inputs[0]), inputs[1], x[:, None], inputs[2])

    x, inputs = point[: frame.k, 0], (columns, facts, point[frame.k :])
    if frame.k:
        inside = (x > facts.low[:, 0]) & (x < facts.high[:, 0])
        if objective.reading.penalised:  # the lasso holds a coefficient of 0 where it is
            inside &= (x != 0) | (lasso_slopes(objective.space, facts)[:, 0] == 0)
        held = jnp.where(x == 0, 0.0, jnp.where(x <= facts.low[:, 0], facts.low[:, 0], facts.high[:, 0]))
        x = _following(lambda x, inputs: whole(x, inputs)[0][0])(x, inside * 1.0, inputs)
        x = jnp.where(inside, x, held)
    return whole(x, inputs)[1][3:]


def reattached(problem: Problem, obs: Observations, fitted: Estimated) -> tuple[Array, Array]:
    """The parameters and the log-likelihood of `fitted`, as differentiable functions of its one data set."""
    params = _params(problem, obs, fitted)
    return params, logliks(problem.model, params, obs)
