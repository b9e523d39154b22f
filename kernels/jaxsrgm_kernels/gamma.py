"""The regularised incomplete gamma function in log space, twice differentiable in both arguments.

Either tail is xᵃe⁻ˣ·J/Γ(a) with J = ∫₀^∞ exp(s·a·u − x(e^(su) − 1)) du, where s = 1 gives the upper tail
and s = −1 the lower. For the smaller tail the integrand falls from 1, so one Gauss-Legendre rule serves
every shape; the power series takes over for the lower tail at small x. Derivatives in the shape are
moments of u, taken from the same nodes, and derivatives in x have closed forms.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxsrgm_kernels import special
from jaxsrgm_kernels.elementary import inverse, log1p, moderate_exp
from jaxsrgm_kernels.quadrature import legendre

_TERMS = 28
_DEPTH = 32.0  # the integrand is cut where it has fallen by e^−depth
_SERIES_BELOW = 5.0
_Three = tuple[Array, Array, Array]


def _reach(a: Array, x: Array, side: Array) -> Array:
    """The u at which the exponent is −depth, approached from above by Newton's method."""
    slope = jnp.abs(x - a)
    parabola = 2 * _DEPTH / (slope + jnp.sqrt(slope * slope + 2 * _DEPTH * x))
    u = jnp.where(side > 0, jnp.minimum(parabola, log1p((_DEPTH + a * parabola) / x)), parabola)
    for _ in range(2):
        grown = x * jnp.exp(side * u)
        u = u - (grown - x - side * a * u - _DEPTH) / (side * (grown - a))
    return u


def _by_series(a: Array, x: Array) -> Array:
    """J and its first two derivatives in a, for the lower tail: three polynomials in x."""
    a = a.reshape((1,) * (x.ndim - a.ndim) + a.shape)
    inverses = 1 / (a + np.arange(_TERMS + 1, dtype=a.dtype).reshape((-1,) + (1,) * a.ndim))
    running = partial(jnp.tensordot, np.tri(_TERMS + 1, dtype=a.dtype), axes=1)
    size, harmonic = jnp.exp(running(special.log(inverses))), running(inverses)
    factors = jnp.stack([jnp.ones_like(size), -harmonic, harmonic**2 + running(inverses**2)])
    coefficients = special.once(size * factors)
    sums = coefficients[:, -1]
    for n in range(_TERMS - 1, -1, -1):
        sums = sums * x + coefficients[:, n]
    return sums


def _by_quadrature(a: Array, x: Array, side: Array) -> Array:
    """J and its first two derivatives in a, for either tail."""
    points, weights = (v.astype(x.dtype) for v in legendre(_TERMS))
    reach = special.once(side * jnp.minimum(_reach(a, x, side), 700.0))
    u = reach * points.reshape((-1,) + (1,) * x.ndim)
    exponent = a * u - x * (moderate_exp(u) - 1)
    mass = special.once(moderate_exp(jnp.where(exponent < -700, -700.0, exponent)))
    sums = jnp.tensordot(np.stack([weights * points**n for n in range(3)]), mass, axes=1)
    return sums * jnp.abs(reach) * jnp.stack([jnp.ones_like(reach), reach, reach * reach])


@jax.custom_jvp
@jax.jit
def _moments(a: Array, x: Array, side: Array) -> _Three:
    """log J and its first two derivatives in a."""
    x = jnp.broadcast_to(x, side.shape)
    series = (side < 0) & (x < _SERIES_BELOW)
    j0, j1, j2 = lax.cond(
        jnp.all(series),
        lambda sums: sums,
        lambda sums: jnp.where(series, sums, _by_quadrature(a, x, side)),
        _by_series(a, x),
    )
    mean = j1 / j0
    return special.log(j0), mean, j2 / j0 - mean * mean


@_moments.defjvp
def _moments_jvp(primals: _Three, tangents: _Three) -> tuple[_Three, _Three]:
    (a, x, side), (da, dx, _) = primals, tangents
    log_j, mean, variance = _moments(a, x, side)
    edge = side * jnp.exp(-log_j)
    relative = dx * inverse(x)
    slopes = (mean * da + (x - a - edge) * relative, variance * da + (edge * mean - 1) * relative)
    return (log_j, mean, variance), (*slopes, jnp.zeros_like(variance))


def log_gamma(a: Array) -> Array:
    """log Γ(a) for a > 0."""
    return special.log_factorial(a) - special.log(a)


def _smaller_tail(a: Array, x: Array) -> tuple[Array, Array, Array, Array]:
    """Whether the upper tail was taken, its log, the log of xᵃe⁻ˣ/Γ(a), and log J."""
    # Where the series reaches, the lower tail serves as long as it is not too near 1.
    upper = (x > a) & jnp.where(a > 0.1, x >= _SERIES_BELOW, (x > 0.3) | (a < 1e-4))
    log_j = _moments(a, x, jnp.where(upper, 1.0, -1.0).astype(x.dtype))[0]
    front = a * special.log(x) - x - log_gamma(a)
    return upper, front + log_j, front, log_j


def log_gamma_sf(a: ArrayLike, x: ArrayLike) -> Array:
    """log Q(a, x) for x > 0, with relative accuracy also where Q is near 1."""
    upper, tail, _, _ = _smaller_tail(*_floats(a, x))
    return jnp.where(upper, tail, log1p(-jnp.exp(jnp.where(upper, -1.0, tail))))


def log_gamma_hazard(a: ArrayLike, x: ArrayLike) -> Array:
    """The log of density over survival for the gamma distribution with rate 1, for x > 0."""
    a, x = _floats(a, x)
    upper, tail, front, log_j = _smaller_tail(a, x)
    lower = front - log1p(-jnp.exp(jnp.where(upper, -1.0, tail)))
    return jnp.where(upper, -log_j, lower) - special.log(x)


def _floats(a: ArrayLike, x: ArrayLike) -> tuple[Array, Array]:
    dtype = jnp.result_type(a, x, float)
    return jnp.asarray(a, dtype), jnp.asarray(x, dtype)
