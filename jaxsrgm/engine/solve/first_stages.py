"""First stages that may run before Newton's method.

They are any optax optimiser, such as Adam (Kingma and Ba 2015) or L-BFGS (Liu and Nocedal 1989); a particle
swarm (Kennedy and Eberhart 1995); and Newton's method itself in float32.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm.engine.executor import Executor
from jaxsrgm.engine.problem.batch import DataBatch
from jaxsrgm.engine.problem.problem import Problem
from jaxsrgm.engine.problem.shape import Ranges, SearchShape, start_range
from jaxsrgm.engine.solve.evaluation import value_of
from jaxsrgm.engine.solve.solver import Request, Solutions, Solver, solve
from jaxsrgm_kernels.solvers import swarm
from jaxsrgm_kernels.solvers.lanes import in_chunks

Minimiser = Callable[[Callable[[Array], Array], Array, Array, Array], Array]
"""From an objective, a start and a box to a better point, for one lane."""


def _with_coordinates(request: Request, x: Array) -> Request:
    start = request.point[: len(x)]
    x = jnp.where(jnp.isfinite(x), x, start)
    return request._replace(point=jnp.concatenate([x, request.point[len(x) :]]))


def _each_lane(
    solver: Solver, batch: DataBatch, request: Request, minimise: Minimiser, width: int
) -> Request:
    ((objective,), layout), stats = solver, batch.stats
    k, grid = len(stats.low), request.steps.shape

    def one(point: Array, own: Array) -> Array:
        def value(x: Array) -> Array:
            return value_of(objective, batch, layout.block, own[None], x[:, None], point[k:, None])[0][0]

        return minimise(value, point[:k], stats.low[:, own], stats.high[:, own])

    lanes = jnp.arange(request.steps.size, dtype=jnp.int32)
    count = jnp.max(jnp.where(request.steps.ravel() > 0, lanes + 1, 0))
    inputs = request.point.reshape(-1, len(lanes)), lanes % grid[1]
    x = in_chunks(lambda chunk: jax.vmap(one, -1, -1)(*chunk), inputs, count, width)
    return _with_coordinates(request, x.reshape(k, *grid))


def by_optax(static: tuple[Solver, Any], batch: DataBatch, request: Request, steps: Array) -> Request:
    """An optax transformation, or `adam` or `lbfgs`, on every lane."""
    import optax

    from jaxsrgm_kernels.solvers import descent

    solver, optimizer = static
    named = {"adam": optax.adam(optax.exponential_decay(0.3, 100, 0.3)), "lbfgs": optax.lbfgs()}
    chosen = named[optimizer] if isinstance(optimizer, str) else optimizer

    def minimise(value: Any, x: Array, low: Array, high: Array) -> Array:
        return descent.minimise(value, x, chosen, low, high, steps)

    return _each_lane(solver, batch, request, minimise, max(solver.layout.width // 4, 1))


def by_swarm(
    static: tuple[Solver, int],
    batch: DataBatch,
    request: Request,
    ranges: Ranges,
    steps: Array,
    weights: Array,
) -> Request:
    """One swarm for every lane, spread over the range of the starts."""
    solver, size = static

    def minimise(value: Any, start: Array, low: Array, high: Array) -> Array:
        first, last = start_range(ranges, jnp.ones(1), low[:, None], high[:, None])
        # The lane's start is unique to it and follows from the seed, so it serves as the lane's key.
        words = jax.lax.bitcast_convert_type(jnp.sum(start), jnp.uint32)
        scatter, moves = jax.random.split(jax.random.wrap_key_data(words, impl="threefry2x32"))
        offsets = jax.random.uniform(scatter, (size, len(start)), minval=-0.5, maxval=0.5) * (last - first).T
        x = jnp.clip(start + offsets, low, high)
        return swarm.minimise(value, x, moves, swarm.Weights(*weights), low, high, steps)

    return _each_lane(solver, batch, request, minimise, max(solver.layout.width // 32, 1))


def in_float32(static: tuple[Solver, SearchShape], batch: DataBatch, request: Request) -> Request:
    """float32 resolves about 1e-4 of log-likelihood, so the lanes stop there, well short of any limit."""
    solver, shape = static
    rough = Request.of(request.point, request.steps > 0, 30, 1e-2)
    table = solve(solver, jnp.int32(0), *jax.tree.map(lambda a: a.astype(jnp.float32), (batch, rough)))
    return _with_coordinates(request, Solutions(shape, table).x.astype(request.point.dtype))


def moved(run: Executor, problem: Problem, solver: Solver, batch: DataBatch, request: Request) -> Request:
    """The request with which Newton's method goes on."""
    settings, steps = problem.settings, np.int32(problem.settings.steps)
    if problem.shape.k == 0:
        return request
    if pso := problem.swarm:
        weights = np.array([pso.inertia, pso.cognitive, pso.social], float)
        return run.call(by_swarm, (solver, pso.size), batch, request, problem.ranges, steps, weights)
    if settings.optimizer != "newton":
        return run.call(by_optax, (solver, settings.optimizer), batch, request, steps)
    if settings.screen == "float32":
        return run.call(in_float32, (solver, problem.shape), batch, request)
    return request
