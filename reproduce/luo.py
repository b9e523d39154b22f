"""Luo, Xu, He, Jiang and Long, IEEE Access (2023), Tables 3, 5, 7, 10 and 13."""

from scipy.special import gammaln

import jaxsrgm as srgm
from benchmarks.common import load, table
from benchmarks.optimum import cases
from reproduce.common import beside, later_error

MODELS = (
    "exp",
    "delayed-s",
    "inflection-s",
    "hossain-dahiya",
    "yamada-exp",
    "yamada-rayleigh",
    "yamada-id1",
    "yamada-id2",
    "pnz",
    "hkl",
    "luo",
)
# The table's number, then each model's SSE on the rows fitted and on the rest.
PUBLISHED = {
    "tandem-1": (3, (79.6, 340.7, 72.6, 79.6, 73.6, 594.8, 87.6, 87.4, 50.8, 4283.6, 71.2), (784.3, 4236.8, 3351.4, 784.0, 673.8, 3967.6, 470.1, 469.9, 1441.9, 17783, 432.2)),
    "ntds": (5, (120.53, 39.97, 47.31, 120.47, 120.87, 26.37, 121.55, 121.55, 17.17, 91.64, 126.38), (13.04, 137.97, 159.56, 12.91, 11.95, 151.07, 15.73, 15.73, 354.95, 196.40, 9.18)),
    "att-system-t": (7, (24.15, 25.73, 22.56, 24.16, 23.65, 17.68, 24.98, 24.98, 46.25, 18.57, 24.14), (5.15, 83.89, 8.78, 5.16, 7.13, 96.41, 8.56, 8.56, 232.86, 111.67, 4.64)),
    "ieee-1633": (10, (818.2, 207.6, 150.8, 714.5, 333.3, 190.8, 384.3, 384.3, 260.6, 252.4, 341.4), (290.8, 302.3, 450.3, 259.9, 55.63, 481.2, 204.3, 204.3, 186.4, 661.9, 52.79)),
    "sourcemonitor": (13, (1882.7, 3002.9, 1932.0, 1882.9, 1885.8, 6424.4, 1963.5, 1962.9, 1930.6, 4330.8, 1882.6), (6941.8, 22681.2, 19621.3, 6950.8, 6931.0, 23940.2, 9044.7, 9079.0, 19231.0, 30403.1, 6929.4)),
}  # fmt: skip


def rows(name, fitted, later):
    for row, data, _ in cases(MODELS):
        if row["dataset"] == name:
            fit, i = srgm.fit(data, row["model"]), MODELS.index(row["model"])
            aic = 2 * len(fit.params) - 2 * (
                fit.loglik + gammaln(data.counts + 1).sum()
            )  # as the paper counts
            errors = beside(fitted[i], fit.sse), beside(later[i], later_error(fit, load(name)).sum())
            yield fit.name, beside(row["paper_aic"], aic), *errors, fit.status


def main():
    for name, (number, fitted, later) in PUBLISHED.items():
        table(
            f"Luo et al., Table {number}: {name}",
            ["model", "AIC", "SSE, fitted", "SSE, predicted", "status"],
            rows(name, fitted, later),
        )
