"""An objective's value, gradient and Hessian, for lanes that read their rows from a pool block by block.

One program may serve a family of objectives, of which an argument picks the member. Each step of an
objective then stands in the program once for each way in which the members take it. The lifetime models
differ only in their charts and hazards, so together they compile several times as fast as one by one.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm.pure.objective import Objective, extras, named
from jaxsrgm.pure.pool import Columns, Facts, Pool
from jaxsrgm.pure.terms import Sums, Terms
from jaxsrgm_kernels import jets
from jaxsrgm_kernels.jets import Jet
from jaxsrgm_kernels.special import once

Moving = tuple[Array, ...]
"""The parameters that change with the coordinates."""


def added(
    terms: Terms,
    pool: Pool,
    block: int,
    sets: Array,
    facts: Facts,
    orders: Sequence[tuple[int, ...]],
    of_block: Callable[[Columns], Sequence[Sums]],
) -> list[Sums]:
    """The sums of all blocks, and their derivatives, which have the leading axes `orders`."""

    def add(i: Array, so_far: list[Sums]) -> list[Sums]:
        # Padding has the time `end`, so the last block gives m(end) for every lane.
        return [
            {name: new[name] if name == "expected" else old[name] + new[name] for name in terms.names}
            for old, new in zip(
                so_far, of_block(pool.block(sets, facts.scales.faults, i * block, block)), strict=True
            )
        ]

    zeros = [
        {name: jnp.zeros((*axes, len(sets)), facts.rows.dtype) for name in terms.names} for axes in orders
    ]
    if len(pool.columns["time"]) == block + 1:
        return add(jnp.int32(0), zeros)
    blocks = (jnp.max(facts.reach).astype(jnp.int32) + (block - 1)) // block
    sums: list[Sums] = lax.fori_loop(jnp.int32(0), blocks, add, zeros)
    return sums


def value_of(
    objective: Objective, pool: Pool, block: int, sets: Array, x: Array, given: Array
) -> tuple[Array, Array]:
    """The value and the extras at `x`, for lanes with the data sets `sets`."""
    facts = pool.facts.of_sets(sets)

    def all_blocks(of_block: Callable[[Columns], Sums]) -> Sums:
        return added(objective.terms, pool, block, sets, facts, [()], lambda rows: [of_block(rows)])[0]

    return objective.whole(all_blocks, facts, x, given)


# Each step is traced once for all programs that take it in the same way.


@partial(jax.jit, static_argnums=0, inline=True)
def _placed(objective: Objective, facts: Facts, x: Array, given: Array) -> tuple[Jet, Array]:
    """The jet of the moving parameters and of `overall`; and the values of all parameters."""
    space = objective.space

    def place(x: Array) -> tuple[tuple[Moving, Sums], Array]:
        p = space.params(x, given, facts.given, facts.scales)
        p |= {name: once(p[name]) for name in space.moving}
        return (tuple(p[name] for name in space.moving), objective.overall(facts, p)), space.rows(
            lax.stop_gradient(p)
        )

    return jets.push(place, jets.variables(x))


@partial(jax.jit, static_argnums=0, inline=True)
def _curves(objective: Objective, block: Columns, moving: Jet, params: Array) -> Jet:
    still, names = named(objective.space.model, params), objective.space.moving
    return jets.push(
        lambda p: (objective.curves(block, still | dict(zip(names, p, strict=True))), None), moving
    )[0]


@partial(jax.jit, static_argnums=0, inline=True)
def _sums(terms: Terms, block: Columns, curves: Jet) -> Jet:
    return jets.push(lambda curves: (terms.sums(block, curves), None), curves)[0]


@partial(jax.jit, static_argnums=0, inline=True)
def _value(terms: Terms, facts: Facts, sums: Jet) -> tuple[Jet, tuple[Array, ...]]:
    return jets.push(partial(terms.value, facts), sums)


def _backwards(
    objective: Objective, rows: Columns, facts: Facts, x: Array, given: Array
) -> tuple[Jet, Array]:
    """`derivatives` in reverse mode, for one block of rows. It takes k passes, where jets take k²."""

    def summed(x: Array) -> tuple[Array, tuple[Array, Array]]:
        value, known = objective.whole(lambda of_block: of_block(rows), facts, x, given)
        return value.sum(), (value, known)

    gradient, along, (value, known) = jax.linearize(jax.grad(summed, has_aux=True), x, has_aux=True)
    return Jet(value, gradient, jax.vmap(along)(jets.variables(x).first)), known


def _picked(member: Array, ways: Sequence[Hashable], step: Callable[..., Any], *args: Any) -> Any:
    """`step` taken in the way of `member`."""
    distinct = list(dict.fromkeys(ways))
    if len(distinct) == 1:
        return step(distinct[0], *args)
    branch = jnp.asarray(np.array([distinct.index(way) for way in ways], np.int32))[member]
    return lax.switch(branch, [partial(step, way) for way in distinct], *args)


def derivatives(
    family: Sequence[Objective],
    member: Array,
    pool: Pool,
    block: int,
    sets: Array,
    facts: Facts,
    x: Array,
    given: Array,
) -> tuple[Jet, Array]:
    """The value, gradient and Hessian at `x` of one member of `family`, and the extras."""
    k, terms = len(x), [objective.terms for objective in family]
    if k == 0:  # nothing to search: only the scale, if that, is estimated
        value, known = value_of(family[0], pool, block, sets, x, given)
        return Jet(value, x, x[:, None][:, :0]), known
    if family[0].space.model.phases or family[0].reading.by_row == "periods":
        return _backwards(
            family[0], pool.block(sets, facts.scales.faults, jnp.int32(0), block), facts, x, given
        )
    placed, params = _picked(member, family, _placed, facts, x, given)
    moving = Jet(*(own for own, _ in placed))

    def of_block(rows: Columns) -> Any:
        curves = _picked(member, [objective.curves_as for objective in family], _curves, rows, moving, params)
        return _picked(member, terms, _sums, rows, curves)

    sums = added(terms[0], pool, block, sets, facts, [(), (k,), (k, k)], of_block)
    both = Jet(*(own | overall for own, (_, overall) in zip(sums, placed, strict=True)))

    def finished(way: tuple[Terms, tuple[float, ...]]) -> tuple[Jet, Array]:
        jet, parts = _value(way[0], facts, both)
        return jet, extras(way[1], params, parts)

    result: tuple[Jet, Array] = _picked(member, [(o.terms, o.space.scaling) for o in family], finished)
    return result
