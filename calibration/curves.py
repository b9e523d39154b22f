"""Fitting the three curves of a law, by quantile regression of log(1 + new faults)."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree
from scipy.optimize import minimize

from jaxsrgm.decisions.outlook import law
from jaxsrgm.decisions.outlook.evidence import FEATURES, MOMENTA, Evidence
from jaxsrgm.decisions.outlook.law import EDGE, KNOTS, MIDDLES, Curve

HORIZONS = np.array([0.35, 0.35, 0.2, 0.1])  # the weight of each of a case's `stops`
STRETCHES = int(np.searchsorted(KNOTS, law.CHECKED)) + 1  # the last stands for all that are further
_BATCH = 512  # cases are padded to a multiple of this, so that the folds of a validation share compiled code
_SMOOTH = 0.05  # errors below this are squared, so that the loss has a slope everywhere


class Table(NamedTuple):
    """Cases as arrays. `spans` is how much of each stretch lies within each horizon."""

    seen: Evidence
    spans: np.ndarray
    found: np.ndarray

    @classmethod
    def of(cls, cases):
        seen = Evidence(*map(np.array, zip(*(case.seen for case in cases), strict=True)))
        lengths = np.r_[np.diff(KNOTS[:STRETCHES]), np.inf]
        spans = np.clip(
            np.array([case.horizons for case in cases])[..., None] - KNOTS[:STRETCHES], 0, lengths
        )
        return cls(seen, spans, np.array([case.found for case in cases]))

    def rates(self, curve):
        return curve.rates(jnp, self.seen, MIDDLES[:STRETCHES])

    def expected(self, rates):
        return (self.spans * rates[:, None]).sum(-1)


class Design(NamedTuple):
    """What a law may use, and how firmly its constants are held to their starting values.

    Attributes:
        centre: The features of the middle curve.
        edges: Those that the low and the high curve may weigh in their own way.
        width: Those that move the two apart.
        start: The middle curve's starting values.
        firmness: The penalty on the square of each one's move.
        edge_firmness: That for the other two curves, which start a factor e from the middle one.
        least_fade: The least `fade` and `decline`.
        low_fade: The least `fade` of the low curve.
        outside: The shares of the cases to leave below the low curve and above the high one. The second is
            under 5%, because new sources surprise upwards more often than known ones.
    """

    centre: tuple
    edges: tuple
    width: tuple
    start: Curve
    firmness: Curve
    edge_firmness: Curve
    least_fade: tuple = (0.0, 0.0)
    low_fade: float = 0.0
    outside: tuple = (0.055, 0.03)


def firmness(features, level=1e-4, trend=1e-4):
    """Penalties for the features' weights, for the level now, and for its course."""
    first = np.arange(len(FEATURES)) == 0
    return Curve(
        np.where(first, level, features), np.where(first, trend, features / 2), trend, 1e-3, 1e-3, 1e-3, 1e-2
    )


def _pinball(table, faults, share):
    error = jnp.log1p(table.found) - jnp.log1p(faults)
    return (jnp.sqrt(error**2 + _SMOOTH**2) / 2 + (share - 0.5) * error) @ HORIZONS


def _penalty(curve, start, firm):
    return sum(jnp.sum(f * (v - v0) ** 2) for v, v0, f in zip(curve, start, firm, strict=True))


def _middle(table, curve):
    rates = table.rates(curve)
    return table.expected(jax.lax.cummin(rates, axis=1))


@jax.jit
@jax.value_and_grad
def _middle_loss(curve, table, weights, start, firm):
    return weights @ _pinball(table, _middle(table, curve), 0.5) + _penalty(curve, start, firm)


def _edge_loss(table, curve, middle, side, share):
    """On the scale of the root, a count's own noise is about normal and adds to the curve's distance."""
    expected = table.expected(table.rates(curve))
    away = side * (jnp.sqrt(expected + 1e-6) - jnp.sqrt(middle))
    noise = (EDGE / 2) ** 2 * law.burstiness(table.seen.dispersion)[:, None]
    root = jnp.sqrt(middle) + side * jnp.sqrt(jnp.maximum(away, 0) ** 2 + noise)
    crossed = jnp.maximum(side * (jnp.log1p(middle) - jnp.log1p(expected)), 0) @ HORIZONS
    return 4 * _pinball(table, jnp.maximum(root, 0) ** 2, share) + 0.3 * crossed


def _widened(curve, width, side):
    return curve._replace(now=curve.now + side * width[0], far=curve.far + side * width[1])


@jax.jit
@jax.value_and_grad
def _edges_loss(free, table, weights, centre, start, firm, outside):
    (low, high, width), middle = free, _middle(table, centre)
    below = weights[0] @ _edge_loss(table, _widened(low, width, -1), middle, -1, outside[0])
    above = weights[1] @ _edge_loss(table, _widened(high, width, 1), middle, 1, 1 - outside[1])
    return (
        below
        + above
        + _penalty(low, start[0], firm)
        + _penalty(high, start[1], firm)
        + 3e-3 * jnp.sum(width**2)
    )


def _least(loss, start, lowest, highest, *arguments):
    """The tree like `start`, between two others, at which `loss` is least."""
    flat = ravel_pytree(start)[0]
    lowest, highest = (np.asarray(ravel_pytree(ends)[0]) for ends in (lowest, highest))
    leaves, tree = jax.tree.flatten(start)
    cuts = np.cumsum([np.size(leaf) for leaf in leaves])[:-1]

    def unravel(x):
        return tree.unflatten(
            part.reshape(np.shape(v)) for part, v in zip(np.split(x, cuts), leaves, strict=True)
        )

    def at(x):
        value, slopes = loss(unravel(x), *arguments)
        return float(value), np.concatenate([np.ravel(slope) for slope in jax.tree.leaves(slopes)])

    bounds, options = np.c_[lowest, highest], {"maxiter": 200, "ftol": 1e-7}
    return unravel(
        minimize(at, np.asarray(flat), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    )


def _limits(curve, used, least_fade):
    """The weights of the `used` features are free, but no momentum's may be negative."""
    free, lowest = np.isin(FEATURES, ("one", *used)), np.where(np.isin(FEATURES, MOMENTA), 0, -np.inf)
    return (
        Curve(
            np.where(free, lowest, curve.now), np.where(free, lowest, curve.far), *least_fade, -9.0, -9.0, 0.5
        ),
        Curve(np.where(free, np.inf, curve.now), np.where(free, np.inf, curve.far), 9.0, 9.0, 0.0, 9.0, 3.0),
    )


def fit(design, table, weights, width=None):
    """The low, middle and high curve, under a row of `weights` each; and their width, unless it is given."""
    used = np.flatnonzero(weights.any(axis=0))
    rows = np.resize(used, -(-len(used) // _BATCH) * _BATCH)
    weights = np.pad(weights[:, used], ((0, 0), (0, len(rows) - len(used))))
    weights = weights / weights.sum(axis=1, keepdims=True)
    with jax.enable_x64():
        table = jax.device_put(jax.tree.map(lambda column: column[rows], table))
        limits = _limits(design.start, design.centre, design.least_fade)
        middle = _least(_middle_loss, design.start, *limits, table, weights[1], design.start, design.firmness)
        lowest, highest = _limits(middle, design.edges, design.least_fade)
        widest = np.array([np.where(np.isin(FEATURES, design.width), np.inf, 0)] * 2)
        least, most = (np.zeros(widest.shape), widest) if width is None else (width, width)
        start = [_widened(middle, np.array([np.eye(len(FEATURES))[0]] * 2), side) for side in (-1, 1)]
        arguments = table, weights[::2], middle, start, design.edge_firmness, design.outside
        low, high, width = _least(
            _edges_loss,
            (*start, least),
            (lowest._replace(fade=design.low_fade), lowest, least),
            (highest, highest, most),
            *arguments,
        )
    return (_widened(low, width, -1), middle, _widened(high, width, 1)), width
