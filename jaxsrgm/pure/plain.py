"""A fit in plain coordinates, one for each parameter, as Wald and profile intervals need them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsrgm.pure.frame import Frame, Ranges
from jaxsrgm.pure.layout import Layout
from jaxsrgm.pure.objective import named
from jaxsrgm.pure.observations import Observations
from jaxsrgm.pure.pool import Pool, pooled
from jaxsrgm.pure.problem import Problem
from jaxsrgm.pure.search import starts
from jaxsrgm.pure.solver import Solver
from jaxsrgm.pure.space import Space


@dataclass(frozen=True)
class Plain:
    """A problem without a chart or a profiled scale, in which each lane may pin any estimated parameter.

    A point is the coordinates, then a value for each coordinate's parameter (NaN to leave it free), then
    the change points.
    """

    problem: Problem
    guarded: bool = False

    @cached_property
    def space(self) -> Space:
        """The coordinates."""
        own = self.problem.space
        free = tuple(name for name in own.model.names if name not in own.per_set + own.per_lane)
        bounded = tuple(name for name in free if name in self.problem.bounds)
        return Space(own.model, free, free + own.per_lane, own.per_set, bounded=bounded)

    @cached_property
    def frame(self) -> Frame:
        """The shape of a point and of a solution."""
        return self.problem.frame_of(self.space)

    @cached_property
    def unpinned(self) -> Space:
        """The same coordinates, where a lane is given nothing but its change points."""
        return replace(self.space, per_lane=self.problem.space.per_lane)

    def solver(self, lanes: int, rows: int, breadth: int) -> Solver:
        """The solver for so many lanes and rows."""
        objective = replace(self.problem.objective, space=self.space, guarded=self.guarded)
        return Solver((objective,), Layout.of(self.space, lanes, rows, breadth))


class Centre(NamedTuple):
    """A fit in plain coordinates.

    Attributes:
        pool: Its data.
        x: Its coordinates.
        log_units: The log of each coordinate's unit.
        jacobian: The derivative of each parameter in each coordinate.
        starts: Some points spread over the space: coordinates, then change points.
    """

    pool: Pool
    x: Any
    log_units: Any
    jacobian: Any
    starts: Any


def centre(
    static: tuple[Solver, Space, Frame],
    obs: Observations,
    ranges: Ranges,
    params: Array,
    effort: Array | None,
    u: Array,
) -> Centre:
    """The stage that finds the `Centre` of the fit with `params`. `u` holds points of the unit cube."""
    ((objective,), layout), space, frame = static
    pool = pooled(frame, objective.reading, layout.block, obs, ranges, effort)
    pool = pool._replace(facts=pool.facts._replace(guard=pool.facts.guard + objective.guarded))
    facts, p = pool.facts, named(space.model, params[:, None])
    x, breaks = space.coordinates(p, facts.scales), jnp.array([p[name] for name in space.per_lane])

    def in_order(x: Array) -> Array:
        moved = space.params(x[:, None], breaks, facts.given, facts.scales)
        return jnp.concatenate([moved[name] for name in space.model.names])

    spread = starts(frame, pool, ranges, u)[..., 0]
    return Centre(
        pool, x[:, 0], space.log_units(p, facts.scales)[:, 0], jax.jacfwd(in_order)(x[:, 0]), spread
    )
