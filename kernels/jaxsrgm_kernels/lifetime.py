"""Lifetime distributions in log-survival form (Li, Dohi and Okamura 2023).

Each gives the cumulative hazard H = −log S with relative accuracy, also where H is tiny. The type-I
model is m = omega·(1 − e^−H) and the type-II model is m = H.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxsrgm_kernels.elementary import inverse, log1p
from jaxsrgm_kernels.gamma import log_gamma, log_gamma_hazard, log_gamma_sf
from jaxsrgm_kernels.special import (
    LOG_ROOT_2PI,
    after_zero,
    exp,
    log,
    log_expm1,
    log_normal_sf,
    log_rise_of_exp,
    normal_tail,
    once,
    ramp,
    rise,
    softplus,
)


class Distribution(NamedTuple):
    """Functions of `(t, **parameters)`: H, log H′ and the log density."""

    hazard: Callable[..., Array]
    log_rate: Callable[..., Array]
    log_density: Callable[..., Array]


class _Standard(NamedTuple):
    """A distribution G on the whole line. `gain(z, d)` is H(z + d) − H(z), free of cancellation."""

    hazard: Callable[[Array], Array]
    log_rate: Callable[[Array], Array]
    log_density: Callable[[Array], Array]
    gain: Callable[[Array, Array], Array]


def _normal_log_rate(z: Array) -> Array:
    rest, above = normal_tail(z)
    return -((z - above) ** 2) / 2 - LOG_ROOT_2PI - rest


def _normal_gain(z: Array, d: Array) -> Array:
    (before, _), (after, above) = normal_tail(z), normal_tail(z + d)
    far = jnp.where(z > 0, d * (z + d / 2), above * above / 2) + (before - after)
    rate = jnp.exp(_normal_log_rate(z))
    slope = rate * (rate - z)
    near = d * (rate + d * (slope / 2 + d * (slope * (2 * rate - z) - rate) / 6))
    return jnp.where(d * (1 + jnp.abs(z)) < 5e-4, near, far)


def _xvmax_gain(z: Array, d: Array) -> Array:
    log_mass = log_rise_of_exp(log(rise(d)) - z) - exp(-z - d)
    return softplus(log_mass - log_rise_of_exp(-z - d))


_NORM = _Standard(
    lambda z: -log_normal_sf(z), _normal_log_rate, lambda z: -z * z / 2 - LOG_ROOT_2PI, _normal_gain
)
_LOGIS = _Standard(
    softplus,
    lambda z: -softplus(-z),
    lambda z: z - 2 * softplus(z),
    lambda z, d: softplus(log_expm1(d) - softplus(-z)),
)
_XVMAX = _Standard(
    lambda z: -log_rise_of_exp(-z),
    lambda z: -z - exp(-z) - log_rise_of_exp(-z),
    lambda z: -z - exp(-z),
    _xvmax_gain,
)
_XVMIN = _Standard(exp, lambda z: z, lambda z: z - exp(z), lambda z, d: exp(z + d) * rise(d))


def _from_rate(hazard: Callable[..., Array], log_rate: Callable[..., Array]) -> Distribution:
    return Distribution(hazard, log_rate, lambda t, **p: log_rate(t, **p) - hazard(t, **p))


def _truncated(g: _Standard) -> Distribution:
    """S(t) = G((t − loc)/scale) / G(−loc/scale)."""

    def hazard(t: Array, loc: Array, scale: Array) -> Array:
        return after_zero(partial(g.gain, once(-loc / scale)), t * inverse(scale))

    def log_rate(t: Array, loc: Array, scale: Array) -> Array:
        return g.log_rate((t - loc) * inverse(scale)) - log(scale)

    def log_density(t: Array, loc: Array, scale: Array) -> Array:
        z, d = once(-loc / scale), t * inverse(scale)
        if g is _NORM:  # the squares of z and z + d cancel
            return _normal_log_rate(z) - d * (z + d / 2) - log(scale)
        if g is _XVMIN:
            return z + d - g.gain(z, d) - log(scale)
        return g.log_density(z + d) + g.hazard(z) - log(scale)

    return Distribution(hazard, log_rate, log_density)


def _logarithmic(g: _Standard) -> Distribution:
    """S(t) = G((log t − loc)/scale)."""

    def hazard(t: Array, loc: Array, scale: Array) -> Array:
        return after_zero(lambda t: g.hazard((log(t) - loc) * inverse(scale)), t)

    def per_time(per_z: Callable[[Array], Array], t: Array, loc: Array, scale: Array) -> Array:
        return per_z((log(t) - loc) * inverse(scale)) - log(scale) - log(t)

    return Distribution(hazard, partial(per_time, g.log_rate), partial(per_time, g.log_density))


exponential = _from_rate(lambda t, rate: rate * t, lambda t, rate: log(rate) + jnp.zeros_like(t))
pareto = _from_rate(
    lambda t, shape, scale: shape * log1p(t * inverse(scale)),
    lambda t, shape, scale: log(shape / scale) - log1p(t * inverse(scale)),
)
gamma = Distribution(
    lambda t, shape, rate: after_zero(lambda x: -log_gamma_sf(shape, x), rate * t),
    lambda t, shape, rate: log_gamma_hazard(shape, rate * t) + log(rate),
    lambda t, shape, rate: shape * log(rate) + (shape - 1) * log(t) - rate * t - log_gamma(shape),
)
tnorm, tlogis, txvmax, txvmin = map(_truncated, (_NORM, _LOGIS, _XVMAX, _XVMIN))
lnorm, llogis, lxvmax, lxvmin = map(_logarithmic, (_NORM, _LOGIS, _XVMAX, _XVMIN))


def cox_lewis(t: Array, alpha: Array, beta: Array) -> Array:
    """m = e^alpha·(e^(beta·t) − 1)/beta."""
    return jnp.exp(alpha) * ramp(beta, t)


def log_period_means(log_total: Array, hazard: Array, real: Array) -> Array:
    """The log expected count of each `real` period, from H at their edges; about log 0 for the others."""
    gains = hazard[1:] - hazard[:-1]
    real &= gains > 1e-300
    return jnp.where(real, log_total + log(rise(jnp.where(real, gains, 1.0))) - hazard[:-1], -700.0)
