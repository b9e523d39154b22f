"""Random data from a Poisson process.

Each function draws for one lane from that lane's own key, so that results do not depend on how lanes
are grouped into tiles or spread over devices.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.scipy.special import gammaln, xlogy


def lane_key(seed: Array, stream: Array, lane: Array) -> Array:
    """The key of one lane, from a seed given as two 32-bit words."""
    key = jax.random.wrap_key_data(seed, impl="threefry2x32")
    return jax.random.fold_in(jax.random.fold_in(key, stream), lane)


def counts(key: Array, means: Array) -> Array:
    """Poisson counts by inversion, at one uniform draw each.

    Under `vmap` over keys the distribution function is summed once for all lanes.
    """
    spread = 8 * jnp.sqrt(means) + 8
    first = jnp.floor(jnp.maximum(means - spread, 0.0))
    u = jax.random.uniform(key, means.shape, means.dtype)

    def add(i: Array, state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, mass, below = state
        below = below + mass
        passed = (u > below) & (first + i < means + spread)
        return count + passed, mass * means / (first + i + 1), below

    mass = jnp.exp(xlogy(first, means) - means - gammaln(first + 1))
    steps = jnp.max(means + spread - first).astype(jnp.int32)
    return jnp.asarray(lax.fori_loop(0, steps, add, (first + 0 * u, mass, 0 * mass))[0])


def arrivals(key: Array, size: int) -> Array:
    """The first `size` events of a Poisson process of rate 1. Event k of any model is m⁻¹ of event k."""
    gaps = jax.random.exponential(key, (size,), jnp.float64)
    return lax.scan(lambda total, gap: (total + gap,) * 2, jnp.zeros(()), gaps)[1]


def uniforms(key: Array, size: int) -> Array:
    """Draws from the uniform distribution on (0, 1)."""
    return jax.random.uniform(key, (size,), jnp.float64, minval=2.0**-53)
