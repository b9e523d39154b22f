"""Detection in numbered periods, where covariates say how hard each period was tested.

A fault that is still present is found in period i with the chance d = 1 − e^−r. Each hazard below gives
H = −log(1 − h), and the proportional hazards form (Shibata, Rinsaka and Dohi 2006) has r = H·e^η, where
η = β·x. Each link gives r from η alone (Okamura, Etani and Dohi 2010).

Periods are the first axis. One row may stand for `width` periods alike, which serves far forecasts.
"""

import jax.numpy as jnp
from jax import Array

from jaxsrgm_kernels.arrays import sum_before
from jaxsrgm_kernels.elementary import inverse, log1p
from jaxsrgm_kernels.special import exp, log, log_normal_sf, logistic, once, rise, softplus

Shares = tuple[Array, Array]
"""The log share of all faults that each period finds, and the log share that is left at its start."""
_NOTHING = -1e4


def gm(i: Array, b: Array) -> Array:
    """Geometric: h = b."""
    return -log1p(-b) + 0 * i


def nb2(i: Array, b: Array) -> Array:
    """Negative binomial of order 2: h = i·b²/(1 + b(i − 1))."""
    return -log1p(-i * b * b * inverse(1 + b * (i - 1)))


def dw2(i: Array, b: Array) -> Array:
    """Discrete Weibull of order 2: h = 1 − b^(2i − 1)."""
    return (1 - 2 * i) * log(b)


def dw3(i: Array, c: Array, b: Array) -> Array:
    """Discrete Weibull of type III: h = 1 − exp(−c·i^b)."""
    return c * exp(b * log(i))


def s(i: Array, p: Array, q: Array) -> Array:
    """The S distribution: h = p(1 − q^i)."""
    return -log1p(-p * rise(-i * log(q)))


def tl(i: Array, c: Array, d: Array) -> Array:
    """Truncated logistic: h = (1 − e^(−1/d))/(1 + e^((c − i)/d))."""
    return -log1p(-rise(inverse(d)) * logistic((i - c) * inverse(d)))


def sb(i: Array, c: Array) -> Array:
    """Salvia and Bollinger: h = 1 − c/i."""
    return log(i) - log(c)


def gsb(i: Array, c: Array, alpha: Array) -> Array:
    """Generalised Salvia and Bollinger: h = 1 − c/(1 + alpha(i − 1))."""
    return log1p(alpha * (i - 1)) - log(c)


def logit(eta: Array) -> Array:
    """d = 1/(1 + e^−η)."""
    return softplus(eta)


def probit(eta: Array) -> Array:
    """d = Φ(η)."""
    return -log_normal_sf(eta)


def cloglog(eta: Array) -> Array:
    """d = 1 − exp(−e^η)."""
    return exp(eta)


def _shares(rates: Array, before: Array) -> Shares:
    lost = (
        rates < 1e-300
    )  # a floor in their place would pass for a constant rate, which the model may not have
    return jnp.where(lost, _NOTHING, log(rise(jnp.where(lost, 1.0, rates)))) - before, -before


def surviving(rates: Array, width: Array) -> Shares:
    """A fault is found in the first period that detects it."""
    rates = once(rates * width)
    return _shares(rates, sum_before(rates))


def proportional(hazard: Array, eta: Array, width: Array) -> Shares:
    """The proportional hazards form."""
    return surviving(hazard * exp(eta), width)


def as_csfrat(hazard: Array, eta: Array, width: Array) -> Shares:
    """What C-SFRAT computes: it applies each period's own hazard to all the periods before it too."""
    effort = once(exp(eta) * width)
    return _shares(hazard * effort, hazard * sum_before(effort))
