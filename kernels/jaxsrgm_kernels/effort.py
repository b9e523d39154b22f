"""Cumulative testing effort X(t).

A curve that does not start at 0 has a twin, `NAME_spent`, which gives X(t) − X(0) without cancellation.
"""

import jax.numpy as jnp
from jax import Array

from jaxsrgm_kernels import special
from jaxsrgm_kernels.special import after_zero, exp, expm1, log, log_expm1, log_ramp, rise, softplus


def _power(x: Array, exponent: Array) -> Array:
    return after_zero(lambda x: exp(exponent * log(x)), x)


def sigmoid(x: Array, odds: Array) -> Array:
    """1/(1 + odds·e^−x), with derivatives that survive huge odds."""
    some = odds > 0
    return jnp.where(some, special.logistic(x - log(jnp.where(some, odds, 1.0))), 1.0)


def exponential(t: Array, alpha: Array, beta: Array) -> Array:
    """α(1 − e^−βt)."""
    return alpha * rise(beta * t)


def rayleigh(t: Array, alpha: Array, beta: Array) -> Array:
    """α(1 − exp(−βt²))."""
    return alpha * rise(beta * t * t)


def weibull(t: Array, alpha: Array, beta: Array, delta: Array) -> Array:
    """α(1 − exp(−βt^δ))."""
    return modified_weibull(t, alpha, beta, delta, jnp.zeros_like(beta))


def gen_exponential(t: Array, alpha: Array, beta: Array, m: Array) -> Array:
    """α(1 − e^−βt)^m."""
    return alpha * _power(rise(beta * t), m)


def burr_x(t: Array, alpha: Array, beta: Array, m: Array) -> Array:
    """α(1 − exp(−βt²))^m."""
    return gen_exponential(t * t, alpha, beta, m)


def exp_weibull(t: Array, alpha: Array, beta: Array, delta: Array, m: Array) -> Array:
    """α(1 − exp(−βt^δ))^m."""
    return gmw(t, alpha, beta, delta, jnp.zeros_like(beta), m)


def burr_xii(t: Array, alpha: Array, beta: Array, delta: Array, m: Array) -> Array:
    """α(1 − (1 + (βt)^δ)^−m)."""
    return alpha * after_zero(lambda x: rise(m * softplus(delta * log(x))), beta * t)


def burr_iii(t: Array, alpha: Array, beta: Array, delta: Array, m: Array) -> Array:
    """α(1 + (βt)^−δ)^−m."""
    return alpha * after_zero(lambda x: jnp.exp(-m * softplus(-delta * log(x))), beta * t)


def log_logistic(t: Array, alpha: Array, beta: Array, delta: Array) -> Array:
    """α(βt)^δ/(1 + (βt)^δ)."""
    return burr_iii(t, alpha, beta, delta, jnp.ones_like(beta))


def extreme_value(t: Array, alpha: Array, beta: Array, gamma: Array) -> Array:
    """α(1 − exp(−β e^γt))."""
    return alpha * rise(exp(log(beta) + gamma * t))


def extreme_value_spent(t: Array, alpha: Array, beta: Array, gamma: Array) -> Array:
    """X(t) − X(0) of `extreme_value`."""
    return alpha * jnp.exp(-beta) * rise(exp(log(beta) + gamma * t) * rise(gamma * t))


def modified_weibull(t: Array, alpha: Array, beta: Array, delta: Array, gamma: Array) -> Array:
    """α(1 − exp(−βt^δ e^γt))."""
    return alpha * after_zero(lambda t: rise(exp(log(beta) + delta * log(t) + gamma * t)), t)


def gmw(t: Array, alpha: Array, beta: Array, delta: Array, gamma: Array, m: Array) -> Array:
    """α(1 − exp(−βt^δ e^γt))^m."""
    return alpha * _power(modified_weibull(t, jnp.ones_like(alpha), beta, delta, gamma), m)


def logistic(t: Array, alpha: Array, A: Array, beta: Array) -> Array:
    """α/(1 + A e^−βt)."""
    return alpha * sigmoid(beta * t, A)


def logistic_spent(t: Array, alpha: Array, A: Array, beta: Array) -> Array:
    """X(t) − X(0) of `logistic`."""
    return s_shaped(t, alpha * sigmoid(log(A), jnp.ones_like(A)), beta, A)


def gen_logistic(t: Array, alpha: Array, A: Array, beta: Array, k: Array) -> Array:
    """α(1 + A e^−βkt)^(−1/k)."""
    return alpha * jnp.exp(-softplus(log(A) - beta * k * t) / k)


def gen_logistic_spent(t: Array, alpha: Array, A: Array, beta: Array, k: Array) -> Array:
    """X(t) − X(0) of `gen_logistic`."""

    def log_growth(x: Array) -> Array:  # log((1 + A)/(1 + A e^−x))
        return softplus(log(A) + log(rise(x)) - softplus(log(A) - x))

    x = beta * k * t
    early = x < 1
    gain = jnp.where(early, after_zero(log_growth, x), softplus(log(A)) - softplus(log(A) - x))
    return gen_logistic(t, alpha, A, beta, k) * rise(gain / k)


def logistic_exponential(t: Array, alpha: Array, beta: Array, m: Array) -> Array:
    """α(e^βt − 1)^m/(1 + (e^βt − 1)^m)."""
    return alpha * after_zero(lambda x: sigmoid(m * log_expm1(x), jnp.ones_like(m)), beta * t)


def s_shaped(t: Array, alpha: Array, beta: Array, phi: Array) -> Array:
    """α(1 − e^−βt)/(1 + φ e^−βt)."""
    return alpha * rise(beta * t) * sigmoid(beta * t, phi)


def improved_logistic(t: Array, alpha: Array, beta: Array, k: Array, l: Array) -> Array:  # noqa: E741
    """α(1 − l e^−βt)/(1 + k e^−βt)."""
    return alpha * (1 - l - l * expm1(-beta * t)) * sigmoid(beta * t, k)


def improved_logistic_spent(t: Array, alpha: Array, beta: Array, k: Array, l: Array) -> Array:  # noqa: E741
    """X(t) − X(0) of `improved_logistic`."""
    return s_shaped(t, alpha * (k + l) / (1 + k), beta, k)


def kappa(t: Array, alpha: Array, h: Array, k: Array, mu: Array, delta: Array) -> Array:
    """α(1 − h(1 − k(t − μ)/δ)^(1/k))^(1/h), level outside its support and smooth through h, k = 0."""
    z = (t - mu) / delta
    inside = k * z < 1
    tail = exp(log_ramp(k, -jnp.where(inside, z, 0.0)))
    started = h * tail < 1
    share = jnp.where(started, jnp.exp(log_ramp(h, -jnp.where(started, tail, 0.0))), 0.0)
    return alpha * jnp.where(inside, share, jnp.where(k > 0, 1.0, 0.0))


def kappa_spent(t: Array, **params: Array) -> Array:
    """X(t) − X(0) of `kappa`."""
    return kappa(t, **params) - kappa(jnp.zeros(()), **params)


def power(t: Array, alpha: Array, beta: Array) -> Array:
    """αt^β."""
    return alpha * _power(t, beta)
