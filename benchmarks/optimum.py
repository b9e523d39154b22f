"""Time to the best known optimum of the wide models, beside SciPy's differential evolution."""

import csv
from pathlib import Path

from benchmarks.common import geometric_mean, load, table, timed  # isort: skip

import numpy as np
from scipy import optimize, special

import jaxsrgm as srgm
from benchmarks.lanes import Lanes

REFERENCE = Path(__file__).parent.parent / "tests" / "reference" / "luo-tables.csv"
SEEDS, MARGIN = range(5), 0.05


def luo(t, b, alpha, beta):
    z, exposure = beta - 1, b * -np.expm1(-alpha * t) / alpha
    return np.log1p(beta * np.expm1(z * exposure) / z) / beta


def pnz(t, b, alpha, beta):
    return (-np.expm1(-b * t) * (1 - alpha / b) + alpha * t) / (1 + beta * np.exp(-b * t))


def hkl(t, b, A, alpha):
    return -np.expm1(-b * (1 / (1 + A * np.exp(-alpha * t)) - 1 / (1 + A)))


# The peer gets the same help as the engine: time scaled to 1, the scale profiled out, and log coordinates.
SHAPES = {
    "luo": (luo, [(-10, 6), (-10, 6), (-10, 10)]),
    "pnz": (pnz, [(-10, 7), (-10, 8), (-10, 40)]),
    "hkl": (hkl, [(-10, 12), (-10, 12), (-10, 6)]),
}


def cases(models):
    with open(REFERENCE) as file:
        for row in csv.DictReader(file):
            if row["model"] in models:
                data = load(row["dataset"]).head(int(row["rows"]))
                yield (
                    row,
                    srgm.FaultData.from_counts(data.counts + data.exact, data.times),
                    float(row["best_known_loglik"]) - MARGIN,
                )


def evolve(model, data, target, seed, stopped):
    """Whether differential evolution reaches the target. If `stopped`, it ends as soon as it does."""
    shape, bounds = SHAPES[model]
    t, constant = np.r_[0.0, data.times / data.end], data.faults + special.gammaln(data.counts + 1).sum()

    def loss(x):
        m = shape(t, *np.exp(x))
        value = constant - special.xlogy(data.counts, data.faults * np.diff(m) / m[-1]).sum()
        return value if np.isfinite(value) else 1e10

    def reached(intermediate_result):
        return -intermediate_result.fun >= target

    with np.errstate(all="ignore"):
        options = {"tol": 1e-6, "callback": reached} if stopped else {}
        return -optimize.differential_evolution(loss, bounds, rng=seed, **options).fun >= target


def descend(lanes, target, seed):
    """The engine under the same rule: eight starts at a time, stopped once one reaches the target."""
    for points in np.split(lanes.starts(256, seed), 32, axis=1):
        for steps in (8, 12, 20):
            found = lanes.solve(points, steps)
            if -found.details.own[np.argmin(found.value)] >= target:
                return True
            points = found.point
    return False


def expected_time(attempt, seeds=SEEDS):
    """All time spent per success, and the successes. With no success the time is a lower bound."""
    runs = [timed(lambda seed=seed: attempt(seed)) for seed in seeds]
    successes = sum(reached for _, reached in runs)
    return sum(seconds for seconds, _ in runs) / max(successes, 1), f"{successes}/{len(runs)}"


def race(model, data, target):
    """Both solvers stopped at the target, then both as whole calls with their default settings."""
    lanes = Lanes(srgm.fit(data, model), 8)  # compiles
    return (
        expected_time(lambda seed: evolve(model, data, target, seed, stopped=True)),
        expected_time(lambda seed: descend(lanes, target, seed)),
        expected_time(lambda seed: evolve(model, data, target, seed, stopped=False)),
        expected_time(lambda seed: srgm.fit(data, model, seed=seed).loglik >= target),
    )


def first_stages():
    data = load("zhang-pham-1998")
    for model, best in {"pham-zhang": 118.91, "huang-2022": 92.01}.items():
        for optimizer, steps in (("newton", 1), ("adam", 100), ("lbfgs", 10)):
            options = {"method": "lse", "starts": 64, "optimizer": optimizer, "steps": steps}
            srgm.fit(data, model, **options)
            seconds, fit = timed(
                lambda model=model, options=options: srgm.fit(data, model, seed=1, **options)
            )
            reached = sum(o.starts for o in fit.optima if o.objective <= best + 0.05)
            yield model, optimizer, seconds, reached, reached / seconds


def main():
    ratios = []

    def rows():
        for row, data, target in cases(SHAPES):
            times = race(row["model"], data, target)
            ratios.append((times[0][0] / times[1][0], times[2][0] / times[3][0]))
            yield row["model"], row["dataset"], *(f"{1e3 * seconds:.0f} ({hits})" for seconds, hits in times)

    header = ["model", "data", "evolution, stopped", "engine, stopped", "evolution, whole call", "`fit`"]
    table("Milliseconds per success at the best known optimum (and successes)", header, rows())
    stopped, whole = map(geometric_mean, zip(*ratios, strict=True))
    print(f"\nGeometric mean of the ratios: {stopped:.1f} when stopped, {whole:.1f} as whole calls.")
    header = ["model", "first stage", "seconds", "starts at the optimum", "per second"]
    table("An optax first stage (zhang-pham-1998, least squares, 64 starts)", header, first_stages())


if __name__ == "__main__":
    main()
