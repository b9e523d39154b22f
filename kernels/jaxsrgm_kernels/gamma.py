"""The regularised incomplete gamma function in log space, twice differentiable in both arguments.

Either tail is xᵃe⁻ˣ·J/Γ(a) with J = ∫₀^∞ exp(s·a·u − x(e^(su) − 1)) du, where s = 1 gives the upper tail
and s = −1 the lower. For the smaller tail the integrand falls from 1, so one Gauss-Legendre rule serves
every shape; the power series takes over for the lower tail at small x. Derivatives in the shape are
moments of u, summed in the same pass, and derivatives in x have closed forms.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import gammaln
from jax.typing import ArrayLike

from jaxsrgm_kernels import special
from jaxsrgm_kernels.quadrature import legendre

_TERMS = 28
_DEPTH = 32.0  # the integrand is cut where it has fallen by e^−depth
_SERIES_BELOW = 5.0
_Three = tuple[Array, Array, Array]


def _reach(a: Array, x: Array, side: Array) -> Array:
    """The u at which the exponent is −depth, approached from above by Newton's method."""
    slope = jnp.abs(x - a)
    parabola = 2 * _DEPTH / (slope + jnp.sqrt(slope * slope + 2 * _DEPTH * x))
    u = jnp.where(side > 0, jnp.minimum(parabola, jnp.log1p((_DEPTH + a * parabola) / x)), parabola)
    for _ in range(2):
        grown = x * jnp.exp(side * u)
        u = u - (grown - x - side * a * u - _DEPTH) / (side * (grown - a))
    return u


@jax.custom_jvp
def _moments(a: Array, x: Array, side: Array) -> _Three:
    """log J and its first two derivatives in a."""
    rule = jnp.asarray(np.stack([*legendre(_TERMS), np.arange(1, _TERMS + 1)], axis=1), x.dtype)
    series = (side < 0) & (x < _SERIES_BELOW)
    reach = side * _reach(a, x, side)

    def add(state: tuple[Array, ...], row: Array) -> tuple[tuple[Array, ...], None]:
        j0, j1, j2, term, harmonic, squares = state
        u = reach * row[0]
        inverse = 1 / (a + row[2])
        term, harmonic, squares = term * x * inverse, harmonic + inverse, squares + inverse * inverse
        mass = jnp.where(series, term, row[1] * jnp.exp(a * u - x * (jnp.exp(u) - 1)))
        first = jnp.where(series, -harmonic, u)
        second = first * first + jnp.where(series, squares, 0.0)
        return (j0 + mass, j1 + mass * first, j2 + mass * second, term, harmonic, squares), None

    zero = jnp.zeros_like(reach)
    start: tuple[Array, ...] = (zero + series, zero, zero, zero + 1, jnp.zeros_like(a), jnp.zeros_like(a))
    (j0, j1, j2, *_), _ = jax.lax.scan(add, start, rule)
    mean, pole = j1 / j0, jnp.where(series, 1 / a, 0.0)
    width = jnp.where(series, pole, jnp.abs(reach))
    return jnp.log(j0 * width), mean - pole, j2 / j0 - mean * mean + pole * pole


@_moments.defjvp
def _moments_jvp(primals: _Three, tangents: _Three) -> tuple[_Three, _Three]:
    (a, x, side), (da, dx, _) = primals, tangents
    log_j, mean, variance = _moments(a, x, side)
    edge = side * jnp.exp(-log_j)
    relative = dx / x
    slopes = (mean * da + (x - a - edge) * relative, variance * da + (edge * mean - 1) * relative)
    return (log_j, mean, variance), (*slopes, jnp.zeros_like(variance))


def _smaller_tail(a: Array, x: Array) -> tuple[Array, Array, Array, Array]:
    """Whether the upper tail was taken, its log, the log of xᵃe⁻ˣ/Γ(a), and log J."""
    upper = (x > a) & ((x > 0.3) | (a < 1e-4))
    log_j = _moments(a, x, jnp.where(upper, 1.0, -1.0).astype(x.dtype))[0]
    front = a * special.log(x) - x - gammaln(a)
    return upper, front + log_j, front, log_j


def log_gamma_sf(a: ArrayLike, x: ArrayLike) -> Array:
    """log Q(a, x) for x > 0, with relative accuracy also where Q is near 1."""
    upper, tail, _, _ = _smaller_tail(*_floats(a, x))
    return jnp.where(upper, tail, jnp.log1p(-jnp.exp(jnp.where(upper, -1.0, tail))))


def log_gamma_hazard(a: ArrayLike, x: ArrayLike) -> Array:
    """The log of density over survival for the gamma distribution with rate 1, for x > 0."""
    a, x = _floats(a, x)
    upper, tail, front, log_j = _smaller_tail(a, x)
    lower = front - jnp.log1p(-jnp.exp(jnp.where(upper, -1.0, tail)))
    return jnp.where(upper, -log_j, lower) - special.log(x)


def _floats(a: ArrayLike, x: ArrayLike) -> tuple[Array, Array]:
    dtype = jnp.result_type(a, x, float)
    return jnp.asarray(a, dtype), jnp.asarray(x, dtype)
