"""The time of one Newton step of one lane, against the bare exp and log calls in it."""

from collections import Counter

from benchmarks.common import load, table, timed  # isort: skip

import jax
import jax.numpy as jnp
import numpy as np

import jaxsrgm as srgm
from jaxsrgm.engine import search, solve, tiles

CALLS = {"exp": jnp.exp, "log": jnp.log, "expm1": jnp.expm1, "log1p": jnp.log1p}
# Calls per period that the value of the count likelihood needs. Its derivatives reuse them, or need one exp
# more.
GAIN = Counter(expm1=1, log=1)
NEEDED = {
    "exp": GAIN,
    "pareto": GAIN + Counter(log1p=1),
    "lxvmin": GAIN + Counter(log=1, exp=1),
    "llogis": GAIN + Counter(log=1, exp=1, log1p=1),
    "tnorm": GAIN + Counter(exp=1, log1p=1),
}


def main():
    with jax.enable_x64():
        x = jnp.linspace(0.1, 2, 2**12)
        loops = {
            name: jax.jit(lambda x, f=f: jax.lax.fori_loop(0, 200, lambda i, s: s + f(x + 1e-9 * s), 0 * x))
            for name, f in CALLS.items()
        }
        cost = {
            name: timed(lambda f=f: f(x).block_until_ready(), 5)[0] / (200 * x.size)
            for name, f in loops.items()
        }

    def rows():
        for name, calls in NEEDED.items():
            batch = srgm.fit(load("printer-3"), name)._fitted.batch.varied(light=False)
            x = search.starts(batch, 16384, 0)[0]
            seconds, found = timed(lambda b=batch, x=x: solve.solve(b, np.zeros(len(x), np.intp), x, 5), 3)
            step = 1e6 * seconds * tiles.workers() / found.steps.sum()
            bare = 1e6 * 30 * sum(cost[call] * count for call, count in calls.items())
            yield name, step, bare, step / bare

    table(
        "Distance to the limit (printer-3, 30 periods)",
        ["model", "µs per lane and step, per core", "bare exp and log calls, µs", "ratio"],
        rows(),
    )


if __name__ == "__main__":
    main()
