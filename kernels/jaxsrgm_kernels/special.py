"""Elementary and normal-distribution functions whose derivatives stay accurate far into the tails."""

import math
from collections.abc import Callable
from functools import cache, partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike
from numpy.polynomial import Chebyshev, Polynomial

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_One = tuple[Array]
_Two = tuple[Array, Array]


def once(x: ArrayLike) -> Array:
    """`x`, computed once. XLA would repeat cheap-looking work in the value and in each derivative."""
    return jax.lax.optimization_barrier(jnp.asarray(x))  # type: ignore[no-any-return]


def log(x: ArrayLike) -> Array:
    """log x, with second derivatives that survive x below 1e-154."""
    x = jnp.asarray(x)
    unit = jax.lax.stop_gradient(jnp.where(x > 0, x, 1.0))
    return _log_near_one(x, x * (1 / unit))


@jax.custom_jvp
def _log_near_one(x: Array, relative: Array) -> Array:
    return jnp.log(x)


@_log_near_one.defjvp
def _log_near_one_jvp(primals: _Two, tangents: _Two) -> _Two:
    return _log_near_one(*primals), tangents[1] / primals[1]


@jax.custom_jvp
def expm1(x: Array) -> Array:
    """eˣ − 1. JAX differentiates its own as `expm1(x) + 1`, which is 0 below x = −37, and is slower."""
    series = x * polynomial(tuple(1 / math.factorial(k + 1) for k in range(9)), x)
    return jnp.where(jnp.abs(x) < 0.06, series, jnp.exp(x) - 1)


@expm1.defjvp
def _expm1_jvp(primals: _One, tangents: _One) -> _Two:
    return expm1(primals[0]), jnp.exp(primals[0]) * tangents[0]


def rise(x: ArrayLike) -> Array:
    """1 − e⁻ˣ."""
    return -expm1(-jnp.asarray(x))


def exp(x: ArrayLike) -> Array:
    """eˣ, level above x = 600, so that a later exp(−eˣ) has zero derivatives and not NaN."""
    x = jnp.asarray(x)
    top = 600.0 if x.dtype == jnp.float64 else 60.0
    return jnp.exp(jnp.where(x > top, top, x))


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def polynomial(coefficients: tuple[float, ...], x: Array) -> Array:
    """Σ cₖ xᵏ. Each derivative is one more Horner pass, which keeps the compiled program small."""
    value = jnp.full_like(x, coefficients[-1] if coefficients else 0.0)
    for c in coefficients[-2::-1]:
        value = value * x + c
    return once(value)


@polynomial.defjvp
def _polynomial_jvp(coefficients: tuple[float, ...], primals: _One, tangents: _One) -> _Two:
    slopes = tuple(k * c for k, c in enumerate(coefficients))[1:]
    return polynomial(coefficients, primals[0]), polynomial(slopes, primals[0]) * tangents[0]


def ramp(rate: ArrayLike, t: ArrayLike) -> Array:
    """∫₀ᵗ e^(rate·s) ds = (e^(rate·t) − 1)/rate, smooth through rate = 0."""
    x = jnp.multiply(rate, t)
    small = jnp.abs(x) < 0.05
    series = polynomial(tuple(1 / math.factorial(k + 1) for k in range(9)), jnp.where(small, x, 0.0))
    return jnp.where(small, t * series, expm1(jnp.where(small, 1.0, x)) / jnp.where(small, 1.0, rate))


def log_ramp(rate: ArrayLike, t: ArrayLike) -> Array:
    """log(1 + rate·t)/rate, the inverse of `ramp`, smooth through rate = 0."""
    x = jnp.multiply(rate, t)
    small = jnp.abs(x) < 0.01
    series = polynomial(tuple((-1) ** k / (k + 1) for k in range(9)), jnp.where(small, x, 0.0))
    return jnp.where(small, t * series, jnp.log1p(jnp.where(small, 1.0, x)) / jnp.where(small, 1.0, rate))


def _ordered(a: ArrayLike, b: ArrayLike) -> _Two:
    # Unlike minimum and maximum, this keeps the two arguments' derivatives apart at a tie.
    swap = jnp.greater(a, b)
    return jnp.where(swap, b, a), jnp.where(swap, a, b)


def exp_difference(a: ArrayLike, b: ArrayLike) -> Array:
    """The divided difference (eᵃ − eᵇ)/(a − b), smooth through a = b."""
    low, high = _ordered(a, b)
    return jnp.exp(high) * ramp(low - high, 1.0)


def _second_difference_near_zero(a: Array, b: Array) -> Array:
    power, symmetric, total = jnp.ones_like(a), jnp.ones_like(a), jnp.full_like(a, 0.5)
    for k in range(1, 7):
        power = power * a
        symmetric = symmetric * b + power
        total = total + symmetric / math.factorial(k + 2)
    return total


def exp_second_difference(a: ArrayLike, b: ArrayLike) -> Array:
    """The second divided difference of exp at 0, a and b, smooth wherever two of them meet."""
    low, high = _ordered(a, b)
    low, middle = _ordered(low, 0.0)
    middle, high = _ordered(middle, high)
    small = high - low < 0.02
    far = (exp_difference(high, middle) - exp_difference(middle, low)) / jnp.where(small, 1.0, high - low)
    return jnp.where(small, _second_difference_near_zero(*(jnp.where(small, v, 0.0) for v in (a, b))), far)


def two_stage(x: ArrayLike, y: ArrayLike) -> Array:
    """The chance that two exponential stages with rates x and y both end by time 1."""
    low, high = _ordered(x, y)
    small = high < 0.02
    near = _second_difference_near_zero(*(jnp.where(small, -v, 0.0) for v in (low, high)))
    return jnp.where(small, low * high * near, rise(low) - low * jnp.exp(-low) * ramp(low - high, 1.0))


def after_zero(function: Callable[[Array], Array], t: ArrayLike) -> Array:
    """`function(t)` for t > 0 and 0 elsewhere, for a formula that takes log t."""
    started = jnp.greater(t, 0)
    return jnp.where(started, function(jnp.where(started, t, 1.0)), 0.0)


def softplus(x: ArrayLike) -> Array:
    """log(1 + eˣ)."""
    x = jnp.asarray(x)
    above = x > 0
    return once(jnp.where(above, x, 0.0) + jnp.log1p(jnp.exp(jnp.where(above, -x, x))))


def log_expm1(x: Array) -> Array:
    """log(eˣ − 1), the inverse of `softplus`."""
    return x + log(rise(x))


def log_rise_of_exp(x: Array) -> Array:
    """log(1 − exp(−eˣ)), to absolute accuracy."""
    linear = x < -40
    return jnp.where(linear, x, jnp.log(rise(exp(jnp.where(linear, 0.0, x)))))


_MILLS_CENTRE = 5.0


@cache
def _mills_coefficients() -> tuple[float, ...]:
    """(z + c)·Mills(z) as a polynomial in (z − c)/(z + c), interpolated at Chebyshev points."""

    def scaled(y: float) -> float:
        z = _MILLS_CENTRE * (1 + y) / (1 - y)
        if z < 2:
            value = math.erfc(z / math.sqrt(2)) * math.exp(z * z / 2) * math.sqrt(math.pi / 2)
        else:  # Laplace's continued fraction
            tail = 0.0
            for k in range(400, 0, -1):
                tail = k / (z + tail)
            value = 1 / (z + tail)
        return (z + _MILLS_CENTRE) * value

    series = Chebyshev.interpolate(np.vectorize(scaled), 21)
    return tuple(float(c) for c in series.convert(kind=Polynomial).coef)


def mills(z: Array) -> Array:
    """The Mills ratio Φ(−z)/φ(z) for z ≥ 0."""
    inverse = 1 / (z + _MILLS_CENTRE)
    return polynomial(_mills_coefficients(), 1 - 2 * _MILLS_CENTRE * inverse) * inverse


def normal_tail(z: ArrayLike) -> tuple[Array, Array]:
    """log Φ(−z) + max(z, 0)²/2, and max(z, 0).

    The square is left to the caller, who can then cancel it exactly against another.
    """
    z = jnp.asarray(z)
    upper = z > 0
    below = jnp.where(upper, 0.0, z)
    scaled = mills(jnp.where(upper, z, -z)) * math.exp(-LOG_ROOT_2PI)
    rest = jnp.where(upper, jnp.log(scaled), jnp.log1p(-scaled * jnp.exp(-below * below / 2)))
    return once(rest), jnp.where(upper, z, 0.0)


def log_normal_sf(z: ArrayLike) -> Array:
    """log Φ(−z)."""
    rest, above = normal_tail(z)
    return rest - above * above / 2
