"""The Burr X paper, Frontiers in Applied Mathematics and Statistics (2025), Table 3 and the figures."""

import jaxsrgm as srgm
from benchmarks.common import load, table
from jaxsrgm import plot
from reproduce import figures
from reproduce.common import beside

CRITERIA = ("mse_detected", "mse_corrected", "r2_detected", "r2_corrected")
FIRST, SECOND = (10.0106, 13.0289, 0.9959, 0.9945), (13.257, 13.491, 0.9946, 0.9943)
PUBLISHED = (
    ("observed/linear/exp", "observed", FIRST),
    ("burr-x-paired-1", "staged", FIRST),
    ("burr-x-paired-1", "none", FIRST),
    ("burr-x-paired-2", "staged", SECOND),
    ("burr-x-paired-2", "none", SECOND),
    ("exp-weibull/constant/exp", "staged", (42.94, 60.4762, 0.9826, 0.9753)),
    ("logistic/constant/exp", "staged", (32.17, 58.6667, 0.9869, 0.9753)),
    ("log-logistic/linear/exp", "staged", (60.5356, 41.4503, 0.975, 0.933)),
    ("exp-weibull/linear/exp", "staged", (44.8396, 34.0684, 0.982, 0.986)),
)


def rows():
    whole = load("radc-t1")
    for model, effort, printed in PUBLISHED:
        data = (
            srgm.FaultData.from_counts(whole.counts, corrected=whole.corrected) if effort == "none" else whole
        )
        criteria = srgm.fit(data, model, "lse").criteria
        yield (
            model,
            effort,
            *(beside(f, criteria[c]) for f, c in zip(printed, CRITERIA, strict=True)),
            criteria.get("mse_effort", ""),
        )


def draw():
    data = load("radc-t1")
    first, second = (srgm.fit(data, f"burr-x-paired-{number}", "lse") for number in (1, 2))
    for numbers, function, fit in (
        ("1", plot.effort_intensity, first),
        ("2", plot.effort, first),
        ("3-4", plot.backlog, first),
        ("5-6", plot.backlog, second),
    ):
        with figures.figure(f"burr-x-{numbers}", f"The Burr X paper, Fig. {numbers}: {fit.name}") as ax:
            function(fit, ax, until=data.end)


def main():
    header = [
        "model",
        "effort",
        "MSE detected",
        "MSE corrected",
        "R² detected",
        "R² corrected",
        "our MSE of effort",
    ]
    table("The Burr X paper, Table 3", header, rows())
    print()
    draw()
