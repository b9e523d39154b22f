"""Distribution functions of the effort that it takes to correct a fault."""

import jax.numpy as jnp
from jax import Array

from jaxsrgm_kernels import lifetime
from jaxsrgm_kernels.special import log, rise


def exp(x: Array, theta: Array) -> Array:
    """1 − e^−θx."""
    return rise(theta * x)


def gamma(x: Array, k: Array, theta: Array) -> Array:
    """The gamma distribution with shape k and rate θ. Erlang's is the case of a whole k."""
    return rise(lifetime.gamma.hazard(x, shape=k, rate=theta))


def chi2(x: Array, k: Array) -> Array:
    """The chi-squared distribution with k degrees of freedom."""
    return gamma(x, k / 2, jnp.full_like(k, 0.5))


def weibull(x: Array, k: Array, theta: Array) -> Array:
    """1 − exp(−(θx)^k)."""
    return rise(lifetime.lxvmin.hazard(x, loc=-log(theta), scale=1 / k))


def normal(x: Array, mu: Array, sigma: Array) -> Array:
    """The normal distribution, truncated at 0."""
    return rise(lifetime.tnorm.hazard(x, loc=mu, scale=sigma))


def lognormal(x: Array, mu: Array, sigma: Array) -> Array:
    """The distribution whose logarithm is normal."""
    return rise(lifetime.lnorm.hazard(x, loc=mu, scale=sigma))


def constant(x: Array, lag: Array) -> Array:
    """Every correction takes `lag`."""
    return jnp.where(x >= lag, 1.0, 0.0)
