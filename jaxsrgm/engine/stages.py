"""First stages that may run before Newton's method: optax, a particle swarm, or Newton in float32."""

from dataclasses import replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm.data import Floats
from jaxsrgm.engine.batch import Batch
from jaxsrgm.engine.evaluate import model_program
from jaxsrgm.engine.objective import Lane, Objective, Pool
from jaxsrgm.engine.programs import Program
from jaxsrgm.engine.sample import Ints
from jaxsrgm.engine.settings import PSO
from jaxsrgm.engine.solve import Geometry, run_lanes, solve
from jaxsrgm.engine.space import Space
from jaxsrgm_kernels.solvers import lanes as drivers
from jaxsrgm_kernels.solvers import swarm


def swarm_of(optimizer: Any) -> PSO | None:
    """The swarm's settings, if `optimizer` is one."""
    return PSO() if optimizer == "pso" else optimizer if isinstance(optimizer, PSO) else None


def optax_program(objective: Objective, optimizer: Any, geometry: Geometry) -> Program:
    """An optax transformation, or `adam` or `lbfgs`, on every lane."""

    def kernel(pool: Pool, lanes: Lane, count: Array, steps: Array) -> Array:
        import optax

        from jaxsrgm_kernels.solvers import descent

        named = {"adam": optax.adam(optax.exponential_decay(0.3, 100, 0.3)), "lbfgs": optax.lbfgs()}
        chosen = named[optimizer] if isinstance(optimizer, str) else optimizer

        def one(lane: Lane) -> Array:
            return descent.minimise(
                partial(objective, pool, lane), lane.x, chosen, lane.low, lane.high, steps
            )

        return drivers.each(one, lanes, count, geometry.width)

    name, private = (optimizer, ()) if isinstance(optimizer, str) else ("optax", (optimizer,))
    return model_program(objective.space.model, f"{name} {objective} {geometry}", kernel, *private)


def swarm_program(objective: Objective, size: int, geometry: Geometry) -> Program:
    """One swarm for every lane, spread over the range of the starts."""

    def kernel(pool: Pool, lanes: Lane, count: Array, steps: Array, weights: Array, width: Array) -> Array:
        def one(lane: Lane) -> Array:
            # The lane's start is unique to it and follows from the seed, so it serves as the lane's key.
            words = jax.lax.bitcast_convert_type(jnp.sum(lane.x), jnp.uint32)
            scatter, moves = jax.random.split(jax.random.wrap_key_data(words, impl="threefry2x32"))
            offsets = jax.random.uniform(scatter, (size, len(lane.x)), minval=-0.5, maxval=0.5) * width
            x = jnp.clip(lane.x + offsets, lane.low, lane.high)
            value = partial(objective, pool, lane)
            return swarm.minimise(value, x, moves, swarm.Weights(*weights), lane.low, lane.high, steps)

        return drivers.each(one, lanes, count, max(geometry.width // 32, 1))

    return model_program(objective.space.model, f"swarm {size} {objective} {geometry}", kernel)


def first_stage(batch: Batch, which: Ints, x: Floats) -> Floats:
    """The points from which Newton's method goes on."""
    settings, k = batch.problem.settings, len(batch.space.free)
    steps = np.array(settings.steps, np.int32)
    if k == 0:
        return x
    if pso := swarm_of(settings.optimizer):
        first, last = batch.space.start_range(batch.scales, *batch.box)
        options = (steps, np.array([pso.inertia, pso.cognitive, pso.social], float), (last - first)[0])
        moved = run_lanes(batch, partial(swarm_program, batch.objective, pso.size), which, x, options)
    elif settings.optimizer != "newton":
        moved = run_lanes(
            batch, partial(optax_program, batch.objective, settings.optimizer), which, x, (steps,)
        )
    elif settings.screen == "float32":
        # float32 resolves about 1e-4 of log-likelihood, so the lanes stop there, well short of any limit.
        moved = solve(batch, which, x, 30, 1e-2, dtype=np.float32).x[:, :k]
    else:
        return x
    return np.concatenate([np.where(np.isfinite(moved), moved, x[:, :k]), x[:, k:]], axis=1)


def objective_at(batch: Batch, which: Ints, params: Floats) -> Floats:
    """The faults' own term of the objective, without derivatives, for each row of `params`."""
    objective = replace(batch.objective, space=Space(batch.problem.model, ()), joint=False, guarded=False)

    light = len(which) * batch.sample.rows.max() < 2**21

    def program(geometry: Geometry) -> Program:
        def kernel(pool: Pool, lanes: Lane, count: Array) -> Array:
            return drivers.each(lambda lane: objective(pool, lane, lane.x), lanes, count, geometry.width)

        return model_program(objective.space.model, f"value {objective} {geometry}", kernel, light=light)

    fixed = replace(batch, objective=objective, breaks=())
    return run_lanes(fixed, program, which, np.empty((len(which), 0)), (), params)
