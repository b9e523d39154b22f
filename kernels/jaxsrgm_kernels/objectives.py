"""The terms of the likelihoods and of least squares, and the closed-form scale of each.

Every objective is a sum over rows, so a caller can add it up block by block. Terms that do not depend
on the parameters, such as log y!, are left out.
"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxsrgm_kernels.special import log, once, rise

_Four = tuple[Array, Array, Array, Array]
_Three = tuple[Array, Array, Array]


def weighted_log(weights: Array, values: Array) -> Array:
    """Σ weight·log value, where a row of weight 0 adds nothing whatever its value."""
    return jnp.sum(once(weights * log(jnp.where(weights > 0, values, 1.0))))


def weighted(weights: Array, values: Array) -> Array:
    """Σ weight·value, where a row of weight 0 adds nothing whatever its value."""
    return jnp.sum(once(weights * jnp.where(weights > 0, values, 0.0)))


def survival_counts(counts: Array, hazard: Array) -> Array:
    """Σ y·log(S(tᵢ₋₁) − S(tᵢ)), from H = −log S at the periods' edges, exact far into the tail."""
    hazard = once(hazard)
    return weighted(counts, log(rise(jnp.where(counts > 0, jnp.diff(hazard), 1.0))) - hazard[:-1])


def poisson(events: Array, expected: Array, faults: Array, profile: bool) -> tuple[Array, Array]:
    """−log L from Σ log(Δm or λ) and m(T), and the factor on m: the best one if `profile`, else 1."""
    if not profile:
        return expected - events, jnp.ones_like(events)
    return faults * (1 + log(expected) - jnp.log(faults)) - events, faults / expected


def least_squares(cross: Array, fitted: Array, observed: Array, profile: bool) -> tuple[Array, Array]:
    """The squared error from Σ wym, Σ wm² and Σ wy², and the factor on m as in `poisson`."""
    if not profile:
        return observed - 2 * cross + fitted, jnp.ones_like(cross)
    unit = lax.stop_gradient(jnp.sqrt(fitted))
    cross, fitted = cross / unit, fitted / lax.stop_gradient(fitted)
    return observed - cross * cross / fitted, cross / fitted / unit


def fall_penalty(values: Array) -> Array:
    """Positive where a curve, given on an even grid, falls or could fall between the grid's points."""
    slopes = jnp.diff(values) * (len(values) / jnp.abs(values[-1]))
    bend = jnp.diff(slopes, n=2)
    slack = slopes[1:-1] - jnp.where(bend > 0, bend, 0.0) / 4 - 2e-4
    return jnp.sum(jnp.where(slack < 0, slack * slack, 0.0))


@jax.custom_jvp
def _splits(log_odds: Array, new: Array, old: Array, fixed: Array) -> _Three:
    """log Σⱼ C(new, j)·C(old, fixed − j)·e^(j·log_odds), and the mean and variance of j."""
    low, high = jnp.maximum(fixed - old, 0), jnp.minimum(new, fixed)
    odds = jnp.exp(log_odds)

    def log_choose(n: Array, k: Array) -> Array:
        return jnp.asarray(gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1))

    def add(i: Array, state: _Four) -> _Four:
        total, share, mean, variance = state
        j = low + i + 1
        step = jnp.where(j <= high, (new - j + 1) * (fixed - j + 1) / (j * (old - fixed + j)), 0.0)
        term = share * step * odds
        share, away = term / (1 + term), j - mean
        variance = (variance + share * away * away) / (1 + term)
        return total + jnp.log1p(term), share, mean + share * away, variance

    first = log_choose(new, low) + log_choose(old, fixed - low) + low * log_odds
    start = (first, jnp.ones_like(first), low + 0 * first, jnp.zeros_like(first))
    total, _, mean, variance = lax.fori_loop(0, jnp.max(high - low).astype(jnp.int32), add, start)
    return total, mean, variance


@_splits.defjvp
def _splits_jvp(primals: _Four, tangents: _Four) -> tuple[_Three, _Three]:
    total, mean, variance = _splits(*primals)
    return (total, mean, variance), (mean * tangents[0], variance * tangents[0], jnp.zeros_like(variance))


def corrections(
    fixed: Array, new: Array, old: Array, detected: Array, corrected: Array, within: Array
) -> Array:
    """The log-probability of each period's corrections, given its detections, summed.

    Corrections are Binomial(new faults, p) + Binomial(faults open at the period's start, q).

    Args:
        fixed: Faults corrected in each period.
        new: Faults detected in each period.
        old: Faults open at the start of each period.
        detected: m_d at the periods' edges.
        corrected: m_c at the periods' edges.
        within: Expected faults both detected and corrected within each period.
    """

    def chance(part: Array, whole: Array, needed: Array) -> Array:
        usable = needed & (whole > 0)
        unit = lax.stop_gradient(jnp.where(usable, whole, 1.0))
        share = jnp.where(usable, part / unit, 1.0) / jnp.where(usable, whole / unit, 1.0)
        least = 1e4 * float(np.finfo(share.dtype).eps)
        return jnp.clip(share, least, 1 - least)

    p = chance(within, jnp.diff(detected), new > 0)
    q = chance(jnp.diff(corrected) - within, (detected - corrected)[:-1], old > 0)
    log_p, log_q, log_not_p, log_not_q = jnp.log(p), jnp.log(q), jnp.log1p(-p), jnp.log1p(-q)
    splits = _splits(log_p - log_not_p - log_q + log_not_q, new, old, fixed)[0]
    return jnp.sum(splits + new * log_not_p + fixed * log_q + (old - fixed) * log_not_q)
