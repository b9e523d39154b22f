"""Random data from a Poisson process.

Each function draws from the keys of any number of lanes, which become the last axes of its result. A lane's
numbers depend on its own key alone, and the first of them not on how many are drawn. So results do not
depend on how lanes are grouped into tiles or spread over devices.

Saved bootstraps hold only their seeds. A change to `counts`, `arrivals` or `uniforms` would change them.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxsrgm_kernels.arrays import running_sum, total
from jaxsrgm_kernels.elementary import log, log1p, once
from jaxsrgm_kernels.objectives import extra_scatter
from jaxsrgm_kernels.special import log_factorial

_STRIDE = 12  # values of a count that are tested in one pass
_ROTATIONS = (17, 29, 16, 24), (13, 15, 26, 6)
_ATTEMPTS = 6  # each is accepted with a chance above 95%


def seed_words(seed: Array | int) -> Array:
    """A whole number or a JAX key as two 32-bit words, the high one first."""
    if isinstance(seed, int):
        return jnp.asarray(np.array(divmod(seed, 2**32), np.uint32))
    if jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
        words = jax.random.key_data(seed)
        return words if words.shape == (2,) else jax.random.bits(seed, (2,), jnp.uint32)
    return jnp.asarray(seed if seed.shape == (2,) else jnp.stack([seed >> 16 >> 16, seed])).astype(jnp.uint32)


def _threefry(key: Array, counter: Array) -> tuple[Array, Array]:
    """The two 32-bit words that `jax.random.bits` has at the place `counter`.

    JAX runs the rounds of this cipher as a loop over whole arrays on a CPU. Written out, they are one kernel.
    """
    a, b = once(jnp.moveaxis(jax.random.key_data(key), -1, 0))
    keys = a, b, a ^ b ^ np.uint32(0x1BD11BDA)
    x, y = a, counter + b
    for turn in range(1, 6):
        for shift in _ROTATIONS[turn % 2]:
            x = x + y
            y = (y << shift | y >> 32 - shift) ^ x
        x, y = x + keys[turn % 3], y + keys[(turn + 1) % 3] + np.uint32(turn)
    return x, y


def _folded_in(key: Array, numbers: Array | int) -> Array:
    """`jax.random.fold_in` for each of `numbers`."""
    words = once(jnp.stack(_threefry(key, jnp.asarray(numbers, jnp.uint32))))
    keys: Array = jax.random.wrap_key_data(jnp.moveaxis(words, 0, -1), impl="threefry2x32")
    return keys


def lane_key(seed: Array, stream: Array | int, lane: Array) -> Array:
    """The key of each lane, from a seed given as two 32-bit words."""
    return _folded_in(_folded_in(jax.random.wrap_key_data(seed, impl="threefry2x32"), stream), lane)


def uniforms(key: Array, size: int, least: float = 2.0**-53) -> Array:
    """Draws from the uniform distribution on [least, 1): those of `jax.random.uniform`."""
    counter = jnp.arange(size, dtype=jnp.uint32).reshape((-1,) + (1,) * key.ndim)
    high, low = (word.astype(jnp.uint64) for word in _threefry(key, counter))
    bits = (high << 32 | low) >> 12 | np.float64(1).view(np.uint64)
    return once(jnp.maximum((lax.bitcast_convert_type(bits, jnp.float64) - 1) * (1 - least) + least, least))


def counts(key: Array, means: Array, excess: Array | None = None) -> Array:
    """Poisson counts by inversion, at one uniform draw each. All lanes share the distribution functions.

    With an `excess` they are negative binomial, and have (1 + excess) times the variance.
    """
    u = uniforms(key, len(means), 0.0)
    means = means.reshape(means.shape + (1,) * key.ndim)
    spread = (
        8 * jnp.sqrt(means) + 8 if excess is None else 8 * jnp.sqrt(means * (1 + excess)) + 24 * (1 + excess)
    )
    first = jnp.floor(jnp.maximum(means - spread, 0.0))
    offsets = np.arange(float(_STRIDE)).reshape((-1,) + (1,) * means.ndim)

    def further(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        count, start, below = state
        values = start + offsets
        events, expected = values * log(means), means
        if excess is not None:
            events += extra_scatter(values, jnp.maximum(means, 1e-200), excess)
            expected *= log1p(excess) / excess
        masses = jnp.exp(jnp.where(values > 0, events, 0.0) - expected - log_factorial(values))
        levels = below + jnp.tensordot(np.tri(_STRIDE), masses, 1)
        levels = once(jnp.where(values < means + spread, levels, 1.0))
        return count + total(jnp.where(u > levels, 1.0, 0.0)), start + _STRIDE, levels[-1]

    start = (first + 0 * u, first, 0 * first)
    return jnp.asarray(lax.while_loop(lambda state: jnp.any(u > state[2]), further, start)[0])


def arrivals(key: Array, size: int) -> Array:
    """The first `size` events of a Poisson process of rate 1. Event k of any model is m⁻¹ of event k."""
    return running_sum(-log1p(-uniforms(key, size, 0.0)))


def gammas(key: Array, shapes: Array) -> Array:
    """Gamma variates of scale 1, by Marsaglia and Tsang's method with a fixed number of attempts."""
    u = uniforms(key, len(shapes) * (2 * _ATTEMPTS + 1)).reshape(len(shapes), -1, *key.shape).swapaxes(0, 1)
    shapes = shapes.reshape(shapes.shape + (1,) * key.ndim)
    z, centre = 2**0.5 * lax.erf_inv(2 * u[:_ATTEMPTS] - 1), shapes + 2 / 3
    cube = (1 + z / jnp.sqrt(9 * centre)) ** 3
    accepted = log(u[_ATTEMPTS:-1]) < z * z / 2 + centre * (1 - cube + log(cube))
    chosen = jnp.take_along_axis(jnp.where(accepted, cube, 1.0), jnp.argmax(accepted, axis=0)[None], 0)[0]
    return centre * chosen * jnp.exp(log(u[-1]) / shapes)  # a variate of shape + 1, stepped down
