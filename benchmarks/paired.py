"""`burr-x/linear/weibull` on radc-t1, beside SciPy's `quad` inside `least_squares`."""

import math

from benchmarks.common import in_process, load, table, timed  # isort: skip

import numpy as np
from scipy import integrate, optimize

import jaxsrgm as srgm
from benchmarks.lanes import Lanes
from benchmarks.optimum import expected_time

MODEL, STARTS, PEER_STARTS = "burr-x/linear/weibull", 256, 4


def scipy_fit(data, effort, start):
    """The second stage from one start, as a researcher would write it."""
    observed = np.r_[data.cumulative, np.cumsum(data.corrected)]

    def residuals(x):
        a, r, u, k, theta = np.exp(np.clip(x, -30, [30, 30, 30, 4, 8]))

        def integrand(s, spent):
            return ((a * r - u) * math.exp(-r * s) + u) * -math.expm1(-((theta * (spent - s)) ** k))

        corrected = [integrate.quad(integrand, 0, spent, args=(spent,), full_output=1)[0] for spent in effort]
        return np.r_[(a - u / r) * -np.expm1(-r * effort) + u * effort, corrected] - observed

    return 2 * optimize.least_squares(residuals, np.log(start)).cost


def main():
    data = load("radc-t1")
    first, fit = timed(lambda: srgm.fit(data, MODEL, "lse"))
    lanes = Lanes(fit, STARTS)
    points = lanes.starts(STARTS, 0)
    seconds, found = timed(lambda: lanes.solve(points, 200))
    starts = lanes.solve(points, 1).details.params.T[:PEER_STARTS, [0, 1, 2, -2, -1]]
    effort = fit.curve("spent", data.times)
    peer, errors = timed(lambda: [scipy_fit(data, effort, start) for start in starts])
    rows = [
        (
            "jaxsrgm",
            STARTS / seconds,
            float(found.details.own.min()),
            f"{np.mean(found.details.own < fit.sse + 0.01):.0%}",
        ),
        ("SciPy", PEER_STARTS / peer, min(errors), f"{np.mean(np.array(errors) < fit.sse + 0.01):.0%}"),
    ]
    table(
        f"{MODEL} on radc-t1, from the same starts", ["solver", "fits/s", "least SSE", "at the optimum"], rows
    )
    print(f"\nRatio: {rows[0][1] / rows[1][1]:.0f}. The first fit, with compilation, took {first:.0f} s.")

    def solvers():
        for label, options in {
            "Newton, 4 starts": {"starts": 4},
            "Newton, default": {},
            "PSO, 1 swarm": {"optimizer": "pso", "starts": 1, "polish": False, "steps": 400},
            "PSO, 1 swarm, polished": {"optimizer": "pso", "starts": 1, "steps": 50},
        }.items():
            srgm.fit(data, MODEL, "lse", **options)
            yield (
                label,
                *expected_time(
                    lambda seed, o=options: srgm.fit(data, MODEL, "lse", seed=seed, **o).sse < fit.sse + 0.01
                ),
            )

    table("Time to the optimum", ["solver", "seconds", "reached"], solvers())
    seconds, memory = in_process(
        "", f"srgm.fit(srgm.datasets.load('radc-t1'), '{MODEL}', 'lse', 1000).bootstrap(1000)"
    )
    print(f"\n1,000 starts and 1,000 resamples: {seconds:.0f} s, {memory:,.0f} MB at the peak.")


if __name__ == "__main__":
    main()
