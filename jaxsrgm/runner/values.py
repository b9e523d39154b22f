"""Curves and log-likelihoods for many sets of parameters at once."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxsrgm import models
from jaxsrgm.data import Floats
from jaxsrgm.models.model import Model
from jaxsrgm.pure import likelihood
from jaxsrgm.pure.objective import named
from jaxsrgm.pure.observations import Observations
from jaxsrgm.runner import jobs, tiles
from jaxsrgm.runner.compiled import Compiled, tuning_for, within_memory
from jaxsrgm.runner.programs import Tuning
from jaxsrgm.runner.sharing import in_threads
from jaxsrgm_kernels import curves
from jaxsrgm_kernels.solvers.lanes import in_chunks

_POINTS = 16


def curve(static: tuple[Model, str, int], params: Array, t: Array, count: Array, choice: Array) -> Array:
    """The stage that gives a curve at each column of times, for at least the first `count` columns.

    The curve `hazard` stands for all that follow from it, and `choice` picks one: 0 for the hazard itself.
    """
    model, name, chunk = static

    def of_chunk(lanes: tuple[Array, Array]) -> Array:
        p, t = named(model, lanes[0]), lanes[1]
        if name != "hazard" or not model.lifetime:
            return jnp.broadcast_to(model.formula_of(name)(t, p), t.shape)
        hazard = model.lifetime.hazard(t, p)
        return jax.lax.select_n(
            choice, hazard, *(own(hazard, p) for own in model.lifetime.of_hazard.values())
        )

    return jnp.asarray(in_chunks(of_chunk, (params, t), count, chunk))


def _shared(model: Model, name: str, params: Floats) -> tuple[Model, str, Floats, int]:
    """The arguments of `curve`. Both types of a lifetime model use one program for most curves."""
    if not model.lifetime or name not in model.lifetime.of_hazard:
        return model, name, params, 0
    if model.scale:
        return model, "hazard", params, 1 + list(model.lifetime.of_hazard).index(name)
    return (
        models.get(model.lifetime.distribution),
        "hazard",
        np.hstack([np.ones((len(params), 1)), params]),
        0,
    )


def evaluate(model: Model, name: str, params: Floats, t: Floats) -> Floats:
    """The curve for each row of `params`, at times `t` of shape (n,) or (len(params), n)."""
    model.formula_of(name)
    if name.endswith("intensity") and np.any(t == 0):
        near, nearer = evaluate(model, name, params, np.array(curves.NEAR_ZERO)).T[..., None]
        later = evaluate(model, name, params, np.where(t == 0, 1.0, t))
        return np.where(t == 0, curves.rate_at_zero(near, nearer, np), later)
    lanes, points = len(params), t.shape[-1]
    if lanes * points == 0:
        return np.empty((lanes, points))
    model, name, params, choice = _shared(model, name, params)
    height = _POINTS if points > 2 or lanes < 2048 else 1
    pieces = -(-points // height)
    grid = np.ones((lanes, pieces * height))
    grid[:, :points] = t
    grid = grid.reshape(-1, height)
    large = grid.size >= 2**20 or bool(model.refined)
    run = Compiled(Tuning.SOME if large else Tuning.NONE)
    size, chunk = (4096, 64) if large and not model.refined else (256, 4)

    def attempt(halvings: int) -> Floats:
        width = size * _POINTS // height
        static = model, name, min(max(chunk * _POINTS // height * jobs.breadth() >> halvings, 1), width)

        def tile(start: int) -> Floats:
            count = min(len(grid) - start, width)
            own, times = np.ones((params.shape[1], width)), np.ones((height, width))
            own[:, :count], times[:, :count] = (
                params[np.arange(start, start + count) // pieces].T,
                grid[start : start + count].T,
            )
            return np.asarray(run.call(curve, static, own, times, np.int32(count), np.int32(choice)))[
                :, :count
            ].T

        return np.concatenate(list(in_threads(tile, range(0, len(grid), width), jobs.cores())))

    return within_memory(attempt).reshape(lanes, -1)[:, :points]


def logliks(model: Model, params: Floats, obs: Observations) -> Floats:
    """The log-likelihood of each row of `params` on its data set. Either side may have one for all."""
    count = max(len(params), len(obs.rows))
    run = Compiled(tuning_for(count * len(obs.times) * (10 if model.refined else 0.1)))

    def tile(lanes: range, size: int, _: int) -> Any:
        index = tiles.filled(lanes, size)
        own = jax.tree.map(lambda a: a if a.shape[-1] == 1 else a[..., index], (params.T, obs))
        return run.call(likelihood.logliks, model, *own)

    size = max((2**10 if model.refined else 2**14) // len(obs.times), 1) * jobs.breadth()
    return np.asarray(tiles.in_tiles(tile, range(count), size))
