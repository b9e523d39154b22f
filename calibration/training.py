"""Fitting the outlook's constants: the least mean CRPS of log(1 + new faults), by stochastic gradients."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import optax

from jaxsrgm.decisions.outlook import backlog, law
from jaxsrgm.decisions.outlook.evidence import FEATURES, KNOTS, Evidence
from jaxsrgm.settings import SCOPES

STEPS, CASES, PATHS, STRETCHES = 2400, 128, 12, 14
RIDGE = 3e-4  # the penalty on squared coefficients
HORIZONS = np.array([0.33, 0.3, 0.25, 0.12])  # the weight of each of a case's `stops`
GUESS = 0.005  # the weight of guessing the scope right, beside that of the forecast
CAMPAIGNS = {
    True: 2.0,
    False: 0.3,
}  # the weight of a classic case, by whether it is `brief`; a tracker's is 1
_SPREAD = ("one", "doubt", "size", "scatter")
_CENTRE = tuple(name for name in FEATURES if name not in ("brief", "doubt", "scatter", "waves", "latest"))
USED = {
    "ends": FEATURES,
    "surge": ("latest",),
    "follows_curves": ("one", "fall", "doubt", "size", "scatter", "brief"),
    **{f"{regime}_{part}": _CENTRE for regime in ("fading", "lasting") for part in ("level", "trend")},
    **{f"{regime}_{part}": _SPREAD for regime in law.REGIMES for part in ("spread", "drift")},
}
"""The features that each formula may use."""
_START = {"sampling": 0.7} | {f"{regime}_bend": -1.2 for regime in law.REGIMES}
_ASSUMED = {"ending": 0.4, "surest_end": 0.94, "stream_ends": 0.1}
"""These concern times far beyond any series, so the data cannot fit them."""


def constants(free):
    masked = {name: free[name] * np.isin(FEATURES, used) for name, used in USED.items()}
    return free | masked | _ASSUMED


def _simulated(c, seen, horizons, key, regime):
    """log(1 + new faults) on each path, with the Poisson noise made smooth."""
    z = jax.random.normal(key, (2 + 2 * STRETCHES + 1, len(seen.rate), PATHS // 2))
    z = jnp.concatenate([z, -z], axis=-1)
    noise, knots = law.Noise(*z[:2], *jnp.split(z[2:-1], 2)), KNOTS[: STRETCHES + 1]
    means = law.rates(jnp, c, seen, noise, regime) * np.diff(knots)[:, None, None]
    shares = jnp.clip((horizons[..., None] - knots[:-1]) / np.diff(knots), 0, 1)
    expected = jnp.einsum("chk,kcp->chp", shares, means * law.bursts(jnp, seen, noise, means))
    root = jnp.sqrt(expected + 0.25) + z[-1][:, None] / 2
    return jnp.log1p(jnp.maximum(jnp.maximum(root, 0) ** 2 - 0.45, 0))


def _crps(paths, chances, found):
    """The mixture's mean distance from what was found, less half of that between two of its paths."""
    errors, weights = jnp.abs(paths - found[..., None]).mean(-1), jnp.stack(chances)[..., None]
    apart = jnp.abs(paths[:, None] - jnp.roll(paths, 1, -1)).mean(-1)
    return ((weights * errors).sum(0) - (weights[:, None] * weights * apart).sum((0, 1)) / 2) @ HORIZONS


def _loss(free, batch, key):
    seen, horizons, found, release = batch
    c = constants(free)
    paths = jnp.stack([_simulated(c, seen, horizons, key, regime) for regime in law.REGIMES])
    told = [
        jnp.where(release, *pair)
        for pair in zip(*(law.chances(jnp, c, seen, s) for s in SCOPES), strict=True)
    ]
    untold = law.chances(jnp, c, seen, None)
    scores = sum(_crps(paths, chances, jnp.log1p(found)) for chances in (told, untold))
    guess = optax.sigmoid_binary_cross_entropy(seen.features @ c["ends"], release)
    slopes = sum(
        jnp.sum(c[name][1:] ** 2) * (0.02 if name in ("ends", "follows_curves", "surge") else 1)
        for name in USED
    )
    return (scores + GUESS * guess).mean() + RIDGE * slopes


@jax.jit
def _descend(table, weights):
    adam = optax.adam(optax.cosine_decay_schedule(0.02, STEPS))
    optimizer = optax.chain(optax.zero_nans(), optax.clip_by_global_norm(1.0), adam)
    first = np.eye(len(FEATURES))[0]
    free = {name: first * -1.2 * name.endswith(("spread", "drift")) for name in USED} | _START
    free = jax.tree.map(lambda v: jnp.asarray(v, jnp.float32), free)

    def step(state, key):
        pick, draw = jax.random.split(key)
        chosen = jax.random.choice(pick, len(weights), (CASES,), p=weights)
        gradient = jax.grad(_loss)(state[0], jax.tree.map(lambda a: a[chosen], table), draw)
        change, memory = optimizer.update(gradient, state[1])
        return (optax.apply_updates(state[0], change), memory), None

    keys = jax.random.split(jax.random.key(0), STEPS)
    return constants(jax.lax.scan(step, (free, optimizer.init(free)), keys)[0][0])


def _corrections(cases):
    """The centre and spread of the log of the coming rate of correction, relative to the recent one."""
    ratios = []
    for case in cases:
        whole, later = case.whole, slice(case.rows, case.stops[0] + 1)
        if case.tracker and whole.corrected is not None:
            corrected, waited = backlog.recent_work(case.head, case.head.times / case.head.end)
            will_wait = backlog.waiting(whole, whole.times / case.head.end)[later].sum()
            ratios.append(np.log((whole.corrected[later].sum() + 0.5) / will_wait * waited / corrected))
    low, middle, high = np.quantile(ratios, [0.05, 0.5, 0.95])
    return {"correction_level": middle, "correction_spread": (high - low) / (2 * 1.645)}


def fit(cases, left_out=()):
    """The constants that score best on `cases`, apart from those of the projects `left_out`."""
    seen = Evidence(*map(np.array, zip(*(case.seen for case in cases), strict=True)))
    columns = (np.array([getattr(case, name) for case in cases]) for name in ("horizons", "found", "release"))
    brief = seen.features[:, FEATURES.index("brief")] > 0
    weights = np.array(
        [(c.project not in left_out) * (c.tracker or CAMPAIGNS[b]) for c, b in zip(cases, brief, strict=True)]
    )
    found = jax.tree.map(
        partial(np.asarray, dtype=float), _descend((seen, *columns), weights / weights.sum())
    )
    return found | _corrections([case for case in cases if case.project not in left_out])
